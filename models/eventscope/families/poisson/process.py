"""λ(t) = rate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats
from eventscope.process import Future, Gaps, History, Process


@dataclass
class PoissonProcess(Process):
    rate: float
    spans_segments = True

    def log_density(self, gaps: Floats) -> Floats:
        return math.log(self.rate) - self.rate * gaps

    def log_survival(self, gaps: Floats) -> Floats:
        return -self.rate * gaps

    def intensity(self, history: History) -> Floats:
        return np.full(len(history.now), self.rate)

    def compensator_increments(self, history: History) -> Floats:
        return self.rate * history.waited

    def stationary_gap(self, gaps: Floats) -> tuple[Floats, Floats]:
        return np.full(len(gaps), math.log(self.rate)), self.log_survival(gaps)

    def log_likelihood(self, gaps: Gaps) -> float:
        return (len(gaps.now) - len(gaps.open_rows)) * math.log(self.rate) - self.rate * gaps.exposure

    def futures(
        self, past: EventData, horizon: float, runs: int, limit: int, rng: Generator
    ) -> Iterator[Future]:
        for _ in range(runs):
            count = rng.poisson(min(self.rate * horizon, 2 * limit))
            yield Future(np.sort(horizon * (1 - rng.random(count))), count <= limit)
