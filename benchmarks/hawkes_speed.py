"""The Hawkes fit and simulator against other packages, and the spline fit against the number of events.

    pip install -e '.[benchmarks]'
    python -m benchmarks.hawkes_speed

Each time is the least CPU time of several runs, taken in turns. eventscope is charged for the whole of
`fit` or `simulate`. The peers get their default starting values, which are close to the truth here.
"""

import os

# Idle BLAS threads would be charged to whoever runs next.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import math
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import Hawkes as omi_hawkes
import hawkesbook
import intensify
import numpy as np
from hawkes import univariate as hawkes_rs

import eventscope as es

MU, ALPHA, BETA = 0.5, 0.5, 2.0
TRUTH = es.Hawkes(background="constant", priors={"mu": MU, "alpha": ALPHA, "beta": BETA})
Values = tuple[float, float, float]


def fit_eventscope(events: es.EventData) -> Any:
    return es.Hawkes(background="constant").fit(events, threads=1)


def fit_intensify(events: es.EventData) -> Values:
    model = intensify.Hawkes(mu=1.0, kernel=intensify.ExponentialKernel(alpha=0.3, beta=1.0))
    found = model.fit(np.array(events.times), T=events.end).flat_params()
    return found["mu"], found["alpha"], found["beta"]


def fit_hawkes(events: es.EventData) -> Values:
    assert omi_hawkes.model.cython_import, "its fast path did not compile"
    model = omi_hawkes.estimator().set_kernel("exp").set_baseline("const")
    found = model.fit(events.times, [0, events.end]).para
    return found["mu"], found["alpha"], found["beta"]


def fit_hawkesbook(events: es.EventData) -> Values:
    mu, jump, beta = hawkesbook.exp_mle(np.array(events.times), events.end)
    return mu, jump / beta, beta


def fit_hawkesbook_with_gradient(events: es.EventData) -> Values:
    mu, jump, beta = hawkesbook.exp_mle_with_grad(np.array(events.times), events.end)
    return mu, jump / beta, beta


PEERS = {
    "intensify": fit_intensify,
    "hawkes": fit_hawkes,
    "hawkesbook": fit_hawkesbook,
    "hawkesbook with gradient": fit_hawkesbook_with_gradient,
}


def race(
    runners: dict[str, Callable[[Any], Any]], argument: Any, rounds: int
) -> dict[str, tuple[float, Any]]:
    """Each runner's least time and its result."""
    best = dict.fromkeys(runners, (math.inf, None))
    for _ in range(rounds):
        for name, run in runners.items():
            began = time.process_time()
            result = run(argument)
            best[name] = min(best[name][0], time.process_time() - began), result
    return best


def log_likelihood(events: es.EventData, values: Values) -> float:
    priors = dict(zip(("mu", "alpha", "beta"), map(float, values), strict=True))
    return es.Hawkes(background="constant", priors=priors).fit(events).scores["log_likelihood"]


def constant_fits() -> None:
    for size, rounds in ((10**5, 9), (10**6, 3)):
        events = TRUTH.simulate(size, seed=1)
        results = race({"eventscope": fit_eventscope, **PEERS}, events, rounds)
        ours, fit = results.pop("eventscope")
        print(f"constant background, {len(events):,} events: {ours * 1e3:.1f} ms")
        for name, (seconds, values) in results.items():
            lead = fit.scores["log_likelihood"] - log_likelihood(events, values)
            print(f"  {name}: {seconds * 1e3:.0f} ms, {seconds / ours:.1f}x; our log-likelihood {lead:+.1e}")


def simulation() -> None:
    runners = {
        "eventscope": lambda end: TRUTH.simulate(end, seed=1),
        "hawkes-rs": lambda end: hawkes_rs.simulate(hawkes_rs.Parameters(MU, ALPHA, BETA), end, 1),
    }
    (ours, events), (theirs, _) = race(runners, 1e6, 9).values()
    print(f"simulating {len(events):,} events: {ours * 1e3:.0f} ms")
    print(f"  hawkes-rs: {theirs * 1e3:.0f} ms, {theirs / ours:.1f}x")


def spline_fits() -> None:
    """The paper's U shape, repeated day after day."""
    for days in (1, 9, 45, 450):
        events = es.Hawkes(priors={"alpha": 0.4, "beta": 0.5}).simulate(
            22_200 * days, seed=1, background_rate=lambda t: 0.02 + 0.12 * (t % 22_200 / 11_100 - 1) ** 2
        )
        ((seconds, fit),) = race({"spline": es.Hawkes().fit}, events, 3 if days < 100 else 1).values()
        tracemalloc.start()
        es.Hawkes().fit(events).residual_quantiles()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"spline, {len(events):,} events: {seconds:.2f} s, "
            f"{seconds / len(events) * 1e6:.1f} µs an event, {peak / 1e6:.0f} MB, converged {fit.converged}",
            flush=True,
        )


if __name__ == "__main__":
    es.Hawkes.compile()
    constant_fits()
    simulation()
    spline_fits()
