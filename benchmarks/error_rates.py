"""How often the verdict, the forecast, the ranking and the intervals are right on simulated data.

python -m benchmarks.error_rates [--runs N] [--only WORD]...
"""

import argparse
from collections.abc import Callable
from functools import partial

from eventscope.numerics.cores import single_threaded
from tests.checks import scenarios
from tests.checks.scenarios import SCENARIOS, runs_of


def share(trial: Callable[[int], bool], runs: int) -> str:
    return f"{sum(map(trial, range(runs))) / runs:.0%}"


def cells(name: str, runs: int) -> list[str]:
    shares, wrong = scenarios.tally_trials(name, runs) / runs, SCENARIOS[name].wrong
    return [
        f"{shares.pop('rejected'):.1%}",
        f"{wrong.describe()}: {share(partial(scenarios.rejects_the_wrong_model, name), 30)}" if wrong else "",
        share(partial(scenarios.comes_first_or_ties, name), 25),
        f"{shares.pop('count'):.0%}, {shares.pop('wait'):.0%}",
        ", ".join(f"`{parameter}` {held:.0%}" for parameter, held in shares.items()),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--only", action="append", help="The scenarios with this in their name.")
    options = parser.parse_args()
    print(
        "| data | right model rejected | a wrong one | first or tied | count, wait held | parameters held |"
    )
    for name in (x for x in SCENARIOS if any(word in x for word in options.only or [""])):
        with single_threaded():
            print(f"| {name} | {' | '.join(cells(name, runs_of(name, options.runs)))} |", flush=True)


if __name__ == "__main__":
    main()
