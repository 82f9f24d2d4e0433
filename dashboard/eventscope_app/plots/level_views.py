"""Charts of the levels of variation and their components."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from eventscope.inference.capabilities import HasLevels
from eventscope_app.markup import tag
from eventscope_app.plots.chart import GREY, SERIES, TRUTH, Axis, Chart, Layer, Note, limits, matrix_layers
from eventscope_app.plots.day_axis import DayAxis
from eventscope_app.plots.scene import Scene
from eventscope_app.wording import level_name, levels_finding, number

MAX_CURVES = 4
STORIES = {
    "group": "groups differ from one another",
    "unit": "units differ from one another",
    "day": "days differ from one another",
    "group_day": "a group's day departs from the usual",
    "residual": "a unit's day departs from the usual",
}


def levelled(scene: Scene) -> Any:
    """The fit, if it has levels."""
    return scene.fit if isinstance(scene.fit, HasLevels) else None


def finding(scene: Scene) -> Iterator[Note]:
    if fit := levelled(scene):
        sentence = tag("p", levels_finding(fit, scene.picked("type")), cls="finding")
        yield Note("", tag("header", sentence, tag("span", fit.model.describe(), cls="badge")))


def eigenfunctions(scene: Scene) -> Iterator[Chart]:
    if not (fit := levelled(scene)):
        return
    day, kind = DayAxis.of(scene), scene.picked("type")
    for level in fit.levels:
        functions, shares = fit.eigenfunctions(level, kind), fit.eigenvalues(level, kind)["share"]
        if functions.empty:
            continue
        x, shown = day(functions.index.to_numpy()), functions.columns[:MAX_CURVES]
        layers = [
            Layer(
                "line",
                {"x": x, "y": functions[k]},
                colour,
                f"{k}: {shares[k]:.0%}",
                {"Time": "x", "Value": "y"},
            )
            for k, colour in zip(shown, SERIES, strict=False)
        ]
        if curves := [
            scene.true_curves[name] for k in shown if (name := f"{level}_{k}") in scene.true_curves
        ]:
            # An eigenfunction's sign is arbitrary, so the truth takes the estimate's.
            true = [each.at(functions.index) for each in curves]
            true = [y * np.sign(y @ functions[k]) for y, k in zip(true, shown, strict=False)]
            ends = {
                "x": np.tile(np.append(x, x[-1]), len(true)),
                "y": np.pad(true, [(0, 0), (0, 1)], constant_values=np.nan).ravel(),
            }
            layers.append(Layer("dashes", ends, TRUTH, "Truth", size=1.3))
        yield Chart(
            f"Eigenfunctions: {level_name(level)}",
            f"The main ways in which {STORIES[level]}.",
            day.axis,
            Axis("Effect on the log rate", limits(0, *(layer.columns["y"] for layer in layers))),
            layers,
            badge=f"bandwidth {number(day(fit.bandwidths[level]))}",
        )


def scree(scene: Scene) -> Iterator[Chart]:
    if not (fit := levelled(scene)) or not fit.levels:
        return
    layers, hover = [], {"Component": "x", "Eigenvalue": "y", "Share": "share"}
    for level, colour in zip(fit.levels, (*SERIES, GREY), strict=False):
        table = fit.eigenvalues(level, scene.picked("type"))
        columns = {"x": table.index.to_numpy(float), "y": table["eigenvalue"], "share": table["share"]}
        layers += [
            Layer("line", columns, colour, size=1.2),
            Layer("dots", columns, colour, level_name(level), hover, 7),
        ]
    yield Chart(
        "Scree plot",
        "Keep the components before each curve flattens.",
        Axis("Component", (0.5, len(table) + 0.5), "whole"),
        Axis("Eigenvalue (day as 0 to 1)", limits(0, *(layer.columns["y"] for layer in layers))),
        layers,
    )


def modes(scene: Scene) -> Iterator[Chart]:
    if not (fit := levelled(scene)) or not (level := scene.picked("level")):
        return
    day, kind = DayAxis.of(scene), scene.picked("type")
    baseline, functions, table = (
        fit.baseline(kind),
        fit.eigenfunctions(level, kind),
        fit.eigenvalues(level, kind),
    )
    x, hover = day(baseline.index.to_numpy()), {"Time": "x", "Rate": "y"}
    for k in functions.columns:
        factor = np.exp(np.sqrt(table["eigenvalue"][k]) * functions[k])
        layers = [
            Layer("line", {"x": x, "y": baseline}, GREY, "Baseline", hover, 1.4),
            Layer("line", {"x": x, "y": baseline * factor}, SERIES[0], "Plus", hover),
            Layer("line", {"x": x, "y": baseline / factor}, SERIES[1], "Minus", hover),
        ]
        if "baseline" in scene.true_curves:
            layers.append(
                Layer(
                    "dashes",
                    {"x": x, "y": scene.true_curves["baseline"].at(baseline.index)},
                    TRUTH,
                    "Truth",
                    size=1.3,
                )
            )
        yield Chart(
            f"Baseline ± {level_name(level)} component {k}",
            "The rate at a score of one SD above and below 0.",
            day.axis,
            Axis(f"Events per {scene.unit}", limits(*(layer.columns["y"] for layer in layers), zero=True)),
            layers,
            badge=f"{table['share'][k]:.0%} of the level",
        )


def covariance(scene: Scene) -> Iterator[Chart]:
    if not (fit := levelled(scene)) or not (level := scene.picked("level")):
        return
    day, surface = DayAxis.of(scene), fit.covariance(level, scene.picked("type"))
    reach, times = float(surface.abs().max(axis=None)) or 1.0, day(surface.index.to_numpy())
    columns = {"x": times, "y": times, "shade": surface.to_numpy() / reach, "value": surface.to_numpy()}
    yield Chart(
        f"Covariance surface: {level_name(level)}",
        "Orange: busy at one time goes with busy at the other.",
        day.axis,
        day.axis,
        [
            Layer(
                "image",
                columns,
                label=f"−{number(reach, 2)} to {number(reach, 2)}",
                hover={"Covariance": "value"},
            )
        ],
    )


def cross_correlations(scene: Scene) -> Iterator[Chart]:
    if not (fit := levelled(scene)) or len(fit.types) < 2:
        return
    for level in fit.levels:
        table: pd.DataFrame = fit.cross_correlations(level).reset_index()
        if table.empty:
            continue
        errors = [
            "" if np.isnan(se) or table["l"].max() > 4 else f" ± {se:.2f}" for se in table["correlation_se"]
        ]
        columns = {
            "x": table["l"] - 1.0,
            "y": table["k"] - 1.0,
            "shade": table["correlation"],
            "text": [
                f"{value:.2f}{error}" for value, error in zip(table["correlation"], errors, strict=True)
            ],
            "covariance": table["covariance"],
        }
        across, down = (tuple(map(str, table[name].unique())) for name in ("l", "k"))
        yield Chart(
            f"Cross-correlations: {level_name(level)}",
            f"'{fit.types[0]}' (rows) against '{fit.types[1]}' (columns){', ± one SE' * any(errors)}.",
            Axis("Component of the second type", (-0.5, len(across) - 0.5), names=across),
            Axis("Component of the first", (len(down) - 0.5, -0.5), names=down),
            matrix_layers(columns, {"Correlation": "text", "Covariance": "covariance"}, "−1 to 1"),
            height=max(220, 70 + 22 * len(down)),
        )


def cross_validation(scene: Scene) -> Iterator[Chart]:
    if not (fit := levelled(scene)):
        return
    table, day = fit.cross_validation().replace(np.inf, np.nan).dropna(axis=1, how="all"), DayAxis.of(scene)
    x, hover = day(table.index.to_numpy()), {"Bandwidth": "x", "Score": "y"}
    for level, scores in table.items():
        best = {"x": [day(scores.idxmin())], "y": [scores.min()]}
        yield Chart(
            f"Cross-validation: {level}",
            "The lowest point is chosen. A flat curve means that it matters little.",
            Axis(f"Bandwidth ({scene.unit if day.scale == 1 else 'hour'}s)", limits(x, log=True), "log"),
            Axis("Held-out KL divergence", limits(scores, pad=0.15)),
            [
                Layer("line", {"x": x, "y": scores}),
                Layer("dots", {"x": x, "y": scores}, hover=hover, size=7),
                Layer("dots", best, SERIES[1], "Lowest", size=12),
            ],
        )
