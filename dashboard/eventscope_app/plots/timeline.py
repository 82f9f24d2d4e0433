"""The observed time as a plot shows it: shaded pauses, lines that stop at them, and bins beside them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eventscope import EventData
from eventscope.data import Floats, Ints
from eventscope.data.arrays import Flags, ranges
from eventscope.data.support import Support
from eventscope.results.chart import GREY, Chart, Layer

# A pause below this share of the view is under a pixel wide. It tints the plot, and breaks no line.
FINEST = 1e-3
TINTS = 250


@dataclass(frozen=True, eq=False)
class Timeline:
    """From `low` to `high`, in the events' own time."""

    events: EventData
    low: float
    high: float

    @cached_property
    def _pauses(self) -> Floats:
        pauses = self.events.support.pauses
        return pauses[(pauses[:, 1] > self.low) & (pauses[:, 0] < self.high)]

    @cached_property
    def _is_wide(self) -> Flags:
        return np.diff(self._pauses).ravel() > FINEST * (self.high - self.low)

    @cached_property
    def blocks(self) -> Support:
        """The view without the pauses that can be seen in it."""
        return Support(np.array([[self.low, self.high]])).without(Support(self._pauses[self._is_wide]))

    def positions(self, times: Any) -> Any:
        return times if self.events.origin is None else self.events.clock.to_dates(times)

    def in_pause(self, times: Floats) -> Flags:
        return ~self.events.support.contains(times) & (times > self.events.start) & (times < self.events.end)

    def observed(self, times: Floats) -> Floats:
        """Those of these rising times that were observed, and more that carry a curve up to each pause."""
        if not len(self._pauses):
            return times
        # A hazard may be endless at a stretch's very start.
        hair = np.minimum(np.diff(self.blocks.stretches), FINEST * (self.high - self.low)) / 100
        times = np.union1d(times, self.blocks.stretches + hair * [1, -1])
        return times[self.events.support.contains(times)]

    def broken(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table by rising time, with an empty row in each pause, which lifts the pen."""
        if not self._is_wide.any():
            return table
        middles = self._pauses[self._is_wide].mean(axis=1)
        blanks = pd.DataFrame(np.nan, pd.Index(middles, name=table.index.name), table.columns)
        seen = table[~self.in_pause(table.index.to_numpy(float))]
        return pd.concat([seen.astype(float), blanks]).sort_index(kind="stable")

    def line(self, times: Floats, values: Any) -> dict[str, Any]:
        """The columns of a `broken` line."""
        table = self.broken(pd.DataFrame({"y": np.asarray(values, dtype=float)}, times))
        return {"x": self.positions(table.index.to_numpy(float)), "y": table["y"].to_numpy()}

    def bin_edges(self, count: int) -> Floats:
        """Of about so many bins with equal observed time. Unless pauses outnumber them, none holds one."""
        starts, ends = self.blocks.starts, self.blocks.ends
        if not 0 < len(starts) <= 2 * count:
            seen = self.events.support.between(self.low, self.high) if len(starts) else self.blocks
            reached = np.append(0, np.cumsum(seen.ends - seen.starts))
            marks = np.linspace(0, reached[-1], count, endpoint=False)[1 : count * bool(len(starts))]
            places = np.searchsorted(reached, marks, "right") - 1
            return np.concatenate([[self.low], seen.starts[places] + marks - reached[places], [self.high]])
        shares = np.maximum(np.round((ends - starts) / self.blocks.length * count), 1).astype(np.int64)
        steps, owners = ranges(0 * shares, shares)
        return np.append(starts[owners] + (ends - starts)[owners] * steps / shares[owners], ends[-1])

    def pieces(self, edges: Floats) -> tuple[Floats, Floats, Ints]:
        """The left and right ends of the bins' parts outside pauses, and the bin of each."""
        parts = Support(np.column_stack([edges[:-1], edges[1:]])).within(self.blocks)
        return parts.starts, parts.ends, np.searchsorted(edges, parts.starts, "right") - 1

    def shaded(self, chart: Chart) -> Chart:
        """The layer is there whenever the events have pauses, so that a zoom needs no new figure."""
        if not len(self.events.support.pauses):
            return chart
        spans, shades = self._pauses.clip(self.low, self.high), np.ones(len(self._pauses))
        if len(spans) > 1 / FINEST:
            lefts, rights, _ = self.pieces(np.linspace(self.low, self.high, TINTS + 1))
            seen = self.events.support.observed_by(rights) - self.events.support.observed_by(lefts)
            spans = np.concatenate([spans[self._is_wide], np.column_stack([lefts, rights])])
            shades = np.append(shades[self._is_wide], (1 - seen / (rights - lefts)).clip(0, 1))
        columns = {"left": self.positions(spans[:, 0]), "right": self.positions(spans[:, 1]), "shade": shades}
        return replace(chart, layers=[*chart.layers, Layer("spans", columns, GREY, "Not observed")])
