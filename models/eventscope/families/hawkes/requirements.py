"""What events must be like for a Hawkes model to be fitted to them. Each check raises an `InputError`."""

import numpy as np

from eventscope.data import EventData
from eventscope.data.marks import marks_of
from eventscope.errors import InputError, counted, listed
from eventscope.families.hawkes.parameters import Structure

MIN_EVENTS = 5
MAX_CYCLES = 1e9
# Events × components × derivatives, of which a fit holds a few tables.
MAX_CELLS = 150_000_000


def check_events(structure: Structure, events: EventData) -> None:
    if len(events) < MIN_EVENTS:
        raise InputError(
            f"Hawkes needs at least {MIN_EVENTS} events, and there are {len(events)}. Widen the window."
        )
    most = len(events)
    if structure.types > 1:
        counts = np.bincount(events.segments.kinds, minlength=structure.types)
        names, most = events.labels["type"].names, counts.max()
        if rare := [name for name, count in zip(names, counts, strict=True) if count < MIN_EVENTS]:
            raise InputError(
                f"Hawkes needs {MIN_EVENTS} events of each type, and {listed(rare)} have fewer. "
                "Leave them out."
            )
    if not structure.is_plain and most * structure.components * structure.rows**2 > MAX_CELLS:
        raise InputError("That would take too much memory. Keep fewer types or terms, or a shorter window.")
    if structure.mark and not np.ptp(marks := marks_of(events._with_earlier, structure.mark)):
        raise InputError(
            f"Every event has the mark {marks[0]:g}, so its effect cannot be told. Leave it out."
        )


def check_without_background(structure: Structure, events: EventData) -> None:
    if structure.varies or structure.names:
        raise InputError(
            "With mu fixed at 0 there is no background to vary. Set it to constant, without covariates."
        )
    whole, own = events._with_earlier.segments, events.segments
    if (whole.times[whole.bounds[own.owners[own.firsts]]] == own.times[own.firsts]).any():
        raise InputError(
            "With mu fixed at 0 only earlier events can cause one, and the first of a stretch has none.",
            remedy="Start the window after the main shock, and keep that as history",
            flags="--history-start TIME --start LATER",
            call="events.scored_from(LATER)",
        )


def check_period(period: float, events: EventData) -> None:
    length, unit = events.support.span, f"{events.clock.unit_name}s"
    if period > length:
        raise InputError(
            f"The period, {period:g} {unit}, is longer than the window, {length:.4g} {unit}. "
            "Check its unit, or use the spline background."
        )
    if np.abs(events.support.window).max() > MAX_CYCLES * period:
        raise InputError(
            f"The period, {period:g} {unit}, is too short beside these times: they reach over "
            f"{counted(int(MAX_CYCLES), 'cycle')}. Check its unit."
        )


def given_period(period: float | None) -> float:
    if period is None:
        raise InputError(
            "A periodic background needs a period.",
            remedy="Give one cycle's length in the data's time unit",
            flags="--set period=LENGTH",
            call="Hawkes(..., period=LENGTH)",
        )
    return period


def opens_with_an_event(events: EventData) -> bool:
    is_plain = len(events.segments) == 1 and events.earlier is None
    return is_plain and events.times[0] == events.start < events.times[1]
