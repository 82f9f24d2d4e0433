"""Times of day written without colons: HHMM, HHMMSS, and HHMMSS followed by a second's parts."""

from typing import Any

import numpy as np

from eventscope.data import cells
from eventscope.data.arrays import Floats

# Leading zeros are often lost, so a width is told from the largest number. Hundredths are the rarest.
WIDTHS = (4, 6, 9, 12, 15, 8)
# Among this many plain numbers, one nearly always has 60 to 99 where minutes or seconds would be.
TELLING = 12


def width_of(numbers: Floats, column: Any = None) -> int:
    """The narrowest width at which the most numbers are times of day."""
    if written := _padded_width(column):
        return written
    digits = len(f"{np.nanmax(numbers, initial=0):.0f}")
    least = 6 if (numbers % 1 > 0).any() else 4
    fitting = [width for width in WIDTHS if max(digits, least) <= width <= max(digits + 1, 6)]
    fitting = fitting or [next((width for width in WIDTHS if width >= digits), 6)]
    return max(fitting, key=lambda width: np.isfinite(to_seconds(numbers, width)).sum())


def _padded_width(column: Any) -> int | None:
    if column is None:
        return None
    wholes = [
        text.partition(".")[0] for text in cells.as_text(column[:2000]).to_pylist() if text[:1].isdigit()
    ]
    widths = set(map(len, wholes))
    is_padded = len(widths) == 1 and any(text.startswith("0") for text in wholes)
    return min(widths) if is_padded and widths <= set(WIDTHS) else None


def to_seconds(numbers: Floats, width: int) -> Floats:
    """Seconds since midnight, and NaN for a number that is no time of day."""
    per_second = 10 ** max(width - 6, 0)
    hhmm, parts = np.divmod(numbers * (100 if width == 4 else 1), 100 * per_second)
    hours, minutes = np.divmod(hhmm, 100)
    seconds = hours * 3600 + minutes * 60 + np.round(parts / per_second, 9)
    valid = (numbers >= 0) & (minutes < 60) & (parts < 60 * per_second) & (seconds <= 86_400)
    return np.where(valid, seconds, np.nan)


def spelled(width: int) -> str:
    return "HHMM" if width == 4 else "HHMMSS" + "f" * (width - 6)


def looks_packed(numbers: Floats, column: Any) -> bool:
    """All are times of day, and they step over the numbers from 60 to 99 too often for chance."""
    numbers = np.unique(numbers[np.isfinite(numbers)])
    if len(numbers) < 2 or numbers[0] < 0 or numbers[-1] >= 1e15:
        return False
    width, is_padded = width_of(numbers, column), _padded_width(column) is not None
    if np.isnan(to_seconds(numbers, width)).any():
        return False
    clock = numbers * 100 if width == 4 else numbers / 10 ** (width - 6)
    crosses_sixty = np.ptp(clock // (10_000 if width == 4 else 100)) > 0
    # Numbers below 60 show nothing: most small counts are.
    telling = np.unique(clock[numbers >= 100] % 10_000 // 1)
    return is_padded or bool(crosses_sixty and len(telling) >= TELLING)
