"""`Steps`: the observed time cut wherever one of some covariates changes."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from eventscope.data import limits
from eventscope.data.arrays import Floats, Ints, pairs, ranges
from eventscope.data.covariates import Computed, Covariate
from eventscope.data.labels import Labels
from eventscope.data.record import EventRecord
from eventscope.errors import InputError, listed, quoted


class Steps:
    """Segment after segment, the pieces of time in which the named covariates are all constant.

    Attributes:
        starts, ends, owners: Each step's, and its segment. One on a segment's very end has no length.
        bounds: Segment `s` holds the steps from `bounds[s]` to before `bounds[s + 1]`.
        values: A row for each step, and a column for each covariate.
    """

    def __init__(self, events: EventRecord, names: Sequence[str]) -> None:
        segments, self.names = events.segments, tuple(names)
        self._covariates = [covariate_named(events, name) for name in names]
        keys = [segment_keys(events, each) for each in self._covariates]
        cuts = [pairs(np.arange(len(segments.starts)), segments.starts)]
        for name, covariate, key in zip(names, self._covariates, keys, strict=True):
            lows, highs = _rows_in_segments(events, name, covariate, key)
            _check_size(int((highs - lows).sum()))
            rows, owners = ranges(lows + 1, highs + 1)
            cuts.append(pairs(owners, covariate.times[rows]))
        # Sorted runs are what a stable sort is quick at.
        merged = np.sort(np.concatenate(cuts), kind="stable")
        self._pairs = merged[np.append(True, merged[1:] != merged[:-1])]
        _check_size(len(self._pairs))
        self.starts, self.owners = self._pairs.imag.copy(), self._pairs.real.astype(np.int64)
        self.bounds = np.searchsorted(self.owners, np.arange(len(segments) + 1))
        self.ends = np.roll(self.starts, -1)
        self.ends[self.bounds[1:] - 1] = segments.ends
        self.values = np.empty((len(self.starts), len(names)))
        for k, (covariate, key) in enumerate(zip(self._covariates, keys, strict=True)):
            self.values[:, k] = covariate.at(self.starts, key[self.owners])
        # A value that goes missing just as the observation ends is not missed.
        late = np.flatnonzero(np.isnan(self.values).any(axis=1))
        self.values[late] = np.where(np.isnan(self.values[late]), self.values[late - 1], self.values[late])

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def lengths(self) -> Floats:
        return self.ends - self.starts

    @cached_property
    def offsets(self) -> Floats:
        """The `values`, each measured from its covariate's reference."""
        return self.values - [each.reference for each in self._covariates]

    def locate(self, times: Any, segments: Any = 0) -> Ints:
        """The step that holds at each time in these segments."""
        if len(self.bounds) == 2:
            return np.maximum(np.searchsorted(self.starts, times, "right") - 1, 0)
        rows = np.searchsorted(self._pairs, pairs(segments, times), "right") - 1
        return np.maximum(rows, self.bounds[segments])


def covariate_named(events: EventRecord, name: str) -> Covariate:
    if isinstance(name, Computed):
        return name.covariate
    if name in events.covariates:
        return events.covariates[name]
    if events.covariates:
        raise InputError(f"There is no covariate {quoted(name)}. Choose from {listed(events.covariates)}.")
    raise InputError(
        f"There is no covariate {quoted(name)}, since these events have none.",
        remedy="Load a file of covariates with the events",
        flags="--covariates FILE",
        call="events.with_covariates(FILE)",
    )


def segment_keys(events: EventRecord, covariate: Covariate) -> Ints:
    """Which of its rows apply in each segment."""
    segments = events.segments
    labels = {
        role: Labels(role, events.labels[role].names, segments.places(role)) for role in covariate.labels
    }
    return covariate.keys_of(labels, len(segments.starts))


def require_known(events: EventRecord, name: str) -> None:
    """Raise an `InputError` unless the covariate has a value throughout the observed time."""
    covariate = covariate_named(events, name)
    _rows_in_segments(events, name, covariate, segment_keys(events, covariate))


def _rows_in_segments(events: EventRecord, name: str, covariate: Covariate, keys: Ints) -> tuple[Ints, Ints]:
    """The rows that hold at each segment's start and at its end."""
    segments, describe = events.segments, events.clock.describe
    lows, highs = covariate.rows_at(segments.starts, keys), covariate.rows_at(segments.ends, keys)
    if (lows < 0).any():
        _refuse_late_start(events, name, covariate, int(np.argmax(lows < 0)), keys)
    missing = np.append(np.flatnonzero(np.isnan(covariate.values)), len(covariate.values))
    first = missing[np.searchsorted(missing, lows)]
    if (lacks := (first < highs) | ((first == highs) & (covariate.times[highs] < segments.ends))).any():
        segment = int(lacks.argmax())
        time = max(covariate.times[first[segment]], segments.starts[segment])
        raise InputError(
            f"The covariate {quoted(name)} has no value at {describe(time)}{_in_trial(events, segment)}, "
            "which was observed. Fill in its missing values, exclude those times, or remove its column."
        )
    return lows, highs


def _refuse_late_start(
    events: EventRecord, name: str, covariate: Covariate, segment: int, keys: Ints
) -> NoReturn:
    start, where = events.clock.describe(events.segments.starts[segment]), _in_trial(events, segment)
    own = covariate.of_key(int(keys[segment])).times
    if not len(own):
        raise InputError(
            f"The covariate {quoted(name)} has no row for the stretch from {start}{where}. "
            "Give a file of covariates with a row for it, or leave that part out."
        )
    first = events.clock.describe(own[0])
    raise InputError(
        f"The covariate {quoted(name)} starts at {first}{where}, and the observation at {start}. "
        f"Check that both files use one clock. Then add an earlier row, or start the window at {first}."
    )


def _in_trial(events: EventRecord, segment: int) -> str:
    trials = events.trials
    return f" in trial {quoted(trials.name(segment // events.segments.per_trial))}" if len(trials) > 1 else ""


def _check_size(count: int) -> None:
    if count > limits.MAX_COVARIATE_ROWS:
        raise InputError(
            f"The covariates change {count:,} times over all trials, past the limit of "
            f"{limits.MAX_COVARIATE_ROWS:,}. Sample them more coarsely, or keep fewer trials."
        )
