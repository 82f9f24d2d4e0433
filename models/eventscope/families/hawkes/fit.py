"""What a Hawkes fit can show."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.families.hawkes.backgrounds import (
    Background,
    ConstantBackground,
    KnownBackground,
    SplineBackground,
)
from eventscope.families.hawkes.designs import Design
from eventscope.families.hawkes.drivers import Drivers
from eventscope.families.hawkes.evidence import Posterior, Setting
from eventscope.families.hawkes.excitation import Memory, Timeline, memory_at, memory_before
from eventscope.families.hawkes.parameters import ALPHA, BETA, MU
from eventscope.families.hawkes.process import HawkesProcess
from eventscope.families.hawkes.results import (
    NO_VARIATION,
    describe_constant,
    describe_varying,
    kernel_notices,
)
from eventscope.inference.fit import Z_95, Picks, Results, lengths_of
from eventscope.inference.maximum_likelihood import MaximumLikelihoodFit
from eventscope.inference.priors import Fixed
from eventscope.numerics.splines import PIECES
from eventscope.process import History

# Beyond this many log units a normal approximation says nothing, and would only overflow.
MAX_LOG_SPREAD = 7.0
POINTS_PER_CELL = 8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HawkesFit(MaximumLikelihoodFit):
    """`rounding` is the times' step before jitter."""

    prediction_method = "The constant background goes on, and every event adds its kernel."
    has_slow_rate = True

    rounding: float = 0.0

    @property
    def notices(self) -> tuple[str, ...]:
        found, count = super().notices, len(self.events.notices)
        own = kernel_notices(self)
        return (*found[:count], *own, *found[count:]) if self.progress.finished else found

    def summary(self) -> pd.DataFrame:
        table = super().summary()
        if not self._values[ALPHA] and table.loc["beta", "sd"] != 0:
            table.loc["beta"] = np.nan
        return table

    def intensity(self, times: Any, type: str | None = None, trial: Any = None) -> pd.DataFrame:
        """For one plain stretch by the delta method, which takes one pass in place of one for each draw."""
        if len(self.events.segments) > 1 or self.model.covariate_names or trial is not None:
            return super().intensity(times, type, trial)
        self._kind(type)
        times = self._inside(times)
        alpha, beta = self._values[[ALPHA, BETA]]
        excitation, slope = memory_at(times, self.events.times, self._memory, beta).excitation(beta)
        rates, (variances, responses) = self._background.rates(times), self._background.log_spread(times)
        total = rates + alpha * excitation
        gradients = rates[:, None] * responses
        gradients[:, ALPHA] += excitation
        gradients[:, BETA] += alpha * slope
        sizes = np.where(total > 0, total, 1.0)
        return self._delta_band(total, gradients / sizes[:, None], variances * (rates / sizes) ** 2, times)

    def background_rate(self, times: Any) -> pd.DataFrame:
        """The part of the intensity that no earlier event causes, with its 95% band.

        It includes the covariates' factor, as a mean over any trials. In a pause it is NaN.
        """
        times, names = self._inside(times), self.model.covariate_names
        history, averaged = self._history_at(times, None)
        factors = self._estimated.factors(history) * np.ones(len(history.now))
        (variances, responses), mean = self._background.log_spread(times), averaged(factors)
        if names:
            steps = self.events.covariate_steps(names)
            for k, values in enumerate(steps.offsets[steps.locate(history.now, history.segment)].T):
                responses[:, k - len(names)] += averaged(factors * values) / mean
        return self._delta_band(self._background.rates(times) * mean, responses, variances, times)

    def background_probability(self) -> pd.Series:
        """Each event's probability of being background rather than triggered, by its time."""
        return self._at_events["background"]

    def intensity_at_events(self) -> pd.DataFrame:
        """The intensity just `before` and just `after` each event: its troughs and its spikes."""
        return self._at_events[["before", "after"]]

    def kernel(self, lags: Any) -> pd.DataFrame:
        """The rate that one event adds at these later times, αβ·exp(−β·lag), with its 95% band."""
        lags = lengths_of(lags, "Lags")
        alpha, beta = self._values[[ALPHA, BETA]]
        gradients = np.zeros((len(lags), len(self._values)))
        gradients[:, ALPHA], gradients[:, BETA] = 1 / (alpha or np.inf), 1 - beta * lags
        return self._delta_band(self._jump * np.exp(-beta * lags), gradients, 0.0, lags).rename_axis("lag")

    def half_life(self) -> pd.Series:
        """The time in which an event's effect halves, ln 2 / β: `mean`, `lower` and `upper`."""
        beta = self.summary().loc["beta", ["mean", "upper", "lower"]].to_numpy()
        return pd.Series(math.log(2) / beta, index=["mean", "lower", "upper"], name="half_life")

    def describe_results(self, picks: Picks) -> Results:
        yield from describe_varying(self) if len(self.estimate.shape) else describe_constant(self)
        yield from super().describe_results(picks)

    def results(self) -> dict[str, Any]:
        return {"estimate": super().results()["estimate"] | {"rounding": ((), self.rounding)}}

    @cached_property
    def _background(self) -> Background:
        return ConstantBackground(self._values[0], len(self._values))

    @property
    def _jump(self) -> float:
        return self._values[ALPHA] * self._values[BETA]

    @cached_property
    def _memory(self) -> Memory:
        return memory_before(Timeline.of(self.events).gaps, self._values[BETA])

    @cached_property
    def _at_events(self) -> pd.DataFrame:
        """Where the background steps at an event, the likelihood gives the event its value just after."""
        segments, triggered = self.events.segments, self._jump * self._memory.level[:-1]
        times = segments.times
        factors = self._estimated.factors(History(self.events, times, np.arange(len(times)), segments.owners))
        before, own = (
            factors * self._background.rates(each) for each in (times, np.nextafter(times, np.inf))
        )
        columns = {"before": before + triggered, "after": own + triggered + self._jump}
        table = pd.DataFrame(columns | {"background": own / (own + triggered)}, pd.Index(times, name="time"))
        return table.iloc[np.argsort(segments.order)] if self.events.n_trials > 1 else table

    @cached_property
    def _estimated(self) -> HawkesProcess:
        return self.model.process_under(self._background, self._values)

    def _processes_to_simulate(self, count: int, rng: Generator) -> Iterator[HawkesProcess]:
        for values in self._laplace_draws(count, rng):
            background = self._background.redrawn(
                self._scales.to_position(values) - self.estimate.position, rng
            )
            yield self.model.process_under(background, values)

    def _forecast_draws(self, runs: int) -> int:
        return int(np.clip(2 * 10**7 // len(self.events), 20, max(runs // 5, 20)))

    def _delta_band(self, curve: Floats, gradients: Floats, variances: Any, at: Floats) -> pd.DataFrame:
        """By the delta method, from the gradients of the curve's log and any variance beside theirs."""
        variances = variances + np.einsum("ij,jk,ik->i", gradients, self.estimate.covariance, gradients)
        factors = np.exp(np.minimum(Z_95 * np.sqrt(np.maximum(variances, 0)), MAX_LOG_SPREAD))
        columns = {"mean": curve, "lower": curve / factors, "upper": curve * factors}
        return pd.DataFrame(columns, index=pd.Index(at, name="time"))


class TrueFit(HawkesFit):
    """The process behind events that were simulated under a varying background."""

    def summary(self) -> pd.DataFrame:
        fixed = [name for name, prior in self.model.resolved_priors().items() if isinstance(prior, Fixed)]
        return super().summary().loc[fixed]

    @cached_property
    def _background(self) -> Background:
        assert self.events.truth is not None
        return KnownBackground(self.events.truth.curves["background"], len(self._values))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VaryingFit(HawkesFit):
    """`constant_fit` is the same model with a constant background, to compare with."""

    prediction_method = "The background is held at its last fitted level, and every event adds its kernel."

    constant_fit: HawkesFit
    design: Design

    @property
    def notices(self) -> tuple[str, ...]:
        is_free = not isinstance(self.model.resolved_priors()["V"], Fixed)
        if self.converged and is_free and self.scores["score"] <= self.constant_fit.scores["score"]:
            return (*super().notices, NO_VARIATION)
        return super().notices

    @property
    def n_basis(self) -> int:
        return self.design.splines.size

    def basis(self, start: Any = None, end: Any = None, *, at_most: int = 200) -> pd.DataFrame:
        """Points on the basis functions between two times: `function` (from 1), `time` and `value`.

        If there are more than `at_most` bumps, evenly spaced ones are picked.
        """
        events, design = self.events, self.design
        asked = zip((start, end), events.support.window, strict=True)
        low, high = (edge if time is None else self._inside([time])[0] for time, edge in asked)
        first, last = math.floor(design.knot_at(low)) - 3, math.ceil(design.knot_at(high))
        starts = np.arange(first, last, math.ceil((last - first) / max(at_most, 1)))
        fractions = np.arange(POINTS_PER_CELL) / POINTS_PER_CELL
        bump = np.append(PIECES[::-1] @ fractions ** np.arange(4)[:, None], 0.0)
        knots = starts[:, None] + np.arange(len(bump)) / POINTS_PER_CELL
        functions = np.repeat((starts + 3) % design.splines.size + 1, len(bump))
        times, values = design.time_at(knots.ravel()), np.tile(bump, len(starts))
        table = pd.DataFrame({"function": functions, "time": times, "value": values})
        return table[table["time"].between(*events.support.window)].reset_index(drop=True)

    def results(self) -> dict[str, Any]:
        return super().results() | {"constant_estimate": self.constant_fit.results()["estimate"]}

    @cached_property
    def _background(self) -> Background:
        position, shape = self.estimate.position, self.estimate.shape
        posterior = Posterior(
            Setting.of(self.design, Drivers(self.events, self.model.covariate_names)), position
        )
        found = posterior.find_mode(shape)
        assert found is not None, "the estimate is a mode"
        return SplineBackground(self.design, shape + position[MU], posterior.laplace(*found)[0])


class PeriodicFit(VaryingFit):
    prediction_method = "The background's cycle repeats, and every event adds its kernel."

    def background_cycle(self) -> pd.DataFrame:
        """The background rate over one period from time 0, without any covariates, with its 95% band."""
        phases = np.linspace(0, self.model.period, 600)
        variances, responses = self._background.log_spread(phases)
        return self._delta_band(self._background.rates(phases), responses, variances, phases)
