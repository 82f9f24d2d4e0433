"""The `covariates` setting, and the parameters `coef[NAME]` that come with it."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from eventscope.data import EventData
from eventscope.errors import InputError, listed, quoted
from eventscope.inference.parameters import DataScale, Parameter
from eventscope.inference.settings import Names
from eventscope.results.kinds import Finding, number

# Covariates that others explain this well cannot be told apart.
COLLINEAR = 0.999


def covariates_setting(effect: str) -> Names:
    return Names(label="Covariates", doc=f"Names of covariates, separated by commas. {effect}")


def coefficient(name: str, doc: str, suffix: str = "", typical: float | None = None) -> Parameter:
    """By default, one standard deviation of the covariate may well multiply the rate by e."""
    default = "flat" if typical is not None else partial(_default_prior, name)
    return Parameter(f"coef[{name}{suffix}]", doc, default, lower=-math.inf, typical=typical)


def _default_prior(name: str, scale: DataScale) -> str:
    return f"normal(0,{1 / scale.spreads.get(name, 1.0):.3g})"


def check_covariates(events: EventData, names: Sequence[str]) -> None:
    steps = events.covariate_steps(names)
    for name, values in zip(names, steps.values[steps.lengths > 0].T, strict=True):
        if not np.ptp(values):
            raise InputError(
                f"The covariate {quoted(name)} is {values[0]:g} throughout the observed time, so its effect "
                "cannot be told from the baseline. Leave it out, or widen the window."
            )


def covariate_notices(events: EventData, names: Sequence[str]) -> Iterator[str]:
    for name in names:
        if reference := events.covariates[name].reference:
            yield (
                f"The covariate {quoted(name)} lies far from 0, so it is measured from {reference:g}. "
                "The other parameters describe the process at that value."
            )
    yield from collinearity_notices(events, names)


def collinearity_notices(events: EventData, names: Sequence[str]) -> Iterator[str]:
    steps = events.covariate_steps(names)
    if len(names) > 1:
        with np.errstate(invalid="ignore"):
            covariance = np.cov(steps.values.T, aweights=steps.lengths, ddof=0)
            scales = np.sqrt(covariance.diagonal())
            values, vectors = np.linalg.eigh(np.nan_to_num(covariance / np.outer(scales, scales)))
        if values[0] < 1 - COLLINEAR:
            tangled = [name for name, weight in zip(names, vectors[:, 0], strict=True) if abs(weight) > 0.1]
            yield (
                f"The covariates {listed(tangled)} move together, so the events cannot tell their effects "
                "apart. Leave one out."
            )


def coefficient_findings(summary: pd.DataFrame, names: Sequence[str], what: str) -> Iterator[Finding]:
    """For coefficients whose exponential multiplies `what`."""
    for name in names:
        mean, lower, upper = np.exp(summary.loc[f"coef[{name}]", ["mean", "lower", "upper"]].clip(-700, 700))
        digits = 3 + int(np.clip(-np.log10(max(abs(mean - 1), 1e-9)) - 0.5, 0, 6))
        interval = f" ({number(lower, digits)} to {number(upper, digits)})" * bool(lower < upper)
        sentence = f"One more unit of {quoted(name)} multiplies {what} by {number(mean, digits)}{interval}."
        yield Finding(f"factor[{name}]", sentence)
