"""Pairs of events, counted by their two bins and by what they share: the sums of (9) before smoothing.

The pairs within a set of events are its histogram's outer product, so no pair is ever visited.
Differences of such products then give the pairs that share one thing but not another.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from eventscope.data import Floats
from eventscope.families.mfpca.layout import Layout, tabulate
from eventscope.inference.fit import memoised

DENSE_ROWS = 4096
# How many dense multiplications cost as much as one sparse one.
SPARSE_COST = 100


class PairClass(NamedTuple):
    """Two events share a `unit`, only a `group`, or `nothing`; and a day, or not."""

    shared: str
    same_day: bool


class PairTable(NamedTuple):
    """`mean` is per pair of cells, a cell being one unit's day. `cell_pairs` is how many there are."""

    mean: Floats
    cell_pairs: float


class Pairs:
    """Of an event of type `first` (rows) with one of type `second`. Each table is made on first use."""

    def __init__(self, layout: Layout, first: int, second: int) -> None:
        self._layout, self._kinds = layout, (first, second)
        self._sizes, self._days = layout.group_sizes.astype(float), layout.count("day")
        self._products: dict[tuple[str, bytes], Floats] = {}

    @memoised
    def table(self, shared: str, same_day: bool) -> PairTable:
        """Each group, or each pair of groups, weighs the same whatever its size (Appendix C)."""
        sizes = self._sizes
        if shared == "nothing":
            weights, averaged = 1 / sizes**2, len(sizes) * (len(sizes) - 1)
            unit_pairs = sizes.sum() ** 2 - sizes @ sizes
            on_a_day, in_all = (
                self._across_groups(level) - self._within(level, weights) for level in ("group_day", "group")
            )
        else:
            within = sizes if shared == "unit" else sizes * (sizes - 1)
            weights, averaged = (within > 0) / np.maximum(within, 1), int(np.count_nonzero(within))
            unit_pairs = within.sum()
            levels = (
                ("self", "cell", "self", "unit")
                if shared == "unit"
                else ("cell", "group_day", "unit", "group")
            )
            sums = [self._within(level, weights) for level in levels]
            on_a_day, in_all = sums[1] - sums[0], sums[3] - sums[2]
        total = on_a_day if same_day else in_all - on_a_day
        # Under half a pair is the residue of a subtraction, and must not pass for a pair.
        total = np.where(total < weights[weights > 0].min(initial=1) / 2, 0, total)
        day_pairs = self._days * (1 if same_day else self._days - 1)
        return PairTable(total / max(averaged * day_pairs, 1), unit_pairs * day_pairs)

    def _within(self, level: str, weights: Floats) -> Floats:
        """Σ over the level's rows of its group's weight times the outer product of its histograms."""
        scale = weights.max() or 1.0
        key = level, (weights / scale).tobytes()
        if key not in self._products:
            self._products[key] = self._product(level, weights / scale)
        return scale * self._products[key]

    def _product(self, level: str, weights: Floats) -> Floats:
        layout, (first, second) = self._layout, self._kinds
        if level == "self":
            return np.diag(weights @ layout.histogram("group", first)) * (first == second)
        if level == "cell":
            tables, groups = self._crowded_cells
            product = outer_sum(tables[0], tables[1], weights[groups])
            # Cells with one event were left out. Their only pair is the event with itself.
            return product + (self._product("self", weights) - np.diag(weights[groups] @ tables[0])) * (
                first == second
            )
        groups = layout.group_of if level == "unit" else np.arange(len(weights))
        rows = np.repeat(weights[groups], self._days if level == "group_day" else 1)
        return outer_sum(layout.histogram(level, first), layout.histogram(level, second), rows)

    def _across_groups(self, level: str) -> Floats:
        """The outer products of the groups' mean histograms, added up by day or over all days."""
        mixer = sparse.kron(
            1 / self._sizes[None], sparse.eye_array(self._days if level == "group_day" else 1)
        )
        first, second = (
            sparse.csr_array(mixer @ self._layout.histogram(level, kind)) for kind in self._kinds
        )
        return outer_sum(first, second, np.ones(first.shape[0]))

    @cached_property
    def _crowded_cells(self) -> tuple[list[Any], Any]:
        """The histograms of the cells with two events or more, and those cells' groups."""
        layout, kinds = self._layout, sorted(set(self._kinds))
        width = len(kinds) * layout.grid.bins
        keys = np.concatenate(
            [
                (stream.units.astype(np.int64) * self._days + stream.days) * width
                + k * layout.grid.bins
                + stream.bins
                for k, stream in enumerate(layout.streams[kind] for kind in kinds)
            ]
        )
        keys.sort()
        repeats = np.diff(keys // width) == 0
        cells, columns = np.divmod(keys[np.append(repeats, False) | np.append(False, repeats)], width)
        starts = np.diff(cells, prepend=-1) > 0
        table = tabulate(np.cumsum(starts) - 1, columns, (int(starts.sum()), width))
        parts = [table[:, k * layout.grid.bins : (k + 1) * layout.grid.bins] for k in range(len(kinds))]
        return [parts[kinds.index(kind)] for kind in self._kinds], layout.group_of[
            cells[starts] // self._days
        ]


def outer_sum(left: Any, right: Any, weights: Floats) -> Floats:
    """leftᵀ diag(weights) right, for sparse tables."""
    rows, bins = left.shape
    if SPARSE_COST * (np.diff(left.indptr).astype(float) * np.diff(right.indptr)).sum() < rows * bins**2:
        return (left.T @ right.multiply(weights[:, None]).tocsr()).toarray()
    total = np.zeros((bins, bins))
    for start in range(0, rows, DENSE_ROWS):
        part = slice(start, start + DENSE_ROWS)
        roots = np.sqrt(weights[part, None])
        block = left[part].toarray() * roots
        total += block.T @ (block if right is left else right[part].toarray() * roots)
    return total
