"""`EventData`: sorted event times in a window, with their labels."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from eventscope.data import intervals, rounding
from eventscope.data.arrays import Flags, Floats, Ints
from eventscope.data.clock import Clock
from eventscope.data.labels import Labels
from eventscope.data.others import Condition, OtherColumns
from eventscope.data.truth import Truth
from eventscope.errors import InputError, counted, listed, quoted


@dataclass(frozen=True, eq=False, repr=False)
class EventData:
    """Immutable event times, observed from `start` to `end` inclusive.

    Get one from `read_events`, `sample` or a model's `simulate`. Dated events are held as
    numbers of `time_unit` since `origin`. `notices` tells what was assumed, dropped or moved.

    Counts per interval have `edges` and `counts`. Their `times` are rounded to the middle of each
    event's interval, and so their `gaps` say nothing about the waits between events.
    """

    times: Floats
    start: float
    end: float
    clock: Clock = field(default_factory=Clock)
    labels: Mapping[str, Labels] = field(default_factory=dict)
    name: str = "events"
    history: tuple[str, ...] = ()
    truth: Truth | None = None
    edges: Floats | None = None
    others: OtherColumns = field(default_factory=OtherColumns)
    # The calls that made these events, each a name and its arguments, so that a script can repeat them.
    steps: tuple[tuple[str, dict[str, Any]], ...] = ()

    def __post_init__(self) -> None:
        is_frozen = (
            isinstance(self.times, np.ndarray) and self.times.base is None and not self.times.flags.writeable
        )
        times = np.array(self.times, dtype=np.float64, copy=None if is_frozen else True)
        ends = [self.start, *times.ravel()[:1], *times.ravel()[-1:], self.end]
        if times.ndim != 1 or not ((times[1:] >= times[:-1]).all() and (np.diff(ends) >= 0).all()):
            raise InputError(
                "Times must be sorted and inside the window. Use read_events, which sees to both."
            )
        times.flags.writeable = False
        object.__setattr__(self, "times", times)
        if self.edges is not None:
            edges = np.array(self.edges, dtype=np.float64, ndmin=1)
            if not (np.diff(edges) > 0).all() or (*edges[:1], *edges[-1:]) != (self.start, self.end):
                raise InputError(
                    "Edges must rise from the window's start to its end. Use read_events(..., count=COLUMN)."
                )
            edges.flags.writeable = False
            object.__setattr__(self, "edges", edges)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        binned = "" if self.edges is None else f" in {counted(len(self.edges) - 1, 'interval')}"
        return f"<EventData {self.name!r}: {counted(len(self), 'event')}{binned}, {self.describe_window()}>"

    def describe_window(self) -> str:
        return f"{self.clock.describe(self.start)} to {self.clock.describe(self.end)}"

    def describe_roughly(self, time: float) -> str:
        rounded = self.clock.rounded(time, (self.end - self.start) / 500)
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

    def n_labels(self, role: str) -> int:
        """How many types, units, days or groups have events; 1 without such a column."""
        return len(self.labels[role].present) if role in self.labels else 1

    def window(self, start: Any = None, end: Any = None) -> "EventData":
        """The same events observed from `start` to `end`: numbers, or dates for dated events.

        Counts keep the intervals that lie wholly inside.
        """
        low = self.start if start is None else self._edge(start)
        high = self.end if end is None else self._edge(end)
        span = f"{self.clock.describe(low)} to {self.clock.describe(high)}"
        if not (math.isfinite(low) and math.isfinite(high) and low < high):
            raise InputError(f"The window {span} is empty or endless. Give a start before the end.")
        edges, notices = None, []
        if self.edges is not None:
            edges = intervals.edges_within(self.edges, low, high, self.clock)
            asked, low, high = span, float(edges[0]), float(edges[-1])
            span = f"{self.clock.describe(low)} to {self.clock.describe(high)}"
            if span != asked:
                notices.append(f"Narrowed the window to whole intervals with counts, {span}.")
        inside = (self.times >= low) & (self.times <= high)
        if inside.sum() < 2:
            raise InputError(
                f"The window {span} holds {counted(int(inside.sum()), 'event')}, and at least 2 are needed. "
                f"The events run from {self.clock.describe(self.times[0])} "
                f"to {self.clock.describe(self.times[-1])}."
            )
        events = replace(self._take(inside), start=low, end=high, edges=edges)
        if dropped := len(self) - len(events):
            notices.append(f"Left out {counted(dropped, 'event')} outside {span}.{self._silenced(events)}")
        is_same = (low, high) == (self.start, self.end)
        return (
            events.noting(*notices)
            if is_same
            else events.noting(*notices)._after("window", start=low, end=high)
        )

    def select(self, **wanted: Any) -> "EventData":
        """Keep the events with these labels: `select(type="up")`, `select(unit=["A", "B"])`."""
        events = self
        for role, choice in wanted.items():
            labels = events._labels_of(role)
            names = [str(name) for name in (choice if isinstance(choice, list | tuple) else [choice])]
            if unknown := [name for name in names if name not in labels.names]:
                raise InputError(
                    f"No event has {role} {quoted(unknown[0])}. Choose from {listed(labels.present)}."
                )
            kept = np.isin(labels.codes, [labels.names.index(name) for name in names])
            count = counted(int(kept.sum()), "event")
            left_out = counted(len(set(labels.present) - set(names)), f"other {role}")
            notice = (
                f"Kept the {count} of {role} {listed(names)}, out of {len(kept):,}, and left out {left_out}."
            )
            if kept.sum() < 2:
                raise InputError(
                    f"Fewer than 2 events are left with {role} {listed(names)}. Choose another {role}."
                )
            events = events._take(kept).noting(notice)
            # Models count labels without events as silent, and those left out here were not.
            narrowed = {role: events.labels[role].only(set(names))}
            if role == "group" and (units := events.labels.get("unit")):
                narrowed["unit"] = units.only(set(units.present))
            events = replace(events, labels={**events.labels, **narrowed})._after("select", **{role: names})
        return events

    def where(self, *conditions: str) -> "EventData":
        """Keep the events that meet every condition: `where("mag >= 3", "type = up")`.

        A condition names a role or any other column of the file. Several `=` on one column mean any of them.
        """
        groups: dict[Any, list[Condition]] = {}
        for number, each in enumerate(map(self._condition, conditions)):
            groups.setdefault(each.column if each.sign == "=" else number, []).append(each)
        events = self
        for group in groups.values():
            name, sign, _ = group[0]
            if name in events.labels and sign == "=":
                events = events.select(**{name: [each.value for each in group]})
            elif name in events.labels:
                labels = events.labels[name]
                meets, _ = group[0].test(pa.array(labels.names))
                events = events.select(**{name: list(compress(labels.names, meets))})
            else:
                events = events._meeting(group)
        return events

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
            count = len(events._labels_of(role).present)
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

    def noting(self, *notices: str) -> "EventData":
        return replace(self, history=(*self.history, *notices))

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

    def _after(self, call: str, /, **arguments: Any) -> "EventData":
        return replace(self, steps=(*self.steps, (call, arguments))) if self.steps else self

    def _condition(self, text: str) -> Condition:
        first, *others = Condition.readings(str(text))
        for each in (first, *others):
            with suppress(InputError):
                return each._replace(column=self._column_named(each.column))
        return first._replace(column=self._column_named(first.column))

    def _column_named(self, name: str) -> str:
        """A role, by its own name or its column's, or another column; in any letter case."""
        known = {each: each for each in self.others.columns}
        known |= {each.column: role for role, each in self.labels.items()} | {
            role: role for role in self.labels
        }
        folded = {key.casefold(): value for key, value in known.items()}
        if (found := known.get(name, folded.get(name.casefold()))) is None:
            choices = f"Choose from {listed(known)}" if known else "These events have only times"
            raise InputError(f"There is no column {quoted(name)}. {choices}.")
        return found

    def _meeting(self, alternatives: list[Condition]) -> "EventData":
        column = self.others.cells(alternatives[0].column)
        results = [each.test(column, self.others.marks) for each in alternatives]
        kept, unknown = np.logical_or.reduce([meets for meets, _ in results]), results[0][1]
        wording = " or ".join(map(quoted, alternatives))
        if kept.sum() < 2:
            raise InputError(
                f"{counted(int(kept.sum()), 'event')} meet {wording}, and at least 2 are needed. Loosen it."
            )
        events = self._take(kept)
        notice = f"Kept the {counted(len(events), 'event')} with {wording}, out of {len(self):,}."
        if unknown:
            notice += f" Of those left out, {unknown:,} had no number there."
        events = replace(events, truth=None).noting(notice + self._silenced(events))
        return events._after("where", conditions=[str(each) for each in alternatives])

    def _silenced(self, fewer: "EventData") -> str:
        lost = {role: self.n_labels(role) - fewer.n_labels(role) for role in self.labels}
        parts = [counted(count, role) for role, count in lost.items() if count]
        return f" That leaves {' and '.join(parts)} without events." if parts else ""

    def _edge(self, value: Any) -> float:
        edge = float(self.clock.to_times(value)[0])
        # Dates are shown to the microsecond, so a window typed back in must not lose its end events.
        for time in (self.times[0], self.times[-1]):
            if self.clock.describe(time) == self.clock.describe(edge) and self.origin is not None:
                return float(time)
        return edge

    def _labels_of(self, role: str) -> Labels:
        if role not in self.labels:
            known = f"They have {listed(self.labels)}." if self.labels else "Name such a column when reading."
            raise InputError(f"These events have no {quoted(role)} labels. {known}")
        return self.labels[role]

    def _take(self, rows: Flags) -> "EventData":
        if rows.all():
            return self
        labels = {role: each.take(rows) for role, each in self.labels.items()}
        return replace(self, times=self.times[rows], labels=labels, others=self.others.take(rows))
