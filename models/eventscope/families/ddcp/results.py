"""What a DDCP fit shows beside its intensity."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eventscope.inference.coefficients import coefficient_findings
from eventscope.inference.fit import Picks, Results
from eventscope.results.chart import Axis
from eventscope.results.kinds import FROM_ZERO, RATE, TIME, Curve, Finding, Table

# Of the window's length.
HORIZON = 0.1


def describe(fit: Any, picks: Picks) -> Results:
    # Under another diffusion or link, X is on another scale.
    support, scale = fit.events.support, (fit.model.diffusion, fit.model.link)
    is_of_trials = fit.events.n_trials > 1
    trial = fit._one(picks.get("trial"))
    badge = f"trial {trial}" * is_of_trials
    yield from coefficient_findings(fit.summary(), fit.model.covariate_names, "the rate")
    if fit.events.edges is None:
        sentence = "Under this model, all clustering comes from a hidden rate, and no event triggers another."
        yield Finding("hidden_rate", sentence, claim="no excitation")
    yield Curve(
        "intensity_paths",
        "Sampled paths",
        "Each line is one intensity that could have made these events. The mean above is smoother than any.",
        partial(fit.intensity_paths, count=4, trial=trial),
        badge=badge,
        comparable=False,
    )
    reading = "The hidden path X. Higher means a faster rate."
    yield Curve(
        "latent",
        "Latent diffusion",
        reading,
        partial(fit.latent, trial=trial),
        y=Axis("X"),
        badge=badge,
        comparable=scale,
    )
    visited = np.append(fit.latent(support.grid(200), trial), 0)
    yield Curve(
        "potential",
        "Potential",
        "The hidden path X slides down toward the lowest points, which are its usual levels.",
        fit.potential,
        x=Axis("X"),
        y=Axis("Potential"),
        grid=np.linspace(visited.min(), visited.max(), 200),
        comparable=scale,
    )
    for part, title, y in (
        ("intensity", "Intensity", RATE),
        ("count", "Events", Axis("Events to come", FROM_ZERO)),
    ) * (not is_of_trials):
        yield Table(
            f"predicted_{part}",
            f"{title} past the window",
            "The median and 95% range of simulations onward.",
            partial(_predicted, fit, part, HORIZON * support.span),
            x=TIME,
            y=y,
            picture="lines",
        )
    yield Curve(
        "filtered_intensity",
        "Intensity given the past only",
        "What the residuals are computed from. It is a numerical approximation, with X on a grid.",
        partial(fit.filtered_intensity, trial=trial),
        grid=np.linspace(fit.events.start, fit.events.end, 700),
        badge=badge,
        section="residuals",
        beside={"Given all events": lambda times: fit.intensity(times, trial=trial)["mean"]},
        comparable=False,
    )


def _predicted(fit: Any, part: str, horizon: float) -> pd.DataFrame:
    return getattr(fit._prediction(horizon), part)
