"""Smallest ESS per CPU second: eventscope's MTD sampler against the paper's labelled Gibbs sampler.

    python -m benchmarks.mtd_sampler [--ivt FILE]

Both are charged for everything after compilation, warm-up included, in one thread. FILE has a
`time` column with the days on which the paper's vapour transport exceeds its 0.95 quantile.
"""

import argparse
import time
from pathlib import Path

import numpy as np

import eventscope as es
from eventscope.families.mtd.sampler import MIN_MONITORED_WEIGHT
from eventscope.numerics import ess_rhat
from tests.twins.mtd_gibbs import PAPER_PRIORS, gibbs

CASES = Path(__file__).parents[1] / "tests/cases"
SEEDS = range(5)


def smallest_ess(draws: np.ndarray, lags: int) -> float:
    first_weight = draws.shape[2] - lags
    columns = [
        c for c in range(draws.shape[2]) if c < first_weight or draws[:, :, c].mean() >= MIN_MONITORED_WEIGHT
    ]
    return min(ess_rhat(draws[:, :, column]).ess for column in columns)


def compare(name: str, model: es.Model, events: es.EventData, gibbs_draws: int) -> None:
    model.compile()
    gibbs(model, events, 1, 1)
    began = time.process_time()
    fits = [model.fit(events, seed=seed, threads=1) for seed in SEEDS]
    seconds = time.process_time() - began
    ours = sum(smallest_ess(fit.samples, model.lags) for fit in fits) / seconds

    began = time.process_time()
    draws = gibbs(model, events, gibbs_draws // 20, gibbs_draws)
    gibbs_seconds = time.process_time() - began
    ess = smallest_ess(draws, model.lags)
    theirs = ess / gibbs_seconds
    print(
        f"{name}: {ours:.0f} ESS/s ({seconds / len(SEEDS):.2f} s a fit) against {theirs:.2f} "
        f"(ESS {ess:.0f} in {gibbs_seconds:.0f} s): {ours / theirs:.0f}x",
        flush=True,
    )


def scaling() -> None:
    truth = es.MTDPP(priors={"lambda": 1, "gamma": 2, "kappa": 6, "weights": [0.5, 0.3, 0.2]})
    for end in (860, 8_600, 86_000):
        events = truth.simulate(end, seed=1)
        steps = [
            (fit.samples.shape[1], fit.timing.cpu)
            for fit in es.MTDPP().iter_fit(events, seed=1, ess=1000, threads=1)
            if fit.progress.stage != "warming up"
        ]
        per_draw = (steps[-1][1] - steps[0][1]) / (4 * (steps[-1][0] - steps[0][0]))
        print(f"{len(events):,} events: {per_draw * 1e3:.2f} ms a draw", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--ivt", type=Path)
    options = parser.parse_args()
    compare(
        "Burr, 3 lags, 2,000 events",
        es.MTDPP(priors=PAPER_PRIORS["burr"]),
        es.read_events(CASES / "mtdpp-burr/events.csv", start=0, end=850.071115),
        25_000,
    )
    if options.ivt:
        settings = {"family": "scaled-lomax", "lags": 15, "harmonics": 5, "period": 365, "season": "end"}
        events = es.read_events(options.ivt, start=0, end=14965)
        compare(
            "IVT, 15 lags, 5 harmonics", es.MTDPP(**settings, priors=PAPER_PRIORS["seasonal"]), events, 20_000
        )
    compare(
        "MTDCPP, 15 lags, 1,500 events",
        es.MTDCPP(lags=15, priors=PAPER_PRIORS["mtdcpp"]),
        es.read_events(CASES / "mtdcpp/events.csv", start=0, end=4215.08581),
        20_000,
    )
    scaling()


if __name__ == "__main__":
    main()
