"""The thinned events of one type: drawing them, and moving the parameters together with them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.families.mrpp.hierarchy import log_weight_prior
from eventscope.families.mrpp.likelihood import drive, filled, log_sigmoid, sigmoid
from eventscope.families.mrpp.streams import Streams, arrivals_of, locate
from eventscope.families.mrpp.values import FIXED, Columns, Priors, log_prior_ratio
from eventscope.inference.proposals import accepts
from eventscope.numerics import vector_log
from eventscope.numerics.jit import jit, reduction_jit

# One step along the ridge may scale the Hawkes factor by no more than this.
MAX_SCALE = 2.0


class Points(NamedTuple):
    """The first `observed` are events and the rest were thinned. Their order is free."""

    times: Floats
    drives: Floats
    observed: int


@jit
def candidate_means(streams: Streams, values: Floats, own: Columns) -> Floats:
    """How many points each source throws within the longest segment's length, and then the baseline."""
    means, length = (
        filled(streams.types + 1, values[own.baseline] * streams.axis.length),
        streams.axis.longest,
    )
    for source in range(streams.types):
        delta, count = values[own.delta[source]], streams.bounds[source + 1] - streams.bounds[source]
        means[source] = -math.expm1(-delta * length) / delta * values[own.alpha[source]] * count
    return means


@jit
def _with_candidates(
    streams: Streams, values: Floats, own: Columns, known: Floats, share: float, rng: Generator
) -> tuple[Floats, Floats]:
    """The `known` times and then a Poisson process at `share` of the Hawkes factor, with their drives."""
    means, axis = candidate_means(streams, values, own), streams.axis
    expected = 0.0
    for mean in means:
        expected += share * mean
    # The slack is over 12 standard deviations.
    times, size = np.empty(len(known) + int(expected + 12.0 * math.sqrt(expected)) + 60), len(known)
    for i in range(size):
        times[i] = known[i]
    for source in range(streams.types + 1):
        first, count = streams.bounds[source], streams.bounds[source + 1] - streams.bounds[source]
        delta = values[own.delta[source]] if source < streams.types else 0.0
        reach, segment, passed = -math.expm1(-delta * axis.longest), 0, 0.0
        # A unit-rate process along the mean gives a Poisson count, and each point a uniform position.
        along, total = rng.standard_exponential(), share * means[source]
        while along < total and size < len(times):
            if source == streams.types:
                place = axis.length * along / total
                while (
                    segment < len(axis.ends) - 1
                    and place - passed > axis.ends[segment] - axis.starts[segment]
                ):
                    segment, passed = segment + 1, passed + (axis.ends[segment] - axis.starts[segment])
                times[size], stop = axis.starts[segment] + (place - passed), axis.ends[segment]
            else:
                parent = first + min(int(count * along / total), count - 1)
                times[size] = streams.times[parent] - math.log1p(-reach * rng.random()) / delta
                stop = streams.stops[parent]
            size += times[size] <= stop
            along += rng.standard_exponential()
    return times[:size], drive(streams, values, own, locate(streams, times[:size], streams.types))


@jit
def draw_points(streams: Streams, values: Floats, own: Columns, rng: Generator) -> Points:
    """Given the data, thinned events are Poisson at the Hawkes factor times the chance of rejection."""
    arrivals = arrivals_of(streams, own.baseline)
    times, drives = _with_candidates(streams, values, own, arrivals, 1.0, rng)
    size = len(arrivals)
    for i in range(size, len(times)):
        times[size], drives[size] = times[i], drives[i]
        size += rng.random() < sigmoid(-values[own.b] - drives[i])
    return Points(times[:size], drives[:size], len(arrivals))


@reduction_jit
def log_labels(drives: Floats, observed: int, b: float, stretch: float) -> float:
    """The log probability that the first `observed` points are kept and the others thinned."""
    total = 0.0
    for i in range(len(drives)):
        total += log_sigmoid((b + stretch * drives[i]) * (1.0 if i < observed else -1.0))
    return total


@reduction_jit
def _log_spare(drives: Floats, b: float, stretch: float, scale: float) -> float:
    """Σ log(1 − p / scale), p being the chance of keeping each point."""
    total = 0.0
    for i in range(len(drives)):
        total += vector_log((scale - 1.0 + sigmoid(-b - stretch * drives[i])) / scale)
    return total


@jit
def slide(
    streams: Streams, priors: Priors, values: Floats, own: Columns, points: Points, rng: Generator
) -> Points:
    """Shift b and scale the Hawkes factor so that the resting rate stays, adding or removing thinned events.

    The data hardly tell these states apart, but a given number of thinned events does. Going up by a
    factor s adds points at s − 1 times the Hawkes factor, and going down drops each with probability
    (s − 1) / (s − p), p being the lower state's. The integrals then cancel, so the move is exact.
    """
    b = values[own.b]
    new_b = b + rng.standard_normal() * math.exp(0.3 - 2.5 * rng.random())
    scale = math.exp(log_sigmoid(b) - log_sigmoid(new_b))
    # With the full stretch, weak effects on the rate stay the same too.
    power = 0.0 if priors.kinds[own.w[0]] == FIXED else rng.random()
    for column in own.coef:
        power *= priors.kinds[column] != FIXED
    stretch = math.exp(power * (log_sigmoid(-b) - log_sigmoid(-new_b)))
    ratio = _log_slide_prior(priors, values, own, new_b, scale, stretch)
    if not (1.0 / MAX_SCALE < scale < MAX_SCALE and ratio > -math.inf):
        return points
    times, drives, observed = points
    if scale > 1.0:
        times, drives = _with_candidates(streams, values, own, times, scale - 1.0, rng)
        ratio += log_labels(drives, observed, new_b, stretch) - log_labels(
            drives[:observed], observed, b, 1.0
        )
        ratio -= _log_spare(drives[observed:], b, 1.0, scale)
    else:
        ratio += log_labels(drives[:observed], observed, new_b, stretch) - log_labels(
            drives, observed, b, 1.0
        )
        ratio += _log_spare(drives[observed:], new_b, stretch, 1.0 / scale)
    if not accepts(ratio + observed * math.log(scale), rng):
        return points
    values[own.b], values[own.baseline] = new_b, scale * values[own.baseline]
    for source in range(streams.types):
        values[own.alpha[source]] *= scale
        values[own.w[source]] *= stretch
    for column in own.coef:
        values[column] *= stretch
    size = 0
    for i in range(len(times)):
        times[size], drives[size] = times[i], stretch * drives[i]
        stays = i < observed or scale > 1.0
        size += stays or rng.random() * (1.0 - scale * sigmoid(new_b + drives[size])) > 1.0 - scale
    return Points(times[:size], drives[:size], observed)


@jit
def _log_slide_prior(
    priors: Priors, values: Floats, own: Columns, b: float, scale: float, stretch: float
) -> float:
    """The log ratio of the priors with the Jacobian, or -inf if the move would change a fixed value."""
    if priors.kinds[own.b] == FIXED or priors.kinds[own.baseline] == FIXED:
        return -math.inf
    baseline = values[own.baseline]
    ratio = log_prior_ratio(priors, own.b, values[own.b], b)
    ratio += log_prior_ratio(priors, own.baseline, baseline, scale * baseline) + math.log(scale)
    for source in range(len(own.w)):
        alpha, w = values[own.alpha[source]], values[own.w[source]]
        if priors.kinds[own.alpha[source]] != FIXED:
            ratio += log_prior_ratio(priors, own.alpha[source], alpha, scale * alpha) + math.log(scale)
        elif alpha > 0.0:
            return -math.inf
        ratio += log_weight_prior(priors, own.w[source], scale * alpha, stretch * w) + math.log(stretch)
        ratio -= log_weight_prior(priors, own.w[source], alpha, w)
    for column in own.coef:
        ratio += log_prior_ratio(priors, column, values[column], stretch * values[column]) + math.log(stretch)
    return ratio
