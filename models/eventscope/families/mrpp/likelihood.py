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
    """c Σₘ w[m] Hₘ: what the past adds to b inside the sigmoid."""
    return decayed(streams, streams.types, gather(values, own.w, values[C]), values[GAMMA], history)


@vector_jit
def factors(streams: Streams, values: Floats, target: int, history: Located) -> tuple[Floats, Floats]:
    """The Hawkes factor, and the probability that thinning keeps one of its points."""
    own = columns_of(streams.types, target)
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
    """The integral over the window of a source's kernels, at height 1."""
    first, last = streams.bounds[source], streams.bounds[source + 1]
    total = 0.0
    # Only the last few kernels are cut short by the window's end.
    while last > first and delta * (streams.end - streams.times[last - 1]) < 37.0:
        last -= 1
        total -= math.expm1(-delta * (streams.end - streams.times[last]))
    return (total + (last - first)) / delta


class Grid(NamedTuple):
    """`history` is that of the nodes and then of the events, stream by stream."""

    weights: Floats
    history: Located


def build_grid(streams: Streams, first: float, splits: int) -> Grid:
    edges = np.concatenate([[streams.start], streams.times[streams.bounds[-2] :], [streams.end]])
    nodes = panel_nodes(edges[:-1], edges[1:], Panels(first, splits))
    points = np.concatenate([nodes.times, streams.times[: streams.bounds[-2]]])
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
    rates = hawkes[len(weights) + streams.first_arrivals[target] : len(weights) + streams.bounds[target + 1]]
    return sum_log(rates, 0.0, rates) - integral
