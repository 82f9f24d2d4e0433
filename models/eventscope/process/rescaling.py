"""Time-rescaling residuals, sorted for a QQ plot, with the band that uncertain parameters give them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from eventscope.data import Floats
from eventscope.process.contract import Process
from eventscope.process.history import Gaps

MAX_QUANTILES = 1000


class Rescaled(NamedTuple):
    residuals: pd.Series
    quantiles: pd.DataFrame


def increments_by_type(process: Process, gaps: Gaps, kinds: Sequence[int | None]) -> tuple[Floats, float]:
    """Type after type, the compensator's increments from each event to its next; and its whole rise.

    Stretches and trials are laid end to end in rescaled time, so an open gap joins the next one's first.
    """
    found, total = [], 0.0
    for kind in kinds:
        own = process.of_type(kind).compensator_increments(gaps)
        if kind is not None or len(gaps.open_rows) > 1:
            own = np.add.reduceat(own, gaps.runs(kind))
        found.append(own[:-1])
        total += float(own.sum())
    return np.concatenate(found), total


def uniform(increments: Floats) -> Floats:
    return -np.expm1(-increments)


def summarise(times: Floats, draws: Iterable[Floats], estimate: Floats | None = None) -> Rescaled:
    """From each draw's uniform residuals. Those reported are the `estimate`, else the draws' mean."""
    ranks = np.linspace(0, len(times) - 1, min(len(times), MAX_QUANTILES)).round().astype(int)
    rows, total = [], np.zeros(len(times))
    for residuals in draws:
        rows.append(np.sort(residuals)[ranks])
        total += residuals
    residuals = total / len(rows) if estimate is None else estimate
    lower, upper = np.quantile(rows, [0.025, 0.975], axis=0)
    columns = {"mean": np.sort(residuals)[ranks], "lower": lower, "upper": upper}
    return Rescaled(
        pd.Series(residuals, pd.Index(times, name="time"), name="residual"),
        pd.DataFrame(columns, pd.Index((ranks + 0.5) / len(times), name="expected")),
    )
