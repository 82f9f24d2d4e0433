"""`EventData`: sorted event times in a window, with their labels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data import intervals, rounding, selection
from eventscope.data.arrays import Flags, Floats, Ints
from eventscope.data.record import EventRecord
from eventscope.data.support import Support
from eventscope.errors import InputError, counted


@dataclass(frozen=True, eq=False, repr=False)
class EventData(EventRecord):
    """Immutable event times, observed from `start` to `end` inclusive.

    Get one from `read_events`, `sample` or a model's `simulate`. Dated events are held as
    numbers of `time_unit` since `origin`. `notices` tells what was assumed, dropped or moved.

    Counts per interval have `edges` and `counts`. Their `times` are rounded to the middle of each
    event's interval, and so their `gaps` say nothing about the waits between events.
    """

    def __repr__(self) -> str:
        binned = "" if self.edges is None else f" in {counted(len(self.edges) - 1, 'interval')}"
        return f"<EventData {self.name!r}: {counted(len(self), 'event')}{binned}, {self.describe_window()}>"

    def describe_window(self) -> str:
        return f"{self.clock.describe(self.start)} to {self.clock.describe(self.end)}"

    def describe_roughly(self, time: float) -> str:
        rounded = self.clock.rounded(time, self.support.span / 500)
        return f"{rounded:.12g}" if self.origin is None else str(rounded).replace("T", " ")

    @property
    def notices(self) -> tuple[str, ...]:
        found = list(self.history)
        edges = {
            "starts at the first": self.start in self.times[:1],
            "ends at the last": self.end in self.times[-1:],
        }
        if on_events := " and ".join(text for text, holds in edges.items() if holds):
            found.append(f"The window {on_events} event. Widen it if the observation ran longer.")
        if self.n_ties:
            found.append(
                f"Found {counted(self.n_ties, 'tie')}. All are kept, and a model that needs distinct times "
                "separates them by a small seeded jitter."
            )
        return tuple(found)

    @property
    def support(self) -> Support:
        return Support(((self.start, self.end),))

    @property
    def time_unit(self) -> str | None:
        return self.clock.unit

    @property
    def origin(self) -> np.datetime64 | None:
        return self.clock.origin

    @property
    def arrivals(self) -> Floats:
        """The times that end a gap. An event on the window's start only starts the clock."""
        return self.times[1:] if len(self) and self.times[0] == self.start else self.times

    @property
    def gaps(self) -> Floats:
        """The wait for each arrival, the first from the window's start."""
        return np.diff(self.arrivals, prepend=self.start)

    @property
    def counts(self) -> Ints:
        """The number of events between each two `edges`."""
        if self.edges is None:
            raise InputError(
                "These are event times, not counts. Read counts with read_events(..., count=COLUMN)."
            )
        return np.diff(np.searchsorted(self.times, self.edges))

    def require_times(self, user: str) -> None:
        """Raise an `InputError` if these are counts per interval, which `user` cannot take."""
        if self.edges is not None:
            raise InputError(
                f"{user} needs each event's own time, and these are counts per interval.",
                remedy="Give one row per event, or fit DDCP with the cdf link",
                flags="--model ddcp --set link=cdf",
                call='DDCP(link="cdf")',
            )

    @cached_property
    def n_ties(self) -> int:
        """Events at the same time as an earlier one of the same unit and day. Counts have none."""
        if self.edges is not None:
            return 0
        repeats = self.times[1:] == self.times[:-1]
        keys = [self.labels[role].codes for role in ("unit", "day") if role in self.labels]
        if not keys:
            return int(repeats.sum())
        shared = np.append(repeats, False) | np.append(False, repeats)
        return int(
            pd.DataFrame(dict(enumerate(key[shared] for key in (self.times, *keys)))).duplicated().sum()
        )

    def window(self, start: Any = None, end: Any = None) -> "EventData":
        """The same events observed from `start` to `end`: numbers, or dates for dated events.

        Counts keep the intervals that lie wholly inside.
        """
        return selection.window(self, start, end)

    def select(self, **wanted: Any) -> "EventData":
        """Keep the events with these labels: `select(type="up")`, `select(unit=["A", "B"])`."""
        return selection.select(self, wanted)

    def where(self, *conditions: str) -> "EventData":
        """Keep the events that meet every condition: `where("mag >= 3", "type = up")`.

        A condition names a role or any other column of the file. Several `=` on one column mean any of them.
        """
        return selection.where(self, conditions)

    def jitter(self) -> "EventData":
        """Every time moved at random within its rounding step, the same way every time."""
        self.require_times("Jitter")
        if (step := rounding.resolution(self.times)) is None:
            return self.noting("The times show no rounding step, so none was jittered.")
        notice = (
            f"Moved all {len(self):,} times by a seeded jitter within their resolution, "
            f"{step:.3g} {self.clock.unit_name}s."
        )
        return self._jittered(np.ones(len(self), dtype=bool)).noting(notice)._after("jitter")

    def pool(self, *roles: str) -> "EventData":
        """Treat the events as one stream across these roles (by default all): `pool("type")`."""
        events = self
        for role in roles or tuple(self.labels):
            count = len(selection.labels_of(events, role).present)
            events = replace(events, labels={key: each for key, each in events.labels.items() if key != role})
            if count > 1:
                events = events.noting(f"Pooled {counted(count, role)} into one stream.")
            events = events._after("pool", roles=[role])
        return events

    def to_frame(self) -> pd.DataFrame:
        """One row an event: `time` (dates, for dated events), its labels and the file's other columns.

        For counts, one row an interval and combination of labels: its start as `time`, and its `count`.
        """
        times = self.times if self.origin is None else self.clock.to_dates(self.times)
        columns = {
            role: pd.Categorical.from_codes(each.codes, each.names) for role, each in self.labels.items()
        }
        if self.edges is not None:
            return intervals.count_table(self.edges, self.times, columns, self.clock)
        others = {name: self.others.values(name) for name in self.others.columns}
        taken = {"time", *columns}
        return pd.DataFrame({"time": times, **columns, **{k: x for k, x in others.items() if k not in taken}})

    def head(self, count: int = 5) -> pd.DataFrame:
        """The first rows of `to_frame`."""
        first = self if self.edges is not None else self._take(np.arange(len(self)) < count)
        return first.to_frame().head(count)

    def without_ties(self) -> "EventData":
        """Tied times moved apart within their rounding step, the same way every time."""
        self.require_times("This model")
        if not self.n_ties:
            return self
        events = self._jittered(rounding.tied(self.times))
        if events.n_ties:
            raise InputError(
                "Tied times are too large to be moved apart in floating point. "
                "Subtract a starting time from all of them."
            )
        return events.noting(
            f"Separated {counted(self.n_ties, 'tie')} by a seeded jitter within the times' "
            f"resolution, {rounding.jitter_width(self.times):.3g} {self.clock.unit_name}s."
        )

    def _jittered(self, which: Flags) -> "EventData":
        moved = rounding.jitter(self.times, which, self.start, self.end)
        order = np.argsort(moved, kind="stable")
        labels = {role: each.take(order) for role, each in self.labels.items()}
        return replace(self, times=moved[order], labels=labels, others=self.others.take(order))
