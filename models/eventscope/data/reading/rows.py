"""What a row stands for: an event, a gap, a count or a measurement."""

import numpy as np
import pandas as pd

from eventscope.data.arrays import Flags, Floats, Ints
from eventscope.data.counts import MAX_TOTAL
from eventscope.data.labels import Labels
from eventscope.data.reading.column_names import COUNT_WORDS, has_word
from eventscope.data.reading.options import Reading
from eventscope.data.reading.roles import Roles, is_row_number
from eventscope.data.reading.table import Table
from eventscope.data.reading.times import Times, column_kind, numbers_of
from eventscope.data.record import MeasuredSeries
from eventscope.errors import InputError, Question, counted, listed, quoted


def measured_columns(table: Table, roles: Roles) -> list[str]:
    used = {*roles.time, *roles.labels.values()}
    free = [name for name in table.columns if name not in used][:100]
    numeric = [name for name in free if column_kind(table.columns[name]) == "number"]
    return [x for x in numeric if has_word(x, COUNT_WORDS) or not is_row_number(table, x)]


def add_up_gaps(table: Table, roles: Roles, times: Times, labels: dict[str, Labels]) -> Times:
    """Each stream's clock starts at 0."""
    name, gaps = roles.time[0], times.values
    if times.clock.origin is not None:
        raise InputError(f"Column {quoted(name)} holds dates, which cannot be gaps. Read it as times.")
    if (wrong := ~(gaps >= 0)).any():
        table.refuse_cell(name, wrong, "but every later time needs this gap. Give a length of 0 or more.")
    keys = [each.codes for each in labels.values()]
    values = pd.Series(gaps).groupby(keys).cumsum().to_numpy() if keys else np.cumsum(gaps)
    notice = f"Added up {counted(len(gaps), 'gap')}, starting the clock at 0."
    return times._replace(values=values, notices=(*times.notices, notice))


def exceedances(
    table: Table, roles: Roles, times: Floats, reading: Reading
) -> tuple[Flags, MeasuredSeries, str]:
    """The rows of a measured series that lie above the threshold, the series in order, and a notice."""
    timed = np.isfinite(times)
    names = [table.require(reading.series, "series")] if reading.series else measured_columns(table, roles)
    if not names:
        raise InputError(
            "There is no column of measurements beside the times. Add one, or read them as events."
        )
    if len(names) > 1:
        answers = {name: {"series": name} for name in names[:8]}
        raise Question(f"The measurements could be in any of {listed(names)}.", "Choose the column", answers)
    if reading.threshold is None and reading.quantile is None:
        raise InputError(
            "A measured series needs a level above which a row is an event.",
            remedy="Give a threshold or a quantile",
            flags="--threshold X or --quantile 0.95",
            call="read_events(..., quantile=0.95)",
        )
    values = numbers_of(table, names[0], reading, "which is not a number. Mend it, or leave the cell empty.")
    known = values[timed & np.isfinite(values)]
    if len(known) < 2:
        raise InputError(f"Column {quoted(names[0])} has under 2 measurements. Check that it is the series.")
    level = np.quantile(known, reading.quantile or 0) if reading.threshold is None else reading.threshold
    above = timed & (values > level)
    if above.sum() < 2:
        raise InputError(
            f"{quoted(names[0])} is above {level:.6g} in {counted(int(above.sum()), 'row')}, "
            f"and at least 2 are needed. Choose a level from {known.min():.6g} to {known.max():.6g}."
        )
    which = "" if reading.quantile is None else f", its {reading.quantile:g} quantile"
    notice = f"Took as events the {above.sum():,} of {len(known):,} rows "
    notice += f"with {quoted(names[0])} above {level:.6g}{which}."
    if missing := int(timed.sum()) - len(known):
        notice += f" {counted(missing, 'row')} had no measurement."
    order = np.argsort(times, kind="stable")[: timed.sum()]
    return above, MeasuredSeries(names[0], times[order], values[order], float(level)), notice


def read_counts(table: Table, roles: Roles, timed: Flags, reading: Reading) -> Ints:
    name = table.require(reading.count, "count")
    if name in roles.time:
        raise InputError(
            f"Column {quoted(name)} cannot hold both the times and the counts. "
            "Give a column of interval starts and a column of counts."
        )
    if not timed.all():
        raise InputError(
            f"Row {table.rows[~timed][0]} has no time, so its count belongs to no interval. "
            "Give the time at which its interval starts, or remove the row."
        )
    complaint = "which is not a count. Write a whole number in every row, and 0 where nothing happened."
    counts = numbers_of(table, name, reading, complaint)
    if (wrong := ~((counts >= 0) & (counts == np.floor(counts)))).any():
        table.refuse_cell(name, wrong, complaint)
    if not 2 <= (total := counts.clip(None, 1e100).sum()) <= MAX_TOTAL:
        raise InputError(
            f"The counts in column {quoted(name)} add up to {total:.9g}, and must add up to between 2 "
            f"and {MAX_TOTAL:,}. Check that it is the column of counts."
        )
    return counts.astype(np.int64)
