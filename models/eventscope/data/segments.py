"""`Segments`: the events arranged by the pieces of observation that each start without a history."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from eventscope.data import limits
from eventscope.data.arrays import Flags, Floats, Ints, pairs
from eventscope.data.labels import Labels
from eventscope.data.support import Support
from eventscope.data.trials import Trials
from eventscope.errors import InputError, counted


class Segments:
    """A segment is one stretch of one trial. They are numbered trial after trial, and in time within each.

    Arrays with a value for each event are in that order too. With one trial it is the order of time.

    Attributes:
        order: The events' places in `EventData`.
        times: The events' times.
        owners: The events' segments.
        bounds: Segment `s` holds the events from `bounds[s]` to before `bounds[s + 1]`.
        starts, ends: Each segment's.
    """

    def __init__(self, times: Floats, support: Support, trials: Trials, labels: Mapping[str, Labels]) -> None:
        self.support, self.trials, self._labels = support, trials, labels
        self.per_trial = len(support.stretches)
        self.order: Any = np.argsort(trials.codes, kind="stable") if len(trials) > 1 else slice(None)
        self.times: Floats = times[self.order]

    def __len__(self) -> int:
        return self.per_trial * len(self.trials)

    def check_size(self) -> None:
        if len(self) > limits.MAX_SEGMENTS:
            raise InputError(
                f"{counted(len(self.trials), 'trial')} of {counted(self.per_trial, 'stretch')} are past the "
                f"limit of {limits.MAX_SEGMENTS:,} in all. Keep fewer units or days, or fit MFPCA."
            )

    def _each_trial(self, values: Floats) -> Floats:
        self.check_size()
        return values if len(self.trials) == 1 else np.tile(values, len(self.trials))

    @cached_property
    def starts(self) -> Floats:
        return self._each_trial(self.support.starts)

    @cached_property
    def ends(self) -> Floats:
        return self._each_trial(self.support.ends)

    def locate(self, times: Any, trials: Any = 0) -> Ints:
        """The segment of each time in these trials."""
        return self.support.locate(times) + trials * self.per_trial

    @cached_property
    def owners(self) -> Ints:
        if len(self) == 1:
            return np.zeros(len(self.times), dtype=np.int64)
        return self.locate(self.times, self.trials.codes[self.order])

    @cached_property
    def bounds(self) -> Ints:
        if len(self) == 1:
            return np.array([0, len(self.times)])
        return np.searchsorted(self.owners, np.arange(len(self.starts) + 1))

    def count_before(self, times: Any, segments: Any) -> Ints:
        """The events in earlier segments, and earlier in these."""
        if len(self.trials) == 1:
            return np.searchsorted(self.times, times)
        return np.searchsorted(self._pairs, pairs(segments, times))

    @cached_property
    def _pairs(self) -> Any:
        return pairs(self.owners, self.times)

    @cached_property
    def kinds(self) -> Ints:
        """The places of the events' types."""
        types = self._labels.get("type")
        return np.zeros(len(self.times), dtype=np.int64) if types is None else types.codes[self.order]

    @cached_property
    def firsts(self) -> Ints:
        """The first event of each segment that has any."""
        if len(self) == 1:
            return np.arange(min(len(self.times), 1))
        return np.flatnonzero(np.diff(self.owners, prepend=-1))

    @cached_property
    def previous(self) -> Floats:
        """The time of the event before each, or its segment's start."""
        found = np.append(0.0, self.times)[:-1]
        found[self.firsts] = self.support.starts[self.support.locate(self.times[self.firsts])]
        return found

    @cached_property
    def is_arrival(self) -> Flags:
        """Whether each event ends a gap. One on its segment's start only starts the clock."""
        found, first_times = np.ones(len(self.times), dtype=bool), self.times[self.firsts]
        found[self.firsts] = first_times > self.support.starts[self.support.locate(first_times)]
        return found

    @cached_property
    def joined_edges(self) -> Floats:
        """Where each segment starts, and the last one ends, once they are laid end to end."""
        return np.cumsum(np.append(self.starts[0], self.ends - self.starts))

    def join(self, times: Floats, segments: Ints) -> Floats:
        """Times in these segments, with the segments laid end to end. The first one does not move."""
        if len(self) == 1:
            return times
        edges = self.joined_edges
        moved = times + (edges[:-1] - self.starts)[segments]
        return moved.clip(edges[segments], edges[segments + 1])

    @cached_property
    def joined(self) -> Floats:
        return self.join(self.times, self.owners)

    def places(self, role: str) -> Ints:
        """Of each segment's label among the role's names; -1 if its events do not tell one."""
        if role in self.trials.labels:
            return self.trials.places(role, np.arange(len(self.starts)) // self.per_trial)
        labels, found = self._labels[role], np.full(len(self.starts), -1)
        if len(labels.present) == 1:
            return found + 1 + labels.codes[0]
        found[self.owners] = codes = labels.codes[self.order]
        found[self.owners[found[self.owners] != codes]] = -1
        return found
