"""Events that the user has marked on one chart, shown on every chart that has a place for them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eventscope.data import Floats
from eventscope.results.chart import TRUTH, Chart, Layer
from eventscope_app.plots.timeline import Timeline

MAX_DRAWN, TICK_HEIGHT = 1500, 0.3


class Brush(NamedTuple):
    """A box that was dragged on a chart, in its axes' units."""

    chart: Chart
    x: tuple[float, float]
    y: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Marked:
    times: Floats

    @classmethod
    def by(cls, brush: Brush, window: tuple[float, float], on_axis: tuple[float, float]) -> "Marked":
        """`on_axis` is the events' `window` as a time axis holds it."""
        points = brush.chart.points
        if "x" in points:
            is_inside = _between(points["x"], brush.x) & _between(points["y"], brush.y)
        else:
            is_inside = _between(points["time"], np.interp(brush.x, on_axis, window))
        return cls(points["time"][is_inside])

    def on(self, chart: Chart, timeline: Timeline) -> Chart:
        if not (points := chart.points) or chart.y.limits is None:
            return chart
        if "x" in points:
            # A residual chart shows the gaps that end with the marked events.
            rows = np.flatnonzero(np.isin(points["time"], self.times))
            rows = rows[:: 1 + len(rows) // MAX_DRAWN]
            layer = Layer("dots", {name: points[name][rows] for name in "xy"}, TRUTH, "Marked", size=6)
        else:
            times = self.times[:: 1 + len(self.times) // MAX_DRAWN]
            (low, high), ones = chart.y.limits, np.ones(len(times))
            is_log, share = chart.y.scale == "log", 1 if chart.y.names is not None else TICK_HEIGHT
            top = low * (high / low) ** share if is_log else low + share * (high - low)
            ticks = {"x": timeline.positions(times), "lower": low * ones, "upper": top * ones}
            layer = Layer("whiskers", ticks, TRUTH, "Marked", size=1.4)
        return replace(chart, layers=[*chart.layers, layer])


def _between(values: Floats, ends: Floats | tuple[float, float]) -> np.ndarray:
    return (values >= min(ends)) & (values <= max(ends))
