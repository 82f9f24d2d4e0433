"""Lesson 7: time rescaling and the QQ plot, under the right model and under wrong ones."""

from dataclasses import replace

import numpy as np

from eventscope import MTDPP, Hawkes, Poisson, check_fit
from eventscope.results.chart import Chart
from eventscope_app.lessons.lesson import Choice, Lesson, Outcome, Slider, for_explore, raster
from eventscope_app.plots import residual_views
from eventscope_app.plots.cards import Note
from eventscope_app.plots.scene import Scene

SHOWN = 50
# Each has one event for each unit of time.
TRUTHS = {
    "Bursty": Hawkes(background="constant", priors={"mu": 0.3, "alpha": 0.7, "beta": 8}),
    "Regular": MTDPP(family="gamma", lags=1, priors={"shape": 6, "scale": 1, "rho": 0.2, "weights": 1}),
    "Pure chance": Poisson(priors={"rate": 1}),
}
MODELS = {
    "Poisson": Poisson(),
    "Self-exciting": Hawkes(background="constant"),
    "Self-regulating": MTDPP(family="gamma", lags=1),
}


def compute(data: str, model: str, count: float) -> Outcome:
    events = TRUTHS[data].simulate(3000, seed=2)
    events = events.window(end=events.times[int(count) - 1])
    fit = MODELS[model].fit(events, seed=1, ess=100, threads=1)
    rescaled, verdict = np.cumsum(-np.log1p(-fit.residuals().to_numpy().clip(max=1 - 1e-15))), check_fit(fit)
    qq = replace(next(residual_views.qq(Scene(events, fit))), caption="")
    rows = [
        raster(events.times, (0, events.times[SHOWN - 1]), "In real time", ""),
        raster(rescaled, (0, rescaled[SHOWN - 1]), "On the model's clock", "", "Expected events"),
    ]
    cards: list[Chart | Note] = [
        residual_views.verdict_note(
            replace(verdict, next_step="", findings=verdict.findings[:1], prior_driven={})
        ),
        *(replace(each, wide=False, height=95) for each in rows),
        replace(qq, height=235, wide=True),
    ]
    return Outcome(
        cards, for_explore(events, f"Lesson: {data.lower()} events", MODELS[model]), {"fits": verdict.fits}
    )


LESSON = Lesson(
    "rescaling",
    "7. Reading a QQ plot",
    "Let a clock run as fast as the model's intensity. If the model is right, "
    "the events look like pure chance "
    "on that clock, and their sorted residuals follow the diagonal.",
    "uᵢ = 1 − exp(−∫ λ(t) dt over gap i)",
    "Fit Poisson to bursty and to regular events: the curve bends opposite ways. Then find the model that "
    "straightens each. With 50 events, can you still tell?",
    compute,
    {
        "data": Choice("Events", tuple(TRUTHS)),
        "model": Choice("Model", tuple(MODELS)),
        "count": Slider("Number of events", 500, 50, 1000, 50),
    },
)
