"""Time-rescaling residuals, sorted for a QQ plot, with the band that uncertain parameters give them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from eventscope.data.arrays import Floats

MAX_QUANTILES = 1000


class Rescaled(NamedTuple):
    residuals: Floats
    quantiles: pd.DataFrame


def rescale(draws: Iterable[Floats], estimate: Floats | None = None) -> Rescaled:
    """From each draw's integrated intensities, and those of a point estimate if there is one."""
    return summarise((-np.expm1(-each) for each in draws), None if estimate is None else -np.expm1(-estimate))


def summarise(draws: Iterable[Floats], estimate: Floats | None = None) -> Rescaled:
    """From each draw's uniform residuals. Those reported are the `estimate`, else the draws' mean."""
    rows, total = [], np.zeros(1)
    for residuals in draws:
        ranks = np.linspace(0, len(residuals) - 1, min(len(residuals), MAX_QUANTILES)).round().astype(int)
        rows.append(np.sort(residuals)[ranks])
        total = total + residuals
    residuals = total / len(rows) if estimate is None else estimate
    lower, upper = np.quantile(rows, [0.025, 0.975], axis=0)
    columns = {"mean": np.sort(residuals)[ranks], "lower": lower, "upper": upper}
    return Rescaled(
        residuals, pd.DataFrame(columns, pd.Index((ranks + 0.5) / len(residuals), name="expected"))
    )
