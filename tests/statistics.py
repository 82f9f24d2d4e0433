"""Bounds for random tests. Each fails by chance about once in ten thousand runs, whatever the seed."""

import numpy as np
from arviz_stats.base import array_stats
from scipy import stats

MAX_Z = 4.5
MIN_P = 1e-4


def standard_error(draws):
    """Of the mean of correlated draws, shaped (draw,) or (chain, draw)."""
    return float(array_stats.mcse(np.atleast_2d(draws).astype(float), method="mean"))


def z_score(draws, expected):
    return abs(np.mean(draws) - expected) / standard_error(draws)


def rate_is_within(count, runs, low, high):
    """Whether so many of so many runs could come from a chance between `low` and `high`."""
    return min(stats.binom.cdf(count, runs, low), stats.binom.sf(count - 1, runs, high)) > MIN_P


def keeps_rate(succeeds, claimed, too_low, most):
    """Whether `succeeds(seed)` holds at the `claimed` rate or more, by Wald's sequential test.

    It stops once the runs are decisive, and passes a rate of `too_low` about once in a hundred.
    """
    count = 0
    for runs in range(1, most + 1):
        count += bool(succeeds(runs - 1))
        against = count * np.log(too_low / claimed) + (runs - count) * np.log((1 - too_low) / (1 - claimed))
        if not np.log(0.01) < against < -np.log(MIN_P):
            return bool(against < 0)
    return rate_is_within(count, most, claimed, 1)
