"""Figures without data. HoloViews renders each kind once, and a copy of that is quicker to make."""

import threading
from collections.abc import Hashable
from copy import copy
from typing import Any

import numpy as np
from bokeh import models, plotting
from bokeh.model import Model

from eventscope.results.chart import Chart
from eventscope_app.plots.glyphs import render

MAX_KINDS = 200
# Their width can change without a new figure.
LINES = ("line", "dashes")

# It also guards HoloViews' one global store of options.
_lock = threading.Lock()
_patterns: dict[Hashable, Any] = {}


def kind_of(chart: Chart) -> Hashable:
    """All that `render` takes from a chart, besides its numbers."""
    layers = tuple((layer.mark, layer.colour, layer.mark in LINES or layer.size) for layer in chart.layers)
    dated = any(np.asarray(x).dtype.kind == "M" for layer in chart.layers for x in layer.columns.values())
    return chart.x.scale, chart.y.scale, chart.height, layers, dated


def figure_from_template(chart: Chart) -> Any:
    with _lock:
        kind = kind_of(chart)
        pattern = _patterns[kind] = _patterns.pop(kind, None) or _emptied(render(chart))
        if len(_patterns) > MAX_KINDS:
            del _patterns[next(iter(_patterns))]
        parts = _copied(pattern.properties_with_values(include_defaults=False), {})
    figure = plotting.figure(x_axis_type=None, y_axis_type=None, tools=[])
    figure.update(**parts)
    return figure


def _emptied(figure: Any) -> Any:
    """Tabs share it, so nothing of the first one's data may stay."""
    figure.update(x_range=models.Range1d(0.1, 1), y_range=models.Range1d(0.1, 1))
    for renderer in figure.renderers:
        renderer.data_source.data = {}
        renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
    return figure


def _copied(value: Any, made: dict[Model, Model]) -> Any:
    """Bokeh's own `clone` is shallow, and its models can be neither pickled nor deep-copied."""
    if isinstance(value, Model):
        if value not in made:
            made[value] = type(value)(**_copied(value.properties_with_values(include_defaults=False), made))
        return made[value]
    if isinstance(value, dict):
        return {key: _copied(each, made) for key, each in value.items()}
    if isinstance(value, list):
        return [_copied(each, made) for each in value]
    if isinstance(transform := getattr(value, "transform", None), Model):
        value = copy(value)
        value.transform = _copied(transform, made)
    return value
