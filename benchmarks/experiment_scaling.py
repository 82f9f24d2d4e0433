"""What ten times the trials, stretches or covariate rows cost, as a ratio of CPU time and of peak memory.

    python -m benchmarks.experiment_scaling

The work is that which grows with the data: attaching them, then a fit with every parameter fixed, its
residuals and its verdict. A sampler repeats the likelihood's part of that for every draw.
"""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import eventscope as es
from eventscope.numerics.cores import single_threaded
from tests.checks.scenarios import SHORT_TRIALS


def rows(count: int, end: float) -> dict[str, Any]:
    times = np.linspace(0, end, count)
    return {"time": times, "x": np.sin(times)}


# From a size to the end of the window and what is observed in it.
LAYOUTS: dict[str, tuple[int, Callable[[int], tuple[float, dict[str, Any]]]]] = {
    "trials": (1000, lambda n: (8, {"trials": n, "covariates": rows(10, 8)})),
    "stretches": (
        1000,
        lambda n: (
            10 * n,
            {"intervals": 10 * np.arange(n)[:, None] + [0, 8], "covariates": rows(10, 10 * n)},
        ),
    ),
    "covariate rows": (50_000, lambda n: (2000, {"covariates": rows(n, 2000)})),
}


def cost(model: es.Model, events: es.EventData) -> tuple[float, float]:
    def work() -> None:
        fresh = replace(events)
        es.check_fit(model._true_fit(fresh))

    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak


def main() -> None:
    print(
        "| Model |",
        " | ".join(f"{size:,} to {10 * size:,} {name}" for name, (size, _) in LAYOUTS.items()),
        "|",
    )
    for name, scenario in SHORT_TRIALS.items():
        cells = []
        for size, layout in LAYOUTS.values():
            costs = []
            for end, observation in map(layout, (size, 10 * size)):
                events = scenario.truth.simulate(end, seed=1, **observation)
                costs.append(cost(scenario.truth.from_settings(events.truth.settings), events))
            (short, small), (long, large) = costs
            cells.append(f"{long / short:.1f}, {large / small:.1f} ({long:.2f} s)")
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    with single_threaded():
        main()
