"""How each kind of layer is drawn: its HoloViews element, and the columns of its Bokeh glyph."""

from typing import Any

# Not on first use: Panel imports parts of it too, and two threads that do so at once can deadlock.
import holoviews as hv
import numpy as np
from bokeh.document import Document
from holoviews.plotting.bokeh import BokehRenderer

from eventscope.results.chart import FIT, GREY, TRUTH, Chart, Layer

RUG_HEIGHT = 0.05
# Glyphs do not follow the page's theme, so text brings its own background.
TEXT = {"text_color": "#1b2129", "background_fill_color": "#ffffff"}
# Shades from −1 to 1 fade to nothing at 0, which suits both themes.
SHADES = [f"{FIT if step < 0 else TRUTH}{abs(step) * 7:02x}" for step in range(-31, 32)]
SHADING = {"cmap": SHADES, "clim": (-1, 1)}


def render(chart: Chart) -> Any:
    overlay = hv.Overlay([_element(layer, chart) for layer in chart.layers])
    options = {"logx": chart.x.scale == "log", "logy": chart.y.scale == "log", "height": chart.height}
    overlay = overlay.opts(
        responsive=True, show_legend=False, show_grid=True, apply_ranges=False, backend="bokeh", **options
    )
    # Without a document of its own, the plot would join the global one and live for good.
    figure = BokehRenderer.instance(mode="server").get_plot(overlay, doc=Document()).state
    # WebGL draws streaks across bands.
    figure.update(output_backend="canvas", title=None, sizing_mode="stretch_width")
    return figure


def _element(layer: Layer, chart: Chart) -> Any:
    data, colour = source_data(layer, chart), layer.colour
    style: dict[str, Any]
    match layer.mark:
        case "line" | "dashes":
            element = hv.Curve((data["x"], data["y"]))
            dash = "dashed" if layer.mark == "dashes" else "solid"
            style = {"color": colour, "line_width": layer.size, "line_dash": dash}
        case "band":
            element = hv.Area(
                (layer.columns["x"], layer.columns["lower"], layer.columns["upper"]), vdims=["y", "y2"]
            )
            style = {"color": colour, "fill_alpha": 0.3, "line_alpha": 0}
        case "dots":
            element = hv.Scatter((data["x"], data["y"]))
            style = {"color": colour, "size": layer.size, "fill_alpha": 0.8, "line_alpha": 0}
        case "bars":
            element = hv.Rectangles((data["left"], data["bottom"], data["right"], data["top"]))
            style = {"color": colour, "fill_alpha": 0.45, "line_alpha": 0}
        case "spans":
            element = hv.Rectangles((data["left"], data["bottom"], data["right"], data["top"]))
            style = {"color": colour, "line_alpha": 0}
        case "whiskers" | "rug":
            element = hv.Segments((data["x0"], data["y0"], data["x1"], data["y1"]))
            style = {"color": colour, "line_width": layer.size}
        case "image":
            element, style = hv.Image(layer.columns["shade"]), SHADING
        case "cells":
            element = hv.Rectangles(
                tuple(data[k] for k in ("left", "bottom", "right", "top", "color")), vdims="shade"
            )
            style = SHADING | {"color": "shade", "line_color": GREY, "line_alpha": 0.25}
        case "text":
            element = hv.Labels((data["x"], data["y"], data["Label"]))
            style = TEXT | {"text_font_size": f"{layer.size}px"}
    return element.opts(backend="bokeh", tools=[], default_tools=[], **style)


def source_data(layer: Layer, chart: Chart) -> dict[str, Any]:
    """The columns of the glyph that HoloViews makes for this mark, and those that the tooltip reads."""
    columns = {name: np.asarray(values) for name, values in layer.columns.items()}
    if layer.mark == "image":
        (left, right), (bottom, top) = columns.pop("x")[[0, -1]], columns.pop("y")[[0, -1]]
        frame = {"x": [left], "y": [bottom], "dw": [right - left], "dh": [top - bottom]}
        return frame | {"image": [columns.pop("shade")]} | {name: [each] for name, each in columns.items()}
    assert chart.y.limits is not None
    floor = chart.y.limits[0] / 1e3 if chart.y.scale == "log" else -np.inf
    for name in {"y", "lower", "upper"} & columns.keys():
        columns[name] = np.where(np.isfinite(columns[name]), np.maximum(columns[name], floor), np.nan)
    match layer.mark:
        case "band":
            return _outline(columns["x"], columns["lower"], columns["upper"])
        case "spans":
            shades, zeros = columns.pop("shade"), np.zeros(len(columns["left"]))
            return columns | {"bottom": zeros, "top": zeros + 1, "alpha": 0.16 * shades}
        case "bars":
            return columns | {"bottom": np.full(len(columns["y"]), max(floor, 0.0)), "top": columns["y"]}
        case "whiskers":
            x = columns["x"]
            return columns | {"x0": x, "x1": x, "y0": columns["lower"], "y1": columns["upper"]}
        case "cells":
            x, y = columns["x"], columns["y"]
            sides = {"left": x - 0.5, "right": x + 0.5, "bottom": y - 0.5, "top": y + 0.5}
            return columns | sides | {"color": columns["shade"]}
        case "text":
            worded = columns["text"] != ""
            x, y, texts = (columns[name][worded] for name in ("x", "y", "text"))
            return {"x": x, "y": y, "Label": [f" {text} " for text in texts]}
        case "rug":
            zeros = np.zeros(len(columns["x"]))
            return columns | {"x0": columns["x"], "x1": columns["x"], "y0": zeros, "y1": zeros + RUG_HEIGHT}
    return {name: columns[name] for name in ("x", "y", *layer.hover.values(), *layer.picks)}


def _outline(x: Any, lower: Any, upper: Any) -> dict[str, Any]:
    """Along the bottom and back along the top. A row without either end parts the band in two."""
    is_blank = np.isnan(lower) & np.isnan(upper)
    rows, parts = np.arange(len(x)), np.cumsum(is_blank)
    order = np.lexsort((np.concatenate([rows, 2 * len(x) - rows]), np.tile(parts, 2)))
    xs, ys = np.tile(x, 2)[order], np.concatenate([lower, upper])[order]
    kept = np.isfinite(ys) | np.append(is_blank, np.zeros_like(is_blank))[order]
    return {"x": xs[kept], "y": ys[kept]}
