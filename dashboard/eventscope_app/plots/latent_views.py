"""Charts of a fit whose rate follows a hidden diffusion."""

from collections.abc import Iterator

import numpy as np

from eventscope import InputError
from eventscope.inference.capabilities import HasIntensity, HasLatentPath
from eventscope_app.markup import tag
from eventscope_app.plots.chart import (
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
from eventscope_app.plots.scene import Scene, to_axis

POINTS = 700
# Of the window's length.
HORIZON = 0.1


def sampled_paths(scene: Scene) -> Iterator[Chart]:
    if not isinstance(scene.fit, HasLatentPath):
        return
    times = np.linspace(*scene.visible, POINTS)
    paths, x = scene.fit.intensity_paths(times, len(SERIES)), scene.positions(times)
    yield Chart(
        "Sampled paths",
        "Each line is one intensity that could have made these events. The mean above is smoother than any.",
        scene.time_axis(),
        scene.rate_axis(paths),
        [
            Layer("line", {"x": x, "y": paths[name]}, colour, hover={"Time": "x", "Intensity": "y"}, size=1)
            for name, colour in zip(paths, SERIES, strict=False)
        ],
        height=200,
        wide=True,
    )


def diffusion(scene: Scene) -> Iterator[Chart]:
    fit, truth = scene.fit, scene.truth
    if not isinstance(fit, HasLatentPath):
        return
    times = np.linspace(*scene.visible, POINTS)
    band, x = fit.latent(times), scene.positions(times)
    whole = fit.latent(np.linspace(scene.events.start, scene.events.end, 200))
    layers, heights = band_layers(x, band, ("Time", "X"), 1.4), [0, whole, band["mean"]]
    # Under another diffusion or link, X is on another scale.
    comparable = isinstance(truth, HasLatentPath) and scene.true_value("sigma") is not None
    if comparable and isinstance(truth, HasLatentPath):
        heights.append(truth.latent(times)["mean"])
        layers.append(truth_layer(x, heights[-1], 1))
    axis = Axis("X", span := limits(*heights))
    yield Chart(
        "Latent diffusion", "The hidden path X. Higher means a faster rate.", scene.time_axis(), axis, layers
    )

    places = np.linspace(*span, 200)
    well, hover = fit.potential(places), {"X": "y", "Potential": "x"}
    layers = [
        Layer("line", {"x": well["mean"], "y": places}, label="Fit", hover=hover),
        Layer("dashes", {"x": well["lower"], "y": places}, label="95% band", hover=hover, size=0.9),
        Layer("dashes", {"x": well["upper"], "y": places}, hover=hover, size=0.9),
    ]
    if comparable and isinstance(truth, HasLatentPath):
        layers.append(Layer("dashes", {"x": truth.potential(places)["mean"], "y": places}, TRUTH, "Truth"))
    depths = limits(well["lower"], well["mean"].clip(upper=well["mean"].min() + 6), pad=0.1)
    yield Chart(
        "Potential",
        "X drifts toward the leftmost points, its wells.",
        Axis("Potential", depths),
        axis,
        layers,
    )


def filtered(scene: Scene) -> Iterator[Chart | Note]:
    fit = scene.fit
    if not (isinstance(fit, HasLatentPath) and isinstance(fit, HasIntensity)):
        return
    times = np.linspace(scene.events.start, scene.events.end, POINTS)
    try:
        band = fit.filtered_intensity(times)
    except InputError:
        return  # the residuals' card says why
    smoothed, x = fit.intensity(times)["mean"], scene.positions(times)
    yield Chart(
        "Intensity given the past only",
        "What the residuals are computed from. It is a numerical approximation, with X on a grid.",
        _span_axis(scene, times),
        Axis(
            f"Events per {scene.unit}",
            limits(band["mean"], smoothed, band["upper"].quantile(0.98), zero=True),
        ),
        [
            *band_layers(x, band, ("Time", "Intensity"), 1.2),
            Layer("dashes", {"x": x, "y": smoothed}, GREY, "Given all events"),
        ],
        wide=True,
    )


def prediction(scene: Scene) -> Iterator[Chart | Note]:
    if scene.fit is None or not isinstance(scene.fit, HasLatentPath):
        return
    try:
        ahead = scene.fit.predict(HORIZON * (scene.events.end - scene.events.start))
    except InputError as error:
        yield Note("Past the window", tag("p", error.for_page, cls="notice"))
        return
    for table, title, label in (
        (ahead.intensity, "Intensity past the window", f"Events per {scene.unit}"),
        (ahead.count, "Events past the window", "Events to come"),
    ):
        times = table.index.to_numpy()
        high = limits(table["median"], table["upper"].clip(upper=20 * table["median"].max() + 5), zero=True)
        band = table.rename(columns={"median": "mean"}).clip(upper=1e3 * high[1])
        yield Chart(
            title,
            "The median and 95% range of simulations onward.",
            _span_axis(scene, times),
            Axis(label, high),
            band_layers(scene.positions(times), band, ("Time", "Median")),
        )


def _span_axis(scene: Scene, times: np.ndarray) -> Axis:
    return scene.time_axis()._replace(
        limits=(to_axis(scene.events, times[0]), to_axis(scene.events, times[-1]))
    )
