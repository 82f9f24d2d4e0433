"""The likelihood with the lag labels summed out, as a table of densities with a row per lag.

It conditions on the first L gaps of each stretch and trial. The column of the open gap at each one's end
holds survival probabilities. Each column is divided by its largest entry, so nothing underflows.
"""

import math
from typing import NamedTuple

import numpy as np

from eventscope.data import EventData, Floats, Ints
from eventscope.families.mtd.clock import Waits, run_clock
from eventscope.families.mtd.laws import SHORTEST, Law, law_of, log_terms, pull
from eventscope.families.mtd.season import Season, build_season, tabulate_speed
from eventscope.numerics import EXP_LIMIT, sum_log, vector_exp, vector_log
from eventscope.numerics.jit import jit, reduction_jit, vector_jit
from eventscope.process import Gaps

# Entries this far below their column's largest are raised to it; smaller ones would turn subnormal.
LOG_FLOOR = -400.0


class Series(NamedTuple):
    """The gaps of all segments in a row, open ones included. Column `i` of a table is gap `lags + i`.

    The columns `opens` hold open gaps. Those of `skipped` hold the first gaps of a later segment.
    """

    family: int
    lags: int
    size: int
    waits: Waits
    season: Season
    opens: Ints
    skipped: Ints


class Shape(NamedTuple):
    """What the settings fix, and all the processes of a fit share."""

    family: int
    lags: int
    harmonics: int = 0
    period: float | None = None
    at_end: bool = False
    names: tuple[str, ...] = ()
    # One of the `GAP_LAWS`: a copula's marginal, or the law of MTDCPP's outside gaps.
    law: str = ""

    @property
    def season(self) -> Season:
        return build_season(self.harmonics, self.period, self.at_end)

    def series(self, events: EventData) -> Series:
        gaps, season = Gaps(events), self.season
        if len(gaps.open_rows) == 1:
            waits, opens = Waits.of(gaps, season, self.names), gaps.open_rows - self.lags
            return Series(self.family, self.lags, len(gaps.now), waits, season, opens, opens[:0])
        # A segment with fewer gaps than lags has nothing to add.
        kept = np.flatnonzero((gaps.ended_gaps[gaps.open_rows] >= self.lags)[gaps.segment])
        columns, waits = kept[self.lags :], Waits.of(gaps.at(kept), season, self.names)
        opens, skipped = (
            np.flatnonzero(~gaps.closed[columns]),
            np.flatnonzero(gaps.ended_gaps[columns] < self.lags),
        )
        return Series(self.family, self.lags, len(kept), waits, season, opens, skipped)


def empty_table(series: Series) -> Floats:
    return np.empty((series.lags, series.size - series.lags))


@jit
def fill_table(series: Series, values: Floats, table: Floats) -> float:
    """Fill in the table for these parameter values, and return the log of what was divided out."""
    law, gaps, lags, offset = law_of(series.family, values), series.waits.lengths, series.lags, 0.0
    seasonal = len(values) - len(series.waits.offsets)
    if len(series.season.waves) or len(series.waits.offsets):
        speed = tabulate_speed(series.season, values[seasonal - len(series.season.waves) : seasonal])
        gaps, speeds = run_clock(series.season, speed, series.waits, values[seasonal:])
        for columns in (series.opens, series.skipped):
            for column in columns:
                speeds[lags + column] = 1.0
        offset = sum_log(speeds[lags:], 0.0, speeds[lags:])
    closed = gaps
    if len(series.opens) > 1:
        # An open gap may have no length, and what is worked out for it as a closed one is never used.
        closed = gaps.copy()
        for column in series.opens:
            closed[lags + column] = law.scale
    # The part of each column's log density that is the same for all lags.
    shared = np.zeros(table.shape[1])
    in_range = (
        _gamma_logs(law, closed, table, shared) if law.is_gamma else _burr_logs(law, closed, table, shared)
    )
    if not in_range:
        return -math.inf
    for column in series.opens:
        open_gap, shared[column] = max(gaps[lags + column], SHORTEST), 0.0
        log_gap = math.log(open_gap) - math.log(law.scale)
        for lag in range(lags):
            table[lag, column] = log_terms(law, open_gap, log_gap, pull(law, gaps[lags + column - 1 - lag]))[
                1
            ]
    for column in series.skipped:
        shared[column] = 0.0
        for lag in range(lags):
            table[lag, column] = 0.0
    return offset + _exponentiate(law, series, gaps[lags:], table, shared)


@vector_jit
def _burr_logs(law: Law, gaps: Floats, table: Floats, shared: Floats) -> bool:
    lags, count = len(table), len(shared) - 1
    log_gaps, powers, lifts = np.empty(len(gaps) - 1), np.empty(len(gaps) - 1), np.empty(len(gaps) - 1)
    shape, power, log_scale = law.shape, law.power, math.log(law.scale)
    faults = 0
    for i in range(len(log_gaps)):
        log_gaps[i] = vector_log(gaps[i])
        faults += not ((gaps[i] > SHORTEST) & (power * (log_gaps[i] - log_scale) < EXP_LIMIT))
    if faults:
        return False
    if power == 1.0:
        for i in range(len(powers)):
            powers[i] = gaps[i] * (1.0 / law.scale)
    else:
        for i in range(len(powers)):
            powers[i] = vector_exp(power * (log_gaps[i] - log_scale))
    for i in range(len(lifts)):
        lifts[i] = shape * vector_log(1.0 + powers[i])
    own_logs, own = log_gaps[lags:], powers[lags:]
    constant = math.log(shape * power) - power * log_scale
    for i in range(count):
        shared[i] = constant + (power - 1.0) * own_logs[i]
    for lag in range(lags):
        row, earlier, lift = table[lag], powers[lags - 1 - lag :], lifts[lags - 1 - lag :]
        for i in range(count):
            row[i] = lift[i] - (shape + 1.0) * vector_log(1.0 + earlier[i] + own[i])
    return True


@vector_jit
def _gamma_logs(law: Law, gaps: Floats, table: Floats, shared: Floats) -> bool:
    lags, count, shape = len(table), len(shared) - 1, law.shape
    rates, lifts = np.empty(len(gaps) - 1), np.empty(len(gaps) - 1)
    base = shape / law.scale * (1.0 - law.rho)
    slope = shape / law.scale * law.rho / law.scale
    faults = 0
    for i in range(len(rates)):
        rates[i] = base + slope * gaps[i]
        lifts[i] = shape * vector_log(rates[i])
        faults += not ((gaps[i] > SHORTEST) & (rates[i] > SHORTEST) & (rates[i] < math.inf))
    if faults:
        return False
    own, constant = gaps[lags:], -math.lgamma(shape)
    for i in range(count):
        shared[i] = constant + (shape - 1.0) * vector_log(own[i])
    for lag in range(lags):
        row, rate, lift = table[lag], rates[lags - 1 - lag :], lifts[lags - 1 - lag :]
        for i in range(count):
            row[i] = lift[i] - rate[i] * own[i]
    return True


@vector_jit
def _exponentiate(law: Law, series: Series, gaps: Floats, table: Floats, shared: Floats) -> float:
    """Turn logs into scaled densities. MTDCPP's exponential part is mixed into every row."""
    count = len(shared)
    peaks, outside = np.full(count, -math.inf), np.zeros(count)
    if law.pi0 > 0.0:
        log_mu = math.log(law.mu)
        for i in range(count):
            peaks[i] = outside[i] = log_mu - law.mu * gaps[i] - shared[i]
        for i in series.opens:
            peaks[i] = outside[i] = -law.mu * gaps[i]
        for i in series.skipped:
            peaks[i] = outside[i] = 0.0
    for lag in range(len(table) if law.pi0 < 1.0 else 0):
        row = table[lag]
        for i in range(count):
            peaks[i] = row[i] if row[i] > peaks[i] else peaks[i]
    pi0 = law.pi0
    if pi0 > 0.0:
        for i in range(count):
            outside[i] = pi0 * vector_exp(max(outside[i] - peaks[i], LOG_FLOOR))
    for lag in range(len(table)):
        row = table[lag]
        for i in range(count):
            below = row[i] - peaks[i]
            row[i] = outside[i] + (1.0 - pi0) * vector_exp(LOG_FLOOR if below < LOG_FLOOR else below)
    return _total(peaks) + _total(shared)


@reduction_jit
def _total(terms: Floats) -> float:
    total = 0.0
    for i in range(len(terms)):
        total += terms[i]
    return total


@vector_jit
def mix_table(table: Floats, weights: Floats) -> float:
    """The log-likelihood for these lag weights, less what `fill_table` divided out."""
    mixed = np.zeros(table.shape[1])
    for lag in range(len(weights) - 1):
        row, weight = table[lag], weights[lag]
        for i in range(len(mixed)):
            mixed[i] += weight * row[i]
    return sum_log(mixed, weights[-1], table[-1])


def log_likelihood(series: Series, values: Floats, weights: Floats, table: Floats) -> float:
    offset = fill_table(series, values, table)
    return offset + mix_table(table, weights) if abs(offset) < math.inf else -math.inf
