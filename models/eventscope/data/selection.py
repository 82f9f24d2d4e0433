"""Keeping some of the events: by time, by label, or by a condition on another column."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eventscope.data.counts import edges_within
from eventscope.data.extra_columns import Condition
from eventscope.data.labels import Labels
from eventscope.data.record import EventRecord
from eventscope.errors import InputError, counted, listed, quoted

Events = TypeVar("Events", bound=EventRecord)


def window(whole: Events, start: Any, end: Any) -> Events:
    low = whole.start if start is None else _edge(whole, start)
    high = whole.end if end is None else _edge(whole, end)
    span = f"{whole.clock.describe(low)} to {whole.clock.describe(high)}"
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        raise InputError(f"The window {span} is empty or endless. Give a start before the end.")
    edges, notices = None, []
    if whole.edges is not None:
        edges = edges_within(whole.edges, low, high, whole.clock)
        asked, low, high = span, float(edges[0]), float(edges[-1])
        span = f"{whole.clock.describe(low)} to {whole.clock.describe(high)}"
        if span != asked:
            notices.append(f"Narrowed the window to whole intervals with counts, {span}.")
    inside, stretches = (whole.times >= low) & (whole.times <= high), None
    if whole.stretches is not None:
        # Pauses stay pauses, and a wider window invents no observation.
        support = whole.support.between(low, high)
        stretches = support.stretches
        inside = support.contains(whole.times) if len(stretches) else inside & False
        low, high = support.window if len(stretches) else (low, high)
    if inside.sum() < 2:
        raise InputError(
            f"The window {span} holds {counted(int(inside.sum()), 'event')}, and at least 2 are needed. "
            f"The events run from {whole.clock.describe(whole.times[0])} "
            f"to {whole.clock.describe(whole.times[-1])}."
        )
    events = replace(whole._take(inside), start=low, end=high, edges=edges, stretches=stretches)
    if dropped := len(whole) - len(events):
        notices.append(f"Left out {counted(dropped, 'event')} outside {span}.{_silenced(whole, events)}")
    is_same = (low, high) == (whole.start, whole.end)
    return (
        events.noting(*notices) if is_same else events.noting(*notices)._after("window", start=low, end=high)
    )


def select(whole: Events, wanted: Mapping[str, Any]) -> Events:
    events = whole
    for role, choice in wanted.items():
        labels = labels_of(events, role)
        names = [str(name) for name in (choice if isinstance(choice, list | tuple) else [choice])]
        if unknown := [name for name in names if name not in labels.names]:
            raise InputError(
                f"No event has {role} {quoted(unknown[0])}. Choose from {listed(labels.present)}."
            )
        kept = np.isin(labels.codes, [labels.names.index(name) for name in names])
        count = counted(int(kept.sum()), "event")
        left_out = counted(len(set(labels.present) - set(names)), f"other {role}")
        notice = f"Kept the {count} of {role} {listed(names)}, out of {len(kept):,}, and left out {left_out}."
        if kept.sum() < 2:
            raise InputError(
                f"Fewer than 2 events are left with {role} {listed(names)}. Choose another {role}."
            )
        events = events._take(kept).noting(notice)
        # Models count labels without events as silent, and those left out here were not.
        narrowed = {role: events.labels[role].only(set(names))}
        if role == "group" and (units := events.labels.get("unit")):
            narrowed["unit"] = units.only(set(units.present))
        events = replace(events, labels={**events.labels, **narrowed})._after("select", **{role: names})
    return events


def where(whole: Events, conditions: Iterable[str]) -> Events:
    groups: dict[Any, list[Condition]] = {}
    for number, each in enumerate(_condition(whole, text) for text in conditions):
        groups.setdefault(each.column if each.sign == "=" else number, []).append(each)
    events = whole
    for group in groups.values():
        name, sign, _ = group[0]
        if role := _counted_role(events, name):
            labels = events.labels[role]
            counts = pa.array(np.bincount(labels.codes, minlength=len(labels.names)))
            meets = np.logical_or.reduce([each.test(counts)[0] for each in group])
            if not meets.any():
                raise InputError(
                    f"No {role} meets {quoted(group[0])}: they have from {pc.min(counts).as_py():,} to "
                    f"{pc.max(counts).as_py():,} events. Loosen it."
                )
            events = select(events, {role: list(compress(labels.names, meets))})
        elif name in events.labels and sign == "=":
            events = select(events, {name: [each.value for each in group]})
        elif name in events.labels:
            labels = events.labels[name]
            meets, _ = group[0].test(pa.array(labels.names))
            events = select(events, {name: list(compress(labels.names, meets))})
        else:
            events = _meeting(events, group)
    return events


def column_named(whole: EventRecord, name: str) -> str:
    """A role, by its own name or its column's, or another column; in any letter case."""
    known = {each: each for each in whole.others.columns}
    known |= {each.column: role for role, each in whole.labels.items()} | {
        role: role for role in whole.labels
    }
    folded = {key.casefold(): value for key, value in known.items()}
    if (found := known.get(name, folded.get(name.casefold()))) is None:
        choices = f"Choose from {listed(known)}" if known else "These events have only times"
        raise InputError(f"There is no column {quoted(name)}. {choices}.")
    return found


def labels_of(whole: EventRecord, role: str) -> Labels:
    if role not in whole.labels:
        known = f"They have {listed(whole.labels)}." if whole.labels else "Name such a column when reading."
        raise InputError(f"These events have no {quoted(role)} labels. {known}")
    return whole.labels[role]


def _counted_role(whole: EventRecord, name: str) -> str | None:
    """In `count(unit)`, which stands for the number of events of each event's unit."""
    found = None if name in whole.others.columns else re.fullmatch(r"count\s*\((.+)\)", name, re.IGNORECASE)
    if found is None:
        return None
    labels_of(whole, role := column_named(whole, found[1].strip()))
    return role


def _condition(whole: EventRecord, text: str) -> Condition:
    first, *others = Condition.readings(str(text))
    if _counted_role(whole, first.column):
        return first
    for each in (first, *others):
        with suppress(InputError):
            return each._replace(column=column_named(whole, each.column))
    return first._replace(column=column_named(whole, first.column))


def _meeting(whole: Events, alternatives: list[Condition]) -> Events:
    column = whole.others.cells(alternatives[0].column)
    results = [each.test(column, whole.others.decimal_separators) for each in alternatives]
    kept, unknown = np.logical_or.reduce([meets for meets, _ in results]), results[0][1]
    wording = " or ".join(map(quoted, alternatives))
    if kept.sum() < 2:
        raise InputError(
            f"{counted(int(kept.sum()), 'event')} meet {wording}, and at least 2 are needed. Loosen it."
        )
    events = without_other_trials(whole._take(kept), alternatives[0].column)
    notice = f"Kept the {counted(len(events), 'event')} with {wording}, out of {len(whole):,}."
    if unknown:
        notice += f" Of those left out, {unknown:,} had no number there."
    events = replace(events, truth=None).noting(notice + _silenced(whole, events))
    return events._after("where", conditions=[str(each) for each in alternatives])


def without_other_trials(events: Events, column: str) -> Events:
    """A condition that holds for whole trials picks trials. The others were not silent under it."""
    own = [each for each in events.covariates.values() if each.column == column and len(each.labels) == 1]
    if not own:
        return events
    ((role, _),) = own[0].labels.items()
    labels = events.labels[role]
    every = {role: replace(labels, codes=np.arange(len(labels.names)))}
    values = np.column_stack([each.at(0.0, each.keys_of(every, len(labels.names))) for each in own])
    levels = np.unique(np.nan_to_num(values, nan=np.inf), axis=0, return_inverse=True)[1].ravel()
    names = set(compress(labels.names, np.isin(levels, levels[labels.codes])))
    return replace(events, labels={**events.labels, role: labels.only(names)})


def _silenced(whole: EventRecord, fewer: EventRecord) -> str:
    lost = {role: whole.n_labels(role) - fewer.n_labels(role) for role in whole.labels}
    parts = [counted(count, role) for role, count in lost.items() if count]
    return f" That leaves {' and '.join(parts)} without events." if parts else ""


def _edge(whole: EventRecord, value: Any) -> float:
    edge = float(whole.clock.to_times(value)[0])
    # Dates are shown to the microsecond, so a window typed back in must not lose its end events.
    for time in (whole.times[0], whole.times[-1]):
        if whole.clock.describe(time) == whole.clock.describe(edge) and whole.clock.origin is not None:
            return float(time)
    return edge
