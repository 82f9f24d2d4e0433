"""From the cells of one or several columns to times on a clock."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eventscope.data import cells
from eventscope.data.arrays import Flags, Floats
from eventscope.data.clock import SECONDS_PER, UNIT_NAMES, Clock
from eventscope.data.reading import dates
from eventscope.data.reading.dates import DAY, PER_SECOND, Instants
from eventscope.data.reading.options import EPOCHS, Reading
from eventscope.data.reading.spellings import kind_of, unit_in, words_of
from eventscope.data.reading.table import Table
from eventscope.errors import InputError, Question, quoted

EXAMINED = 200
UNREADABLE = (
    "which cannot be read as a time. Write all times as numbers like 12.5, or all as dates like "
    "2019-07-06 14:30:00."
)
INDEX_WORDS = {"sample", "samples", "index", "indices", "idx", "frame", "frames", "tick", "ticks", "spike"}
EPOCH_WORDS = {"timestamp", "ts", "date", "datetime", "created", "utc", "epoch", "unix"}
EPOCH_NAMES = dict(zip(EPOCHS, ("seconds", "milliseconds", "microseconds", "nanoseconds"), strict=True))
# Unix seconds of the years 1973, 1990 and 2100, and of the years 1 and 9999.
EARLY, RECENT, LATE, FIRST_DATE, LAST_DATE = 1e8, 6.3e8, 4.1e9, -6.2e10, 2.5e11
# Spreadsheets' day numbers of 1970 and of 2064.
SERIAL_1970, SERIAL_LATE = 25_569, 60_000


class Times(NamedTuple):
    """One value a row, NaN where it is missing. `epoch` is the parts of a second that the cells counted."""

    values: Floats
    clock: Clock
    notices: tuple[str, ...] = ()
    is_clock: bool = False
    epoch: int | None = None


def column_kind(column: Any) -> str | None:
    """What most of the first cells hold: number, date, timestamp, clock or None."""
    if pa.types.is_timestamp(column.type):
        seconds = dates.parse_dates(column[:EXAMINED], "wall-clock")
        return "timestamp" if (seconds.whole % DAY + seconds.fraction > 0).any() else "date"
    if pa.types.is_duration(column.type):
        return "clock"
    head = column[:EXAMINED]
    if cells.is_missing(head).all():
        head = column.filter(pa.array(~cells.is_missing(column)))[:EXAMINED]
    text = cells.as_text(head.filter(pa.array(~cells.is_missing(head))))
    kinds = Counter(map(kind_of, text.to_pylist()))
    if kinds["timestamp"]:
        kinds["timestamp"] += kinds.pop("date", 0)
    kind = max(kinds, key=lambda each: (kinds[each], each is not None), default=None)
    if kind == "number" and cells.matches(text, r"^(1[5-9]|20)\d{6}(\d{4}|\d{6}(\.\d+)?)?$").all():
        compact = dates.parse_dates(text, None)
        if np.isfinite(compact.fraction).all():
            return "timestamp" if compact.fraction.any() else "date"
    return kind


def read_times(table: Table, names: tuple[str, ...], reading: Reading) -> Times:
    """`names` is one column, a date and a time of day, or year, month, day and the clock or its parts."""
    if len(names) > 1:
        return _dated(_joined(table, names, reading), reading)
    name, column = names[0], table.columns[names[0]]
    kind = "number" if reading.time_format == "number" else column_kind(column)
    if kind == "clock":
        return _clock_times(table, name, reading)
    if kind in ("date", "timestamp") and reading.time_format not in (*EPOCHS, "spreadsheet"):
        return _dated(_dates_of(table, name, reading), reading)
    numbers = numbers_of(table, name, reading)
    if np.isnan(numbers).all():
        return Times(numbers, Clock(reading.time_unit))
    form = "number" if reading.gaps else reading.time_format
    if form not in ("number", "spreadsheet", *EPOCHS):
        form = table.hints.get("time_format") if name == "time" else None
    form = form or _number_format(name, numbers)
    if form == "number":
        return _plain_times(column, name, numbers, reading)
    if form == "spreadsheet":
        return _dated(_from_serials(table, name, numbers), reading)
    return _dated(_from_epochs(table, name, numbers, form), reading)._replace(epoch=EPOCHS[form])


def numbers_of(table: Table, name: str, reading: Reading, complaint: str = UNREADABLE) -> Floats:
    """NaN where a cell is empty. Any other cell must be a number."""
    numbers = cells.to_numbers(table.columns[name], reading.decimal, table.hints.get("decimal"))
    _refuse_unreadable(table, name, np.isnan(numbers), complaint)
    return numbers


def _refuse_unreadable(table: Table, name: str, unread: Flags, complaint: str = UNREADABLE) -> None:
    if unread.any() and (wrong := unread & ~cells.is_missing(table.columns[name])).any():
        table.refuse_cell(name, wrong, complaint)


def _dates_of(table: Table, name: str, reading: Reading) -> Instants:
    if column_kind(table.columns[name]) == "number":
        numbers = numbers_of(table, name, reading)
        if (reading.time_format or _number_format(name, numbers)) == "spreadsheet":
            return _from_serials(table, name, numbers)
    instants = dates.parse_dates(table.columns[name], reading.time_format)
    _refuse_unreadable(table, name, np.isnan(instants.fraction))
    _refuse_past_calendar(table, name, instants.whole)
    return instants


def _refuse_past_calendar(table: Table, name: str, seconds: Any) -> None:
    if (wrong := (seconds < FIRST_DATE) | (seconds > LAST_DATE)).any():
        table.refuse_cell(
            name, wrong, "which as a date is not in the years 5 to 9890. Check the time format."
        )


def _seconds_of(table: Table, name: str, reading: Reading, *, dated: bool) -> tuple[Floats, bool]:
    column = table.columns[name]
    if pa.types.is_duration(column.type):
        ticks = pc.cast(column, pa.int64()).to_numpy(zero_copy_only=False)
        return ticks / PER_SECOND[column.type.unit], False
    seconds, no_hours = dates.parse_clocks(column, reading.time_format, dated=dated)
    _refuse_unreadable(table, name, np.isnan(seconds), "which is not a time of day. Write it like 14:30:00.")
    if no_hours and (dated or not is_monotone(seconds)):
        raise InputError(
            f"Column {quoted(name)} holds only minutes and seconds, and they wrap round: the hour is lost. "
            "A spreadsheet does this when it saves timestamps. Export them again as yyyy-mm-dd hh:mm:ss."
        )
    return seconds, no_hours


def is_monotone(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _joined(table: Table, names: tuple[str, ...], reading: Reading) -> Instants:
    has_clock = len(names) == 2 or column_kind(table.columns[names[-1]]) == "clock"
    calendar = names[:-1] if has_clock else names
    if len(calendar) == 1:
        instants = _dates_of(table, names[0], reading)
    elif 3 <= len(calendar) <= 6:
        complaint = "which is not a number, as a part of a date must be. Correct it."
        parts = [numbers_of(table, name, reading, complaint) for name in calendar]
        # Old catalogues leave unknown hours empty.
        instants = dates.from_calendar(*parts[:3], *map(np.nan_to_num, parts[3:]))
        if (wrong := np.isnan(instants.fraction) & np.isfinite(sum(parts[:3]))).any():
            shown = " ".join(f"{part[wrong][0]:g}" for part in parts)
            raise InputError(
                f"Row {table.rows[wrong][0]} gives the date {shown}, which does not exist. Mend it."
            )
    else:
        raise InputError("A time is one column, date+clock, or up to year+month+day+hour+minute+second.")
    return instants.later_by(_seconds_of(table, names[-1], reading, dated=True)[0]) if has_clock else instants


def _dated(instants: Instants, reading: Reading) -> Times:
    present = np.isfinite(instants.fraction)
    if not present.any():
        return Times(instants.fraction, Clock(reading.time_unit))
    rough = (instants.whole + instants.fraction)[present]
    midnight = int(rough.min() // DAY)
    seconds = (instants.whole - midnight * DAY) + instants.fraction
    unit = reading.time_unit or unit_near((rough.max() - rough.min()) / len(rough))
    clock = Clock(unit, np.datetime64(midnight, "D"))
    zone = "as written, ignoring offsets" if reading.time_format == "wall-clock" else "UTC"
    notice = f"Times count {clock.unit_name}s from {clock.origin} 00:00 {zone}."
    return Times(seconds / SECONDS_PER[unit], clock, (*instants.notices, notice))


def unit_near(seconds: float) -> str:
    """The largest unit in which this is at least 0.1."""
    return next((name for name, each in reversed(SECONDS_PER.items()) if seconds >= 0.1 * each), "ms")


def _clock_times(table: Table, name: str, reading: Reading) -> Times:
    seconds, no_hours = _seconds_of(table, name, reading, dated=False)
    is_long = np.nanmax(np.abs(seconds), initial=0) > 3600 and not reading.gaps
    clock = Clock(reading.time_unit or ("h" if is_long else "s"))
    form = "minutes and seconds" if no_hours else "hours, minutes and any seconds"
    notice = f"Read the times as {form}. They count {clock.unit_name}s from 0:00."
    return Times(seconds / SECONDS_PER[str(clock.unit)], clock, (notice,), is_clock=True)


def _number_format(name: str, numbers: Floats) -> str:
    words, low, high = set(words_of(name)), np.nanmin(numbers), np.nanmax(numbers)
    if words & INDEX_WORDS:
        return "number"
    earliest = -np.inf if words & {"epoch", "unix"} else EARLY if words & EPOCH_WORDS else RECENT
    for form, per_second in EPOCHS.items():
        if earliest * per_second <= low and EARLY * per_second <= high <= LATE * per_second:
            return form
    if words & {"date", "datetime", "datum"} and _could_be_serials(numbers):
        raise Question(
            f"Column {quoted(name)} holds numbers like {low:.10g}, which could be a spreadsheet's dates.",
            "Choose their format",
            {"Spreadsheet dates": {"time_format": "spreadsheet"}, "Plain numbers": {"time_format": "number"}},
        )
    return "number"


def _could_be_serials(numbers: Floats) -> bool:
    return bool(np.nanmin(numbers) >= SERIAL_1970 and np.nanmax(numbers) <= SERIAL_LATE)


def _whole_numbers(column: Any, numbers: Floats) -> Any:
    """The cells as exact integers, or None if they are not written as such."""
    if pa.types.is_floating(column.type):
        return None
    try:
        return pc.cast(pc.if_else(pa.array(np.isnan(numbers)), None, column), pa.int64())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def _plain_times(column: Any, name: str, numbers: Floats, reading: Reading) -> Times:
    notices = []
    largest = max(np.nanmax(numbers), -np.nanmin(numbers))
    if largest > 1e100:
        raise InputError(
            f"Column {quoted(name)} reaches {largest:.3g}, too large for a time. Check that row."
        )
    if largest > 2**53 and not reading.gaps and (ticks := _whole_numbers(column, numbers)) is not None:
        origin = pc.min(ticks)
        numbers = cells.to_numbers(pc.subtract(ticks, origin)) if np.nanmin(numbers) > 0 else numbers
        notices += [f"Subtracted {origin} from the times, to keep their digits."] * (origin.as_py() > 0)
    unit = reading.time_unit or unit_in(name)
    if unit is None:
        notices.append("The times are plain numbers, kept in their own unit.")
        if reading.time_format is None and _could_be_serials(numbers):
            notices.append("If they are a spreadsheet's dates, set the time format to spreadsheet.")
    elif reading.time_unit is None:
        notices.append(f"Took the times to be {UNIT_NAMES[unit]}s, as the column's name says.")
    return Times(numbers, Clock(unit), tuple(notices))


def _from_serials(table: Table, name: str, numbers: Floats) -> Instants:
    _refuse_past_calendar(table, name, (numbers - SERIAL_1970) * DAY)
    days = np.floor(np.nan_to_num(numbers))
    whole = (days.astype(np.int64) - SERIAL_1970) * DAY
    return Instants(whole, np.round((numbers - days) * DAY, 3), ("Read the times as spreadsheet dates.",))


def _from_epochs(table: Table, name: str, numbers: Floats, form: str) -> Instants:
    per_second, column = EPOCHS[form], table.columns[name]
    _refuse_past_calendar(table, name, numbers / per_second)
    notices = (
        f"Read the times as Unix {EPOCH_NAMES[form]}. If they are not, set the time format to number.",
    )
    if (ticks := _whole_numbers(column, numbers)) is not None:
        return dates.from_ticks(ticks, per_second)._replace(notices=notices)
    if pa.types.is_string(column.type):
        parts = pc.extract_regex(column, r"^(?P<whole>\d{1,18})(?P<rest>\.\d+)?$")
        if (cells.flags(pc.is_valid(parts)) == np.isfinite(numbers)).all():
            instants = dates.from_ticks(pc.cast(pc.struct_field(parts, "whole"), pa.int64()), per_second)
            rest = cells.to_numbers(pc.binary_join_element_wise("0", pc.struct_field(parts, "rest"), ""))
            return instants.later_by(rest / per_second)._replace(notices=notices)
    seconds = np.nan_to_num(numbers) // per_second
    return Instants(seconds.astype(np.int64), (numbers - seconds * per_second) / per_second, notices)
