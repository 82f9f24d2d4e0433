"""The events as compiled code reads them, and decaying sums over their past in linear time."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from eventscope.data import EventData, Floats, Ints
from eventscope.numerics import vector_exp
from eventscope.numerics.jit import jit, vector_jit

# Between segments. Nothing is left after it, whatever the decay.
PAUSE = 1e150


class Axis(NamedTuple):
    """The segments laid on one time axis, a little apart, and cut into steps of constant covariates.

    Attributes:
        starts, ends: Each segment's.
        cuts: Where each step begins.
        floors: For each step, the number of events in earlier segments.
        covariates: A row for each, and a column for each step.
        length, longest: The time in all segments, and in the longest.
    """

    starts: Floats
    ends: Floats
    cuts: Floats
    floors: Ints
    covariates: Floats
    length: float
    longest: float


class Streams(NamedTuple):
    """Stream m holds the events of type m, and stream `types` holds them all.

    They lie end to end in `times`, `gaps`, `codes` and `stops`, from `bounds[m]` to `bounds[m + 1]`.
    """

    types: int
    axis: Axis
    times: Floats
    gaps: Floats
    codes: Ints
    # The end of each event's segment.
    stops: Floats
    bounds: Ints
    # By type, the events that the likelihood counts: one on a segment's start is only history.
    arrivals: Floats
    arrival_bounds: Ints
    # [m, k]: how many of the first k events are in stream m.
    counts: NDArray[np.int32]


class Located(NamedTuple):
    """By stream and point: how many events came strictly before, and the time since the last.

    The count is 0 if none of those is in the point's segment. With them comes each point's step.
    """

    counts: NDArray[np.uint32]
    lags: Floats
    steps: Ints


def on_axis(events: EventData, times: Floats, segments: Ints) -> Floats:
    """The first segment does not move."""
    own = events.segments
    return own.join(times, segments) + segments * (1e-3 * events.exposure / len(own))


def build_streams(events: EventData, types: int, names: tuple[str, ...] = ()) -> Streams:
    segments, steps = events.segments, events.covariate_steps(names)
    starts, ends = (
        on_axis(events, each, np.arange(len(segments))) for each in (segments.starts, segments.ends)
    )
    cuts, floors = on_axis(events, steps.starts, steps.owners), segments.bounds[steps.owners]
    axis = Axis(
        starts, ends, cuts, floors, steps.offsets.T.copy(), events.exposure, float((ends - starts).max())
    )
    times, codes = on_axis(events, segments.times, segments.owners), segments.kinds.astype(np.int64)
    members = np.vstack([codes == np.arange(types)[:, None], np.ones(len(times), bool)])
    counts = np.zeros((types + 1, len(times) + 1), np.int32)
    np.cumsum(members, axis=1, out=counts[:, 1:])
    order = np.nonzero(members)[1]
    bounds = np.concatenate([[0], np.cumsum(counts[:, -1])]).astype(np.int64)
    owners = segments.owners[order]
    # The step back from one stream to the next is no gap, and nothing is there to decay over it.
    gaps = np.where(np.diff(owners, prepend=0) > 0, PAUSE, np.diff(times[order], prepend=starts[0]).clip(0))
    arrivals = order[: len(times)][segments.is_arrival[order[: len(times)]]]
    arrival_bounds = np.searchsorted(codes[arrivals], np.arange(types + 1))
    return Streams(
        types,
        axis,
        times[order],
        gaps,
        codes[order],
        ends[owners],
        bounds,
        times[arrivals],
        arrival_bounds,
        counts,
    )


# A running fit yields many fits of the same events.
_built: WeakKeyDictionary[EventData, dict[Any, Streams]] = WeakKeyDictionary()


def streams_of(events: EventData, types: int, names: tuple[str, ...] = ()) -> Streams:
    known = _built.setdefault(events, {})
    if (types, names) not in known:
        known[types, names] = build_streams(events, types, names)
    return known[types, names]


@jit
def arrivals_of(streams: Streams, target: int) -> Floats:
    return streams.arrivals[streams.arrival_bounds[target] : streams.arrival_bounds[target + 1]]


@jit
def _count_below(ordered: Floats, times: Floats, slack: float) -> Ints:
    """All points bisect in step, without branches, so that their memory reads overlap."""
    before, width = np.empty(len(times), np.int64), len(ordered)
    for i in range(len(times)):
        before[i] = 0
    while width > 0:
        half = (width + 1) // 2
        for i in range(len(times)):
            before[i] += half * (ordered[np.uint64(before[i] + half - 1)] - times[i] < slack)
        width -= half
    return before


@jit
def locate(streams: Streams, times: Floats, first_stream: int) -> Located:
    """The history of these times in each stream from `first_stream` on. Tied events do not see each other."""
    before = _count_below(streams.times[streams.bounds[streams.types] :], times, 0.0)
    # A step holds from its very start, which the slack counts in.
    steps, floors = _count_below(streams.axis.cuts[1:], times, 1e-300), streams.axis.floors
    shape = (streams.types + 1 - first_stream, len(times))
    counts, lags = np.empty(shape, np.uint32), np.empty(shape)
    for row in range(shape[0]):
        seen, offset = streams.counts[first_stream + row], streams.bounds[first_stream + row] - 1
        for i in range(len(times)):
            count = seen[np.uint64(before[i])]
            counts[row, i] = count
            lags[row, i] = times[i] - streams.times[np.uint64(offset + count)] if count else 0.0
        for i in range(len(times) if len(streams.axis.starts) > 1 else 0):
            if counts[row, i] == seen[np.uint64(floors[np.uint64(steps[i])])]:
                counts[row, i], lags[row, i] = 0, 0.0
    return Located(counts, lags, steps)


@vector_jit
def decayed(streams: Streams, stream: int, heights: Floats, rate: float, history: Located) -> Floats:
    """At each point, Σ heights[type] · exp(−rate · lag) over the stream's earlier events."""
    first, last = streams.bounds[stream], streams.bounds[stream + 1]
    gaps, codes = streams.gaps[first:last], streams.codes[first:last]
    levels = np.empty(len(gaps) + 1)
    after = levels[1:]
    for j in range(len(gaps)):
        after[j] = vector_exp(-rate * gaps[j])
    levels[0] = level = 0.0
    for j in range(len(gaps)):
        after[j] = level = level * after[j] + heights[np.uint64(codes[j])]
    row = stream - streams.types - 1
    counts, lags = history.counts[row], history.lags[row]
    sums = np.empty(len(lags))
    for i in range(len(sums)):
        sums[i] = levels[counts[i]]
    for i in range(len(sums)):
        sums[i] *= vector_exp(-rate * lags[i])
    return sums
