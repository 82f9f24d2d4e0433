"""The law of a gap u given one earlier gap v, and of a mixture over several earlier gaps."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats, Ints
from eventscope.numerics import log_add, log_gamma_survival
from eventscope.numerics.jit import jit

BURR, LOG_LOGISTIC, LOMAX, SCALED_LOMAX, GAMMA, CLUSTER, COPULA = range(7)
# Keeps log(0) out of a gap of length 0, where every law has a limit.
SHORTEST = 1e-300


class Law(NamedTuple):
    """With probability `pi0`, u is Exponential(`mu`). Otherwise it is

    - Burr: P(U > u) = (1 + u^power / (scale^power + v^power))^−shape, or
    - Gamma(shape, rate = shape/scale · (1 − rho + rho·v/scale)).
    """

    is_gamma: bool
    shape: float
    scale: float
    power: float
    rho: float
    pi0: float
    mu: float


@jit
def law_of(family: int, values: Floats) -> Law:
    """The law for a family's parameters, which lead `values` in the order the model declares them."""
    if family == BURR:
        return Law(False, values[2], values[0], values[1], 0.0, 0.0, 1.0)
    if family == LOG_LOGISTIC:
        return Law(False, 2.0, values[0], values[1], 0.0, 0.0, 1.0)
    if family == LOMAX:
        return Law(False, values[0], values[1], 1.0, 0.0, 0.0, 1.0)
    if family == SCALED_LOMAX:
        return Law(False, values[0], values[0] * values[1], 1.0, 0.0, 0.0, 1.0)
    if family == GAMMA:
        return Law(True, values[0], values[1], 1.0, values[2], 0.0, 1.0)
    return Law(False, values[3], values[2], 1.0, 0.0, values[0], values[1])


@jit
def pull(law: Law, earlier: float) -> float:
    """All that an earlier gap contributes: the gamma's rate, or log(1 + (v/scale)^power) for the Burr."""
    if law.is_gamma:
        return law.shape / law.scale * (1.0 - law.rho + law.rho * earlier / law.scale)
    return log_add(0.0, law.power * math.log(earlier / law.scale))


@jit
def log_terms(law: Law, gap: float, log_gap: float, pulled: float) -> tuple[float, float]:
    """The log density and log survival of a gap, given the `pull` of one earlier gap.

    `log_gap` is log(gap/scale), which all lags share. The density is that of `log_gap`.
    """
    if law.is_gamma:
        x = pulled * gap
        log_x = math.log(pulled * law.scale) + log_gap
        return law.shape * log_x - x - math.lgamma(law.shape), log_gamma_survival(law.shape, x)
    log_ratio = law.power * log_gap - pulled
    log_base = log_add(0.0, log_ratio)
    return math.log(law.shape * law.power) + log_ratio - (law.shape + 1.0) * log_base, -law.shape * log_base


@jit
def mixture_terms(
    law: Law, weights: Floats, history: Floats, seen: Ints, depths: Ints, gaps: Floats
) -> tuple[Floats, Floats]:
    """The log density and log survival of each gap, given the last `depths` ≥ 1 of the `seen` in `history`.

    Where those are fewer than the lags, the oldest takes the leftover weight.
    """
    log_densities, log_survivals = np.empty(len(gaps)), np.empty(len(gaps))
    log_weights, log_leftovers = np.empty(len(weights)), np.empty(len(weights))
    leftover = 0.0
    for lag in range(len(weights) - 1, -1, -1):
        leftover += weights[lag]
        log_weights[lag], log_leftovers[lag] = math.log(weights[lag]), math.log(leftover)
    pulls, pulled_for = np.empty(len(weights)), -1
    densities, survivals = np.empty(len(weights)), np.empty(len(weights))
    for point in range(len(gaps)):
        gap, lags = max(gaps[point], SHORTEST), min(depths[point], len(weights))
        # Neighbouring points mostly share their history, or shift it by one gap.
        if seen[point] != pulled_for:
            fresh = 1 if seen[point] == pulled_for + 1 else lags
            for lag in range(lags - 1, -1, -1):
                pulls[lag] = pull(law, history[seen[point] - 1 - lag]) if lag < fresh else pulls[lag - 1]
            pulled_for = seen[point]
        log_gap = math.log(gap) - math.log(law.scale)
        for lag in range(lags):
            log_weight = log_weights[lag] if lag < lags - 1 else log_leftovers[lag]
            density, survival = log_terms(law, gap, log_gap, pulls[lag])
            densities[lag], survivals[lag] = log_weight + density, log_weight + survival
        density, survival = _log_sum(densities, lags) - math.log(gap), _log_sum(survivals, lags)
        if law.pi0 > 0.0:
            outside, inside = math.log(law.pi0) - law.mu * gap, math.log1p(-law.pi0)
            density = log_add(inside + density, outside + math.log(law.mu))
            survival = log_add(inside + survival, outside)
        log_densities[point], log_survivals[point] = density, min(survival, 0.0)
    return log_densities, log_survivals


@jit
def _log_sum(logs: Floats, count: int) -> float:
    peak, total = -math.inf, 0.0
    for k in range(count):
        peak = max(peak, logs[k])
    for k in range(count):
        total += math.exp(logs[k] - peak)
    return peak + math.log(total) if peak > -math.inf else peak


@jit
def draw_gap(law: Law, earlier: float, rng: Generator) -> float:
    if law.pi0 > 0.0 and rng.random() < law.pi0:
        return rng.standard_exponential() / law.mu
    if law.is_gamma:
        return rng.standard_gamma(law.shape) / pull(law, earlier)
    log_ratio = math.log(math.expm1(rng.standard_exponential() / law.shape))
    return law.scale * math.exp((log_ratio + pull(law, earlier)) / law.power)
