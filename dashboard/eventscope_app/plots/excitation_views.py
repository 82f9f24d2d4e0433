"""Charts of a fit that splits its intensity into a background and what events trigger."""

import math
from collections.abc import Iterator

import numpy as np

from eventscope import Fit
from eventscope.inference.capabilities import HasBackground, HasBasis, HasCycle, HasKernel
from eventscope_app.markup import tag
from eventscope_app.plots.chart import (
    BACKGROUND,
    GREY,
    SERIES,
    TRUTH,
    Axis,
    Chart,
    Layer,
    Note,
    band_layers,
    limits,
    truth_layer,
)
from eventscope_app.plots.fit_views import probability_chart
from eventscope_app.plots.scene import COLUMNS, Scene, highest
from eventscope_app.wording import background_finding, number, unit_phrase

MAX_BUMPS = 120
CLOSE_LOOKS = 15_000
HALF_LIVES_SHOWN = 6


def finding(scene: Scene) -> Iterator[Note]:
    if isinstance(scene.fit, HasBackground):
        yield Note("", tag("p", background_finding(scene.fit), cls="finding"))


def background(scene: Scene) -> Iterator[Chart]:
    fit = scene.fit
    if not (isinstance(fit, HasBackground) and isinstance(fit, HasBasis)):
        return
    # Look much closer than the screen can show, and keep the extremes: an even grid would miss peaks.
    events = scene.events.times[scene.in_view(scene.events.times)]
    times = np.union1d(np.linspace(*scene.visible, CLOSE_LOOKS), events[:: 1 + len(events) // CLOSE_LOOKS])
    band = fit.background_rate(times)
    rates = band["mean"].to_numpy()
    kept = np.union1d(*(highest(times, each, *scene.visible, COLUMNS // 4) for each in (rates, -rates)))
    times, band = times[kept], band.iloc[kept]
    x = scene.positions(times)
    constant = fit.constant_fit.background_rate(times[[0, -1]])["mean"]
    layers = [
        *band_layers(x, band, ("Time", "Background"), colour=BACKGROUND),
        Layer("dashes", {"x": x[[0, -1]], "y": constant}, GREY, "Constant model"),
    ]
    heights = [band["mean"], band["upper"].quantile(0.98), band["lower"].quantile(0.1), constant]
    if isinstance(scene.truth, HasBackground):
        heights.append(scene.truth.background_rate(times)["mean"])
        layers.append(truth_layer(x, heights[-1]))
    yield Chart(
        "Background rate",
        "The rate of events that would come anyway, from outside causes.",
        scene.time_axis(),
        scene.rate_axis(*heights),
        layers,
        height=210,
        wide=True,
    )


def cycle(scene: Scene) -> Iterator[Chart]:
    if not isinstance(scene.fit, HasCycle):
        return
    band = scene.fit.background_cycle()
    times = band.index.to_numpy()
    yield Chart(
        "Background over one cycle",
        "The same curve repeats in every period.",
        scene.cycle_axis(times[-1]),
        Axis(f"Events per {scene.unit}", limits(band["upper"].clip(upper=3 * band["mean"].max()), zero=True)),
        band_layers(times, band, ("Time", "Background"), colour=BACKGROUND),
        wide=True,
        height=210,
    )


def branching_ratios(scene: Scene) -> Iterator[Chart]:
    fit = scene.fit
    if fit is None or not isinstance(fit, HasBasis):
        return
    fits: tuple[Fit, ...] = (fit.constant_fit, fit)
    mean, lower, upper = np.array(
        [each.summary().loc["alpha", ["mean", "lower", "upper"]] for each in fits]
    ).T
    columns = {"x": [0.0, 1.0], "y": mean, "lower": lower, "upper": upper}
    layers = [
        Layer("whiskers", columns, label="95% interval", size=2.2),
        Layer(
            "dots", columns, label="Fit", hover={"alpha": "y", "95% from": "lower", "to": "upper"}, size=11
        ),
    ]
    if (true := scene.true_value("alpha")) is not None:
        layers.insert(0, Layer("dashes", {"x": [-0.6, 1.6], "y": [true, true]}, TRUTH, "Truth"))
    high = limits(mean, upper, true or 0, 0.1, zero=True, pad=0.1)[1]
    yield Chart(
        "Branching ratio by background",
        "A constant background can mistake slow change for triggering.",
        Axis("Background", (-0.6, 1.6), names=tuple(each.model.background for each in fits)),
        Axis("alpha (events per event)", (-0.04 * high, high)),
        layers,
        badge=f"score difference {fit.scores['score'] - fit.constant_fit.scores['score']:+,.1f}",
    )


def kernel(scene: Scene) -> Iterator[Chart]:
    fit = scene.fit
    if not isinstance(fit, HasKernel) or math.isnan(half_life := fit.half_life()["mean"]):
        return
    lags = np.linspace(0, HALF_LIVES_SHOWN * half_life, 120)
    band = fit.kernel(lags)
    half = band["mean"].iloc[0] / 2
    layers = [
        *band_layers(lags, band, ("Lag", "Added rate")),
        Layer("dashes", {"x": [0, half_life, half_life], "y": [half, half, 0]}, GREY, "Half-life", size=1.4),
    ]
    heights = [min(band["upper"].iloc[0], 6 * half)]
    if isinstance(scene.truth, HasKernel):
        true = scene.truth.kernel(lags)["mean"]
        layers.append(truth_layer(lags, true))
        heights.append(true.iloc[0])
    yield Chart(
        "Kernel",
        "The rate that one event adds. Its area is the branching ratio.",
        Axis(f"Time since the event ({scene.unit}s)", (0, lags[-1])),
        Axis(f"Events per {scene.unit}", limits(heights, zero=True)),
        layers,
        badge=f"half-life {number(half_life)} {unit_phrase(scene.events.clock, 1)}",
    )


def background_events(scene: Scene) -> Iterator[Chart]:
    if isinstance(scene.fit, HasBackground):
        chances = scene.fit.background_probability()
        yield probability_chart(
            scene,
            chances,
            "Which events are background",
            "Near 1, an event came from outside; near 0, an earlier event triggered it.",
            f"{chances.mean():.0%} background",
            BACKGROUND,
        )


def basis(scene: Scene) -> Iterator[Chart]:
    fit = scene.fit
    if not isinstance(fit, HasBasis):
        return
    table = fit.basis(*scene.visible, at_most=MAX_BUMPS)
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
    layout = "even around the cycle" if isinstance(fit, HasCycle) else "narrow where events are dense"
    yield Chart(
        "Basis functions",
        f"The log of the background is a weighted sum of these bumps, which are {layout}."
        + (" Zoom in to see them all." if skips else ""),
        scene.time_axis(),
        Axis("Value", (-0.06, 0.72)),
        [*layers, scene.rug()],
        badge=f"{fit.n_basis:,} functions",
        height=170,
        wide=True,
    )
