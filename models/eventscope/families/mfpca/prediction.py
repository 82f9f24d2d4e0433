"""A day or trial that the fit has not seen. Units keep their scores; the other levels' are drawn afresh."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

from eventscope.data import Floats, Ints, Polyline
from eventscope.families.mfpca.covariances import Components
from eventscope.families.mfpca.layout import Layout, tabulate
from eventscope.families.mfpca.process import Intensities
from eventscope.process import curve_arrivals

MIXED = 400
# More units than this are simulated as this many, weighted up.
MAX_UNITS = 2000


class FreshDays:
    """For one type. Curves are per cell, on the window rescaled to [0, 1]."""

    def __init__(self, fitted: Intensities) -> None:
        layout, components = fitted.layout, fitted.components
        self._layout, self._by_day = layout, layout.count("day") > 1
        self._usual, self._known = fitted.rate, fitted.rate[None]
        if self._by_day:
            units = np.arange(layout.count("unit"))
            self._known = fitted.rate * fitted.factor("group", layout.group_of) * fitted.factor("unit", units)
        self._drawn = {k: x for k, x in components.items() if not (self._by_day and k in ("group", "unit"))}

    def log_likelihoods(self, later: Layout, kind: int) -> Floats:
        """Of each later day or trial. Mixing over scores predicts each event from its cell's past."""
        grid, stream = self._layout.grid, later.streams[kind]
        logs = sum(self._logs(x, MIXED, np.random.default_rng(k)) for k, x in enumerate(self._drawn.values()))
        logs = logs + np.zeros((MIXED, grid.size))
        if self._by_day:
            rows = pd.Index(self._layout.names["unit"]).get_indexer(later.names["unit"])
            bases, units, replicates = np.vstack([self._known, self._usual])[rows], stream.units, stream.days
        else:
            bases, units, replicates = self._known, 0 * stream.units, stream.units
        bases = np.maximum(bases, 1e-4 * self._usual.mean())
        exposures, at_bins = (bases * grid.weights) @ np.exp(logs).T, grid.to_bins @ logs.T
        totals = np.empty(later.count("day" if self._by_day else "unit"))
        order = np.argsort(replicates, kind="stable")
        for k, own in enumerate(
            np.split(order, np.searchsorted(replicates[order], np.arange(1, len(totals))))
        ):
            counts = tabulate(units[own], stream.bins[own], (len(bases), grid.bins))
            mixed = special.logsumexp(counts @ at_bins - exposures, axis=1) - np.log(MIXED)
            totals[k] = mixed.sum() + ((counts @ grid.to_bins) * np.log(bases)).sum()
        return totals

    def simulate(self, runs: int, rng: Generator, unit: int | None = None) -> Iterator[Floats]:
        """The places of one `unit`'s or all units' events on a new day, or of one new trial's."""
        picked = np.linspace(0, len(self._known) - 1, min(len(self._known), MAX_UNITS)).astype(int)
        bases = self._known[picked] * len(self._known) / len(picked)
        if unit is not None:
            picked, bases = np.array([unit]), self._known[[unit]]
        for _ in range(runs):
            rates = self._fresh(bases, picked, rng)
            yield curve_arrivals(Polyline(self._layout.grid.points, rates.sum(axis=0)), rng)

    def all_cells(self, rng: Generator) -> tuple[Floats, Ints, Ints]:
        """The places, units and days of new events, on as many days or in as many trials as were fitted."""
        points, rows, parts = self._layout.grid.points, np.arange(len(self._known)), []
        # The units' days lie end to end on one line.
        line = (rows[:, None] + points * (1 - 1e-9)).ravel()
        for repeat in range(self._layout.count("day" if self._by_day else "unit")):
            times = curve_arrivals(Polyline(line, self._fresh(self._known, rows, rng).ravel()), rng)
            units, repeats = times.astype(np.int64), np.full(len(times), repeat)
            parts.append((times - units, *((units, repeats) if self._by_day else (repeats, units))))
        places, units, days = map(np.concatenate, zip(*parts, strict=True))
        return places, units, days

    def _fresh(self, rates: Floats, units: Ints, rng: Generator) -> Floats:
        rows = {"group_day": self._layout.group_of[units], "residual": np.arange(len(units))}
        for level, found in self._drawn.items():
            row = rows.get(level, np.zeros(1, int))
            rates = rates * np.exp(self._logs(found, row.max() + 1, rng))[row]
        return rates

    @staticmethod
    def _logs(found: Components, count: int, rng: Generator) -> Floats:
        """Log factors that average 1."""
        scores = rng.standard_normal((count, len(found.values))) * np.sqrt(found.values)
        return scores @ found.functions.T - found.functions**2 @ found.values / 2
