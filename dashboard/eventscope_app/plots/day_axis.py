"""The time-of-day axis of a fit by units and days."""

from typing import Any, NamedTuple

from eventscope.data.clock import SECONDS_PER
from eventscope_app.plots.chart import Axis
from eventscope_app.plots.scene import Scene


class DayAxis(NamedTuple):
    """Timestamps that the model has split into days are shown in hours: `scale` times their own unit."""

    axis: Axis
    scale: float

    @classmethod
    def of(cls, scene: Scene) -> "DayAxis":
        assert scene.fit is not None
        events = scene.fit.events
        if (events.start, events.end) == (
            scene.events.start,
            scene.events.end,
        ) and scene.events.origin is None:
            return cls(scene.time_axis()._replace(limits=(events.start, events.end)), 1.0)
        scale = SECONDS_PER[events.time_unit or "h"] / 3600
        label = "Hour of the day" if scene.events.origin is None else "Hour of the day (UTC)"
        return cls(Axis(label, (scale * events.start, scale * events.end)), scale)

    def __call__(self, times: Any) -> Any:
        return self.scale * times
