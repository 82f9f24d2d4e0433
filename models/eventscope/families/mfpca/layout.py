"""Events arranged by type, unit, day and group."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from eventscope.data import EventData, Floats, Ints
from eventscope.errors import InputError, counted
from eventscope.families.mfpca.grid import Grid
from eventscope.inference.fit import memoised

MAX_ROWS = 2_000_000


class Stream(NamedTuple):
    """One type's events in time order. `places` are their times on [0, 1]."""

    places: Floats
    bins: Any
    units: Any
    days: Any


@dataclass(frozen=True, eq=False)
class Layout:
    """`names` holds the labels of each role, and one blank label for a role that the events lack."""

    grid: Grid
    streams: tuple[Stream, ...]
    names: dict[str, Any]
    group_of: Ints

    def count(self, role: str) -> int:
        return len(self.names[role])

    @cached_property
    def group_sizes(self) -> Ints:
        return np.bincount(self.group_of, minlength=self.count("group"))

    def rows_of(self, level: str, stream: Stream) -> tuple[Any, int]:
        """Each event's row at this level, and the number of rows."""
        if level in ("unit", "day"):
            return (stream.units if level == "unit" else stream.days), self.count(level)
        groups, days = self.group_of[stream.units], self.count("day")
        if level == "group":
            return groups, self.count("group")
        return groups * days + stream.days, self.count("group") * days

    @memoised
    def histogram(self, level: str, kind: int) -> Any:
        """The events of one type, as a sparse table of rows by bins."""
        rows, count = self.rows_of(level, self.streams[kind])
        return tabulate(rows, self.streams[kind].bins, (count, self.grid.bins))

    def keep(self, role: str, kept: Any) -> "Layout":
        """Only the units or the days that are marked."""
        numbers, column = (np.cumsum(kept) - 1).astype(np.int32), f"{role}s"
        streams = []
        for stream in self.streams:
            inside = kept[getattr(stream, column)]
            part = Stream(*(each[inside] for each in stream))
            streams.append(part._replace(**{column: numbers[getattr(part, column)]}))
        names, group_of = self.names | {role: self.names[role][kept]}, self.group_of
        if role == "unit":
            groups, group_of = np.unique(group_of[kept], return_inverse=True)
            names["group"] = names["group"][groups]
        return Layout(self.grid, tuple(streams), names, group_of)


def tabulate(rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
    """How often each pair occurs. Only the rows and columns given take time or memory."""
    keys = rows.astype(np.int64) * shape[1] + columns
    if shape[0] * shape[1] < max(len(rows), 10**6):
        counts = np.bincount(keys, minlength=shape[0] * shape[1])
        return sparse.csr_array(counts.reshape(shape).astype(float))
    keys, counts = np.unique(keys, return_counts=True)
    starts = np.searchsorted(keys, np.arange(shape[0] + 1) * shape[1]).astype(np.int32)
    return sparse.csr_array((counts.astype(float), (keys % shape[1]).astype(np.int32), starts), shape)


def arrange(events: EventData, grid: Grid, declared: dict[str, int | None]) -> Layout:
    """`declared` is the number of units and of days, those without events included."""
    names, codes = {}, {}
    for role in ("type", "unit", "day", "group"):
        labels = events.labels.get(role)
        names[role] = np.array(labels.names if labels else [""], dtype=object)
        codes[role] = labels.codes if labels else np.zeros(len(events), np.int8)
    names["unit"], codes["unit"], group_of = _nest(names, codes)
    for role, count in declared.items():
        names[role] = _with_silent(names[role], count, role)
    group_of = _place_silent(np.pad(group_of, (0, len(names["unit"]) - len(group_of)), constant_values=-1))
    groups, group_of = np.unique(group_of, return_inverse=True)
    names["group"] = names["group"][groups]
    if len(groups) == len(group_of):  # a group to each unit says nothing new
        names["group"], group_of = np.array([""], dtype=object), 0 * group_of
    if max(len(names["unit"]), len(names["group"]) * len(names["day"])) > MAX_ROWS:
        raise InputError(
            f"There are over {MAX_ROWS:,} units, days, or pairs of a group and a day. "
            "Check that these columns hold labels and not measurements."
        )
    places = (events.times - events.start) / events.support.span
    whole = Stream(places, grid.bin_of(places), codes["unit"].astype(np.int32), codes["day"].astype(np.int32))
    kinds = np.flatnonzero(np.bincount(codes["type"]))
    streams = (
        [Stream(*(each[codes["type"] == k] for each in whole)) for k in kinds] if len(kinds) > 1 else [whole]
    )
    return Layout(grid, tuple(streams), names | {"type": names["type"][kinds]}, group_of)


def _nest(names: dict[str, Any], codes: dict[str, Any]) -> tuple[Any, Any, Ints]:
    """Each unit's group, or −1 without events. The same label in two groups is two units."""
    group_of = np.full(len(names["unit"]), -1 if len(names["group"]) > 1 else 0)
    if len(names["group"]) > 1:
        group_of[codes["unit"]] = codes["group"]
        if (group_of[codes["unit"]] != codes["group"]).any():
            pairs, units = np.unique(codes["group"] * len(group_of) + codes["unit"], return_inverse=True)
            group_of, within = np.divmod(pairs, len(group_of))
            return names["group"][group_of] + " / " + names["unit"][within], units, group_of
    return names["unit"], codes["unit"], group_of


def _with_silent(names: Any, count: int | None, role: str) -> Any:
    if count is None:
        return names
    if count < len(names):
        raise InputError(
            f"{role}s is {count:,}, but the events have {counted(len(names), role)}. "
            f"Count all {role}s, with events or without, or leave {role}s empty."
        )
    return np.concatenate([names, [f"(silent {k + 1})" for k in range(count - len(names))]]).astype(object)


def _place_silent(group_of: Ints) -> Ints:
    """A unit without events shows no group, so such units are shared out by the groups' sizes."""
    known, silent = np.sort(group_of[group_of >= 0]), np.flatnonzero(group_of < 0)
    group_of[silent] = known[((np.arange(len(silent)) + 0.5) / max(len(silent), 1) * len(known)).astype(int)]
    return group_of
