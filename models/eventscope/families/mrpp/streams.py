"""The events as compiled code reads them, and decaying sums over their past in linear time."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from eventscope.data import EventData, Floats, Ints
from eventscope.numerics import vector_exp
from eventscope.numerics.jit import jit, vector_jit


class Streams(NamedTuple):
    """Stream m holds the events of type m, and stream `types` holds them all.

    They lie end to end in `times`, `gaps` and `codes`, from `bounds[m]` to `bounds[m + 1]`.
    """

    types: int
    start: float
    end: float
    times: Floats
    gaps: Floats
    codes: Ints
    bounds: Ints
    # Where each type's arrivals begin: an event on the window's start is only history.
    first_arrivals: Ints
    # [m, k]: how many of the first k events are in stream m.
    counts: NDArray[np.int32]


class Located(NamedTuple):
    """By stream and point: how many events came strictly before, and the time since the last."""

    counts: NDArray[np.uint32]
    lags: Floats


def build_streams(times: Floats, codes: Ints, types: int, window: tuple[float, float]) -> Streams:
    members = np.vstack([codes == np.arange(types)[:, None], np.ones(len(times), bool)])
    counts = np.zeros((types + 1, len(times) + 1), np.int32)
    np.cumsum(members, axis=1, out=counts[:, 1:])
    order = np.nonzero(members)[1]
    bounds = np.concatenate([[0], np.cumsum(counts[:, -1])]).astype(np.int64)
    # The step back from one stream to the next is no gap, and nothing is there to decay over it.
    gaps = np.diff(times[order], prepend=window[0]).clip(0)
    first_arrivals = bounds[:types].copy()
    if len(times) and times[0] == window[0]:
        first_arrivals[codes[0]] += 1
    start, end = map(float, window)
    return Streams(types, start, end, times[order], gaps, codes[order], bounds, first_arrivals, counts)


# A running fit yields many fits of the same events.
_built: WeakKeyDictionary[EventData, dict[int, Streams]] = WeakKeyDictionary()


def streams_of(events: EventData, types: int) -> Streams:
    known = _built.setdefault(events, {})
    if types not in known:
        codes = events.labels["type"].codes if "type" in events.labels else np.zeros(len(events))
        known[types] = build_streams(events.times, codes.astype(np.int64), types, events.support.window)
    return known[types]


@jit
def arrivals_of(streams: Streams, target: int) -> Floats:
    return streams.times[streams.first_arrivals[target] : streams.bounds[target + 1]]


@jit
def locate(streams: Streams, times: Floats, first_stream: int) -> Located:
    """The history of these times in each stream from `first_stream` on. Tied events do not see each other."""
    merged = streams.times[streams.bounds[streams.types] :]
    # All points bisect in step, without branches, so that their memory reads overlap.
    before, width = np.empty(len(times), np.int64), len(merged)
    for i in range(len(times)):
        before[i] = 0
    while width > 0:
        half = (width + 1) // 2
        for i in range(len(times)):
            before[i] += half * (merged[np.uint64(before[i] + half - 1)] < times[i])
        width -= half
    shape = (streams.types + 1 - first_stream, len(times))
    counts, lags = np.empty(shape, np.uint32), np.empty(shape)
    for row in range(shape[0]):
        seen, offset = streams.counts[first_stream + row], streams.bounds[first_stream + row] - 1
        for i in range(len(times)):
            count = seen[np.uint64(before[i])]
            counts[row, i] = count
            lags[row, i] = times[i] - streams.times[np.uint64(offset + count)] if count else 0.0
    return Located(counts, lags)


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
