"""The histogram of gaps, which the Data and Fit tabs share."""

from typing import NamedTuple

import numpy as np

from eventscope.data import Floats
from eventscope.data.rounding import resolution
from eventscope.results.chart import GREY, Axis, Layer
from eventscope_app.plots.scene import Scene, is_bursty


class GapBins(NamedTuple):
    """On a log axis, heights are shares per tenfold range, so that areas still show probability."""

    edges: Floats
    heights: Floats
    log: bool

    def grid(self, count: int = 120) -> Floats:
        if self.log:
            return np.geomspace(self.edges[0], self.edges[-1], count)
        return np.linspace(max(self.edges[0], self.edges[-1] / 500), self.edges[-1], count)

    def stretch(self, gaps: Floats) -> Floats:
        """What turns a density at these gaps into a height."""
        return gaps * np.log(10) if self.log else np.ones_like(gaps)

    def layer(self) -> Layer:
        columns = {"left": self.edges[:-1], "right": self.edges[1:], "y": self.heights}
        return Layer("bars", columns, GREY, "Observed")

    def x_axis(self, label: str) -> Axis:
        return Axis(label, (float(self.edges[0]), float(self.edges[-1])), "log" if self.log else "linear")

    def y_label(self, scene: Scene) -> str:
        return "Share per tenfold range" if self.log else f"Density (per {scene.unit})"


def bin_gaps(scene: Scene, gaps: Floats) -> GapBins:
    total, gaps = len(gaps), gaps[gaps > 0]
    log = is_bursty(scene.events)
    count = int(np.clip(1.2 * np.sqrt(total), 6, 40))
    low, high = np.quantile(gaps, [0.002, 1.0 if log else 0.998])
    low, high = 0.95 * low, 1.05 * high
    start = low if log or low > high / 4 else 0
    edges = (np.geomspace if log else np.linspace)(start, high, count + 1)
    # Rounded gaps lie on a grid, and bins that cut it unevenly would show false spikes.
    step = resolution(np.cumsum(np.concatenate([[0.0], gaps[1:]])))
    if step is not None and step < high:
        if not log:
            width = step * max(1, round((edges[1] - edges[0]) / step))
            edges = np.arange(step * (edges[0] // step), high + 2 * width, width)
        edges = np.unique(np.maximum(np.floor(edges / step + 1e-6), 0) + 0.5) * step
        edges = np.union1d(edges, [max(edges[0] - step, step / 2), edges[-1] + step])
    widths = np.diff(np.log10(edges)) if log else np.diff(edges)
    return GapBins(edges, np.histogram(gaps, edges)[0] / (total * widths), log)
