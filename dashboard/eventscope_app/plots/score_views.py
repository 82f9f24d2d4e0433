"""The pictures of many units or days: their scores, and how well they are fitted."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data import Floats, parse_dates
from eventscope.results.chart import FIT, GREY, SERIES, Axis, Chart, Layer
from eventscope.results.kinds import Table, number
from eventscope_app.plots.cards import MAX_ROWS, chart_of, limits, reference, short_names
from eventscope_app.plots.scene import Scene

MAX_DOTS = 5000
MAX_DAY_CURVES = 3
SMOOTHING, SMOOTHED_POINTS = 0.04, 200
RIVALS = {"single_level": "Single level", "unit-hawkes": "Hawkes", "unit-lgcp": "Log-Gaussian Cox"}
# From few components to many.
RAMP = ("#a9cdee", "#7fb4e3", "#579dd9", FIT)


def scatter(result: Table, scene: Scene) -> Iterator[Chart]:
    if (scores := result.values()).empty:
        return
    first, second = map(int, (scene.picked("scores") or "1 and 2").split(" and "))
    first, second = (first, second) if second in scores else (1, 2)
    x, x_label, role = scores[first], f"Score {first}", scores.index.name
    y, y_label = (scores[second], f"Score {second}") if second in scores else (x.rank(), "Rank")
    stride, shown = 1 + len(scores) // MAX_DOTS, [scene.picked(role)]
    columns = {"x": x[::stride], "y": y[::stride], role: scores.index[::stride]}
    hover = {role.title(): role, x_label: "x", y_label: "y"}
    layers = [
        Layer("dots", columns, hover=hover, size=8 if len(x) < 1000 else 4, picks=(role,)),
        Layer("dots", {"x": x[shown], "y": y[shown]}, SERIES[1], "Shown", size=14),
    ]
    axes = Axis(x_label, limits(x, pad=0.08)), Axis(y_label, limits(y, pad=0.08))
    caption = result.reading + f" One in {stride} is shown." * (stride > 1)
    yield chart_of(result, scores, *axes, layers, caption=caption)


def series(result: Table, scene: Scene) -> Iterator[Chart]:
    if (scores := result.values()).empty:
        return
    dates = parse_dates(scores.index)
    is_dated = ~np.isnat(dates) & scores.index.str.contains("-")
    if is_dated.mean() > 0.5:
        scores, x = scores[is_dated], dates[is_dated]
        axis = Axis("Date", limits(x.astype("datetime64[ms]").astype(float), pad=0.02), "dates")
    else:
        x = np.arange(1.0, len(scores) + 1)
        axis = Axis("Day, in order", limits(x, pad=0.02), "whole")
    stride, shown = 1 + len(x) // MAX_DOTS, scores.columns[:MAX_DAY_CURVES]
    span = limits(scores[shown])
    here = np.repeat(x[scores.index == scene.picked("day")], 2)
    layers = [Layer("dashes", {"x": here, "y": span[: len(here)]}, GREY, "Shown", size=1.4)]
    for k, colour in zip(shown, SERIES, strict=False):
        columns = {"x": x[::stride], "y": scores[k][::stride], "day": scores.index[::stride]}
        layers += [
            Layer("line", {"x": x[::stride], "y": smoothed(x[::stride], columns["y"])}, colour, size=2.4),
            Layer("dots", columns, colour, f"Score {k}", {"Day": "day", "Score": "y"}, 4, ("day",)),
        ]
    yield chart_of(result, scores, axis, Axis("Score", span), layers)


def smoothed(x: Any, y: Any) -> Floats:
    """A local straight line at each x, under Gaussian weights that span a few percent of the range."""
    at, values = np.asarray(x - x[0]).astype(float), np.asarray(y)
    knots = np.linspace(at.min(), at.max(), SMOOTHED_POINTS)
    offsets = (at - knots[:, None]) / (np.ptp(at) * max(SMOOTHING, 1.5 / len(at)) or 1)
    weights = np.exp(-((offsets**2 - (offsets**2).min(axis=1, keepdims=True)) / 2))
    weights /= weights.sum(axis=1, keepdims=True)
    centres = (weights * offsets).sum(axis=1)
    offsets -= centres[:, None]
    slopes = weights * offsets @ values / ((weights * offsets**2).sum(axis=1) + 0.01)
    return np.interp(at, knots, weights @ values - slopes * centres)


def groups(result: Table, scene: Scene) -> Iterator[Chart]:
    if (scores := result.values()).empty:
        return
    shown = scores.iloc[:MAX_ROWS, :MAX_DAY_CURVES]
    places, span = np.arange(len(shown)) - 0.08 * (shown.shape[1] + 1), (-0.6, len(shown) - 0.4)
    layers = [reference(span)]
    for k, colour in zip(shown, SERIES, strict=False):
        columns = {"x": places + 0.16 * k, "y": shown[k], "group": shown.index}
        layers.append(Layer("dots", columns, colour, f"Score {k}", {"Group": "group", "Score": "y"}, 9))
    caption = result.reading + f" The first {MAX_ROWS} are shown." * (len(scores) > MAX_ROWS)
    x = Axis("Group", span, names=short_names(shown.index))
    yield chart_of(result, scores, x, Axis("Score", limits(0, shown, pad=0.1)), layers, caption=caption)


def divergence(result: Table, scene: Scene) -> Iterator[Chart]:
    (axis, scale), table, hover = scene.day_axis(), result.values(), {"Time": "x", "Divergence": "y"}
    counts, noise = [name for name in table.columns if isinstance(name, int)], _steps(scale, table, "noise")
    layers = [Layer("band", {"x": noise["x"], "lower": 0 * noise["y"], "upper": noise["y"]}, GREY, "Noise")]
    for k, place in zip(counts, np.linspace(len(RAMP) - 1, 0, len(counts))[::-1], strict=True):
        label, size = str(k) if k > 1 else "1 component", 2.4 if k == counts[-1] else 1.4
        layers.append(Layer("line", _steps(scale, table, k), RAMP[round(place)], label, hover, size))
    for (name, label), colour in zip(RIVALS.items(), SERIES[1:], strict=True):
        if name in table:
            layers.append(Layer("dashes", _steps(scale, table, name), colour, label, hover, 1.4))
    mean = np.average(table[counts[-1]], weights=table["end"] - table["start"])
    y = Axis("Divergence", limits(table.iloc[:, 2:], zero=True))
    yield chart_of(result, table, axis, y, layers, badge=f"mean {number(mean)}")


def shares(result: Table, scene: Scene) -> Iterator[Chart]:
    (axis, scale), table = scene.day_axis(), result.values()
    table[["observed", "fitted"]] *= 100
    bars = {"left": scale * table["start"], "right": scale * table["end"], "y": table["observed"]}
    layers = [
        Layer("bars", bars, GREY, "Observed"),
        Layer("line", _steps(scale, table, "fitted"), label="Fit", hover={"Time": "x", "Share (%)": "y"}),
    ]
    y = Axis("Share of the events (%)", limits(table[["observed", "fitted"]], zero=True))
    yield chart_of(result, table, axis, y, layers)


def _steps(scale: float, table: pd.DataFrame, column: Any) -> dict[str, Any]:
    return {
        "x": scale * table[["start", "end"]].to_numpy().ravel(),
        "y": np.repeat(table[column].to_numpy(), 2),
    }
