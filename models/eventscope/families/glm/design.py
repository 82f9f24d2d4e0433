"""The design at the nodes on which the rate is integrated.

Time is cut at events, at the covariates' rows and at the segments' edges. If the rate is constant in between,
one node is exact. Otherwise four Gauss–Legendre nodes lie on each of some panels, which triple in length
after an event and are never wider than a spline's cell. `splits` panels may take the place of each.
"""

import math
from collections.abc import Iterator

import numpy as np

from eventscope.data import Floats, Ints
from eventscope.families.glm.features import Features
from eventscope.numerics import Nodes, vector_exp
from eventscope.numerics.jit import jit, reduction_jit
from eventscope.numerics.quadrature import GROWTH
from eventscope.process import History

ROOTS, WEIGHTS = np.polynomial.legendre.leggauss(4)
# A block stays in the processor's cache. A design that is too large to keep is built again at each pass.
BLOCK_CELLS, KEPT_CELLS = 150_000, 25_000_000
# A rate of exp(this) is past any use, and sums of such rates stay finite.
MAX_LOG_RATE = 300.0


def rates_of(logs: Floats) -> Floats:
    return np.exp(logs.clip(-MAX_LOG_RATE, MAX_LOG_RATE))


class Design:
    """The rows at some times, block by block. `owners` are their places in the `history` that they share."""

    def __init__(
        self, features: Features, now: Floats, history: History, owners: Ints, keep: bool | None = None
    ) -> None:
        self.basis, self._features, self._now, self._owners = features.basis, features, now, owners
        self._segments, self._counts = history.segment, history.count
        self._keep = len(now) * features.basis.width <= KEPT_CELLS if keep is None else keep
        self._kept: dict[int, Floats] = {}

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        size = max(BLOCK_CELLS // self.basis.width, 1000)
        for first in range(0, len(self._now), size):
            rows = slice(first, first + size)
            if (block := self._kept.get(first)) is None:
                owners = self._owners[rows]
                block = self._features.at(self._now[rows], self._segments[owners], self._counts[owners])
                if self._keep:
                    self._kept[first] = block
            yield rows, block

    def gaps(self, rows: slice) -> tuple[Floats, Ints]:
        """These rows' times and owners."""
        return self._now[rows], self._owners[rows]

    def rates(self, weights: Floats) -> Floats:
        """Summed over the targets whose weights these are."""
        found = np.empty(len(self._now))
        for rows, block in self.blocks():
            found[rows] = block_rates(block, weights).sum(axis=0)
        return found


@reduction_jit
def block_rates(block: Floats, weights: Floats) -> Floats:
    """By target and row. Not by BLAS, whose threads would spin on matrices this small outside a fit."""
    rates = np.empty((len(weights), len(block)))
    for target in range(len(weights)):
        for row in range(len(block)):
            log = 0.0
            for column in range(block.shape[1]):
                log += block[row, column] * weights[target, column]
            rates[target, row] = min(max(log, -MAX_LOG_RATE), MAX_LOG_RATE)
        for row in range(len(block)):
            rates[target, row] = vector_exp(rates[target, row])
    return rates


def design_at(features: Features, history: History) -> Design:
    """At the history's own times. An event at the very same time is not yet in the past."""
    events, now, segment = history.events, history.now, history.segment
    counts = np.minimum(history.count, events.segments.count_before(now, segment))
    return Design(features, now, History(events, now, counts, segment), np.arange(len(now)))


def count_nodes(features: Features, history: History, splits: int) -> int:
    return int(_placed(features, history, history.last, splits, 0).counts.sum())


def nodes_of(features: Features, history: History, starts: Floats, splits: int) -> Nodes:
    """From each of the `starts`, none of which lies before `history.last`, to its `history.now`."""
    total = int(_placed(features, history, starts, splits, 0).counts.sum())
    return _placed(features, history, starts, splits, total)


def owners_of(nodes: Nodes) -> Ints:
    return np.repeat(np.arange(len(nodes.counts)), nodes.counts)


def _placed(features: Features, history: History, starts: Floats, splits: int, room: int) -> Nodes:
    basis, steps, segments = features.basis, features.steps, history.segment
    ages = np.where((history.depth > 0) & bool(len(basis.scales)), starts - history.last, np.inf)
    spans = np.column_stack([starts, history.now, ages])
    rows = np.column_stack([steps.locate(starts, segments), steps.bounds[segments + 1] - 1])
    unit = basis.scales.min(initial=np.inf) / (GROWTH - 1)
    times, weights = np.empty((2, room))
    return Nodes(times, weights, _place(spans, rows, steps.ends, unit, basis.finest, splits, times, weights))


@jit
def _place(
    spans: Floats,
    rows: Ints,
    ends: Floats,
    unit: float,
    widest: float,
    splits: int,
    times: Floats,
    weights: Floats,
) -> Ints:
    """The number of nodes in each span. They are written to `times` and `weights`, if those have room.

    Args:
        spans: Rows of a start, an end, and the age of the last event at the start, which may be infinite.
        rows: The step in which each span starts, and the last of its segment.
        ends: Each step's.
        unit: Panels are equal in log(unit + age).
    """
    counts, at = np.zeros(len(spans), np.int64), 0
    for i in range(len(spans)):
        start, end, age = spans[i]
        low, first = start, at
        for step in range(rows[i, 0], rows[i, 1] + 1):
            high = end if step == rows[i, 1] else min(ends[step], end)
            if high > low and math.isinf(age) and math.isinf(widest):
                if len(times):
                    times[at], weights[at] = low, high - low
                at += 1
            elif high > low:
                at = _fill(low, high, unit + age + (low - start), widest, splits, times, weights, at)
            if high >= end:
                break
            low = high
        counts[i] = at - first
    return counts


@jit
def _fill(
    low: float, high: float, reach: float, widest: float, splits: int, times: Floats, weights: Floats, at: int
) -> int:
    """Nodes from `at` on, on panels that grow in proportion to `reach` plus the time since `low`."""
    span = math.log1p((high - low) / reach)
    # Whole panels fill each piece, so their ends fall at different lags and their errors do not add up.
    panels, left = max(math.ceil(span * splits / math.log(GROWTH)), 1), 0.0
    for panel in range(1, panels + 1):
        right = high - low if panel == panels else reach * math.expm1(span * panel / panels)
        parts = max(math.ceil((right - left) * splits / widest), 1)
        half = (right - left) / parts / 2
        for part in range(parts if len(times) else 0):
            for k in range(len(ROOTS)):
                node = at + part * len(ROOTS) + k
                # Rounding must not put a node into the next step.
                times[node] = min(low + (left + half * (2 * part + 1 + ROOTS[k])), np.nextafter(high, low))
                weights[node] = half * WEIGHTS[k]
        at, left = at + parts * len(ROOTS), right
    return at
