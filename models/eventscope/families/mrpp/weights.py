"""Updates of one type's b, w and coef, in that order, which Pólya-Gamma variables make Gaussian."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats, Ints
from eventscope.families.mrpp.excitation import Parents, Problem, draw_height
from eventscope.families.mrpp.hierarchy import draw_level, log_weight_prior
from eventscope.families.mrpp.likelihood import filled
from eventscope.families.mrpp.polya_gamma import polya_gamma
from eventscope.families.mrpp.streams import Located, Streams, decayed
from eventscope.families.mrpp.thinning import Points, log_labels
from eventscope.families.mrpp.values import FIXED, GAMMA, C, Columns, Priors, log_prior_ratio
from eventscope.inference.coordinates import NEGATIVE_LOGNORMAL, NORMAL
from eventscope.inference.proposals import accepts
from eventscope.numerics.jit import jit, reduction_jit

COLLAPSED_MOVES = 2


class Design(NamedTuple):
    """The log odds of keeping each point are values[columns] · rows."""

    columns: Ints
    rows: Floats


class Regression(NamedTuple):
    """The log likelihood of x = values[columns] is pull·x − x·gram·x / 2. `mu` and `tau` are x's prior."""

    columns: Ints
    gram: Floats
    pull: Floats
    mu: Floats
    tau: Floats


@reduction_jit
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@jit
def build_design(streams: Streams, values: Floats, own: Columns, history: Located) -> Design:
    size, count = streams.types + 1 + len(own.coef), len(history.steps)
    columns, heights, rows = (
        np.empty(size, np.int64),
        filled(streams.types, values[C]),
        np.empty((size, count)),
    )
    columns[0] = own.b
    for i in range(count):
        rows[0, i] = 1.0
    for source in range(streams.types):
        columns[source + 1], sums = own.w[source], decayed(streams, source, heights, values[GAMMA], history)
        for i in range(count):
            # Products of vanishing sums would be subnormal, which is slow.
            rows[source + 1, i] = sums[i] if sums[i] > 1e-100 else 0.0
    for k in range(len(own.coef)):
        columns[streams.types + 1 + k] = own.coef[k]
        for i in range(count):
            rows[streams.types + 1 + k, i] = streams.axis.covariates[k, history.steps[i]]
    return Design(columns, rows)


@jit
def regress(terms: Design, b: float, points: Points, rng: Generator) -> Regression:
    columns, design = terms
    size, count = design.shape
    omega, labels = np.empty(count), np.empty(count)
    for i in range(count):
        omega[i], labels[i] = polya_gamma(b + points.drives[i], rng), 0.5 if i < points.observed else -0.5
    gram, pull, weighted = np.empty((size, size)), np.empty(size), np.empty(count)
    for j in range(size):
        row = design[j]
        for i in range(count):
            weighted[i] = omega[i] * row[i]
        pull[j] = dot(labels, row)
        for k in range(j + 1):
            gram[j, k] = gram[k, j] = dot(weighted, design[k])
    return Regression(columns, gram, pull, np.empty(size), np.empty(size))


@jit
def draw_levels(priors: Priors, values: Floats, own: Columns, regression: Regression, rng: Generator) -> None:
    """Fill in mu and tau: from the normal priors, or under the hierarchy given alpha and w."""
    for j in range(len(regression.columns)):
        column = regression.columns[j]
        mu, tau = priors.numbers[column, 0], 1.0 / priors.numbers[column, 1] ** 2
        if 0 < j <= len(own.w) and priors.hierarchy.threshold > 0.0:
            mu, tau = draw_level(priors.hierarchy, values[own.alpha[j - 1]], values[column], rng)
        regression.mu[j], regression.tau[j] = mu, tau


@jit
def _whiten(priors: Priors, values: Floats, regression: Regression) -> tuple[Floats, Floats]:
    """R and z such that the normal-prior coefficients, given the others, are Rᵀ(z + standard normals)."""
    columns, gram, pull, mu, tau = regression
    size = len(columns)
    lower, inverse, shift = np.empty((size, size)), np.empty((size, size)), np.empty(size)
    for j in range(size):
        free = priors.kinds[columns[j]] == NORMAL
        shift[j] = pull[j] + tau[j] * mu[j] if free else 0.0
        for k in range(size):
            inverse[j, k] = 0.0
            if free and priors.kinds[columns[k]] != NORMAL:
                shift[j] -= gram[j, k] * values[columns[k]]
        for k in range(j + 1):
            entry = gram[j, k] if free and priors.kinds[columns[k]] == NORMAL else 0.0
            entry -= dot(lower[j, :k], lower[k, :k])
            lower[j, k] = (
                entry / lower[k, k] if k < j else math.sqrt(max(entry, 0.0) + (tau[j] if free else 1.0))
            )
        inverse[j, j] = 1.0 / lower[j, j]
        for k in range(j):
            factor = lower[j, k] / lower[j, j]
            for i in range(k + 1):
                inverse[j, i] -= factor * inverse[k, i]
    whitened = np.empty(size)
    for j in range(size):
        whitened[j] = dot(inverse[j], shift)
    return inverse, whitened


@jit
def log_evidence(precision: float, shift: float, mu: float, tau: float) -> float:
    """log ∫ exp(shift·w − precision·w²/2) Normal(w; mu, 1/tau) dw."""
    total = precision + tau
    return 0.5 * (math.log(tau / total) - tau * mu * mu + (shift + tau * mu) ** 2 / total)


@jit
def collapse(
    priors: Priors, values: Floats, own: Columns, regression: Regression, parents: Parents, rng: Generator
) -> None:
    """The collapsed step on each source's (alpha, mu, tau), with b and w integrated out.

    It leaves w stale, so `draw_weights` must come next. Rank-one updates keep each source at O(types²).
    """
    root, whitened = _whiten(priors, values, regression)
    size, mu, tau = len(whitened), regression.mu, regression.tau
    mean, covariance, old = filled(size, 0.0), np.empty((size, size)), np.empty(size)
    for j in range(size):
        for k in range(size):
            covariance[j, k] = 0.0
    for i in range(size):
        for j in range(i + 1):
            mean[j] += root[i, j] * whitened[i]
            for k in range(i + 1):
                covariance[j, k] += root[i, j] * root[i, k]
    for j in range(1, len(own.w) + 1):
        a, count, exposed = own.alpha[j - 1], parents.counts[j - 1], parents.exposures[j - 1]
        variance, old_mu, old_tau = covariance[j, j], mu[j], tau[j]
        # What the data and the other priors say about this weight.
        precision, shift = max(1.0 / variance - old_tau, 0.0), mean[j] / variance - old_tau * old_mu
        for _ in range(COLLAPSED_MOVES):
            alpha = draw_height(priors, a, values[a], count, exposed, rng)
            new_mu, new_tau = draw_level(priors.hierarchy, alpha, math.nan, rng)
            proposed = log_evidence(precision, shift, new_mu, new_tau)
            if accepts(proposed - log_evidence(precision, shift, mu[j], tau[j]), rng):
                values[a], mu[j], tau[j] = alpha, new_mu, new_tau
        change, damping = tau[j] - old_tau, 1.0 / (variance * (precision + tau[j]))
        push = (tau[j] * mu[j] - old_tau * old_mu - change * mean[j]) * damping
        for k in range(size):
            old[k] = covariance[j, k]
        for i in range(size):
            mean[i] += push * old[i]
            for k in range(size):
                covariance[i, k] -= change * damping * old[i] * old[k]


@jit
def draw_weights(priors: Priors, values: Floats, regression: Regression, rng: Generator) -> None:
    """One joint draw of those with normal priors."""
    columns = regression.columns
    root, whitened = _whiten(priors, values, regression)
    drawn = filled(len(columns), 0.0)
    for i in range(len(columns)):
        noisy = whitened[i] + rng.standard_normal()
        for j in range(i + 1):
            drawn[j] += root[i, j] * noisy
    for j in range(len(columns)):
        if priors.kinds[columns[j]] == NORMAL:
            values[columns[j]] = drawn[j]


@jit
def leap_weights(
    problem: Problem, values: Floats, own: Columns, terms: Design, observed: int, rng: Generator
) -> None:
    """A Metropolis step on each coefficient, under any prior, with the Pólya-Gamma variables summed out.

    Where the sigmoid saturates, those variables allow only steps far shorter than the labels do.
    """
    priors, (columns, design) = problem.priors, terms
    odds, trial = filled(design.shape[1], 0.0), np.empty(design.shape[1])
    for j in range(len(columns)):
        row, value = design[j], values[columns[j]]
        for i in range(len(odds)):
            odds[i] += value * row[i]
    current = log_labels(odds, observed, 0.0, 1.0)
    for j in range(len(columns)):
        column, row, value = columns[j], design[j], values[columns[j]]
        if priors.kinds[column] == FIXED:
            continue
        step = 3.0 * math.exp(-1.5 * rng.random()) * problem.spreads[column] * rng.standard_normal()
        ratio = 0.0
        if priors.kinds[column] == NEGATIVE_LOGNORMAL:
            ratio, step = step, value * math.expm1(step)
        if 0 < j <= len(own.w):
            alpha = values[own.alpha[j - 1]]
            ratio += log_weight_prior(priors, column, alpha, value + step)
            ratio -= log_weight_prior(priors, column, alpha, value)
        else:
            ratio += log_prior_ratio(priors, column, value, value + step)
        for i in range(len(odds)):
            trial[i] = odds[i] + step * row[i]
        proposed = log_labels(trial, observed, 0.0, 1.0)
        if accepts(ratio + proposed - current, rng):
            values[column], odds, trial, current = value + step, trial, odds, proposed
