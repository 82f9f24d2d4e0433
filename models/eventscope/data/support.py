"""`Support`: the time in which events were observed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from eventscope.data.arrays import Flags, Floats, Ints, ranges


@dataclass(frozen=True, eq=False)
class Support:
    """`stretches` are the unbroken pieces of observation, in order, as rows of a start and an end.

    Each includes both of its ends. Where two touch, the moment that they share belongs to the later one.
    """

    stretches: Floats

    @classmethod
    def covering(cls, spans: Floats) -> "Support":
        """The time inside any of these rows, which may overlap."""
        spans = spans[np.argsort(spans[:, 0])]
        reach = np.maximum.accumulate(spans[:, 1])
        opens = np.append(True, spans[1:, 0] > reach[:-1])[: len(spans)]
        return cls(np.column_stack([spans[opens, 0], reach[np.roll(opens, -1)]]))

    @cached_property
    def starts(self) -> Floats:
        return self.stretches[:, 0].copy()

    @cached_property
    def ends(self) -> Floats:
        return self.stretches[:, 1].copy()

    @cached_property
    def length(self) -> float:
        """The time under observation, in one trial."""
        return float((self.ends - self.starts).sum())

    @property
    def window(self) -> tuple[float, float]:
        return float(self.starts[0]), float(self.ends[-1])

    @property
    def span(self) -> float:
        """From the first moment of observation to the last."""
        return self.window[1] - self.window[0]

    @property
    def pauses(self) -> Floats:
        """The unobserved pieces of the window, as rows of a start and an end."""
        between = np.column_stack([self.ends[:-1], self.starts[1:]])
        return between[between[:, 0] < between[:, 1]]

    def locate(self, times: Any) -> Ints:
        """The stretch that last started by each time."""
        return np.maximum(np.searchsorted(self.starts, times, "right") - 1, 0)

    def contains(self, times: Floats) -> Flags:
        return (times >= self.starts[0]) & (
            times <= self.ends[self.locate(times) if self.ends[1:].size else 0]
        )

    def observed_by(self, times: Any) -> Floats:
        """How much time has been observed up to each of these."""
        lengths, places = self.ends - self.starts, self.locate(times)
        return (np.cumsum(lengths) - lengths)[places] + np.clip(
            times - self.starts[places], 0, lengths[places]
        )

    def grid(self, count: int) -> Floats:
        """Those of `count` evenly spaced times over the window that were observed."""
        times = np.linspace(*self.window, count)
        return times[self.contains(times)]

    def within(self, other: "Support") -> "Support":
        """The time that both hold, which may be none."""
        theirs, ours = ranges(
            np.searchsorted(other.ends, self.starts, "right"), np.searchsorted(other.starts, self.ends)
        )
        starts = np.maximum(self.starts[ours], other.starts[theirs])
        return Support(np.column_stack([starts, np.minimum(self.ends[ours], other.ends[theirs])]))

    def between(self, start: float, end: float) -> "Support":
        return self.within(Support(np.array([[start, end]])))

    def without(self, other: "Support") -> "Support":
        return self.within(
            Support(np.concatenate([[-np.inf], other.stretches.ravel(), [np.inf]]).reshape(-1, 2))
        )
