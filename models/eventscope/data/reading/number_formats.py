"""What a column of numbers counts: Unix time, a spreadsheet's days, a packed clock, or its own unit."""

import numpy as np

from eventscope.data import cells
from eventscope.data.arrays import Floats
from eventscope.data.reading import packed
from eventscope.data.reading.column_names import has_word
from eventscope.data.reading.options import EPOCHS
from eventscope.data.reading.table import Table
from eventscope.errors import Question, quoted

INDEX_WORDS = {"sample", "samples", "index", "indices", "idx", "frame", "frames", "tick", "ticks", "spike"}
EPOCH_WORDS = {"timestamp", "ts", "date", "datetime", "created", "utc", "epoch", "unix"}
EPOCH_NAMES = dict(zip(EPOCHS, ("seconds", "milliseconds", "microseconds", "nanoseconds"), strict=True))
# Unix seconds of the years 1973, 1990 and 2100.
EARLY, RECENT, LATE = 1e8, 6.3e8, 4.1e9
# Spreadsheets' day numbers of 1970 and of 2064.
SERIAL_1970, SERIAL_LATE = 25_569, 60_000
EXAMINED = 2000


def guess_format(table: Table, name: str, numbers: Floats) -> str:
    """A time format, or a `Question` where plain numbers would be a guess."""
    refuse_mixed_epochs(table, name, numbers)
    if has_word(name, INDEX_WORDS - {"tick"}):
        return "number"
    if packed.looks_packed(numbers[:: 1 + len(numbers) // EXAMINED], table.columns[name]):
        first = int(np.isfinite(numbers).argmax())
        example = cells.as_text(table.columns[name][first : first + 1])[0].as_py()
        spelling = packed.spelled(packed.width_of(numbers, table.columns[name]))
        raise Question(
            f"Column {quoted(name)} holds numbers like {example}, which could be times of day as {spelling}.",
            "Choose their format",
            {"Times of day": {"time_format": "packed"}, "Plain numbers": {"time_format": "number"}},
        )
    if form := epoch_format(name, numbers):
        return form
    if has_word(name, {"date", "datetime", "datum", "timestamp"}) and could_be_serials(numbers):
        raise Question(
            f"Column {quoted(name)} holds numbers like {np.nanmin(numbers):.10g}, "
            "which could be a spreadsheet's dates.",
            "Choose their format",
            {"Spreadsheet dates": {"time_format": "spreadsheet"}, "Plain numbers": {"time_format": "number"}},
        )
    return "number"


def epoch_format(name: str, numbers: Floats) -> str | None:
    if has_word(name, INDEX_WORDS):
        return None
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    is_certain = has_word(name, {"epoch", "unix"})
    earliest = -np.inf if is_certain else EARLY if has_word(name, EPOCH_WORDS) else RECENT
    for form, per_second in EPOCHS.items():
        if earliest * per_second <= low and EARLY * per_second <= high <= LATE * per_second:
            return form
    return None


def epoch_units(numbers: Floats) -> Floats:
    """For each number, the parts of a second that make it a date of our times. NaN if none does."""
    units = np.full(len(numbers), np.nan)
    for per_second in EPOCHS.values():
        units[(numbers >= RECENT * per_second) & (numbers <= LATE * per_second)] = per_second
    return units


def refuse_mixed_epochs(table: Table, name: str, numbers: Floats) -> None:
    """Unix times that change their unit, or have 0 for 'unknown', would be read as centuries apart."""
    low, high = epoch_units(np.array([np.nanmin(numbers), np.nanmax(numbers)]))
    if low == high or np.isnan(high):
        return
    units = epoch_units(numbers)
    known, strays = np.isfinite(units), np.isfinite(numbers) & np.isnan(units)
    if not np.isin(numbers[strays], (0, -1)).all():
        return
    first = units[known][0]
    if (changed := known & (units != first)).any():
        words = {per_second: EPOCH_NAMES[form] for form, per_second in EPOCHS.items()}
        table.refuse_cell(
            name,
            changed,
            f"a Unix time in {words[int(units[changed][0])]}, "
            f"while the rows above are in {words[int(first)]}. Write them all in one unit.",
        )
    # Times that count from 0 fill the way up to their largest.
    if known.sum() >= 10 and np.ptp(numbers[known]) < numbers[known].min() / 2:
        remedy = "Empty the cell if its time is unknown, or set the time format to number."
        table.refuse_cell(name, strays, f"among Unix times. {remedy}")


def could_be_serials(numbers: Floats) -> bool:
    return bool(np.nanmin(numbers) >= SERIAL_1970 and np.nanmax(numbers) <= SERIAL_LATE)
