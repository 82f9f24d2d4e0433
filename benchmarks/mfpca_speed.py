"""MFPCA at the paper's full size, against the number of events, and against the literal formulas.

    python -m benchmarks.mfpca_speed

Times are CPU seconds in one thread for the whole fit: covariances, scores, divergences and errors.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import time

import numpy as np

import eventscope as es
from tests.twins import mfpca as twin

UNITS, DAYS = 157_203, 672
# Five components a level, and about 150 events to a unit as in the paper.
COMPONENTS = [(0.5, np.ones_like)] + [
    (0.2 / k**2, lambda t, k=k: np.sqrt(2) * np.cos(k * np.pi * t)) for k in range(1, 5)
]
BASELINE = 0.0755


def large() -> None:
    for units in (UNITS // 100, UNITS // 10, UNITS):
        events = es.MFPCA(units=units, days=DAYS).simulate(
            1,
            seed=1,
            baseline=lambda t: BASELINE * (1 + 0.3 * np.cos(2 * np.pi * t)),
            components=dict.fromkeys(("unit", "day", "residual"), COMPONENTS),
        )
        fit = es.MFPCA(components=5, bandwidth=0.05).fit(events, seed=1)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        firsts = fit.summary()["mean"].filter(like="[1]").round(2).tolist()
        print(
            f"{units:,} units × {DAYS} days, {len(events):,} events: {fit.timing.cpu:.1f} s; "
            f"{peak:.1f} GB for the whole process; first eigenvalues {firsts}",
            flush=True,
        )


def flights() -> None:
    whole = es.sample("flights")
    for name, events in (("pooled", whole.pool("type", "group")), ("two types, three groups", whole)):
        print(f"flights with cross-validation, {name}: {es.MFPCA().fit(events, seed=1).timing.cpu:.1f} s")


def literal() -> None:
    events = es.sample("simulated-levels")
    ours = min(
        (es.MFPCA(components=2, bandwidth=0.1).fit(events) for _ in range(3)), key=lambda f: f.timing.cpu
    )
    table, points = (
        events.to_frame().astype({"unit": int, "day": int}).assign(group=0),
        np.linspace(0, 1, 100),
    )
    began = time.process_time()
    matrices = twin.covariances(table, table, np.array([100]), 100, points, 0.1)
    for level in ("unit", "day"):
        curves = [*ours.eigenfunctions(level).to_numpy().T, np.diag(matrices[level])]
        *functions, variance = (np.interp(table["time"], points, each) for each in curves)
        values = ours.eigenvalues(level)["eigenvalue"].to_numpy()[:2]
        for label in range(1, 101):
            twin.conditional_scores(table[level] == label, np.transpose(functions), variance, 99, values)
    seconds = time.process_time() - began
    apart = max(np.abs(ours.covariance(level) - matrix).max(axis=None) for level, matrix in matrices.items())
    print(
        f"100 × 100, {len(events):,} events: {ours.timing.cpu:.2f} s against {seconds:.0f} s for the literal "
        f"(9) and (13): {seconds / ours.timing.cpu:.0f}x; covariances differ by at most {apart:.4f}"
    )


if __name__ == "__main__":
    flights()
    literal()
    large()
