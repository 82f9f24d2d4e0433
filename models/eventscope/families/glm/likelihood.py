"""Each target's log-likelihood, Σ w·z(tᵢ) − Σ q·exp(w·z), with its gradient and its information.

z is a row of the design, and q a node's weight. The information is Σ q·λ·z·zᵀ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eventscope.data import Flags, Floats
from eventscope.errors import InputError, counted
from eventscope.families.glm import sums
from eventscope.families.glm.design import (
    KEPT_CELLS,
    Design,
    count_nodes,
    design_at,
    nodes_of,
    owners_of,
)
from eventscope.families.glm.features import Features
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

    def take_expected(self, values: Floats, weights: Floats) -> None:
        for rows, block in self.design.blocks():
            sums.take_expected(values, block, self.lengths[rows], weights)

    def add_information(self, values: Floats, information: Floats, weights: Floats, used: Flags) -> None:
        basis = self.design.basis
        is_network = used[0, basis.first_source :].sum() >= NETWORK_COLUMNS
        for rows, block in self.design.blocks():
            expected = sums.take_expected(values, block, self.lengths[rows], weights)
            if is_network:
                sums.add_by_gaps(information, block, expected, *self.design.gaps(rows), basis.scales)
            else:
                sums.add_by_nodes(information, block, expected, used)


def slopes_of(parts: Sequence[Part], weights: Floats, used: Flags) -> Slopes:
    """The gradient and the information hold only for each target's `used` columns."""
    totals = np.sum([part.totals for part in parts], axis=0)
    value, information = (weights * totals).sum(axis=1), np.zeros((*weights.shape, weights.shape[1]))
    for part in parts:
        part.add_information(value, information, weights, used)
    # The intercept's column is all ones, so its row of the information is Σ q·λ·z.
    return Slopes(value, totals - information[:, 0], information)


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
        self._totals = np.sum([part.totals for part in self.parts], axis=0)
        self.counts = self._totals[:, 0]

    def values(self, weights: Floats) -> Floats:
        values = (weights * self._totals).sum(axis=1)
        for part in self.parts:
            part.take_expected(values, weights)
        return values

    def columns(self) -> tuple[Floats, Floats]:
        """Each one's mean over the observed time, and its largest size."""
        blocks = ((part.lengths[rows], block) for part in self.parts for rows, block in part.design.blocks())
        areas, peaks = zip(
            *((lengths @ block, np.abs(block).max(axis=0)) for lengths, block in blocks), strict=True
        )
        return np.sum(areas, axis=0) / np.sum(areas, axis=0)[0], np.max(peaks, axis=0)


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
