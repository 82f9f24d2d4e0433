"""How often the verdict, the ranking and the forecast are right on simulated data.

python -m benchmarks.error_rates [verdict] [ranking] [forecast] [recovery] [--runs N] [--only WORD]...
"""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np

from eventscope.numerics.cores import single_threaded
from tests.checks.scenarios import SCENARIOS, comes_first_or_ties, covers, forecast_ranks, rejects


def count(trial: Callable[[int], bool], runs: int) -> str:
    return f"{sum(map(trial, range(runs)))} of {runs}"


def verdict(name: str, runs: int) -> list[str]:
    wrong = SCENARIOS[name].wrong
    caught = count(partial(rejects, name, which="wrong"), runs // 2) if wrong else ""
    return [count(partial(rejects, name), runs), wrong.describe() if wrong else "", caught]


def ranking(name: str, runs: int) -> list[str]:
    return [count(partial(comes_first_or_ties, name), runs)]


def forecast(name: str, runs: int) -> list[str]:
    ranks = np.array([forecast_ranks(name, seed) for seed in range(runs)])
    return [f"{inside} of {runs}" for inside in (np.abs(ranks - 0.5) <= 0.45).sum(axis=0)]


def recovery(name: str, runs: int) -> list[str]:
    hits = sum(covers(name, seed).astype(int) for seed in range(runs))
    return [f"of {runs}: " + ", ".join(f"`{parameter}` {count}" for parameter, count in hits.items())]


PARTS = {
    "recovery": (recovery, 100, "the 95% interval holds the truth"),
    "verdict": (verdict, 100, "true model rejected | a wrong model | it is rejected"),
    "ranking": (ranking, 20, "its family is first or tied"),
    "forecast": (forecast, 100, "count inside the 90% interval | wait inside it"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--runs", type=int)
    parser.add_argument("--only", action="append", help="The scenarios with this in their name.")
    options = parser.parse_args()
    for part in options.parts:
        measure, runs, header = PARTS[part]
        print(f"| data | {header} |")
        words = options.only or ["short trials" * (part == "recovery")]
        for name in (x for x in SCENARIOS if any(word in x for word in words)):
            # These fits take ten times as long as the others.
            usual = runs // 2 if name == "MR-PP, two types" else runs
            with single_threaded():
                print(f"| {name} | {' | '.join(measure(name, options.runs or usual))} |", flush=True)


if __name__ == "__main__":
    main()
