"""Sums of the exponential kernel over past events, each in one pass."""

from typing import NamedTuple

import numpy as np

from eventscope.data import Floats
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
