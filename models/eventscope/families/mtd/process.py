"""One MTD process: what a row of draws, or a set of true values, says about gaps and intensity."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.random import Generator

from eventscope.data.arrays import Floats, Ints
from eventscope.families.mtd.laws import CLUSTER, law_of, mixture_terms
from eventscope.families.mtd.season import Season, Speed, adjust, restore, tabulate_speed
from eventscope.families.mtd.simulation import simulate_times
from eventscope.families.mtd.stationary import Mixture, first_gap_law
from eventscope.process.arrivals import Future

REMAINDERS = np.geomspace(1e-10, 1e8, 2000)


class MTDProcess:
    def __init__(self, family: int, lags: int, season: Season, row: Floats) -> None:
        """`row` holds the law's parameters, then the seasonal coefficients, then the lag weights."""
        row = np.array(row)
        self.family, self.season = family, season
        self.law = law_of(family, row)
        self.weights = row[-lags:]
        self._coefficients = row[-lags - len(season.waves) : -lags]

    @cached_property
    def speed(self) -> Speed:
        return tabulate_speed(self.season, self._coefficients)

    @cached_property
    def first_gap(self) -> Mixture:
        return first_gap_law(self.law, self.family == CLUSTER)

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

    def simulate(self, history: Floats, start: float, end: float, limit: int, rng: Generator) -> Floats:
        """`history` holds the gaps up to `start`, without the season."""
        return simulate_times(
            self.law, self.first_gap, self.weights, self.season, self.speed, history, start, end, limit, rng
        )

    def futures(
        self, gaps: Floats, last: float, span: tuple[float, float], runs: int, limit: int, rng: Generator
    ) -> Iterator[Future]:
        """Onward over `span`. The last of the `gaps` began at the time `last`, and is still open."""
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
            if (first := max(last + wait, span[0])) > span[1]:
                yield Future(np.empty(0))
                continue
            times = np.append(first, self.simulate(np.append(history, gap), first, span[1], limit, rng))
            yield Future(times - span[0], len(times) <= limit)
