"""From labelled events to numbered types."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from eventscope.data.arrays import Ints
from eventscope.data.events import EventData
from eventscope.errors import InputError, listed, quoted
from eventscope.families.mrpp.streams import Streams, build_streams

UNLABELLED = "all"

# A running fit yields many fits of the same events.
_built: WeakKeyDictionary[EventData, dict[int, Streams]] = WeakKeyDictionary()


def type_labels(events: EventData) -> tuple[str, ...]:
    """Those that are silent in the window keep their place."""
    return events.labels["type"].names if "type" in events.labels else (UNLABELLED,)


def streams_of(events: EventData, types: int) -> Streams:
    known = _built.setdefault(events, {})
    if types not in known:
        codes = _codes(events, type_labels(events))
        known[types] = build_streams(events.times, codes, types, (events.start, events.end))
    return known[types]


def continued(past: EventData, events: EventData, labels: tuple[str, ...]) -> Streams:
    """The fitted events, followed by those of `events` that come after their window."""
    if not isinstance(events, EventData):
        raise InputError("Held-out events must be EventData. Pass your times through read_events first.")
    if events.clock != past.clock:
        raise InputError(
            "The held-out events have another time unit or origin than the fitted ones. "
            "Read all events at once, fit a window of them, and pass the whole."
        )
    if not events.start <= past.end < events.end:
        raise InputError(
            f"The held-out window, {events.describe_window()}, does not carry on from the fitted one. "
            f"Give one that starts by {past.clock.describe(past.end)} and ends after it."
        )
    later = events.times > past.end
    codes = _codes(events, labels)[later]
    if (codes < 0).any():
        names = events.labels["type"].present if "type" in events.labels else (UNLABELLED,)
        unknown = next(name for name in names if name not in labels)
        raise InputError(f"This fit has no type {quoted(unknown)}. Keep the events of {listed(labels)}.")
    times = np.concatenate([past.times, events.times[later]])
    return build_streams(
        times, np.concatenate([_codes(past, labels), codes]), len(labels), (past.start, events.end)
    )


def _codes(events: EventData, labels: tuple[str, ...]) -> Ints:
    """Each event's place among the labels, or -1."""
    if "type" not in events.labels:
        return np.full(len(events), 0 if len(labels) == 1 else -1, dtype=np.int64)
    own = events.labels["type"]
    return pd.Index(labels).get_indexer(own.names).astype(np.int64)[own.codes]
