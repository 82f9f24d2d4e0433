"""`read_events`: from a file, a DataFrame or an array to `EventData`."""

import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from eventscope.data import observation
from eventscope.data.arrays import Flags, Floats, Ints
from eventscope.data.clock import Clock
from eventscope.data.counts import edges_from_starts
from eventscope.data.events import EventData
from eventscope.data.extra_columns import ExtraColumns
from eventscope.data.labels import BLANK, Labels
from eventscope.data.reading import companions, doubts, list_cells, midnight, rows, streams
from eventscope.data.reading.labelling import look_alikes, read_labels
from eventscope.data.reading.number_formats import EARLY
from eventscope.data.reading.options import Reading
from eventscope.data.reading.roles import assign_roles
from eventscope.data.reading.sources import is_path, to_table
from eventscope.data.reading.table import Table, is_cue_time
from eventscope.data.reading.times import Times, read_times
from eventscope.errors import InputError, counted, quoted


def read_events(
    source: Any,
    *,
    time: str | None = None,
    type: str | None = None,
    unit: str | None = None,
    day: str | None = None,
    group: str | None = None,
    start: Any = None,
    end: Any = None,
    time_unit: str | None = None,
    time_format: str | None = None,
    count: str | None = None,
    gaps: bool = False,
    series: str | None = None,
    threshold: float | None = None,
    quantile: float | None = None,
    layout: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    history_start: Any = None,
    intervals: Any = None,
    exclude: Any = None,
    hours: str | None = None,
    covariates: Any = None,
    align: Any = None,
    before: float = 0.0,
    after: float | None = None,
) -> EventData:
    """Read event times. An ordinary file needs no option, and the result's `notices` tell what was assumed.

    Args:
        source: The path of a file or a Phy folder, an open file, text of several lines, bytes, a
            DataFrame, spike trains of pynapple or Neo, a sequence of numbers or dates, or a list or
            dictionary with one such sequence for each type.
        time: The column of times, or several joined by "+", as in "date+clock".
        type, unit, day, group: Columns of labels. One with just that name is taken by default,
            and "none" ignores it. With day="next", times of day that start over are in the next day.
        start, end: The window in which events were looked for, inclusive; by default the first
            and the last event.
        time_unit: ms, s, min, h, d or y. Dates are counted in it; numbers are declared to be in it.
        time_format: number, day-first, month-first, year-first, wall-clock (ignore offsets),
            epoch-s, epoch-ms, epoch-us, epoch-ns, spreadsheet or packed (times of day like 1430).
        count: The column of counts, if each row's time starts an interval.
        gaps: Whether the time column holds the gaps between events.
        series, threshold, quantile: The column of a measured series, and the level above which a
            row is an event.
        layout: table, line-per-type, line-per-unit, column-per-type or column-per-unit.
        sheet: A workbook's sheet, a file in a zip archive, or one of a file's variables or tables.
        encoding: A name such as "cp1251".
        separator: comma, semicolon, tab, pipe, space or none.
        decimal: The decimal mark, "." or ",".
        history_start: Events from this time up to `start` are history: see `EventData.scored_from`.
        intervals, exclude: The stretches that were observed, or were not: see `EventData.observed`.
        hours: Daily opening hours, as in "9:30-16:00": see `EventData.during`.
        covariates: What was measured beside the events: see `EventData.with_covariates`.
        align, before, after: The cues around which to cut trials: see `EventData.align`.

    Raises:
        InputError: With the cause and the remedy.

    Example:
        >>> import eventscope as es
        >>> events = es.read_events("time,type\\n0.5,up\\n2.0,down\\n2.5,up\\n", start=0, end=3)
        >>> len(events), events.select(type="up").times.tolist()
        (3, [0.5, 2.5])
    """
    reading = Reading(**{name: value for name, value in locals().items() if name in Reading.__annotations__})
    if history_start is not None:
        if start is None:
            raise InputError(
                "History runs up to the window's start, and none was given.",
                remedy="Give the time from which events are scored",
                flags="--start TIME",
                call="read_events(..., start=TIME)",
            )
        reading = replace(reading, start=history_start)
    events = from_table(to_table(source, reading), reading)
    events = named(events, str(source), reading) if is_path(source) else events
    if intervals is not None:
        low, high = None if start is None else events.start, None if end is None else events.end
        events = events.observed(intervals)
        events = events.window(
            *(x if x is not None and events.start < x < events.end else None for x in (low, high))
        )
    events = events if exclude is None else events.exclude(exclude)
    events = events if hours is None else events.during(hours)
    if history_start is not None:
        if not events.clock.to_times(start)[0] > events.clock.to_times(history_start)[0]:
            raise InputError("The history must start before the window does. Swap the two times.")
        events = events.scored_from(start)
    events = events if covariates is None else events.with_covariates(covariates)
    if align is None and (before or after is not None):
        raise InputError(
            "The time before and after needs cues to be counted from.",
            remedy="Name them",
            flags="--align CUES",
            call="read_events(..., align=CUES)",
        )
    return events if align is None else events.align(align, before, after)


def named(events: EventData, path: str, reading: Reading) -> EventData:
    """The events as those of a file."""
    given = {
        name: value for name, value in asdict(reading).items() if value is not None and value is not False
    }
    plain = {
        name: value if isinstance(value, str | int | float) else str(value) for name, value in given.items()
    }
    return replace(events, name=Path(path).name, steps=(("read_events", {"source": path, **plain}),))


def from_table(table: Table, reading: Reading) -> EventData:
    if len(table) == 0:
        raise InputError("There are no rows of data, and at least 2 events are needed. Check the export.")
    is_undecided = not (reading.layout or reading.time or reading.count or reading.gaps or reading.is_series)
    if (reading.layout or "").startswith("column") or (is_undecided and streams.looks_like_columns(table)):
        table = streams.read_columns(table, reading)
    roles = assign_roles(table, reading)
    if len(roles.time) == 1 and list_cells.holds_lists(table.columns[roles.time[0]]):
        table, roles = streams.read_list_cells(table, roles, reading)
    times = read_times(table, roles.time, reading)
    labels = {
        role: read_labels(table.columns[name], name, role, reading.time_format)
        for role, name in roles.labels.items()
    }
    if reading.gaps:
        times = rows.add_up_gaps(table, roles, times, labels)
    else:
        times = midnight.settle(table, roles, times, labels, reading)
    values, timed = times.values, np.isfinite(times.values)
    low, high = (np.nanmin(values), np.nanmax(values)) if timed.any() else (0, 0)
    if low == high:
        raise InputError(
            f"Column {quoted(roles.time[0])} has {counted(int(timed.any()), 'distinct time')}, "
            "and at least 2 are needed. Check that it is the time column."
        )
    notices = [*table.notices, *roles.notices, *times.notices]
    if missing := int((~timed).sum()):
        notices.append(f"Dropped {counted(missing, 'row')} with a missing time.")
    kept, series = timed, None
    if reading.is_series:
        kept, series, notice = rows.exceedances(table, roles, values, reading)
        notices.append(notice)
    elif not reading.gaps:
        doubts.question_points(table, roles, times, reading)
        doubts.question_gaps(table, roles, times, labels, reading)
        notices += doubts.other_readings(table, roles, times, reading)
        notices += doubts.question_regular_rows(table, roles, times) if reading.count is None else []
    order = np.flatnonzero(kept)
    in_file = values if len(order) == len(values) else values[order]
    if (drops := in_file[1:] < in_file[:-1]).any():
        # Times of day start over with every day, which is no disorder.
        if "day" not in labels and not _start_over_with_labels(drops, order, labels):
            notices.append(f"Sorted the times: {counted(int(drops.sum()), 'row')} came after a later one.")
        order = order[np.argsort(in_file, kind="stable")]
    notices += [notice for role, each in labels.items() for notice in look_alikes(each, role)]
    of_rows = labels
    labels = {role: _without_unused_blank(each.take(order)) for role, each in labels.items()}
    if reading.count is not None and (reading.count in table.columns or reading.count.lower() != "none"):
        counts = rows.read_counts(table, roles, timed, reading)
        events = _from_counts(values[order], counts[order], times.clock, labels)
    else:
        used = {*roles.time, *roles.labels.values()}
        columns = {name: column for name, column in table.columns.items() if name not in used}
        separators = reading.decimal, table.hints.get("decimal")
        others = ExtraColumns(columns, order, separators, table.rows) if columns else ExtraColumns()
        start, end = 0.0 if reading.gaps else float(low), float(high)
        constants, said = companions.trial_constants(table, list(columns), of_rows)
        events = EventData(
            values[order], start, end, times.clock, labels, others=others, covariates=constants, series=series
        )
        events = events.noting(*said) if reading.gaps else _as_observed(events.noting(*said), table, times)
    events = replace(events, history=(*notices, *events.history), time_format=reading.time_format)
    return events.window(_edge(reading.start, times), _edge(reading.end, times))


def _as_observed(events: EventData, table: Table, times: Times) -> EventData:
    """With the stretches and the trials that the source itself lists, in seconds."""
    if table.cues:
        cues = {
            name: pa.array(np.asarray(column) / times.seconds_per_unit)
            if is_cue_time(name, column)
            else column
            for name, column in table.cues.items()
        }
        events = replace(events, cues=cues)
    if table.stretches is None:
        return events
    spans = table.stretches / times.seconds_per_unit
    if len(spans) > 1:
        return observation.observed_in(events, spans)
    return replace(
        events, start=min(events.start, float(spans[0, 0])), end=max(events.end, float(spans[0, 1]))
    )


def _start_over_with_labels(drops: Flags, order: Ints, labels: dict[str, Labels]) -> bool:
    """Whether the rows list one stream after another, each in order."""
    n_streams = math.prod(len(each.names) for each in labels.values())
    if drops.sum() >= n_streams:
        return False
    changes = np.any([np.diff(each.codes[order]) != 0 for each in labels.values()], axis=0)
    return bool(changes[drops].all() and changes.sum() < n_streams)


def _without_unused_blank(labels: Labels) -> Labels:
    """A row with a label and no time declares a silent one, but a row with neither declares nothing."""
    is_unused = BLANK in labels.names and BLANK not in labels.present
    return labels.only(set(labels.names) - {BLANK}) if is_unused else labels


def _edge(value: Any, times: Times) -> Any:
    """The window of a file of Unix times may be given in those too."""
    if times.epoch is None or not str(value).replace(".", "", 1).isdigit():
        return value
    seconds = float(value) / times.epoch
    return np.datetime64(round(seconds * 1e6), "us") if EARLY <= seconds < 1e11 else value


def _from_counts(starts: Floats, counts: Ints, clock: Clock, labels: dict[str, Labels]) -> EventData:
    keys = pd.DataFrame({"time": starts} | {role: each.codes for role, each in labels.items()})
    if (repeats := keys.duplicated().to_numpy()).any():
        raise InputError(
            f"Several rows give a count for the interval from {clock.describe(starts[repeats][0])}. "
            "Add them up, or name the column that tells them apart as the type."
        )
    edges, notice = edges_from_starts(np.unique(starts), clock)
    repeated = np.repeat(np.arange(len(starts)), counts)
    middles = ((edges[:-1] + edges[1:]) / 2)[np.searchsorted(edges, starts)]
    labels = {role: each.take(repeated) for role, each in labels.items()}
    return EventData(
        middles[repeated], float(edges[0]), float(edges[-1]), clock, labels, history=(notice,), edges=edges
    )
