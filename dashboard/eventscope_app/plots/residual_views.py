"""The verdict on a fit, and the charts of the residuals behind it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from eventscope import Fit, InputError, check_fit
from eventscope.checks import Verdict, autocorrelation, ks_distance, ks_envelope
from eventscope.checks.influence import prior_sentences
from eventscope.results.chart import GREY, Axis, Chart, Layer
from eventscope_app.plots.cards import Note, band_layers, envelope, ghost_layer, limits, reference, says
from eventscope_app.plots.gap_views import correlogram
from eventscope_app.plots.scene import COLUMNS, Scene
from eventscope_app.text.markup import join, tag

ENDS = np.array([0.0, 1.0])
MAX_DOTS, QQ_POINTS = 1500, 100
MOODS = {True: "good", False: "bad", None: "unknown"}
# With more events than this, the residuals of a fit that is still running would slow it down.
LIVE_EVENTS = 5000


def verdict(scene: Scene) -> Iterator[Note]:
    if (fit := scene.fit) is not None:
        yield verdict_note(check_fit(fit), is_final=fit.progress.finished)


def prior_influence(scene: Scene) -> Iterator[Note]:
    if (fit := scene.fit) is not None and fit.progress.finished and fit.model.priors:
        sentences = " ".join(prior_sentences(check_fit(fit).prior_driven))
        yield says(sentences or "No parameter is driven by its prior.", "What the data changed")


def verdict_note(found: Verdict, *, is_final: bool = True) -> Note:
    headline = found.headline if is_final else f"So far: {found.headline[0].lower()}{found.headline[1:]}"
    words = tag("b", headline), " ", " ".join(found.findings), " ", tag("b", found.next_step)
    priors = " ".join(prior_sentences(found.prior_driven))
    caveat = tag("p", f"The prior matters. {priors}", cls="caption") if priors and is_final else None
    return Note(
        "",
        join(tag("p", *words, cls=f"verdict {MOODS[found.fits]}"), caveat),
        needs_advice=is_final and found.fits is False,
    )


def _residuals(scene: Scene) -> pd.Series | None:
    if scene.fit is None:
        return None
    try:
        residuals = scene.fit.residuals(**scene.which_type)
    except InputError:
        return None  # the verdict says why
    return None if residuals.empty else residuals


def small_qq(scene: Scene) -> Iterator[Chart]:
    """Beside the intensity."""
    if (fit := scene.fit) is None or scene.is_by_day:
        return
    if not fit.progress.finished and len(fit.events) > LIVE_EVENTS:
        yield Chart(
            "Residuals",
            "They follow when the fit ends.",
            Axis("", (0, 1)),
            Axis("", (0, 1)),
            [reference(ENDS, ENDS)],
            height=250,
            share="aside",
        )
    elif (residuals := _residuals(scene)) is not None:
        chart = _uniform_qq(scene, fit, residuals)
        layers = [replace(each, label="") for each in chart.layers]
        caption = "Right if it stays in the grey. Drag to mark events."
        axes: Any = {"x": Axis("Expected", (0, 1)), "y": Axis("Observed", (0, 1))}
        yield replace(
            chart, title="Residuals", caption=caption, badge="QQ plot", layers=layers, share="aside", **axes
        )


def _ranked(residuals: pd.Series) -> dict[str, np.ndarray]:
    order = np.argsort(values := residuals.to_numpy(), kind="stable")
    return {
        "time": residuals.index.to_numpy()[order],
        "x": (np.arange(len(order)) + 0.5) / len(order),
        "y": values[order],
    }


def _uniform_qq(scene: Scene, fit: Fit, residuals: pd.Series) -> Chart:
    band, distance, reach = (
        fit.residual_quantiles(**scene.which_type),
        ks_distance(residuals),
        ks_envelope(len(residuals)),
    )
    layers = [
        envelope(ENDS, ENDS, reach),
        reference(ENDS, ENDS),
        *band_layers(band.index.to_numpy(), band, ("Expected", "Observed")),
    ]
    if scene.ghost is not None:
        with suppress(InputError):
            before = scene.ghost.residual_quantiles(**scene.which_type)["mean"]
            layers.append(ghost_layer(before.index.to_numpy(), before, scene.ghost_label))
    return Chart(
        "Residual QQ plot",
        "Under the right model the curve stays inside the grey envelope. Drag over it to mark events.",
        Axis("Uniform quantile", (0, 1)),
        Axis("Time-rescaled residual", (0, 1)),
        layers,
        badge=f"KS {distance:.3f}, {'within' if distance <= reach else 'beyond'} {reach:.3f}",
        height=250,
        points={} if scene.is_by_day else _ranked(residuals),
    )


def qq(scene: Scene) -> Iterator[Chart]:
    if scene.fit is None or (residuals := _residuals(scene)) is None:
        return
    yield (uniform := _uniform_qq(scene, scene.fit, residuals))
    band, count = scene.fit.residual_quantiles(**scene.which_type), len(residuals)
    expected = band.index.to_numpy()
    ranks = expected * count + 0.5
    low, high = (_exponential(special.betaincinv(ranks, count + 1 - ranks, p)) for p in (0.025, 0.975))
    x, y = _exponential(expected), _exponential(band["mean"].to_numpy())
    yield Chart(
        "Exponential QQ plot",
        "The same residuals, stretched to show the longest gaps."
        if scene.events.edges is None
        else "The same residuals, stretched to show the highest counts.",
        Axis("Exponential quantile", limits(x, zero=True)),
        Axis("Rescaled gap", limits(y, high, zero=True)),
        [
            Layer("band", {"x": x, "lower": low, "upper": high}, GREY, "Chance (95%)"),
            reference(x[[0, -1]], x[[0, -1]]),
            Layer("dots", {"x": x, "y": y}, hover={"Expected": "x", "Observed": "y"}, size=4),
        ],
        height=250,
        points={name: x if name == "time" else _exponential(x) for name, x in uniform.points.items()},
    )


def _exponential(uniforms: np.ndarray) -> np.ndarray:
    return -np.log1p(-np.minimum(uniforms, 1 - 1e-15))


def ks_plot(scene: Scene) -> Iterator[Chart]:
    """The diagonal hides small departures from many events. This magnifies them."""
    if scene.fit is None or (residuals := _residuals(scene)) is None:
        return
    band, reach = scene.fit.residual_quantiles(**scene.which_type), ks_envelope(len(residuals))
    expected = band.index.to_numpy()
    departure, ranked = band.sub(expected, axis=0), _ranked(residuals)
    yield Chart(
        "KS plot",
        "Below 0, gaps are shorter than the model expects; above 0, longer."
        if scene.events.edges is None
        else "Below 0, counts are lower than the model expects; above 0, higher.",
        Axis("Uniform quantile", (0, 1)),
        Axis("Observed − expected", limits(departure, [-reach, reach], pad=0.1)),
        [
            envelope(ENDS, 0, reach),
            reference(ENDS),
            *band_layers(expected, departure, ("Expected", "Difference")),
        ],
        points={} if scene.is_by_day else ranked | {"y": ranked["y"] - ranked["x"]},
    )


def dependence(scene: Scene) -> Iterator[Chart]:
    if (residuals := _residuals(scene)) is None or len(residuals) < 8:
        return
    values = residuals.to_numpy()
    correlations = autocorrelation(values, min(20, len(values) // 4))
    caption = "Bars beyond the band mean memory that the model misses."
    yield correlogram("Autocorrelation of residuals", caption, correlations, len(values))
    stride = 1 + len(values) // MAX_DOTS
    pairs = {"x": values[:-1:stride], "y": values[1::stride]}
    yield Chart(
        "Lag plot",
        "Each residual against the one before. The dots should fill the square evenly.",
        Axis("Residual", (0, 1)),
        Axis("Next residual", (0, 1)),
        [Layer("dots", pairs, hover={"Residual": "x", "Next": "y"}, size=3.5)],
        points={}
        if scene.is_by_day
        else {"time": residuals.index.to_numpy()[1:], "x": values[:-1], "y": values[1:]},
    )


def cumulative(scene: Scene) -> Iterator[Chart]:
    if scene.is_by_day or scene.has_trials or (residuals := _residuals(scene)) is None:
        return
    are_counts, values = scene.events.edges is not None, residuals.to_numpy()
    walk = np.cumsum(np.sqrt(12) * (values - 0.5) if are_counts else 1 - _exponential(values))
    times, shown = residuals.index.to_numpy(), scene.in_view(residuals.index.to_numpy())
    rows = np.arange(
        max(shown.start - 1, 0), min(shown.stop + 1, len(times)), 1 + (shown.stop - shown.start) // COLUMNS
    )
    # A fitted walk ends near 0, which makes it a Brownian bridge.
    reach = 1.358 * np.sqrt(len(walk))
    # It stands still from a stretch's last event to the pause, and from there to the next one.
    x = scene.timeline.observed(times[rows])
    line = scene.timeline.line(x, np.append(0, walk)[np.searchsorted(times, x, "right")])
    blocks = scene.timeline.blocks.stretches.ravel()
    chance = scene.timeline.line(blocks, np.full(len(blocks), reach))
    yield Chart(
        "Cumulative residual",
        "It rises where events outrun the model and falls where they lag, which shows where the model fails.",
        scene.time_axis(),
        Axis("Surplus (SDs)" if are_counts else "Surplus events", limits(walk, [-reach, reach])),
        [
            Layer(
                "band", {"x": chance["x"], "lower": -chance["y"], "upper": chance["y"]}, GREY, "Chance (95%)"
            ),
            reference(scene.positions(np.array(scene.visible))),
            Layer("line", line, hover={"Time": "x", "Surplus": "y"}),
        ],
        height=220,
        wide=True,
        points={"time": times},
    )


def qq_by_type(scene: Scene) -> Iterator[Chart]:
    if (fit := scene.fit) is None or len(fit.types) < 2 or scene.is_by_day:
        return
    expected, kind = np.linspace(0, 1, QQ_POINTS), "target" if scene.picked("target") else "type"
    curves = {
        label: np.quantile(found, expected) for label in fit.types if len(found := fit.residuals(label))
    }
    every = {
        "x": np.tile(np.append(expected, 1), len(curves)),
        "y": np.ravel([np.append(curve, np.nan) for curve in curves.values()]),
        kind: np.repeat(list(curves), QQ_POINTS + 1),
    }
    shown = curves.get(scene.picked(kind) or "", np.nan * expected)
    yield Chart(
        "QQ plots of all types",
        "Click a curve that strays from the diagonal to see that type above.",
        Axis("Uniform quantile", (0, 1)),
        Axis("Time-rescaled residual", (0, 1)),
        [
            reference([0, 1], [0, 1]),
            Layer("line", every, GREY, "Each type", size=1),
            Layer("dots", every, GREY, hover={"Type": kind}, size=3, picks=(kind,)),
            Layer("line", {"x": expected, "y": shown}, label="Shown", size=2.4),
        ],
        height=280,
    )
