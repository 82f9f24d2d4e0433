"""The events against simulations, from the fit or from the priors alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eventscope import InputError, posterior_predictive, prior_predictive
from eventscope.checks import PredictiveChecks
from eventscope.results.chart import FIT, PRIOR, TRUTH, Axis, Chart, Layer
from eventscope_app.plots.cards import Note, limits, reference, says
from eventscope_app.plots.scene import Scene
from eventscope_app.text.summaries import expectation_sentence, outside, predictive_sentence


def posterior(scene: Scene) -> Iterator[Chart | Note]:
    if (fit := scene.fit) is None:
        return
    try:
        if not fit.progress.finished:
            raise InputError("The events are compared with simulations once the fit ends or is stopped.")
        checks = scene.remember(posterior_predictive, fit)
    except InputError as error:
        yield says(error.for_page)
        return
    parts = "trials" if scene.has_trials else "observed stretches" if len(fit.events.segments) > 1 else ""
    opening = f"The fit simulated the {parts or 'window'} {len(checks.counts)} times."
    joining = " They are laid end to end, in the events and in the simulations alike." * bool(parts)
    yield says(f"{opening}{joining} {predictive_sentence(checks)}")
    yield from _charts(scene, checks, "Simulated", FIT)


def prior(scene: Scene) -> Iterator[Chart | Note]:
    """Of the settings in the sidebar, fitted or not."""
    try:
        if scene.model is None:
            raise InputError("Mend the settings to preview what the priors expect.")
        checks = prior_predictive(scene.model, scene.events)
    except InputError as error:
        yield says(error.for_page, "What the priors expect")
        return
    yield says(expectation_sentence(checks, scene.events), "What the priors expect")
    gaps, _, fano = _charts(scene, checks, "Prior", PRIOR)
    yield from (gaps, fano)


def _charts(scene: Scene, checks: PredictiveChecks, kind: str, colour: str) -> list[Chart]:
    def chart(title: str, caption: str, table: pd.DataFrame, x: Axis, y: Axis, level: float | None) -> Chart:
        at = table.index.to_numpy(float)
        columns = {"x": at, "y": table["observed"], "lower": table["lower"], "upper": table["upper"]}
        hover = {x.label: "x", "Observed": "y", "Simulated from": "lower", "to": "upper"}
        layers = [
            Layer("band", columns, colour, "95% of runs"),
            Layer("line", {"x": at, "y": table["median"]}, colour, size=1.2),
            Layer("dots", columns, TRUTH, "Observed", hover, size=5),
        ]
        layers += [] if level is None else [reference(at[[0, -1]], [level] * 2)]
        return Chart(
            f"{kind} {title}", caption, x, y, layers, badge=f"{outside(table)} of {len(table)} outside"
        )

    gaps, correlations, fano = checks[:3]
    rarest = 0.5 / len(scene.events)
    return [
        chart(
            "gaps",
            "The share of gaps longer than each length. The dots should lie in the band.",
            gaps,
            Axis(f"Gap ({scene.unit}s)", limits(gaps.index, log=True, pad=0), "log"),
            Axis("Share longer", (rarest, 1.3), "log"),
            None,
        ),
        chart(
            "gap autocorrelation",
            "How much a log gap resembles earlier ones.",
            correlations,
            Axis("Lag (gaps back)", (0.5, len(correlations) + 0.5), "whole"),
            Axis("Correlation", limits(correlations, [0], pad=0.1)),
            0,
        ),
        chart(
            "Fano factor",
            "Variance over mean of counts: above 1 for bursts, below for a rhythm.",
            fano,
            Axis(f"Bin width ({scene.unit}s)", limits(fano.index, log=True, pad=0.02), "log"),
            Axis("Fano factor", limits(np.maximum(fano, 1e-3), [1], log=True), "log"),
            1,
        ),
    ]
