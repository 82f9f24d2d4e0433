"""A chart for a paper: drawn with Matplotlib, with its title and legend, or as the numbers behind it."""

import io
import threading
from typing import Any

import numpy as np
import pandas as pd

from eventscope.exports.tables import to_csv
from eventscope.results.chart import GREY, Axis, Chart, Layer
from eventscope_app.plots.glyphs import RUG_HEIGHT, SHADES

DOTS_AN_INCH, POINTS_A_PIXEL = 300, 0.75
# Text stays text in an SVG file, so that it can be edited.
STYLE: Any = {"svg.fonttype": "none", "font.size": 9}
# Matplotlib's settings are global.
_lock = threading.Lock()


def saved(chart: Chart, ending: str) -> bytes:
    """As "svg", "png" or "csv"."""
    if ending == "csv":
        return to_csv(table_of(chart))
    import matplotlib as mpl

    buffer = io.BytesIO()
    with _lock, mpl.rc_context(STYLE):
        figure_of(chart).savefig(buffer, format=ending, dpi=DOTS_AN_INCH)
    return buffer.getvalue()


def table_of(chart: Chart) -> pd.DataFrame:
    """A row for each point of each layer."""
    tables = []
    for layer in chart.layers:
        columns = {name: np.asarray(values) for name, values in layer.columns.items()}
        if layer.mark == "image":
            columns["x"], columns["y"] = np.meshgrid(columns["x"], columns["y"])
        table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
        for name, axis in (("x", chart.x), ("y", chart.y)):
            if axis.names and name in table and table[name].isin(range(len(axis.names))).all():
                table[name] = np.array(axis.names, object)[table[name].astype(int)]
        tables.append(table.set_axis(pd.Index([layer.label or layer.mark] * len(table), name="layer")))
    return pd.concat(tables).rename(columns={"x": f"x: {chart.x.label}", "y": f"y: {chart.y.label}"})


def figure_of(chart: Chart) -> Any:
    # Only now, since importing it takes half a second.
    from matplotlib.figure import Figure

    figure = Figure((7.2 if chart.wide else 4.8, 1.2 + chart.height / 110), layout="constrained")
    axes = figure.add_subplot()
    for layer in chart.layers:
        _draw(axes, layer, chart)
    axes.set_title(_plain(chart.title), loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    for name, axis in (("x", chart.x), ("y", chart.y)):
        _set_axis(axes, name, axis)
    if keys := axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=min(len(keys), 5 if chart.wide else 3), frameon=False)
    return figure


def _plain(text: object) -> str:
    """Or a label between dollar signs would be read as TeX."""
    return str(text).replace("$", r"\$")


def _draw(axes: Any, layer: Layer, chart: Chart) -> None:
    from matplotlib.colors import ListedColormap

    c, width = (
        {name: np.asarray(values) for name, values in layer.columns.items()},
        layer.size * POINTS_A_PIXEL,
    )
    look: dict[str, Any] = {"color": layer.colour, "label": _plain(layer.label) or None}
    shading = {"cmap": ListedColormap(SHADES), "vmin": -1, "vmax": 1}
    match layer.mark:
        case "line" | "dashes":
            axes.plot(c["x"], c["y"], "--" if layer.mark == "dashes" else "-", linewidth=width, **look)
        case "band":
            axes.fill_between(c["x"], c["lower"], c["upper"], alpha=0.25, linewidth=0, **look)
        case "dots":
            axes.plot(c["x"], c["y"], "o", markersize=width, markeredgewidth=0, alpha=0.8, **look)
        case "whiskers":
            axes.vlines(c["x"], c["lower"], c["upper"], linewidth=width, **look)
        case "rug":
            axes.vlines(c["x"], 0, RUG_HEIGHT, linewidth=width, transform=axes.get_xaxis_transform(), **look)
        case "bars" | "spans":
            edges = np.column_stack([c["left"], c["right"], c["right"]]).ravel()
            tops = np.outer(c.get("y", np.ones(len(c["left"]))), [1, 1, np.nan]).ravel()
            frame = {"transform": axes.get_xaxis_transform(), "alpha": 0.16} if layer.mark == "spans" else {}
            axes.fill_between(edges, 0, tops, linewidth=0, **{"alpha": 0.45} | frame, **look)
        case "image":
            frame = {"extent": (*c["x"][[0, -1]], *c["y"][[0, -1]]), "origin": "lower", "aspect": "auto"}
            _add_key(axes, axes.imshow(c["shade"], **frame, **shading), layer)
        case "cells":
            shades = np.full((int(c["y"].max()) + 1, int(c["x"].max()) + 1), np.nan)
            shades[c["y"].astype(int), c["x"].astype(int)] = c["shade"]
            places = (np.arange(size + 1) - 0.5 for size in shades.shape[::-1])
            _add_key(axes, axes.pcolormesh(*places, shades, edgecolor=f"{GREY}40", lw=0.4, **shading), layer)
        case "text":
            for x, y, text in zip(c["x"], c["y"], c["text"], strict=True):
                axes.text(x, y, _plain(text), ha="center", va="center", fontsize=0.9 * width)


def _add_key(axes: Any, shaded: Any, layer: Layer) -> None:
    low, _, rest = layer.label.partition(" to ")
    high, _, words = rest.partition(" ")
    key = axes.figure.colorbar(shaded, ticks=[-1, 1], label=_plain(words))
    key.set_ticklabels([_plain(low), _plain(high)])


def _set_axis(axes: Any, name: str, axis: Axis) -> None:
    from matplotlib import dates, ticker

    drawn, limits = getattr(axes, f"{name}axis"), axis.limits
    axes.set(
        **{f"{name}label": _plain(axis.label)}, **({f"{name}scale": "log"} if axis.scale == "log" else {})
    )
    if axis.scale == "dates":
        drawn.set_major_locator(locator := dates.AutoDateLocator())
        drawn.set_major_formatter(dates.ConciseDateFormatter(locator))
    elif axis.scale == "whole":
        drawn.set_major_locator(ticker.MaxNLocator(integer=True))
    elif axis.scale == "log" and limits is not None and max(limits) < 1000 * min(limits):
        drawn.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        drawn.set_major_formatter("{x:g}")
        drawn.set_minor_formatter(ticker.NullFormatter())
    if axis.names is not None:
        is_crowded = name == "x" and sum(map(len, axis.names)) > 35
        drawn.set_ticks(range(len(axis.names)), list(map(_plain, axis.names)), rotation=90 * is_crowded)
    if limits is not None:
        ends = (np.array(limits) * 1000).astype("datetime64[us]") if axis.scale == "dates" else limits
        getattr(axes, f"set_{name}lim")(*ends)
