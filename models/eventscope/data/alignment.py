"""Cutting a continuous recording into trials around cues."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data import limits, rounding
from eventscope.data.arrays import Floats, ranges
from eventscope.data.clock import Clock
from eventscope.data.covariates import Covariate
from eventscope.data.labels import Labels
from eventscope.data.observation import OWN_TRIALS, naming_source, recorded, refuse_other_unit
from eventscope.data.reading import companions
from eventscope.data.reading.table import Table, is_cue_time
from eventscope.data.record import EventRecord
from eventscope.data.selection import Events
from eventscope.errors import InputError, counted, quoted

Columns = dict[str, tuple[str, Floats]]


def cue_names(events: EventRecord) -> list[str]:
    """What in the events themselves can mark the trials: an NWB file's trials, a switch, or a type."""
    own = [OWN_TRIALS, *(name for name in events.cues if is_cue_time(name, events.cues[name]))] * bool(
        events.cues
    )
    switches = [x for x, each in events.covariates.items() if not each.labels and _onsets(each).size > 1]
    return [*own, *switches, *(events.labels["type"].present if events.n_labels("type") > 1 else ())]


def _onsets(covariate: Covariate) -> Floats:
    """The times at which a covariate that mostly rests at 0 leaves it."""
    is_on = covariate.values != 0
    return covariate.times[is_on & ~np.append(False, is_on[:-1])] if np.mean(~is_on) > 0.3 else np.empty(0)


def align(whole: Events, source: Any, before: float, after: float | None) -> Events:
    if whole.edges is not None or len(whole.trials) > 1:
        raise InputError(
            "Only one continuous recording of event times can be cut into trials. Keep one unit and day."
        )
    rest, cues, columns, notices = _cues(whole, source)
    order = np.argsort(cues)[: np.isfinite(cues).sum()]
    if len(order) < 2:
        raise InputError(f"Trials need at least 2 cues, and there are {len(order)}. Check their times.")
    refuse_other_unit("The cues end", cues[order[-1]], whole)
    asked = {"before": before, "after": after}
    before, after = _extent(cues[order], before, after, _shortest_trial(whole, source, cues))
    support, slack = whole.support, rounding.float_noise(cues[order])
    # An edge that merely sits on the first or the last event says nothing against a trial.
    starts = np.append(-np.inf if whole.start == whole.times[0] else whole.start, support.starts[1:])
    ends = np.append(support.ends[:-1], np.inf if whole.end == whole.times[-1] else whole.end)
    lows, highs = cues[order] - before, cues[order] + after
    stretch = support.locate(lows + slack)
    is_whole = (lows + slack >= starts[stretch]) & (highs - slack <= ends[stretch])
    kept = order[is_whole & (highs > whole.start) & (lows < whole.end)]
    if left_out := len(cues) - len(kept):
        notices.append(
            f"Left out {counted(left_out, 'cue')} without a time, or whose trial was not wholly observed."
        )
    trials = Labels("trial", tuple(str(k + 1) for k in kept), np.arange(len(kept)))
    events = _cut(rest, cues[kept], trials, before, after)
    constant = {
        name: Covariate.of(np.full(len(kept), -np.inf), values[kept], {"unit": trials}, column)
        for name, (column, values) in columns.items()
        if np.isfinite(values[kept]).all() and np.ptp(values[kept])
    }
    notice = (
        f"Cut {counted(len(kept), 'trial')} from {before:g} before each cue to {after:g} after it."
    ) + f" Left out {counted(len(rest) - len(events), 'event')} between them." * (len(events) < len(rest))
    events = replace(events, covariates={**events.covariates, **constant}).noting(notice, *notices)
    return recorded(events, "align", source, None if columns else cues, **asked)


def _cues(whole: Events, source: Any) -> tuple[Events, Floats, Columns, list[str]]:
    """The events that are not cues themselves, the cues' times, what is known of each, and notices."""
    if isinstance(source, str) and source in cue_names(whole):
        if source == OWN_TRIALS or source in whole.cues:
            cues = np.asarray(whole.cues["start_time" if source == OWN_TRIALS else source], dtype=float)
            names = [name for name in whole.cues if name != "id" and name not in cue_names(whole)]
            return (
                whole,
                cues,
                *companions.columns_as_covariates(Table(whole.cues, pd.RangeIndex(len(cues))), names),
            )
        if source in whole.covariates:
            return whole, _onsets(whole.covariates[source]), {}, []
        types = whole.labels["type"]
        rest = whole._take(types.codes != types.names.index(source))
        labels = {**rest.labels, "type": rest.labels["type"].only(set(types.names) - {source})}
        return replace(rest, labels=labels), whole._times_of(source), {}, []
    if not (companions.is_file(source) or isinstance(source, dict) or hasattr(source, "columns")):
        return whole, whole.clock.to_times(getattr(source, "t", source)).ravel(), {}, []
    with naming_source("cues"):
        rows = companions.read_rows(source, replace(whole, labels={}))
    return whole, rows.times, rows.values, rows.notices


def _shortest_trial(events: EventRecord, source: Any, cues: Floats) -> float | None:
    is_own = bool(events.cues) and isinstance(source, str) and source in (OWN_TRIALS, *events.cues)
    return float(np.nanmin(np.asarray(events.cues["stop_time"]) - cues)) if is_own else None


def _extent(cues: Floats, before: Any, after: Any, default: float | None) -> tuple[float, float]:
    room = float(np.diff(cues).min())
    try:
        before = float(before or 0)
        after = float(f"{min(default or np.inf, room - before):.12g}" if after is None else after)
    except (TypeError, ValueError):
        raise InputError(
            f"Give the time before and after a cue as numbers, not {quoted((before, after))}."
        ) from None
    if before + after > room + max(rounding.float_noise(cues), 1e-11 * room) or (before > room > 0):
        raise InputError(
            f"Trials of length {max(before + after, before):g} would overlap and count some events twice, "
            f"since two cues are only {room:g} apart. Shorten the time before or after the cue."
        )
    if not before + after > 0:
        cause = (
            "Two cues are at the same time. Keep one." if room == 0 else "Give a longer time after the cue."
        )
        raise InputError(f"The trials would have no length. {cause}")
    return before, after


def _cut(whole: Events, cues: Floats, trials: Labels, before: float, after: float) -> Events:
    """An event on the edge that two trials share goes to the later one."""
    lows = np.searchsorted(whole.times, cues - before)
    highs = np.minimum(
        np.searchsorted(whole.times, cues + after, "right"), np.append(lows[1:], len(whole))[: len(lows)]
    )
    rows, owners = ranges(lows, highs)
    if len(cues) < 2 or len(rows) < 2:
        raise InputError(
            f"That leaves {counted(len(cues), 'whole trial')} with {counted(len(rows), 'event')}, and 2 of "
            "each are "
            "needed. Check that the cues are on the events' clock, or change the time before and after them."
        )
    times = _since(whole.times[rows], cues[owners]).clip(-before, after)
    order = np.argsort(times, kind="stable")
    labels = {role: each.take(rows[order]) for role, each in whole.labels.items() if role == "type"}
    return replace(
        whole,
        series=None,
        times=times[order],
        start=-before + 0.0,
        end=after,
        stretches=None,
        clock=Clock(whole.time_unit),
        labels={**labels, "unit": trials.take(owners[order])},
        others=whole.others.take(rows[order]),
        covariates={
            name: _cut_covariate(each, cues, trials, before, after)
            for name, each in whole.covariates.items()
            if not each.labels
        },
        cues={},
        truth=None,
    )


def _since(times: Floats, cues: Floats) -> Floats:
    """Without the last digits, which subtraction fills with noise that would hide the times' rounding."""
    noise = 4 * np.spacing(np.abs(cues).max())
    return np.round(times - cues, int(-np.ceil(np.log10(noise)))) if noise > 1e-30 else times - cues


def _cut_covariate(
    covariate: Covariate, cues: Floats, trials: Labels, before: float, after: float
) -> Covariate:
    lows, highs = covariate.rows_at(cues - before).clip(0), covariate.rows_at(cues + after)
    if (highs - lows).sum() > limits.MAX_COVARIATE_ROWS:
        raise InputError(
            f"The trials hold over {limits.MAX_COVARIATE_ROWS:,} rows of covariates. Shorten them."
        )
    rows, owners = ranges(lows, highs + 1)
    times = _since(covariate.times[rows], cues[owners])
    # Rounding must not move the row that holds at a trial's start to after it.
    times = np.where(covariate.times[rows] <= (cues - before)[owners], np.minimum(times, -before), times)
    return replace(
        covariate, times=times, values=covariate.values[rows], labels={"unit": trials.take(owners)}
    )
