"""The part of a Metropolis sampler that is the same for every likelihood."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from eventscope.data.arrays import Floats
from eventscope.inference.chains import MAX_ROUND
from eventscope.inference.coordinates import build_coordinates, to_position, to_values
from eventscope.inference.modes import find_modes
from eventscope.inference.priors import Distribution, Fixed
from eventscope.inference.proposals import initial_proposal, learn_proposal


class Metropolis(ABC):
    """Holds the coordinates, the peaks and the proposal. A family adds its likelihood and its step."""

    round_size = MAX_ROUND

    def __init__(self, priors: Sequence[Fixed | Distribution], guesses: Sequence[Sequence[float]]) -> None:
        """`guesses` are rough values, from each of which a peak of the posterior is sought."""
        self.coordinates = build_coordinates(priors)
        ranges = [
            p.quantile([1e-4, 0.5, 1 - 1e-4]) if isinstance(p, Distribution) else p.values * 3 for p in priors
        ]
        low, median, high = np.array(ranges).T
        starts = [to_position(self.coordinates, np.clip(guess, low, high)) for guess in guesses]
        if not any(math.isfinite(self.log_posterior(start)) for start in starts):
            starts = [to_position(self.coordinates, median)]
        self.modes = find_modes(self.log_posterior, starts)
        self.proposal = initial_proposal(self.modes)

    @abstractmethod
    def log_likelihood(self, values: Floats) -> float: ...

    def log_posterior(self, position: Floats) -> float:
        values = np.empty_like(self.coordinates.fixed)
        log_prior = to_values(self.coordinates, position, values)
        return log_prior + self.log_likelihood(values) if math.isfinite(log_prior) else -math.inf

    def initial_state(self, chain: int, rng: Generator) -> Any:
        """Chains start scattered about every peak, so that R-hat can tell if they fail to meet."""
        mode = self.modes[chain % len(self.modes)]
        offset = 1.5 * np.linalg.cholesky(mode.covariance) @ rng.standard_normal(len(mode.position))
        floor = self.log_posterior(mode.position) - 10 - 3 * len(offset)
        while not self.log_posterior(mode.position + offset) >= floor:
            offset /= 2
        return mode.position + offset

    def monitored(self, means: Floats) -> list[int]:
        return self.coordinates.free.tolist()

    def adapt(self, draws: Floats) -> None:
        """Learn the proposal from warm-up draws, whose first columns are the values."""
        if len(self.coordinates.free):
            self.proposal = learn_proposal(to_position(self.coordinates, draws), self.modes)
