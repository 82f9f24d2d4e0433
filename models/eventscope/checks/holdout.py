"""The final stretch of the events, which a comparison keeps back from every model."""

from typing import NamedTuple

import numpy as np

from eventscope.data import EventData, Floats, rounding
from eventscope.data.days import split_days
from eventscope.errors import InputError, counted

SHARE = 0.2
MIN_EVENTS, MIN_REPLICATES = 30, 10


class Holdout(NamedTuple):
    """Models are fitted to `earlier` and scored on `scored`, in pieces: gaps, or whole days or trials.

    `counts` is each piece's events, and `poisson` its log density under a constant rate for each type.
    """

    earlier: EventData
    scored: EventData
    counts: Floats
    poisson: Floats
    description: str
    by_time: bool


def hold_out(events: EventData) -> Holdout:
    events.require_times("A comparison")
    if len(events) < MIN_EVENTS:
        raise InputError(
            f"A comparison needs at least {MIN_EVENTS} events, and there are {len(events)}. Widen the window."
        )
    if max(events.n_labels("unit"), events.n_labels("day")) > 1:
        return _last_replicates(events if events.origin is None else split_days(events, 0))
    return _last_events(events)


def _type_codes(events: EventData) -> tuple[np.ndarray, int]:
    labels = events.labels.get("type")
    return (np.zeros(len(events), int), 1) if labels is None else (labels.codes, len(labels.names))


def _rates(events: EventData) -> Floats:
    """By type. Half an event keeps one that was silent so far from having no chance at all."""
    codes, types = _type_codes(events)
    return (
        np.maximum(np.bincount(codes[len(events) - len(events.arrivals) :], minlength=types), 0.5)
        / events.support.length
    )


def _last_events(events: EventData) -> Holdout:
    # Equal gaps would reward whichever model can put a spike on them.
    if rounding.is_coarse(events.times):
        events = events.jitter()
    events = events.without_ties()
    first = round((1 - SHARE) * len(events))
    earlier = events.window(end=events.times[first - 1])
    rates, gaps = _rates(earlier), np.diff(events.times[first - 1 :])
    poisson = np.log(rates[_type_codes(events)[0][first:]]) - rates.sum() * gaps
    since = events.describe_roughly(earlier.end)
    description = f"the last {counted(len(gaps), 'event')} (after {since})"
    return Holdout(earlier, events, np.ones(len(gaps)), poisson, description, by_time=True)


def _last_replicates(events: EventData) -> Holdout:
    role = "day" if events.n_labels("day") > 1 else "unit"
    names = events.labels[role].names
    if len(names) < MIN_REPLICATES:
        raise InputError(
            f"Models for several {role}s are compared on the last fifth of them, and that takes "
            f"{MIN_REPLICATES}. Keep one {role}, or pool them."
        )
    first = min(round((1 - SHARE) * len(names)), len(names) - 3)
    earlier, later = (events.select(**{role: list(part)}) for part in (names[:first], names[first:]))
    cells = len(events.labels["unit"].names) if role == "day" and "unit" in events.labels else 1
    exposure, (codes, types) = cells * events.support.length, _type_codes(earlier)
    rates = np.bincount(codes, minlength=types) / (first * exposure)
    pieces, size = later.labels[role].codes, len(names) - first
    logs = np.log(np.maximum(rates, 1e-300))[_type_codes(later)[0]]
    poisson = np.bincount(pieces, logs, size) - rates.sum() * exposure
    description = f"the last {counted(size, role)} ({counted(len(later), 'event')})"
    counts = np.bincount(pieces, minlength=size).astype(np.float64)
    return Holdout(earlier, later, counts, poisson, description, by_time=False)
