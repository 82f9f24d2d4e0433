"""Nodes for the rate's integral, which has no closed form, and the likelihood that they give."""

import math
from typing import NamedTuple

import numpy as np

from eventscope.data.arrays import Floats
from eventscope.families.mrpp.rates import factors
from eventscope.families.mrpp.streams import History, Streams, locate
from eventscope.inference.jit import reduction_kernel
from eventscope.numerics.vector_math import sum_log

GROWTH = 3.0
MAX_PANELS = 16


class Nodes(NamedTuple):
    """In time order."""

    times: Floats
    weights: Floats


class Grid(NamedTuple):
    """`history` is that of the nodes and then of the events, stream by stream."""

    weights: Floats
    history: History


def panel_nodes(edges: Floats, first: float, splits: int, order: int = 4) -> Nodes:
    """Gauss–Legendre nodes between neighbouring edges, on panels that triple in length from `first`.

    The rate changes fastest just after an event. `splits` panels take the place of each.
    """
    gaps, (roots, weights) = np.diff(edges), np.polynomial.legendre.leggauss(order)
    unit = max(first, gaps.max() * GROWTH**-MAX_PANELS) / (GROWTH - 1)
    spans = np.log1p(gaps / unit)
    # Whole panels fill each gap, so their ends fall at different lags and their errors do not add up.
    counts = np.ceil(spans * splits / math.log(GROWTH)).astype(np.int64)
    gap = np.repeat(np.arange(len(gaps)), counts)
    rank, step = np.arange(len(gap)) - (np.cumsum(counts) - counts)[gap], spans[gap] / counts[gap]
    low, high = unit * np.expm1(rank * step), unit * np.expm1((rank + 1) * step)
    half, origins = (high - low)[:, None] / 2, edges[gap, None]
    # Rounding must not put a node on the event before it, or past the one after it.
    times = np.clip(
        origins + (low[:, None] + half * (1 + roots)), np.nextafter(origins, np.inf), edges[gap + 1, None]
    )
    return Nodes(times.ravel(), (half * weights).ravel())


def edges_of(streams: Streams) -> Floats:
    return np.concatenate([[streams.start], streams.times[streams.bounds[-2] :], [streams.end]])


def build_grid(streams: Streams, first: float, splits: int) -> Grid:
    nodes = panel_nodes(edges_of(streams), first, splits)
    points = np.concatenate([nodes.times, streams.times[: streams.bounds[-2]]])
    return Grid(nodes.weights, locate(streams, points, 0))


@reduction_kernel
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
