"""Updates of one type's Hawkes factor, given its observed and thinned events."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.families.mrpp.hierarchy import log_weight_prior
from eventscope.families.mrpp.likelihood import exposure, filled
from eventscope.families.mrpp.streams import Located, Streams, decayed
from eventscope.families.mrpp.values import FIXED, Columns, Priors, log_prior, log_prior_ratio
from eventscope.inference.coordinates import EXPONENTIAL, GAMMA
from eventscope.inference.proposals import accepts
from eventscope.numerics import sum_log
from eventscope.numerics.jit import jit, vector_jit

KERNEL_MOVES = 2
RATE_MOVES = 4


class Problem(NamedTuple):
    streams: Streams
    priors: Priors
    # By column, its spread within a chain in warm-up, in logs unless its sign is free; 0 if it is fixed.
    spreads: Floats


class Parents(NamedTuple):
    """For each source and then the baseline: its children, and their expected number at a height of 1."""

    counts: Floats
    exposures: Floats


@vector_jit
def move_kernels(problem: Problem, values: Floats, own: Columns, history: Located, rng: Generator) -> Parents:
    """Metropolis steps on each (alpha, delta) with the parents summed out; then the parents' types."""
    streams, priors, spreads = problem
    types, size, length = streams.types, history.lags.shape[1], streams.axis.length
    ones, exposures = filled(types, 1.0), filled(types + 1, length)
    table, total = np.empty((types, size)), filled(size, values[own.baseline])
    for source in range(types):
        delta, alpha = values[own.delta[source]], values[own.alpha[source]]
        sums = decayed(streams, source, ones, delta, history)
        exposures[source] = exposure(streams, source, delta)
        for i in range(size):
            table[source, i] = alpha * sums[i]
            total[i] += alpha * sums[i]
    current, rest = sum_log(total, 0.0, total), np.empty(size)
    for move in range(KERNEL_MOVES * types):
        source = move // KERNEL_MOVES
        a, d, w, row = own.alpha[source], own.delta[source], own.w[source], table[source]
        reach = 2.0 * math.exp(-1.5 * rng.random())
        delta_step = reach * spreads[d] * rng.standard_normal()
        # Half the moves keep about the same area under the kernel, which the data know best.
        along = priors.kinds[a] != FIXED and rng.random() < 0.5
        alpha_step = reach * spreads[a] * rng.standard_normal()
        alpha_step = delta_step + 0.3 * alpha_step if along else alpha_step
        alpha, delta = values[a] * math.exp(alpha_step), values[d] * math.exp(delta_step)
        new_exposure = exposure(streams, source, delta)
        extra = alpha * new_exposure - values[a] * exposures[source]
        # And half take the extra events from the baseline.
        shift = -extra / length if priors.kinds[own.baseline] != FIXED and rng.random() < 0.5 else 0.0
        baseline = values[own.baseline] + shift
        ratio = alpha_step + delta_step - extra - shift * length
        ratio += log_prior_ratio(priors, a, values[a], alpha) + log_prior_ratio(priors, d, values[d], delta)
        ratio += log_prior_ratio(priors, own.baseline, values[own.baseline], baseline)
        ratio += log_weight_prior(priors, w, alpha, values[w]) - log_weight_prior(
            priors, w, values[a], values[w]
        )
        if not ratio > -math.inf:
            continue
        sums = decayed(streams, source, ones, delta, history)
        for i in range(size):
            rest[i] = max(total[i] - row[i] + shift, baseline)
        proposed = sum_log(rest, alpha, sums)
        if accepts(ratio + proposed - current, rng):
            values[a], values[d], values[own.baseline] = alpha, delta, baseline
            current, exposures[source] = proposed, new_exposure
            for i in range(size):
                row[i] = alpha * sums[i]
                total[i] = rest[i] + row[i]
    return Parents(count_parents(table, total, rng), exposures)


@jit
def count_parents(table: Floats, total: Floats, rng: Generator) -> Floats:
    """Give each point to a source by its share of the total, or else to the baseline, and count them."""
    left, counts = np.empty(len(total)), filled(len(table) + 1, 0.0)
    for i in range(len(total)):
        left[i] = rng.random() * total[i]
    unclaimed = len(total)
    for source in range(len(table)):
        row, remaining = table[source], 0
        for i in range(len(left)):
            left[i] -= row[i]
            remaining += left[i] >= 0.0
        counts[source], unclaimed = unclaimed - remaining, remaining
    counts[-1] = unclaimed
    return counts


@jit
def draw_height(
    priors: Priors, column: int, value: float, count: float, exposed: float, rng: Generator
) -> float:
    """A baseline or alpha given its children, by a step that is reversible under the flat prior."""
    kind, first, second = priors.kinds[column], priors.numbers[column, 0], priors.numbers[column, 1]
    if kind == FIXED:
        return value
    if kind == GAMMA or kind == EXPONENTIAL:  # noqa: SIM109
        drawn = rng.standard_gamma(count + (first if kind == GAMMA else 1.0)) / (exposed + second)
        # A tiny shape can underflow to 0, which has no logarithm.
        return max(drawn, 1e-300)
    current = log_prior(priors, column, value)
    for _ in range(RATE_MOVES):
        step = 2.0 * rng.standard_normal() / math.sqrt(count + 1.0)
        new = value * math.exp(step)
        proposed = log_prior(priors, column, new)
        if accepts(proposed - current + (count + 1.0) * step - exposed * (new - value), rng):
            value, current = new, proposed
    return value
