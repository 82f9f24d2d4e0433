"""One MTD process: what a row of draws, or a set of true values, says about gaps and intensity."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats, Ints
from eventscope.families.mtd.laws import CLUSTER, law_of, mixture_terms
from eventscope.families.mtd.likelihood import Series, Shape
from eventscope.families.mtd.season import Speed, adjust, phases_of, restore, tabulate_speed
from eventscope.families.mtd.simulation import simulate_times
from eventscope.families.mtd.stationary import Mixture, first_gap_law, stationary_law
from eventscope.process import Future, Gaps, History, Process

REMAINDERS = np.geomspace(1e-10, 1e8, 2000)


class MTDProcess(Process):
    def __init__(self, shape: Shape, row: Floats) -> None:
        """`row` holds the law's parameters, then the seasonal coefficients, then the lag weights."""
        row, lags, season = np.array(row), shape.lags, shape.season
        self.shape, self.season, self.conditioned_gaps = shape, season, lags
        self.law = law_of(shape.family, row)
        self.weights = row[-lags:]
        self._coefficients = row[-lags - len(season.waves) : -lags]

    def intensity(self, history: History) -> Floats:
        log_density, log_survival, speeds = self._waiting_terms(history)
        return np.exp(log_density - log_survival) * speeds

    def compensator_increments(self, history: History) -> Floats:
        return -self._waiting_terms(history)[1]

    def log_densities(self, gaps: Gaps) -> Floats:
        log_density, log_survival, speeds = self._waiting_terms(gaps)
        return np.append((log_density + np.log(speeds))[:-1], log_survival[-1])

    def stationary_gap(self, gaps: Floats) -> tuple[Floats, Floats]:
        log_density, log_survival = stationary_law(self.law).terms(gaps)
        return log_density - log_survival, log_survival

    def adjusted_gaps(self, series: Series) -> Floats:
        return self.adjust(series.phases[:-1], series.phases[1:], series.gaps)[0]

    def _waiting_terms(self, history: History) -> tuple[Floats, Floats, Floats]:
        """The log density and log survival of each wait without the season, and the speed at its end."""
        series, seen, starts, ends = history.derived(_arrange, self.shape)
        waits, speeds = self.adjust(starts, ends, history.waited)
        return *self.terms(self.adjusted_gaps(series), seen, waits), speeds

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

    def terms(self, history: Floats, seen: Ints, gaps: Floats) -> tuple[Floats, Floats]:
        """The log density and log survival of each gap, given the first `seen` gaps of `history`."""
        log_density, log_survival = mixture_terms(self.law, self.weights, history, np.maximum(seen, 1), gaps)
        if (opening := seen == 0).any():
            log_density[opening], log_survival[opening] = self.first_gap.terms(gaps[opening])
        return log_density, log_survival

    def _times(self, history: Floats, start: float, end: float, limit: int, rng: Generator) -> Floats:
        """`history` holds the gaps up to `start`, without the season."""
        return simulate_times(
            self.law, self.first_gap, self.weights, self.season, self.speed, history, start, end, limit, rng
        )

    def futures(
        self, past: EventData, horizon: float, runs: int, limit: int, rng: Generator
    ) -> Iterator[Future]:
        end = past.end + horizon
        for first, history in self._first_events(past, runs, rng):
            times = self._times(history, first, end, limit, rng) if first <= end else np.empty(0)
            times = np.append(first, times) if len(history) and first <= end else times
            yield Future(times - past.end, len(times) <= limit)

    def _first_events(self, past: EventData, runs: int, rng: Generator) -> Iterator[tuple[float, Floats]]:
        """For each run, when the open gap ends, and the last gaps up to then. A fresh process has none."""
        if not len(past):
            yield from [(past.end, np.empty(0))] * runs
            return
        edges = np.concatenate([[past.start], past.arrivals[-len(self.weights) - 1 :], [past.end]])
        edges = edges[-len(self.weights) - 2 :]
        phases, last = phases_of(self.season, edges), edges[-2]
        gaps = self.adjust(phases[:-1], phases[1:], np.diff(edges))[0]
        history, waited = gaps[:-1], gaps[-1]
        # The open gap is drawn by inverting its cumulative hazard, which is smooth on log scales.
        extras = (history.mean() + waited) * REMAINDERS
        survivals = self.terms(
            history, np.full(len(extras) + 1, len(history)), waited + np.append(0, extras)
        )[1]
        hazards = np.maximum.accumulate(np.clip(survivals[0] - survivals[1:], 1e-300, 1e300))
        drawn = np.interp(np.log(rng.standard_exponential(runs)), np.log(hazards), np.log(extras))
        for gap in waited + np.exp(drawn):
            wait = restore(self.season, self.speed, last, gap) if len(self._coefficients) else gap
            yield max(last + wait, past.end), np.append(history, gap)


def _arrange(history: History, shape: Shape) -> tuple[Series, Ints, Floats, Floats]:
    """The gaps; for each time, how many have ended; and the phases between which it has waited."""
    events, season, series = history.events, shape.season, shape.series(history.events)
    seen = np.maximum(history.count - (len(events) - len(events.arrivals)), 0)
    # The paper's form holds the factor at its value at the gap's end throughout the gap.
    ends = series.phases[seen + 1] if season.at_end else phases_of(season, history.now)
    return series, seen, series.phases[seen], ends
