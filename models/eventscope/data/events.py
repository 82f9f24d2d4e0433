"""`EventData`: sorted event times in a window, with their labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data import alignment, earlier, limits, observation, rounding, selection
from eventscope.data.arrays import Flags, Floats, Ints
from eventscope.data.counts import count_table
from eventscope.data.record import EventRecord
from eventscope.data.steps import Steps, segment_keys
from eventscope.data.trials import Trials, follow_one_another
from eventscope.errors import InputError, counted, listed

KEPT_STEPS = 4


@dataclass(frozen=True, eq=False, repr=False)
class EventData(EventRecord):
    """Immutable event times, observed from `start` to `end` inclusive.

    Get one from `read_events`, `sample` or a model's `simulate`. Dated events are held as
    numbers of `time_unit` since `origin`. `notices` tells what was assumed, dropped or moved.

    If the window was observed only in part, `stretches` has a row of a start and an end for each part.
    Units and days that share the window are trials. `covariates` holds what was measured beside the events.

    Counts per interval have `edges` and `counts`. Their `times` are rounded to the middle of each
    event's interval, and so their `gaps` say nothing about the waits between events.

    Args:
        times: The sorted event times.
        start: When the observation began.
        end: When it ended.

    Example:
        >>> import eventscope as es
        >>> events = es.read_events([0.5, 2.0, 2.5, 7.0], start=0, end=10)
        >>> events.window(1, 5).times.tolist()
        [2.0, 2.5]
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
            "starts at the first": self.start in self.times[:1] and self.earlier is None,
            "ends at the last": self.end in self.times[-1:],
        }
        if self.stretches is not None:
            found.append(
                f"The observation covers {self.support.length / self.support.span:.0%} of the window, in "
                f"{len(self.stretches):,} stretches. Each starts without a history."
            )
        elif on_events := " and ".join(text for text, holds in edges.items() if holds):
            found.append(f"The window {on_events} event. Widen it if the observation ran longer.")
        if self.earlier is not None:
            since = self.clock.describe(self.earlier.start)
            found.append(
                f"The {counted(len(self.earlier), 'event')} from {since} to the window's start are history."
            )
        if self.n_ties:
            found.append(
                f"Found {counted(self.n_ties, 'tie')}. All are kept, and a model that needs distinct times "
                "separates them by a small seeded jitter."
            )
        return tuple(found)

    @property
    def n_trials(self) -> int:
        """The units and days that share the window, silent ones included; 1 for a single recording."""
        return len(self.trials)

    @property
    def exposure(self) -> float:
        """The time under observation in all trials together, by which a count is divided to give a rate."""
        return self.support.length * self.n_trials

    @property
    def arrivals(self) -> Floats:
        """The times that end a gap, trial after trial. One on a stretch's start only starts the clock."""
        return self.segments.times[self.segments.is_arrival]

    @property
    def gaps(self) -> Floats:
        """The wait for each arrival, the first of a stretch from its start. None spans a pause."""
        segments = self.segments
        return (segments.times - segments.previous)[segments.is_arrival]

    @property
    def stream_times(self) -> Floats:
        """The times with the trials laid end to end, in which neighbours are a true gap apart."""
        is_one_stream = self.n_trials == 1 or len(self.segments) > limits.MAX_SEGMENTS
        return self.times if is_one_stream else self.segments.joined

    def covariate_steps(self, names: Sequence[str]) -> Steps:
        """The observed time cut wherever one of these covariates changes."""
        known = self.__dict__.setdefault("_steps", {})
        if (key := tuple(names)) not in known:
            known[key] = Steps(self, key)
            for old in list(known)[:-KEPT_STEPS]:
                known.pop(old, None)
        return known.get(key) or Steps(self, key)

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

    def require_trials_or_one_stream(self, user: str) -> None:
        """Raise an `InputError` for sessions on one clock, whose pauses nothing tells."""
        for role in ("unit", "day"):
            if self.n_labels(role) > 1 and self.stretches is None and follow_one_another(self.labels[role]):
                raise InputError(
                    f"{user} takes trials that share a window, and these "
                    f"{counted(self.n_labels(role), role)} "
                    f"({listed(self.labels[role].present, 3)}) follow one another in time.",
                    remedy=f"Give the observed stretches, or keep one {role}, or pool them if there was no "
                    "pause",
                    flags=f"--intervals FILE or --where {role}=LABEL or --{role} none",
                    call=f"events.observed(...) or events.select({role}=...) or events.pool()",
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
        return earlier.window(self, start, end)

    def scored_from(self, start: Any) -> "EventData":
        """The window from `start` on, with the events before it as history, which `earlier` then holds.

        History excites later events in a Hawkes model, and is not scored itself.
        """
        return earlier.scored_from(self, start)

    def observed(self, intervals: Any) -> "EventData":
        """Keep only these stretches: pairs of a start and an end, or a file or table with those columns.

        Each stretch starts without a history. For an NWB file, "trials" stands for its own trials.
        """
        return earlier.with_history(self, lambda events: observation.observed(events, intervals))

    def exclude(self, intervals: Any) -> "EventData":
        """Treat these times as unobserved: `exclude((10, 12))`, or anything that `observed` takes."""
        return earlier.with_history(self, lambda events: observation.exclude(events, intervals))

    def during(self, hours: str) -> "EventData":
        """Keep the daily opening hours: `during("9:30-16:00")` or `during("Mon-Fri 8-12, Sat 9-11")`."""
        return earlier.with_history(self, lambda events: observation.during(events, hours))

    def with_covariates(self, table: Any) -> "EventData":
        """Add the columns of a file or table with a `time` column. A row's values hold until the next row.

        Rows apply to every trial, unless the table has the events' column of trials too.
        """
        return observation.with_covariates(self, table)

    def align(self, cues: Any, before: float = 0.0, after: float | None = None) -> "EventData":
        """Cut the recording into trials, timed from their cues. By default they last as long as they can.

        `cues` is a list of times, a file or table whose other columns become covariates, a type of event,
        a covariate that switches on from 0, or for an NWB file "trials" or one of their time columns.
        """
        return alignment.align(earlier.joined(self), cues, before, after)

    def select(self, **wanted: Any) -> "EventData":
        """Keep the events with these labels: `select(type="up")`, `select(unit=["A", "B"])`."""
        return earlier.with_history(self, lambda events: selection.select(events, wanted))

    def where(self, *conditions: str) -> "EventData":
        """Keep the events that meet every condition: `where("mag >= 3", "type = up")`.

        A condition names a role or any other column of the file. Several `=` on one column mean any of them.
        `count(unit) >= 50` keeps the units with at least 50 events, and other roles are counted alike.
        """
        return earlier.with_history(self, lambda events: selection.where(events, conditions))

    def jitter(self) -> "EventData":
        """Every time moved at random within its rounding step, the same way every time."""
        self.require_times("Jitter")
        if (step := rounding.resolution(self.times)) is None:
            return self.noting("The times show no rounding step, so none was jittered.")
        notice = (
            f"Moved all {len(self):,} times by a seeded jitter within their resolution, "
            f"{self.clock.duration(step)}."
        )
        return self._jittered(np.ones(len(self), dtype=bool)).noting(notice)._after("jitter")

    def pool(self, *roles: str) -> "EventData":
        """Treat the events as one stream across these roles (by default all): `pool("type")`."""
        if self.earlier is not None:
            return earlier.with_history(self, lambda events: events.pool(*roles))
        events = self
        for role in roles or tuple(self.labels):
            count = len(selection.labels_of(events, role).present)
            events = replace(
                events,
                labels={key: each for key, each in events.labels.items() if key != role},
                covariates={name: x for name, x in events.covariates.items() if role not in x.labels},
            )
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
            return count_table(self.edges, self.times, columns, self.clock)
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
        tied, segments = np.empty(len(self), dtype=bool), self.segments
        tied[segments.order] = rounding.tied(segments.times, segments.owners)
        events = self._jittered(tied)
        if events.n_ties:
            raise InputError(
                "Tied times are too large to be moved apart in floating point. "
                "Subtract a starting time from all of them."
            )
        return events.noting(
            f"Separated {counted(self.n_ties, 'tie')} by a seeded jitter within the times' "
            f"resolution, {self.clock.duration(rounding.jitter_width(self.times))}."
        )

    @property
    def _n_separated(self) -> int:
        """The ties that `without_ties` has moved. Its notice is all that an early saved fit keeps of them."""
        found = (re.match(r"Separated ([\d,]+) tie", notice) for notice in self.history)
        return sum(int(each[1].replace(",", "")) for each in found if each)

    def _segment(self, segment: int, *, blank: bool = False) -> "EventData":
        """One stretch of one trial as a recording of its own. If `blank`, as it is at its start."""
        segments = self.segments
        if len(segments) == 1 and not blank:
            return self
        rows = slice(0, 0) if blank else slice(*segments.bounds[segment : segment + 2])
        start, end = float(segments.starts[segment]), float(segments.ends[segment])
        types = {
            role: replace(x, codes=segments.kinds[rows]) for role, x in self.labels.items() if role == "type"
        }
        part = EventData(
            segments.times[rows],
            start,
            start if blank else end,
            self.clock,
            types,
            others=self.others.take(segments.order[rows] if self.n_trials > 1 else rows),
            covariates={
                x: each.of_key(self._covariate_keys[x][segment]) for x, each in self.covariates.items()
            },
        )
        trial, stretch = divmod(segment, segments.per_trial)
        return part if stretch else earlier.of_trial(self, trial, part)

    @cached_property
    def _with_earlier(self) -> "EventData":
        return self._sharing_trials(earlier.joined(self))

    def _of_type(self, kind: int) -> "EventData":
        return self._sharing_trials(replace(self._take(self.labels["type"].codes == kind), earlier=None))

    def _sharing_trials(self, other: "EventData") -> "EventData":
        """Some more or fewer of these events, whose labels might by chance not look like the same trials."""
        if other is not self:
            other.__dict__["trials"] = Trials({x: other.labels[x] for x in self.trials.labels}, len(other))
        return other

    @cached_property
    def _covariate_keys(self) -> dict[str, Ints]:
        return {name: segment_keys(self, each) for name, each in self.covariates.items()}

    def _jittered(self, which: Flags) -> "EventData":
        starts, ends = self.support.stretches[self.support.locate(self.times[which])].T
        moved = self._retimed(rounding.jitter(self.times, which, starts, ends))
        # In one stream, tied events keep the order of their rows: a main shock stays before its aftershock.
        is_one_stream = all(len(each.present) < 2 for each in self.labels.values())
        return replace(moved, others=self.others) if is_one_stream else moved

    def _retimed(self, times: Floats) -> "EventData":
        """Each event at a new time, with its labels and columns, and in order again."""
        order = np.argsort(times, kind="stable")
        labels = {role: each.take(order) for role, each in self.labels.items()}
        return replace(self, times=times[order], labels=labels, others=self.others.take(order))
