"""The goodness of fit (18): observed against fitted shares of the events, interval by interval."""

from functools import cache

import numpy as np
from scipy import special

from eventscope.data import Floats
from eventscope.families.mfpca.covariances import Components
from eventscope.families.mfpca.layout import Layout
from eventscope.families.mfpca.likelihood import CHUNK

INTERVALS = 20


def quantile_edges(places: Floats) -> Floats:
    """Of intervals with equally many of these sorted events. Ties can make them fewer."""
    positions = np.arange(1, INTERVALS) / INTERVALS * (len(places) - 1)
    below = positions.astype(int)
    inner = places[below] + (positions - below) * (
        places[np.minimum(below + 1, len(places) - 1)] - places[below]
    )
    return np.unique([0.0, *inner, 1.0])


def mean_rate(layout: Layout, kind: int, bandwidth: float) -> Floats:
    """ρ: the events per unit and day, on the window rescaled to [0, 1]."""
    counts = layout.histogram("group", kind).sum(axis=0)
    return layout.grid.smoother(bandwidth) @ counts / (layout.count("unit") * layout.count("day"))


class Tally:
    """The events of each unit or day in each interval. Units share out their own group's events."""

    def __init__(self, layout: Layout, level: str, kind: int, edges: Floats) -> None:
        stream, count = layout.streams[kind], layout.count(level)
        cuts = np.searchsorted(stream.places, edges[1:-1], side="right")
        rows = layout.rows_of(level, stream)[0]
        self.edges, self._integrator = edges, layout.grid.integrator(edges)
        self.observed = np.column_stack([np.bincount(part, minlength=count) for part in np.split(rows, cuts)])
        self._strata = layout.group_of if level == "unit" else np.zeros(count, dtype=np.int64)
        self._stratum_totals = self._by_stratum(self.observed)
        self.totals = np.maximum(self.observed.sum(axis=0), 1)

    def expected(self, components: Components, scores: Floats, rate: Floats) -> Floats:
        """The fitted shares (17), as counts."""
        # The floor keeps an interval possible where the training events left the rate at 0.
        weights = self._integrator * (rate + 1e-9 * rate.max()) * np.exp(-components.variance / 2)
        parts = np.array_split(scores, 1 + len(scores) // CHUNK)
        return self.share_out(
            np.concatenate([np.exp(part @ components.functions.T) @ weights.T for part in parts])
        )

    def integrals(self, rates: Floats) -> Floats:
        """Over each interval, of rows of rates that hold still in equal bins."""
        bins = rates.shape[1]
        return rates @ np.diff((self.edges * bins - np.arange(bins)[:, None]).clip(0, 1)) / bins

    def share_out(self, sizes: Floats) -> Floats:
        return sizes * (self._stratum_totals / self._by_stratum(sizes))[self._strata]

    def divergence(self, expected: Floats) -> Floats:
        return special.rel_entr(self.observed, expected).sum(axis=0) / self.totals

    def noise(self, expected: Floats) -> Floats:
        """The mean divergence if these shares were the truth. A stratum's known total takes away a little."""
        excess = _poisson_excess(expected).sum(axis=0) - _poisson_excess(self._stratum_totals).sum(axis=0)
        return excess / self.totals

    def overall(self, expected: Floats) -> float:
        return float(self.divergence(expected) @ np.diff(self.edges))

    def _by_stratum(self, table: np.ndarray) -> Floats:
        return np.column_stack([np.bincount(self._strata, column) for column in table.T])


def _poisson_excess(means: Floats) -> Floats:
    """E[N log(N / mean)] for Poisson counts. It tends to ½."""
    known, values = _excess_table()
    return np.interp(np.log(np.maximum(means, 1e-300)), np.log(known), values, left=0, right=0.5)


@cache
def _excess_table() -> tuple[Floats, Floats]:
    means, counts = np.geomspace(1e-8, 300, 300), np.arange(500)[:, None]
    chances = np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1))
    return means, (chances * special.rel_entr(counts, means)).sum(axis=0)
