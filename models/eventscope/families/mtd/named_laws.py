"""The MTD processes that are built on one of Renewal's laws: the Gaussian copula, and the general MTDCPP.

In both, some *feature* y of a gap is a + b·y′, where y′ is that of the earlier gap that the weights pick, and
a and b are drawn afresh. So one simulator and one table serve both, in plain array operations.
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from eventscope.data import Floats, Ints
from eventscope.families.mtd.clock import run_clock
from eventscope.families.mtd.laws import Law
from eventscope.families.mtd.likelihood import LOG_FLOOR, Series
from eventscope.families.mtd.process import MTDProcess, Terms, log_weights_at
from eventscope.families.mtd.season import restore_all
from eventscope.families.mtd.stationary import lomax_part, mean_gap
from eventscope.inference.gap_families import GAP_LAWS
from eventscope.process.gap_laws import SHORTEST, Lomax, RenewalProcess

FIRST_BATCH, LAST_BATCH = 64, 65_536
# Where the outside law is cut into nodes, as normal scores.
SCORES = np.linspace(-6, 6, 41)


class NamedLawProcess(MTDProcess):
    """A first gap follows the `named` law. `earlier` holds features, with a row for each lag."""

    named: RenewalProcess

    @abstractmethod
    def features(self, gaps: Floats) -> Floats: ...

    @abstractmethod
    def gaps_of(self, features: Floats) -> Floats: ...

    @abstractmethod
    def log_densities_given(self, gaps: Floats, own: Floats, earlier: Floats) -> Floats: ...

    @abstractmethod
    def log_survivals_given(self, gaps: Floats, own: Floats, earlier: Floats) -> Floats: ...

    @abstractmethod
    def draw_steps(self, count: int, rng: Generator) -> tuple[Floats, Floats]:
        """Each next gap's a and b."""

    def first_terms(self, gaps: Floats) -> Terms:
        return self.named.log_density(x := gaps.clip(SHORTEST)), self.named.log_survival(x)

    def mixed_terms(self, weights: Floats, history: Floats, seen: Ints, depths: Ints, gaps: Floats) -> Terms:  # type: ignore[override]
        places = np.maximum(seen - 1 - np.arange(len(weights))[:, None], 0)
        given = (x := gaps.clip(SHORTEST)), self.features(x), self.features(history.clip(SHORTEST))[places]
        logs = log_weights_at(weights, depths)
        density, survival = (
            np.logaddexp.reduce(logs + each(*given))
            for each in (self.log_densities_given, self.log_survivals_given)
        )
        return density, np.minimum(survival, 0.0)

    # A search tries wild values, at which formulas overflow.
    @np.errstate(all="ignore")
    def fill_table(self, series: Series, table: Floats) -> float:
        """As `likelihood.fill_table`."""
        gaps, speeds = run_clock(series.season, self.speed, series.waits, self._effects)
        lags, opens, gaps = series.lags, series.opens, gaps.clip(SHORTEST)
        features, speeds = self.features(gaps), speeds[lags:]
        earlier = np.array([features[lags - lag : -lag] for lag in range(1, lags + 1)])
        gaps, own = gaps[lags:], features[lags:]
        logs = self.log_densities_given(gaps, own, earlier)
        logs[:, opens] = self.log_survivals_given(gaps[opens], own[opens], earlier[:, opens])
        logs[:, series.skipped], speeds[opens], speeds[series.skipped] = 0.0, 1.0, 1.0
        np.exp(np.maximum(logs - (peaks := logs.max(axis=0)), LOG_FLOOR), out=table)
        total = float(peaks.sum() + np.log(speeds).sum())
        return total if math.isfinite(total) else -math.inf

    @np.errstate(all="ignore")
    def _times(self, history: Floats, start: float, end: float, limit: int, rng: Generator) -> Floats:
        gaps = np.empty(0) if len(history) else self.named.draw(1, rng)
        recent, parts = self.features(np.append(history, gaps).clip(SHORTEST)).tolist(), []
        size, bounds = FIRST_BATCH, np.cumsum(self.weights)[:-1]
        while True:
            known = len(recent := recent[-len(self.weights) :])
            lags = np.minimum(np.searchsorted(bounds, rng.random(size)) + 1, known + np.arange(size))
            for lag, a, b in zip(
                *(each.tolist() for each in (lags, *self.draw_steps(size, rng))), strict=True
            ):
                recent.append(a + b * recent[-lag])
            elapsed = np.cumsum(np.append(gaps, self.gaps_of(np.array(recent[known:]))))
            times = start + (
                restore_all(self.season, self.speed, start, elapsed) if self.shape.harmonics else elapsed
            )
            parts.append(times[times <= end])
            if not times[-1] <= end or sum(map(len, parts)) > limit:
                return np.concatenate(parts)
            start, gaps, size = times[-1], np.empty(0), min(2 * size, LAST_BATCH)


class CopulaProcess(NamedLawProcess):
    """Equation (7). With z = Φ⁻¹(F(gap)), the next z is normal with mean ρ·z′ and variance 1 − ρ²."""

    def __init__(self, *shape_and_row: Any) -> None:
        super().__init__(*shape_and_row)
        *own, self.rho = self._own
        self.named, self.spread = GAP_LAWS[self.shape.law][0](*own), np.sqrt(1 - self.rho**2)

    def features(self, gaps: Floats) -> Floats:
        return self.named.normal_scores(gaps)

    def gaps_of(self, features: Floats) -> Floats:
        return self.named.gaps_at(features)

    def log_densities_given(self, gaps: Floats, own: Floats, earlier: Floats) -> Floats:
        shared = self.named.log_density(gaps) + own**2 / 2 - np.log(self.spread)
        return shared - (own - self.rho * earlier) ** 2 * (0.5 / self.spread**2)

    def log_survivals_given(self, gaps: Floats, own: Floats, earlier: Floats) -> Floats:
        return special.log_ndtr((self.rho * earlier - own) / self.spread)

    def lag_log_survivals(self, gaps: Floats, earlier: Floats) -> Floats:
        return self.log_survivals_given(gaps, *(self.features(x.clip(SHORTEST)) for x in (gaps, earlier)))

    def draw_steps(self, count: int, rng: Generator) -> tuple[Floats, Floats]:
        return self.spread * rng.standard_normal(count), np.full(count, self.rho)

    def stationary_terms(self, gaps: Floats) -> Terms:
        return self.first_terms(gaps)

    @property
    def mean_gap(self) -> float:
        return self.named.mean_gap


class GeneralClusterProcess(NamedLawProcess):
    """Equation (9): a gap has the named law with probability π₀, and is otherwise a Lomax MTDPP's."""

    def __init__(self, *shape_and_row: Any) -> None:
        super().__init__(*shape_and_row)
        self.named = GAP_LAWS[self.shape.law][0](*self._own[1:3])

    @cached_property
    def law(self) -> Law:
        """Its rate `mu` has no use."""
        pi0, _, _, phi, alpha = map(float, self._own)
        return Law(False, alpha, phi, 1.0, 0.0, pi0, 1.0)

    def features(self, gaps: Floats) -> Floats:
        return gaps

    gaps_of = features  # type: ignore[assignment]

    def log_densities_given(self, gaps: Floats, own: Floats, earlier: Floats) -> Floats:
        return self._mixed(self.named.log_density(gaps), self._after(earlier).log_density(gaps))

    def log_survivals_given(self, gaps: Floats, own: Floats, earlier: Floats) -> Floats:
        return self._mixed(self.named.log_survival(gaps), self._after(earlier).log_survival(gaps))

    def _after(self, earlier: Any) -> Lomax:
        return Lomax(self.law.shape, self.law.scale + earlier)

    def draw_steps(self, count: int, rng: Generator) -> tuple[Floats, Floats]:
        is_outside, factors = rng.random(count) < self.law.pi0, rng.pareto(self.law.shape, count)
        return np.where(
            is_outside, self.named.draw(count, rng), self.law.scale * factors
        ), factors * ~is_outside

    def outside_log_densities(self, gaps: Floats) -> Floats:
        return self.named.log_density(gaps.clip(SHORTEST))

    def stationary_terms(self, gaps: Floats) -> Terms:
        inside = lomax_part(self.law, self.named.gaps_at(SCORES), special.softmax(-(SCORES**2) / 2))
        density, survival = map(self._mixed, self.first_terms(gaps), inside.terms(gaps))
        return density, survival

    @property
    def mean_gap(self) -> float:
        return mean_gap(self.law, self.named.mean_gap)

    @np.errstate(divide="ignore")
    def _mixed(self, outside: Floats, inside: Floats) -> Floats:
        return np.logaddexp(np.log(self.law.pi0) + outside, np.log1p(-self.law.pi0) + inside)
