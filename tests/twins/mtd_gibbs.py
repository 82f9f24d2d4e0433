"""The paper's labelled Gibbs sampler (supplement C), written plainly in numba.

It is the twin of the collapsed sampler and the baseline of its benchmark, and shares no code with it.
Steps of the random walks are tuned in burn-in. Priors are the paper's.
"""

import math

import numpy as np
from numba import njit

BURR, SEASONAL_LOMAX, CLUSTER = range(3)
# Values are (lambda, gamma, kappa), (alpha, phi, betas...) and (pi0, mu, phi, alpha).
BETA_SD = 10.0


@njit(cache=True)
def burr_form(model, values):
    """The scale, power and shape of the Burr law that a lagged component follows."""
    if model == BURR:
        return values[0], values[1], values[2]
    if model == SEASONAL_LOMAX:
        return values[0] * values[1], 1.0, values[0]
    return values[2], 1.0, values[3]


@njit(cache=True)
def log_base(u, v, scale, power):
    if power == 1.0:
        return math.log1p(u / (scale + v))
    return math.log1p(u**power / (scale**power + v**power))


@njit(cache=True)
def log_term(u, v, scale, power, shape, censored):
    if censored:
        return -shape * log_base(u, v, scale, power)
    if power == 1.0:
        return math.log(shape / (scale + v)) - (shape + 1) * math.log1p(u / (scale + v))
    ratio = u**power / (scale**power + v**power)
    return math.log(shape * power * ratio / u) - (shape + 1) * math.log1p(ratio)


@njit(cache=True)
def without_season(model, values, gaps, waves):
    if model != SEASONAL_LOMAX:
        return gaps, np.zeros(len(gaps))
    log_factor = waves @ values[2:]
    return gaps * np.exp(-log_factor), log_factor


@njit(cache=True)
def labelled_log_likelihood(model, values, gaps, waves, labels, lags):
    z, log_factor = without_season(model, values, gaps, waves)
    scale, power, shape = burr_form(model, values)
    total = -log_factor[lags:-1].sum()
    for i in range(lags, len(z)):
        if labels[i] > 0:
            total += log_term(z[i], z[i - labels[i]], scale, power, shape, i == len(z) - 1)
    return total


@njit(cache=True)
def draw_labels(model, values, weights, gaps, waves, labels, rng):
    z, _ = without_season(model, values, gaps, waves)
    scale, power, shape = burr_form(model, values)
    lags = len(weights)
    pi0, mu = (values[0], values[1]) if model == CLUSTER else (0.0, 1.0)
    odds, counts = np.zeros(lags + 1), np.zeros(lags + 1)
    for i in range(lags, len(z)):
        censored = i == len(z) - 1
        if model == CLUSTER:
            odds[0] = pi0 * math.exp(-mu * z[i]) * (1.0 if censored else mu)
        for lag in range(1, lags + 1):
            term = log_term(z[i], z[i - lag], scale, power, shape, censored)
            odds[lag] = (1 - pi0) * weights[lag - 1] * math.exp(term)
        left, label = rng.random() * odds.sum(), 0
        while label < lags and left >= odds[label]:
            left -= odds[label]
            label += 1
        labels[i] = label
        counts[label] += 1
    return counts


@njit(cache=True)
def draw_shape(model, values, gaps, labels, lags, rng):
    """The conjugate draw of kappa or alpha, under gamma(6,1) truncated to above 1."""
    scale, power, _ = burr_form(model, values)
    shape, rate = 6.0, 1.0
    for i in range(lags, len(gaps)):
        if labels[i] > 0:
            shape += i < len(gaps) - 1
            rate += log_base(gaps[i], gaps[i - labels[i]], scale, power)
    while True:
        draw = rng.gamma(shape, 1 / rate)
        if draw > 1:
            return draw


@njit(cache=True)
def log_prior(model, index, value):
    """On the scale of the walk: logs for positive values."""
    if model == SEASONAL_LOMAX and index >= 2:
        return -0.5 * (value / BETA_SD) ** 2
    if model == SEASONAL_LOMAX and index == 0:
        return 6 * math.log(value) - value if value > 1 else -math.inf
    return math.log(value) - value


@njit(cache=True, nogil=True)
def run_chain(model, start, walked, shapes, gaps, waves, burn_in, count, rng):
    values, weights, lags = start.copy(), shapes / shapes.sum(), len(shapes)
    labels, steps = np.zeros(len(gaps), np.int64), np.full(len(values), 0.1)
    draws = np.empty((count, len(values) + lags))
    for iteration in range(-burn_in, count):
        counts = draw_labels(model, values, weights, gaps, waves, labels, rng)
        for lag in range(lags):
            weights[lag] = rng.gamma(shapes[lag] + counts[lag + 1], 1.0)
        weights /= weights.sum()
        current = labelled_log_likelihood(model, values, gaps, waves, labels, lags)
        for index in walked:
            candidate, step = values.copy(), steps[index] * rng.standard_normal()
            is_coefficient = model == SEASONAL_LOMAX and index >= 2
            candidate[index] = values[index] + step if is_coefficient else values[index] * math.exp(step)
            proposed = labelled_log_likelihood(model, candidate, gaps, waves, labels, lags)
            priors = log_prior(model, index, candidate[index]) - log_prior(model, index, values[index])
            accepted = math.log(rng.random()) < proposed - current + priors
            if accepted:
                values, current = candidate, proposed
            if iteration < 0:
                steps[index] *= math.exp(0.05 * (accepted - 0.44))
        if model == BURR:
            values[2] = draw_shape(model, values, gaps, labels, lags, rng)
        if model == CLUSTER:
            values[3] = draw_shape(model, values, gaps, labels, lags, rng)
            outside = labels[lags:] == 0
            values[1] = rng.gamma(1 + outside[:-1].sum(), 1 / (1 + gaps[lags:][outside].sum()))
            values[0] = rng.beta(1 + counts[0], 1 + counts[1:].sum())
        if iteration >= 0:
            draws[iteration, : len(values)], draws[iteration, len(values) :] = values, weights
    return draws


def gibbs(model, events, burn_in, count, chains=4, seed=0):
    """Draws shaped (chain, draw, column) for an eventscope model that has the paper's priors."""
    edges = np.concatenate([[events.start], events.arrivals, [events.end]])
    waves = np.zeros((len(edges) - 1, 0))
    if model.key == "mtdcpp":
        kind, start, walked = CLUSTER, [0.5, 0.5, 0.5, 4.0], [2]
    elif model.family == "burr":
        kind, start, walked = BURR, [1.0, 1.5, 5.0], [0, 1]
    else:
        angles = np.outer(edges[1:], np.arange(1, model.harmonics + 1)) * 2 * np.pi / model.period
        waves = np.hstack([np.sin(angles), np.cos(angles)])
        kind, start = SEASONAL_LOMAX, [3.0, 2.0, *np.zeros(waves.shape[1])]
        walked = range(len(start))
    shapes = model.weight_prior().shapes(model.lags)
    arguments = (kind, np.array(start), np.array(walked), shapes, np.diff(edges), waves, burn_in, count)
    return np.array([run_chain(*arguments, rng) for rng in np.random.default_rng(seed).spawn(chains)])


PAPER_PRIORS = {
    "burr": {"lambda": "gamma(1,1)", "gamma": "gamma(1,1)", "kappa": "gamma(6,1)"},
    "seasonal": {"alpha": "gamma(6,1)", "phi": "gamma(1,1)", "beta": "normal(0,10)"},
    "mtdcpp": {"pi0": "beta(1,1)", "mu": "gamma(1,1)", "phi": "gamma(1,1)", "alpha": "gamma(6,1)"},
}
