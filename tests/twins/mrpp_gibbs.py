"""The supplement's plain Gibbs sweep for the flat prior, with c = 1.

It draws thinned events, a parent event for every point, and Pólya-Gamma variables. It runs in linear
time, and shares only the Pólya-Gamma draw with the library.
"""

import math

import numpy as np
from numba import njit

from eventscope.families.mrpp.polya_gamma import polya_gamma


@njit(cache=True)
def _sums(sources, rate, points):
    """At sorted points: Σ exp(−rate · lag), the latest source's index, and the sum just after each source."""
    levels, sums, latest = np.ones(len(sources)), np.zeros(len(points)), np.empty(len(points), np.int64)
    for j in range(1, len(sources)):
        levels[j] += levels[j - 1] * math.exp(-rate * (sources[j] - sources[j - 1]))
    j = -1
    for i in range(len(points)):
        while j + 1 < len(sources) and sources[j + 1] < points[i]:
            j += 1
        latest[i] = j
        if j >= 0:
            sums[i] = levels[j] * math.exp(-rate * (points[i] - sources[j]))
    return sums, latest, levels


@njit(cache=True)
def _children(sources, alpha, delta, end, rng):
    times, lags = [], []
    for source in sources:
        reach = 1 - math.exp(-delta * (end - source))
        for _ in range(rng.poisson(alpha / delta * reach)):
            lags.append(-math.log(1 - rng.random() * reach) / delta)
            times.append(source + lags[-1])
    return np.array(times), np.array(lags)


@njit(cache=True)
def _lag_sum(sources, levels, latest, points, rng):
    total = 0.0
    for i in range(len(points)):
        j = latest[i]
        while rng.random() * levels[j] > 1:
            j -= 1
        total += points[i] - sources[j]
    return total


@njit(cache=True)
def _omegas(odds, rng):
    return np.array([polya_gamma(each, rng) for each in odds])


def _design(streams, gamma, points):
    return np.array([np.ones(len(points)), *(_sums(sources, gamma, points)[0] for sources in streams)])


def _exposure(sources, delta, end):
    return (1 - np.exp(-delta * (end - sources))).sum() / delta


def _log_gamma_prior(arguments, value):
    """Of log(value)."""
    return arguments[0] * math.log(value) - arguments[1] * value


def _sweep_target(streams, end, priors, state, steps, n, rng):
    types, own, gamma = len(streams), streams[n], state.gamma
    weights = np.concatenate([[state.b[n]], state.w[:, n]])
    born = [_children(streams[m], state.alpha[m, n], state.delta[m, n], end, rng) for m in range(types)]
    outside = rng.uniform(0, end, rng.poisson(state.baseline[n] * end))
    born.append((outside, outside))
    times, lags = np.hstack(born)
    order = times.argsort()
    parents = np.repeat(np.arange(types + 1), [len(each[0]) for each in born])[order]
    times, lags = times[order], lags[order]
    design = _design(streams, gamma, times)
    thinned = rng.logistic(size=len(times)) > weights @ design
    counts = np.bincount(parents[thinned], minlength=types + 1)
    lag_sums = np.bincount(parents[thinned], lags[thinned], minlength=types + 1)

    found = [_sums(streams[m], state.delta[m, n], own) for m in range(types)]
    shares = [state.alpha[m, n] * found[m][0] for m in range(types)] + [np.full(len(own), state.baseline[n])]
    shares = np.cumsum(shares, axis=0)
    chosen = (shares < rng.random(len(own)) * shares[-1]).sum(axis=0)
    counts += np.bincount(chosen, minlength=types + 1)
    state.baseline[n] = rng.gamma(priors["baseline"][0] + counts[-1]) / (priors["baseline"][1] + end)
    for m, (_, latest, levels) in enumerate(found):
        lag_sum = lag_sums[m] + _lag_sum(streams[m], levels, latest[chosen == m], own[chosen == m], rng)
        deltas = state.delta[m, n] * np.exp([0, steps.delta[m, n] * rng.standard_normal()])
        exposures = np.array([_exposure(streams[m], delta, end) for delta in deltas])
        heights = [_log_gamma_prior(priors["delta"], delta) - delta * lag_sum for delta in deltas]
        moved = int(np.diff(heights - state.alpha[m, n] * exposures)[0] > -rng.exponential())
        state.delta[m, n] = deltas[moved]
        state.alpha[m, n] = rng.gamma(priors["alpha"][0] + counts[m]) / (
            priors["alpha"][1] + exposures[moved]
        )

    design = np.hstack([_design(streams, gamma, own), design[:, thinned]])
    signs = np.where(np.arange(design.shape[1]) < len(own), 1.0, -1.0)
    mean, sd = np.array([priors["b"], *[priors["w"]] * types]).T
    covariance = np.linalg.inv((design * _omegas(weights @ design, rng)) @ design.T + np.diag(sd**-2))
    weights = covariance @ (design @ signs / 2 + mean / sd**2)
    weights += np.linalg.cholesky(covariance) @ rng.standard_normal(types + 1)
    state.b[n], state.w[:, n] = weights[0], weights[1:]

    def labels_gain(candidate):
        other = np.hstack([_design(streams, candidate, points) for points in (own, times[thinned])])
        old, new = (np.log1p(np.exp(-signs * (weights @ each))).sum() for each in (design, other))
        return old - new

    return labels_gain


def gibbs(model, events, start, warm_up, count, seed=0):
    """Draws shaped (1, draw, column), from the `Twin` given as a start. The window must begin at 0.

    The model needs gamma priors on its rates and normal ones on b and w.
    """
    rng, types = np.random.default_rng(seed), len(start.baseline)
    priors = {name: getattr(prior, "arguments", None) for name, prior in model.resolved_priors().items()}
    codes = events.labels["type"].codes if types > 1 else np.zeros(len(events))
    streams = [events.times[codes == m] for m in range(types)]
    state = start.from_row(start.row(), types)
    log_steps = np.full(len(start.row()), -2.0)
    rows = [state.row()]
    for sweep in range(warm_up + count):
        steps = start.from_row(np.exp(log_steps), types)
        gains = [_sweep_target(streams, events.end, priors, state, steps, n, rng) for n in range(types)]
        gamma = state.gamma * math.exp(steps.gamma * rng.standard_normal())
        ratio = _log_gamma_prior(priors["gamma"], gamma) - _log_gamma_prior(priors["gamma"], state.gamma)
        if ratio + sum(gain(gamma) for gain in gains) > -rng.exponential():
            state = state._replace(gamma=gamma)
        rows.append(state.row())
        if sweep < warm_up:
            # Toward the acceptance rate that is best in one dimension.
            log_steps += ((rows[-1] != rows[-2]) - 0.44) / math.sqrt(sweep + 1)
    return np.array(rows[-count:])[None]
