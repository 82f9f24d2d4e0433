"""eventscope's MR-PP sampler: ESS per CPU second against a tuned Gibbs sweep, and sweep times.

    python -m benchmarks.mrpp_sampler

Both samplers are charged for everything after compilation, warm-up included, in one thread.
The Gibbs sweep starts at a posterior draw.
"""

import json
import time
from pathlib import Path

import numpy as np

import eventscope as es
from benchmarks.mrpp_gibbs import gibbs
from eventscope.families.mrpp.model import MRPP
from eventscope.numerics import ess_rhat
from eventscope.numerics.cores import usable_cores
from tests.families.mrpp.networks import random_network
from tests.twins.mrpp import Twin

CASES = Path(__file__).parents[1] / "tests/cases"
SEEDS = range(4)
GIBBS_DRAWS = 40_000


def smallest_ess(draws: np.ndarray) -> float:
    return np.nanmin(ess_rhat(draws)[0])


def compare(name: str) -> None:
    case = json.loads((CASES / name / "case.json").read_text())
    events = es.read_events(CASES / name / case["file"], start=0, end=case["args"][3])
    model = MRPP.from_settings(case["set"])
    began = time.process_time()
    fits = [model.fit(events, seed=seed, threads=1) for seed in SEEDS]
    seconds = time.process_time() - began
    ours = sum(smallest_ess(fit.samples) for fit in fits) / seconds

    start = Twin.from_row(fits[0].samples[0, -1], len(fits[0].types))
    gibbs(model, events, start, 1, 1)
    began = time.process_time()
    ess = smallest_ess(draws := gibbs(model, events, start, GIBBS_DRAWS // 40, GIBBS_DRAWS))
    gibbs_seconds = time.process_time() - began
    theirs = ess / gibbs_seconds
    print(
        f"{name}: {ours:.0f} ESS/s ({seconds / len(SEEDS):.2f} s a fit) against {theirs:.1f} "
        f"(ESS {ess:.0f} in {gibbs_seconds:.0f} s): {ours / theirs:.1f}x; "
        f"gamma {fits[0].draws['gamma'].mean():.3g} and {draws[..., -1].mean():.3g}",
        flush=True,
    )


def sweep_time(events: es.EventData, threads: int) -> str:
    """In the second warm-up window, where a draw is one sweep."""
    timings = {}
    for fit in MRPP().iter_fit(events, seed=1, threads=threads):
        timings[round(fit.progress.fraction / 0.2 * 350)] = fit.timing
        if max(timings) >= 100:
            break
    first, last = min(done for done in timings if done > 50), max(timings)
    wall, cpu = np.subtract(timings[last], timings[first]) / (4 * (last - first)) * 1e3
    return f"{cpu:.1f} ms of CPU and {wall:.1f} ms of wall time a sweep"


def scaling() -> None:
    truth = MRPP.from_settings(random_network(25, np.random.default_rng(0)).settings())
    whole = truth.simulate(1000, seed=1)
    for count, threads in ((4_000, 1), (4_000, usable_cores()), (8_000, 1), (16_000, 1)):
        events = whole.window(0, whole.times[count - 1])
        print(f"25 types, {count:,} events, threads={threads}: {sweep_time(events, threads)}", flush=True)


def main() -> None:
    MRPP.compile()
    compare("mrpp-single")
    compare("mrpp-pair")
    scaling()


if __name__ == "__main__":
    main()
