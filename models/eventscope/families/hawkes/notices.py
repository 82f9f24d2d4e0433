"""What a user should know about a Hawkes fit before trusting it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from eventscope.data.marks import missed_small_events
from eventscope.errors import listed, quoted
from eventscope.families.hawkes.power_law import P_RANGE
from eventscope.families.hawkes.triggering import longest_lag

# Rounding visibly biases β once 1/β is within this many rounding steps.
NEAR_ROUNDING = 3
# A standard error of this many log units, for a typical change in a covariate.
UNBOUNDED = 20
# Expected events, under which a part of the model is as good as absent.
NEGLIGIBLE = 0.01
NO_VARIATION = (
    "There is no sign of a varying background: the constant model scores at least as well. "
    "Use the constant background, which is simpler."
)
REGULAR = "If the events are more regular than chance, try MTDPP with the gamma family."


def kernel_notices(fit: Any) -> Iterator[str]:
    yield from _plain(fit) if fit._structure.is_plain else _general(fit)
    summary, events = fit.summary(), fit.events
    for name, parameter in zip(fit.model.covariate_names[::-1], fit.model.parameters()[::-1], strict=False):
        if not (summary.loc[list(parameter.names), "sd"] * events.covariates[name].spread < UNBOUNDED).all():
            yield (
                f"The events set no limit on the effect of {quoted(name)}: at some of its values, none "
                f"comes from the background. Give coef[{name}] a prior, or leave the covariate out."
            )
    is_free = summary["sd"].iloc[0] != 0 and not fit.types
    if is_free and not fit._structure.is_plain and fit.background_probability().sum() < 10 * NEGLIGIBLE:
        yield "There is no sign of a background: triggering explains every event, and mu is as good as 0."


def _plain(fit: Any) -> Iterator[str]:
    summary = fit.summary()
    alpha, memory = summary.loc["alpha"], 1 / summary.loc["beta", "mean"]
    if alpha["sd"] != 0 and not alpha["mean"]:
        yield f"There is no sign of self-excitation: alpha is 0, so beta has no meaning. {REGULAR}"
    elif alpha["sd"] and alpha["lower"] <= 0:
        yield "The interval of alpha includes 0, so self-excitation is in doubt and beta means little."
    if alpha["mean"] >= 1:
        yield _explodes(fit, f"The branching ratio alpha is {alpha['mean']:.2f}")
    if alpha["mean"]:
        yield from _time_scales(
            fit, memory if summary.loc["beta", "sd"] != 0 else 0, memory, "1/beta", "alpha"
        )


def _general(fit: Any) -> Iterator[str]:
    structure, events, summary = fit._structure, fit.events, fit.summary()
    places, ratio = structure.table(structure.columns), fit.branching_ratio()["mean"]
    names, values, errors = (
        summary.index.to_numpy()[places],
        fit._values[places],
        summary["sd"].to_numpy()[places],
    )
    if fit.offspring_in_window()["mean"] * len(events) < NEGLIGIBLE:
        yield f"There is no sign of self-excitation, so the kernel's shape has no meaning. {REGULAR}"
        return
    is_present = (
        np.repeat(fit._in_window[0].T, structure.terms, axis=1) * len(events) * (values[:, 0] > 0) > 1
    )
    if (
        structure.terms > 1
        and not fit.types
        and (errors[:, 0] != 0).all()
        and not (values[:, 0] > errors[:, 0]).all()
    ):
        yield f"The events do not tell {structure.terms} terms apart. Use fewer."
    if 1 <= ratio < math.inf:
        yield _explodes(fit, f"The {'spectral radius' if fit.types else 'branching ratio'} is {ratio:.2f}")
    scales = values[:, 1] if structure.is_power_law else 1 / values[:, 1]
    if is_present.any():
        slowest = scales[is_present & (errors[:, 1] != 0)].max(initial=0)
        name = "c" if structure.is_power_law else "1/beta"
        yield from _time_scales(fit, slowest, scales[is_present].min(), name, "its height")
    if structure.is_power_law and (steep := is_present & (values[:, 2] >= 0.99 * P_RANGE[1])).any():
        yield f"{listed(names[:, 2][steep])} is at its limit, as for an exponential kernel. Use that one."
    if fit._law.share < 1 and (shortage := missed_small_events(events, structure.mark)):
        end = events.clock.describe(shortage.end)
        yield f"{shortage.describe(events)} Start the window at {end}, with the earlier events as history."


def _explodes(fit: Any, opening: str) -> str:
    remedy = "Try a varying background" if fit.model.background == "constant" else "Try a shorter window"
    return (
        f"{opening}. From 1 up, each event triggers at least one more and the process explodes. "
        f"A rising trend can look the same. {remedy}."
    )


def _time_scales(fit: Any, slowest: float, fastest: float, name: str, height: str) -> Iterator[str]:
    events, unit = fit.events, f"{fit.events.clock.unit_name}s"
    if slowest >= 0.99 * longest_lag(events):
        span = "the window" if events.stretches is None else "the longest stretch"
        yield (
            f"The kernel lasts as long as {span}, so it follows a trend rather than bursts, "
            f"and {height} is not to be trusted."
        )
    if fastest < NEAR_ROUNDING * fit.rounding:
        yield (
            f"The kernel's time scale, {name} = {fastest:.3g} {unit}, is near the rounding of the times, "
            f"{fit.rounding:.3g} {unit}. Rounding then biases {name.removeprefix('1/')} and {height}. "
            "Use finer times if you can."
        )
