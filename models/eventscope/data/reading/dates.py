"""Dates and times of day, as whole seconds and a fraction so that no digit is lost to floats."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eventscope.data import cells
from eventscope.data.arrays import Flags, Floats, Ints
from eventscope.data.reading.calendar_columns import is_day_of_year
from eventscope.data.reading.spellings import CLOCK, DATES
from eventscope.errors import InputError, Question, counted, listed, quoted

DAY = 86_400
MONTH_NAMES = (
    "jan ene", "feb fév fev", "mar mär mrz", "apr avr abr", "may mai", "jun juin",
    "jul juil", "aug aoû ago", "sep", "oct okt", "nov", "dec dez déc dic",
)  # fmt: skip
MONTHS = {name: number for number, names in enumerate(MONTH_NAMES, start=1) for name in names.split()}
ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "ut": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2},
    **{"eest": 3, "jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "est": -5, "edt": -4},
    **{"cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class Instants(NamedTuple):
    """Seconds since 1970 in UTC. `fraction` is NaN where there is no date."""

    whole: Ints
    fraction: Floats
    notices: tuple[str, ...] = ()

    @property
    def rough(self) -> Floats:
        return self.whole + self.fraction

    def later_by(self, seconds: Floats) -> "Instants":
        return self._replace(fraction=self.fraction + seconds)


def from_ticks(ticks: Any, per_second: int) -> Instants:
    """From whole numbers of a second's parts, some of which may be null."""
    whole, rest = np.divmod(pc.fill_null(ticks, 0).to_numpy(zero_copy_only=False), per_second)
    return Instants(whole, np.where(cells.flags(pc.is_null(ticks)), np.nan, rest / per_second))


def from_calendar(
    year: Any, month: Any, day: Any, hour: Any = 0, minute: Any = 0, second: Any = 0
) -> Instants:
    """A second of 60 and an hour of 24 run on into the next minute or day."""
    whole = (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    valid = whole & (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(np.int64)
    valid &= days.astype("datetime64[M]") == months
    valid &= (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute <= 60) & (second >= 0) & (second < 61)
    return Instants(days.astype(np.int64) * DAY, np.where(valid, hour * 3600 + minute * 60 + second, np.nan))


def from_parts(names: Sequence[str], parts: Sequence[Floats]) -> Instants:
    """From columns for the year and what follows it. Old catalogues leave unknown hours empty."""
    year = parts[0]
    if is_day_of_year(names[1]):
        found = from_calendar(year, 1, 1, *map(np.nan_to_num, parts[2:5]))
        return found.later_by(np.where((parts[1] >= 1) & (parts[1] < 367), parts[1] - 1, np.nan) * DAY)
    if (year % 1 > 0).any():
        # By way of the month, since a decimal year may have been rounded up on 31 December.
        year = np.where((year % 1 > 0) | (parts[1] == 12), np.round(year - (parts[1] - 0.5) / 12), year)
    return from_calendar(year, parts[1], parts[2] if len(parts) > 2 else 1, *map(np.nan_to_num, parts[3:]))


def clock_seconds(parts: Sequence[Floats]) -> Floats:
    """From columns for the hour and any of its parts. NaN where they are no time of day."""
    return from_calendar(1, 1, 1, *map(np.nan_to_num, parts)).fraction


def duration_seconds(column: Any) -> Floats:
    return pc.cast(column, pa.int64()).to_numpy(zero_copy_only=False) / PER_SECOND[column.type.unit]


def rough_seconds(column: Any) -> Floats:
    """Good enough to see an order. Where day and month could swap, the reading that jumps about less."""
    found = []
    for time_format in (None, "day-first", "month-first", "year-first"):
        try:
            found.append(parse_dates(column, time_format).rough)
        except InputError:
            continue
        if time_format is None:
            break
    fewest = min((np.isnan(each).sum() for each in found), default=0)
    found = [each for each in found if np.isnan(each).sum() == fewest]
    return min(found, key=lambda each: np.nansum(np.abs(np.diff(each))), default=np.full(len(column), np.nan))


def parse_dates(column: Any, time_format: str | None) -> Instants:
    if pa.types.is_timestamp(column.type):
        if time_format == "wall-clock" and column.type.tz:
            column = pc.local_timestamp(column)
        return from_ticks(pc.cast(column, pa.int64()), PER_SECOND[column.type.unit])
    text = cells.as_text(column)
    for zone in (None, "UTC")[: 1 if time_format == "wall-clock" else 2]:
        try:
            # Failing costs as much as parsing, so a few cells go first.
            pc.cast(text[:100], pa.timestamp("ns", zone))
            return parse_dates(
                pc.cast(pc.if_else(pc.equal(text, ""), None, text), pa.timestamp("ns", zone)), None
            )
        except pa.ArrowInvalid:
            continue
    return _parse_spelled(_folded(text), time_format)


def parse_clocks(column: Any, time_format: str | None, *, dated: bool) -> tuple[Floats, bool]:
    """Seconds since midnight, and whether the cells hold only minutes and seconds."""
    fields = _Fields(_folded(cells.as_text(column)), CLOCK)
    first, middle, last = (fields.number(name) for name in ("first", "middle", "last"))
    fraction, has_three = fields.number("fraction", 0), np.isfinite(last)
    past_a_day = not dated and np.nanmax(first, initial=0) > 24
    no_hours = not has_three.any() and bool(fields.has("fraction").any() or past_a_day)
    if no_hours:
        return first * 60 + middle + fraction, True
    # Among full times, 59:30.5 is one from before the first hour.
    short = ~has_three & fields.has("fraction")
    seconds = _hours(first, fields) * 3600 + middle * 60 + np.where(last > 60, np.nan, np.nan_to_num(last))
    seconds = np.where(short, first * 60 + middle, seconds) + fraction + fields.number("days", 0) * DAY
    if dated and time_format != "wall-clock":
        seconds -= np.nan_to_num(_offsets(fields))
    return seconds, False


class _Fields:
    """The named groups of a pattern, for every cell."""

    def __init__(self, text: Any, pattern: str) -> None:
        self._found = pc.extract_regex(text, pattern)
        self.matched = cells.flags(pc.is_valid(self._found))

    def text(self, name: str) -> Any:
        if self._found.type.get_field_index(name) < 0:
            return pa.repeat("", len(self.matched))
        return pc.fill_null(pc.struct_field(self._found, name), "")

    def has(self, name: str) -> Flags:
        return cells.flags(pc.not_equal(self.text(name), ""))

    def number(self, name: str, default: float = np.nan) -> Floats:
        text = pc.ascii_ltrim(pc.replace_substring(self.text(name), ",", "."), " ")
        numbers = pc.cast(pc.if_else(pc.equal(text, ""), None, text), pa.float64())
        return pc.fill_null(numbers, default).to_numpy(zero_copy_only=False)

    def mapped(self, name: str, meaning: Any) -> Floats:
        """`meaning` is asked once for each distinct text."""
        text = self.text(name)
        distinct = pc.unique(text)
        values = np.array([meaning(each) for each in distinct.to_pylist()], dtype=np.float64)
        return values[pc.index_in(text, distinct).to_numpy(zero_copy_only=False)]


def _folded(text: Any) -> Any:
    if cells.flags(pc.string_is_ascii(text)).all():
        return pc.ascii_lower(text)
    return pc.utf8_lower(pc.replace_substring(pc.utf8_normalize(text, "NFKC"), "−", "-"))


def _parse_spelled(text: Any, time_format: str | None) -> Instants:
    whole, fraction, offsets = np.zeros(len(text), np.int64), *np.full((2, len(text)), np.nan)
    left, notices = np.arange(len(text)), []
    for pattern in DATES:
        fields = _Fields(text, pattern)
        if not fields.matched.any():
            continue
        year, month, day = fields.number("year"), fields.mapped("month", _month), fields.number("day", 1)
        if "<first>" in pattern and time_format == "year-first":
            year, month, day = fields.number("first"), fields.number("middle"), year
        elif "<first>" in pattern:
            day, month, notice = _day_and_month(fields, text, time_format)
            notices.append(notice)
        if short := int((two := cells.flags(pc.equal(pc.binary_length(fields.text("year")), 2))).sum()):
            year = np.where(two, year + np.where(year < 69, 2000, 1900), year)
            notices.append(f"Took {counted(short, 'two-digit year')} to lie in 1969 to 2068.")
        clock = (
            _hours(fields.number("hour", 0), fields),
            fields.number("minute", 0),
            fields.number("second", 0) + fields.mapped("decimals", lambda digits: float(f"0.{digits}")),
        )
        found = from_calendar(year, month, day, *clock)
        whole[left], fraction[left], offsets[left] = found.whole, found.fraction, _offsets(fields)
        text, left = text.filter(~fields.matched), left[~fields.matched]
    if time_format == "wall-clock":
        return Instants(whole, fraction, tuple(notices))
    bare = int((np.isnan(offsets) & np.isfinite(fraction)).sum())
    if bare and np.nan_to_num(offsets).any():
        notices.append(f"Took {counted(bare, 'time')} without an offset to be UTC, while others have one.")
    return Instants(whole - np.nan_to_num(offsets).astype(np.int64), fraction, tuple(notices))


def _month(text: str) -> float:
    return float(text) if text.isdigit() else MONTHS.get(text[:4], MONTHS.get(text[:3], np.nan))


def _hours(hours: Floats, fields: _Fields) -> Floats:
    afternoon = fields.mapped("half", {"a": 0, "p": 12, "": np.nan}.get)
    return np.where(np.isnan(afternoon), hours, np.where(hours <= 12, hours % 12 + afternoon, hours))


def _offsets(fields: _Fields) -> Floats:
    """Seconds ahead of UTC; NaN where a cell does not say."""

    def seconds(offset: str) -> float:
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
        return (int(hours) * 3600 + int(minutes) * 60) * int(f"{offset[0]}1") if offset else np.nan

    given = fields.mapped("offset", seconds)
    zones = set(pc.unique(fields.text("zone").filter(np.isnan(given))).to_pylist()) - {""}
    if len(zones) > 1 and (unknown := sorted(zones - ZONE_HOURS.keys())):
        raise InputError(
            f"The time zone {listed(each.upper() for each in unknown)} is unknown. "
            "Write offsets as numbers, like 2019-07-06T14:30+02:00."
        )
    named = fields.mapped("zone", lambda zone: ZONE_HOURS.get(zone, np.nan) * 3600)
    return np.where(np.isnan(given), named, given)


def _question_year_first(fields: _Fields, text: Any) -> None:
    """In 21/05/03 and 21/05/04 the last number moves like a day, and the first stays like a year."""
    first, middle, last = (fields.number(name)[fields.matched] for name in ("first", "middle", "year"))
    is_possible = last.min() >= 1 and last.max() <= 31 and middle.max() <= 12
    if is_possible and len(np.unique(first)) < len(np.unique(last)):
        example = text[int(fields.matched.argmax())].as_py()
        orders = {"Year first": "year-first", "Day first": "day-first", "Month first": "month-first"}
        raise Question(
            f"In dates like {quoted(example)}, the year could come first.",
            "Choose the order",
            {
                x: {"time_format": form}
                for x, form in orders.items()
                if form != "month-first" or first.max() <= 12
            },
        )


def _day_and_month(fields: _Fields, text: Any, time_format: str | None) -> tuple[Floats, Floats, str]:
    first, middle = fields.number("first"), fields.number("middle")
    day_first = time_format == "day-first"
    if time_format not in ("day-first", "month-first"):
        _question_year_first(fields, text)
        shows_day, shows_month = first > 12, middle > 12
        if shows_day.any() and shows_month.any():
            one, other = (quoted(text[int(each.argmax())].as_py()) for each in (shows_day, shows_month))
            raise InputError(
                f"The dates mix day first, as in {one}, and month first, as in {other}. "
                "Write them all one way, best like 2019-07-06."
            )
        # Nobody writes the month first with dots.
        dotted = fields.mapped("mark", lambda mark: mark in (".", "")).all()
        differs = fields.matched & (first != middle)
        if not (shows_day.any() or shows_month.any() or dotted) and differs.any():
            raise Question(
                f"In dates like {quoted(text[int(differs.argmax())].as_py())}, "
                "the day or the month could come first.",
                "Choose the order",
                {"Day first": {"time_format": "day-first"}, "Month first": {"time_format": "month-first"}},
            )
        day_first = not shows_month.any()
    notice = f"Read {counted(int(fields.matched.sum()), 'date')} {'day' if day_first else 'month'} first."
    return (first, middle, notice) if day_first else (middle, first, notice)
