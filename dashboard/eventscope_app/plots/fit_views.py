"""Charts of a fitted model. Each view draws nothing unless the fit has what it needs."""

from collections.abc import Iterator

import numpy as np

from eventscope.data.arrays import Floats
from eventscope.inference.capabilities import (
    HasEndogenousEvents,
    HasGapLaw,
    HasIntensity,
    HasLagWeights,
    HasSeason,
)
from eventscope_app.plots.chart import (
    GREY,
    PRIOR,
    TRUTH,
    Axis,
    Chart,
    Layer,
    band_layers,
    limits,
    truth_layer,
)
from eventscope_app.plots.gap_bins import bin_gaps
from eventscope_app.plots.scene import COLUMNS, Scene
from eventscope_app.wording import model_line, number

# With more events than this in view, only the extremes of each stretch are followed.
MAX_FOLLOWED = 900


def intensity(scene: Scene) -> Iterator[Chart]:
    fit = scene.fit
    if fit is None or not isinstance(fit, HasIntensity):
        return
    times = intensity_times(fit.events.times, *scene.visible)
    band, x = fit.intensity(times), scene.positions(times)
    in_view = scene.in_view(fit.events.times)
    size = 1.8 if in_view.stop - in_view.start < 200 else 1.0
    layers = [*band_layers(x, band, ("Time", "Intensity"), size), scene.rug()]
    # A hazard that starts at 0 would stretch a log axis without end.
    trough = max(band["mean"].min(), band["mean"].quantile(0.3) / 30)
    heights = [band["mean"].max(), band["upper"].quantile(0.98), trough]
    if isinstance(scene.truth, HasIntensity):
        true = scene.truth.intensity(times)["mean"]
        layers.append(truth_layer(x, true, size))
        heights.append(true.quantile(0.99))
    low, high = limits(heights, log=scene.log_intensity, zero=True, pad=0.1)
    # The rug takes the bottom of the frame.
    low = low * (low / high) ** 0.05 if scene.log_intensity else -0.07 * high
    yield Chart(
        "Conditional intensity",
        "The event rate given the past: a jump at an event is self-excitation, a drop self-regulation.",
        scene.time_axis(),
        Axis(f"Events per {scene.unit}", (low, high), "log" if scene.log_intensity else "linear"),
        layers,
        badge=model_line(fit.model),
        height=290,
        wide=True,
    )


def intensity_times(events: Floats, low: float, high: float) -> Floats:
    """An even grid, and points at and just after events, where an intensity jumps and bends most."""
    edges = np.concatenate([[low], events[(events > low) & (events < high)], [high]])
    starts, gaps = edges[:-1], np.diff(edges)
    if len(gaps) > MAX_FOLLOWED:
        stretches = ((starts - low) / (high - low) * MAX_FOLLOWED / 2).astype(int)
        order = np.lexsort([gaps, stretches])
        firsts = np.flatnonzero(np.diff(stretches, prepend=-1))
        # The longest gap in each stretch holds its trough, and the one after the shortest its peak.
        followed = np.union1d(
            np.minimum(order[firsts] + 1, len(gaps) - 1), order[np.append(firsts[1:], 0) - 1]
        )
        starts, gaps = starts[followed], gaps[followed]
    fractions = np.linspace(0, 1, int(np.clip(COLUMNS // len(gaps), 2, 12))) ** 2
    fractions[0] = 0.002
    # Stay a hair short of each event, since rounding could put the point on its far side.
    inside = starts[:, None] + gaps[:, None] * fractions * (1 - 1e-6)
    return np.unique(np.concatenate([np.linspace(low, high, 400)[1:], inside.ravel()]).clip(low, high))


def lag_weights(scene: Scene) -> Iterator[Chart]:
    if not isinstance(scene.fit, HasLagWeights) or len(table := scene.fit.lag_weights()) < 2:
        return
    lags = table.index.to_numpy(float)
    columns = {"x": lags, "y": table["mean"], "lower": table["lower"], "upper": table["upper"]}
    hover = {"Lag": "x", "Weight": "y", "95% from": "lower", "to": "upper"}
    layers = [
        Layer("dashes", _level_marks(lags, table["prior"]), PRIOR, "Prior mean"),
        Layer("whiskers", columns, label="95% interval", hover=hover, size=2.2),
        Layer("dots", columns, label="Fit", size=9),
    ]
    heights = [table["upper"], table["prior"]]
    if isinstance(scene.truth, HasLagWeights):
        true = scene.truth.lag_weights()["mean"].reindex(table.index, fill_value=0.0)
        layers.insert(1, Layer("dashes", _level_marks(lags, true), TRUTH, "Truth"))
        heights.append(true)
    high = limits(*heights, zero=True)[1]
    yield Chart(
        "Lag weights",
        "How often each earlier gap is the one that shapes the next.",
        Axis("Lag (gaps back)", (0.4, len(lags) + 0.6), "whole"),
        Axis("Weight", (-0.04 * high, high)),
        layers,
    )


def _level_marks(lags: Floats, levels: Floats) -> dict[str, Floats]:
    """A short level line at each lag."""
    return {"x": (lags[:, None] + [-0.35, 0.35, 0.5]).ravel(), "y": np.outer(levels, [1, 1, np.nan]).ravel()}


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
    since = "" if scene.events.origin is None else f" from {scene.events.origin}"
    yield Chart(
        "Seasonal curve",
        "Above 1 the season stretches gaps; below 1 events come faster.",
        Axis(f"Time in the cycle ({scene.unit}s{since})", (0, fit.period)),
        Axis("Factor on gaps", limits(band["lower"], band["upper"], log=True), "log"),
        layers,
    )


def endogenous(scene: Scene) -> Iterator[Chart]:
    fit = scene.fit
    if not isinstance(fit, HasEndogenousEvents):
        return
    chances, share = fit.endogenous_probability(), fit.endogenous_share()
    chances = chances.iloc[scene.in_view(chances.index.to_numpy())]
    chances = chances.iloc[:: 1 + len(chances) // (2 * COLUMNS)]
    columns = {"x": scene.positions(chances.index.to_numpy()), "y": chances}
    yield Chart(
        "Which events are self-driven",
        "Near 1, the gap before an event belongs to a burst; near 0, to outside causes.",
        scene.time_axis(),
        Axis("Probability", (-0.05, 1.05)),
        [Layer("dots", columns, hover={"Time": "x", "Probability": "y"}, size=4.5)],
        badge=f"endogenous share {share['mean']:.0%} ({share['lower']:.0%} to {share['upper']:.0%})",
        height=170,
        wide=True,
    )
