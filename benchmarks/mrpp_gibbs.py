"""The strongest baseline for MR-PP: the supplement's Gibbs sweep, compiled as a whole and partly collapsed.

Parents are summed out when a decay moves, which it does at a fixed branching ratio, and only their types are
drawn. Each random walk's step is tuned in warm-up. The priors must be gamma on rates, and normal on b and w.
"""

import math

import numpy as np
from numba import njit

import eventscope as es
from tests.twins.mrpp import Twin
from tests.twins.mrpp_gibbs import _children, _omegas, _sums

BASELINE, ALPHA, DELTA, GAMMA, B, W = range(6)
BEST_ACCEPTANCE = 0.44


@njit
def _design(streams, rates, points):
    rows = np.ones((len(streams) + 1, len(points)))
    for m in range(len(streams)):
        rows[m + 1] = _sums(streams[m], rates[m], points)[0]
    return rows


@njit
def _log_prior(arguments, value):
    return arguments[0] * math.log(value) - arguments[1] * value


@njit
def _exposure(sources, delta, end):
    return (1 - np.exp(-delta * (end - sources))).sum() / delta


@njit
def _sweep_target(streams, end, priors, own, heights, deltas, weights, gammas, log_steps, gain, rng):
    """`heights` holds the baseline and the alphas, and `weights` b and the ws. All move in place."""
    thrown = rng.uniform(0, end, rng.poisson(heights[0] * end))
    for m in range(len(streams)):
        thrown = np.concatenate((thrown, _children(streams[m], heights[m + 1], deltas[m], end, rng)[0]))
    thrown = np.sort(thrown)
    thinned = thrown[rng.logistic(0.0, 1.0, len(thrown)) > weights @ _design(streams, gammas, thrown)]
    points = np.concatenate((own, thinned))
    order = np.argsort(points, kind="mergesort")
    points, signs = points[order], np.where(order < len(own), 1.0, -1.0)

    sums, exposures = _design(streams, deltas, points), np.full(len(heights), end)
    for m in range(len(streams)):
        factor, rates = math.exp(math.exp(log_steps[m]) * rng.standard_normal()), heights @ sums
        alpha, delta, moved = heights[m + 1], deltas[m], _sums(streams[m], deltas[m] * factor, points)[0]
        exposures[m + 1], exposure = (
            _exposure(streams[m], delta, end),
            _exposure(streams[m], delta * factor, end),
        )
        ratio = np.log1p(alpha * (factor * moved - sums[m + 1]) / rates).sum()
        ratio -= alpha * (factor * exposure - exposures[m + 1])
        for kind, value in ((ALPHA, alpha), (DELTA, delta)):
            ratio += _log_prior(priors[kind], value * factor) - _log_prior(priors[kind], value)
        accepted = ratio > -rng.exponential()
        if accepted:
            heights[m + 1], deltas[m], sums[m + 1], exposures[m + 1] = (
                alpha * factor,
                delta * factor,
                moved,
                exposure,
            )
        log_steps[m] += gain * (accepted - BEST_ACCEPTANCE)
    counts, rates = np.zeros(len(heights)), heights @ sums
    for i in range(len(points)):
        left, m = rng.random() * rates[i] - heights[0], 0
        while (left > 0) & (m < len(streams)):
            m += 1
            left -= heights[m] * sums[m, i]
        counts[m] += 1
    for m in range(len(heights)):
        shape, rate = priors[ALPHA if m else BASELINE]
        heights[m] = rng.gamma(shape + counts[m]) / (rate + exposures[m])

    design = _design(streams, gammas, points)
    omegas = _omegas(weights @ design, rng)
    precision, pull = (design * omegas) @ design.T, design @ signs / 2
    for m in range(len(weights)):
        mean, sd = priors[W if m else B]
        precision[m, m] += sd**-2
        pull[m] += mean / sd**2
    covariance = np.linalg.inv(precision)
    weights[:] = covariance @ pull + np.linalg.cholesky(covariance) @ rng.standard_normal(len(weights))
    return points, signs, np.log1p(np.exp(-signs * (weights @ design))).sum()


@njit
def _run(streams, end, priors, heights, deltas, weights, gamma, warm_up, count, rng):
    types = len(streams)
    log_steps, log_step = np.full((types, types), -2.0), -2.0
    draws = np.empty((count, heights.size + deltas.size + weights.size + 1))
    for sweep in range(warm_up + count):
        gain = (sweep < warm_up) / math.sqrt(sweep + 1)
        other = gamma * math.exp(math.exp(log_step) * rng.standard_normal())
        ratio = _log_prior(priors[GAMMA], other) - _log_prior(priors[GAMMA], gamma)
        for n in range(types):
            points, signs, loss = _sweep_target(
                streams,
                end,
                priors,
                streams[n],
                heights[n],
                deltas[n],
                weights[n],
                np.full(types, gamma),
                log_steps[n],
                gain,
                rng,
            )
            odds = weights[n] @ _design(streams, np.full(types, other), points)
            ratio += loss - np.log1p(np.exp(-signs * odds)).sum()
        accepted = ratio > -rng.exponential()
        if accepted:
            gamma = other
        log_step += gain * (accepted - BEST_ACCEPTANCE)
        parts = heights.ravel(), deltas.ravel(), weights.ravel(), np.array([gamma])
        draws[max(sweep - warm_up, 0)] = np.concatenate(parts)
    return draws


def gibbs(model: es.Model, events: es.EventData, start: Twin, warm_up: int, count: int) -> np.ndarray:
    """Draws shaped (1, draw, column), of which the last is gamma. The window must begin at 0."""
    given, types = model.resolved_priors(), len(start.baseline)
    priors = np.array([given[x].arguments for x in ("baseline", "alpha", "delta", "gamma", "b", "w")], float)
    codes = events.labels["type"].codes if types > 1 else np.zeros(len(events))
    streams = tuple(events.times[codes == m] for m in range(types))
    state = (
        np.column_stack([start.baseline, start.alpha.T]),
        start.delta.T,
        np.column_stack([start.b, start.w.T]),
    )
    state = tuple(np.array(each, order="C") for each in state)
    rng = np.random.default_rng(0)
    return _run(streams, float(events.end), priors, *state, float(start.gamma), warm_up, count, rng)[None]
