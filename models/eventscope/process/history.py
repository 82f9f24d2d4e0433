"""The past on which a conditional intensity is conditioned."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, Self

import numpy as np

from eventscope.data import EventData, Floats, Ints


class History:
    """What is known just before each of some times. An event does not yet count at its own time.

    Attributes:
        events: All the events with their labels. Only the first `count` lie in each time's past.
        now: The times.
        count: The number of earlier events.
        last: The time of the last of these, or the window's start if there is none.
        waited: The time since then.
    """

    def __init__(self, events: EventData, now: Any, count: Any = None) -> None:
        self.events, self.now = events, now
        self._count = count
        self._derived: dict[Hashable, Any] = {}

    @classmethod
    def after(cls, events: EventData) -> Self:
        """At the window's end, with every event in the past. Its attributes are single numbers."""
        return cls(events, events.end, len(events))

    @cached_property
    def count(self) -> Any:
        return np.searchsorted(self.events.times, self.now) if self._count is None else self._count

    @cached_property
    def last(self) -> Any:
        return np.append(self.events.start, self.events.times)[self.count]

    @cached_property
    def waited(self) -> Any:
        return self.now - self.last

    def derived(self, compute: Callable[..., Any], *arguments: Hashable) -> Any:
        """`compute(history, *arguments)`, worked out once however many parameter values are tried."""
        if (key := (compute, *arguments)) not in self._derived:
            self._derived[key] = compute(self, *arguments)
        return self._derived[key]


class Gaps(History):
    """The history at the end of each gap: at every arrival from event `first` on, and at the window's end."""

    def __init__(self, events: EventData, first: int = 0) -> None:
        first = max(first, len(events) - len(events.arrivals))
        ends: Floats = np.append(events.times[first:], events.end)
        super().__init__(events, ends, np.arange(first, len(events) + 1))

    @cached_property
    def exposure(self) -> float:
        return float(self.waited.sum())

    def closed_by(self, kind: int | None) -> tuple[Ints, History]:
        """Which gaps end with an event of this type, or of any, and the history at their ends."""
        return self.derived(_closed_by, kind)


def _closed_by(gaps: Gaps, kind: int | None) -> tuple[Ints, History]:
    rows = np.arange(len(gaps.now) - 1)
    if kind is not None:
        rows = rows[gaps.events.labels["type"].codes[gaps.count[:-1]] == kind]
    return rows, History(gaps.events, gaps.now[rows], gaps.count[rows])


def no_events(start: float) -> EventData:
    """The past of a process that begins at `start`."""
    return EventData(np.empty(0), start, start)
