"""A fit's rates at any times, and their integrals, in pieces that keep memory bounded."""

from collections.abc import Iterator, Sequence

import numpy as np

from eventscope.data.arrays import Floats
from eventscope.families.mrpp.likelihood import Nodes, panel_nodes
from eventscope.families.mrpp.rates import factors
from eventscope.families.mrpp.streams import History, Streams, locate
from eventscope.families.mrpp.values import split

# Points × types that are located at once.
CELLS_PER_PIECE = 2_000_000


def pieces(streams: Streams, times: Floats) -> Iterator[tuple[slice, History]]:
    size = CELLS_PER_PIECE // (streams.types + 1)
    for first in range(0, len(times), size):
        part = slice(first, first + size)
        yield part, locate(streams, times[part].copy(), 0)


def nodes_for(streams: Streams, rows: Floats, edges: Floats, rough: bool = False) -> Nodes:
    """Nodes fine enough for the decays that matter in these draws. `rough` ones are for a live view."""
    parts = split(rows, streams.types)
    # Where a kernel has next to no area, its decay follows the prior and may be anything.
    decays = np.where(parts["alpha"] > 0.01 * parts["delta"], parts["delta"], 0).max(axis=(1, 2))
    first = 3 / np.quantile(np.maximum(decays, parts["gamma"]), 0.75)
    if not rough:
        return panel_nodes(edges, first, splits=2)
    # In a network, the other types' events already cut each gap into many short pieces.
    return panel_nodes(edges, first, splits=1, order=4 if streams.types < 5 else 2)


def integrate(streams: Streams, rows: Floats, nodes: Nodes, cuts: Sequence[Floats]) -> list[Floats]:
    """For each target, by draw: its rate's integral up to its first cut, between cuts and after the last."""
    totals = [np.zeros((len(rows), len(each) + 1)) for each in cuts]
    for part, history in pieces(streams, nodes.times):
        for target, total in enumerate(totals):
            ends = np.searchsorted(nodes.times[part], cuts[target], side="right")
            starts = np.concatenate([[0], ends])
            filled = np.diff(starts, append=len(nodes.times[part])) > 0
            for row, values in enumerate(rows):
                hawkes, kept = factors(streams, values, target, history)
                total[row, filled] += np.add.reduceat(hawkes * kept * nodes.weights[part], starts[filled])
    return totals


def log_rates(streams: Streams, rows: Floats, target: int, times: Floats) -> Floats:
    """The target's log rate, by draw and time."""
    logs = np.empty((len(rows), len(times)))
    for part, history in pieces(streams, times):
        logs[:, part] = [np.log(factors(streams, values, target, history)).sum(axis=0) for values in rows]
    return logs
