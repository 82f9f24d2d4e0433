"""Charts of one target type in a network, and of what one source does to it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from eventscope.inference.capabilities import HasNetwork
from eventscope_app.plots import data_views
from eventscope_app.plots.chart import (
    FIT,
    GREY,
    TRUTH,
    Axis,
    Chart,
    Layer,
    band_layers,
    level_marks,
    limits,
    short_names,
    truth_layer,
)
from eventscope_app.plots.check_views import posterior_charts
from eventscope_app.plots.intensity_view import intensity_times
from eventscope_app.plots.network_views import networked
from eventscope_app.plots.scene import Scene
from eventscope_app.wording import number, pair_parameters

QQ_POINTS = 100


def raster(scene: Scene) -> Iterator[Chart]:
    if (fit := networked(scene)) and len(fit.types) > 1:
        yield from data_views.raster(scene)


def picked_pair(scene: Scene) -> Iterator[Chart]:
    """Right under the matrix in which it is picked."""
    if (fit := networked(scene)) and len(fit.types) > 1:
        yield from _effect(scene, fit)


def only_pair(scene: Scene) -> Iterator[Chart]:
    """With one type, the intensity comes first."""
    if (fit := networked(scene)) and len(fit.types) == 1:
        yield from _effect(scene, fit)


def _effect(scene: Scene, fit: Any) -> Iterator[Chart]:
    pair = scene.picked("source"), scene.picked("target")
    band, net = fit.effect(*pair), fit.net_effects().loc[pair]
    lags = band.index.to_numpy()
    layers = [
        Layer("dashes", {"x": lags[[0, -1]], "y": [0, 0]}, GREY, size=1),
        *band_layers(lags, band, ("Lag", "Change")),
    ]
    if isinstance(scene.truth, HasNetwork) and scene.truth.types == fit.types:
        layers.append(truth_layer(lags, scene.truth.effect(*pair, lags)["mean"]))
    yield Chart(
        f"Effect of {pair[0]} on {pair[1]}" if len(fit.types) > 1 else "Effect of one event",
        "How one source event changes the target's resting rate. The area is the net effect.",
        Axis(f"Time since the source's event ({scene.unit}s)", (0, lags[-1])),
        Axis(f"Events per {scene.unit}", limits(0, band, layers[-1].columns["y"])),
        layers,
        badge="{}: {} events ({} to {})".format(net["verdict"], *(number(net[k], 2) for k in band.columns)),
        wide=True,
    )
    names = pair_parameters(fit, dict(scene.picks))
    yield from posterior_charts(scene, [name for name in names if name.startswith(("alpha", "w"))])


def factors(scene: Scene) -> Iterator[Chart]:
    if not (fit := networked(scene)):
        return
    target, times = scene.picked("target"), intensity_times(fit.events.times, *scene.visible)
    x = scene.positions(times)
    truth = scene.truth if isinstance(scene.truth, HasNetwork) and scene.truth.types == fit.types else None
    for method, title, caption in (
        ("hawkes_factor", "Hawkes factor", "The rate before thinning. Excitation makes it jump."),
        (
            "thinning_probability",
            "Thinning probability",
            "The share of that rate that is kept. Inhibition makes it drop.",
        ),
    ):
        band = getattr(fit, method)(times, target)
        layers = band_layers(x, band, ("Time", title), 1.2)
        if truth is not None:
            layers.append(truth_layer(x, getattr(truth, method)(times, target)["mean"], 1))
        yield Chart(
            title,
            caption,
            scene.time_axis(),
            scene.rate_axis(band["mean"], band["upper"].quantile(0.98), band["lower"].quantile(0.1))
            if method == "hawkes_factor"
            else Axis("Probability", (-0.05, 1.05)),
            layers,
            badge=f"type {target}" * (len(fit.types) > 1),
            height=180,
            wide=True,
        )


def weights(scene: Scene) -> Iterator[Chart]:
    if not (fit := networked(scene)) or len(fit.types) < 2:
        return
    target = scene.picked("target")
    names = [f"w[{m},{fit.types.index(target) + 1}]" for m in range(1, len(fit.types) + 1)]
    yield _by_type(
        scene,
        f"Weights onto {target}",
        "Below 0, a source's events thin the target's.",
        ("Source", "w"),
        fit.summary().loc[names],
        [scene.true_value(name) for name in names],
    )
    has_truth = isinstance(scene.truth, HasNetwork) and scene.truth.types == fit.types
    yield _by_type(
        scene,
        "Resting rates",
        "Each type's rate long after any event.",
        ("Type", f"Events per {scene.unit}"),
        fit.resting_rates(),
        list(scene.truth.resting_rates()["mean"])
        if has_truth and isinstance(scene.truth, HasNetwork)
        else [None],
    )


def qq_by_type(scene: Scene) -> Iterator[Chart]:
    if not (fit := networked(scene)) or len(fit.types) < 2:
        return
    expected = np.linspace(0, 1, QQ_POINTS)
    curves = {
        label: np.quantile(found, expected) for label in fit.types if len(found := fit.residuals(label))
    }
    every = {
        "x": np.tile(np.append(expected, 1), len(curves)),
        "y": np.ravel([np.append(curve, np.nan) for curve in curves.values()]),
        "target": np.repeat(list(curves), QQ_POINTS + 1),
    }
    shown = curves.get(scene.picked("target"), np.nan * expected)
    yield Chart(
        "QQ plots of all types",
        "Click a curve that strays from the diagonal to see that type above.",
        Axis("Uniform quantile", (0, 1)),
        Axis("Time-rescaled residual", (0, 1)),
        [
            Layer("dashes", {"x": [0, 1], "y": [0, 1]}, GREY, size=1),
            Layer("line", every, GREY, "Each type", size=1),
            Layer("dots", every, GREY, hover={"Type": "target"}, size=3, picks=("target",)),
            Layer("line", {"x": expected, "y": shown}, label="Shown", size=2.4),
        ],
        height=280,
    )


def _by_type(
    scene: Scene, title: str, caption: str, labels: tuple[str, str], table: Any, truths: list[Any]
) -> Chart:
    types = networked(scene).types
    places, span = np.arange(float(len(types))), (-0.6, len(types) - 0.4)
    columns = {"x": places, "y": table["mean"], "lower": table["lower"], "upper": table["upper"]}
    layers = [
        Layer("dashes", {"x": span, "y": [0, 0]}, GREY, size=1),
        Layer("whiskers", columns, FIT, "95% interval", size=2.2),
        Layer("dots", columns, FIT, "Fit", {"Mean": "y", "95% from": "lower", "to": "upper"}, 8),
    ]
    if None not in truths:
        layers.insert(1, Layer("dashes", level_marks(places, np.array(truths)), TRUTH, "Truth"))
    heights = limits(0, table[["lower", "upper"]], [x for x in truths if x is not None])
    return Chart(
        title,
        caption,
        Axis(labels[0], span, names=short_names(types)),
        Axis(labels[1], heights),
        layers,
        height=240,
    )
