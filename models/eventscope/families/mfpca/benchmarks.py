"""The benchmarks of section 2.2: for each unit, a Hawkes and a log-Gaussian Cox process of its own.

A unit's days are laid end to end, so that time runs from 0 to the number of days. Both models have the
background (3), a cyclic cubic spline in logs. All units are fitted at once, as rows of the same arrays.
"""

import math
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, special

from eventscope.data import Floats, Ints
from eventscope.families.mfpca.layout import Layout, tabulate
from eventscope.numerics.jit import jit

MAX_EVENTS, MAX_CELLS = 500_000, 200_000
SPLINES = 8
# A unit's coefficients about those of all units: in its level, and each by itself. Without this prior, a
# unit with an empty stretch of the day has no maximum.
LEVEL_SD, SHAPE_SD = 3.0, 1.5
MAX_STEPS, TOLERANCE = 150, 1e-3
# Decays and ranges are per day.
FIRST_DECAY, DECAYS, MAX_BRANCHING = 5.0, (0.2, 1000.0), 0.95
# The hidden path holds still over each of these parts of a day, and has so many states.
PARTS, STATES = 32, 25
VARIANCES, RANGES = np.linspace(0, 1.8, 19) ** 2, np.geomspace(0.02, 20, 13)
CONTRAST_POWER, CONTRAST_DAYS = 0.25, 2


class Events(NamedTuple):
    """Of one type, unit after unit, and in time within each."""

    units: Ints
    days: Ints
    places: Floats
    bins: Ints

    @classmethod
    def of(cls, layout: Layout, kind: int) -> "Events":
        stream = layout.streams[kind]
        order = np.lexsort((stream.days, stream.units))
        units, days, bins = (
            each[order].astype(np.int64) for each in (stream.units, stream.days, stream.bins)
        )
        return cls(units, days, stream.places[order], bins)


def has_benchmarks(layout: Layout) -> bool:
    days, size = layout.count("day"), sum(len(each.places) for each in layout.streams)
    return days > 1 and days * layout.count("unit") <= MAX_CELLS and size <= MAX_EVENTS


def cyclic_basis(places: Floats) -> Floats:
    distances = abs((places[:, None] * SPLINES - np.arange(SPLINES) + SPLINES / 2) % SPLINES - SPLINES / 2)
    return ((2 - distances).clip(0) ** 3 - 4 * (1 - distances).clip(0) ** 3) / 6


@jit
def excitations(units: Ints, times: Floats, decays: Floats) -> Floats:
    """At each event, over its unit's strictly earlier ones: Σ exp(−decay·lag), and Σ lag·exp(−decay·lag)."""
    found, total, aged, tied = np.empty((2, len(times))), 0.0, 0.0, 0.0
    for i in range(len(times)):
        gap = times[i] - times[i - 1]
        if i == 0 or units[i] != units[i - 1]:
            total = aged = tied = 0.0
        elif gap > 0.0:
            fading = math.exp(-decays[units[i]] * gap)
            total, aged, tied = (total + tied) * fading, (aged + (total + tied) * gap) * fading, 0.0
        found[0, i], found[1, i] = total, aged
        tied += 1.0
    return found


class Benchmark:
    """Rates are by unit and bin, per day. A last row stands for a unit that has not been seen."""

    key: str
    title: str
    method: str

    def __init__(self, layout: Layout, kind: int) -> None:
        self.layout, self.kind, self.events = layout, kind, Events.of(layout, kind)
        self.count, self.days, bins = layout.count("unit") + 1, layout.count("day"), layout.grid.bins
        self._basis = cyclic_basis((np.arange(bins) + 0.5) / bins)
        self._products = (self._basis[:, :, None] * self._basis[:, None]).reshape(bins, -1)
        self._precision = np.linalg.inv(LEVEL_SD**2 + SHAPE_SD**2 * np.eye(SPLINES))
        usual = self._basis[self.events.bins].sum(axis=0, keepdims=True) / (self.count - 1)
        self._centre = np.full((1, SPLINES), math.log(usual.sum() / self.days))
        self._centre = self._poisson_fit(usual)
        self._usual = usual[0]
        self.coefficients = self._poisson_fit(self._totals(np.ones(len(self.events.units))))

    @property
    def backgrounds(self) -> Floats:
        return np.exp(self.coefficients @ self._basis.T)

    def mean_rates(self) -> Floats:
        return self.backgrounds

    def day_log_likelihoods(self, events: Events, rows: Ints, days: int) -> Floats:
        """`rows` holds the fitted row of each of these events' units."""
        raise NotImplementedError

    def later_log_likelihoods(self, later: Layout) -> Floats:
        """Of each later day, given the later days before it."""
        events = Events.of(later, self.kind)
        rows = pd.Index(self.layout.names["unit"]).get_indexer(later.names["unit"])
        return self.day_log_likelihoods(events, rows, later.count("day"))

    def _totals(self, weights: Floats) -> Floats:
        """Each unit's weighted sum of the splines at its events."""
        table = sparse.csr_array(
            (weights, (self.events.units, self.events.bins)), (self.count, len(self._basis))
        )
        return np.vstack([(table @ self._basis)[:-1], self._usual])

    def _newton_step(self, coefficients: Floats, totals: Floats) -> Floats:
        expected = np.exp(coefficients @ self._basis.T) * (self.days / len(self._basis))
        slopes = totals - expected @ self._basis - (coefficients - self._centre) @ self._precision
        curvatures = (expected @ self._products).reshape(-1, SPLINES, SPLINES) + self._precision
        moves = np.linalg.solve(curvatures, slopes[..., None])[..., 0]
        return moves / np.maximum(abs(moves).max(axis=1, keepdims=True), 1)

    def _poisson_fit(self, totals: Floats) -> Floats:
        coefficients = self._centre.repeat(len(totals), axis=0)
        for _ in range(MAX_STEPS):
            coefficients += (moves := self._newton_step(coefficients, totals))
            if abs(moves).max() < TOLERANCE:
                break
        return coefficients


class UnitHawkes(Benchmark):
    """Equation (2), with the kernel branching·decay·exp(−decay·lag), fitted by EM."""

    key, title = "unit-hawkes", "Hawkes for each unit"
    method = "Each unit has a cyclic background of its own, and is excited by its own earlier events."

    def __init__(self, layout: Layout, kind: int) -> None:
        super().__init__(layout, kind)
        units, days, places, bins = self.events
        self.branching, self.decays = np.full(self.count, 0.2), np.full(self.count, FIRST_DECAY)
        times, basis = days + places, self._basis[bins]

        def by_unit(values: Floats) -> Any:
            return np.bincount(units, values, self.count)

        for _ in range(MAX_STEPS):
            sums, aged = excitations(units, times, self.decays) * (self.branching * self.decays)[units]
            rates = np.exp(np.einsum("ik,ik->i", self.coefficients[units], basis)) + sums
            triggered, left = by_unit(sums / rates), self.days - times
            unborn = np.exp(-self.decays[units] * left)
            lags = by_unit(aged / rates) + self.branching * by_unit(left * unborn)
            self.branching = np.minimum(triggered / by_unit(1 - unborn).clip(1e-9), MAX_BRANCHING)
            self.decays = (triggered / lags.clip(1e-300)).clip(*DECAYS)
            self.coefficients += (
                moves := self._newton_step(self.coefficients, self._totals(1 - sums / rates))
            )
            if np.quantile(abs(moves), 0.95) < TOLERANCE:
                break

    def mean_rates(self) -> Floats:
        """In the long run. Each wave of the background is amplified by the kernel's response to it."""
        waves, decays = np.fft.rfft(self.backgrounds), self.decays[:, None]
        response = self.branching[:, None] * decays / (decays + 2j * np.pi * np.arange(waves.shape[1]))
        return np.fft.irfft(waves / (1 - response), len(self._basis)).clip(1e-300)

    def day_log_likelihoods(self, events: Events, rows: Ints, days: int) -> Floats:
        backgrounds, branching, decays = self.backgrounds[rows], self.branching[rows], self.decays[rows]
        units, shape = events.units, (len(rows), days)
        sums = excitations(units, events.days + events.places, decays)[0] * (branching * decays)[units]
        totals = np.bincount(events.days, np.log(backgrounds[units, events.bins] + sums), days)
        # Each event's offspring that fall in its own day, and those that are still to come after it.
        unborn = np.exp(-decays[units] * (1 - events.places))
        born, left = (
            sparse.csr_array((x, (units, events.days)), shape).toarray() for x in (1 - unborn, unborn)
        )
        carried = np.zeros(len(rows))
        for day in range(days):
            totals[day] -= branching @ (born[:, day] - carried * np.expm1(-decays))
            carried = carried * np.exp(-decays) + left[:, day]
        return totals - backgrounds.mean(axis=1).sum()


class UnitCox(Benchmark):
    """Equation (4). The mean rate is a Poisson fit, and the covariance then matches the pairs of events."""

    key, title = "unit-lgcp", "Log-Gaussian Cox for each unit"
    method = (
        "Each unit has a cyclic mean rate of its own, times a hidden path that is filtered from its past."
    )

    @cached_property
    def covariances(self) -> tuple[Any, Any]:
        """Each unit's variance, and its range's place among the `RANGES`, by minimum contrast on K."""
        counts = self._by_part(self.events, self.count, self.days)
        means = np.tile(self._part_means(self.backgrounds), self.days)
        lags = np.arange(min(CONTRAST_DAYS, self.days // 2) * PARTS)

        def pairs(values: Floats) -> Floats:
            return np.transpose([np.einsum("ij,ij->i", values[:, k:], values[:, : -k or None]) for k in lags])

        def contrasted(correlations: Floats) -> Floats:
            return np.cumsum(correlations * np.where(lags, 2, 1), axis=-1) ** CONTRAST_POWER

        found = contrasted((pairs(counts) - np.outer(counts.sum(axis=1), lags == 0)) / pairs(means))
        models = contrasted(np.exp(VARIANCES[:, None, None] * np.exp(-lags / PARTS / RANGES[:, None])))
        models = models.reshape(-1, len(lags))
        variances, ranges = np.divmod(
            ((models**2).sum(axis=1) - 2 * found @ models.T).argmin(axis=1), len(RANGES)
        )
        return VARIANCES[variances], ranges

    def day_log_likelihoods(self, events: Events, rows: Ints, days: int) -> Floats:
        backgrounds, (variances, ranges) = self.backgrounds[rows], (each[rows] for each in self.covariances)
        totals: Any = np.bincount(events.days, np.log(backgrounds[events.units, events.bins]), days)
        counts, means = self._by_part(events, len(rows), days), self._part_means(backgrounds)
        states, steady = np.arange(STATES), special.comb(STATES - 1, np.arange(STATES)) / 2 ** (STATES - 1)
        logs = np.outer(np.sqrt(variances / (STATES - 1)), 2 * states - (STATES - 1))
        logs -= np.log(np.exp(logs) @ steady)[:, None]
        factors, chances, moves = np.exp(logs), np.tile(steady, (len(rows), 1)), _transitions()[ranges]
        for step in range(days * PARTS):
            evidence = counts[:, step, None] * logs - means[:, step % PARTS, None] * factors
            chances *= np.exp(evidence - (peaks := evidence.max(axis=1, keepdims=True)))
            sums = chances.sum(axis=1, keepdims=True)
            totals[step // PARTS] += (np.log(sums) + peaks).sum()
            chances = ((chances / sums)[:, None] @ moves)[:, 0]
        return totals

    def _by_part(self, events: Events, units: int, days: int) -> Floats:
        parts = events.days * PARTS + events.bins * PARTS // len(self._basis)
        return tabulate(events.units, parts, (units, days * PARTS)).toarray()

    def _part_means(self, rates: Floats) -> Floats:
        bins = len(self._basis)
        return rates @ np.eye(PARTS)[np.arange(bins) * PARTS // bins] / bins


@cache
def _transitions() -> Floats:
    """By range, Rouwenhorst's chain: it counts independent coins, and has the path's autocorrelation."""

    def heads(count: int, chance: float) -> Floats:
        found = np.arange(count + 1)
        return special.comb(count, found) * chance**found * (1 - chance) ** (count - found)

    stays = (1 + np.exp(-1 / PARTS / RANGES)) / 2
    return np.array(
        [[np.convolve(heads(k, p), heads(STATES - 1 - k, 1 - p)) for k in range(STATES)] for p in stays]
    )


BENCHMARKS = (UnitHawkes, UnitCox)
