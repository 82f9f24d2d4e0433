"""What the lags add to a Renewal process. Weights sum to 1, so by themselves they cannot say "no memory".

The Renewal process is the same model with an unrelated gap in place of each earlier one.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from eventscope.data import Floats
from eventscope.inference.fit import Z_95
from eventscope.process import Gaps

UNRELATED, MAX_GAPS = 40, 20_000


def gains_over_renewal(process: Any, gaps: Gaps) -> pd.DataFrame:
    """In log-likelihood per gap, with a 95% interval. Lag 0 stands for all lags together."""
    waits, weights = process.waits(gaps)[0], process.weights
    rows = np.flatnonzero(gaps.closed & (gaps.ended_gaps >= len(weights)))[:MAX_GAPS]

    def log_densities(history: Floats, seen: Any) -> Floats:
        ones = np.ones(len(rows), dtype=np.int64)
        return process.mixed_terms(np.ones(1), history, seen * ones, ones, waits[rows])[0]

    unrelated = np.quantile(waits[gaps.closed], (np.arange(UNRELATED) + 0.5) / UNRELATED)
    renewal = special.logsumexp(
        [log_densities(unrelated, k + 1) for k in range(UNRELATED)], axis=0, b=1 / UNRELATED
    )
    ratios = np.exp(
        np.clip([log_densities(waits, rows - lag) - renewal for lag in range(len(weights))], -30, 30)
    )
    mixed = weights @ ratios
    without = np.vstack([np.ones(len(rows)), mixed - weights[:, None] * (ratios - 1)])
    gains = np.log(mixed) - np.log(without.clip(1e-300))
    mean, room = gains.mean(axis=1), Z_95 * gains.std(axis=1) / np.sqrt(len(rows))
    return pd.DataFrame({"mean": mean, "lower": mean - room, "upper": mean + room}).rename_axis("lag")
