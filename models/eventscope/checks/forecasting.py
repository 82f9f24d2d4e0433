"""What comes next: the events simulated onward from their history, under uncertain parameters."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eventscope.checks.cautions import warnings_of
from eventscope.data import Floats
from eventscope.errors import InputError, listed
from eventscope.inference.fit import Fit, finite_numbers
from eventscope.inference.model import choose_seed
from eventscope.inference.settings import whole_number
from eventscope.process import expected_within

QUANTILES = {"lower": 0.05, "lower_half": 0.25, "median": 0.5, "upper_half": 0.75, "upper": 0.95}
MARKS = 101
RUNS, FEWEST_RUNS, LIVE_RUNS = 2000, 100, 200
# Events to simulate in all, and at most in one run on average.
BUDGET, MAX_EXPECTED = 5_000_000, 1_000_000
# A run that passes this many times the usual count has run away.
LIMIT = 50


@dataclass(frozen=True, eq=False)
class Forecast:
    """From `start` to `horizon` later. `lower` to `upper` is a 90% interval, and the halves a 50% one.

    Attributes:
        counts: By time, the quantiles of the number of events since the start.
        totals: Each run's number of events; infinite if it ran away.
        waits: Each run's wait for the first event; infinite if none came within the horizon.
        method: How the model predicts, in a sentence.
        warnings: Why the fit, and so the forecast, may mislead.
        largest: For a model with marks, each run's largest; minus infinity if it had no event.
    """

    start: float
    horizon: float
    counts: pd.DataFrame
    totals: Floats
    waits: Floats
    method: str
    largest: Floats | None = None
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        lower, median, upper = self.counts.iloc[-1][["lower", "median", "upper"]]
        warned = f". Warning: {self.warnings[0]}" if self.warnings else ""
        return f"<Forecast: {median:g} events ({lower:g} to {upper:g}) within {self.horizon:g}{warned}>"

    @property
    def wait(self) -> pd.Series:
        """The quantiles of the wait for the next event."""
        return pd.Series(_quantiles(self.waits), list(QUANTILES), name="wait")

    def chance_of_at_least(self, count: int) -> float:
        return float(np.mean(self.totals >= whole_number("count", count, 0, 10**12)))

    def chance_above(self, mark: float) -> float:
        """Of at least one event with this mark or a larger one."""
        if self.largest is None:
            raise InputError("This model draws no marks. Fit Hawkes with a mark, as ETAS does.")
        return float(
            np.mean(self.largest >= finite_numbers(mark, -math.inf, "Give the size as a number.")[0] - 1e-9)
        )


def default_horizon(fit: Fit) -> float:
    """A tenth of the window to one digit, or a whole day or trial if the fit is of those."""
    support = fit.events.support
    return (
        support.span
        if is_of_trials(fit)
        else float(f"{support.length / max(10, len(fit.events) / 2000):.1g}")
    )


def is_of_trials(fit: Fit) -> bool:
    """Then a forecast is of one more day or trial, and not of what follows the window."""
    return fit.model.compares_replicates or fit.events.n_trials > 1


def forecast(
    fit: Fit,
    horizon: float | None = None,
    *,
    type: str | None = None,
    seed: int | None = 0,
    unit: str | None = None,
) -> Forecast:
    """Simulate onward from the window's end. A fit of units and days forecasts one more day or trial.

    Args:
        fit: What to simulate.
        horizon: How far, in the data's time unit. By default a tenth of the window, or 2,000 events.
        type: Count only this type's events. By default all count.
        seed: The same seed gives the same forecast; None a fresh one.
        unit: For MFPCA of units on days, count only this unit's events. By default all count.

    Example:
        >>> import eventscope as es
        >>> fit = es.Poisson().fit(es.sample("coal"), seed=1)
        >>> es.forecast(fit, horizon=10).chance_of_at_least(5) > 0.99
        True
    """
    most = RUNS if fit.progress.finished else LIVE_RUNS
    return replace(simulate_onward(fit, horizon, type, seed, most, unit), warnings=warnings_of(fit))


def simulate_onward(
    fit: Fit, horizon: float | None, type: str | None, seed: int | None, most: int, unit: str | None = None
) -> Forecast:
    events, kind = fit.events, None if type is None else fit._kind(type)
    horizon = default_horizon(fit) if horizon is None else horizon
    by_day, length = is_of_trials(fit), events.support.span
    expected = expected_within(horizon, events, math.inf if by_day else MAX_EXPECTED)
    expected *= events.n_trials / fit._repeats if fit.model.compares_replicates else 1
    if by_day and horizon > length * (1 + 1e-9):
        raise InputError(f"This model forecasts one more day or trial. Give a horizon up to {length:g}.")
    runs = int(np.clip(BUDGET // (expected + 1), FEWEST_RUNS, most))
    limit, rng = int(LIMIT * (expected + 20)), np.random.default_rng(choose_seed(seed))
    marks, rows, waits, largest = np.linspace(0, horizon, MARKS), [], [], []
    if unit is not None:
        futures = fit._futures_of(str(unit), float(horizon), runs, rng)
    elif by_day and not fit.model.compares_replicates:
        futures = fit._next_trials(runs, int(LIMIT * (len(events) / events.n_trials + 20)), rng)
    else:
        futures = fit._futures(float(horizon), runs, min(limit, 10 * MAX_EXPECTED), rng)
    for future in futures:
        own = slice(None) if kind is None or future.kinds is None else future.kinds == kind
        times = future.times[own]
        if future.marks is not None:
            largest.append(future.marks[own][times <= horizon].max(initial=-math.inf))
        reached = math.inf if future.complete else future.times[-1] if len(future.times) else 0
        rows.append(np.where(marks <= reached, np.searchsorted(times, marks, "right"), np.inf))
        waits.append(times[0] if len(times) and times[0] <= horizon else math.inf)
    start = events.start if by_day else events.end
    counts = pd.DataFrame(_quantiles(np.array(rows)).T, pd.Index(start + marks, name="time"), list(QUANTILES))
    totals = np.array(rows)[:, -1]
    return Forecast(
        start,
        float(horizon),
        counts,
        totals,
        np.array(waits),
        _method(fit, horizon),
        np.array(largest) if largest else None,
    )


def _method(fit: Fit, horizon: float) -> str:
    """With what it has to assume about pauses and covariates."""
    events, names, words = fit.events, fit.model.covariate_names, [fit.prediction_method]
    if is_of_trials(fit):
        if any(events.covariates[name].labels for name in names):
            words.append("The new trial has the covariates of an observed one, picked at random.")
        return " ".join(words)
    if events.stretches is not None:
        words.append("The last stretch is taken to go on without a pause.")
    if held := [name for name in names if events.covariates[name].times.max() < events.end + horizon]:
        words.append(
            f"The last known value of {listed(held)} is taken to hold. Add later rows to say otherwise."
        )
    return " ".join(words)


def _quantiles(values: Floats) -> Floats:
    # Without interpolation, counts stay whole and an infinite run spoils no neighbour.
    return np.quantile(values, list(QUANTILES.values()), axis=0, method="inverted_cdf")
