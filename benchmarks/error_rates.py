"""How often the verdict, the forecast, the ranking and the intervals are right on simulated data.

python -m benchmarks.error_rates [checks] [recovery] [--runs N] [--only WORD]...
"""

import argparse
from collections.abc import Callable
from functools import partial

from eventscope.numerics.cores import single_threaded
from tests.checks import scenarios
from tests.checks.scenarios import SCENARIOS, runs_of


def share(trial: Callable[[int], bool], runs: int) -> str:
    return f"{sum(map(trial, range(runs))) / runs:.0%}"


def checks(name: str, runs: int) -> list[str]:
    rejected, counts, waits = scenarios.tally_trials(name, runs) / runs
    wrong = SCENARIOS[name].wrong
    caught = partial(scenarios.rejects_the_wrong_model, name)
    return [
        f"{rejected:.1%}",
        f"{wrong.describe()}: {share(caught, 30)}" if wrong else "",
        share(partial(scenarios.comes_first_or_ties, name), runs // 2),
        f"{counts:.0%}, {waits:.0%}",
    ]


def recovery(name: str, runs: int) -> list[str]:
    hits = sum(scenarios.covers(name, seed).astype(int) for seed in range(runs))
    return [f"of {runs}: " + ", ".join(f"`{parameter}` {count}" for parameter, count in hits.items())]


PARTS = {
    "checks": (
        checks,
        200,
        "right model rejected | a wrong one | first or tied | count, wait in the 90% interval",
    ),
    "recovery": (recovery, 100, "the 95% interval holds the truth"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--runs", type=int)
    parser.add_argument("--only", action="append", help="The scenarios with this in their name.")
    options = parser.parse_args()
    for part in options.parts:
        measure, usual, header = PARTS[part]
        print(f"| data | {header} |")
        words = options.only or ["short trials" * (part == "recovery")]
        for name in (x for x in SCENARIOS if any(word in x for word in words)):
            with single_threaded():
                cells = measure(name, options.runs or runs_of(name, usual))
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
