"""The imports and hooks of the first guide to adding a model, on today's core. Nothing here uses them."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from numpy.random import Generator

from eventscope.data import Floats
from eventscope.inference.bayesian import GapLawFit
from eventscope.process import History, Process, arrivals


@dataclass
class _HookedProcess(Process):
    fit: Any
    values: Floats

    def intensity(self, history: History) -> Floats:
        return history.derived(self.fit._intensity_for)(self.values)

    def compensator_increments(self, history: History) -> Floats:
        """The core asks only at the ends of the last gaps, which is all that the hook gives."""
        return history.derived(self.fit._on)._integrated_hazards(self.values)[-len(history.now) :]

    def stationary_gap(self, gaps: Floats) -> tuple[Floats, Floats]:
        log_density, log_survival = self.fit._stationary_terms(self.values, gaps)
        return log_density - log_survival, log_survival


class GapFit(GapLawFit):
    """A subclass gives `_intensity_at`, `_integrated_hazards`, `_stationary_terms` and `_futures`."""

    def _process(self, values: Floats) -> Process:
        return _HookedProcess(self, values)

    def _on(self, history: History) -> Any:
        return replace(self, events=history.events)

    def _intensity_for(self, history: History) -> Any:
        return self._on(history)._intensity_at(history.now)

    def _replicates(self, runs: int, limit: int, rng: Generator) -> Iterator[arrivals.Future]:
        span = self.events.support.span
        return (self.model._replicate(values, span, limit, rng) for values in self._rows_for(runs, rng))


sys.modules["eventscope.inference.arrivals"] = arrivals
sys.modules["eventscope.inference.gap_fit"] = sys.modules[__name__]
