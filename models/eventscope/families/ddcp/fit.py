"""What a DDCP fit can show."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from eventscope.data import Floats, Polyline
from eventscope.errors import InputError, quoted
from eventscope.families.ddcp.axis import Axis
from eventscope.families.ddcp.functionals import Functionals, Span, functionals, read_stretch
from eventscope.families.ddcp.grid_filter import Filtered, Grid, build_grid, filter_cost, run_filter
from eventscope.families.ddcp.paths import Paths
from eventscope.families.ddcp.prediction import MAX_EXPECTED, MAX_STEPS, TOO_FAST, Prediction, predict
from eventscope.families.ddcp.process import DiffusionCox, drift_integrals, rates_along
from eventscope.families.ddcp.results import describe
from eventscope.families.ddcp.simulation import draw_stationary, follow
from eventscope.inference.cox_fit import CoxFit
from eventscope.inference.fit import band, finite_numbers, memoised
from eventscope.inference.sampled import SampledFit
from eventscope.inference.settings import whole_number
from eventscope.process import Future, Gaps, History, expected_within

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

    def intensity(self, times: Any, *, trial: Any = None) -> pd.DataFrame:
        """The intensity given all the events, earlier and later: `mean`, `lower` and `upper` (95%).

        In a pause it is NaN. With trials it is that of one `trial`, or else the mean over up to 200.
        """
        times = self._inside(times)
        history, averaged = self._history_at(times, trial)
        rates = self._rates(self._band_paths(history.now), history)
        return band(np.array(list(map(averaged, rates))), pd.Index(times, name="time"))

    def intensity_paths(self, times: Any, count: int = 5, trial: Any = None) -> pd.DataFrame:
        """Posterior draws of the intensity, a column each: `count` of them, or as many as are kept.

        With trials they are of one `trial`, by default the first.
        """
        times = self._inside(times)
        history, averaged = self._history_at(times, self._one(trial))
        rates = self._rates(self._paths.some(whole_number("count", count, 1, 10_000)), history)
        columns = pd.RangeIndex(1, len(rates) + 1, name="path")
        return pd.DataFrame(np.transpose(list(map(averaged, rates))), pd.Index(times, name="time"), columns)

    def latent(self, times: Any, trial: Any = None) -> pd.DataFrame:
        """The diffusion X given all the events, with its 95% band: in one `trial`, by default the first."""
        times, first = self._inside(times), self._trials_for(trial)[0] * self.events.segments.per_trial
        return band(self._band_paths(times).at(self._axis.place(times, first)), pd.Index(times, name="time"))

    def potential(self, x: Any) -> pd.DataFrame:
        """The potential −A(x), down which X drifts, with its 95% band. It is 0 at x = 0."""
        x = finite_numbers(
            x, -math.inf, "The potential needs values of X. Give a flat list of finite numbers."
        )
        curves = [-drift_integrals(self._process(values), x) for values in self._thinned(len(x))]
        return band(np.array(curves), pd.Index(x, name="x"))

    def filtered_intensity(self, times: Any, trial: Any = None) -> pd.DataFrame:
        """The intensity given only the earlier events or completed intervals, with its 95% band.

        This is a numerical approximation, with X on a grid. The band is the parameters' uncertainty.
        With trials it is that of one `trial`, by default the first.
        """
        times = self._inside(times)
        history, averaged = self._history_at(times, self._one(trial))
        curves = [averaged(filtered.intensity) for filtered in self._filter(history)]
        return band(np.array(curves), pd.Index(times, name="time"))

    def expected_events(self) -> float:
        return self._integral

    def predict(self, horizon: float) -> Prediction:
        """The `intensity`, and the `count` of events since the window's end, up to `horizon` past it.

        Each is a table of `median`, `lower` and `upper` (95%) by time, from exact simulation. A count of
        over 100 times what the window's mean rate would bring is reported as infinite.
        """
        if self.events.n_trials > 1:
            raise InputError("Trials do not go on past their window. Use forecast, which simulates one more.")
        expected_within(horizon, self.events, MAX_EXPECTED)
        return Prediction(*(each.copy() for each in self._prediction(float(horizon))))

    @memoised
    def _prediction(self, horizon: float) -> Prediction:
        runs, rng = PREDICTION_RUNS[self.progress.finished], np.random.default_rng(self.seed)
        diffusion, link = self.model._codes()
        return predict(diffusion, link, self._paths, self.events, self._ahead(horizon), runs, rng)

    def functionals(
        self, stretch: Any, *, level: Any = None, against: Any = None, trial: Any = None
    ) -> Functionals:
        """Posterior distributions for a `stretch`: a pair of times or dates, inside the window or ahead.

        They are the intensity's `integral`, its `mean_rate`, the `share_above` a `level` (by default the
        window's mean rate), and the `ratio` of its mean rate to that of a second stretch, `against`. Pauses
        do not count. With trials they are of one `trial`, by default the first.
        """
        spans = [read_stretch(self.events, each) for each in (stretch, against)[: 1 + (against is not None)]]
        place = int(self._trials_for(self._one(trial))[0])
        return Functionals(
            *(each.copy() for each in self._functionals(tuple(spans), self._level(level), place))
        )

    def _level(self, level: Any) -> float:
        if level is None:
            return len(self.events) / self.events.exposure
        return float(
            finite_numbers(level, 0, f"The level cannot be {quoted(level)}. Give a rate of 0 or more.")[0]
        )

    @memoised
    def _functionals(self, spans: tuple[Span, ...], level: float, trial: int) -> Functionals:
        paths = self._paths.some(BAND_PATHS[self.progress.finished])
        return functionals(self, paths, list(spans), level, trial, np.random.default_rng(self.seed))

    describe_results = describe

    def typed_choices(self) -> dict[str, str]:
        return {
            "stretch": "Stretch",
            "against": "Against",
            "above": f"Level (per {self.events.clock.unit_name})",
        }

    def choices(self) -> dict[str, Sequence[str]]:
        return {"trial": self.events.trials.names} if self.events.n_trials > 1 else {}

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

    @cached_property
    def _axis(self) -> Axis:
        return Axis(self.events, self.model.covariate_names)

    def _one(self, trial: Any) -> Any:
        return self.events.trials.names[0] if trial is None and self.events.n_trials > 1 else trial

    def _rates(self, paths: Paths, history: History) -> Floats:
        axis = self._axis
        rates = rates_along(
            self.model._codes()[1], paths.values, paths.at(axis.place(history.now, history.segment))
        )
        if not axis.steps.names:
            return rates
        offsets = axis.steps.offsets[axis.steps.locate(history.now, history.segment)]
        return rates * np.exp(paths.values[:, -offsets.shape[1] :] @ offsets.T)

    def _gap_log_densities(self, gaps: Gaps) -> Iterator[Floats]:
        looks = History(
            gaps.events, np.append(gaps.last[0], gaps.now), segment=np.append(gaps.segment[0], gaps.segment)
        )
        for filtered in self._filter(looks):
            yield np.log(np.where(gaps.closed, filtered.intensity[1:], 1.0)) - np.diff(filtered.compensator)

    def _compensator(self, history: History, kind: int | None) -> Floats:
        """Given the past alone, since the rate given all events would follow whatever they do."""
        middle = np.median(self._paths.values, axis=0)
        return run_filter(
            self._grid(middle, self._paths.latents[-1], self._axis), self._axis, middle, history
        ).compensator

    def _ahead(self, horizon: float) -> Axis:
        past = self.events._segment(len(self.events.segments) - 1, blank=True)
        return Axis(
            replace(past, start=self.events.end, end=self.events.end + horizon), self.model.covariate_names
        )

    def _futures(self, horizon: float, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        paths, ahead = self._paths, self._ahead(horizon)
        for row in np.linspace(0, len(paths.values), runs, endpoint=False).astype(int):
            yield self._onward(paths.values[row], paths.latents[row, -1], ahead, 0, limit, rng)

    def _next_trials(self, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        for values in self._rows_for(runs, rng):
            start, trial = (
                draw_stationary(self._process(values), rng),
                int(rng.integers(self.events.n_trials)),
            )
            yield self._onward(values, start, self._axis, trial, limit, rng)

    def _onward(self, values: Floats, x: float, axis: Axis, trial: int, limit: int, rng: Generator) -> Future:
        marks = axis.marks(trial, 2)
        lifts = axis.lifts_between(marks, values)
        course = follow(self._process(values), x, marks - marks[0], (limit, MAX_STEPS), True, rng, lifts)
        if np.isnan(course.latent[-1]) and len(course.times) <= limit:
            raise InputError(TOO_FAST.format(marks[-1] - marks[0]))
        return Future(course.times.copy(), len(course.times) <= limit)

    def _rate_draws(self, count: int, rng: Generator) -> Iterator[Polyline]:
        rows = rng.permutation(len(self._paths.values))[:count]
        paths, axis = self._paths, self._axis
        knots = np.unique(np.concatenate([paths.times, axis.starts, axis.ends]))
        kept = np.flatnonzero((steps := axis.steps_between(knots)) >= 0)
        joined = np.repeat(np.append(0, np.cumsum(np.diff(knots)[kept])), 2)[1:-1]
        ends = np.column_stack([knots[kept], knots[kept + 1]]).ravel()
        for values, latent in zip(paths.values[rows], paths.latents[rows], strict=True):
            rates = rates_along(
                self.model._codes()[1], values[None], np.interp(ends, paths.times, latent)[None]
            )[0]
            yield Polyline(joined, rates * np.exp(axis.lifts(values))[steps[kept]].repeat(2))

    def _grid(self, values: Floats, latent: Floats, axis: Axis) -> Grid:
        grid = build_grid(self._process(values), values, latent, self.events.support.span)
        if not filter_cost(grid, axis, 0) < MAX_FILTER_UPDATES:
            raise InputError(
                "The diffusion moves too fast for the grid filter, which residuals need. "
                "Lower sigma or rho, or shorten the window."
            )
        return grid

    def _filter(self, history: History) -> Iterator[Filtered]:
        """The filter under as many draws of the parameters as its cost on the fitted events allows."""
        is_own, finished = history.events is self.events, self.progress.finished
        axis = self._axis if is_own else Axis(history.events, self.model.covariate_names)
        paths = self._paths.some(FILTER_DRAWS[finished] if np.ptp(self._paths.values, axis=0).any() else 1)
        budget = FILTER_UPDATES[finished]
        # In this order, any first few are spread over all the chains.
        for row in np.argsort(np.arange(len(paths.values)) * 0.618 % 1):
            grid = self._grid(paths.values[row], paths.latents[row], axis)
            yield run_filter(grid, axis, paths.values[row], history)
            if (budget := budget - filter_cost(grid, self._axis, len(history.now) * is_own)) < 0:
                return

    def _residual_draws(self, kind: int) -> tuple[Floats, Floats, None]:
        """Each gap's 1 − exp(−∫λ), with λ the `filtered_intensity`.

        For counts, each interval's P(N < n) + V·P(N = n) given the earlier ones, with V uniform.
        """
        runs = list(self._filter(History(self.events, np.empty(0))))
        below, at = np.array([each.below for each in runs]), np.array([each.at for each in runs])
        residuals = (below + np.random.default_rng(RESIDUAL_SEED).random(at.shape[1]) * at).clip(0, 1)
        return self.events.arrivals if self.events.edges is None else self.events.edges[1:], residuals, None
