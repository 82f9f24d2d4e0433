"""The gaps between events, as the compiled likelihood of one exponential term reads them."""

from typing import NamedTuple

import numpy as np

from eventscope.data import EventData, Floats
from eventscope.families.hawkes.exponential import FORGOTTEN


class Timeline(NamedTuple):
    """The events, segment after segment.

    Attributes:
        gaps: Up to each event, and then to the last segment's end. Between segments they are infinite.
        tails: For the events of the earlier segments, the time until theirs ends.
    """

    gaps: Floats
    tails: Floats

    @classmethod
    def of(cls, events: EventData) -> "Timeline":
        segments, gaps = events.segments, edge_gaps(events.segments.times, events.start, events.end)
        gaps[segments.bounds[1:-1]] = np.inf
        earlier = slice(segments.bounds[-2])
        return cls(gaps, segments.ends[segments.owners[earlier]] - segments.times[earlier])

    def cut_off(self, beta: float) -> Floats:
        """Σ xᵏe^−x for k = 0, 1 and 2, over the `tails` as multiples x of the kernel's time scale."""
        ages = np.minimum(beta * self.tails, FORGOTTEN)
        decays = np.exp(-ages)
        return np.array([decays.sum(), (ages * decays).sum(), (ages**2 * decays).sum()])


def edge_gaps(times: Floats, start: float, end: float) -> Floats:
    """From the start to the first event, between all events, and on to the end."""
    gaps = np.empty(len(times) + 1)
    np.subtract(times[1:], times[:-1], out=gaps[1:-1])
    gaps[0], gaps[-1] = times[0] - start, end - times[-1]
    return gaps
