"""Counts per interval: the edges between the intervals."""

from typing import Any

import numpy as np
import pandas as pd

from eventscope.data import rounding
from eventscope.data.arrays import Floats
from eventscope.data.clock import Clock
from eventscope.errors import InputError, counted

MAX_TOTAL = 20_000_000


def edges_from_starts(starts: Floats, clock: Clock) -> tuple[Floats, str]:
    """The edges of intervals that start at these sorted, distinct times, and a notice of what was assumed."""
    widths = np.diff(starts)
    if widths.min() <= rounding.float_noise(starts):
        raise InputError(
            "Some intervals are too short to tell their ends apart in floating point. "
            "Subtract a starting time from all the times."
        )
    edges = np.append(starts, starts[-1] + widths[-1])
    if clock.origin is not None:
        dates = clock.to_dates(starts)
        months = dates.astype("datetime64[M]")
        # Months and years differ in length, so the calendar ends the last one.
        if (np.abs(dates - months) < np.timedelta64(1, "s")).all() and months[-1] > months[-2]:
            edges[-1] = clock.to_times(months[-1] + (months[-1] - months[-2]))[0]
    notice = (
        f"Read counts for {counted(len(starts), 'interval')}. Each runs from its row's time to the next, "
        f"and the last to {clock.describe(edges[-1])}."
    )
    if widths.max() > 1.5 * widths.min():
        notice += (
            f" They last from {widths.min():.4g} to {widths.max():.4g} {clock.unit_name}s: "
            "if intervals without events were left out, add them with a count of 0."
        )
    return edges, notice


def edges_within(edges: Floats, start: float, end: float, clock: Clock) -> Floats:
    """The edges of the intervals that lie wholly in a window."""
    # An edge that was shown rounded, and typed back in, still counts as inside.
    slack = 1e-4 * np.diff(edges).min()
    kept = edges[(edges >= start - slack) & (edges <= end + slack)]
    if len(kept) < 3:
        raise InputError(
            f"The window {clock.describe(start)} to {clock.describe(end)} holds "
            f"{counted(max(len(kept) - 1, 0), 'whole interval')}, and at least 2 are needed. "
            f"The counts run from {clock.describe(edges[0])} to {clock.describe(edges[-1])}."
        )
    return kept


def count_table(edges: Floats, times: Floats, labels: dict[str, Any], clock: Clock) -> pd.DataFrame:
    """One row an interval and combination of labels, empty ones included."""
    starts = edges[:-1] if clock.origin is None else clock.to_dates(edges[:-1])
    interval = pd.Categorical.from_codes(np.searchsorted(edges, times) - 1, starts)
    sizes = pd.DataFrame({"time": interval, **labels}).groupby(["time", *labels], observed=False).size()
    return sizes.reset_index(name="count").astype({"time": starts.dtype})
