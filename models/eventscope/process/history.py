"""The past on which a conditional intensity is conditioned."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, Self

import numpy as np

from eventscope.data import EventData, Flags, Floats, Ints


class History:
    """What is known just before each of some times. An event does not yet count at its own time.

    Attributes:
        events: All the events with their labels. Only the first `count` lie in each time's past.
        now: The times.
        count: The number of earlier events.
        last: The time of the last of these, or the window's start if there is none.
        waited: The time since then.

    With several stretches or trials, each time lies in a `segment`, which starts without a history.
    Then `count` is a place in `events.segments.times`, and only the `depth` events before it are the past.
    """

    def __init__(self, events: EventData, now: Any, count: Any = None, segment: Any = None) -> None:
        self.events, self.now = events, now
        self._count, self._segment = count, segment
        self._derived: dict[Hashable, Any] = {}

    @classmethod
    def after(cls, events: EventData) -> Self:
        """At the window's end, with every event in the past. Its attributes are single numbers."""
        return cls(events, events.end, len(events), len(events.segments) - 1)

    @classmethod
    def between(cls, events: EventData, starts: Floats, ends: Floats) -> Self:
        """Any waits, over which to integrate a rate that does not depend on the past."""
        history = cls(events, ends)
        history.last = starts
        return history

    @cached_property
    def segment(self) -> Any:
        return self.events.segments.locate(self.now) if self._segment is None else self._segment

    @cached_property
    def count(self) -> Any:
        return (
            self.events.segments.count_before(self.now, self.segment) if self._count is None else self._count
        )

    @cached_property
    def depth(self) -> Any:
        return self.count - self.events.segments.bounds[self.segment]

    @cached_property
    def ended_gaps(self) -> Any:
        """The `depth`, less an event that only started the clock."""
        segments = self.events.segments
        starts_clock = ~np.append(segments.is_arrival, True)[segments.bounds[self.segment]]
        return np.maximum(self.depth - starts_clock, 0)

    @cached_property
    def gap(self) -> Any:
        """The place of each time's gap among all the `Gaps`, where each earlier segment has an open one."""
        return np.append(0, np.cumsum(self.events.segments.is_arrival))[self.count] + self.segment

    @cached_property
    def last(self) -> Any:
        segments = self.events.segments
        times = np.concatenate([segments.starts[:1], segments.times])[self.count]
        if len(segments) == 1:
            return times
        return np.where(self.depth > 0, times, segments.starts[self.segment])[()]

    @cached_property
    def waited(self) -> Any:
        return self.now - self.last

    def at(self, rows: Any) -> "History":
        """At some of its times."""
        return History(self.events, self.now[rows], self.count[rows], self.segment[rows])

    def derived(self, compute: Callable[..., Any], *arguments: Hashable) -> Any:
        """`compute(history, *arguments)`, worked out once however many parameter values are tried."""
        if (key := (compute, *arguments)) not in self._derived:
            self._derived[key] = compute(self, *arguments)
        return self._derived[key]


class Gaps(History):
    """The history at the end of each gap: at every arrival, where it is `closed`, and at each segment's end.

    The gaps may begin after so many `first` events, or with a `first_segment`.
    """

    def __init__(self, events: EventData, first: int = 0, first_segment: int = 0) -> None:
        segments = events.segments
        first_segment = int(segments.owners[first - 1]) if first else first_segment
        first = max(first, segments.bounds[first_segment])
        rows, counts = (
            first + np.flatnonzero(segments.is_arrival[first:]),
            segments.bounds[first_segment + 1 :],
        )
        self.open_rows: Ints = np.searchsorted(rows, counts) + np.arange(len(counts))
        self.closed: Flags = np.ones(len(rows) + len(counts), dtype=bool)
        self.closed[self.open_rows] = False

        def merged(at_arrivals: Any, at_ends: Any) -> Any:
            found = np.empty(len(self.closed), at_arrivals.dtype)
            found[self.closed], found[self.open_rows] = at_arrivals, at_ends
            return found

        owners = merged(segments.owners[rows], np.arange(first_segment, len(segments)))
        super().__init__(
            events, merged(segments.times[rows], segments.ends[first_segment:]), merged(rows, counts), owners
        )

    @cached_property
    def exposure(self) -> float:
        return float(self.waited.sum())

    def closed_by(self, kind: int | None) -> tuple[Ints, History]:
        """Which gaps end with an event of this type, or of any, and the history at their ends."""
        return self.derived(_closed_by, kind)

    def runs(self, kind: int | None = None) -> Ints:
        """The gap at which each wait for such an event begins. A wait runs on through the open gaps."""
        return np.append(0, self.closed_by(kind)[0] + 1)


def _closed_by(gaps: Gaps, kind: int | None) -> tuple[Ints, History]:
    rows = np.flatnonzero(gaps.closed)
    if kind is not None:
        rows = rows[gaps.events.segments.kinds[gaps.count[rows]] == kind]
    return rows, gaps.at(rows)


def no_events(start: float) -> EventData:
    """The past of a process that begins at `start`."""
    return EventData(np.empty(0), start, start)
