"""Charts of a fitted model. Each view draws nothing unless the fit has what it needs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eventscope.inference.capabilities import (
    HasEndogenousEvents,
    HasGapLaw,
    HasLagWeights,
    HasSeason,
)
from eventscope_app.plots.chart import (
    FIT,
    GREY,
    PRIOR,
    TRUTH,
    Axis,
    Chart,
    Layer,
    band_layers,
    level_marks,
    limits,
    truth_layer,
)
from eventscope_app.plots.gap_bins import bin_gaps
from eventscope_app.plots.scene import COLUMNS, Scene
from eventscope_app.wording import number


def lag_weights(scene: Scene) -> Iterator[Chart]:
    if not isinstance(scene.fit, HasLagWeights) or len(table := scene.fit.lag_weights()) < 2:
        return
    lags = table.index.to_numpy(float)
    columns = {"x": lags, "y": table["mean"], "lower": table["lower"], "upper": table["upper"]}
    hover = {"Lag": "x", "Weight": "y", "95% from": "lower", "to": "upper"}
    layers = [
        Layer("dashes", level_marks(lags, table["prior"]), PRIOR, "Prior mean"),
        Layer("whiskers", columns, label="95% interval", hover=hover, size=2.2),
        Layer("dots", columns, label="Fit", size=9),
    ]
    heights = [table["upper"], table["prior"]]
    if isinstance(scene.truth, HasLagWeights):
        true = scene.truth.lag_weights()["mean"].reindex(table.index, fill_value=0.0)
        layers.insert(1, Layer("dashes", level_marks(lags, true), TRUTH, "Truth"))
        heights.append(true)
    high = limits(*heights, zero=True)[1]
    yield Chart(
        "Lag weights",
        "How often each earlier gap is the one that shapes the next.",
        Axis("Lag (gaps back)", (0.4, len(lags) + 0.6), "whole"),
        Axis("Weight", (-0.04 * high, high)),
        layers,
    )


def gap_law(scene: Scene) -> Iterator[Chart]:
    fit = scene.fit
    if not isinstance(fit, HasGapLaw):
        return
    bins = bin_gaps(scene, fit.adjusted_gaps())
    grid = bins.grid()
    seasonal = isinstance(fit, HasSeason)
    x_axis = bins.x_axis(f"{'Gap without the season' if seasonal else 'Gap'} ({scene.unit}s)")
    density, hazard = fit.gap_density(grid).mul(bins.stretch(grid), axis=0), fit.gap_hazard(grid)
    density_layers = [bins.layer(), *band_layers(grid, density, ("Gap", "Height"))]
    hazard_layers = band_layers(grid, hazard, ("Gap", "Hazard"))
    hazards = [hazard["mean"], hazard["upper"].quantile(0.95)]
    if isinstance(scene.truth, HasGapLaw) and isinstance(scene.truth, HasSeason) == seasonal:
        density_layers.append(truth_layer(grid, scene.truth.gap_density(grid)["mean"] * bins.stretch(grid)))
        hazards.append(scene.truth.gap_hazard(grid)["mean"])
        hazard_layers.append(truth_layer(grid, hazards[-1]))
    yield Chart(
        "Gap distribution",
        "The model's long-run gap density should follow the histogram.",
        x_axis,
        Axis(bins.y_label(scene), limits(bins.heights, density["upper"].quantile(0.97), zero=True)),
        density_layers,
        badge=f"median {number(fit.median_gap())}",
    )
    yield Chart(
        "Gap hazard",
        "The event rate after waiting this long: falling for bursts, rising for a rhythm.",
        x_axis,
        Axis(f"Events per {scene.unit}", limits(*hazards, log=bins.log, zero=True), x_axis.scale),
        hazard_layers,
    )


def season(scene: Scene) -> Iterator[Chart]:
    fit = scene.fit
    if not isinstance(fit, HasSeason):
        return
    times = np.linspace(0, fit.period, 200)
    band = fit.season(times)
    layers = [
        Layer("dashes", {"x": times[[0, -1]], "y": [1, 1]}, GREY, size=1),
        *band_layers(times, band, ("Time", "Factor")),
    ]
    if isinstance(scene.truth, HasSeason):
        layers.append(truth_layer(times, scene.truth.season(times)["mean"]))
    yield Chart(
        "Seasonal curve",
        "Above 1 the season stretches gaps; below 1 events come faster.",
        scene.cycle_axis(fit.period),
        Axis("Factor on gaps", limits(band["lower"], band["upper"], log=True), "log"),
        layers,
    )


def endogenous(scene: Scene) -> Iterator[Chart]:
    if isinstance(scene.fit, HasEndogenousEvents):
        share = scene.fit.endogenous_share()
        yield probability_chart(
            scene,
            scene.fit.endogenous_probability(),
            "Which events are self-driven",
            "Near 1, the gap before an event belongs to a burst; near 0, to outside causes.",
            f"endogenous share {share['mean']:.0%} ({share['lower']:.0%} to {share['upper']:.0%})",
        )


def probability_chart(
    scene: Scene, chances: pd.Series, title: str, caption: str, badge: str, colour: str = FIT
) -> Chart:
    """A dot for each event in view, or for evenly picked ones."""
    chances = chances.iloc[scene.in_view(chances.index.to_numpy())]
    stride = 1 + len(chances) // (2 * COLUMNS)
    columns = {"x": scene.positions(chances.index.to_numpy()[::stride]), "y": chances.iloc[::stride]}
    return Chart(
        title,
        caption + (f" One in {stride:,} is shown." if stride > 1 else ""),
        scene.time_axis(),
        Axis("Probability", (-0.05, 1.05)),
        [Layer("dots", columns, colour, hover={"Time": "x", "Probability": "y"}, size=4.5)],
        badge=badge,
        height=170,
        wide=True,
    )
