"""λ(t) = μ(t)·exp(coef·x(t)) + Σ αβ·exp(−β(t − tᵢ)), over the earlier events of the stretch."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats, Polyline
from eventscope.families.hawkes.backgrounds import Background
from eventscope.families.hawkes.excitation import Timeline, memory_before
from eventscope.families.hawkes.simulation import with_offspring
from eventscope.process import (
    Future,
    History,
    Process,
    clocked_waits,
    curve_arrivals,
    speeds_of,
    steps_ahead,
    waits_of,
)


@dataclass
class HawkesProcess(Process):
    background: Background
    alpha: float
    beta: float
    names: tuple[str, ...] = ()
    coefficients: Floats = field(default_factory=lambda: np.empty(0))
    spans_segments = True

    def intensity(self, history: History) -> Floats:
        triggered = self.beta * self._owed(history) * np.exp(-self.beta * history.waited)
        return self.background.rates(history.now) * self.factors(history) + triggered

    def factors(self, history: History) -> Floats | float:
        """exp(coef·x)."""
        if not self.names:
            return 1.0
        steps, spans = history.derived(waits_of, self.names)
        return speeds_of(steps, self.coefficients)[spans.last]

    def compensator_increments(self, history: History) -> Floats:
        triggered = -self._owed(history) * np.expm1(-self.beta * history.waited)
        if not self.names:
            return self.background.integrals(history) + triggered
        return clocked_waits(history, self.names, self.coefficients, self.background.integrals)[0] + triggered

    def futures(
        self, past: EventData, horizon: float, runs: int, limit: int, rng: Generator
    ) -> Iterator[Future]:
        owed = self.alpha * np.exp(-self.beta * (past.end - past.times)).sum()
        curve = self._background_ahead(past, horizon) if self.names else None
        for _ in range(runs):
            if curve is None:
                arrivals = self.background.arrivals(past.end, horizon, limit, rng)
            else:
                arrivals = curve_arrivals(curve, rng, limit)
            times = with_offspring(arrivals, self.alpha, self.beta, horizon, rng, limit, owed)
            yield Future(times, len(times) <= limit)

    def _background_ahead(self, past: EventData, horizon: float) -> Polyline:
        """With the covariates' factor, by the time since the past's end."""
        steps, start, end = steps_ahead(past, horizon, self.names), past.end, past.end + horizon
        cuts = np.union1d(
            self.background.corners(start, end), [start, end, *steps.starts[steps.starts > start]]
        )
        factors = speeds_of(steps, self.coefficients)[steps.locate(cuts[:-1])]
        # Just inside each piece, where the background has no jump.
        inner = cuts[:-1, None] + np.diff(cuts)[:, None] * [1e-6, 1 - 1e-6]
        return Polyline(
            np.repeat(cuts - start, 2)[1:-1], self.background.rates(inner.ravel()) * factors.repeat(2)
        )

    def _owed(self, history: History) -> Floats:
        """The offspring that are still expected just after the last event."""
        level = memory_before(history.derived(_timeline).gaps, self.beta).level
        return self.alpha * (level[history.count - 1] + 1) * (history.depth > 0)


def _timeline(history: History) -> Timeline:
    return Timeline.of(history.events)
