"""Serial correlation, from which users choose a lag order."""

import numpy as np
from scipy import linalg

from eventscope.data.arrays import Floats


def autocorrelation(series: Floats, lags: int) -> Floats:
    """At lags 1 to `lags`; zeros for a constant series."""
    centred = series - series.mean()
    total = centred @ centred
    return np.array([centred[lag:] @ centred[:-lag] / total if total else 0.0 for lag in range(1, lags + 1)])


def partial_autocorrelation(correlations: Floats) -> Floats:
    """From the autocorrelations at lags 1 and up, by the Yule–Walker equations."""
    column = np.concatenate([[1.0], correlations])
    return np.array(
        [linalg.solve_toeplitz(column[:lag], column[1 : lag + 1])[-1] for lag in range(1, len(column))]
    )
