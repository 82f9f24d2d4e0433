"""Live plots: a chart is rendered through HoloViews once, and after that only its data is written.

Rendering again for each frame, as a DynamicMap does, costs ten times more and makes clicks lag.
"""

import math
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from bokeh import models

from eventscope.results.chart import FIT, GHOST, Axis, Chart, Layer
from eventscope_app.plots.figure_templates import LINES, figure_from_template, kind_of
from eventscope_app.plots.glyphs import source_data
from eventscope_app.plots.marking import Brush
from eventscope_app.text.markup import tag

CHARACTERS_ACROSS = 45
# Shares of a row that leave room for a whole axis.
FULL = ("", "main", "whole")
ON_TALL_SCREENS = "@media screen and (min-height: 940px) { :host { height: %dpx !important; } }"
# On a phone, long names would leave the plot no room. They wrap there, in rows twice as high.
CHARACTERS_BESIDE = 26
ON_PHONES = "@media screen and (max-width: 600px) { :host { height: %dpx !important; } }"
WRAPPED_NAME = f"""const name = names[tick] ?? ""
return innerWidth > 600 ? name : name.replace(/(.{{1,{CHARACTERS_BESIDE}}})( |$)/g, "$1\\n").trim()"""
# Bokeh's own tooltip is white in both themes. This covers it.
TOOLTIP = (
    "margin:-6px; padding:5px 8px; max-width:300px; font-size:calc(12.5px * var(--scale, 1));"
    "border:1px solid #8793a1;"
    "color:var(--mui-palette-text-primary, #1b2129); background:var(--mui-palette-background-paper, #fff)"
)
HATCH = {"hatch_pattern": "/", "hatch_scale": 8, "hatch_weight": 0.7}
LOG_TICK_FORMAT = "return tick < 1e-4 || tick > 1e5 ? tick.toExponential() : String(tick)"
DATE_FORMATS = {
    "hourmin": "%H:%M",
    "hours": "%H:%M",
    "minutes": "%H:%M",
    "minsec": "%H:%M:%S",
    "seconds": "%H:%M:%S",
}


def structure(chart: Chart) -> Hashable:
    """Charts with the same structure can share a figure."""
    layers = tuple((tuple(layer.hover.items()), layer.picks) for layer in chart.layers)
    look = chart.navigator, chart.share, chart.taps, chart.drags, chart.large, tuple(chart.points)
    return kind_of(chart), chart.x.limits is None, chart.x.names, chart.y.names, look, layers


class LivePlot:
    """May be built in any thread, but once on a page it belongs to that page's thread."""

    def __init__(self, chart: Chart, *, has_server: bool = True) -> None:
        self.figure, self._chart, self._has_server = figure_from_template(chart), chart, has_server
        self._boxes: list[dict[str, Any]] = []
        self._applied: dict[str, tuple[float, float]] = {}
        self._follower: Any = self.figure if chart.x.limits is None else None
        drawn = zip(self.figure.renderers, chart.layers, strict=True)
        self._clickable = {renderer: layer.picks for renderer, layer in drawn if layer.picks}
        self._save = models.SaveTool(description="Save as PNG")
        self._taps: list[float] = []
        self._style_axes(chart)
        self._add_tools(chart)
        # The page's theme restyles each part in the browser; only ranges and clicks need to report back.
        for part in self.figure.references():
            part.syncable = isinstance(part, models.Range1d | models.SaveTool)
        for renderer in self._clickable:
            renderer.data_source.selected.syncable = True

    def take_click(self) -> dict[str, str]:
        """What was picked since the last call."""
        picked = {}
        for renderer, kinds in self._clickable.items():
            source = renderer.data_source
            if rows := source.selected.indices:
                source.selected.indices = []
                picked = {
                    kind: str(source.data[kind][rows[0]])
                    for kind in kinds
                    if rows[0] < len(source.data[kind])
                }
        return picked

    def take_brush(self) -> Brush | None:
        box = self._boxes.pop(0) if self._boxes else None
        if box is None or box.get("type") != "rect":
            return None
        return Brush(self._chart, (box["x0"], box["x1"]), (box["y0"], box["y1"]))

    def take_tap(self) -> float | None:
        return self._taps.pop(0) if self._taps else None

    def link(self, time_range: models.Range1d) -> None:
        if self._follower is not None:
            self._follower.x_range = time_range

    def update(self, chart: Chart, *, keep_zoom: bool) -> None:
        self._chart = chart
        for renderer, layer in zip(self.figure.renderers, chart.layers, strict=True):
            renderer.data_source.data = source_data(layer, chart)
            if layer.mark in LINES:
                renderer.glyph.line_width = layer.size
            if layer.mark == "spans":
                # Hatched, since plain grey stands for chance. Many such stripes would drown the curves.
                count = len(layer.columns["left"])
                renderer.glyph.hatch_alpha = 0.3 if count < 10 else 0.15 if count < 100 else 0
        self.figure.xaxis.axis_label, self.figure.yaxis.axis_label = chart.x.label, chart.y.label
        self._save.filename = re.sub(r"\W+", "-", chart.title.lower()).strip("-") or "plot"
        self._set_range("x", self.figure.x_range, chart.x, keep_zoom)
        self._set_range("y", self.figure.y_range, chart.y, keep_zoom)

    def _set_range(self, name: str, shown: models.Range1d, axis: Axis, keep_zoom: bool) -> None:
        if axis.limits is None:
            return
        limits, last = axis.limits, self._applied.get(name)
        if keep_zoom and last is not None and _nearly(limits, last, axis):
            return  # or the axis would tremble with every frame
        self._applied[name] = limits
        if axis.scale == "log":
            getattr(self.figure, f"{name}axis")[0].ticker.ticks = _log_ticks(*limits)
        shown.update(reset_start=limits[0], reset_end=limits[1])
        if not keep_zoom or last is None or (shown.start, shown.end) == last:
            shown.update(start=limits[0], end=limits[1])

    def _style_axes(self, chart: Chart) -> None:
        figure = self.figure
        figure.extra_y_ranges = {"frame": models.Range1d(0, 1, bounds=(0, 1))}
        figure.stylesheets = [ON_TALL_SCREENS % (chart.height * 1.4)]
        # The page's theme sets the axes' type in the browser, so `actions.js` enlarges it there.
        figure.axis.tags = ["large"] * chart.large
        figure.extra_y_scales = {"frame": models.LinearScale()}
        for renderer, layer in zip(figure.renderers, chart.layers, strict=True):
            if layer.mark in ("rug", "spans"):
                renderer.y_range_name = "frame"
            if layer.colour == GHOST:
                renderer.level = "underlay"
            if layer.mark == "spans":
                renderer.level = "underlay"
                renderer.glyph.update(fill_alpha="alpha", hatch_color=layer.colour, **HATCH)
        figure.update(
            min_border_left=0 if chart.share not in FULL else 64,
            min_border_right=14,
            min_border_top=6,
            outline_line_color=None,
        )
        for axis, grid, spec in (
            (figure.xaxis[0], figure.xgrid, chart.x),
            (figure.yaxis[0], figure.ygrid, chart.y),
        ):
            if chart.height < 160 or chart.share not in FULL:
                axis.ticker.desired_num_ticks = (
                    3 if spec is chart.y or chart.share in ("minor", "aside") else 6
                )
            if spec.scale == "dates":
                axis.ticker.desired_num_ticks = 6 if chart.wide else 4
                axis.formatter = models.DatetimeTickFormatter(
                    **DATE_FORMATS,
                    days="%d %b",
                    months="%b %Y",
                    context=_date_context(),
                    context_which="start",
                )
            elif spec.scale == "log":
                axis.ticker = models.FixedTicker()
                axis.formatter = models.CustomJSTickFormatter(code=LOG_TICK_FORMAT)
            elif spec.scale == "whole":
                axis.ticker = models.BasicTicker(min_interval=1, num_minor_ticks=0, desired_num_ticks=10)
            else:
                axis.formatter = models.BasicTickFormatter(power_limit_low=-5, power_limit_high=7)
            if spec.names is not None:
                grid.visible, axis.visible = False, bool(spec.label or spec.names)
                self._name_ticks(axis, spec.names, is_across=spec is chart.x)
        figure.xgrid.ticker, figure.ygrid.ticker = figure.xaxis[0].ticker, figure.yaxis[0].ticker

    def _name_ticks(self, axis: Any, names: Sequence[str], *, is_across: bool) -> None:
        axis.ticker = models.FixedTicker(ticks=list(range(len(names))))
        if not is_across and any(len(name) > CHARACTERS_BESIDE for name in names):
            axis.formatter = models.CustomJSTickFormatter(args={"names": list(names)}, code=WRAPPED_NAME)
            self.figure.stylesheets = [*self.figure.stylesheets, ON_PHONES % (2 * self._chart.height)]
            return
        # PlainText, or Bokeh would read a label between dollar signs as TeX.
        axis.major_label_overrides = {k: models.PlainText(text=name) for k, name in enumerate(names)}
        if is_across and sum(len(name) + 2 for name in names) > CHARACTERS_ACROSS:
            axis.major_label_orientation = math.pi / 3

    def _add_tools(self, chart: Chart) -> None:
        drawn = zip(self.figure.renderers, chart.layers, strict=True)
        tools = [_hover(renderer, layer, chart) for renderer, layer in drawn if layer.hover]
        if chart.navigator:
            self._follower = models.RangeTool(start_gesture="pan")
            self._follower.overlay.update(fill_color=FIT, fill_alpha=0.18, line_color=FIT, line_dash=[])
            self.figure.update(toolbar=models.Toolbar(tools=[*tools, self._follower]), toolbar_location=None)
            return
        if chart.taps:
            taps = self._taps
            self.figure.on_event("tap", lambda event: taps.append(event.x))
            self.figure.update(toolbar=models.Toolbar(tools=tools), toolbar_location=None)
            return
        axes = "width" if chart.x.limits is None or chart.drags else "both"
        box = models.BoxZoomTool(dimensions=axes)
        # With Ctrl only, so that the wheel still scrolls the page.
        wheel = models.WheelZoomTool(dimensions=axes, modifiers={"ctrl": True}, visible=False)
        tools += [box, models.PanTool(dimensions=axes), wheel, models.ResetTool()]
        if not self._has_server:
            tools.append(self._save)
        elif chart.points or chart.drags:
            boxes = self._boxes
            self.figure.on_event("selectiongeometry", lambda x: boxes.append(x.geometry) if x.final else None)
            purpose = "Choose a stretch" if chart.drags else "Mark events"
            tools.insert(0, models.BoxSelectTool(dimensions=axes, renderers=[], description=purpose))
            box = tools[0] if "x" in chart.points or chart.drags else box
        if self._clickable:
            tools.append(models.TapTool(renderers=list(self._clickable), mode="replace", visible=False))
        toolbar = models.Toolbar(tools=tools, logo=None, autohide=True, active_drag=box, active_scroll=wheel)
        toolbar.stylesheets = [":host { background: transparent !important; }"]
        self.figure.update(
            toolbar=toolbar, toolbar_location=None if chart.share == "aside" else "above", toolbar_inner=True
        )


def _hover(renderer: Any, layer: Layer, chart: Chart) -> models.HoverTool:
    places = {name for name in layer.hover.values() if name in ("x", "left", "right")}
    dates = places if chart.x.scale == "dates" else set()
    formats = {
        name: "%F %T" if name in dates else "%.10g" if name in places and chart.x.limits is None else "%.4g"
        for name in layer.hover.values()
        if np.asarray(layer.columns[name]).dtype.kind not in "OU"  # Bokeh escapes text that has no format
    }
    # Rows of ticks lie one above the other, so a vertical line would meet the wrong one.
    is_pointed = layer.mark in ("dots", "image", "cells") or bool({"row", "record"} & set(layer.columns))
    rivals = sum(bool(each.hover) and each.mark != "rug" for each in chart.layers)
    lines = (
        tag("div", tag("b", label), f" @{name}{{{formats[name]}}}" if name in formats else f" @{name}")
        for label, name in layer.hover.items()
    )
    return models.HoverTool(
        renderers=[renderer],
        tooltips=str(tag("div", *lines, style=TOOLTIP)),
        formatters={f"@{name}": "datetime" if name in dates else "printf" for name in formats},
        mode="mouse" if is_pointed or rivals > 1 else "vline",
        line_policy="nearest",
        limit=1,
        visible=False,
    )


def _date_context() -> models.DatetimeTickFormatter:
    """The day under the first tick of a scale finer than days, and the year under days."""
    finer = ("microseconds", "milliseconds", *DATE_FORMATS)
    return models.DatetimeTickFormatter(**dict.fromkeys(finer, "%d %b %Y"), days="%Y", months="", years="")


def _log_ticks(low: float, high: float) -> list[float]:
    """Bokeh's own ticker falls back to linear steps below two decades, and leaves the low end bare."""
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    decades = math.log10(high / low)
    leading = (1, 2, 5) if decades < 2.2 else (1, 3) if decades < 3.2 else (1,)
    powers = range(first, last + 1, 1 + int(decades // 7))
    return [
        tick for power in powers for digit in leading if low <= (tick := float(f"{digit}e{power}")) <= high
    ]


def _nearly(wanted: tuple[float, float], shown: tuple[float, float], axis: Axis) -> bool:
    (low, high), (start, end) = np.log([wanted, shown]) if axis.scale == "log" else (wanted, shown)
    span = end - start
    return bool(-0.02 * span <= low - start <= 0.15 * span and -0.02 * span <= end - high <= 0.15 * span)
