"""Dates that are spread over columns for the year, month, day, hour, minute and second."""

from collections.abc import Mapping

import numpy as np

from eventscope.data.arrays import Floats
from eventscope.data.reading.column_names import is_unnamed, words_of

SPELLINGS = (
    ("year", "yr", "yyyy", "yy", "iyear", "jahr"),
    ("month", "mon", "mo", "mm", "imonth", "monat"),
    ("day", "dy", "dd", "da", "iday", "tag"),
    ("hour", "hr", "hh", "ho", "h", "stunde"),
    ("minute", "min", "mi", "mn", "mm", "m"),
    ("second", "sec", "ss", "se", "sc", "s", "sekunde"),
)
RANGES = ((1000, 2200), (1, 12), (1, 31), (0, 24), (0, 60), (0, 61))
YEAR, MONTH, DAY, HOUR, MINUTE, SECOND = range(6)
DAY_OF_YEAR = ("doy", "jday", "yday", "dayofyear", "julianday")
# Longitude, latitude, year, month, day, magnitude, depth, hour, minute and perhaps second.
ZMAP = (2, 3, 4, 7, 8, 9)


def stem_of(name: str, part: int) -> tuple[str, ...] | None:
    """What is left of a name such as 'start_year' without its part. None if it names no such part."""
    words = words_of(name)
    if "".join(words).removesuffix("s") in SPELLINGS[part] or name.lower() in SPELLINGS[part]:
        return ()
    own = [word for word in words if len(word) > 1 and word in SPELLINGS[part]]
    return tuple(word for word in words if word not in own) if own else None


def is_day_of_year(name: str) -> bool:
    return "".join(words_of(name)) in DAY_OF_YEAR


def fits(numbers: Floats, part: int) -> bool:
    numbers, (low, high) = numbers[np.isfinite(numbers)], RANGES[part]
    is_whole = part == SECOND or not (numbers % 1).any()
    return bool(len(numbers) and is_whole and low <= numbers.min() and numbers.max() <= high)


def is_lone_part(name: str, numbers: Floats) -> bool:
    """Whether a column holds only the month, the hour or the minute of some time."""
    return any(stem_of(name, part) is not None and fits(numbers, part) for part in (MONTH, HOUR, MINUTE))


def find_calendars(numeric: Mapping[str, Floats], order: list[str]) -> list[tuple[str, ...]]:
    """Each set of columns that starts with a year. `order` holds the names of all the table's columns."""
    found = []
    for name in numeric:
        if (stem := stem_of(name, YEAR)) is not None:
            parts = named_parts(numeric, MONTH, stem, (name,))
            if len(parts) < 5 and (numeric[name] % 1 > 0).any():
                continue  # a decimal year says more than its month and day
            if len(parts) < 3 and (day := next(filter(is_day_of_year, numeric), None)):
                parts = named_parts(numeric, HOUR, stem, (name, day))
            if len(parts) > 2 or (
                len(parts) == 2 and (is_day_of_year(parts[1]) or fits(numeric[parts[1]], MONTH))
            ):
                found.append(parts)
    return found or _unnamed(numeric, order)


def named_parts(
    numeric: Mapping[str, Floats], first: int, stem: tuple[str, ...], found: tuple[str, ...]
) -> tuple[str, ...]:
    """`found`, and the columns for as many parts from `first` on as there are."""
    for part in range(first, SECOND + 1):
        names = [x for x in numeric if x not in found and stem_of(x, part) == stem]
        # 'M' is a magnitude and 'H' a depth more often than not, and a lone 'hr' may be a heart rate.
        names = [x for x in names if len(x) > 2 or part <= DAY or _mostly_fits(numeric[x], part)]
        if not names:
            break
        found = (*found, names[0])
    return found


def _mostly_fits(numbers: Floats, part: int) -> bool:
    """One wrong cell should be refused with its row, and not make the column be left out."""
    numbers = numbers[np.isfinite(numbers)]
    wrong = (numbers < 0) | (numbers > RANGES[part][1]) | ((numbers % 1 > 0) & (part != SECOND))
    return 10 * int(wrong.sum()) <= len(numbers)


def _unnamed(numeric: Mapping[str, Floats], order: list[str]) -> list[tuple[str, ...]]:
    def run(names: list[str]) -> tuple[str, ...]:
        found: tuple[str, ...] = ()
        for part, name in enumerate(names[:6]):
            if not (name in numeric and is_unnamed(name)):
                break
            # ZMAP's year is often a decimal one.
            if not fits(np.floor(numeric[name]) if part == YEAR else numeric[name], part):
                break
            found = (*found, name)
        return found

    runs = [run(order[first:]) for first in range(len(order) - 2)]
    zmap = run([order[place] for place in ZMAP if place < len(order)])
    if len(zmap) >= 5 and len(runs[2]) < 6:
        return [zmap]
    # A last small number that never goes round the clock is rather a magnitude.
    runs = [x[:-1] if len(x) in (4, 6) and _stays_small(numeric[x[-1]], len(x) - 1) else x for x in runs]
    return [each for each in runs if len(each) >= 3]


def _stays_small(numbers: Floats, part: int) -> bool:
    return bool(0 < np.nanmax(numbers) <= 12 and (part == HOUR or len(numbers) >= 5))
