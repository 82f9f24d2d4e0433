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
    """From each draw's integrated intensities. The residuals are the `estimate`'s, else the draws' mean."""
    rows, total = [], np.zeros(1)
    for hazards in draws:
        residuals = -np.expm1(-hazards)
        ranks = np.linspace(0, len(residuals) - 1, min(len(residuals), MAX_QUANTILES)).round().astype(int)
        rows.append(np.sort(residuals)[ranks])
        total = total + residuals
    residuals = total / len(rows) if estimate is None else -np.expm1(-estimate)
    lower, upper = np.quantile(rows, [0.025, 0.975], axis=0)
    columns = {"mean": np.sort(residuals)[ranks], "lower": lower, "upper": upper}
    return Rescaled(
        residuals, pd.DataFrame(columns, pd.Index((ranks + 0.5) / len(residuals), name="expected"))
    )
