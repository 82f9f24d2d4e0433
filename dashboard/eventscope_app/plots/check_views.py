"""Charts that judge a fit and its sampler."""

from collections.abc import Iterator, Sequence

import numpy as np

from eventscope import InputError
from eventscope.checks.residuals import ks_distance, ks_envelope
from eventscope.data.arrays import Floats
from eventscope.inference.capabilities import HasClimb, HasDraws, HasResiduals
from eventscope.inference.priors import Distribution
from eventscope_app.markup import tag
from eventscope_app.plots.chart import (
    GREY,
    PRIOR,
    SERIES,
    Axis,
    Chart,
    Layer,
    Note,
    band_layers,
    limits,
    truth_layer,
)
from eventscope_app.plots.scene import Scene
from eventscope_app.wording import parameter_labels, summary_cells

TRACE_POINTS = 400


def residual_qq(scene: Scene) -> Iterator[Chart | Note]:
    fit = scene.fit
    if fit is None or not isinstance(fit, HasResiduals):
        return
    try:
        residuals, band = fit.residuals(**scene.which_type), fit.residual_quantiles(**scene.which_type)
    except InputError as error:
        yield Note("Residuals", tag("p", error.for_page, cls="notice"))
        return
    if residuals.empty:
        yield Note("Residuals", tag("p", "This type has no gaps between events to judge.", cls="notice"))
        return
    distance, envelope = ks_distance(residuals), ks_envelope(len(residuals))
    expected, ends = band.index.to_numpy(), np.array([0.0, 1.0])
    names = ("Expected", "Observed")
    yield Chart(
        "Residual QQ plot",
        f"Under the right model the curve stays inside the grey envelope. {fit.residual_caveat}".strip(),
        Axis("Uniform quantile", (0, 1)),
        Axis("Time-rescaled residual", (0, 1)),
        [
            Layer(
                "band", {"x": ends, "lower": ends - envelope, "upper": ends + envelope}, GREY, "KS envelope"
            ),
            Layer("dashes", {"x": ends, "y": ends}, GREY, size=1),
            *band_layers(expected, band, names),
        ],
        badge=f"KS {distance:.3f}, {'within' if distance <= envelope else 'beyond'} {envelope:.3f}",
        height=280,
    )
    # The diagonal hides small departures from many events; this view magnifies them.
    departure = band.sub(expected, axis=0)
    yield Chart(
        "Distance from the diagonal",
        "Below 0, gaps are shorter than the model expects; above 0, longer."
        if scene.events.edges is None
        else "Below 0, counts are lower than the model expects; above 0, higher.",
        Axis("Uniform quantile", (0, 1)),
        Axis("Observed − expected", limits(departure, [-envelope, envelope], pad=0.1)),
        [
            Layer(
                "band", {"x": ends, "lower": [-envelope] * 2, "upper": [envelope] * 2}, GREY, "KS envelope"
            ),
            Layer("dashes", {"x": ends, "y": [0, 0]}, GREY, size=1),
            *band_layers(expected, departure, ("Expected", "Difference")),
        ],
        height=280,
    )


def prior_and_posterior(scene: Scene) -> Iterator[Chart]:
    return posterior_charts(scene, scene.parameters)


def posterior_charts(scene: Scene, names: Sequence[str]) -> Iterator[Chart]:
    for name, label, draws in _picked(scene, names):
        assert scene.fit is not None
        prior = scene.fit.model.element_priors()[name]
        low, high = np.quantile(draws, [0.001, 0.998])
        high = max(high, low + 1e-6 * abs(low), 1e-3 if prior.support == (0, 1) else -np.inf)
        counts, edges = np.histogram(draws, 24, (low, high))
        heights = counts / (draws.size * np.diff(edges))
        true = scene.true_value(name)
        start, end = limits([low, high, low if true is None else true], pad=0.4)
        start, end = max(start, prior.support[0]), min(end, prior.support[1])
        grid = np.linspace(start, end, 102)[1:-1]
        density = prior.density(grid)
        top = limits(heights, np.quantile(density, 0.9), zero=True)
        bars = {"left": edges[:-1], "right": edges[1:], "y": heights}
        layers = [
            Layer("bars", bars, label="Posterior", hover={"From": "left", "To": "right", "Density": "y"}),
            Layer("line", {"x": grid, "y": density}, PRIOR, "Prior", size=2.2),
        ]
        if true is not None:
            layers.append(truth_layer([true, true], top))
        yield Chart(
            f"Prior and posterior of {name}",
            "The less the bars resemble the prior, the more the data has said.",
            Axis(label, (start, end)),
            Axis("Density", top),
            layers,
            height=220,
        )


def traces(scene: Scene) -> Iterator[Chart]:
    for name, label, draws in _picked(scene, scene.parameters):
        assert scene.fit is not None
        kept = np.arange(0, draws.shape[1], 1 + draws.shape[1] // TRACE_POINTS)
        hover = {"Draw": "x", "Value": "y"}
        layers = [
            Layer("line", {"x": kept + 1.0, "y": chain[kept]}, colour, f"Chain {number}", hover, size=0.9)
            for number, (chain, colour) in enumerate(zip(draws, SERIES, strict=False), start=1)
        ]
        cells = summary_cells(scene.fit, [name]).loc[name]
        yield Chart(
            f"Trace of {name}",
            "Healthy chains overlap like one fuzzy band, with no drift or flat runs.",
            Axis("Draw", (0, draws.shape[1] + 1)),
            Axis(label, limits(draws[:, kept])),
            layers,
            badge=f"ESS {cells['ESS']} · R-hat {cells['R-hat']}",
            height=220,
        )


def climb(scene: Scene) -> Iterator[Chart]:
    if not isinstance(scene.fit, HasClimb):
        return
    heights = scene.fit.climb()
    columns = {"x": heights.index.to_numpy(float), "y": heights - heights.iloc[0]}
    yield Chart(
        "The optimiser's climb",
        "This model is fitted by optimising, with no chains. The curve should level off.",
        Axis("Step", (-0.5, len(heights) - 0.5), "whole"),
        Axis(f"Gain in {heights.name}", limits(columns["y"], pad=0.1)),
        [Layer("line", columns), Layer("dots", columns, hover={"Step": "x", "Gain": "y"}, size=8)],
        badge=f"{heights.name} {heights.iloc[-1]:,.2f}",
    )


def _picked(scene: Scene, names: Sequence[str]) -> Iterator[tuple[str, str, Floats]]:
    """The name, axis label and draws of each parameter that the user has picked."""
    fit = scene.fit
    if fit is not None and isinstance(fit, HasDraws):
        labels, draws, priors = parameter_labels(fit), fit.draws, fit.model.element_priors()
        for name in names:
            if isinstance(priors[name], Distribution):
                yield name, labels[name], draws[name]
