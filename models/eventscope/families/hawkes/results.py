"""What a Hawkes fit has to say: its findings, its curves and its notices."""

import math
from typing import Any

import numpy as np
import pandas as pd

from eventscope.errors import quoted
from eventscope.families.hawkes.estimation import longest_stretch
from eventscope.inference.coefficients import coefficient_findings
from eventscope.inference.fit import Results
from eventscope.results.chart import BACKGROUND, Axis
from eventscope.results.kinds import TIME, Curve, Finding, Table, cycle_axis, number, probabilities

# A score difference of 3 makes one model about 20 times as probable as the other.
CLEAR_LEAD = 3
HALF_LIVES, MAX_BUMPS = 8, 120
# Rounding visibly biases β once 1/β is within this many rounding steps.
NEAR_ROUNDING = 3
# A standard error of this many log units, for a typical change in a covariate.
UNBOUNDED = 20
NO_VARIATION = (
    "There is no sign of a varying background: the constant model scores at least as well. "
    "Use the constant background, which is simpler."
)


def describe_constant(fit: Any) -> Results:
    sentence = (
        f"With a constant background an event triggers {fit.summary()['mean']['alpha']:.2f} others. "
        "Fit the spline background to see whether a changing rate explains part of that."
    )
    yield Finding("background", sentence, section="lead")
    yield _background(fit, picture="lines" if fit.model.covariate_names else "")
    yield from _triggering(fit)


def describe_varying(fit: Any) -> Results:
    constant, is_periodic = fit.constant_fit, fit.model.background == "periodic"
    lead = fit.scores["score"] - constant.scores["score"]
    rows = [each.summary().loc["alpha", ["mean", "lower", "upper"]] for each in (constant, fit)]
    ratios = pd.DataFrame(rows, pd.Index(["constant", fit.model.background], name="background"))
    if not fit.converged:
        verdict = "Not converged" if fit.progress.finished else "So far"
    elif lead > 0:
        verdict = "The background varies" if lead >= CLEAR_LEAD else "The background may vary"
    else:
        verdict = "A constant background is enough"
    sentence = (
        f"{verdict} (score {lead:+,.1f}): an event triggers {rows[1]['mean']:.2f} others with a "
        f"{fit.model.background} background, and {rows[0]['mean']:.2f} with a constant one."
    )
    value = {"parameters": constant.summary().to_dict("index"), "scores": constant.scores}
    yield Finding("constant_fit", sentence, value, "lead")
    yield _background(fit, beside={"Constant model": lambda times: constant.background_rate(times)["mean"]})
    if is_periodic:
        yield Table(
            "background_cycle",
            "Background over one cycle",
            "The same curve repeats in every period.",
            lambda: fit.background_cycle().rename_axis("phase"),
            x=cycle_axis(fit.events, fit.model.period),
            picture="lines",
            colour=BACKGROUND,
        )
    yield Table(
        "branching_ratios",
        "Branching ratio by background",
        "A constant background can mistake slow change for triggering.",
        ratios.copy,
        x=Axis("Background"),
        y=Axis("alpha (events per event)"),
        picture="estimates",
        badge=f"score difference {lead:+,.1f}",
        parameters=("alpha", "alpha"),
    )
    yield from _triggering(fit)
    yield Curve(
        "basis",
        "Basis functions",
        "The log of the background is a weighted sum of these bumps, which are "
        + ("even around the cycle." if is_periodic else "narrow where events are dense."),
        lambda times: fit.basis(times[0], times[-1], at_most=MAX_BUMPS).set_index("time"),
        picture="basis",
        badge=f"{fit.n_basis:,} functions",
        comparable=False,
    )


def _background(fit: Any, **more: Any) -> Curve:
    reading = "The rate of events that would come anyway, from outside causes."
    look: dict[str, Any] = {"colour": BACKGROUND, "detail": "narrow", **more}
    return Curve("background_rate", "Background rate", reading, fit.background_rate, **look)


def _triggering(fit: Any) -> Results:
    half_life, unit = fit.half_life(), fit.events.clock.unit_name
    words, is_known = f"{number(half_life['mean'])} {unit}s", math.isfinite(half_life["mean"])
    yield Finding("half_life", f"An event's effect halves in {words}." * is_known, half_life.to_dict())
    yield from coefficient_findings(fit.summary(), fit.model.covariate_names, "the background rate")
    if is_known:
        yield Curve(
            "kernel",
            "Kernel",
            "The rate that one event adds. Its area is the branching ratio.",
            fit.kernel,
            x=Axis(f"Time since the event ({unit}s)"),
            grid=np.linspace(0, HALF_LIVES * half_life["mean"], 200),
            beside={"Half-life": lambda lags: np.where(lags <= half_life["mean"], fit._jump / 2, 0)},
            badge=f"half-life {words}",
        )
    reading = "The intensity just before and just after each event."
    if fit.events.n_trials == 1:
        yield Table("intensity_at_events", "Spikes", reading, fit.intensity_at_events, x=TIME, picture="")
    yield probabilities(
        "background_probability",
        "Which events are background",
        "Near 1, an event came from outside; near 0, an earlier event triggered it.",
        fit.background_probability,
        badge=lambda table: f"{table['background'].mean():.0%} background",
        colour=BACKGROUND,
    )


def kernel_notices(fit: Any) -> list[str]:
    summary, events, background, rounding = fit.summary(), fit.events, fit.model.background, fit.rounding
    alpha, memory = summary.loc["alpha"], 1 / summary.loc["beta", "mean"]
    unit = f"{events.clock.unit_name}s"
    found = []
    if alpha["sd"] != 0 and not alpha["mean"]:
        found.append(
            "There is no sign of self-excitation: alpha is 0, so beta has no meaning. "
            "If the events are more regular than chance, try MTDPP with the gamma family."
        )
    elif alpha["sd"] and alpha["lower"] <= 0:
        found.append(
            "The interval of alpha includes 0, so self-excitation is in doubt and beta means little."
        )
    if alpha["mean"] >= 1:
        remedy = "Try a varying background" if background == "constant" else "Try a shorter window"
        found.append(
            f"The branching ratio alpha is {alpha['mean']:.2f}. From 1 up, each event triggers at least one "
            f"more and the process explodes. A rising trend can look the same. {remedy}."
        )
    if alpha["mean"] and summary.loc["beta", "sd"] != 0 and memory >= 0.99 * longest_stretch(events):
        span = "the window" if events.stretches is None else "the longest stretch"
        found.append(
            f"The kernel lasts as long as {span}, so it follows a trend rather than bursts, "
            "and alpha is not to be trusted."
        )
    if alpha["mean"] and memory < NEAR_ROUNDING * rounding:
        found.append(
            f"The kernel's time scale, 1/beta = {memory:.3g} {unit}, is near the rounding of the times, "
            f"{rounding:.3g} {unit}. Rounding then biases beta and alpha. Use finer times if you can."
        )
    for name in fit.model.covariate_names:
        if not summary.loc[f"coef[{name}]", "sd"] * events.covariates[name].spread < UNBOUNDED:
            found.append(
                f"The events set no limit on the effect of {quoted(name)}: at some of its values, none "
                f"comes from the background. Give coef[{name}] a prior, or leave the covariate out."
            )
    return found
