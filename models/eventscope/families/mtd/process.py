"""One MTD process: what a row of draws, or a set of true values, says about gaps and intensity."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats, Ints
from eventscope.families.mtd.clock import Waits, run_clock
from eventscope.families.mtd.laws import CLUSTER, SHORTEST, Law, law_of, mixture_terms
from eventscope.families.mtd.likelihood import Shape
from eventscope.families.mtd.season import Speed, adjust, phases_of, restore, restore_all, tabulate_speed
from eventscope.families.mtd.simulation import simulate_times
from eventscope.families.mtd.stationary import Mixture, first_gap_law, mean_gap, stationary_law
from eventscope.process import Future, Gaps, History, Process, clocked_futures, speeds_of, steps_ahead

REMAINDERS = np.geomspace(1e-10, 1e8, 2000)
# The log density and the log survival of some gaps.
Terms = tuple[Floats, Floats]


class MTDProcess(Process):
    spans_segments = True

    def __init__(self, shape: Shape, row: Floats) -> None:
        """`row` holds the law's parameters, those of any season and covariates, and then the weights."""
        row, lags, season = np.array(row), shape.lags, shape.season
        self.shape, self.season, self.conditioned_gaps = shape, season, lags
        self.weights = row[-lags:]
        seasonal = len(row) - lags - len(shape.names)
        self._own, self._coefficients = (
            row[: seasonal - len(season.waves)],
            row[seasonal - len(season.waves) : seasonal],
        )
        self._effects = row[seasonal:-lags]

    def intensity(self, history: History) -> Floats:
        log_density, log_survival, speeds = self._waiting_terms(history)
        return np.exp(log_density - log_survival) * speeds

    def compensator_increments(self, history: History) -> Floats:
        return -self._waiting_terms(history)[1]

    def log_densities(self, gaps: Gaps) -> Floats:
        log_density, log_survival, speeds = self._waiting_terms(gaps)
        return np.where(gaps.closed, log_density + np.log(speeds), log_survival)

    def stationary_gap(self, gaps: Floats) -> tuple[Floats, Floats]:
        log_density, log_survival = self.stationary_terms(gaps)
        return log_density - log_survival, log_survival

    @cached_property
    def law(self) -> Law:
        return law_of(self.shape.family, self._own)

    def mixed_terms(self, weights: Floats, *past_and_gaps: Any) -> Terms:
        """As `mixture_terms`."""
        return mixture_terms(self.law, weights, *past_and_gaps)

    def first_terms(self, gaps: Floats) -> Terms:
        return self.first_gap.terms(gaps)

    def stationary_terms(self, gaps: Floats) -> Terms:
        return stationary_law(self.law).terms(gaps)

    def outside_log_densities(self, gaps: Floats) -> Floats:
        return math.log(self.law.mu) - self.law.mu * gaps

    @property
    def mean_gap(self) -> float:
        return mean_gap(self.law, 1 / self.law.mu)

    def lag_log_survivals(self, gaps: Floats, earlier: Floats) -> Floats:
        """Of each gap given the earlier one beside it, without any outside part."""
        seen = np.arange(1, len(gaps) + 1)
        return mixture_terms(self.law._replace(pi0=0.0), np.ones(1), earlier, seen, np.ones_like(seen), gaps)[
            1
        ]

    def local_weights(self, history: History) -> Floats:
        """By lag and time, each weight times the chance that its lag has waited so long, as in (5)."""
        waits, gaps = self.waits(history)[0], self.waits(history.derived(_gaps))[0]
        earlier = (
            gaps[np.maximum(history.gap - lag, 0)].clip(SHORTEST) for lag in range(1, len(self.weights) + 1)
        )
        survivals = np.array([self.lag_log_survivals(waits, each) for each in earlier])
        logs = log_weights_at(self.weights, np.maximum(history.ended_gaps, 1)) + survivals
        return np.exp(logs - np.logaddexp.reduce(logs))

    def waits(self, history: History) -> tuple[Floats, Floats]:
        """On the clock, and its speed at their ends."""
        return run_clock(self.season, self.speed, history.derived(_waits, self.shape), self._effects)

    def _waiting_terms(self, history: History) -> tuple[Floats, Floats, Floats]:
        """The log density and log survival of each wait on the clock, and the speed at its end."""
        waits, speeds = self.waits(history)
        return *self.terms(
            self.waits(history.derived(_gaps))[0], history.gap, history.ended_gaps, waits
        ), speeds

    @cached_property
    def speed(self) -> Speed:
        return tabulate_speed(self.season, self._coefficients)

    @cached_property
    def first_gap(self) -> Mixture:
        return first_gap_law(self.law, self.shape.family == CLUSTER)

    def adjust(self, starts: Floats, ends: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        """Gaps between these phases with the season taken out, and the speed at their ends."""
        if not len(self._coefficients):
            return gaps, np.ones(len(gaps))
        return adjust(self.season, self.speed, starts, ends, gaps)

    def terms(self, history: Floats, seen: Ints, depths: Ints, gaps: Floats) -> tuple[Floats, Floats]:
        """Each gap's log density and log survival, given the last `depths` of the `seen` in `history`."""
        past = history, np.maximum(seen, 1), np.maximum(depths, 1)
        log_density, log_survival = self.mixed_terms(self.weights, *past, gaps)
        if (opening := depths == 0).any():
            log_density[opening], log_survival[opening] = self.first_terms(gaps[opening])
        return log_density, log_survival

    def _times(self, history: Floats, start: float, end: float, limit: int, rng: Generator) -> Floats:
        """`history` holds the gaps up to `start`, without the season."""
        return simulate_times(
            self.law, self.first_gap, self.weights, self.season, self.speed, history, start, end, limit, rng
        )

    def futures(
        self, past: EventData, horizon: float, runs: int, limit: int, rng: Generator
    ) -> Iterator[Future]:
        if self.shape.names:
            yield from self._clocked_futures(past, horizon, runs, limit, rng)
            return
        end = past.end + horizon
        for first, history in self._first_events(past, runs, rng):
            times = self._times(history, first, end, limit, rng) if first <= end else np.empty(0)
            times = np.append(first, times) if len(history) and first <= end else times
            yield Future(times - past.end, len(times) <= limit)

    def _clocked_futures(
        self, past: EventData, horizon: float, runs: int, limit: int, rng: Generator
    ) -> Iterator[Future]:
        """The season is taken out first, since only then is the clock even within a step."""

        def unseasoned(times: Floats) -> Floats:
            starts = np.full(len(times), past.start)
            return self.adjust(phases_of(self.season, starts), phases_of(self.season, times), times - starts)[
                0
            ]

        steps = steps_ahead(past, horizon, self.shape.names)
        edges, now = (
            unseasoned(np.append(steps.starts, steps.ends[-1])),
            float(unseasoned(np.array([past.end]))[0]),
        )
        elapsed = np.append(0, np.cumsum(np.diff(edges) * speeds_of(steps, self._effects)))
        plain = type(self)(self.shape._replace(harmonics=0, names=()), np.append(self._own, self.weights))
        own_past = EventData(np.maximum.accumulate(unseasoned(past.times)).clip(0, now), 0.0, now)
        for future in clocked_futures(plain, own_past, edges, elapsed, runs, limit, rng):
            if len(self._coefficients):
                future = future._replace(times=restore_all(self.season, self.speed, past.end, future.times))
            yield future

    def _first_events(self, past: EventData, runs: int, rng: Generator) -> Iterator[tuple[float, Floats]]:
        """For each run, when the open gap ends, and the last gaps up to then. A fresh process has none."""
        if past.start == past.end:
            yield from [(past.end, np.empty(0))] * runs
            return
        edges = np.concatenate([[past.start], past.arrivals[-len(self.weights) - 1 :], [past.end]])
        edges = edges[-len(self.weights) - 2 :]
        phases, last = phases_of(self.season, edges), edges[-2]
        gaps = self.adjust(phases[:-1], phases[1:], np.diff(edges))[0]
        history, waited = gaps[:-1], gaps[-1]
        # The open gap is drawn by inverting its cumulative hazard, which is smooth on log scales.
        extras = (gaps.mean() + waited) * REMAINDERS
        seen = np.full(len(extras) + 1, len(history))
        survivals = self.terms(gaps, seen, seen, waited + np.append(0, extras))[1]
        hazards = np.maximum.accumulate(np.clip(survivals[0] - survivals[1:], 1e-300, 1e300))
        drawn = np.interp(np.log(rng.standard_exponential(runs)), np.log(hazards), np.log(extras))
        for gap in waited + np.exp(drawn):
            wait = restore(self.season, self.speed, last, gap) if len(self._coefficients) else gap
            yield max(last + wait, past.end), np.append(history, gap)


@np.errstate(divide="ignore")
def log_weights_at(weights: Floats, depths: Ints) -> Floats:
    """By lag and point. With fewer earlier gaps than lags, the oldest takes the leftover weight (3)."""
    lags, leftovers = np.arange(1, len(weights) + 1)[:, None], np.cumsum(weights[::-1])[::-1]
    oldest = np.where(lags == depths, np.log(leftovers)[:, None], -np.inf)
    return np.where(lags < depths, np.log(weights)[:, None], oldest)


def _gaps(history: History) -> Gaps:
    return Gaps(history.events)


def _waits(history: History, shape: Shape) -> Waits:
    waits = Waits.of(history, shape.season, shape.names)
    if not (shape.at_end and shape.harmonics):
        return waits
    # The paper's form holds the factor at its value at the gap's end throughout the gap.
    return waits._replace(ends=phases_of(shape.season, history.derived(_gaps).now[history.gap]))
