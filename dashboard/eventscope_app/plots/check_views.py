"""Charts of single parameters, and of the sampler or optimiser that found them."""

from collections.abc import Iterator, Sequence

import numpy as np

from eventscope.checks import autocorrelation
from eventscope.data import Floats
from eventscope.inference.priors import Distribution
from eventscope.inference.sampled import SampledFit
from eventscope.results.chart import OVERLAYS, PRIOR, SERIES, Axis, Chart, Layer
from eventscope_app.plots.cards import ghost_layer, limits, reference, truth_layer
from eventscope_app.plots.scene import Scene
from eventscope_app.text.wording import parameter_labels, summary_cells

TRACE_POINTS, MAX_LAG = 400, 40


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
        if isinstance(ghost := scene.ghost, SampledFit) and name in scene.fit.model.comparable(ghost.model):
            counts, ends = np.histogram(ghost.draws[name], 30, (start, end))
            before = counts / (ghost.draws[name].size * np.diff(ends))
            layers.append(ghost_layer(np.repeat(ends, 2)[1:-1], np.repeat(before, 2), scene.ghost_label))
        if true is not None:
            layers.append(truth_layer([true, true], top))
        caption = "The less the bars resemble the prior, the more the data has said."
        axes = Axis(label, (start, end)), Axis("Density", top)
        yield Chart(f"Prior and posterior of {label.partition(' (')[0]}", caption, *axes, layers)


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
            f"Trace of {label.partition(' (')[0]}",
            "Healthy chains overlap like one fuzzy band, with no drift or flat runs.",
            Axis("Draw", (0, draws.shape[1] + 1)),
            Axis(label, limits(draws[:, kept])),
            layers,
            badge=f"ESS {cells['ESS']} · R-hat {cells['R-hat']}",
            height=220,
        )


def autocorrelations(scene: Scene) -> Iterator[Chart]:
    layers = []
    for (_, label, draws), colour in zip(_picked(scene, scene.parameters), OVERLAYS, strict=False):
        if lags := min(MAX_LAG, draws.shape[1] // 4):
            found = np.mean([autocorrelation(chain, lags) for chain in draws], axis=0)
            columns, hover = (
                {"x": np.arange(lags + 1.0), "y": np.append(1, found)},
                {"Lag": "x", "Correlation": "y"},
            )
            layers.append(Layer("line", columns, colour, label.partition(" (")[0], hover))
    if layers:
        yield Chart(
            "Autocorrelation of the chains",
            "The sooner a curve falls to 0, the more each draw is worth.",
            Axis("Lag (draws)", (0, MAX_LAG)),
            Axis("Correlation", (-0.25, 1.05)),
            [reference([0, MAX_LAG]), *layers],
        )


def _picked(scene: Scene, names: Sequence[str]) -> Iterator[tuple[str, str, Floats]]:
    """The name, axis label and draws of each parameter that the user has picked."""
    fit = scene.fit
    if fit is not None and isinstance(fit, SampledFit):
        labels = parameter_labels(fit.model, fit.events)
        draws = fit.draws
        priors = fit.model.element_priors()
        for name in names:
            if isinstance(priors[name], Distribution):
                yield name, labels[name], draws[name]
