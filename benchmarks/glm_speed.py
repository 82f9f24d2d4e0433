"""The GLM on 15 neurons beside scikit-learn on bins, and how its cost grows with the data.

    python -m benchmarks.glm_speed

scikit-learn is not a dependency: install it to get its row. It gets the same filters in bins of 1 ms and a
fixed normal(0, 1) prior, so it does less than the GLM, which also learns its priors and gives intervals.
Everything runs in one thread, after compilation.
"""

import time
import tracemalloc
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy import signal

import eventscope as es
from eventscope.data import Floats
from eventscope.numerics.cores import single_threaded

BIN = 0.001
SCALES = {"history": 2, "shortest": 0.02, "longest": 0.2}
TRUE = es.GLM(priors={"intercept": 2.5, "own": [-2, -0.1]}, **SCALES)


def binned_seconds(events: es.EventData, scales: Floats) -> float:
    from sklearn.linear_model import PoissonRegressor

    began, types = time.process_time(), events.labels["type"]
    counts = np.zeros((round(events.support.span / BIN) + 1, len(types.names)))
    np.add.at(counts, (((events.times - events.start) / BIN).astype(int), types.codes), 1)
    design = np.hstack([signal.lfilter([0, x], [1, -x], counts, axis=0) for x in np.exp(-BIN / scales)])
    for own in counts.T:
        PoissonRegressor(alpha=1 / len(own), solver="newton-cholesky", tol=1e-8).fit(design, own)
    return time.process_time() - began


def with_events(size: int) -> tuple[es.GLM, es.EventData]:
    return es.GLM(), TRUE.simulate(2000 * size, seed=1)


def with_trials(size: int) -> tuple[es.GLM, es.EventData]:
    return es.GLM(spline=5), TRUE.simulate(1, seed=1, trials=1000 * size)


def with_rows(size: int) -> tuple[es.GLM, es.EventData]:
    times = np.linspace(0, 200, 30_000 * size)
    rows = pd.DataFrame({"time": times, "x": np.sin(times)})
    return es.GLM(covariates="x"), TRUE.simulate(200, seed=1).with_covariates(rows)


def cost(build: Callable[[int], tuple[es.GLM, es.EventData]], size: int) -> tuple[int, float, float]:
    """The events, CPU seconds and peak megabytes. Tracing memory slows a fit, so that takes a second one."""
    model, events = build(size)
    seconds = model.fit(events).timing.cpu
    model, events = build(size)
    tracemalloc.start()
    model.fit(events)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return len(events), seconds, peak / 1e6


def main() -> None:
    es.GLM.compile()
    fit = es.GLM().fit(neurons := es.sample("neurons"))
    print(f"15 neurons, GLM: {fit.timing.cpu:.1f} CPU s", flush=True)
    if find_spec("sklearn"):
        print(f"15 neurons, scikit-learn: {binned_seconds(neurons, fit.basis.scales):.1f} CPU s")
    print("| Ten times the | Events | CPU s | Peak MB |")
    for name, build in (("events", with_events), ("trials", with_trials), ("covariate rows", with_rows)):
        pairs = zip(cost(build, 1), cost(build, 10), (",", ".2f", ".0f"), strict=True)
        print(
            f"| {name} |", *(f"{small:{form}} → {large:{form}} |" for small, large, form in pairs), flush=True
        )


if __name__ == "__main__":
    with single_threaded():
        main()
