"""The files that come with events: stretches of observation, covariates, and the cues of trials."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from eventscope.data import cells, limits
from eventscope.data.arrays import Floats, Ints
from eventscope.data.clock import SECONDS_PER, Clock
from eventscope.data.covariates import Covariate
from eventscope.data.labels import Labels
from eventscope.data.reading.column_names import is_unnamed, words_of
from eventscope.data.reading.in_memory import from_columns
from eventscope.data.reading.labelling import read_labels
from eventscope.data.reading.options import EPOCHS, Reading
from eventscope.data.reading.roles import assign_roles
from eventscope.data.reading.sources import is_path, to_table
from eventscope.data.reading.table import Table
from eventscope.data.reading.times import column_kind, numbers_of, read_times
from eventscope.data.record import EventRecord
from eventscope.data.trials import TRIAL_ROLES, Trials
from eventscope.errors import InputError, counted, listed, quoted

STARTS = {"start", "starts", "begin", "from", "onset", "on", "open", "opens"}
ENDS = {"end", "ends", "stop", "stops", "to", "until", "offset", "off", "close", "closes"}
# Text with more levels than this is a remark or an identifier.
MAX_LEVELS = 12
EXAMINED = 2000
NOT_A_VALUE = "which is not a number, as the rest of that covariate is. Correct it."


class Rows(NamedTuple):
    """The rows of a file with a time column. `values` has the covariates that its other columns give."""

    times: Floats
    labels: dict[str, Labels]
    values: dict[str, tuple[str, Floats]]
    notices: list[str]


def is_file(source: Any) -> bool:
    return is_path(source) or isinstance(source, str | bytes) or hasattr(source, "read")


def read_spans(source: Any, events: EventRecord) -> Floats:
    """Rows of a start and an end on the events' clock, in the order given."""
    if hasattr(source, "start") and hasattr(source, "end") and not isinstance(source, pd.DataFrame):
        source = {"start": source.start, "end": source.end}  # pynapple's IntervalSet
    if not (is_file(source) or isinstance(source, Mapping) or hasattr(source, "columns")):
        spans = np.array(source, dtype=object, ndmin=2)
        if spans.ndim != 2 or spans.shape[1] != 2:
            raise InputError("Give stretches as pairs of a start and an end, like [(0, 60), (90, 150)].")
        return np.column_stack([events.clock.to_times(each.tolist()) for each in spans.T])
    table = _table(source)
    names = [_column_for(table, words, place) for place, words in enumerate((STARTS, ENDS))]
    return np.column_stack([times_on_clock(table, (name,), events) for name in names])


def _table(source: Any) -> Table:
    table = to_table(source, Reading(layout="table"))
    if not len(table):
        raise InputError("It has no rows. Check the export.")
    return table


def _column_for(table: Table, words: set[str], place: int) -> str:
    named = [name for name in table.columns if words & set(words_of(name))]
    if found := table.find(("start", "end")[place]) or (named[0] if len(named) == 1 else None):
        return found
    if len(table.columns) == 2 and all(map(is_unnamed, table.columns)):
        return list(table.columns)[place]
    raise InputError(f"Its columns are {listed(table.columns)}. Name two of them 'start' and 'end'.")


def times_on_clock(table: Table, names: tuple[str, ...], events: EventRecord) -> Floats:
    """Read as the events' own times were, and counted in their unit from their origin."""
    clock, form = events.clock, events.time_format
    is_number = len(names) == 1 and column_kind(table.columns[names[0]]) == "number"
    if is_number and clock.origin is None and form != "packed":
        form = "number"
    elif not is_number and form in ("number", "spreadsheet", *EPOCHS):
        form = None
    found = read_times(table, names, Reading(time_format=form))
    if (missing := np.isnan(found.values)).any():
        raise InputError(
            f"Row {table.rows[missing][0]} has no {quoted(names[0])}. Fill it in, or remove the row."
        )
    is_dated = found.clock.origin is not None
    if is_dated != (clock.origin is not None) or (found.is_clock and clock.unit is None):
        theirs = "dates" if is_dated else "times of day" if found.is_clock else "plain numbers"
        raise InputError(
            f"Column {quoted(names[0])} holds {theirs}, and the events are timed in "
            f"{'plain numbers' if clock.origin is None else 'dates'}. Write both on the same clock."
        )
    return _converted(found.values, found.clock, clock)


def _converted(times: Floats, theirs: Clock, ours: Clock) -> Floats:
    if theirs.unit is None or ours.unit is None or theirs == ours:
        return times
    # By way of seconds, as the events' times came, so that equal moments stay equal.
    seconds = np.round(times * SECONDS_PER[theirs.unit], 6 if theirs.origin is not None else 12)
    if theirs.origin is not None:
        seconds = seconds + (theirs.origin - ours.origin) / np.timedelta64(1, "s")
    return seconds / SECONDS_PER[ours.unit]


def read_rows(source: Any, events: EventRecord) -> Rows:
    if hasattr(source, "time_support") and hasattr(source, "d"):  # pynapple's Tsd and TsdFrame
        series = np.asarray(source.d).reshape(len(source.t), -1).T
        source = from_columns(["time", *getattr(source, "columns", ["value"])], [source.t, *series])
    table = _table(source)
    # A column of labels counts as one only if the events have that role.
    keyed = {
        role: name
        for role in TRIAL_ROLES
        if role in events.labels and (name := table.find(events.labels[role].column) or table.find(role))
    }
    time: tuple[str, ...] = ()
    free = [name for name in table.columns if name not in keyed.values()]
    if keyed and not any("time" in words_of(name) or name == "t" for name in free):
        times = np.full(len(table), -np.inf)
    else:
        given = table.find("time") or table.find("t")
        reading = Reading(given, "none", keyed.get("unit", "none"), keyed.get("day", "none"), "none")
        time = assign_roles(table, reading).time
        times = times_on_clock(table, time, events)
    labels = {role: read_labels(table.columns[x], x, role, events.time_format) for role, x in keyed.items()}
    return Rows(times, labels, *columns_as_covariates(table, [name for name in free if name not in time]))


def columns_as_covariates(table: Table, names: list[str]) -> tuple[dict[str, tuple[str, Floats]], list[str]]:
    """By name, each one's column and values; and notices. Text gives an indicator for each later level."""
    found, notices, skipped = {}, [], []
    for column in names:
        name, content = covariate_name(column), table.columns[column]
        if pa.types.is_dictionary(content.type) or pa.types.is_boolean(content.type):
            table = replace(table, columns={**table.columns, column: (content := cells.as_text(content))})
        if (missing := cells.is_missing(content)).all():
            skipped.append(column)
        elif column_kind(content) == "number":
            found[name] = column, numbers_of(table, column, Reading(), NOT_A_VALUE)
        elif levels := _levels(content, column, missing):
            (first, *others), codes = levels
            for code, level in enumerate(others, start=1):
                own = name if len(others) == 1 else covariate_name(f"{name} {level}")
                found[own] = column, np.where(codes < 0, np.nan, codes == code)
            what = f"1 for {quoted(others[0])}" if len(others) == 1 else "one covariate for each other level"
            notices.append(f"The covariate {quoted(column)} is 0 for {quoted(first)}, and {what}.")
        else:
            skipped.append(column)
    if len(found) > limits.MAX_COVARIATES:
        raise InputError(
            f"There are {len(found):,} covariates, past the limit of {limits.MAX_COVARIATES}. Keep fewer "
            "columns."
        )
    if skipped:
        notices.append(f"Left out {listed(skipped)}: a covariate holds numbers, or 2 to {MAX_LEVELS} words.")
    return found, notices


def _levels(content: Any, column: str, missing: Any) -> tuple[tuple[str, ...], Ints] | None:
    if column_kind(content) is not None or len(content[:EXAMINED].unique()) > 2 * MAX_LEVELS:
        return None
    labels = read_labels(content, column, "unit", None)
    # 'none' is a level like any other here, as in the dose of a drug.
    missing = missing & ~cells.matches(cells.as_text(content), "(?i)^none$")
    used = np.unique(labels.codes[~missing])
    codes = np.where(missing, -1, np.searchsorted(used, labels.codes))
    return (tuple(labels.names[k] for k in used), codes) if 2 <= len(used) <= MAX_LEVELS else None


def covariate_name(column: str) -> str:
    """Without the marks that separate names and settings."""
    return " ".join(re.sub(r"[,=\[\]/]", " ", column).split()) or "covariate"


def trial_constants(
    table: Table, names: list[str], labels: Mapping[str, Labels]
) -> tuple[dict[str, Covariate], list[str]]:
    """The columns of an event table that are constant within each trial. `labels` has one for each row."""
    roles = [role for role in TRIAL_ROLES if role in labels and len(labels[role].names) > 1]
    found: dict[str, Covariate] = {}
    notices: list[str] = []
    for chosen in [[role] for role in roles] + [roles] * (len(roles) > 1) if names else []:
        keyed = {role: labels[role] for role in chosen}
        keys = pd.factorize(Trials(keyed, len(table)).codes)[0]
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(keys), prepend=-1))
        if len(table) < 2 * len(firsts):
            continue
        constant = [name for name in names if is_constant_within(table.columns[name], firsts[keys])]
        names = [name for name in names if name not in constant]
        columns = {
            name: table.columns[name].take(firsts) for name in constant[: limits.MAX_COVARIATES // MAX_LEVELS]
        }
        values, said = columns_as_covariates(Table(columns, table.rows[firsts]), list(columns))
        keyed, notices = {role: each.take(firsts) for role, each in keyed.items()}, notices + said
        for name, (column, each) in values.items():
            if np.isfinite(each).all() and np.ptp(each):
                found[name] = Covariate.of(np.full(len(firsts), -np.inf), each, keyed, column)
    if not found:
        return {}, []
    notice = f"Found {counted(len(found), 'covariate')} that each trial keeps constant: {listed(found)}."
    return found, [notice, *(each for each in notices if not each.startswith("Left out"))]


def is_constant_within(column: Any, leaders: Ints) -> bool:
    """Whether each cell equals that in its leader's row, which is never a later one."""
    for count in (EXAMINED, len(leaders)):
        text = cells.as_text(column[:count])
        if not text.equals(text.take(leaders[:count])):
            return False
    return True
