"""ETAS against the number of events, and a Hawkes network of ten types against other packages.

    pip install -e '.[benchmarks]'
    python -m benchmarks.etas_speed

tick does not estimate the decay. It is timed once with the true one, and once inside a search for one
decay that all pairs share, as they do here. eventscope and hawkes-rs get no such help.
"""

import os

# Idle BLAS threads would be charged to whoever runs next.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time
import tracemalloc
from functools import partial

import numpy as np
from hawkes import multivariate as hawkes_rs
from scipy import optimize
from tick.hawkes import HawkesExpKern

import eventscope as es
from eventscope.data import Floats

TYPES, END, DECAY = 10, 12_000.0, 2.0


def etas() -> None:
    settings = {"kernel": "power-law", "mark": "mag", "background": "constant"}
    truth = es.Hawkes(**settings, priors={"mu": 1, "K": 0.02, "c": 0.01, "p": 1.2, "a": 1.3})
    for end in (45_000, 450_000):
        events, model = truth.simulate(end, seed=1), es.Hawkes(**settings)
        seconds = min(model.fit(events, threads=1).timing.cpu for _ in range(3))
        tracemalloc.start()
        model.fit(events, threads=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"ETAS, {len(events):,} events: {seconds:.2f} s, {peak / 1e6:.0f} MB", flush=True)


def ours_at(events: es.EventData, mu: Floats, alpha: Floats, decay: float) -> float:
    """A peer's estimate on our scale. Their matrices are [target, source]."""
    priors = {"mu": mu.tolist(), "alpha": alpha.T.ravel().tolist(), "beta": decay}
    return es.Hawkes(background="constant", types=TYPES, priors=priors).fit(events).scores["log_likelihood"]


def by_tick(streams: list[Floats], decay: float) -> HawkesExpKern:
    learner = HawkesExpKern(decay, gofit="likelihood", penalty="l2", C=1e9, tol=1e-7, max_iter=1000)
    learner.fit([streams], start=0.05)
    return learner


def with_tick(events: es.EventData, streams: list[Floats], *, search: bool) -> float:
    decay = DECAY
    if search:
        found = optimize.minimize_scalar(
            lambda x: -by_tick(streams, np.exp(x)).score(), bounds=(-3, 4), options={"xatol": 0.01}
        )
        decay = float(np.exp(found.x))
    learner = by_tick(streams, decay)
    return ours_at(events, learner.baseline, learner.adjacency, decay)


def with_hawkes_rs(_: es.EventData, streams: list[Floats]) -> float:
    return -hawkes_rs.negative_log_likelihood(hawkes_rs.fit(streams, END).parameters, streams, END)


def network() -> None:
    rng = np.random.default_rng(0)
    alpha = rng.uniform(0, 0.12, TYPES**2) * (rng.random(TYPES**2) < 0.7)
    priors = {"mu": 0.5, "alpha": alpha.tolist(), "beta": DECAY}
    events = es.Hawkes(background="constant", types=TYPES, priors=priors).simulate(END, seed=1)
    streams = [events.select(type=name).times.copy() for name in map(str, range(1, TYPES + 1))]
    fit = es.Hawkes(background="constant").fit(events, threads=1)
    print(f"{TYPES} types, {len(events):,} events: {fit.timing.cpu:.2f} s", flush=True)
    peers = {
        "tick, given the decay": partial(with_tick, search=False),
        "tick, searching for it": partial(with_tick, search=True),
        "hawkes-rs": with_hawkes_rs,
    }
    for name, peer in peers.items():
        began = time.process_time()
        lead = fit.scores["log_likelihood"] - peer(events, streams)
        seconds = time.process_time() - began
        ratio = seconds / fit.timing.cpu
        print(f"  {name}: {seconds:.1f} s, {ratio:.1f}x; our log-likelihood {lead:+.1f}", flush=True)


if __name__ == "__main__":
    es.Hawkes.compile()
    etas()
    network()
