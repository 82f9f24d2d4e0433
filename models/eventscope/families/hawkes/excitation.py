"""Sums of the exponential kernel over past events, each in one pass."""

from typing import NamedTuple

import numpy as np

from eventscope.data import EventData, Floats
from eventscope.numerics import vector_exp
from eventscope.numerics.jit import jit, vector_jit

# Nothing is left after this many time constants, and stopping here avoids slow subnormal numbers.
FORGOTTEN = 200.0


class Memory(NamedTuple):
    """Σ e^−x and Σ x·e^−x over earlier events, x being β times an event's age."""

    level: Floats
    aged: Floats

    def excitation(self, beta: float) -> tuple[Floats, Floats]:
        """The triggered rate per unit of α, and its derivative in log β."""
        return beta * self.level, beta * (self.level - self.aged)


class Timeline(NamedTuple):
    """The events, segment after segment, as the kernel sees them.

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

    def offspring(self, memory: Memory, beta: float) -> tuple[float, float]:
        """The kernels' integral over the observed time per unit of α, and its derivative in log β."""
        level, aged, _ = self.cut_off(beta)
        return len(self.gaps) - 1 - memory.level[-1] - level, memory.aged[-1] + aged


def edge_gaps(times: Floats, start: float, end: float) -> Floats:
    """From the start to the first event, between all events, and on to the end."""
    gaps = np.empty(len(times) + 1)
    np.subtract(times[1:], times[:-1], out=gaps[1:-1])
    gaps[0], gaps[-1] = (times[0] - start, end - times[-1]) if len(times) else (end - start,) * 2
    return gaps


def memory_before(gaps: Floats, beta: float) -> Memory:
    """At the end of each gap, where every gap but the first starts with an event."""
    return Memory(*_recur(gaps, beta))


def memory_at(queries: Floats, times: Floats, before: Memory, beta: float) -> Memory:
    """At any times, from the memory just before each event. An event does not yet count at its own time."""
    last = np.searchsorted(times, queries) - 1
    ages = np.clip(beta * (queries - times[last]), 0, FORGOTTEN)
    decays, carried = np.exp(-ages) * (last >= 0), before.level[last] + 1
    return Memory(decays * carried, decays * (before.aged[last] + ages * carried))


@vector_jit
def fill_decays(gaps: Floats, beta: float, ages: Floats, decays: Floats) -> None:
    for i in range(len(gaps)):
        age = beta * gaps[i]
        ages[i] = age if age < FORGOTTEN else FORGOTTEN
        decays[i] = vector_exp(-ages[i])


@jit
def _recur(gaps: Floats, beta: float) -> tuple[Floats, Floats]:
    level, aged = np.empty(len(gaps)), np.empty(len(gaps))
    fill_decays(gaps, beta, aged, level)
    carried, older = 0.0, 0.0
    for i in range(len(gaps)):
        older = level[i] * (older + aged[i] * carried)
        level[i] *= carried
        aged[i], carried = older, level[i] + 1.0
    return level, aged
