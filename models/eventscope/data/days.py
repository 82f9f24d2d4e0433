"""From timestamps to a day and a time of day."""

from dataclasses import replace

import numpy as np

from eventscope.data.clock import SECONDS_PER, Clock
from eventscope.data.events import EventData
from eventscope.data.labels import Labels
from eventscope.errors import InputError, counted

DAY_SECONDS = 86_400


def split_days(events: EventData, hour: float) -> EventData:
    """Events labelled by day and timed from that day's midnight, in their own unit. A day starts at `hour`.

    Days that the events already have are kept. The window runs from the earliest time of day to the latest.
    """
    if events.time_unit is None:
        raise InputError(
            "Days cannot be told from times of unknown unit.",
            remedy="Name the time unit, or leave day_start empty",
            flags="--time-unit UNIT",
            call="read_events(..., time_unit=UNIT)",
        )
    if events.stretches is not None:
        raise InputError(
            "Days cannot be split from events with pauses. Drop the pauses, or narrow the window."
        )
    unit = SECONDS_PER[events.time_unit]
    # Rounded, so that an event on the very start of a day cannot slip into the day before.
    numbers, seconds = np.divmod(np.round(events.times * unit - hour * 3600, 6), DAY_SECONDS)
    times = (seconds + hour * 3600) / unit
    if times.min() == times.max():
        raise InputError(
            "Every event is at the same time of day, so there is no daily pattern to find. "
            "Give timestamps with hours and minutes."
        )
    days, codes = np.unique(numbers.astype(np.int64), return_inverse=True)
    names = tuple(map(str, days + 1 if events.origin is None else events.origin + days))
    labels = {"day": Labels("day", names, codes), **events.labels}
    order = np.argsort(times, kind="stable")
    zone = "from time 0" if events.origin is None else "UTC"
    notice = (
        f"Split the times into {counted(len(labels['day'].names), 'day')} with events, "
        f"each starting at hour {hour:g} {zone}."
    )
    return replace(
        events,
        times=times[order],
        start=float(times.min()),
        end=float(times.max()),
        clock=Clock(events.time_unit),
        labels={role: each.take(order) for role, each in labels.items()},
        history=(*events.history, notice),
        truth=None,
        covariates={},
        earlier=None,
        others=events.others.take(order),
    )
