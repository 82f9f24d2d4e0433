"""Metropolis moves on the lag weights, which reuse the table of densities.

Each lag's share is moved in turn, with the other lags keeping their proportions. Under the Dirichlet
prior that share is Beta. Shapes can be as small as 1e-12, so weights are held as logs, and a move
that draws from the prior or from a learnt Beta switches a lag off or on in one step.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.inference.proposals import accepts
from eventscope.numerics import log_add, log_beta, log_gamma_variate, sum_log
from eventscope.numerics.jit import jit, vector_jit

# Beyond this log-odds the other lags' proportions lose their digits. Their own moves cover that corner.
MAX_LOG_ODDS = 20.0
# A smaller weight counts as 0 in the likelihood, so that products stay clear of subnormal numbers.
MIN_LOG_WEIGHT = -230.0


class WeightMoves(NamedTuple):
    """Per lag: the two shapes of its share's Beta prior and of its Beta proposal, and its step size."""

    prior: Floats
    learnt: Floats
    steps: Floats


def weight_moves(shapes: Floats, draws: Floats | None = None) -> WeightMoves:
    """Moves for the Dirichlet prior with these shapes, tuned to warm-up draws if there are any."""
    others = np.array([np.delete(shapes, lag).sum() for lag in range(len(shapes))])
    if draws is None:
        mean = np.full(len(shapes), 1 / (len(shapes) + 1))
        variance = mean**2 / 2
    else:
        mean, variance = draws.mean(axis=0).clip(1e-3, 1 - 1e-3), draws.var(axis=0) + 1e-8
    # For a lag that is mostly off, aim at its size when it is on.
    centre = np.clip(np.maximum(mean, 0.5 * (mean + variance / mean)), 0.01, 0.999)
    total = np.maximum(0.7 * mean * (1 - mean) / variance, 1 / np.minimum(centre, 1 - centre))
    steps = np.minimum(2.0 * np.sqrt(variance) / (mean * (1 - mean)), 3.0)
    return WeightMoves(
        np.column_stack([shapes, others]), np.column_stack([centre * total, (1 - centre) * total]), steps
    )


@jit
def normalise(log_weights: Floats, weights: Floats) -> None:
    """Shift the logs so that the weights add up to 1, and fill in `weights`."""
    log_total = -math.inf
    for lag in range(len(weights)):
        log_total = log_add(log_total, log_weights[lag])
    for lag in range(len(weights)):
        log_weights[lag] -= log_total
        weights[lag] = _weight(log_weights[lag])


@jit
def _weight(log_weight: float) -> float:
    return math.exp(log_weight) if log_weight > MIN_LOG_WEIGHT else 0.0


@vector_jit
def sweep(
    moves: WeightMoves,
    table: Floats,
    log_weights: Floats,
    weights: Floats,
    mixed: float,
    scratch: Floats,
    rng: Generator,
) -> float:
    """Move every lag's share. `mixed` is `mix_table` at the current weights; its new value is returned."""
    lags, count = table.shape
    # Sums over later and over earlier lags, since subtracting a lag from the total would cancel badly.
    scratch[-1] = 0.0
    for lag in range(lags - 2, -1, -1):
        later, beyond, row, weight = scratch[lag], scratch[lag + 1], table[lag + 1], weights[lag + 1]
        for i in range(count):
            later[i] = beyond[i] + weight * row[i]
    earlier = np.zeros(count)
    for lag in range(lags):
        rest, row = scratch[lag], table[lag]
        for i in range(count):
            rest[i] += earlier[i]
        others = 0.0
        for other in range(lags):
            others += weights[other] if other != lag else 0.0
        if others > 0.0 and log_weights[lag] - math.log(others) < MAX_LOG_ODDS:
            log_weights[lag], mixed = _move_share(moves, lag, row, rest, others, log_weights[lag], mixed, rng)
        weight = weights[lag] = _weight(log_weights[lag])
        for i in range(count):
            earlier[i] += weight * row[i]
    normalise(log_weights, weights)
    return mixed


@jit
def _move_share(
    moves: WeightMoves,
    lag: int,
    row: Floats,
    rest: Floats,
    others: float,
    log_weight: float,
    mixed: float,
    rng: Generator,
) -> tuple[float, float]:
    a, b = moves.prior[lag, 0], moves.prior[lag, 1]
    c, d = moves.learnt[lag, 0], moves.learnt[lag, 1]
    log_others, log_constant = math.log(others), log_beta(a, b) - log_beta(c, d)
    odds = log_weight - log_others
    for move in range(3):
        if move == 1:
            new = odds + moves.steps[lag] * rng.standard_normal()
            correction = _log_beta_kernel(a, b, new) - _log_beta_kernel(a, b, odds)
        else:
            first, second = (a, b) if rng.random() < 0.5 else (c, d)
            new = log_gamma_variate(first, rng) - log_gamma_variate(second, rng)
            # Prior over proposal is 2 / (1 + learnt/prior), which stays finite however small the share.
            correction = log_add(0.0, log_constant + _log_beta_kernel(c - a, d - b, odds))
            correction -= log_add(0.0, log_constant + _log_beta_kernel(c - a, d - b, new))
        if not new < MAX_LOG_ODDS:
            continue
        weight, proposed = _weight(new + log_others), mixed
        if weight != _weight(odds + log_others):
            proposed = sum_log(rest, weight, row) - len(row) * math.log(others + weight)
        if accepts(proposed - mixed + correction, rng):
            odds, mixed = new, proposed
    return odds + log_others, mixed


@jit
def _log_beta_kernel(a: float, b: float, log_odds: float) -> float:
    """a·log(w) + b·log(1 − w)."""
    return a * log_odds - (a + b) * log_add(0.0, log_odds)
