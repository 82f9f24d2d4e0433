"""The events that excite: those in the window and any history, type by type."""

from typing import Any, NamedTuple

import numpy as np

from eventscope.data import EventData, Floats, Ints
from eventscope.data.marks import marks_of
from eventscope.families.hawkes.parameters import Structure
from eventscope.inference.fit import memoised

# Between segments. Nothing is left after it, whatever the decay.
PAUSE = 1e150
MAX_LOG_WEIGHT = 200.0


class Source(NamedTuple):
    """One type's events, segment after segment.

    Attributes:
        gaps: The time since the one before, or `PAUSE` for the first of a segment.
        marks: Less the reference, and 0 without marks.
        heads, tails: The lags from which and up to which each one's kernel is scored.
        cut: The events by how soon that cuts their kernels short.
    """

    times: Floats
    segments: Ints
    gaps: Floats
    marks: Floats
    heads: Floats
    tails: Floats
    cut: Ints

    def weights(self, effect: float) -> Floats:
        """exp(a·(m − m₀))."""
        return (
            np.exp((effect * self.marks).clip(None, MAX_LOG_WEIGHT)) if effect else np.ones(len(self.times))
        )


class Located(NamedTuple):
    """For some times, how many of a source's events come before, and the time since the last, or `PAUSE`."""

    counts: Ints
    lags: Floats


class Sources:
    def __init__(self, events: EventData, types: int, mark: str, reference: float) -> None:
        whole = events._with_earlier
        self._segments = segments = whole.segments
        marks = marks_of(whole, mark)[segments.order] - reference if mark else np.zeros(len(whole))
        self._rows = [np.flatnonzero(segments.kinds == kind) for kind in range(types)] if types > 1 else None
        self.by_type = []
        rows: Any
        for rows in self._rows or list[Any]([slice(None)]):
            times, owners = segments.times[rows], segments.owners[rows]
            gaps = np.where(np.diff(owners, prepend=-1) > 0, PAUSE, np.diff(times, prepend=0))
            heads, tails = (
                np.maximum(events.segments.starts[owners] - times, 0),
                segments.ends[owners] - times,
            )
            cut = np.argsort((tails * (heads == 0))[::-1], kind="stable")
            self.by_type.append(Source(times, owners, gaps, marks[rows], heads, tails, len(cut) - 1 - cut))

    def locate(self, times: Floats, segments: Ints, at: Floats | None = None) -> list[Located]:
        """Of the events strictly before these times. The lags run to `at`, by default to the times."""
        before, found = self._segments.count_before(times, segments), []
        for kind, source in enumerate(self.by_type):
            counts = before if self._rows is None else np.searchsorted(self._rows[kind], before)
            is_seen = np.append(-1, source.segments)[counts] == segments
            lags = (times if at is None else at) - np.append(0.0, source.times)[counts]
            found.append(Located(counts, np.where(is_seen, lags, PAUSE)))
        return found


def sources_of(events: EventData, structure: Structure) -> Sources:
    return _sources(events, structure.types, structure.mark, structure.reference)


@memoised
def _sources(events: EventData, types: int, mark: str, reference: float) -> Sources:
    return Sources(events, types, mark, reference)
