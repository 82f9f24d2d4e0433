"""How a model's forecasts would have done: it is fitted up to some earlier times, and forecasts from each."""

from collections.abc import Generator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from eventscope.checks.forecasting import default_horizon, is_of_trials, simulate_onward
from eventscope.checks.holdout import MIN_EVENTS, quick_fits
from eventscope.data import Floats
from eventscope.errors import InputError
from eventscope.families import MODELS
from eventscope.inference.fit import Fit

ORIGINS, RUNS = 5, 400


class PastForecast(NamedTuple):
    """The `observed` count from `start` to `end`, and the forecast's median and 90% interval.

    `rank` is the share of runs with fewer events, and half of those with as many. `error` is the continuous
    ranked probability score: the mean absolute error, in events, of a forecast that is a distribution.
    """

    start: float
    end: float
    observed: int
    lower: float
    median: float
    upper: float
    rank: float
    error: float

    @property
    def is_covered(self) -> bool:
        return self.lower <= self.observed <= self.upper


def iter_past_forecasts(
    fit: Fit, horizon: float | None = None, *, type: str | None = None, origins: int = ORIGINS
) -> Generator[tuple[PastForecast, ...], None, None]:
    """Those so far, after every round: over the window's last horizons, but for any that span a pause."""
    if is_of_trials(fit):
        raise InputError("Past forecasts are of one recording. For days or trials, compare the models.")
    events, horizon = fit.events, default_horizon(fit) if horizon is None else horizon
    model = MODELS[fit.model.key].from_settings(_open_settings(fit))
    found: tuple[PastForecast, ...] = ()
    yield found
    for start in events.end - horizon * np.arange(1, origins + 1):
        if start <= events.start or np.searchsorted(events.times, start) < MIN_EVENTS:
            return
        if events.support.stretches[events.support.locate(start), 1] < min(start + horizon, events.end):
            continue
        with suppress(InputError):
            earlier = events.window(end=start)
            for refit in quick_fits(model, earlier, fit.seed):  # noqa: B007
                yield found
            # Counts per interval end on an edge.
            start, end = earlier.end, earlier.end + horizon
            ahead = simulate_onward(refit, horizon, type, 0, RUNS)
            count = int(np.diff(np.searchsorted(events._times_of(type), [start, end], "right"))[0])
            rank = (np.mean(ahead.totals < count) + np.mean(ahead.totals <= count)) / 2
            low, middle, high = ahead.counts.iloc[-1][["lower", "median", "upper"]]
            score = ranked_score(ahead.totals, count)
            yield (found := (PastForecast(start, end, count, low, middle, high, float(rank), score), *found))


def _open_settings(fit: Fit) -> dict[str, object]:
    """Without the default priors, which were scaled to events that the refit must not see."""
    settings = fit.model.settings()
    plain = {name: value for name, value in settings.items() if not name.startswith("prior.")}
    defaults = type(fit.model).from_settings(plain).resolved_priors(fit.events)
    return plain | {
        f"prior.{x}": prior for x, prior in fit.model.priors.items() if prior != str(defaults.get(x))
    }


def ranked_score(totals: Floats, count: int) -> float:
    """E|X − count| − E|X − X′| / 2. A run that ran away counts as the largest that did not."""
    ordered = np.sort(np.minimum(totals, totals[np.isfinite(totals)].max(initial=count)))
    weights = (2 * np.arange(len(ordered)) + 1) / len(ordered) - 1
    return float(np.abs(ordered - count).mean() - (weights * ordered).mean())
