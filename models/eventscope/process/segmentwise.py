"""A process over several stretches and trials, each of which it starts afresh."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats, Ints
from eventscope.data.extra_columns import ExtraColumns
from eventscope.data.marks import only_columns, with_marks
from eventscope.process.arrivals import Future
from eventscope.process.contract import Process
from eventscope.process.history import Gaps, History


def over_segments(process: Process, events: EventData) -> Process:
    return process if process.spans_segments or len(events.segments) == 1 else BySegment(process)


@dataclass
class BySegment(Process):
    """Shows a process one segment at a time, so that its formulas need not know of trials or pauses."""

    process: Process
    spans_segments = True

    def __post_init__(self) -> None:
        self.types, self.conditioned_gaps = self.process.types, self.process.conditioned_gaps

    def of_type(self, kind: int | None) -> "BySegment":
        return BySegment(self.process.of_type(kind))

    def intensity(self, history: History) -> Floats:
        return _gathered(self.process.intensity, history)

    def compensator_increments(self, history: History) -> Floats:
        return _gathered(self.process.compensator_increments, history)

    def log_densities(self, gaps: Gaps) -> Floats:
        return _gathered(self.process.log_densities, gaps)


def _gathered(evaluate: Callable[[Any], Floats], history: History) -> Floats:
    found = np.empty(len(history.now))
    for rows, part in history.derived(_parts):
        found[rows] = evaluate(part)
    return found


def _parts(history: History) -> list[tuple[Ints, History]]:
    found: list[tuple[Ints, History]] = []
    for rows in _groups(history.segment):
        events, depth = history.events._segment(int(history.segment[rows[0]])), history.depth[rows]
        is_gaps = isinstance(history, Gaps)
        found.append(
            (rows, Gaps(events, int(depth[0])) if is_gaps else History(events, history.now[rows], depth))
        )
    return found


def _groups(keys: Ints) -> list[Ints]:
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


class Replicate(NamedTuple):
    """Simulated events in the order of their `segments`. One that passes its limit is not `complete`."""

    times: Floats
    segments: Ints
    kinds: Ints | None = None
    complete: bool = True
    marks: Floats | None = None

    def joined(self, layout: EventData) -> Future:
        """With the segments laid end to end, from 0."""
        times = layout.segments.join(self.times, self.segments) - layout.start
        return Future(times, self.complete, self.kinds, self.marks)


def events_of(joined: Future, layout: EventData, mark_name: str) -> EventData:
    """A replicate that was laid end to end, back in the stretches and trials of `layout`."""
    segments, times = layout.segments, joined.times + layout.start
    owners = (np.searchsorted(segments.joined_edges, times) - 1).clip(0, len(segments) - 1)
    starts = segments.starts[owners]
    times = (times + (starts - segments.joined_edges[owners])).clip(starts, segments.ends[owners])
    if (edges := layout.edges) is not None:
        times = ((edges[:-1] + edges[1:]) / 2)[np.searchsorted(edges[1:-1], times)]
    codes = {role: layout.trials.places(role, owners // segments.per_trial) for role in layout.trials.labels}
    if joined.kinds is not None and "type" in layout.labels:
        codes["type"] = joined.kinds
    order = np.argsort(times, kind="stable")
    labels = {role: replace(layout.labels[role], codes=each[order]) for role, each in codes.items()}
    blank = only_columns(layout, mark_name)
    fresh: dict[str, Any] = {
        "history": (),
        "steps": (),
        "truth": None,
        "series": None,
        "others": ExtraColumns(),
    }
    events = replace(blank, times=times[order], labels=labels, name="simulation", **fresh)
    return events if joined.marks is None else with_marks(events, mark_name, joined.marks[order])


def replicate(
    process: Process, layout: EventData, limit: int, rng: Generator, trial: int | None = None
) -> Replicate:
    """Fresh events in the stretches and trials of `layout`, or in one trial, under its covariates."""
    segments, count = layout.segments, 0
    found: dict[int, Future] = {}
    for blank, members in _blanks(layout, trial):
        length = float(segments.ends[members[0]]) - blank.start
        for segment, future in zip(
            members, process.futures(blank, length, len(members), limit, rng), strict=False
        ):
            found[segment] = future._replace(
                times=np.minimum(blank.start + future.times, segments.ends[segment])
            )
            if (count := count + len(future.times)) > limit or not future.complete:
                return _in_order(found)._replace(complete=False)
    return _in_order(found)


def _in_order(found: dict[int, Future]) -> Replicate:
    parts = [found[segment] for segment in sorted(found)]
    kinds: Any = [each.kinds for each in parts]
    marks: Any = [each.marks for each in parts]
    return Replicate(
        np.concatenate([each.times for each in parts]),
        np.repeat(sorted(found), [len(each.times) for each in parts]),
        None if kinds[0] is None else np.concatenate(kinds),
        marks=None if marks[0] is None else np.concatenate(marks),
    )


def _blanks(layout: EventData, trial: int | None) -> Iterator[tuple[EventData, Ints]]:
    """The empty past of each set of segments that are alike. Kept, since many runs ask for the same."""
    segments, known = layout.segments, layout.__dict__.setdefault("_blanks", {})
    if trial is not None:
        groups = list(trial * segments.per_trial + np.arange(segments.per_trial)[:, None])
    elif (groups := known.get(None)) is None:
        keys = np.column_stack(
            [np.arange(len(segments)) % segments.per_trial, *layout._covariate_keys.values()]
        )
        if layout.earlier is not None:
            keys = np.arange(len(segments))[:, None]
        groups = known[None] = _groups(np.unique(keys, axis=0, return_inverse=True)[1].ravel())
    for members in groups:
        if (first := int(members[0])) not in known:
            known[first] = layout._segment(first, blank=True)
        yield known[first], members
