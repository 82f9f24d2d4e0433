"""Bounds for random tests. Each fails by chance about once in ten thousand runs, whatever the seed."""

import numpy as np
from arviz_stats.base import array_stats

MAX_Z = 4.5
MIN_P = 1e-4


def standard_error(draws):
    """Of the mean of correlated draws, shaped (draw,) or (chain, draw)."""
    return float(array_stats.mcse(np.atleast_2d(draws).astype(float), method="mean"))


def z_score(draws, expected):
    return abs(np.mean(draws) - expected) / standard_error(draws)
