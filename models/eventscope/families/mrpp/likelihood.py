"""The likelihood with nothing latent. The rate's integral has no closed form, and is summed over nodes."""

from typing import NamedTuple

import numpy as np

from eventscope.data.arrays import Floats
from eventscope.families.mrpp.rates import factors
from eventscope.families.mrpp.streams import Located, Streams, locate
from eventscope.numerics.jit import reduction_jit
from eventscope.numerics.quadrature import Panels, panel_nodes
from eventscope.numerics.vector_math import sum_log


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
