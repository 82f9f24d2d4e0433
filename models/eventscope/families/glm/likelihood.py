"""Each target's log-likelihood, Σ w·z(tᵢ) − Σ q·exp(w·z), with its gradient and its information.

z is a row of the design, and q a node's weight. The information is Σ q·λ·z·zᵀ.
"""

from typing import NamedTuple

import numpy as np

from eventscope.data import Floats, Ints
from eventscope.errors import InputError, counted
from eventscope.families.glm.design import (
    KEPT_CELLS,
    Design,
    count_nodes,
    design_at,
    nodes_of,
    owners_of,
    rates_of,
)
from eventscope.families.glm.features import Features
from eventscope.numerics.jit import reduction_jit
from eventscope.process import Gaps, History

# Memory goes with the nodes, and with events × columns. A pass takes nodes × columns² for each type.
MAX_NODES, MAX_CELLS, MAX_WORK, MAX_WIDTH = 20_000_000, 100_000_000, 4e11, 600
# Each row of a stimulus within a filter's reach costs about this much work at a node.
ROW_WORK = 100
# From so many columns of sources on, the information is quicker to sum by gaps than by nodes.
NETWORK_COLUMNS = 16


class Slopes(NamedTuple):
    """By target."""

    value: Floats
    gradient: Floats
    information: Floats


class Part(NamedTuple):
    """A stretch of the observed time. `totals` are, by target, the sums of the rows at its events."""

    design: Design
    lengths: Floats
    totals: Floats

    def values(self, weights: Floats) -> Floats:
        expected = sum(
            rates_of(weights @ block.T) @ self.lengths[rows] for rows, block in self.design.blocks()
        )
        return (weights * self.totals).sum(axis=1) - expected

    def slopes(self, weights: Floats, used: list[Ints]) -> Slopes:
        """Each target's information is needed for its `used` columns alone."""
        value, gradient = (weights * self.totals).sum(axis=1), self.totals.copy()
        basis, information = self.design.basis, np.zeros((*weights.shape, weights.shape[1]))
        is_network = max(map(len, used)) - basis.first_source >= NETWORK_COLUMNS
        for rows, block in self.design.blocks():
            expected = rates_of(weights @ block.T) * self.lengths[rows]
            value -= expected.sum(axis=1)
            gradient -= expected @ block
            if is_network:
                _add_by_gaps(information, block, expected, *self.design.fading(rows))
            else:
                _add_by_nodes(information, block, expected, used)
        return Slopes(value, gradient, information)


def _add_by_nodes(information: Floats, block: Floats, expected: Floats, used: list[Ints]) -> None:
    for own, columns, roots in zip(information, used, np.sqrt(expected), strict=True):
        scaled = (block if len(columns) == block.shape[1] else block[:, columns]) * roots[:, None]
        own[columns[:, None], columns] += scaled.T @ scaled


def _add_by_gaps(information: Floats, block: Floats, expected: Floats, firsts: Ints, fades: Floats) -> None:
    """Within a gap all sources fade alike, so their products need be formed only once for each gap."""
    outside = block.shape[1] - len(expected) * len(fades)
    for column in range(outside):
        rows = (expected * block[:, column]) @ block
        information[:, column] += rows
        information[:, outside:, column] += rows[:, outside:]
    _add_sources(
        information, block[firsts, outside:].T.copy(), expected, np.append(firsts, len(block)), fades
    )


@reduction_jit
def _add_sources(information: Floats, traces: Floats, expected: Floats, bounds: Ints, fades: Floats) -> None:
    """`traces` are by column and gap, and `bounds` are the gaps' first rows."""
    types, scales, gaps = len(expected), len(fades), traces.shape[1]
    outside, sums, products = information.shape[1] - len(traces), np.empty((types, gaps)), np.empty(gaps)
    for j in range(scales):
        for k in range(j + 1):
            both = fades[j] * fades[k]
            for target in range(types):
                for gap in range(gaps):
                    total = 0.0
                    for row in range(np.uint64(bounds[gap]), np.uint64(bounds[gap + 1])):
                        total += expected[target, row] * both[row]
                    sums[target, gap] = total
            for ours in range(j, len(traces), scales):
                for theirs in range(k, len(traces) if j > k else ours + 1, scales):
                    for gap in range(gaps):
                        products[gap] = traces[ours, gap] * traces[theirs, gap]
                    for target in range(types):
                        total = 0.0
                        for gap in range(gaps):
                            total += products[gap] * sums[target, gap]
                        information[target, outside + ours, outside + theirs] += total
                        information[target, outside + theirs, outside + ours] += total * (ours != theirs)


class Likelihood:
    """In so many `parts` of equal observed time. An event on a stretch's start counts."""

    def __init__(self, features: Features, splits: int, parts: int = 1, *, keep: bool = True) -> None:
        events, basis = features.events, features.basis
        segments, gaps = events.segments, Gaps(events)
        nodes = nodes_of(features, gaps, gaps.last, splits)
        owners, keep = owners_of(nodes), keep and len(nodes.times) * basis.width <= KEPT_CELLS
        cuts = events.start + events.exposure * np.arange(1, parts) / parts
        bounds = [0, *np.searchsorted(segments.join(nodes.times, gaps.segment[owners]), cuts), len(owners)]
        totals = np.zeros((parts * basis.types, basis.width))
        places = np.searchsorted(cuts, segments.joined, "right") * basis.types + segments.kinds
        history = History(events, segments.times, np.arange(len(events)), segments.owners)
        for rows, block in design_at(features, history).blocks():
            np.add.at(totals, places[rows], block)
        self.parts = [
            Part(Design(features, nodes.times[rows], gaps, owners[rows], keep), nodes.weights[rows], own)
            for rows, own in zip(map(slice, bounds, bounds[1:]), np.split(totals, parts), strict=True)
        ]
        self.counts = sum(part.totals[:, 0] for part in self.parts)

    def values(self, weights: Floats) -> Floats:
        return np.sum([part.values(weights) for part in self.parts], axis=0)

    def slopes(self, weights: Floats, used: list[Ints]) -> Slopes:
        total = self.parts[0].slopes(weights, used)
        for part in self.parts[1:]:
            total = Slopes(*map(np.add, total, part.slopes(weights, used)))
        return total

    def columns(self) -> tuple[Floats, Floats]:
        """Each one's mean over the observed time, and its largest size."""
        blocks = ((part.lengths[rows], block) for part in self.parts for rows, block in part.design.blocks())
        sums, peaks = zip(
            *((lengths @ block, np.abs(block).max(axis=0)) for lengths, block in blocks), strict=True
        )
        return np.sum(sums, axis=0) / np.sum(sums, axis=0)[0], np.max(peaks, axis=0)


def load(features: Features, splits: int) -> float:
    """The largest share of any limit that a fit would take."""
    basis, events = features.basis, features.events
    nodes, work = count_nodes(features, Gaps(events), splits), float(basis.types * basis.width**2)
    for term in basis.of_kind("filter"):
        lows, highs = features.rows_in_reach(term, features.steps.starts, features.steps.owners)
        work += ROW_WORK * float(np.mean(highs - lows))
    return max(nodes / MAX_NODES, len(events) * basis.width / MAX_CELLS, nodes * work / MAX_WORK)


def check_size(features: Features) -> None:
    basis, events = features.basis, features.events
    if basis.width > MAX_WIDTH:
        raise InputError(
            f"These terms give each type {basis.width:,} weights, past the limit of {MAX_WIDTH}. "
            "Use fewer covariates, types, pieces or time scales."
        )
    if (share := load(features, 1)) > 1:
        advice = ", a longer max_lag if it is tiny, or a coarser stimulus" * bool(basis.of_kind("filter"))
        raise InputError(
            f"{counted(len(events), 'event')} of {counted(basis.types, 'type')} with "
            f"{counted(basis.width, 'weight')} each are {share:,.1f} times what the GLM can take. "
            f"Choose a shorter window, fewer types or terms{advice}."
        )
