"""`Support`: the time in which events were observed."""

from typing import NamedTuple

import numpy as np

from eventscope.data.arrays import Flags, Floats


class Support(NamedTuple):
    """`stretches` are the unbroken pieces of observation, in order. Each includes both of its ends."""

    stretches: tuple[tuple[float, float], ...]

    @property
    def length(self) -> float:
        """The time under observation, by which a count is divided to give a rate."""
        return sum(end - start for start, end in self.stretches)

    @property
    def window(self) -> tuple[float, float]:
        return self.stretches[0][0], self.stretches[-1][1]

    @property
    def span(self) -> float:
        """From the first moment of observation to the last."""
        return self.window[1] - self.window[0]

    def contains(self, times: Floats) -> Flags:
        return np.any([(times >= start) & (times <= end) for start, end in self.stretches], axis=0)

    def grid(self, count: int) -> Floats:
        """Those of `count` evenly spaced times over the window that were observed."""
        times = np.linspace(*self.window, count)
        return times[self.contains(times)]
