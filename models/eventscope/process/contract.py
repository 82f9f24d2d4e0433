"""`Process`: a point process is its conditional intensity.

With λ(t) the rate of events given those before t, and the compensator Λ(t) its integral,

- a gap from s to t has the density λ(t)·exp(−(Λ(t) − Λ(s))), which gives the likelihood and held-out scores;
- Λ(t) − Λ(s) is a standard exponential variable, which gives the residuals and the verdict;
- and simulating onward gives forecasts and predictive checks.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice, takewhile

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats
from eventscope.process.arrivals import Future
from eventscope.process.history import Gaps, History


class Process(ABC):
    """A model at one set of parameter values. A family writes the first three methods.

    It may override the others for speed, and then `futures` takes the place of `simulate`.
    """

    # With several types of event, the process as a whole has the sum of their intensities.
    types = 1
    # The likelihood is conditional on this many first gaps of each stretch and trial.
    conditioned_gaps = 0
    # Whether it takes a history with many stretches and trials at once. If not, it is shown one at a time.
    spans_segments = False

    @abstractmethod
    def intensity(self, history: History) -> Floats:
        """λ at each of `history.now`."""

    @abstractmethod
    def compensator_increments(self, history: History) -> Floats:
        """The integral of λ from each `history.last` to its `history.now`."""

    def simulate(self, history: History, rng: Generator) -> Iterator[float]:
        """Yield the times of the events after `history.now`, for as long as they are asked for."""
        raise NotImplementedError(f"{type(self).__name__} needs a method simulate(history, rng).")

    def of_type(self, kind: int | None) -> "Process":
        """The part that brings events of one type, or the whole for None. It still sees every type's past."""
        return self

    def log_densities(self, gaps: Gaps) -> Floats:
        """Of each gap with the type of event that ends it. An open one has its log survival instead."""
        logs = -self.compensator_increments(gaps)
        for kind in range(self.types) if self.types > 1 else [None]:
            rows, history = gaps.closed_by(kind)
            logs[rows] += np.log(self.of_type(kind).intensity(history))
        return logs

    def log_likelihood(self, gaps: Gaps) -> float:
        logs = self.log_densities(gaps)
        return float(
            (logs[gaps.ended_gaps >= self.conditioned_gaps] if self.conditioned_gaps else logs).sum()
        )

    def futures(
        self, past: EventData, horizon: float, runs: int, limit: int, rng: Generator
    ) -> Iterator[Future]:
        """Continuations of one stretch for `horizon` longer. One may stop once past `limit` events."""
        history = History.after(past)
        for _ in range(runs):
            times = takewhile(lambda time: time - past.end <= horizon, self.simulate(history, rng))
            found = np.fromiter(islice(times, limit + 1), np.float64) - past.end
            yield Future(found, len(found) <= limit)
