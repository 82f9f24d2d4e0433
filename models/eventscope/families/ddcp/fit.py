"""What a DDCP fit can show."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from eventscope.data import EventData, Floats, Polyline
from eventscope.errors import InputError
from eventscope.families.ddcp.grid_filter import Filtered, build_grid, filter_cost, run_filter
from eventscope.families.ddcp.paths import Paths
from eventscope.families.ddcp.prediction import MAX_EXPECTED, MAX_STEPS, TOO_FAST, Prediction, predict
from eventscope.families.ddcp.process import DiffusionCox, drift_integrals, rates_along
from eventscope.families.ddcp.results import describe
from eventscope.families.ddcp.simulation import follow
from eventscope.inference.cox_fit import CoxFit
from eventscope.inference.fit import band, finite_numbers, log_mean, memoised
from eventscope.inference.sampled import SampledFit
from eventscope.inference.settings import whole_number
from eventscope.process import Future, expected_within

# Each pair is for a running fit, and then for a finished one.
BAND_PATHS = (120, 640)
PREDICTION_RUNS = (100, 2000)
FILTER_DRAWS = (12, 100)
FILTER_UPDATES = (2e7, 1e9)
MAX_FILTER_UPDATES = 2e10
# Not the fit's seed, so that residuals of counts hold still while a fit runs, and between fits.
RESIDUAL_SEED = 0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DDCPFit(SampledFit, CoxFit):
    """Curves are exact posterior draws at the kept knots. Between these, X follows straight lines."""

    has_slow_rate = True
    residual_caveat = "The residuals rest on a numerical approximation."
    prediction_method = "The hidden rate wanders on. To score an event, it is filtered from the earlier ones."

    _paths: Paths
    _integral: float

    def intensity(self, times: Any) -> pd.DataFrame:
        """The intensity given all the events, earlier and later: `mean`, `lower` and `upper` (95%)."""
        times = self._inside(times)
        return band(self._rates(self._band_paths(times), times), pd.Index(times, name="time"))

    def intensity_paths(self, times: Any, count: int = 5) -> pd.DataFrame:
        """Posterior draws of the intensity, a column each: `count` of them, or as many as are kept."""
        times = self._inside(times)
        rates = self._rates(self._paths.some(whole_number("count", count, 1, 10_000)), times)
        columns = pd.RangeIndex(1, len(rates) + 1, name="path")
        return pd.DataFrame(rates.T, index=pd.Index(times, name="time"), columns=columns)

    def latent(self, times: Any) -> pd.DataFrame:
        """The diffusion X given all the events, with its 95% band."""
        times = self._inside(times)
        return band(self._band_paths(times).at(times), pd.Index(times, name="time"))

    def potential(self, x: Any) -> pd.DataFrame:
        """The potential −A(x), down which X drifts, with its 95% band. It is 0 at x = 0."""
        x = finite_numbers(
            x, -math.inf, "The potential needs values of X. Give a flat list of finite numbers."
        )
        curves = [-drift_integrals(self._process(values), x) for values in self._thinned(len(x))]
        return band(np.array(curves), pd.Index(x, name="x"))

    def filtered_intensity(self, times: Any) -> pd.DataFrame:
        """The intensity given only the earlier events or completed intervals, with its 95% band.

        This is a numerical approximation, with X on a grid. The band is the parameters' uncertainty.
        """
        times = self._inside(times)
        curves = [filtered.intensity for filtered in self._filter(times)]
        return band(np.array(curves), pd.Index(times, name="time"))

    def expected_events(self) -> float:
        return self._integral

    def predict(self, horizon: float) -> Prediction:
        """The `intensity`, and the `count` of events since the window's end, up to `horizon` past it.

        Each is a table of `median`, `lower` and `upper` (95%) by time, from exact simulation. A count of
        over 100 times what the window's mean rate would bring is reported as infinite.
        """
        expected_within(horizon, self.events, MAX_EXPECTED)
        return Prediction(*(each.copy() for each in self._prediction(float(horizon))))

    @memoised
    def _prediction(self, horizon: float) -> Prediction:
        runs, rng = PREDICTION_RUNS[self.progress.finished], np.random.default_rng(self.seed)
        diffusion, link = self.model._codes()
        return predict(diffusion, link, self._paths, self.events, horizon, runs, rng)

    describe_results = describe

    def results(self) -> dict[str, Any]:
        paths = {
            "time": (("knot",), self._paths.times),
            "parameters": (("path", "parameter"), self._paths.values),
            "latent": (("path", "knot"), self._paths.latents),
            "expected_events": ((), self._integral),
        }
        return super().results() | {"paths": paths}

    def _process(self, values: Floats) -> DiffusionCox:
        return self.model._process(values)

    def _band_paths(self, times: Floats) -> Paths:
        return self._paths.some(min(BAND_PATHS[self.progress.finished], max(20, 10**7 // (len(times) + 1))))

    def _rates(self, paths: Paths, times: Floats) -> Floats:
        return rates_along(self.model._codes()[1], paths.values, paths.at(times))

    def _later_log_densities(self, events: EventData) -> Floats:
        later = events.times[len(self.events) :]
        runs = self._filter(later, events)
        return log_mean([np.log(x.intensity * np.maximum(1 - x.below[-len(later) :], 1e-16)) for x in runs])

    def _futures(self, horizon: float, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        paths, marks = self._paths, np.array([0.0, horizon])
        for row in np.linspace(0, len(paths.values), runs, endpoint=False).astype(int):
            process = self._process(paths.values[row])
            course = follow(process, paths.latents[row, -1], marks, (limit, MAX_STEPS), True, rng)
            if np.isnan(course.latent[-1]) and len(course.times) <= limit:
                raise InputError(TOO_FAST.format(horizon))
            yield Future(course.times.copy(), len(course.times) <= limit)

    def _rate_draws(self, count: int) -> Iterator[Polyline]:
        paths = self._paths.some(count)
        return (Polyline(paths.times - paths.times[0], rates) for rates in self._rates(paths, paths.times))

    def _filter(self, times: Floats, events: EventData | None = None) -> Iterator[Filtered]:
        """The filter under as many draws of the parameters as its cost on the fitted events allows."""
        events, finished = events or self.events, self.progress.finished
        length = self.events.support.span
        paths = self._paths.some(FILTER_DRAWS[finished] if np.ptp(self._paths.values, axis=0).any() else 1)
        budget = FILTER_UPDATES[finished]
        # In this order, any first few are spread over all the chains.
        for row in np.argsort(np.arange(len(paths.values)) * 0.618 % 1):
            values = paths.values[row]
            grid = build_grid(self._process(values), values, paths.latents[row], length)
            if not filter_cost(grid, events, times) < MAX_FILTER_UPDATES:
                raise InputError(
                    "The diffusion moves too fast for the grid filter, which residuals need. "
                    "Lower sigma or rho, or shorten the window."
                )
            yield run_filter(grid, events, times)
            if (budget := budget - filter_cost(grid, self.events, times[times <= self.events.end])) < 0:
                return

    def _residual_draws(self, kind: int) -> tuple[Floats, Floats, None]:
        """Each gap's 1 − exp(−∫λ), with λ the `filtered_intensity`.

        For counts, each interval's P(N < n) + V·P(N = n) given the earlier ones, with V uniform.
        """
        _, below, at = (np.array(each) for each in zip(*self._filter(np.empty(0)), strict=True))
        residuals = (below + np.random.default_rng(RESIDUAL_SEED).random(at.shape[1]) * at).clip(0, 1)
        times = self.events.arrivals if self.events.edges is None else self.events.edges[1:]
        # An event on the window's start ends no gap.
        return times, residuals[:, residuals.shape[1] - len(times) :], None
