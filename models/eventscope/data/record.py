"""What events consist of, and the few steps from which every selection of them is made."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from eventscope.data.arrays import Flags, Floats
from eventscope.data.clock import Clock
from eventscope.data.covariates import Covariate
from eventscope.data.extra_columns import ExtraColumns
from eventscope.data.labels import Labels
from eventscope.data.segments import Segments
from eventscope.data.support import Support
from eventscope.data.trials import Trials
from eventscope.data.truth import Truth
from eventscope.errors import InputError


class MeasuredSeries(NamedTuple):
    name: str
    times: Floats
    values: Floats
    threshold: float


@dataclass(frozen=True, eq=False, repr=False)
class EventRecord:
    times: Floats
    start: float
    end: float
    clock: Clock = field(default_factory=Clock)
    labels: Mapping[str, Labels] = field(default_factory=dict)
    name: str = "events"
    history: tuple[str, ...] = ()
    truth: Truth | None = None
    edges: Floats | None = None
    others: ExtraColumns = field(default_factory=ExtraColumns)
    # The calls that made these events, each a name and its arguments, so that a script can repeat them.
    steps: tuple[tuple[str, dict[str, Any]], ...] = ()
    # Rows of a start and an end, if the window was not observed in one piece.
    stretches: Floats | None = None
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    # The columns of the source's own table of trials, with times on the events' clock.
    cues: Mapping[str, Any] = field(default_factory=dict)
    # How the times were read, and so how those of a file of intervals or covariates are.
    time_format: str | None = None
    # Events before the window, which some models take as history. (The field `history` holds notices.)
    earlier: Self | None = None
    # What the events are the exceedances of, if they were read so.
    series: MeasuredSeries | None = None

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
        if self.stretches is not None:
            self._check_stretches(np.array(self.stretches, dtype=np.float64).reshape(-1, 2))

    def _check_stretches(self, stretches: Floats) -> None:
        ends, steps = stretches.ravel(), np.diff(stretches.ravel())
        is_ordered = (
            (steps >= 0).all() and steps[::2].all() and (*ends[:1], *ends[-1:]) == (self.start, self.end)
        )
        if not (is_ordered and Support(stretches).contains(self.times).all()):
            raise InputError(
                "Stretches must span the window in order, and hold every event. Use events.observed."
            )
        stretches.flags.writeable = False
        object.__setattr__(self, "stretches", stretches if len(stretches) > 1 else None)

    @cached_property
    def support(self) -> Support:
        return Support(
            np.array([[self.start, self.end]], float) if self.stretches is None else self.stretches
        )

    @cached_property
    def trials(self) -> Trials:
        return Trials.of(self.labels, len(self))

    @cached_property
    def segments(self) -> Segments:
        return Segments(self.times, self.support, self.trials, self.labels)

    @property
    def time_unit(self) -> str | None:
        return self.clock.unit

    @property
    def origin(self) -> np.datetime64 | None:
        return self.clock.origin

    def __len__(self) -> int:
        return len(self.times)

    def n_labels(self, role: str) -> int:
        """How many types, units, days or groups have events; 1 without such a column."""
        return len(self.labels[role].present) if role in self.labels else 1

    def _times_of(self, label: str | None) -> Floats:
        """Those of one type. All of them for None, or if no type has that name."""
        types = self.labels.get("type")
        if types is None or label not in types.names:
            return self.times
        return self.times[types.codes == types.names.index(label)]

    def noting(self, *notices: str) -> Self:
        return replace(self, history=(*self.history, *notices))

    def _after(self, call: str, /, **arguments: Any) -> Self:
        return replace(self, steps=(*self.steps, (call, arguments))) if self.steps else self

    def _take(self, rows: Flags) -> Self:
        if rows.all():
            return self
        labels = {role: each.take(rows) for role, each in self.labels.items()}
        return replace(self, times=self.times[rows], labels=labels, others=self.others.take(rows))

    def _observed_in(self, support: Support, inside: Flags) -> Self:
        start, end = support.window
        return replace(self._take(inside), start=start, end=end, stretches=support.stretches)
