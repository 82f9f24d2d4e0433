"""What a DDCP fit shows beside its intensity."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eventscope.errors import InputError
from eventscope.inference.coefficients import coefficient_findings
from eventscope.inference.fit import Picks, Results
from eventscope.results.chart import Axis
from eventscope.results.kinds import FROM_ZERO, RATE, TIME, Curve, Finding, Table, number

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
    if "trial" in picks or not is_of_trials:
        yield from _stretches(fit, picks, trial)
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


def _stretches(fit: Any, picks: Picks, trial: str | None) -> Results:
    """The rate to drag across, and the functionals of what has been dragged out."""
    stretch, against, above = (picks.get(kind) or None for kind in fit.typed_choices())
    reading = (
        "Drag across a stretch to see how busy it was or will be. Drag again to set a second one against it."
    )
    yield Table(
        "stretches",
        "Measure a stretch",
        reading,
        partial(_there_and_ahead, fit, trial),
        x=TIME,
        picture="stretches",
    )
    if stretch is None:
        return
    try:
        summary, draws = fit.functionals(stretch, level=above, against=against, trial=trial)
    except InputError as error:
        yield Table("functionals", "The stretch", error.for_page, pd.DataFrame, picture="draws")
        return
    level = f"{number(fit._level(above))} a {fit.events.clock.unit_name}"
    for name, title, axis in (
        ("integral", "Integral over the stretch", "Expected events"),
        ("share_above", f"Share of its time above {level}", "Share of the time"),
        ("ratio", "Ratio of the two mean rates", "Ratio"),
    )[: 2 + bool(against)]:
        *interval, miss = summary.loc[name]
        reading = f"The posterior, from {len(draws)} paths. The grid's error is about {number(miss, 1)}."
        reading = f"That of {stretch} over that of {against}. " * (name == "ratio") + reading
        badge = "{} ({} to {})".format(*map(number, interval))
        yield Table(
            f"stretch_{name}",
            title,
            reading,
            draws[name].to_frame,
            x=Axis(axis),
            picture="draws",
            badge=badge,
        )


def _there_and_ahead(fit: Any, trial: str | None) -> pd.DataFrame:
    support = fit.events.support
    known = fit.intensity(support.grid(400), trial=trial)
    if fit.events.n_trials > 1:
        return known
    ahead = _predicted(fit, "intensity", HORIZON * support.span).rename(columns={"median": "mean"})
    return pd.concat([known, ahead.iloc[1:]])


def _predicted(fit: Any, part: str, horizon: float) -> pd.DataFrame:
    return getattr(fit._prediction(horizon), part)
