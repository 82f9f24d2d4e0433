"""The MTD sampler: joint moves on the law's parameters, then sweeps over the lag weights."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.families.mtd.likelihood import Series, empty_table, fill_table, log_likelihood, mix_table
from eventscope.families.mtd.named_laws import NamedLawProcess
from eventscope.families.mtd.weights import WeightMoves, normalise, sweep, weight_moves
from eventscope.inference.coordinates import Coordinates, to_values
from eventscope.inference.metropolis import THREADED_EVENTS, Metropolis
from eventscope.inference.priors import Distribution, Fixed, WeightPrior
from eventscope.inference.proposals import JUMP, LEAP, WALK, Proposal, accepts, propose
from eventscope.numerics.jit import jit

# Smaller lag weights are exempt from the stopping rule.
MIN_MONITORED_WEIGHT = 0.02
# Table cells that a chain works through in a round, which keeps rounds near 20 ms.
CELLS_PER_ROUND = 2_000_000
SWEEPS = 2


class State(NamedTuple):
    position: Floats
    log_weights: Floats
    # Room for the current table and a candidate's.
    tables: Floats


class MTDSampler(Metropolis):
    def __init__(
        self,
        series: Series,
        priors: Sequence[Fixed | Distribution],
        weight_prior: Fixed | WeightPrior,
        guesses: Sequence[Sequence[float]],
    ) -> None:
        self.series = series
        self._table = empty_table(series)
        self.round_size = max(1, CELLS_PER_ROUND // (self._table.size + 2 * len(series.waits.lengths)))
        if isinstance(weight_prior, WeightPrior):
            self._shapes = weight_prior.shapes(series.lags)
            # Every lag starts switched on, however small its prior mean.
            self._weights = 0.8 * self._shapes / self._shapes.sum() + 0.2 / series.lags
        else:
            self._weights = weight_prior.spread(series.lags)
        if isinstance(weight_prior, Fixed) or series.lags == 1:
            self._shapes = np.empty(0)
        self.moves = weight_moves(self._shapes)
        super().__init__(priors, guesses)

    def log_likelihood(self, values: Floats) -> float:
        return log_likelihood(self.series, values, self._weights, self._table)

    def initial_state(self, chain: int, rng: Generator) -> State:
        with np.errstate(divide="ignore"):
            log_weights = np.log(self._weights)
        if len(self._shapes):
            log_weights += 0.5 * rng.standard_normal(len(log_weights))
        return State(super().initial_state(chain, rng), log_weights, np.empty((2, *self._table.shape)))

    def advance(self, state: State, rng: Generator, count: int) -> Floats:
        draws = np.empty((count, len(self.coordinates.fixed) + self.series.lags))
        self._fill(draws, state, rng)
        if not len(self._shapes):
            draws[:, -self.series.lags :] = self._weights
        return draws

    def _fill(self, draws: Floats, state: State, rng: Generator) -> None:
        advance(self.series, self.coordinates, self.proposal, self.moves, state, draws, rng)

    def adapt(self, draws: Floats) -> None:
        super().adapt(draws)
        if len(self._shapes):
            self.moves = weight_moves(self._shapes, draws[:, -self.series.lags :])

    def monitored(self, means: Floats) -> list[int]:
        first = len(self.coordinates.fixed)
        lags = [first + lag for lag in range(len(self._shapes)) if means[first + lag] >= MIN_MONITORED_WEIGHT]
        return [*self.coordinates.free.tolist(), *lags]


class NamedLawSampler(MTDSampler):
    """The same moves, for a `process` whose table is not compiled."""

    def __init__(self, process: Callable[[Floats], NamedLawProcess], *arguments: Any) -> None:
        self._process = process
        super().__init__(*arguments)
        self.round_size, self.worth_threads = max(self.round_size // 4, 1), self._table.size > THREADED_EVENTS

    def log_likelihood(self, values: Floats) -> float:
        offset = self._fill_table(values, self._table)
        return offset + mix_table(self._table, self._weights) if offset > -math.inf else offset

    def _fill_table(self, values: Floats, table: Floats) -> float:
        return self._process(np.append(values, self._weights)).fill_table(self.series, table)

    def _fill(self, draws: Floats, state: State, rng: Generator) -> None:
        (position, log_weights, (table, spare)), coordinates = state, self.coordinates
        values, weights = np.split(np.empty(draws.shape[1]), [len(coordinates.fixed)])
        trial, candidate = values.copy(), position.copy()
        normalise(log_weights, weights)
        base = to_values(coordinates, position, values) + self._fill_table(values, table)
        mixed = mix_table(table, weights)
        for row in draws:
            for move in (LEAP if rng.random() < 0.25 else WALK, JUMP, JUMP) if len(position) else ():
                correction = propose(move, self.proposal, position, candidate, rng)
                if (new_base := to_values(coordinates, candidate, trial)) > -math.inf:
                    new_base += self._fill_table(trial, spare)
                new_mixed = mix_table(spare, weights) if new_base > -math.inf else 0.0
                if new_base - base + new_mixed - mixed + correction > -rng.standard_exponential():
                    position[:], values[:] = candidate, trial
                    table, spare, base, mixed = spare, table, new_base, new_mixed
            for _ in range(SWEEPS if len(self.moves.steps) else 0):
                mixed = sweep(self.moves, table, log_weights, weights, mixed, spare, rng)
            row[:] = *values, *weights


@jit
def advance(
    series: Series,
    coordinates: Coordinates,
    proposal: Proposal,
    moves: WeightMoves,
    state: State,
    draws: Floats,
    rng: Generator,
) -> None:
    position, log_weights, size = state.position, state.log_weights, len(coordinates.fixed)
    table, spare = state.tables[0], state.tables[1]
    candidate, values, weights = np.empty(len(position)), np.empty(size), np.empty(series.lags)
    normalise(log_weights, weights)
    # The log posterior is `base + mixed`, and only `mixed` depends on the weights.
    base = to_values(coordinates, position, values) + fill_table(series, values, table)
    mixed = mix_table(table, weights)
    for row in range(len(draws)):
        local = LEAP if rng.random() < 0.25 else WALK
        for move in (local, JUMP, JUMP):
            if not len(position):
                break
            correction = propose(move, proposal, position, candidate, rng)
            new_base = to_values(coordinates, candidate, values)
            if new_base > -math.inf:
                new_base += fill_table(series, values, spare)
            if not abs(new_base) < math.inf:
                continue
            new_mixed = mix_table(spare, weights)
            if accepts(new_base - base + new_mixed - mixed + correction, rng):
                for k in range(len(position)):
                    position[k] = candidate[k]
                table, spare, base, mixed = spare, table, new_base, new_mixed
        for _ in range(SWEEPS if len(moves.steps) else 0):
            mixed = sweep(moves, table, log_weights, weights, mixed, spare, rng)
        to_values(coordinates, position, draws[row, :size])
        for lag in range(series.lags):
            draws[row, size + lag] = weights[lag]
