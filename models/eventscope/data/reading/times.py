"""From the cells of one or several columns to times on a clock."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eventscope.data import cells
from eventscope.data.arrays import Flags, Floats
from eventscope.data.clock import SECONDS_PER, UNIT_NAMES, Clock
from eventscope.data.reading import calendar_columns, dates, number_formats, packed
from eventscope.data.reading.column_names import unit_in
from eventscope.data.reading.dates import DAY, Instants
from eventscope.data.reading.number_formats import EPOCH_NAMES, SERIAL_1970
from eventscope.data.reading.options import EPOCHS, Reading
from eventscope.data.reading.ordering import is_monotone
from eventscope.data.reading.spellings import MIDNIGHT, kind_of
from eventscope.data.reading.table import Table
from eventscope.errors import InputError, quoted

EXAMINED = 200
UNREADABLE = (
    "which cannot be read as a time. Write all times as numbers like 12.5, or all as dates like "
    "2019-07-06 14:30:00."
)
# Unix seconds of the years 1 and 9999.
FIRST_DATE, LAST_DATE = -6.2e10, 2.5e11
FULL_CLOCK = "hours, minutes and any seconds"
NOT_A_PART = "which is not a number, as a part of a date must be. Correct it."
NOT_A_CLOCK = "which is not a time of day. Write it like 14:30:00, 1430 or 143000."


class Times(NamedTuple):
    """One value a row, NaN where it is missing. `epoch` is the parts of a second that the cells counted."""

    values: Floats
    clock: Clock
    notices: tuple[str, ...] = ()
    is_clock: bool = False
    epoch: int | None = None

    @property
    def seconds_per_unit(self) -> float:
        return SECONDS_PER[str(self.clock.unit)]


def column_kind(column: Any) -> str | None:
    """What most of the first cells hold: number, date, timestamp, clock or None."""
    if pa.types.is_timestamp(column.type):
        seconds = dates.parse_dates(column[:EXAMINED], "wall-clock")
        return "timestamp" if (seconds.whole % DAY + seconds.fraction > 0).any() else "date"
    if pa.types.is_duration(column.type):
        return "clock"
    head = column[:EXAMINED]
    if cells.is_missing(head).all():
        head = cells.without_missing(column)[:EXAMINED]
    text = cells.as_text(cells.without_missing(head))
    kinds = Counter(map(kind_of, text.to_pylist()))
    # Databases write a date as its midnight.
    dated = "timestamp" if kinds["timestamp"] > cells.matches(text, MIDNIGHT).sum() else "date"
    if count := kinds.pop("timestamp", 0) + kinds.pop("date", 0):
        kinds[dated] = count
    kind = max(kinds, key=lambda each: (kinds[each], each is not None), default=None)
    if (
        kind == "number"
        and cells.matches(text, r"^(1[5-9]|20)\d{6}(\d{4}|\d{6}(\.\d+|\d{3}|\d{6})?)?$").all()
    ):
        compact = dates.parse_dates(text, None)
        if np.isfinite(compact.fraction).all():
            return "timestamp" if compact.fraction.any() else "date"
    return kind


def read_times(table: Table, names: tuple[str, ...], reading: Reading) -> Times:
    """`names` is one column, a date and a time of day, or year, month, day and the clock or its parts."""
    is_hour = len(names) in (2, 3) and calendar_columns.stem_of(names[0], calendar_columns.HOUR) is not None
    if is_hour and column_kind(table.columns[names[0]]) == "number":
        return _clock_times(_from_clock_parts(table, names, reading), FULL_CLOCK, reading)
    if len(names) > 1:
        return _dated(_joined(table, names, reading), reading)
    name, column = names[0], table.columns[names[0]]
    hinted = table.hints.get("time_format") if name == "time" else None
    kind = "number" if (reading.time_format or hinted) == "number" else column_kind(column)
    if kind == "clock" or (kind == "number" and reading.time_format == "packed"):
        return _clock_times(*_seconds_of(table, name, reading, dated=False), reading)
    if kind in ("date", "timestamp") and reading.time_format not in (*EPOCHS, "spreadsheet"):
        return _dated(_dates_of(table, name, reading), reading)
    numbers = numbers_of(table, name, reading)
    if np.isnan(numbers).all():
        return Times(numbers, Clock(reading.time_unit))
    form = "number" if reading.gaps else reading.time_format
    if form not in ("number", "spreadsheet", *EPOCHS):
        form = hinted
    elif form in EPOCHS:
        number_formats.refuse_mixed_epochs(table, name, numbers)
    form = form or number_formats.guess_format(table, name, numbers)
    if form == "number" and name == "time" and (known := table.hints.get("time_unit")):
        unit = Clock(reading.time_unit or known).unit
        return Times(numbers * (SECONDS_PER[known] / SECONDS_PER[str(unit)]), Clock(unit))
    if form == "number":
        return _plain_times(column, name, numbers, reading)
    if form == "spreadsheet":
        return _dated(_from_serials(table, name, numbers), reading)
    notice = f"Read the times as Unix {EPOCH_NAMES[form]}. If they are not, set the time format to number."
    instants = _from_epochs(table, name, numbers, EPOCHS[form])._replace(notices=(notice,))
    return _dated(instants, reading)._replace(epoch=EPOCHS[form])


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
        if (reading.time_format or number_formats.guess_format(table, name, numbers)) == "spreadsheet":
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


def _seconds_of(table: Table, name: str, reading: Reading, *, dated: bool) -> tuple[Floats, str]:
    """Seconds since midnight, and how they were written."""
    column = table.columns[name]
    if pa.types.is_duration(column.type):
        return dates.duration_seconds(column), FULL_CLOCK
    if column_kind(column) == "number":
        return _numeric_clock(table, name, reading)
    seconds, no_hours = dates.parse_clocks(column, reading.time_format, dated=dated)
    _refuse_unreadable(table, name, np.isnan(seconds), NOT_A_CLOCK)
    if no_hours and (dated or not is_monotone(seconds)):
        raise InputError(
            f"Column {quoted(name)} holds only minutes and seconds, and they wrap round: the hour is lost. "
            "A spreadsheet does this when it saves timestamps. Export them again as yyyy-mm-dd hh:mm:ss."
        )
    return seconds, "minutes and seconds" if no_hours else FULL_CLOCK


def _numeric_clock(table: Table, name: str, reading: Reading) -> tuple[Floats, str]:
    numbers, unit = numbers_of(table, name, reading, NOT_A_CLOCK), unit_in(name)
    if reading.time_format != "packed":
        if unit in ("ms", "s", "min"):
            return numbers * SECONDS_PER[unit], f"{UNIT_NAMES[unit]}s"
        if np.nanmax(numbers, initial=0) <= 24:
            raise InputError(
                f"The numbers in {quoted(name)} could be hours, parts of a day or minutes past midnight. "
                "Write them like 14:30, or name the column 'hour' if they are hours."
            )
    width = packed.width_of(numbers, table.columns[name])
    seconds = packed.to_seconds(numbers, width)
    _refuse_unreadable(table, name, np.isnan(seconds), NOT_A_CLOCK)
    return seconds, packed.spelled(width)


def _joined(table: Table, names: tuple[str, ...], reading: Reading) -> Instants:
    """A date, in one column or in those of the calendar, and then its time of day in one or several."""
    first = table.columns[names[0]]
    years = cells.to_numbers(first[:EXAMINED], in_doubt=",") if column_kind(first) == "number" else None
    has_parts = years is not None and not (years > 9999).any()
    if len(names) > (6 if has_parts else 4):
        raise InputError("A time is one column, date+clock, or up to year+month+day+hour+minute+second.")
    if not has_parts:
        instants, clock = _dates_of(table, names[0], reading), names[1:]
    else:
        is_short = len(names) == 3 and calendar_columns.is_day_of_year(names[1])
        has_clock = (len(names) > 3 or is_short) and _is_whole_clock(table, names[-1], len(names))
        clock = names[-1:] if has_clock else ()
        instants = _from_calendar(table, names[: len(names) - len(clock)], reading)
    if not clock:
        return instants
    if len(clock) > 1 or (unit_in(clock[0]) == "h" and not _is_whole_clock(table, clock[0], 4)):
        return instants.later_by(_from_clock_parts(table, clock, reading))
    seconds, form = _seconds_of(table, clock[0], reading, dated=True)
    said = [f"Read {quoted(clock[0])} as {form}."] * (column_kind(table.columns[clock[0]]) == "number")
    return instants.later_by(seconds)._replace(notices=(*instants.notices, *said))


def _from_clock_parts(table: Table, names: tuple[str, ...], reading: Reading) -> Floats:
    parts = [numbers_of(table, name, reading, NOT_A_PART) for name in names]
    seconds = dates.clock_seconds(parts)
    if (wrong := np.isnan(seconds)).any():
        table.refuse_cell(names[0], wrong, "which with its minutes is not a time of day. Mend it.")
    return np.where(np.isnan(parts[0]), np.nan, seconds)


def _is_whole_clock(table: Table, name: str, place: int) -> bool:
    """Whether the last of several columns is a time of day, rather than an hour, a minute or a second."""
    column = table.columns[name]
    if column_kind(column) != "number":
        return column_kind(column) == "clock"
    numbers = cells.to_numbers(column, in_doubt=",")
    return place <= 4 and bool(np.nanmedian(numbers) > 24)


def _from_calendar(table: Table, names: tuple[str, ...], reading: Reading) -> Instants:
    parts = [numbers_of(table, name, reading, NOT_A_PART) for name in names]
    is_short = np.nanmax(parts[0], initial=0) < 100
    century = np.where(parts[0] < 69, 2000, 1900) if is_short else 0
    instants = dates.from_parts(names, [parts[0] + century, *parts[1:]])
    if (wrong := np.isnan(instants.fraction) & np.isfinite(sum(parts[:3]))).any():
        shown = " ".join(f"{part[wrong][0]:g}" for part in parts)
        raise InputError(f"Row {table.rows[wrong][0]} gives the date {shown}, which does not exist. Mend it.")
    return instants._replace(notices=("Took the two-digit years to lie in 1969 to 2068.",) * bool(is_short))


def _dated(instants: Instants, reading: Reading) -> Times:
    present = np.isfinite(instants.fraction)
    if not present.any():
        return Times(instants.fraction, Clock(reading.time_unit))
    rough = instants.rough[present]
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


def _clock_times(seconds: Floats, form: str, reading: Reading) -> Times:
    is_long = np.nanmax(np.abs(seconds), initial=0) > 3600 and not reading.gaps
    clock = Clock(reading.time_unit or ("h" if is_long else "s"))
    notice = f"Read the times as {form}. They count {clock.unit_name}s from 0:00."
    return Times(seconds / SECONDS_PER[str(clock.unit)], clock, (notice,), is_clock=True)


def _whole_numbers(column: Any, numbers: Floats) -> Any:
    """The cells as exact integers, or None if they are not written as such."""
    if pa.types.is_floating(column.type):
        return None
    try:
        return pc.cast(pc.if_else(np.isnan(numbers), None, column), pa.int64())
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
        if reading.time_format is None and number_formats.could_be_serials(numbers):
            notices.append("If they are a spreadsheet's dates, set the time format to spreadsheet.")
    elif reading.time_unit is None:
        notices.append(f"Took the times to be {UNIT_NAMES[unit]}s, as the column's name says.")
    return Times(numbers, Clock(unit), tuple(notices))


def _from_serials(table: Table, name: str, numbers: Floats) -> Instants:
    _refuse_past_calendar(table, name, (numbers - SERIAL_1970) * DAY)
    days = np.floor(np.nan_to_num(numbers))
    whole = (days.astype(np.int64) - SERIAL_1970) * DAY
    return Instants(whole, np.round((numbers - days) * DAY, 3), ("Read the times as spreadsheet dates.",))


def _from_epochs(table: Table, name: str, numbers: Floats, per_second: int) -> Instants:
    column = table.columns[name]
    _refuse_past_calendar(table, name, numbers / per_second)
    if (ticks := _whole_numbers(column, numbers)) is not None:
        return dates.from_ticks(ticks, per_second)
    if pa.types.is_string(column.type):
        parts = pc.extract_regex(column, r"^(?P<whole>\d{1,18})(?P<rest>\.\d+)?$")
        if (cells.flags(pc.is_valid(parts)) == np.isfinite(numbers)).all():
            instants = dates.from_ticks(pc.cast(pc.struct_field(parts, "whole"), pa.int64()), per_second)
            rest = cells.to_numbers(pc.binary_join_element_wise("0", pc.struct_field(parts, "rest"), ""))
            return instants.later_by(rest / per_second)
    seconds = np.nan_to_num(numbers) // per_second
    return Instants(seconds.astype(np.int64), (numbers - seconds * per_second) / per_second)
