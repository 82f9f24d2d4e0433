"""Nodes for the integral of a rate that changes fastest just after an event."""

import math
from typing import NamedTuple

import numpy as np

from eventscope.data import Floats, Ints

GROWTH = 3.0
MAX_PANELS = 16


class Panels(NamedTuple):
    """Panels triple in length from `first`. `splits` take the place of each, with `order` nodes apiece."""

    first: float
    splits: int
    order: int = 4


class Nodes(NamedTuple):
    """Interval after interval, with so many `counts` in each."""

    times: Floats
    weights: Floats
    counts: Ints

    def integrals(self, rates: Floats) -> Floats:
        totals, filled = np.zeros(len(self.counts)), self.counts > 0
        totals[filled] = np.add.reduceat(rates * self.weights, (np.cumsum(self.counts) - self.counts)[filled])
        return totals


def panel_nodes(starts: Floats, ends: Floats, panels: Panels) -> Nodes:
    """Gauss–Legendre nodes from each start to its end."""
    gaps, (roots, weights) = ends - starts, np.polynomial.legendre.leggauss(panels.order)
    unit = max(panels.first, gaps.max() * GROWTH**-MAX_PANELS) / (GROWTH - 1)
    spans = np.log1p(gaps / unit)
    # Whole panels fill each gap, so their ends fall at different lags and their errors do not add up.
    counts = np.ceil(spans * panels.splits / math.log(GROWTH)).astype(np.int64)
    gap = np.repeat(np.arange(len(gaps)), counts)
    rank, step = np.arange(len(gap)) - (np.cumsum(counts) - counts)[gap], spans[gap] / counts[gap]
    low, high = unit * np.expm1(rank * step), unit * np.expm1((rank + 1) * step)
    half, origins = (high - low)[:, None] / 2, starts[gap, None]
    # Rounding must not put a node on the event before it, or past the one after it.
    times = np.clip(
        origins + (low[:, None] + half * (1 + roots)), np.nextafter(origins, np.inf), ends[gap, None]
    )
    return Nodes(times.ravel(), (half * weights).ravel(), counts * panels.order)
