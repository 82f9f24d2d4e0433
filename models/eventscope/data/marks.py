"""Marks: a number that belongs to each event, such as an earthquake's magnitude."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eventscope.data import cells, rounding
from eventscope.data.arrays import Floats
from eventscope.data.extra_columns import ExtraColumns
from eventscope.data.reading.column_names import words_of
from eventscope.data.record import EventRecord
from eventscope.data.selection import Events
from eventscope.errors import InputError, listed, quoted

AUTO = "auto"
MAGNITUDE_WORDS = {"mag", "magnitude", "mw", "ml", "md", "mb", "mj", "mjma", "m", "magnitud", "magnitudo"}
# Beside one of those, these make it something else, as in magError and magType.
OTHER_WORDS = {"error", "err", "type", "nst", "source", "uncertainty", "sd", "author", "depth", "id"}
MAGNITUDE_RANGE = (-4.0, 10.0)
# The 1% point of an exponential fit's KS distance times √n, and a distance too small to matter.
LILLIEFORS, CLOSE, MAX_CUTS = 1.31, 0.02, 25
# The commonest magnitude underestimates the completeness by about this much (Woessner and Wiemer, 2005).
CURVATURE_CORRECTION = 0.2
MIN_ABOVE = 30
# A stretch is incomplete under this part of the usual share of small events, given this much evidence.
INCOMPLETE_SHARE, MIN_Z = 0.6, 4.0


def mark_column(events: EventRecord, name: str) -> str:
    """In any letter case. "auto" stands for the column of magnitudes."""
    columns = {each.casefold(): each for each in events.others.columns}
    found = name if name in events.others.columns else columns.get(name.casefold())
    if found := found or (magnitude_column(events) if name == AUTO else None):
        return found
    what = "No column looks like a magnitude" if name == AUTO else f"There is no column {quoted(name)}"
    choices = f"Set mark to one of {listed(columns.values())}" if columns else "Add one to the file"
    raise InputError(f"{what}, so the events have no marks. {choices}.")


def marks_of(events: EventRecord, name: str) -> Floats:
    others = events.others
    if not len(events):
        return np.empty(0)
    column = others.cells(name := mark_column(events, name))
    numbers = cells.to_numbers(column, *others.decimal_separators)
    if (wrong := np.isnan(numbers)).any():
        first = int(wrong.argmax())
        cell, row = cells.as_text(column[first : first + 1])[0].as_py(), others.row_number(first)
        what = "is empty" if cells.is_missing(column[first : first + 1])[0] else f"holds {quoted(cell)}"
        raise InputError(
            f"Row {row} of column {quoted(name)} {what}, and every event needs a number as its mark.",
            remedy=f"Mend the {wrong.sum():,} such rows, or leave them out"
            if wrong.sum() > 1
            else "Mend it, or leave it out",
            flags=f"--where {quoted(name + '>=' + f'{np.nanmin(numbers, initial=0):g}')}",
            call=f"events.where({quoted(name + ' >= ' + f'{np.nanmin(numbers, initial=0):g}')})",
        )
    return numbers


def with_marks(events: Events, name: str, marks: Floats) -> Events:
    """In place of any other columns."""
    return replace(events, others=ExtraColumns.of_numbers({name: marks}))


def only_columns(events: Events, *names: str) -> Events:
    """Without the other columns, or the rows of other events, which would travel with every copy."""
    parts = [events] if events.earlier is None else [events.earlier, events]
    kept = [mark_column(events, name) for name in names if name]
    others = ExtraColumns.of_numbers({x: np.concatenate([marks_of(each, x) for each in parts]) for x in kept})
    if events.earlier is None:
        return replace(events, others=others)
    count = len(events.earlier)
    earlier = replace(events.earlier, others=others.take(slice(count)))
    return replace(events, others=others.take(slice(count, None)), earlier=earlier)


def with_magnitudes_and(events: Events, mark: str) -> Events:
    """Only the columns that a model or an answer reads. Magnitudes with a gap in them serve neither."""
    with suppress(InputError):
        return only_columns(events, mark, magnitude_column(events) or "")
    return only_columns(events, mark)


def numeric_columns(events: EventRecord) -> list[str]:
    """Those that could be marks, judged by their first cells."""
    return [name for name in events.others.columns if np.isfinite(_first_numbers(events, name)).mean() > 0.9]


def _first_numbers(events: EventRecord, name: str) -> Floats:
    with suppress(InputError):
        return cells.to_numbers(
            events.others.take(slice(1000)).cells(name), *events.others.decimal_separators
        )
    return np.array([np.nan])


def magnitude_column(events: EventRecord) -> str | None:
    """The first with a magnitude's name and range."""
    for name in events.others.columns:
        if (words := set(words_of(name))) & MAGNITUDE_WORDS and not words & OTHER_WORDS and len(events):
            numbers = _first_numbers(events, name)
            known = numbers[np.isfinite(numbers)]
            is_inside = ((known >= MAGNITUDE_RANGE[0]) & (known <= MAGNITUDE_RANGE[1])).all()
            if len(known) > 0.9 * len(numbers) and is_inside and len(np.unique(known)) > 2:
                return name
    return None


class GutenbergRichter(NamedTuple):
    """From `completeness` on, the count above a magnitude m falls as 10^(−b·m). They come in `step`s."""

    b: float
    error: float
    completeness: float
    n_events: int
    step: float


def gutenberg_richter(marks: Floats) -> GutenbergRichter:
    """The completeness starts at the maximum curvature, and rises until the law fits."""
    ordered = np.sort(marks)
    if len(ordered) < 10 or ordered[0] == ordered[-1]:
        raise InputError("A b-value takes at least 10 events of different magnitudes. Widen the window.")
    step = round(rounding.resolution(np.unique(ordered.round(9))) or 0.0, 9)
    width = max(step, 0.1)
    counts = np.bincount(((ordered - ordered[0]) / width + 1e-6).astype(np.int64))
    # A catalogue that was cut at its completeness has no bend, and its first bin is as full as any.
    is_cut = counts[0] >= counts.max() - 2 * math.sqrt(counts.max())
    lowest = ordered[0] + (0.0 if is_cut else counts.argmax() * width + CURVATURE_CORRECTION)
    highest = ordered[-min(MIN_ABOVE, len(ordered))]
    cuts = np.arange(min(lowest, highest), highest + 1e-6, width)[:MAX_CUTS]
    laws = [_law_of(ordered[np.searchsorted(ordered, cut - 1e-9) :], step) for cut in cuts]
    return next((law for law, fits in laws if fits), laws[0][0])


def _law_of(above: Floats, step: float) -> tuple[GutenbergRichter, bool]:
    """By maximum likelihood with the rounding allowed for, and whether it fits."""
    excess = max(float(above.mean() - above[0]), 1e-9)
    slope = math.log1p(step / excess) / step if step else 1 / excess
    shares = np.searchsorted(above, above - 1e-9) / len(above)
    distance = np.abs(shares + np.expm1(-slope * (above - above[0]))).max()
    b, root = slope / math.log(10), math.sqrt(len(above))
    return GutenbergRichter(b, b / root, float(above[0]), len(above), step), distance < max(
        LILLIEFORS / root, CLOSE
    )


class Shortage(NamedTuple):
    """From the event at `start` until `end`, only `small` of the `total` events are `below` a magnitude."""

    start: float
    end: float
    below: float
    small: int
    total: int
    usual: float

    def describe(self, events: EventRecord) -> str:
        start, end = (
            events.clock.describe(time).partition(".")[0] if events.origin is not None else f"{time:.6g}"
            for time in self[:2]
        )
        return (
            f"Small events seem to be missed from {start} to {end}, as happens after a large one: "
            f"{self.small:,} of {self.total:,} are "
            f"under magnitude {self.below:g}, against {self.usual:.0%} later. That biases the kernel and the "
            "effect of magnitude."
        )


def missed_small_events(events: EventRecord, name: str) -> Shortage | None:
    """The clearest such stretch after one of the largest events, or after an absent main shock."""
    marks = marks_of(events, name)
    if len(events.trials) > 1:
        return None
    starts = [0, *(np.argsort(-marks, kind="stable")[:3] + 1).tolist()]
    last = first = max(starts, key=lambda each: _opening_shortage(marks[each:])[0])
    # The record recovers gradually, so the stretch runs on until what follows shows no shortage.
    while (found := _opening_shortage(marks[last:]))[0] > MIN_Z:
        last, below = last + found[1], found[2]
    if last == first:
        return None
    start, end, is_small = float(events.times[max(first - 1, 0)]), float(events.times[last]), marks < below
    return Shortage(start, end, below, int(is_small[first:last].sum()), last - first, is_small[last:].mean())


def _opening_shortage(marks: Floats) -> tuple[float, int, float]:
    """How many standard errors short of small events the first so many are, and the size that is small."""
    if len(marks) < 2 * MIN_ABOVE:
        return 0.0, 0, 0.0
    below = float(np.quantile(marks, 0.5, method="higher"))
    share, small = np.mean(marks < below), np.cumsum(marks < below)[: len(marks) // 2]
    count = int(np.argmax(INCOMPLETE_SHARE * share * np.arange(1, len(small) + 1) - small)) + 1
    spread = math.sqrt(count * share * (1 - share) * (1 - count / len(marks)))
    return (share * count - small[count - 1]) / spread if spread else 0.0, count, below
