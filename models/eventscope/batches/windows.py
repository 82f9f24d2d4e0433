"""Cutting events into windows: by the values of a column, or into equal stretches of time."""

import math
import re
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from eventscope.data import SECONDS_PER, EventData
from eventscope.data.reading.labelling import read_labels
from eventscope.data.selection import column_named
from eventscope.errors import InputError, quoted

MAX_WINDOWS = 10_000


class Window(NamedTuple):
    label: str
    events: EventData


def cut(events: EventData, by: str | None, every: Any) -> list[Window]:
    if (by is None) == (every is None):
        raise InputError(
            "A batch needs one way to cut the events into windows.",
            remedy="Give a column or a length",
            flags="--by COLUMN or --every LENGTH",
            call="batch(..., by=COLUMN) or batch(..., every=LENGTH)",
        )
    events.require_times("A batch")
    return _by_time(events, _length(events, every)) if by is None else _by_column(events, by)


def _part(events: EventData, rows: Any, start: float, end: float) -> EventData:
    labels = {role: each.take(rows) for role, each in events.labels.items()}
    return EventData(events.times[rows], start, end, events.clock, labels, events.name, events.history)


def _check_count(count: float, remedy: str) -> None:
    if count > MAX_WINDOWS:
        raise InputError(f"That makes {count:,.0f} windows, past the limit of {MAX_WINDOWS:,}. {remedy}")


def _length(events: EventData, every: Any) -> float:
    found = re.fullmatch(rf"\s*([\d.eE+-]+)\s*({'|'.join(SECONDS_PER)})?\s*", str(every))
    try:
        length = float(found[1]) if found else math.nan
    except ValueError:
        length = math.nan
    if not (found and 0 < length < math.inf):
        raise InputError(
            f"A window cannot last {quoted(every)}. Give a number above 0, or one with a unit like 2h."
        )
    if found[2] and events.time_unit is None:
        raise InputError(
            f"{quoted(every)} has a unit, and the times have none. Name theirs, or give a number."
        )
    return length * SECONDS_PER[found[2]] / SECONDS_PER[str(events.time_unit)] if found[2] else length


def _by_time(events: EventData, length: float) -> list[Window]:
    """Edges are multiples of the length, so that days start at midnight. An event on one opens a window."""
    _check_count(events.support.span / length, "Choose a longer length.")
    inner = np.arange(math.floor(events.start / length), math.ceil(events.end / length) + 1) * length
    slack = 1e-9 * length
    inner = inner[(inner > events.start + slack) & (inner < events.end - slack)]
    edges = [events.start, *inner.tolist(), events.end]
    firsts = [*np.searchsorted(events.times, edges[:-1]).tolist(), len(events)]
    windows = []
    for k, (start, end) in enumerate(pairwise(edges)):
        label = events.clock.describe(start)
        part = _part(events, np.arange(firsts[k], firsts[k + 1]), start, end)
        windows.append(Window(label, replace(part, name=f"{events.name}, from {label}")))
    return windows


def _by_column(events: EventData, wanted: str) -> list[Window]:
    name = column_named(events, wanted)
    if name in events.labels:
        labels, events = events.labels[name], replace(events.pool(name), history=events.history)
    else:
        labels = read_labels(events.others.cells(name), name, "unit", None)
    _check_count(len(labels.present), "Choose a column with fewer values.")
    order = np.argsort(labels.codes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(labels.codes[order])) + 1)
    spans = [(float(events.times[rows[0]]), float(events.times[rows[-1]])) for rows in groups]
    # Trials that each start at 0 share the window. Sessions that follow one another cannot.
    overlap = sum(high - low for low, high in spans) > 1.05 * (events.times[-1] - events.times[0])
    windows = []
    for label, rows, span in zip(labels.present, groups, spans, strict=True):
        part = _part(events, rows, *((events.start, events.end) if overlap else span))
        windows.append(Window(label, replace(part, name=f"{events.name}, {wanted} {label}")))
    return windows
