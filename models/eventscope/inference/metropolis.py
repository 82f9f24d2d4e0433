"""A Metropolis sampler for any likelihood."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.inference.chains import Sampler
from eventscope.inference.coordinates import build_coordinates, to_position, to_values
from eventscope.inference.modes import find_modes
from eventscope.inference.priors import Distribution, Fixed
from eventscope.inference.proposals import (
    JUMP,
    WALK,
    draw_moves,
    initial_proposal,
    later_windows,
    learn_proposal,
    log_proposal_density,
)

EVENTS_PER_ROUND, THREADED_EVENTS = 300_000, 20_000
# Between successive draws: under the first a proposal needs no more tuning, and over the second it does.
TUNED_CORRELATION, STICKY_CORRELATION = 0.25, 0.7
MAX_WINDOWS = 10


class Metropolis(Sampler):
    """Holds the coordinates, the peaks and the proposal. A family may bring a compiled `advance`."""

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

    def advance(self, state: Any, rng: Generator, count: int) -> Floats:
        """Each iteration is a random-walk step and two independent draws from the proposal."""
        moves, draws = np.tile([WALK, JUMP, JUMP], count), np.empty((count, len(self.coordinates.fixed)))
        vectors, log_priors, log_proposals, rows, thresholds = draw_moves(
            moves, self.proposal, self.coordinates, rng
        )
        values = draws[0].copy()
        current = to_values(self.coordinates, state, values) + self.log_likelihood(values)
        own = log_proposal_density(self.proposal, state)
        for k, move in enumerate(moves.tolist()):
            if move == WALK:
                vectors[k] += state
                log_priors[k] = to_values(self.coordinates, vectors[k], rows[k])
            proposed = float(log_priors[k])
            proposed += self.log_likelihood(rows[k]) if proposed > -math.inf else 0.0
            if proposed - current + (0.0 if move == WALK else own - log_proposals[k]) > thresholds[k]:
                state[:], values, current = vectors[k], rows[k], proposed
                own = log_proposal_density(self.proposal, state) if move == WALK else log_proposals[k]
            draws[k // 3] = values
        return draws

    def monitored(self, means: Floats) -> list[int]:
        return self.coordinates.free.tolist()

    def adapt(self, draws: Floats) -> bool | None:
        """Learn the proposal from warm-up draws, whose first columns are the values."""
        if len(self.coordinates.free):
            self.proposal = learn_proposal(to_position(self.coordinates, draws), self.modes)
        return None


class LikelihoodSampler(Metropolis):
    """The sampler that a log-likelihood alone gives. `cost` is about the events that it works through."""

    def __init__(
        self,
        priors: Sequence[Fixed | Distribution],
        guesses: Sequence[Sequence[float]],
        log_likelihood: Callable[[Floats], float],
        cost: int,
    ) -> None:
        self._log_likelihood = log_likelihood
        self._windows: list[Floats] = []
        self.round_size, self.worth_threads = max(1, EVENTS_PER_ROUND // cost), cost > THREADED_EVENTS
        super().__init__(priors, guesses)

    def log_likelihood(self, values: Floats) -> float:
        return self._log_likelihood(values)

    def adapt(self, draws: Floats) -> bool:
        """Warm-up ends early if the draws are nearly independent, and goes on while they are sticky."""
        positions = to_position(self.coordinates, draws)
        # The mean squared step is 2·(1 − correlation) variances.
        half_steps, variances = np.mean(np.diff(positions, axis=0) ** 2, axis=0) / 2, positions.var(axis=0)
        self.is_tuned = bool(np.all(half_steps > (1 - TUNED_CORRELATION) * variances))
        self._windows.append(draws.copy())
        if not self.is_tuned:
            super().adapt(later_windows(self._windows))
        is_sticky = bool(np.any(half_steps <= (1 - STICKY_CORRELATION) * variances))
        return is_sticky and len(self._windows) < MAX_WINDOWS
