"""The pictures of results that are curves: over time, over the day, over gaps or over any grid."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data import Floats
from eventscope.results.chart import GREY, SERIES, Axis, Chart, Layer
from eventscope.results.kinds import FROM_ZERO, RATE, TIME, TIME_OF_DAY, Curve, Result
from eventscope_app.plots.cards import band_layers, chart_of, limits, truth_layer
from eventscope_app.plots.gap_bins import bin_gaps
from eventscope_app.plots.intensity_view import intensity_times
from eventscope_app.plots.scene import COLUMNS, Scene, highest, to_axis
from eventscope_app.plots.timeline import Timeline

SMOOTH_POINTS, CLOSE_LOOKS = 700, 15_000
# A band may reach this many times the curve's height before it is cut off.
MAX_REACH = 5
FEW_PER_STRETCH = 50


def values_of(result: Result, scene: Scene) -> pd.DataFrame:
    if not isinstance(result, Curve):
        return result.values()
    return _over_time(result, scene) if result.grid is None else result.values(result.grid)


def lines(result: Result, scene: Scene) -> Iterator[Chart]:
    follows = isinstance(result, Curve) and result.grid is None
    table = values_of(result, scene)
    if table.empty:
        return
    timeline = scene.timeline if follows else Timeline(scene.events, *table.index[[0, -1]])
    table = timeline.broken(table) if result.x == TIME else table
    at = table.index.to_numpy(float)
    x_axis, x = _x_axis(result, scene, at, follows)
    layers, heights = _own_layers(result, table.rename(columns={"median": "mean"}), x)
    others = [
        Layer("dashes", {"x": x, "y": each(at)}, GREY, label, size=1.3)
        for label, each in result.beside.items()
    ]
    others += _truth(result, scene, at, x)
    if result.x == TIME:
        others = [replace(each, columns=_only_where(each.columns, ~timeline.in_pause(at))) for each in others]
    if result.observed is not None:
        times, weight = result.observed()
        counts, edges = np.histogram(times, int(np.clip(np.sqrt(len(times)), 6, 32)), at[[0, -1]])
        ends = _x_axis(result, scene, edges, follows)[1]
        bars = {"left": ends[:-1], "right": ends[1:], "y": weight * counts / np.diff(edges)}
        layers.insert(0, Layer("bars", bars, GREY, "Observed"))
        heights.append(bars["y"])
    heights += [each.columns["y"] for each in others]
    y_axis = _y_axis(result, scene, heights, follows)
    if y_axis.scale != "log":
        # Infinite counts would not be drawn at all.
        top = 1e3 * max(np.abs(y_axis.limits or 1))
        layers = [replace(each, columns=_capped(each.columns, top)) for each in layers]
    is_wide = follows or ("mean" in table and result.section in ("lead", "residuals"))
    # A fit whose curves are of single trials offers the choice of one.
    is_mean = follows and scene.has_trials and scene.fit is not None and "trial" not in scene.fit.choices()
    look = {"wide": is_wide, "height": 200 if follows else 220}
    caption = result.reading + " This is the mean over the trials." * is_mean
    chart = chart_of(result, table, x_axis, y_axis, layers + others, caption=caption, **look)
    yield timeline.shaded(chart) if result.x == TIME and not follows else chart


def gap_curve(result: Curve, scene: Scene) -> Iterator[Chart]:
    assert result.observed is not None
    bins, is_density = bin_gaps(scene, result.observed()[0]), result.picture == "gap_density"
    grid = bins.grid()
    stretch = bins.stretch(grid) if is_density else np.ones(len(grid))
    table, x_axis = result.values(grid).mul(stretch, axis=0), bins.x_axis(result.x.label)
    truths = _truth(result, scene, grid, grid, stretch)
    layers = [*band_layers(grid, table, ("Gap", "Height" if is_density else "Hazard")), *truths]
    if is_density:
        layers.insert(0, bins.layer())
        y_axis = Axis(bins.y_label(scene), limits(bins.heights, table["upper"].quantile(0.97), zero=True))
    else:
        heights = [table["mean"], table["upper"].quantile(0.95), *(each.columns["y"] for each in truths)]
        y_axis = Axis(f"Events per {scene.unit}", limits(*heights, log=bins.log, zero=True), x_axis.scale)
    segments = scene.events.segments
    is_cut = is_density and len(segments) > 1 and len(scene.events) < FEW_PER_STRETCH * len(segments)
    caveat = " Long gaps seldom fit into such short stretches, so the bars lean to short ones." * is_cut
    yield chart_of(result, table, x_axis, y_axis, layers, caption=result.reading + caveat)


def basis(result: Curve, scene: Scene) -> Iterator[Chart]:
    table = result.values(np.array(scene.visible)).reset_index()
    numbers = table["function"].to_numpy()
    bumps = np.cumsum(np.diff(numbers, prepend=-1) != 0)
    skips = np.median(np.diff(numbers)[np.diff(numbers) > 0].tolist() or [1]) > 1
    layers = []
    for turn, colour in enumerate(SERIES):
        rows = np.flatnonzero(bumps % len(SERIES) == turn)
        # A missing value lifts the pen between two bumps.
        breaks = np.flatnonzero(np.diff(bumps[rows])) + 1
        x, y, k = (table[name].to_numpy(float)[rows] for name in ("time", "value", "function"))
        columns = {
            "x": scene.positions(np.insert(x, breaks, x[breaks])),
            "y": np.insert(y, breaks, np.nan),
            "function": np.insert(k, breaks, np.nan),
        }
        layers.append(Layer("line", columns, colour, hover={"Function": "function", "Time": "x"}, size=1.2))
    caption, y_axis = result.reading + " Zoom in to see them all." * bool(skips), Axis("Value", (-0.06, 0.72))
    layers.append(scene.rug())
    yield chart_of(result, table, scene.time_axis(), y_axis, layers, caption=caption, height=170, wide=True)


def _over_time(result: Any, scene: Scene) -> pd.DataFrame:
    def values(times: Floats) -> pd.DataFrame:
        # In a view that is all pause, the chart still needs its columns.
        return result.values(seen if len(seen := scene.timeline.observed(times)) else times[:1])

    if result.detail == "jumps":
        return values(intensity_times(scene.times_on_show(scene.events), *scene.visible))
    if result.detail == "smooth":
        return values(np.linspace(*scene.visible, SMOOTH_POINTS))
    # Look much closer than the screen can show, and keep the extremes: an even grid would miss peaks.
    events = scene.events.times[scene.in_view(scene.events.times)]
    looks = CLOSE_LOOKS // min(scene.events.n_trials, 10)  # each is taken in every trial
    times = np.union1d(np.linspace(*scene.visible, looks), events[:: 1 + len(events) // looks])
    table = values(times)
    times, rates = table.index.to_numpy(float), table.iloc[:, 0].to_numpy()
    peaks = np.union1d(*(highest(times, x, *scene.visible, COLUMNS // 4) for x in (rates, -rates)))
    return table[np.isin(times, scene.timeline.observed(times[peaks]))]


def _only_where(columns: Any, is_seen: Any) -> dict[str, Any]:
    """Several curves in one layer follow one another, each with a blank after it."""
    y = np.asarray(columns["y"], dtype=float)
    mask = is_seen if len(y) == len(is_seen) else np.resize(np.append(is_seen, False), len(y))
    return {**columns, "y": np.where(mask, y, np.nan)}


def _own_layers(result: Result, table: pd.DataFrame, x: Any) -> tuple[list[Layer], list[Any]]:
    """And the heights that the y axis must hold."""
    names, is_dense = (result.x.label.partition(" (")[0], "Value"), len(table) > 500
    if {"mean", "lower", "upper"} <= set(table):
        middle = table["mean"].replace(np.inf, np.nan)
        ends = (table["lower"].quantile(0.005), table["upper"].quantile(0.995, "lower"))
        if result.y == RATE or result.y.limits == FROM_ZERO:
            ends = (table["lower"].quantile(0.1), min(ends[1], MAX_REACH * middle.max() or MAX_REACH))
        return band_layers(x, table, names, 1.3 if is_dense else 1.8, result.colour), [middle, ends]
    layers, hover = [], dict(zip(names, "xy", strict=True))
    for (name, y), colour in zip(table.items(), (*SERIES, GREY), strict=False):
        label, columns = result.legend.get(name, ""), {"x": x, "y": y}
        if result.picture == "dots":
            label = str(name) if table.shape[1] > 1 else ""
            layers += [
                Layer("line", columns, colour, size=1.2),
                Layer("dots", columns, colour, label, hover, 7),
            ]
        else:
            layers.append(Layer("line", columns, colour, label, hover, 1 if is_dense else 1.8))
    return layers, [each.columns["y"] for each in layers]


def _truth(result: Result, scene: Scene, at: Floats, x: Any, stretch: Any = 1.0) -> list[Layer]:
    if not isinstance(result, Curve):
        return []
    curves = [] if result.truth is None else result.truth(at)
    if (
        result.comparable
        and getattr(true := scene.true_result(result.name), "comparable", None) == result.comparable
    ):
        curves = [true.values(at)["mean"] * stretch]
    if len(curves) < 2:
        return [truth_layer(x, each, 1 if len(at) > 500 else 1.8) for each in curves]
    # A missing value lifts the pen between two curves.
    y = np.pad(curves, [(0, 0), (0, 1)], constant_values=np.nan).ravel()
    return [truth_layer(np.tile(np.append(x, x[-1]), len(curves)), y, 1.3)]


def _x_axis(result: Result, scene: Scene, at: Floats, follows: bool) -> tuple[Axis, Any]:
    if result.x == TIME_OF_DAY:
        axis, scale = scene.day_axis()
        return axis, scale * at
    if result.x == TIME:
        span = None if follows else (to_axis(scene.events, at[0]), to_axis(scene.events, at[-1]))
        return scene.time_axis()._replace(limits=span), scene.positions(at)
    margin = 0.5 * (result.x.scale == "whole")
    span = limits(at, log=True) if result.x.scale == "log" else (at[0] - margin, at[-1] + margin)
    return result.x._replace(limits=result.x.limits or span), at


def _y_axis(result: Result, scene: Scene, heights: list[Any], follows: bool) -> Axis:
    axis = result.y
    if axis == RATE:
        return scene.rate_axis(*heights) if follows else scene.linear_rate_axis(*heights)
    if axis.limits in (None, FROM_ZERO):
        return axis._replace(limits=limits(*heights, log=axis.scale == "log", zero=axis.limits is not None))
    return axis


def _capped(columns: Any, top: float) -> dict[str, Any]:
    return {name: np.minimum(x, top) if name in ("y", "lower", "upper") else x for name, x in columns.items()}
