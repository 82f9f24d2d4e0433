"""`read_events`: from a file, a DataFrame or an array to `EventData`."""

import os
import shlex
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data import intervals
from eventscope.data.arrays import Floats, Ints
from eventscope.data.clock import Clock
from eventscope.data.columns import find_column, guess_time_column, parse_times
from eventscope.data.events import EventData
from eventscope.data.labels import Labels
from eventscope.data.tables import parse_table, read_bytes
from eventscope.errors import InputError, counted, quoted


def read_events(
    source: Any,
    *,
    time: str | None = None,
    type: str | None = None,
    unit: str | None = None,
    day: str | None = None,
    group: str | None = None,
    count: str | None = None,
    start: Any = None,
    end: Any = None,
    time_unit: str | None = None,
) -> EventData:
    """Read event times from a CSV file (gzipped too), a DataFrame or a sequence of times.

    Args:
        source: A path, a DataFrame, or numbers or dates.
        time, type, unit, day, group: Column names. A column with just that name is taken by
            default, and "none" ignores it.
        count: For counts per interval instead of event times, the column of counts. Each row's time
            then starts its interval.
        start, end: The window in which events were looked for, inclusive; by default the first
            and the last event.
        time_unit: ms, s, min, h, d or y. Dates are counted in it; numbers are declared to be in it.

    Raises:
        InputError: With the cause and the remedy.
    """
    table, name = _as_table(source)
    wanted = {"type": type, "unit": unit, "day": day, "group": group}
    columns = {role: found for role in wanted if (found := find_column(table, role, wanted[role]))}
    count_column = None if count is None else find_column(table, "count", count)
    taken = [*columns.values(), *([count_column] if count_column else [])]
    time_column = find_column(table, "time", time) or guess_time_column(table, taken)
    values, present = parse_times(table[time_column])
    if len(values) < 2 or values.min() == values.max():
        raise InputError(
            f"Column {quoted(time_column)} has {counted(len(np.unique(values)), 'distinct time')}, "
            "and at least 2 are needed. Check that it is the time column."
        )
    if count is None:
        _refuse_counts(table, values)

    clock = Clock.for_dates(values, time_unit) if values.dtype.kind == "M" else Clock(time_unit)
    times = clock.to_times(values)
    order = np.argsort(times, kind="stable")
    labels = {
        role: Labels.from_column(table[column][present]).take(order)
        for role, column in columns.items()
        if column != time_column
    }
    if count_column:
        counts = intervals.parse_counts(table[count_column], table[time_column], present)
        events = _from_counts(times[order], counts[order], clock, labels, name)
    else:
        events = EventData(times[order], float(times.min()), float(times.max()), clock, labels, name)
    if missing := int((~present).sum()):
        events = events.noting(f"Dropped {counted(missing, 'row')} with a missing time.")
    if not labels and (unsorted := int((np.diff(times) < 0).sum())):
        events = events.noting(f"Sorted the times: {counted(unsorted, 'row')} came after a later one.")
    if clock.origin is not None:
        events = events.noting(f"Times count {clock.unit_name}s from {clock.origin} 00:00 UTC.")
    return events.window(start, end)


def _from_counts(
    starts: Floats, counts: Ints, clock: Clock, labels: dict[str, Labels], name: str
) -> EventData:
    keys = pd.DataFrame({"time": starts} | {role: each.codes for role, each in labels.items()})
    if (repeats := keys.duplicated().to_numpy()).any():
        raise InputError(
            f"Several rows give a count for the interval from {clock.describe(starts[repeats][0])}. "
            "Add them up, or name the column that tells them apart as the type."
        )
    edges, notice = intervals.edges_from_starts(np.unique(starts), clock)
    rows = np.repeat(np.arange(len(starts)), counts)
    middles = ((edges[:-1] + edges[1:]) / 2)[np.searchsorted(edges, starts)]
    labels = {role: each.take(rows) for role, each in labels.items()}
    return EventData(
        middles[rows], float(edges[0]), float(edges[-1]), clock, labels, name, (notice,), edges=edges
    )


def _as_table(source: Any) -> tuple[pd.DataFrame, str]:
    if isinstance(source, str | os.PathLike):
        return parse_table(read_bytes(Path(source))), Path(source).name
    if isinstance(source, pd.DataFrame):
        if source.columns.empty or source.columns.map(str).has_duplicates:
            raise InputError("The DataFrame needs a column of times, and distinct column names.")
        return source.rename(columns=str), "events"
    try:
        is_sequence = np.ndim(source) == 1
    except ValueError:
        is_sequence = False
    if not is_sequence:
        raise InputError("Give a file's path, a DataFrame, or a flat sequence of times.")
    return pd.DataFrame({"time": source}), "events"


def _refuse_counts(table: pd.DataFrame, values: Any) -> None:
    column = find_column(table, "count", None) or find_column(table, "counts", None)
    steps = np.diff(np.unique(values))
    # Months count as evenly spaced.
    if column and steps.max() / steps.min() < 1.15:
        raise InputError(
            f"The times are evenly spaced and there is a column {quoted(column)}, so the rows look like "
            "counts per interval.",
            remedy="Give one row per event, or read them as counts",
            flags=f"--count {shlex.quote(column)}",
            call=f"read_events(..., count={column!r})",
        )
