"""What a GLM fit can show."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from eventscope.answers import checked_links
from eventscope.data import Floats
from eventscope.errors import InputError, listed, quoted
from eventscope.families.glm import basis as bases
from eventscope.families.glm import effects, estimation, notices
from eventscope.families.glm.basis import Basis, Term
from eventscope.families.glm.design import count_nodes, rates_of
from eventscope.families.glm.features import Features
from eventscope.families.glm.process import LogLinear
from eventscope.families.glm.results import describe
from eventscope.inference.fit import (
    SUMMARY_COLUMNS,
    Z_95,
    Picks,
    Results,
    finite_numbers,
    lengths_of,
    memoised,
)
from eventscope.inference.maximum_likelihood import MaximumLikelihoodFit
from eventscope.inference.priors import Fixed
from eventscope.inference.process_fit import ProcessFit
from eventscope.process import Gaps
from eventscope.storage.fit_file import to_variables

POINTS, LEVELS = 241, 2000
# Cells of the design that one result may pass over for all its draws: while running, and when finished.
LIVE_CELLS, FINAL_CELLS = 10_000_000, 60_000_000
FEWEST_DRAWS, MIN_DRAWS, MAX_DRAWS = 8, 40, 200


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GLMFit(MaximumLikelihoodFit):
    """Types are named by label, and with one type need not be named. Bands are pointwise, at 95%."""

    summary_note = "The intervals come from the curvature at the peak, and hold if the model is right."
    prediction_method = "The rate follows from all earlier events, over the estimate's uncertainty."

    estimate: estimation.Estimate  # type: ignore[assignment]
    basis: Basis

    @property
    def notices(self) -> tuple[str, ...]:
        if not self.progress.finished:
            return self.events.notices
        faults = tuple(notices.faults(self))
        # A fault explains why there is no peak.
        found = (*self.events.notices, *faults) if faults else super().notices
        count = len(self.events.notices)
        return (*found[:count], *notices.cautions(self), *found[count:])

    @property
    def scores(self) -> dict[str, float]:
        """`score` is the log-likelihood less the effective number of weights, or −AIC/2."""
        return {"log_likelihood": self.estimate.value, "score": self.estimate.value - self.estimate.effective}

    def tuning_curve(self, covariate: str, values: Any = None, type: str | None = None) -> pd.DataFrame:
        """The rate by the value of a `smooth` or `circular` covariate, with all else held equal.

        It is scaled so that its average over the observed time is the type's mean rate.
        """
        term = self._term("tuning", covariate, "smooth or circular")
        problem = "A covariate's values cannot be missing. Give a flat list of numbers."
        values = self._grid(term) if values is None else finite_numbers(values, -np.inf, problem)
        return self._rate_curve(term, self._target(type), pd.Index(values, name=covariate))

    def trend(self, times: Any = None, type: str | None = None) -> pd.DataFrame:
        """The rate that the `spline` of time gives, scaled as a `tuning_curve` is."""
        if not (terms := self.basis.of_kind("trend")):
            raise InputError("This fit has no spline of time. Set spline to its number of pieces.")
        times = self._grid(terms[0]) if times is None else self._inside(times)
        return self._rate_curve(terms[0], self._target(type), pd.Index(times, name="time"))

    def stimulus_filter(self, covariate: str, lags: Any = None, type: str | None = None) -> pd.DataFrame:
        """By lag, what one unit of a `lagged` covariate, held for one time unit, adds to the log rate."""
        term = self._term("filter", covariate, "lagged")
        lags = self._grid(term) if lags is None else lengths_of(lags, "Lags")
        rows, index = self.basis.splines(term, lags), pd.Index(lags, name="lag")
        return self._linear_band(rows, self._target(type), self.basis.columns(term), index)

    def event_filter(
        self, source: str | None = None, target: str | None = None, lags: Any = None
    ) -> pd.DataFrame:
        """By lag, the factor by which one event of the source multiplies the target's rate.

        By default the target is the source itself, which gives its history filter.
        """
        sender = self._target(source)
        receiver = sender if target is None else self._target(target)
        if (term := effects.term_between(self.basis, sender, receiver)) is None:
            setting = "history" if sender == receiver else "coupling"
            raise InputError(f"This fit has no such filter. Set {setting} above 0, and fit again.")
        lags = self._lags if lags is None else lengths_of(lags, "Lags")
        rows, columns = np.exp(-lags[:, None] / self.basis.scales_of(term)), self.basis.columns(term, sender)
        return self._linear_band(rows, receiver, columns, pd.Index(lags, name="lag")).apply(rates_of)

    def net_effects(self) -> pd.DataFrame:
        """By (source, target): the events that one source event directly adds to a target at its mean rate.

        `lower` and `upper` (95%) allow for misfit. `excites` or `inhibits` is the confidence in its sign
        given the number of pairs, 1 − q. `under_model` names one that reaches 95%, or is "unclear". The
        `verdict` keeps that word only if shared changes slower than the `time_scale` cannot explain the link.
        """
        return self._effects.copy()

    def climb(self) -> pd.Series:
        """The log-likelihood at each step. It can fall while the priors are being learnt."""
        steps = pd.RangeIndex(len(self.objectives), name="step")
        return pd.Series(self.objectives, index=steps, name="log-likelihood")

    def describe_results(self, picks: Picks) -> Results:
        yield from describe(self, picks)
        yield from super().describe_results(picks)

    def choices(self) -> dict[str, Sequence[str]]:
        if self.basis.of_kind("cross"):
            return {"source": self.types, "target": self.types}
        return ProcessFit.choices(self)

    def parameters_for(self, picks: Picks) -> tuple[str, ...]:
        """Those of the picked target, with the coupling from the picked source alone."""
        if (label := picks.get("target", picks.get("type"))) is None:
            return ()
        basis, (targets, columns), target = self.basis, self.basis.places, self._target(label)
        sources = (columns - basis.first_source) // max(len(basis.scales), 1)
        is_shown = (sources < 0) | np.isin(sources, [target, self._target(picks.get("source", label))])
        return tuple(self._summary.index[(targets == target) & is_shown])

    def results(self) -> dict[str, Any]:
        heights = {"heights": ("step", np.array(self.objectives))}
        return {
            "estimate": to_variables(self.estimate, estimation.DIMENSIONS) | heights,
            "extents": to_variables(self.basis.extents, bases.DIMENSIONS),
        }

    @cached_property
    def _summary(self) -> pd.DataFrame:
        values, errors = (
            self.basis.to_values(self.estimate.weights),
            self.basis.errors(self.estimate.covariance),
        )
        priors = self.model.element_priors()
        # Rounding in the change of centre must not blur a fixed value.
        fixed = np.array([each.median if isinstance(each, Fixed) else np.nan for each in priors.values()])
        values, errors = np.where(np.isnan(fixed), values, fixed), np.where(np.isnan(fixed), errors, 0)
        sizes = [len(term.elements(self.basis.types)) for term in self.basis.terms]
        errors[self.estimate.faults[self.basis.places[0], np.repeat(range(len(sizes)), sizes)] > 0] = np.nan
        rows = np.column_stack([values, errors, values - Z_95 * errors, values + Z_95 * errors])
        table = pd.DataFrame(rows, pd.Index(priors, name="parameter"), SUMMARY_COLUMNS[:4])
        return table.reindex(columns=SUMMARY_COLUMNS)

    @cached_property
    def _counts(self) -> Floats:
        return np.bincount(self.events.segments.kinds, minlength=self.basis.types).astype(float)

    @cached_property
    def _effects(self) -> pd.DataFrame:
        table = effects.effect_table(
            self.basis, self.estimate, self.types, self._counts / self.events.exposure
        )
        return checked_links(table, self._as_given, is_settled=self.estimate.converged)

    @cached_property
    def _lags(self) -> Floats:
        return np.geomspace(self.basis.extents.shortest / 8, 6 * self.basis.extents.longest, POINTS)

    def _grid(self, term: Term) -> Floats:
        return np.linspace(*self.basis.span(term), POINTS)

    def _term(self, kind: str, covariate: str, setting: str) -> Term:
        terms = {term.covariate: term for term in self.basis.of_kind(kind)}
        if covariate not in terms:
            known = f"Choose from {listed(terms)}" if terms else "Name it in that setting, and fit again"
            raise InputError(f"This fit has no {setting} covariate {quoted(covariate)}. {known}.")
        return terms[covariate]

    def _target(self, label: str | None) -> int:
        if label is None and len(self.types) > 1:
            raise InputError(f"This fit has several types. Name one of {listed(self.types)}.")
        return self._kind(label) or 0

    def _filter_area(self, term: Term, label: str) -> pd.Series:
        """A slow covariate can fix this well, and yet leave every single lag in doubt."""
        lags = self._grid(term)
        row = np.atleast_2d(np.trapezoid(self.basis.splines(term, lags), lags, axis=0))
        return self._linear_band(row, self._target(label), self.basis.columns(term), pd.Index([0])).iloc[0]

    def _linear_band(
        self, rows: Floats, target: int, columns: Any, index: pd.Index, variance: float = 0.0
    ) -> pd.DataFrame:
        mean = rows @ self.estimate.weights[target, columns]
        variances = (rows @ self.estimate.covariance[target][np.ix_(columns, columns)] * rows).sum(axis=1)
        reach = Z_95 * np.sqrt(variances.clip(0) + variance)
        return pd.DataFrame({"mean": mean, "lower": mean - reach, "upper": mean + reach}, index)

    def _rate_curve(self, term: Term, target: int, index: pd.Index) -> pd.DataFrame:
        columns, (visited, lengths) = self.basis.columns(term), self._occupancy(term)
        shares = lengths * rates_of(visited @ self.estimate.weights[target, columns])
        count, typical = max(self._counts[target], 0.5), shares @ visited / shares.sum()
        # The level is the observed count's, whose error is independent of the shape's.
        variance = 1 / count if self.estimate.covariance[target].any() else 0.0
        rows = self.basis.splines(term, index.to_numpy(float)) - typical
        level = typical @ self.estimate.weights[target, columns] + np.log(count / shares.sum())
        return (self._linear_band(rows, target, columns, index, variance) + level).apply(rates_of)

    @memoised
    def _occupancy(self, term: Term) -> tuple[Floats, Floats]:
        """The splines in narrow bins of the term's range, and the time spent in each."""
        events, edges = self.events, np.linspace(*self.basis.span(term), LEVELS + 1)
        if term.kind == "trend":
            values, lengths = (edges[1:] + edges[:-1]) / 2, np.diff(events.support.observed_by(edges))
            return self.basis.splines(term, values), lengths * events.n_trials
        values, lengths = self._visits(term)
        places = np.searchsorted(edges, values)
        sums, spent = (np.bincount(places, each).astype(float) for each in (lengths * values, lengths))
        return self.basis.splines(term, sums[spent > 0] / spent[spent > 0]), spent[spent > 0]

    def _visits(self, term: Term) -> tuple[Floats, Floats]:
        """The covariate's value in each step, brought into the term's range, and the step's length."""
        steps, (low, high) = self.events.covariate_steps(self.basis.covariates), self.basis.span(term)
        values = steps.values[:, self.basis.covariates.index(term.covariate)]
        return low + (values - low) % (high - low) if term.cyclic else values, steps.lengths

    @cached_property
    def _estimated(self) -> LogLinear:
        return LogLinear(self.basis, self.estimate.weights, self.estimate.splits)

    @cached_property
    def _nodes_per_event(self) -> float:
        nodes = count_nodes(Features(self.basis, self.events), Gaps(self.events), self.estimate.splits)
        return nodes / len(self.events)

    def _processes(self, times: int = 0, gaps: int = 0) -> Iterable[LogLinear]:
        rows = times + (gaps * self._nodes_per_event if gaps else 0) + 1
        affordable = (FINAL_CELLS if self.progress.finished else LIVE_CELLS) / (
            rows * (self.basis.width + 20)
        )
        count = int(np.clip(affordable, FEWEST_DRAWS if gaps else MIN_DRAWS, MAX_DRAWS))
        return self._processes_to_simulate(count, np.random.default_rng(0))

    def _processes_to_simulate(self, count: int, rng: Generator) -> Iterator[LogLinear]:
        """In pairs on opposite sides of the estimate, so that even a few are centred on it."""
        weights = self.estimate.weights
        for draw in range(count):
            if draw % 2 == 0:
                move = (self._roots @ rng.standard_normal((*weights.shape, 1)))[..., 0]
            yield LogLinear(self.basis, weights + (-1) ** draw * move, self.estimate.splits)

    def _forecast_draws(self, runs: int) -> int:
        return max(runs // 10, 1)

    @cached_property
    def _roots(self) -> Floats:
        """Of each target's covariance. A target without a peak is held at its estimate."""
        roots = np.zeros_like(self.estimate.covariance)
        for root, covariance, faults in zip(
            roots, self.estimate.covariance, self.estimate.faults, strict=True
        ):
            sizes = np.sqrt(covariance.diagonal().clip(1e-300))
            values, vectors = np.linalg.eigh(covariance / np.outer(sizes, sizes))
            root[:] = sizes[:, None] * (vectors * np.sqrt(values.clip(0))) @ vectors.T
            root *= not faults.any()
        return roots
