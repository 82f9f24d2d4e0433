"""Lesson 3: lag weights, and the autocorrelation that they make."""

from dataclasses import replace

import numpy as np

from eventscope import MTDPP
from eventscope.checks import autocorrelation
from eventscope.results.chart import PRIOR, Axis, Chart, Layer
from eventscope_app.lessons.lesson import Choice, Lesson, Outcome, Slider, for_explore, raster
from eventscope_app.plots.gap_views import correlogram

LAGS, EVENTS = 5, 20_000
FAMILIES = {
    "Long follows long": ("lomax", {"alpha": 3.2, "phi": 1.2}),
    "Short follows long": ("gamma", {"shape": 5, "scale": 1, "rho": 0.8}),
}


def compute(kind: str, lag: float, weight: float) -> Outcome:
    family, priors = FAMILIES[kind]
    lags = np.arange(1.0, LAGS + 1)
    weights = np.where(lags == lag, weight, (1 - weight) / (LAGS - 1))
    events = MTDPP(family=family, lags=LAGS, priors={**priors, "weights": weights}).simulate(EVENTS, seed=1)
    correlations = autocorrelation(np.log(events.gaps + 0.1), 12)
    bars = {"left": lags - 0.35, "right": lags + 0.35, "y": weights, "lag": lags}
    chosen = Chart(
        "Lag weights",
        "How often each earlier gap shapes the next.",
        Axis("Lag (gaps back)", (0.4, LAGS + 0.6), "whole"),
        Axis("Weight", (0, 1.05)),
        [Layer("bars", bars, PRIOR, hover={"Lag": "lag", "Weight": "y"})],
    )
    made = correlogram("Autocorrelation of gaps", "Of their logs, in a long run.", correlations, len(events))
    cards = [
        raster(events.times, (0, 100), "Events", "The start of the run."),
        chosen,
        replace(made, y=made.y._replace(limits=(-0.6, 0.45))),
    ]
    setup = for_explore(
        events.window(end=2000), "Lesson: memory in the gaps", MTDPP(family=family, lags=LAGS)
    )
    return Outcome(cards, setup, {"correlations": correlations})


LESSON = Lesson(
    "gaps",
    "3. Memory in the gaps",
    "An MTD process picks one of the last few gaps at random, by weight, "
    "and draws the next gap in its image. "
    "The weights then show up as correlation between gaps, with echoes at their multiples.",
    "f(next gap) = Σ w[k] f(next gap | the gap k back)",
    "Give all the weight to lag 3, and find the echoes at 6 and 9. Then let short follow long: why do the "
    "echoes alternate?",
    compute,
    {
        "kind": Choice("Dependence", tuple(FAMILIES)),
        "lag": Slider("The lag that matters most", 2, 1, LAGS, 1),
        "weight": Slider("Its weight", 0.8, 0.2, 1.0, 0.1),
    },
)
