"""Simulation by thinning, under a bound that is renewed at least every few points."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats, Ints
from eventscope.errors import InputError
from eventscope.families.glm.basis import Basis
from eventscope.families.glm.design import MAX_LOG_RATE
from eventscope.families.glm.features import FADED, Features
from eventscope.numerics.jit import jit
from eventscope.process import Future, steps_ahead

# A spline of time and a filtered stimulus are followed in straight lines, so many to a cell.
LINES_PER_CELL = 16
MAX_CELLS = 100_000_000
# The points that one bound may be expected to throw.
THROWN = 1.5
# A run has run away at so many times the observed events. The trial runs cover this much of the data.
RUNAWAY, TRIAL_RUNS, TRIAL_EVENTS, TRIAL_SEGMENTS = 10, 20, 10_000, 100
# They end early past so many events × types.
TRIAL_WORK, FEWEST_RUNS = 2_000_000, 4


class Outlook(NamedTuple):
    """The time ahead in pieces, the outside columns at both ends of each, and what the past has left."""

    edges: Floats
    lefts: Floats
    rights: Floats
    traces: Floats


def futures(
    basis: Basis, weights: Floats, past: EventData, horizon: float, runs: int, limit: int, rng: Generator
) -> Iterator[Future]:
    known = past.__dict__.setdefault("_glm_outlook", {})
    if (outlook := known.get((basis, horizon))) is None:
        outlook = _outlook(basis, past, horizon)
        known.clear()
        known[basis, horizon] = outlook
    outside, shape = weights[:, : basis.first_source].T, (basis.types, basis.types, len(basis.scales))
    lefts = outlook.lefts @ outside
    rights = lefts if outlook.rights is outlook.lefts else outlook.rights @ outside
    jumps = weights[:, basis.first_source :].reshape(shape).copy()
    for _ in range(runs):
        drives = (jumps * outlook.traces).sum(axis=1)
        times, kinds, complete = _thin(outlook.edges, lefts, rights, drives, jumps, basis.scales, limit, rng)
        yield Future(times, complete, kinds if basis.types > 1 else None)


def count_runaways(basis: Basis, weights: Floats, events: EventData) -> tuple[int, int]:
    """How many runs through the first part of the observation explode, out of how many."""
    if not (weights[:, basis.first_source :] > 0).any():
        return 0, 0
    segments, rng, streams = events.segments, np.random.default_rng(0), []
    left = TRIAL_EVENTS * events.exposure / len(events)
    for segment in range(min(len(segments), TRIAL_SEGMENTS)):
        length = min(float(segments.ends[segment] - segments.starts[segment]), left)
        seen = segments.count_before(segments.starts[segment] + length, segment) - segments.bounds[segment]
        limit = int(RUNAWAY * (max(seen, len(events) * length / events.exposure) + 20))
        blank = events._segment(segment, blank=True)
        streams.append(futures(basis, weights, blank, length, TRIAL_RUNS, limit, rng))
        if (left := left - length) <= 0:
            break
    exploded, work = [], 0
    for parts in zip(*streams, strict=True):
        exploded.append(not all(each.complete for each in parts))
        work += basis.types * sum(len(each.times) for each in parts)
        if work > TRIAL_WORK and len(exploded) >= FEWEST_RUNS:
            break
    return sum(exploded), len(exploded)


def _outlook(basis: Basis, past: EventData, horizon: float) -> Outlook:
    steps = steps_ahead(past, horizon, basis.covariates)
    features, end = Features(basis, past, steps), past.end + horizon
    # A spline of time stays level beyond its window.
    until = end if basis.of_kind("filter") else min(end, basis.span(basis.terms[0])[1])
    lines = math.ceil(max(until - past.end, 0) / basis.finest * LINES_PER_CELL)
    if lines * basis.first_source > MAX_CELLS:
        raise InputError("That is too long to simulate with so fine a filter. Choose a shorter time.")
    cuts = [[past.end, end], steps.starts[steps.starts > past.end], np.linspace(past.end, until, lines)]
    edges = np.unique(np.concatenate(cuts))
    edges = edges if len(edges) > 1 else edges.repeat(2)
    owners, places = np.zeros(len(edges) - 1, np.int64), steps.locate(edges[:-1])
    lefts = features.outside(edges[:-1], owners, places)
    rights = lefts if math.isinf(basis.finest) else features.outside(edges[1:], owners, places)
    now = features.at(edges[:1], owners[:1], np.array([len(past)]))[0, basis.first_source :]
    return Outlook(edges - past.end, lefts, rights, now.reshape(basis.types, len(basis.scales)))


@jit
def _thin(
    edges: Floats,
    lefts: Floats,
    rights: Floats,
    drives: Floats,
    jumps: Floats,
    scales: Floats,
    limit: int,
    rng: Generator,
) -> tuple[Floats, Ints, bool]:
    """The events' times and types, and whether the last edge was reached within the `limit`.

    Args:
        lefts, rights: By piece and target, the outside terms' log rate at the piece's ends.
        drives: By target and time scale, what earlier events add to the log rate. It is changed.
        jumps: By target, source and time scale, what an event adds to the drives.
    """
    times, kinds, count = np.empty(64), np.empty(64, np.int64), 0
    time, reach, decays = 0.0, edges[-1], np.empty(len(scales))
    for piece in range(len(edges) - 1):
        start, end = edges[piece], edges[piece + 1]
        while time < end:
            stop = min(time + reach, end)
            if stop == time:
                return times[:count].copy(), kinds[:count].copy(), False
            # Each part of a log rate is monotone until the next event, and so is highest at one end.
            for k in range(len(scales)):
                decays[k] = math.exp((time - stop) / scales[k])
            bound = 0.0
            for n in range(len(drives)):
                slope = (rights[piece, n] - lefts[piece, n]) / (end - start)
                log = lefts[piece, n] + slope * ((stop if slope > 0 else time) - start)
                for k in range(len(scales)):
                    log += max(drives[n, k], drives[n, k] * decays[k])
                bound += math.exp(min(log, MAX_LOG_RATE))
            if bound * (stop - time) > 2 * THROWN:
                reach = min(reach, stop - time) / 4
                continue
            wait = rng.standard_exponential() / bound
            is_thrown = wait < stop - time
            reach = min(2 * reach, THROWN / bound)
            for k in range(len(scales)):
                decay = math.exp(-wait / scales[k]) if is_thrown else decays[k]
                for n in range(len(drives)):
                    drives[n, k] = drives[n, k] * decay if abs(drives[n, k]) > FADED else 0.0
            time = time + wait if is_thrown else stop
            left, share = rng.random() * bound, (time - start) / (end - start)
            for n in range(len(drives) if is_thrown else 0):
                log = lefts[piece, n] + (rights[piece, n] - lefts[piece, n]) * share
                for k in range(len(scales)):
                    log += drives[n, k]
                left -= math.exp(min(log, MAX_LOG_RATE))
                if left < 0:
                    if count == len(times):
                        times, kinds = np.concatenate((times, times)), np.concatenate((kinds, kinds))
                    times[count], kinds[count] = time, n
                    count += 1
                    if count > limit:
                        return times[:count].copy(), kinds[:count].copy(), False
                    for target in range(len(drives)):
                        for k in range(len(scales)):
                            drives[target, k] += jumps[target, n, k]
                    break
    return times[:count].copy(), kinds[:count].copy(), True
