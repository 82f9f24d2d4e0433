"""The homogeneous Poisson process: the baseline without memory."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from eventscope.data.arrays import Floats
from eventscope.data.events import EventData
from eventscope.inference.coordinates import Coordinates, to_values
from eventscope.inference.gap_fit import GapFit
from eventscope.inference.jit import kernel
from eventscope.inference.metropolis import Metropolis
from eventscope.inference.model import Simulated
from eventscope.inference.parameters import Parameter, rate_near
from eventscope.inference.proposals import JUMP, WALK, Proposal, accepts, propose
from eventscope.inference.sampled import SampledModel
from eventscope.process.arrivals import Future


class Poisson(SampledModel):
    """Events arrive at a constant `rate`, whatever happened before: λ(t) = rate."""

    key = "poisson"
    title = "Poisson"
    purpose = "The baseline: a constant rate and no memory."

    def parameters(self) -> list[Parameter]:
        return [Parameter("rate", "Events per unit of time", lambda s: rate_near(s.mean_gap), time_power=-1)]

    def _sampler(self, events: EventData) -> "PoissonSampler":
        return PoissonSampler(self, events)

    def _fit_type(self) -> type["PoissonFit"]:
        return PoissonFit

    def _simulate(self, values: Floats, end: float, rng: Generator, limit: int) -> Simulated:
        count = rng.poisson(min(values[0] * end, 2 * limit))
        return Simulated(np.sort(end * (1 - rng.random(count))))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PoissonFit(GapFit):
    prediction_method = "The fitted constant rate goes on."

    def _intensity_at(self, times: Floats) -> Callable[[Floats], Floats]:
        return lambda values: np.full(len(times), values[0])

    def _integrated_hazards(self, values: Floats) -> Floats:
        return values[0] * np.diff(self.events.arrivals, prepend=self.events.start, append=self.events.end)

    def _futures(self, horizon: float, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        return (self.model._replicate(values, horizon, limit, rng) for values in self._rows_for(runs))

    def _stationary_terms(self, values: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        return np.log(values[0]) - values[0] * gaps, -values[0] * gaps


class PoissonSampler(Metropolis):
    """Metropolis rather than a conjugate draw, so that the rate can take any prior."""

    def __init__(self, model: Poisson, events: EventData) -> None:
        self.count, self.length = float(len(events.arrivals)), events.end - events.start
        super().__init__(list(model.element_priors().values()), [[max(self.count, 1) / self.length]])

    def log_likelihood(self, values: Floats) -> float:
        return _log_likelihood(values[0], self.count, self.length)

    def advance(self, state: Floats, rng: Generator, count: int) -> Floats:
        draws = np.empty((count, 1))
        _advance(self.count, self.length, self.coordinates, self.proposal, state, draws, rng)
        return draws


@kernel
def _log_likelihood(rate: float, count: float, length: float) -> float:
    return count * math.log(rate) - rate * length


@kernel
def _advance(
    count: float,
    length: float,
    coordinates: Coordinates,
    proposal: Proposal,
    position: Floats,
    draws: Floats,
    rng: Generator,
) -> None:
    candidate, rate = np.empty(1), np.empty(1)
    current = to_values(coordinates, position, rate) + _log_likelihood(rate[0], count, length)
    for row in range(len(draws)):
        for move in (WALK, JUMP, JUMP):
            correction = propose(move, proposal, position, candidate, rng)
            proposed = to_values(coordinates, candidate, rate) + _log_likelihood(rate[0], count, length)
            if accepts(proposed - current + correction, rng):
                position[0], current = candidate[0], proposed
        to_values(coordinates, position, draws[row])
