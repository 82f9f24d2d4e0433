"""Charts of single units and days: their scores, their fitted rates, and how well these fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data.clock import parse_dates
from eventscope_app.plots.chart import FIT, GREY, PRIOR, SERIES, Axis, Chart, Layer, band_layers, limits
from eventscope_app.plots.day_axis import DayAxis
from eventscope_app.plots.level_views import levelled
from eventscope_app.plots.scene import Scene
from eventscope_app.wording import number

MAX_DOTS = 5000
MAX_DAY_CURVES = 3
PICKED = SERIES[1]
# From few components to many.
RAMP = ("#a9cdee", "#7fb4e3", "#579dd9", FIT)


def unit_scores(scene: Scene) -> Iterator[Chart]:
    if (scores := _scores(scene, "unit")) is None:
        return
    x = scores[1]
    y, y_label = (scores[2], "Score 2") if 2 in scores else (x.rank(), "Rank")
    stride, label = 1 + len(scores) // MAX_DOTS, scene.picked("unit")
    columns = {"x": x[::stride], "y": y[::stride], "unit": scores.index[::stride]}
    yield Chart(
        "Unit scores",
        "Each dot is a unit. Click one to see its rate."
        + (f" One in {stride} is shown." if stride > 1 else ""),
        Axis("Score 1", limits(x, pad=0.08)),
        Axis(y_label, limits(y, pad=0.08)),
        [
            Layer(
                "dots",
                columns,
                hover={"Unit": "unit", "Score 1": "x", y_label: "y"},
                size=8 if len(x) < 1000 else 4,
                picks=("unit",),
            ),
            Layer("dots", {"x": x[[label]], "y": y[[label]]}, PICKED, "Shown", size=14),
        ],
    )
    yield _rate(scene, "unit")


def day_scores(scene: Scene) -> Iterator[Chart]:
    if (scores := _scores(scene, "day")) is None:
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
            Layer("line", columns, colour, size=0.7),
            Layer("dots", columns, colour, f"Score {k}", {"Day": "day", "Score": "y"}, 5, ("day",)),
        ]
    yield Chart(
        "Day scores",
        "Look for trends and odd days. Click one to see its rate.",
        axis,
        Axis("Score", span),
        layers,
    )
    yield _rate(scene, "day")


def divergences(scene: Scene) -> Iterator[Chart]:
    for role in ("unit", "day"):
        if _scores(scene, role) is not None:
            yield _divergence(scene, role)
            yield _shares(scene, role)


def _scores(scene: Scene, role: str) -> pd.DataFrame | None:
    fit = levelled(scene)
    if not fit or role not in fit.scored_levels or not scene.picked(role):
        return None
    scores = fit.component_scores(role, scene.picked("type"))
    return None if scores.empty else scores


def _rate(scene: Scene, role: str) -> Chart:
    fit, day, label, kind = levelled(scene), DayAxis.of(scene), scene.picked(role), scene.picked("type")
    window, other = (fit.events.start, fit.events.end), "day" if role == "unit" else "unit"
    events, times = fit.event_times(role, label, kind), np.linspace(*window, 150)
    counts, edges = np.histogram(events, int(np.clip(np.sqrt(len(events)), 6, 32)), window)
    bars = {
        "left": day(edges[:-1]),
        "right": day(edges[1:]),
        "y": counts / np.diff(edges) / len(fit.labels(other)),
    }
    band, usual = fit.intensity(times, type=kind, **{role: label}), fit.intensity(times, type=kind)["mean"]
    high = limits(bars["y"], band["mean"], band["upper"].quantile(0.9), usual, zero=True)[1]
    return Chart(
        f"{role.title()} {label}",
        f"Its fitted rate against its events{f', as a mean of {other}s' * (len(fit.labels(other)) > 1)}.",
        day.axis,
        Axis(f"Events per {scene.unit}", (-0.07 * high, high)),
        [
            Layer("bars", bars, GREY, "Observed"),
            *band_layers(day(times), band, ("Time", "Rate")),
            Layer("dashes", {"x": day(times), "y": usual}, PRIOR, f"All {role}s"),
            Layer("rug", {"x": day(events[:: 1 + len(events) // MAX_DOTS])}, GREY, size=1),
        ],
        badge=f"{len(events):,} events",
    )


def _steps(day: DayAxis, table: pd.DataFrame, column: Any) -> dict[str, Any]:
    return {"x": day(table[["start", "end"]].to_numpy().ravel()), "y": np.repeat(table[column].to_numpy(), 2)}


def _divergence(scene: Scene, role: str) -> Chart:
    fit, day = levelled(scene), DayAxis.of(scene)
    table, hover = fit.divergence(role, scene.picked("type")), {"Time": "x", "Divergence": "y"}
    counts = [name for name in table.columns if isinstance(name, int)]
    colours = [RAMP[round(place)] for place in np.linspace(len(RAMP) - 1, 0, len(counts))[::-1]]
    layers = [
        Layer(
            "line",
            _steps(day, table, k),
            colour,
            str(k) if k > 1 else "1 component",
            hover,
            2.4 if k == counts[-1] else 1.4,
        )
        for k, colour in zip(counts, colours, strict=True)
    ]
    if "single_level" in table:
        layers.append(
            Layer("dashes", _steps(day, table, "single_level"), SERIES[1], "Single level", hover, 1.4)
        )
    noise = _steps(day, table, "noise")
    layers.insert(
        0, Layer("band", {"x": noise["x"], "lower": 0 * noise["y"], "upper": noise["y"]}, GREY, "Noise")
    )
    return Chart(
        f"KL divergence: {role}s",
        "What the fit misses. At the top of the grey, only sampling noise is left.",
        day.axis,
        Axis("Divergence", limits(table.iloc[:, 2:], zero=True)),
        layers,
        badge=f"mean {number(np.average(table[counts[-1]], weights=table['end'] - table['start']))}",
    )


def _shares(scene: Scene, role: str) -> Chart:
    day, label = DayAxis.of(scene), scene.picked(role)
    table = levelled(scene).shares(role, label, scene.picked("type"))
    table[["observed", "fitted"]] *= 100
    bars = {"left": day(table["start"]), "right": day(table["end"]), "y": table["observed"]}
    return Chart(
        f"Shares of {role} {label}",
        "Its share of all events in each interval: the line should follow the bars.",
        day.axis,
        Axis("Share of the events (%)", limits(table[["observed", "fitted"]], zero=True)),
        [
            Layer("bars", bars, GREY, "Observed"),
            Layer("line", _steps(day, table, "fitted"), label="Fit", hover={"Time": "x", "Share (%)": "y"}),
        ],
    )
