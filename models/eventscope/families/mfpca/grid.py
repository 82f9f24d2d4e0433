"""The window rescaled to [0, 1]: points for curves, and finer bins for events."""

from functools import cached_property

import numpy as np

from eventscope.data import Floats

BINS_PER_POINT = 4


class Grid:
    def __init__(self, size: int) -> None:
        self.size, self.bins = size, BINS_PER_POINT * size
        self.points = np.linspace(0, 1, size)
        self.weights = np.convolve(np.diff(self.points), [0.5, 0.5])
        self._centres = (np.arange(self.bins) + 0.5) / self.bins

    def bin_of(self, places: Floats) -> np.ndarray:
        return np.minimum((places * self.bins).astype(np.int16), self.bins - 1)

    @cached_property
    def to_bins(self) -> Floats:
        """Takes a curve from the points to the bins' centres, along straight lines."""
        return np.maximum(1 - np.abs(self._centres[:, None] - self.points) * (self.size - 1), 0)

    def bumps(self, bandwidth: float) -> Floats:
        """The Epanechnikov kernel from each bin (columns) to each point, 1 at its top."""
        return np.maximum(1 - ((self.points[:, None] - self._centres) / bandwidth) ** 2, 0)

    def smoother(self, bandwidth: float) -> Floats:
        """Takes counts in bins to a rate at the points, corrected at the edges."""
        bumps = self.bumps(bandwidth)
        return bumps / bumps.mean(axis=1, keepdims=True)

    def integrator(self, edges: Floats) -> Floats:
        """Takes a curve at the points to its integral between each two edges."""
        steps = np.clip((edges[:, None] - self.points) * (self.size - 1), -1, 1)
        return np.diff(steps - steps * np.abs(steps) / 2, axis=0) / (self.size - 1)
