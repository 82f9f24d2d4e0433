"""Cutting events into windows: by the values of a column, or into equal stretches of time."""

import math
import re
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from eventscope.data import SECONDS_PER, EventData
from eventscope.data.reading.labelling import read_labels
from eventscope.data.selection import column_named, without_other_trials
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
    times, stretches = events.times[rows], None
    if events.stretches is not None and start < end:
        support = events.support.between(start, end)
        # An event on a window's edge may lie on the very end of a stretch that is otherwise outside.
        inside = support.contains(times)
        (start, end), stretches, times = support.window, support.stretches, times[inside]
        labels, rows = {role: each.take(inside) for role, each in labels.items()}, rows[inside]
    about = events.clock, labels, events.name, events.history
    return EventData(
        times,
        start,
        end,
        *about,
        stretches=stretches,
        covariates=events.covariates,
        others=events.others.take(rows),
    )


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
        if not len(events.support.between(start, end).stretches):
            continue  # it lies in a pause
        label = events.clock.describe(start)
        part = _part(events, np.arange(firsts[k], firsts[k + 1]), start, end)
        # The history leads up to the first window.
        part = replace(part, name=f"{events.name}, from {label}", earlier=None if k else events.earlier)
        windows.append(Window(label, part))
    return windows


def _by_column(events: EventData, wanted: str) -> list[Window]:
    name = column_named(events, wanted)
    if events.earlier is not None:
        raise InputError(
            "Events with a history are cut into windows by time alone. Drop it, or give a length."
        )
    if name in events.labels:
        labels, pooled = events.labels[name], events.pool(name)
        events = replace(pooled, history=events.history, covariates=events.covariates)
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
        if events.stretches is not None and not overlap:
            span = _whole_stretches(events, rows, span)
        # The label's own rows of a covariate apply throughout its window.
        own = {name: replace(labels, codes=labels.codes[rows[:1]])}
        covariates = {
            x: each.of_key(int(each.keys_of(own, 1)[0])) if each.labels.keys() == {name} else each
            for x, each in events.covariates.items()
        }
        part = _part(events, rows, *((events.start, events.end) if overlap else span))
        covariates = {x: each for x, each in covariates.items() if each.labels.keys() <= part.labels.keys()}
        part = _own_trials(replace(part, covariates=covariates), events, name)
        windows.append(Window(label, replace(part, name=f"{events.name}, {wanted} {label}")))
    return windows


def _whole_stretches(events: EventData, rows: Any, span: tuple[float, float]) -> tuple[float, float]:
    """From the first event to the last, or to the edges of their stretches if those hold no other events."""
    support = events.support
    first, last = support.locate(np.array(span))
    before = events.times[rows[0] - 1] if rows[0] else -np.inf
    after = events.times[rows[-1] + 1] if rows[-1] + 1 < len(events) else np.inf
    start, end = float(support.starts[first]), float(support.ends[last])
    return start if before < start else span[0], end if after >= end else span[1]


def _own_trials(part: EventData, whole: EventData, column: str) -> EventData:
    """Trials that belong to another value of the column were not silent under this one."""
    part = without_other_trials(part, column)
    if column in whole.others.columns or not part.trials.labels:
        return part
    labels = dict(part.labels)
    for role, each in part.trials.labels.items():
        # A trial that has all its events in this window is nested in it.
        if np.isin(whole.labels[role].codes, each.codes).sum() == len(part) < len(whole):
            labels[role] = each.only(set(each.present))
    return replace(part, labels=labels)
