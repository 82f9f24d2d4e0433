"""The columns, or sets of columns, that could hold the times, and the evidence for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eventscope.data import cells
from eventscope.data.arrays import Flags, Floats
from eventscope.data.reading import calendar_columns as calendars
from eventscope.data.reading import dates, list_cells, number_formats, packed
from eventscope.data.reading.column_names import (
    GAP_WORDS,
    TIME_WORDS,
    Meaning,
    has_word,
    meaning_of,
    time_rank,
    unit_in,
    words_of,
)
from eventscope.data.reading.options import Reading
from eventscope.data.reading.ordering import Order, is_monotone, order_of
from eventscope.data.reading.table import Table
from eventscope.data.reading.times import column_kind

MAX_COLUMNS = 100
DATED = ("date", "timestamp")


@dataclass(frozen=True, eq=False)
class Candidate:
    """`values` are rough times for a sample of the rows: seconds, unless the form is 'number' or 'list'."""

    columns: tuple[str, ...]
    meaning: Meaning
    form: str  # timestamp, date, clock, number, list or unreadable
    values: Floats
    filled: float
    order: Order
    first_cells: tuple[str, ...]

    @property
    def name(self) -> str:
        return "+".join(self.columns)

    @property
    def known(self) -> Floats:
        return self.values[np.isfinite(self.values)]

    @property
    def is_constant(self) -> bool:
        return self.form != "unreadable" and len(np.unique(self.known)) < 2

    @property
    def is_coarse(self) -> bool:
        return 2 * len(np.unique(self.known)) <= len(self.known)

    @property
    def is_counter(self) -> bool:
        is_plain = self.form == "number" and self.meaning < Meaning.SOME_TIME and self.name.lower() != "day"
        return is_plain and counts_rows(self.known)

    @property
    def is_sound(self) -> bool:
        """Full, in order and fine-grained, as times usually are."""
        is_flawed = self.is_constant or self.is_coarse or self.is_counter
        return self.filled >= 0.9 and self.order != Order.NONE and not is_flawed


def counts_rows(numbers: Floats) -> bool:
    return len(numbers) > 2 and bool(np.mean(np.abs(np.diff(numbers)) == 1) > 0.9)


def find_candidates(
    table: Table, names: Sequence[str], labels: Sequence[str], reading: Reading, *, join: bool
) -> list[Candidate]:
    """Among the columns `names`. `join` lets a date and a time of day be one candidate."""
    sample = table.sample()
    names = sorted(sorted(names, key=meaning_of, reverse=True)[:MAX_COLUMNS], key=list(table.columns).index)
    survey = _Survey(sample, names, labels, reading)
    joined = list(survey.joined(with_clocks=join))
    used = {name for each in joined for name in each.columns}
    return [*joined, *(each for name in names if name not in used and (each := survey.single(name)))]


class _Survey:
    def __init__(self, sample: Table, names: list[str], labels: Sequence[str], reading: Reading) -> None:
        self._sample, self._reading = sample, reading
        self._kinds = {name: column_kind(sample.columns[name]) for name in names}
        self._values = {
            name: _rough(sample.columns[name], kind, reading.decimal)
            for name, kind in self._kinds.items()
            if kind
        }
        self._numeric = {name: self._values[name] for name, kind in self._kinds.items() if kind == "number"}
        self._same_label = np.ones(max(len(sample) - 1, 0), dtype=bool)
        for name in labels:
            text = cells.as_text(sample.columns[name])
            self._same_label &= cells.flags(pc.equal(text[1:], text[:-1]))

    def single(self, name: str) -> Candidate | None:
        column, form = self._sample.columns[name], self._kinds[name]
        meaning = meaning_of(name, dated=form in DATED)
        if self._reading.gaps and has_word(name, GAP_WORDS):
            meaning = Meaning.TIME
        if list_cells.holds_lists(column):
            return self._lists(name, meaning)
        # 08.14.09 looks like a date, and is none.
        if form is None or 2 * np.isfinite(self._values[name]).sum() < (~cells.is_missing(column)).sum():
            has_digits = cells.matches(cells.as_text(column), r"\d").any()
            if meaning < Meaning.SOME_TIME or not (has_digits or time_rank(name) == 3):
                return None
            return self._candidate((name,), meaning, "unreadable", np.full(len(column), np.nan))
        values = self._values[name]
        if form == "number" and calendars.is_lone_part(name, values) and not is_monotone(values):
            meaning = Meaning.OTHER
        if form == "number" and meaning != Meaning.OTHER and not self._reading.gaps:
            known = values[np.isfinite(values)]
            is_unix = len(known) and (
                number_formats.epoch_format(name, known)
                or np.mean(np.isfinite(number_formats.epoch_units(known))) > 0.9
            )
            is_index = has_word(name, number_formats.INDEX_WORDS)
            if is_unix and not is_index and (meaning > Meaning.UNKNOWN or not counts_rows(known)):
                form, values = "timestamp", values / np.nan_to_num(number_formats.epoch_units(values), nan=1)
        return self._candidate((name,), meaning, form, values)

    def joined(self, *, with_clocks: bool) -> Iterator[Candidate]:
        days: dict[tuple[str, ...], Floats] = {
            (x,): self._values[x] for x, kind in self._kinds.items() if kind == "date"
        }
        for parts in calendars.find_calendars(self._numeric, list(self._sample.columns)):
            seconds = dates.from_parts(parts, [self._numeric[name] for name in parts]).rough
            if len(parts) == 3 and not calendars.is_day_of_year(parts[1]):
                days[parts] = seconds
            else:
                form = "date" if len(parts) == 2 else "timestamp"
                yield self._candidate(parts, _joint_meaning(parts), form, seconds)
        parts = calendars.named_parts(self._numeric, calendars.HOUR, (), ())
        if len(parts) > 1 and not days and not calendars.find_calendars(self._numeric, []):
            seconds = dates.clock_seconds([self._numeric[name] for name in parts])
            yield self._candidate(parts, Meaning.EVENT_TIME, "clock", seconds)
        paired = set()
        for clock, seconds in self._clocks(list(days)) if with_clocks and days else ():
            for day in _days_for(clock[0], list(days)):
                paired.add(day)
                columns = (*day, *clock)
                yield self._candidate(columns, _joint_meaning(columns), "timestamp", days[day] + seconds)
        for day in days.keys() - paired:
            if len(day) > 1:
                yield self._candidate(day, _joint_meaning(day), "date", days[day])

    def _clocks(self, days: list[tuple[str, ...]]) -> Iterator[tuple[tuple[str, ...], Floats]]:
        """The times of day, with colons, packed, or as columns for the hour and its parts."""
        order, found = list(self._sample.columns), False
        beside = {order[place] for day in days if (place := order.index(day[-1]) + 1) < len(order)}
        for name, kind in self._kinds.items():
            meaning, column = meaning_of(name), self._sample.columns[name]
            if meaning == Meaning.OTHER or any(name in day for day in days):
                continue
            values = self._values.get(name, np.empty(0))
            if kind == "number" and unit_in(name) in (None, "h"):
                # Leading zeros are evidence only where a clock is expected, since ids have them too.
                is_expected = meaning > Meaning.UNKNOWN or "hhmm" in name.lower() or name in beside
                if counts_rows(values) or not packed.looks_packed(values, column if is_expected else None):
                    continue
                values = packed.to_seconds(values, packed.width_of(values, column))
            elif kind != "clock":
                continue
            # A mostly empty clock would cost the other rows their dates.
            if 2 * np.isfinite(values).sum() >= len(values):
                found = True
                yield (name,), values
        parts = calendars.named_parts(self._numeric, calendars.HOUR, (), ())
        is_amount = len(parts) == 1 and parts[0].lower().endswith("s")
        if parts and not (found or is_amount) and calendars.fits(self._numeric[parts[0]], calendars.HOUR):
            yield parts, dates.clock_seconds([self._numeric[name] for name in parts])

    def _lists(self, name: str, meaning: Meaning) -> Candidate | None:
        flat, rows = list_cells.split(self._sample.columns[name][:200])
        sizes = np.bincount(rows)
        # Lists that are all as long, such as coordinates, are one measurement each.
        if meaning < Meaning.SOME_TIME and len(set(sizes[sizes > 0])) < 2:
            return None
        flat, rows = flat[:20_000], rows[:20_000]
        values = _rough(flat, column_kind(flat), None)
        order = order_of(values, rows[1:] == rows[:-1])
        return Candidate((name,), meaning, "list", values, 1.0, order, self._first_cells((name,))[:1])

    def _candidate(self, columns: tuple[str, ...], meaning: Meaning, form: str, values: Floats) -> Candidate:
        is_filled: Flags = ~cells.is_missing(self._sample.columns[columns[0]])
        order = order_of(values, self._same_label)
        return Candidate(columns, meaning, form, values, is_filled.mean(), order, self._first_cells(columns))

    def _first_cells(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        rows = np.flatnonzero(~cells.is_missing(self._sample.columns[columns[0]]))[:3]
        texts = (cells.as_text(self._sample.columns[name].take(rows)).to_pylist() for name in columns)
        return tuple(map(" ".join, zip(*texts, strict=True)))


def _rough(column: Any, kind: str | None, decimal: str | None) -> Floats:
    """Without asking anything, and with NaN for what cannot be read."""
    if kind in DATED:
        return dates.rough_seconds(column)
    if kind != "clock":
        return cells.to_numbers(column, decimal, in_doubt=",")
    if pa.types.is_duration(column.type):
        return dates.duration_seconds(column)
    return dates.parse_clocks(column, None, dated=False)[0]


def _joint_meaning(columns: tuple[str, ...]) -> Meaning:
    meanings = [meaning_of(name, dated=True) for name in columns]
    if Meaning.BOOKKEEPING in meanings:
        return Meaning.BOOKKEEPING
    if calendars.stem_of(columns[0], calendars.YEAR) is None:
        return max(meanings)
    return max(Meaning.EVENT_TIME, *meanings)


def _days_for(clock: str, days: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Those named like the clock, as 'start date' is like 'start time', else those plainly named."""

    def stem(name: str) -> set[str]:
        return set(words_of(name)) - TIME_WORDS

    alike = [day for day in days if stem(day[0]) == stem(clock)]
    return alike or [day for day in days if time_rank(day[0]) > 1] or days
