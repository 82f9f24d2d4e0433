"""Processes whose parameters are estimated at a peak. Intervals and bands come from the curvature there."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from eventscope.data import EventData, Floats
from eventscope.inference.fit import SUMMARY_COLUMNS, Z_95, Fit, Picks, Results, memoised
from eventscope.inference.optimisation import (
    DIMENSIONS,
    Estimate,
    NumericalObjective,
    Scales,
    Unknowns,
    best_so_far,
)
from eventscope.inference.priors import Fixed
from eventscope.inference.process_fit import ProcessFit, ProcessModel
from eventscope.inference.run import CONVERGED, NOT_CONVERGED, STOPPED, Progress, Run
from eventscope.process import Process
from eventscope.results.chart import Axis
from eventscope.results.kinds import Table
from eventscope.storage.fit_file import from_variables, to_variables

# A normal approximation says nothing beyond so many log units.
MAX_MOVE = 3.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MaximumLikelihoodFit(ProcessFit):
    """`objectives` holds what the optimiser maximises, at each of its steps."""

    summary_note = "The intervals come from the curvature at the peak."
    prediction_method = "Each gap is predicted from the ones before it, over the estimate's uncertainty."

    estimate: Estimate
    objectives: tuple[float, ...] = ()

    @property
    def notices(self) -> tuple[str, ...]:
        if self.converged or not self.progress.finished:
            return super().notices
        if self.progress.stage.startswith(STOPPED):
            advice = "Stopped before convergence, so the estimates are rough. Fit again to finish."
        else:
            advice = "The optimiser found no clear peak, so the estimates and intervals are unreliable. "
            advice += self.model.slow_advice
        return (*super().notices, advice)

    @property
    def scores(self) -> dict[str, float]:
        """`score` is the log-likelihood, or any log evidence, less the number of estimated parameters."""
        estimate = self.estimate
        evidence = {"log_evidence": estimate.log_evidence} if len(estimate.shape) else {}
        estimated = sum(not isinstance(prior, Fixed) for prior in self.model.element_priors().values())
        return {"log_likelihood": estimate.log_likelihood, **evidence, "score": estimate.value - estimated}

    def summary(self) -> pd.DataFrame:
        """`mean` is the point estimate. One on the edge of its range has no interval."""
        return self._summary.copy()

    @cached_property
    def _summary(self) -> pd.DataFrame:
        rows: dict[str, tuple[float, ...]] = {}
        errors, sides = np.sqrt(self.estimate.covariance.diagonal()), np.array([-Z_95, Z_95])
        for k, (name, prior) in enumerate(self.model.element_priors().items()):
            value, error = self._values[k], errors[k] or np.nan
            if isinstance(prior, Fixed):
                rows[name] = (prior.median, 0.0, prior.median, prior.median)
            elif self._scales.logged[k]:
                ends = value * np.exp((sides * error).clip(-100, 100))
                rows[name] = (value, value * error, *ends.clip(*self._ranges[k]))
            else:
                rows[name] = (value, error, *(value + sides * error).clip(*self._ranges[k]))
        table = pd.DataFrame.from_dict(rows, orient="index", columns=SUMMARY_COLUMNS[:4])
        return table.reindex(columns=SUMMARY_COLUMNS).rename_axis("parameter")

    def band(self, curve: Callable[[Any], Floats], index: pd.Index) -> pd.DataFrame:
        return super().band(curve, index).assign(mean=curve(self._estimated))

    def residuals(self, type: str | None = None) -> pd.Series:
        return self._at_estimate(self._kind(type))[0].residuals.copy()

    def expected_events(self) -> float:
        return self._at_estimate(None)[1]

    def climb(self) -> pd.Series:
        """What the optimiser maximises, at each of its steps."""
        name = "log evidence" if len(self.estimate.shape) else "log-likelihood"
        return pd.Series(self.objectives, index=pd.RangeIndex(len(self.objectives), name="step"), name=name)

    def describe_results(self, picks: Picks) -> Results:
        climb = self.climb()
        yield Table(
            "climb",
            "The optimiser's climb",
            "This model is fitted by optimising, with no chains. The curve should level off.",
            (climb - climb.head(1).sum()).to_frame,
            x=Axis("Step", scale="whole"),
            y=Axis(f"Gain in {climb.name}"),
            picture="dots",
            section="sampler",
            badge=f"{climb.name} {self.estimate.value:,.2f}",
        )

    def results(self) -> dict[str, Any]:
        heights = {"heights": ("step", np.array(self.objectives))}
        return {"estimate": to_variables(self.estimate, DIMENSIONS) | heights}

    @cached_property
    def _scales(self) -> Scales:
        return Scales.of(self.model.parameters())

    @cached_property
    def _values(self) -> Floats:
        return self._scales.to_values(self.estimate.position)

    @cached_property
    def _ranges(self) -> Floats:
        limits = [(each.lower, each.upper) for each in self.model.parameters() for _ in each.names]
        priors = self.model.element_priors().values()
        return np.array([getattr(prior, "support", x) for prior, x in zip(priors, limits, strict=True)])

    @cached_property
    def _estimated(self) -> Process:
        return self.model.process(self._values)

    @memoised
    def _at_estimate(self, kind: int | None) -> Any:
        return self._integrate(kind, [self._estimated])

    def _rescale(self, kind: int | None) -> Any:
        best = self._at_estimate(kind)[0]
        return best._replace(quantiles=super()._rescale(kind).quantiles.assign(mean=best.quantiles["mean"]))

    def _processes(self, times: int = 0, gaps: int = 0) -> Iterable[Process]:
        count = np.clip(5 * 10**6 // (times + len(self.events)), 20, 200 if self.progress.finished else 40)
        return self._processes_to_simulate(int(count), np.random.default_rng(0))

    def _processes_to_simulate(self, count: int, rng: Generator) -> Iterable[Process]:
        return (self.model.process(values) for values in self._laplace_draws(count, rng))

    def _laplace_draws(self, count: int, rng: Generator) -> Floats:
        """Rows of values from the normal approximation at the peak, kept inside their ranges."""
        position, covariance = self.estimate[:2]
        moves = rng.multivariate_normal(0 * position, covariance, count, check_valid="ignore", method="eigh")
        factors = np.exp(moves.clip(-MAX_MOVE, MAX_MOVE))
        values = np.where(self._scales.logged, self._values * factors, self._values + moves)
        margins = 1e-12 * np.abs(self._values)
        return values.clip(self._ranges[:, 0] + margins, self._ranges[:, 1] - margins)


class MaximumLikelihoodModel(ProcessModel):
    """Give `parameters` and `process`, and the likelihood is maximised, times any prior that is not flat."""

    fit_type: ClassVar[type[Fit]] = MaximumLikelihoodFit

    def _iter_fit(self, events: EventData, run: Run) -> Iterator[Fit]:
        scales, priors = Scales.of(self.parameters()), list(self.element_priors().values())
        limits = [(max(x.lower, -1e100), min(x.upper, 1e100)) for x in self.parameters() for _ in x.names]
        limits = [
            (max(a, 1e-100) if log else a, b) for (a, b), log in zip(limits, scales.logged, strict=True)
        ]
        objective = NumericalObjective(self._log_likelihood(events), Unknowns(scales, priors, limits))
        starts = (objective.near_peak(scales.to_position(guess)) for guess in self.first_guesses(events))
        estimates = (
            Estimate(point.position, covariance, converged, point.details[0])
            for point, covariance, converged in best_so_far(objective, starts)
        )
        return fits_of(partial(self._fit_type(), model=self, events=events, seed=run.seed), estimates)

    def _restore(self, results: dict[str, Any], **common: Any) -> Fit:
        return self._fit_type()(model=self, **saved_fields(results["estimate"]), **common)


def fits_of(build: Callable[..., Any], estimates: Iterator[Estimate]) -> Iterator[Any]:
    objectives: tuple[float, ...] = ()
    for estimate in estimates:
        objectives = (*objectives, estimate.value)
        # The number of steps is not known beforehand, and is mostly under a dozen.
        progress = Progress("optimising", 1 - 0.8 ** len(objectives))
        yield (fit := build(estimate=estimate, objectives=objectives, progress=progress))
    yield replace(fit, progress=CONVERGED if estimate.converged else NOT_CONVERGED)


def saved_fields(group: dict[str, Any]) -> dict[str, Any]:
    return {"estimate": from_variables(Estimate, group), "objectives": tuple(group["heights"][1].tolist())}
