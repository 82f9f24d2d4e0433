"""The posterior paths that a fit keeps: a few hundred, at a few thousand knots at most."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eventscope.data import Floats, Ints

MAX_DISPLAY_KNOTS, KNOTS_PER_EDGE = 4000, 3
MAX_PATHS_PER_CHAIN = 160


class Paths(NamedTuple):
    """Row `k` of `latents` is X at `times`, and goes with row `k` of the parameters' `values`."""

    times: Floats
    values: Floats
    latents: Floats

    def some(self, count: int) -> "Paths":
        """At most `count` of them, evenly spaced."""
        rows = np.linspace(0, len(self.values) - 1, min(count, len(self.values))).astype(int)
        return Paths(self.times, self.values[rows], self.latents[rows])

    def at(self, times: Floats) -> Floats:
        """X at any times on the axis, shaped (path, time), along straight lines between the knots."""
        left = (np.searchsorted(self.times, times, "right") - 1).clip(0, len(self.times) - 2)
        share = (times - self.times[left]) / (self.times[left + 1] - self.times[left])
        return (1 - share) * self.latents[:, left] + share * self.latents[:, left + 1]


class PathStore:
    """Every `stride`-th path of one chain. The stride doubles whenever there are too many."""

    def __init__(self, knots: Floats, edges: Ints) -> None:
        """The knots at the trials' `edges` are always kept. With many trials, fewer paths are."""
        count = min(len(knots), max(MAX_DISPLAY_KNOTS, KNOTS_PER_EDGE * len(edges)))
        self._columns = np.union1d(np.linspace(0, len(knots) - 1, count).round().astype(int), edges)
        self._most = max(MAX_PATHS_PER_CHAIN * MAX_DISPLAY_KNOTS // max(count, MAX_DISPLAY_KNOTS), 8)
        self.times = knots[self._columns]
        self.values: Floats | None = None
        self.latents = np.empty((0, len(self.times)))
        self._stride, self._seen = 1, 0

    def add(self, values: Floats, latents: Floats) -> None:
        kept = slice(-self._seen % self._stride, None, self._stride)
        self._seen += len(values)
        if not len(values[kept]):
            return
        self.values = values[kept] if self.values is None else np.concatenate([self.values, values[kept]])
        self.latents = np.concatenate([self.latents, latents[kept][:, self._columns]])
        while len(self.latents) > self._most:
            self.values, self.latents, self._stride = self.values[::2], self.latents[::2], 2 * self._stride


def gather(stores: Sequence[PathStore]) -> Paths:
    values = np.concatenate([store.values for store in stores if store.values is not None])
    return Paths(stores[0].times, values, np.concatenate([store.latents for store in stores]))
