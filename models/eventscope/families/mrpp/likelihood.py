"""The two factors of a type's rate, and the likelihood with nothing latent, whose integral is by nodes."""

import math
from typing import NamedTuple

import numpy as np

from eventscope.data import Floats, Ints
from eventscope.families.mrpp.streams import Located, Streams, decayed, locate
from eventscope.families.mrpp.values import GAMMA, C, Columns, columns_of
from eventscope.numerics import Panels, panel_nodes, sum_log, vector_exp, vector_log
from eventscope.numerics.jit import jit, reduction_jit, vector_inline, vector_jit


@vector_inline
def sigmoid(x: float) -> float:
    return 1.0 / (1.0 + vector_exp(-x))


@vector_inline
def log_sigmoid(x: float) -> float:
    return min(x, 0.0) - vector_log(1.0 + vector_exp(-abs(x)))


@jit
def gather(values: Floats, columns: Ints, factor: float) -> Floats:
    picked = np.empty(len(columns))
    for k in range(len(columns)):
        picked[k] = factor * values[columns[k]]
    return picked


@jit
def filled(size: int, value: float) -> Floats:
    """`np.full`, which takes far longer to compile."""
    array = np.empty(size)
    for i in range(size):
        array[i] = value
    return array


@jit
def drive(streams: Streams, values: Floats, own: Columns, history: Located) -> Floats:
    """c Σₘ w[m] Hₘ + coef·x: what the past and the covariates add to b inside the sigmoid."""
    drives = decayed(streams, streams.types, gather(values, own.w, values[C]), values[GAMMA], history)
    add_covariates(streams, values, own, history, drives)
    return drives


@jit
def add_covariates(streams: Streams, values: Floats, own: Columns, history: Located, drives: Floats) -> None:
    for k in range(len(own.coef)):
        row, coefficient = streams.axis.covariates[k], values[own.coef[k]]
        for i in range(len(drives)):
            drives[i] += coefficient * row[np.uint64(history.steps[i])]


@vector_jit
def factors(streams: Streams, values: Floats, target: int, history: Located) -> tuple[Floats, Floats]:
    """The Hawkes factor, and the probability that thinning keeps one of its points."""
    own = columns_of(streams, target)
    kept, b = drive(streams, values, own, history), values[own.b]
    for i in range(len(kept)):
        kept[i] = sigmoid(b + kept[i])
    hawkes, alphas = filled(len(kept), values[own.baseline]), gather(values, own.alpha, 1.0)
    for source in range(streams.types):
        if alphas[source] > 0.0:
            excitation = decayed(streams, source, alphas, values[own.delta[source]], history)
            for i in range(len(hawkes)):
                hawkes[i] += excitation[i]
    return hawkes, kept


@jit
def exposure(streams: Streams, source: int, delta: float) -> float:
    """The integral over the observed time of a source's kernels, at height 1."""
    first, last = streams.bounds[source], streams.bounds[source + 1]
    total = 0.0
    for i in range(last - 1, first - 1, -1):
        # Only the last few kernels of a segment are cut short by its end.
        age = delta * (streams.stops[i] - streams.times[i])
        if age < 37.0:
            total -= math.expm1(-age)
        elif streams.stops[i] == streams.stops[first]:
            return (total + (i + 1 - first)) / delta
        else:
            total += 1.0
    return total / delta


class Grid(NamedTuple):
    """`history` is that of the nodes and then of the arrivals, type by type."""

    weights: Floats
    history: Located


def build_grid(streams: Streams, first: float, splits: int) -> Grid:
    axis = streams.axis
    starts = np.union1d(axis.cuts, streams.times[streams.bounds[-2] :])
    ends = np.minimum(
        np.append(starts[1:], np.inf), axis.ends[np.searchsorted(axis.starts, starts, "right") - 1]
    )
    nodes = panel_nodes(starts, ends, Panels(first, splits))
    points = np.concatenate([nodes.times, streams.arrivals])
    return Grid(nodes.weights, locate(streams, points, 0))


@reduction_jit
def log_likelihood(streams: Streams, grid: Grid, values: Floats, target: int) -> float:
    """Of one type's events, with nothing latent."""
    hawkes, kept = factors(streams, values, target, grid.history)
    weights, integral = grid.weights, 0.0
    for i in range(len(hawkes)):
        hawkes[i] *= kept[i]
    for i in range(len(weights)):
        integral += weights[i] * hawkes[i]
    rates = hawkes[len(weights) :][streams.arrival_bounds[target] : streams.arrival_bounds[target + 1]]
    return sum_log(rates, 0.0, rates) - integral
