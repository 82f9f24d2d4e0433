"""How often the five answers are wrong, and how often a plain effect is found, on streams of known truth.

python -m benchmarks.answer_rates [--runs N] [--events N]... [--first-seed S] [--only WORD]...

Thresholds were chosen on seeds from 10,000 on, so report others.
"""

import argparse

from tests.answers.streams import HARD_KINDS, KINDS, tally, wrong_word


def row(name: str, sizes: list[int], seeds: range) -> str:
    tables, wrongs = [tally(name, n, seeds) for n in sizes], []
    for table in tables:
        counts = {key: table.loc[key, word] for key in table.index if (word := wrong_word(name, key))}
        worst = max(counts, key=counts.__getitem__)
        wrongs.append(f"{counts[worst]} {worst}" if counts[worst] else "0")
    found = [
        f"{key} {', '.join(str(table.loc[key, 'yes']) for table in tables)}"
        for key in (KINDS | HARD_KINDS)[name].has.split()
    ]
    return f"| {name} | {' | '.join(wrongs)} | {'; '.join(found)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--events", type=int, action="append")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", action="append", help="The kinds with this in their name.")
    options = parser.parse_args()
    sizes, seeds = (
        options.events or [200, 1000, 5000],
        range(options.first_seed, options.first_seed + options.runs),
    )
    print(f"| Kind | Most wrong answers to one question, at {' | '.join(map(str, sizes))} events | Found |")
    for name in KINDS | HARD_KINDS:
        if any(word in name for word in options.only or [""]):
            print(row(name, sizes, seeds), flush=True)


if __name__ == "__main__":
    main()
