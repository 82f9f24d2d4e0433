"""Processes whose parameters are sampled from their posterior."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import optimize

from eventscope.data import EventData, Floats, rounding
from eventscope.errors import InputError
from eventscope.inference.chains import Sampler
from eventscope.inference.coefficients import coefficient_findings
from eventscope.inference.fit import Fit, Picks, Results, band, lengths_of
from eventscope.inference.metropolis import LikelihoodSampler
from eventscope.inference.priors import Flat
from eventscope.inference.process_fit import ProcessFit, ProcessModel
from eventscope.inference.sampled import SampledFit, SampledModel
from eventscope.process import Gaps
from eventscope.results.chart import Axis
from eventscope.results.kinds import Curve, Finding, number


class BayesianFit(SampledFit, ProcessFit):
    """Its processes are those of evenly spaced posterior draws."""

    def _process(self, values: Floats) -> Any:
        return self.model.process(values)

    def _processes(self, times: int = 0, gaps: int = 0) -> Iterable[Any]:
        return map(self._process, self._thinned(times + len(self.events)))

    def _processes_to_simulate(self, count: int, rng: Generator) -> Iterable[Any]:
        return map(self._process, self._rows_for(count, rng))


class BayesianModel(ProcessModel, SampledModel):
    """Give `parameters` and `process`, and adaptive Metropolis chains sample the posterior."""

    fit_type: ClassVar[type[Fit]] = BayesianFit
    # Of the likelihood, with 1 for a few array operations. It decides how many draws make a round.
    cost_per_event: ClassVar[float] = 1

    def _sampler(self, events: EventData) -> Sampler:
        priors = list(self.element_priors().values())
        if any(each.weights for each in self.parameters()) or any(isinstance(x, Flat) for x in priors):
            raise InputError(f"{self.title} has a flat prior or weights, which need a sampler of its own.")
        cost = max(int(self.cost_per_event * len(events)), 1)
        cost += len(events.covariate_steps(self.covariate_names)) + len(events) if self.covariate_names else 0
        return LikelihoodSampler(priors, self.first_guesses(events), self._log_likelihood(events), cost)


class GapLawFit(BayesianFit):
    """For a process with `stationary_gap(gaps)`: a gap's log hazard and log survival in the long run."""

    gap_name: ClassVar[str] = "Gap"

    def gap_density(self, gaps: Any) -> pd.DataFrame:
        """The stationary density of a gap, whatever came before it, with its 95% band."""
        return self._stationary_band(gaps, np.add)

    def gap_hazard(self, gaps: Any) -> pd.DataFrame:
        """The hazard of the stationary gap distribution, with its 95% band."""
        return self._stationary_band(gaps, lambda log_hazard, log_survival: log_hazard)

    def pace(self, times: Any) -> pd.DataFrame:
        """The factor by which the `trend` speeds the events up, with its 95% band."""
        if not getattr(self.model, "_waves", ()):
            raise InputError("This fit has no trend. Set trend above 0, and fit again.")
        times = self._inside(times)
        return band(self.model._pace(self._thinned(len(times)), times), pd.Index(times, name="time"))

    def median_gap(self) -> float:
        """The stationary median gap, at the posterior medians. A mean gap need not exist."""
        return self._median_gap

    def adjusted_gaps(self) -> Floats:
        """The observed gaps that `gap_density` describes: with any season and covariates taken out."""
        process, gaps = self._process(self.samples.mean(axis=(0, 1))), Gaps(self.events)
        return process.waits(gaps)[0][gaps.closed] if hasattr(process, "waits") else self.events.gaps

    def describe_results(self, picks: Picks) -> Results:
        median, unit, names = self.median_gap(), self.events.clock.unit_name, self.model.covariate_names
        has_trend = bool(getattr(self.model, "_waves", ()))
        gaps = self.adjusted_gaps() if names or has_trend else self.events.gaps
        without = " without the covariates" if names else " without the trend" * has_trend
        if has_trend:
            reading = "The clock's speed. Above 1, events come faster than the gap distribution says."
            y, beside = Axis("Factor on the pace"), {"": np.ones_like}
            yield Curve("pace", "Trend", reading, self.pace, y=y, beside=beside, comparable=self.events.end)
        yield Finding("median_gap", f"Median gap{without}: {number(median)} {unit}s.", median)
        yield from coefficient_findings(self.summary(), names, "the pace of events")
        of_gaps = partial(
            Curve,
            x=Axis(f"{self.gap_name}{without} ({unit}s)"),
            grid=np.geomspace(gaps[gaps > 0].min(), gaps.max(), 200),
            observed=lambda: (self.adjusted_gaps(), 1.0),
            comparable=self.gap_name + without,
        )
        reading = "The model's long-run gap density should follow the histogram."
        badge = f"median {number(median)}"
        yield of_gaps(
            "gap_density", "Gap distribution", reading, self.gap_density, picture="gap_density", badge=badge
        )
        reading = "The event rate after waiting this long: falling for bursts, rising for a rhythm."
        yield of_gaps("gap_hazard", "Gap hazard", reading, self.gap_hazard, picture="gap_hazard")

    @cached_property
    def _median_gap(self) -> float:
        process = self._process(np.median(self.samples, axis=(0, 1)))
        typical = np.log(self.events.exposure / len(self.events))

        @np.errstate(all="ignore")
        def excess(log_gap: float) -> float:
            return float(np.exp(process.stationary_gap(np.exp([log_gap]))[1][0]) - 0.5)

        if excess(typical + 200) > 0:
            return np.inf
        if excess(typical - 200) < 0:
            return 0.0
        return float(np.exp(optimize.brentq(excess, typical - 200, typical + 200, xtol=1e-9)))

    def _stationary_band(self, gaps: Any, log_curve: Callable[[Floats, Floats], Floats]) -> pd.DataFrame:
        gaps = lengths_of(gaps, "Gaps")
        return self.band(lambda x: np.exp(log_curve(*x.stationary_gap(gaps))), pd.Index(gaps, name="gap"))


def require_varied_gaps(events: EventData, gaps: Floats) -> None:
    if len(gaps) < 2 or np.ptp(gaps) <= max(1e-6 * gaps.mean(), rounding.float_noise(events.times)):
        raise InputError(
            "The events are evenly spaced or too few, so there is no variation in the gaps to model. "
            "Check that the time column holds event times, and not a row number or a sampling grid."
        )
