"""Telling events what was observed: stretches, pauses, opening hours, covariates and the cues of trials."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eventscope.data import limits
from eventscope.data.arrays import Floats, pairs
from eventscope.data.clock import SECONDS_PER
from eventscope.data.covariates import Covariate
from eventscope.data.reading import companions
from eventscope.data.reading.sources import is_path
from eventscope.data.record import EventRecord
from eventscope.data.selection import Events
from eventscope.data.steps import require_known
from eventscope.data.support import Support
from eventscope.errors import InputError, counted, listed, quoted

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
HOURS = re.compile(r"(?:([a-z]{3})[a-z]*(?:-([a-z]{3})[a-z]*)? +)?(\d\d?)(?::(\d\d))?-(\d\d?)(?::(\d\d))?")
DAY = SECONDS_PER["d"]
# The name by which the trials of an NWB file are asked for.
OWN_TRIALS = "trials"
# A script lists no more numbers than this in one call.
MAX_LISTED = 2000


@contextmanager
def naming_source(what: str) -> Iterator[None]:
    """Or a message about this file would seem to be about the events, and its flags to apply to it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In the {what}: {getattr(error, 'cause', error.for_page)}") from None


def recorded(events: Events, call: str, source: Any, numbers: Floats | None = None, **more: Any) -> Events:
    """With the step that a script needs: the file's name, or a few `numbers`. Without either it has none."""
    name = (
        str(source) if is_path(source) else getattr(source, "name", None) if hasattr(source, "read") else None
    )
    if isinstance(name, str | Path):
        return events._after(call, source=str(name), **more)
    if numbers is not None and numbers.size <= MAX_LISTED:
        return events._after(call, source=numbers.tolist(), **more)
    return replace(events, steps=())


def observed(whole: Events, source: Any) -> Events:
    if isinstance(source, str) and source == OWN_TRIALS and whole.cues:
        spans = np.column_stack([np.asarray(whole.cues[name]) for name in ("start_time", "stop_time")])
    else:
        with naming_source("intervals"):
            spans = companions.read_spans(source, whole)
    return recorded(observed_in(whole, spans), "observed", source, spans)


def observed_in(whole: Events, spans: Floats) -> Events:
    spans = _checked(spans, whole)
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    # Ends that were worked out as a start plus a length may pass the next start by a rounding error.
    excess = spans[:-1, 1] - spans[1:, 0]
    if (overlaps := excess > 8 * np.spacing(np.abs(spans[1:, 0]))).any():
        first, second = (_describe(whole, spans[overlaps.argmax() + k]) for k in (0, 1))
        raise InputError(f"The stretches {first} and {second} overlap. Merge them, or mend their ends.")
    spans[:-1, 1] = np.minimum(spans[:-1, 1], spans[1:, 0])
    if len(spans) > 1:
        refuse_other_unit("The stretches end", spans[-1, 1], whole)
    # An edge that merely sits on the first or the last event was not given, and so gives way.
    known = whole.support.stretches.copy()
    known[0, 0] = -np.inf if whole.start in whole.times[:1] else whole.start
    known[-1, 1] = np.inf if whole.end in whole.times[-1:] else whole.end
    return restricted(whole, Support(known).within(Support(spans)), "outside the observed stretches")


def exclude(whole: Events, source: Any) -> Events:
    with naming_source("times to exclude"):
        spans = _checked(companions.read_spans(source, whole), whole)
    what = (
        f"from {_describe(whole, spans[0])}" if len(spans) == 1 else f"in {len(spans):,} excluded stretches"
    )
    return recorded(
        restricted(whole, whole.support.without(Support.covering(spans)), what), "exclude", source, spans
    )


def during(whole: Events, hours: str) -> Events:
    if whole.time_unit is None:
        raise InputError(
            "Opening hours cannot be placed among times of unknown unit.",
            remedy="Name the time unit",
            flags="--time-unit UNIT",
            call="read_events(..., time_unit=UNIT)",
        )
    unit = SECONDS_PER[whole.time_unit]
    first, last = (int(edge * unit // DAY) for edge in whole.support.window)
    _check_count(last - first)
    days = np.arange(first - 1, last + 1)
    spans = [_opening_times(part, days, whole) for part in re.split(r"[,;]", str(hours))]
    support = whole.support.within(Support.covering(np.concatenate(spans) / unit))
    return restricted(whole, support, f"outside the hours {quoted(hours)}")._after("during", hours=str(hours))


def _opening_times(text: str, days: Any, events: EventRecord) -> Floats:
    """In seconds. Hours that end before they begin pass midnight."""
    found = HOURS.fullmatch(re.sub(r" *(-|–|\bto\b) *", "-", text.strip().lower()))
    opens, closes = (int(found[k]) * 3600 + int(found[k + 1] or 0) * 60 for k in (3, 5)) if found else (0, 0)
    is_wrong = (
        not found or opens == closes or max(opens, closes) > DAY or max(found[4] or "", found[6] or "") > "59"
    )
    if not found or is_wrong or not {found[1], found[2]} <= {None, *WEEKDAYS}:
        raise InputError(
            f"{quoted(text.strip())} are not opening hours. Write them like 9:30-16:00 or Mon-Fri 8-17."
        )
    if found[1]:
        if events.origin is None:
            raise InputError(
                "These events have no dates, so their weekdays are unknown. Give only the hours."
            )
        low, high = (WEEKDAYS.index(name) for name in (found[1], found[2] or found[1]))
        # 1 January 1970 was a Thursday.
        days = days[
            (days + events.origin.astype("datetime64[D]").astype(int) + 3 - low) % 7 <= (high - low) % 7
        ]
    return days[:, None] * DAY + [opens, closes + DAY * (closes < opens)]


def restricted(whole: Events, support: Support, where_dropped: str) -> Events:
    if whole.edges is not None:
        raise InputError(
            "Counts per interval cannot have pauses. Narrow the window, or give one row per event."
        )
    _check_count(len(support.stretches))
    inside = support.contains(whole.times) if len(support.stretches) else np.zeros(len(whole), dtype=bool)
    if inside.sum() < min(2, len(whole)) or not len(support.stretches):
        raise InputError(
            f"That leaves {counted(int(inside.sum()), 'event')}, and at least 2 are needed. The events run "
            f"from {_describe(whole, whole.support.window)}: check that the times are on that clock."
        )
    events = whole._observed_in(support, inside)
    notices = [f"Left out {counted(len(whole) - len(events), 'event')} {where_dropped}."] * (
        len(events) < len(whole)
    )
    return events.noting(*notices)


def _checked(spans: Floats, events: EventRecord) -> Floats:
    _check_count(len(spans))
    if not np.isfinite(spans).all():
        raise InputError("A stretch has a missing or endless start or end. Give each two times.")
    if (wrong := spans[:, 0] >= spans[:, 1]).any():
        raise InputError(
            f"The stretch {_describe(events, spans[wrong.argmax()])} does not end after it starts. "
            "Swap its ends, or remove it. The second column is an end, and not a length."
        )
    return spans


def _check_count(stretches: int) -> None:
    if stretches > limits.MAX_STRETCHES:
        raise InputError(
            f"{stretches:,} stretches are past the limit of {limits.MAX_STRETCHES:,}. Narrow the window, "
            "or merge those that only short pauses part."
        )


def _describe(events: EventRecord, span: Any) -> str:
    return " to ".join(map(events.clock.describe, span))


def refuse_other_unit(subject: str, last: float, events: EventRecord) -> None:
    """Two files of one recording end at about the same time, unless one counts ms and the other seconds."""
    if events.origin is not None or not (len(events) and last * events.times[-1] > 0):
        return
    ratio = last / events.times[-1]
    for factor in (60, 1e3, 1e6):
        if abs(abs(np.log(ratio)) - np.log(factor)) < (0.4 if factor > 60 else 0.02):
            raise InputError(
                f"{subject} at {last:.6g} and the events at {events.times[-1]:.6g}, about {factor:,.0f} "
                "times "
                f"{'earlier' if ratio > 1 else 'later'}. They seem to be in different units: convert one, "
                "or name "
                "the units in the columns, as in time_ms. If not, cut both to the same part of the recording."
            )


def with_covariates(whole: Events, source: Any) -> Events:
    if whole.edges is not None:
        raise InputError("Counts per interval cannot have covariates. Give one row per event.")
    with naming_source("covariates"):
        rows = companions.read_rows(source, whole)
        if not rows.values:
            raise InputError("There is no column of values beside the times. Add one for each covariate.")
        if len(rows.times) > limits.MAX_COVARIATE_ROWS:
            raise InputError(f"There are over {limits.MAX_COVARIATE_ROWS:,} rows. Sample them more coarsely.")
        _refuse_repeats(rows, whole)
    notices = _check_reach(np.unique(rows.times), whole)
    found = {
        name: Covariate.of(rows.times, x, rows.labels, column) for name, (column, x) in rows.values.items()
    }
    events = replace(whole, covariates={**whole.covariates, **found})
    for name in found:
        require_known(events, name)
    notice = (
        f"Read {counted(len(found), 'covariate')} from {counted(len(rows.times), 'row')}: {listed(found)}."
    )
    return recorded(events.noting(notice, *rows.notices, *notices), "with_covariates", source)


def _refuse_repeats(rows: companions.Rows, events: EventRecord) -> None:
    moments = pairs(Covariate(rows.times, rows.times, rows.labels).keys, rows.times)
    order = np.argsort(moments, kind="stable")
    repeats = np.flatnonzero(moments[order][1:] == moments[order][:-1])
    earlier, later = order[repeats], order[repeats + 1]
    for name, (_, values) in rows.values.items():
        if (differs := np.abs(values[earlier] - values[later]) > 0).any():
            time = rows.times[earlier[differs.argmax()]]
            when = f"at {events.clock.describe(time)}" if np.isfinite(time) else "in one trial"
            raise InputError(
                f"Several rows give {quoted(name)} different values {when}. Keep one. "
                "If they belong to different trials, give the events and the covariates the same trial "
                "column."
            )


def _check_reach(times: Floats, events: EventRecord) -> list[str]:
    """The last row holds to the end, which is right for a switch and wrong for a recording that stopped."""
    if len(times) < 10 or not np.isfinite(times[0]):
        return []
    refuse_other_unit("The covariates end", times[-1], events)
    steps, left = np.diff(times), events.end - times[-1]
    if left <= max(10 * steps.max(), 0.01 * events.support.span):
        return []
    last, end = events.clock.describe(times[-1]), events.clock.describe(events.end)
    if np.quantile(steps, 0.9) < 1.5 * np.quantile(steps, 0.1) and len(times) >= 100:
        raise InputError(
            f"The covariates were sampled until {last}, and the observation goes on to {end}. Check that "
            "both "
            f"files use one clock. Then end the window at {last}, or add a row at {end} if the last values "
            "held."
        )
    return [f"The covariates' last row is at {last}, and its values are taken to hold until {end}."]
