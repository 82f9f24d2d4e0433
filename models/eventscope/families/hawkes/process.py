"""λ(t) = μ(t) + Σ αβ·exp(−β(t − tᵢ)), over the earlier events."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats
from eventscope.families.hawkes.backgrounds import Background
from eventscope.families.hawkes.designs import edge_gaps
from eventscope.families.hawkes.excitation import memory_before
from eventscope.families.hawkes.simulation import with_offspring
from eventscope.process import Future, History, Process


@dataclass
class HawkesProcess(Process):
    background: Background
    alpha: float
    beta: float

    def intensity(self, history: History) -> Floats:
        triggered = self.beta * self._owed(history) * np.exp(-self.beta * history.waited)
        return self.background.rates(history.now) + triggered

    def compensator_increments(self, history: History) -> Floats:
        return self.background.integrals(history) - self._owed(history) * np.expm1(
            -self.beta * history.waited
        )

    def futures(
        self, past: EventData, horizon: float, runs: int, limit: int, rng: Generator
    ) -> Iterator[Future]:
        owed = self.alpha * np.exp(-self.beta * (past.end - past.times)).sum()
        for _ in range(runs):
            arrivals = self.background.arrivals(past.end, horizon, limit, rng)
            times = with_offspring(arrivals, self.alpha, self.beta, horizon, rng, limit, owed)
            yield Future(times, len(times) <= limit)

    def _owed(self, history: History) -> Floats:
        """The offspring that are still expected just after the last event."""
        level = memory_before(history.derived(_edge_gaps), self.beta).level
        level[-1] = -1.0  # for a count of 0
        return self.alpha * (level[history.count - 1] + 1)


def _edge_gaps(history: History) -> Floats:
    return edge_gaps(history.events)
