"""History: events before the window, which may excite those in it and are not scored themselves."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from eventscope.data import selection
from eventscope.data.record import EventRecord
from eventscope.data.selection import Events
from eventscope.errors import InputError


def scored_from(events: Events, start: Any) -> Events:
    if events.edges is not None:
        raise InputError("Counts per interval cannot have a history. Give one row per event.")
    return _split(joined(events), float(events.clock.to_times(start)[0]))._after(
        "scored_from", start=str(start)
    )


def _split(whole: Events, start: float) -> Events:
    """History reaches back to the start of its stretch, since nothing is remembered across a pause."""
    if start <= whole.start:
        return whole
    events = selection.window(whole, start, None)
    first = float(whole.support.starts[whole.support.locate(events.start)])
    before = whole._take((whole.times >= first) & (whole.times < events.start))
    if not len(before):
        return replace(events, steps=whole.steps)
    earlier = replace(
        before, start=first, end=events.start, stretches=None, history=(), covariates={}, steps=()
    )
    # The window's notice counts them as left out, which they are not.
    history = whole.history if len(before) + len(events) == len(whole) else events.history
    return replace(events, earlier=earlier, history=history, steps=whole.steps)


def joined(events: Events) -> Events:
    """With the history inside the window, which makes each trial's first segment longer."""
    if (earlier := events.earlier) is None:
        return events
    labels = {
        role: replace(each, codes=np.append(earlier.labels[role].codes, each.codes))
        for role, each in events.labels.items()
    }
    rows = (
        None if events.others.rows is None else np.append(np.asarray(earlier.others.rows), events.others.rows)
    )
    stretches = events.support.stretches.copy()
    stretches[0, 0] = earlier.start
    return replace(
        events,
        times=np.append(earlier.times, events.times),
        start=earlier.start,
        stretches=stretches,
        labels=labels,
        others=replace(events.others, rows=rows),
        earlier=None,
    )


def with_history(events: Events, change: Callable[[Events], Events]) -> Events:
    """A selection applies to the history as it does to the events."""
    return change(events) if events.earlier is None else _split(change(joined(events)), events.start)


def window(events: Events, start: Any, end: Any) -> Events:
    """A later start leaves more history, and an earlier one less."""
    if events.earlier is None:
        return selection.window(events, start, end)
    whole = joined(events)
    low = events.start if start is None else float(events.clock.to_times(start)[0])
    found = _split(selection.window(whole, min(low, whole.start), end), low)
    return replace(found, steps=events.steps)._after("window", start=low, end=found.end)


def of_trial(events: EventRecord, trial: int, part: Events) -> Events:
    """The first stretch of a trial as a recording of its own, with that trial's history."""
    if (earlier := events.earlier) is None:
        return part
    own = np.ones(len(earlier), dtype=bool)
    for role in events.trials.labels:
        own &= earlier.labels[role].codes == events.trials.places(role, np.array(trial))
    earlier = earlier._take(own)
    return replace(part, earlier=replace(earlier, labels={x: earlier.labels[x] for x in part.labels}))
