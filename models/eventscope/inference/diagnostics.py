"""Bulk ESS and rank-normalised R-hat of draws shaped (chain, draw)."""

import math
from typing import NamedTuple

import numpy as np

from eventscope.data.arrays import Floats

MAX_RHAT = 1.01
MIN_DRAWS = 8


class Mixing(NamedTuple):
    """NaN where the draws are too few, or never vary."""

    ess: float = math.nan
    rhat: float = math.nan

    def shortfall(self, target_ess: float) -> float:
        """Roughly how many times more draws are needed; at most 1 once the stopping rule is met."""
        if math.isnan(self.ess) or math.isnan(self.rhat):
            return math.inf
        return max(target_ess / self.ess, (self.rhat - 1) / (MAX_RHAT - 1))


def mixing(draws: Floats) -> Mixing:
    if draws.shape[1] < MIN_DRAWS or draws.min() == draws.max():
        return Mixing()
    # On first use, since it takes a second or two.
    from arviz_stats.base import array_stats as statistics

    with np.errstate(all="ignore"):
        return Mixing(float(statistics.ess(draws, method="bulk")), float(statistics.rhat(draws)))
