"""Which columns of a table hold the times and the labels, and the times in them."""

from typing import Any

import numpy as np
import pandas as pd

from eventscope.data.clock import parse_dates
from eventscope.errors import InputError, listed, quoted

MISSING = ("", "na", "n/a", "nan", "nat", "null", "none")
TIME_NAMES = ("times", "timestamp", "datetime", "date", "t")


def find_column(table: pd.DataFrame, role: str, wanted: str | None) -> str | None:
    """The column that was asked for, else the one named after the role, if any."""
    if wanted in table.columns:
        return wanted
    if wanted is not None and wanted.casefold() == "none":
        return None
    matches = [name for name in table.columns if name.casefold() == (wanted or role).casefold()]
    if wanted is not None and not matches:
        raise InputError(
            f"There is no column {quoted(wanted)}. Choose the {role} column from {listed(table.columns)}."
        )
    return matches[0] if matches else None


def guess_time_column(table: pd.DataFrame, taken: list[str]) -> str:
    if len(table.columns) == 1:
        return table.columns[0]
    candidates = [name for name in table.columns if name not in taken and _holds_times(table[name])]
    named = [name for name in candidates if name.casefold() in TIME_NAMES]
    if len(named or candidates) == 1:
        return (named or candidates)[0]
    if not candidates:
        raise InputError(
            f"None of the columns {listed(table.columns)} holds times. "
            "Write them as numbers like 12.5, or as ISO dates like 2019-07-06T14:30:00."
        )
    raise InputError(
        f"The times could be in any of {listed(named or candidates)}.",
        remedy="Choose the time column",
        flags="--time COLUMN",
        call="read_events(..., time=COLUMN)",
    )


def parse_times(column: pd.Series) -> tuple[Any, Any]:
    """The column's numbers or dates, and which rows have one."""
    if column.dtype.kind == "M":
        dates = parse_dates(column)
        return dates[~np.isnat(dates)], ~np.isnat(dates)
    if column.dtype.kind in "iuf":
        present = column.notna().to_numpy()
        cells = column[present]
        readable = np.isfinite(cells.to_numpy(np.float64))
    else:
        text = column.astype(str).fillna("").str.strip()
        present = ~text.str.casefold().isin(MISSING).to_numpy()
        cells = text[present]
        readable = np.isfinite(pd.to_numeric(cells, errors="coerce").to_numpy(np.float64))
        if readable.sum() < len(cells) / 2:
            dates = parse_dates(cells)
            # pandas also reads the words 'now' and 'today' as dates.
            _refuse_unreadable(cells, ~np.isnat(dates) & cells.str.match(r"\d").to_numpy())
            return dates, present
    _refuse_unreadable(cells, readable)
    return cells.to_numpy(object).astype(np.float64), present


def _refuse_unreadable(cells: pd.Series, readable: Any) -> None:
    if not readable.all():
        first = int(np.argmin(readable))
        raise InputError(
            f"Row {cells.index[first]} of column {quoted(cells.name)} holds {quoted(cells.iloc[first])}, "
            "which cannot be read as a time. Write all times as numbers like 12.5, or all as ISO dates like "
            "2019-07-06T14:30:00."
        )


def _holds_times(column: pd.Series) -> bool:
    try:
        return len(parse_times(column.head(50))[0]) > 0
    except InputError:
        return False
