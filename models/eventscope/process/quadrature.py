"""The compensator of an intensity that has no integral in closed form."""

from typing import NamedTuple

import numpy as np

from eventscope.data import Floats, Ints
from eventscope.data.arrays import ranges
from eventscope.numerics import Nodes, Panels, panel_nodes
from eventscope.process.history import History


class Quadrature(NamedTuple):
    """Nodes over each wait of a history, cut where the covariates change.

    Waits since the same event share their nodes. In the `order` of time each adds a piece to the one before,
    back to the one that `leads` it.
    """

    nodes: Nodes
    at_nodes: History
    order: Ints
    leads: Ints

    @classmethod
    def of(cls, history: History, panels: Panels, names: tuple[str, ...]) -> "Quadrature":
        order = np.lexsort((history.now, history.gap))
        ends, segments = history.now[order], history.segment[order]
        is_first = np.diff(history.gap[order], prepend=-1) != 0
        starts = np.where(is_first, history.last[order], np.roll(ends, 1))
        steps = history.events.covariate_steps(names)
        rows, waits = ranges(steps.locate(starts, segments), steps.locate(ends, segments) + 1)
        lows = np.maximum(starts[waits], steps.starts[rows])
        # The last step runs on, in case a time lies past the window.
        highs = np.where(np.diff(waits, append=-1) != 0, ends[waits], steps.ends[rows])
        nodes = panel_nodes(lows, highs, panels)
        nodes = nodes._replace(counts=np.bincount(waits, nodes.counts, len(ends)).astype(np.int64))
        at_nodes = History(history.events, nodes.times, segment=segments.repeat(nodes.counts))
        return cls(nodes, at_nodes, order, np.maximum.accumulate(np.arange(len(ends)) * is_first))

    def integrals(self, rates: Floats) -> Floats:
        pieces, found = self.nodes.integrals(rates), np.empty(len(self.order))
        totals = np.cumsum(pieces)
        found[self.order] = pieces[self.leads] + (totals - totals[self.leads])
        return found
