"""Where each event came from: the background, or the earlier event whose kernel is highest at its time."""

import math

import numpy as np
import pandas as pd

from eventscope.data import EventData, Floats, Ints
from eventscope.families.hawkes import offspring
from eventscope.families.hawkes.process import HawkesProcess
from eventscope.families.hawkes.sources import PAUSE, Located, sources_of
from eventscope.numerics.jit import jit
from eventscope.process import History


def genealogy(process: HawkesProcess, events: EventData) -> pd.DataFrame:
    """A row for each event, in the order of time."""
    structure, segments, sources = process.structure, events.segments, sources_of(events, process.structure)
    found = np.empty((5, len(events)))
    for kind, values in enumerate(process.values):
        rows = np.flatnonzero(segments.kinds == kind) if structure.types > 1 else np.arange(len(events))
        history = History(events, segments.times[rows], rows, segments.owners[rows])
        triggered, factors = process.triggered(history, kind), process.factors(history, kind)
        # Where the background steps at an event, the likelihood gives the event its value just after.
        before, own = (
            factors * process.backgrounds[kind].rates(x)
            for x in (history.now, np.nextafter(history.now, np.inf))
        )
        parents, highest = np.full(len(rows), np.nan), own.copy()
        for number, (source, at) in enumerate(
            zip(sources.by_type, sources.locate(history.now, history.segment), strict=True)
        ):
            table = structure.table(values)[:, number * structure.terms :][:, : structure.terms].copy()
            weights = source.weights(structure.effect(values))
            best, heights = strongest(table, source.times, source.gaps, weights, at, history.now)
            parents, highest = (
                np.where(heights > highest, source.times[best], parents),
                np.maximum(heights, highest),
            )
            if number == kind:
                jumps = (
                    weights[at.counts.clip(None, len(weights) - 1)]
                    * offspring.kernels(structure, values[None], kind, np.zeros(1))[0]
                )
        total = own + triggered
        found[:, rows] = before + triggered, total + jumps, own / total, parents, highest / total
    columns = ["before", "after", "background", "parent", "probability"]
    table = pd.DataFrame(found.T, pd.Index(segments.times, name="time"), columns)
    return table.iloc[np.argsort(segments.order)] if events.n_trials > 1 else table


@jit
def height_at(table: Floats, lag: float) -> float:
    """`table` has the components of one source."""
    if len(table) == 3:
        return table[0, 0] * (lag + table[1, 0]) ** -table[2, 0]
    total = 0.0
    for term in range(table.shape[1]):
        total += table[0, term] * table[1, term] * math.exp(-table[1, term] * lag)
    return total


@jit
def strongest(
    table: Floats, times: Floats, gaps: Floats, weights: Floats, at: Located, now: Floats
) -> tuple[Ints, Floats]:
    """For points in order, the source's event that adds most, or -1, and what it adds.

    Kernels only fall, so an event can win only while it outweighs all later ones. A stack holds those.
    """
    parents, heights = np.full(len(now), -1), np.zeros(len(now))
    stack, depth, event = np.empty(len(times), np.int64), 0, 0
    for point in range(len(now)):
        while event < at.counts[point]:
            while depth and (gaps[event] == PAUSE or weights[stack[depth - 1]] <= weights[event]):
                depth -= 1
            stack[depth], depth, event = event, depth + 1, event + 1
        for place in range(depth - 1 if at.lags[point] < PAUSE else -1, -1, -1):
            unweighted = height_at(table, now[point] - times[stack[place]])
            if unweighted * weights[stack[0]] <= heights[point]:
                break
            if unweighted * weights[stack[place]] > heights[point]:
                parents[point], heights[point] = stack[place], unweighted * weights[stack[place]]
    return parents, heights
