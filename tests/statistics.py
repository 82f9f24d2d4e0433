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
