"""Fitted intensities of one type: the mean rate times a factor for each level, each 1 on average."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import integrate, special

from eventscope.data import Floats, Ints
from eventscope.families.mfpca.covariances import Components
from eventscope.families.mfpca.layout import Layout, tabulate
from eventscope.families.mfpca.likelihood import (
    ConditionalLikelihood,
    curvature,
    maximise,
    poisson_expectation,
)

MAX_RESCALED_CELLS = 25_000
WARM_UP_DRAWS, DRAWS = 3, 12


class Intensities:
    """Curves are shaped (row, point), per cell on the window rescaled to [0, 1]."""

    def __init__(
        self,
        layout: Layout,
        kind: int,
        rate: Floats,
        components: dict[str, Components],
        scores: dict[str, Floats],
    ) -> None:
        self.layout, self._kind, self.rate = layout, kind, rate
        self.components, self._scores = components, scores
        self._likelihoods = {level: ConditionalLikelihood(layout, level, kind) for level in scores}

    def factor(self, level: str, rows: Ints) -> Floats:
        """A row's share of the events over its fair share. With many rows this is exp(X − σ²/2)."""
        if level not in self._scores:
            return np.ones((len(rows), len(self.rate)))
        likelihood, components = self._likelihoods[level], self.components[level]
        shares = likelihood.shares(rows, self._scores[level][rows] @ components.functions.T, components)
        return shares / special.expit(likelihood.log_odds[rows, None])

    def log_variance(self, level: str, row: int) -> Floats:
        """Of a factor, from the curvature of its scores' likelihood."""
        if level not in self._scores:
            return np.zeros(len(self.rate))
        components, rows = self.components[level], np.array([row])
        expect = self._likelihoods[level].expectation(components)
        return self.spread(expect(rows, self._scores[level][rows] @ components.functions.T)[1], components)

    @staticmethod
    def spread(variances: Floats, components: Components) -> Floats:
        functions = components.functions
        return (functions @ np.linalg.inv(curvature(variances, components)[0]) * functions).sum(axis=1)

    def before_residual(self, units: Ints, days: Ints) -> Floats:
        """The intensities of these cells if their residual scores were 0."""
        layout, days_in_all = self.layout, self.layout.count("day")
        pairs, pair_of = np.unique(layout.group_of[units] * days_in_all + days, return_inverse=True)
        groups, their_days = np.divmod(pairs, days_in_all)
        shared = self.rate * self.factor("group", groups) * self.factor("day", their_days)
        shared *= self._centring("group_day")
        if found := self.components.get("group_day"):
            exposures = shared * layout.group_sizes[groups, None] * layout.grid.weights
            observed = layout.histogram("group_day", self._kind)[pairs] @ (
                layout.grid.to_bins @ found.functions
            )
            shared *= np.exp(maximise(observed, found, poisson_expectation(exposures)) @ found.functions.T)
        distinct, unit_of = np.unique(units, return_inverse=True)
        return shared[pair_of] * self.factor("unit", distinct)[unit_of] * self._centring("residual")

    def cells(self, units: Ints) -> tuple[Floats, Ints, Ints]:
        """All days of these sorted units: `before_residual`, and their events with the cell of each."""
        stream, days = self.layout.streams[self._kind], self.layout.count("day")
        events = np.flatnonzero(np.isin(stream.units, units))
        cell_of = np.searchsorted(units, stream.units[events]) * days + stream.days[events]
        order = np.argsort(cell_of, kind="stable")
        base = self.before_residual(np.repeat(units, days), np.tile(np.arange(days), len(units)))
        return base, events[order], cell_of[order]

    def residual_scores(self, base: Floats, events: Ints, cell_of: Ints) -> tuple[Floats, Floats]:
        """Appendix B's scores of some `cells`, and each one's Σφ over its events."""
        grid, found = self.layout.grid, self.components["residual"]
        counts = tabulate(cell_of, self.layout.streams[self._kind].bins[events], (len(base), grid.bins))
        observed = counts @ (grid.to_bins @ found.functions)
        return maximise(observed, found, poisson_expectation(base * grid.weights)), observed

    def rescaled_gaps(self, rng: Generator) -> tuple[Ints, list[Floats]]:
        """Some events, and for each draw the intensity's integral up to each, with cells laid end to end."""
        layout = self.layout
        stride = -(-layout.count("unit") * layout.count("day") // MAX_RESCALED_CELLS)
        base, events, cell_of = self.cells(np.arange(0, layout.count("unit"), stride))
        steps = layout.streams[self._kind].places[events] * (layout.grid.size - 1)
        left = np.minimum(steps.astype(int), layout.grid.size - 2)
        draws = []
        for curves in self._cell_draws(base, events, cell_of, rng):
            so_far = integrate.cumulative_trapezoid(curves, layout.grid.points, initial=0)
            below, above = so_far[cell_of, left], so_far[cell_of, left + 1]
            earlier = np.cumsum(so_far[:, -1]) - so_far[:, -1]
            draws.append(
                np.diff(earlier[cell_of] + below + (steps - left) * (above - below), prepend=0).clip(0)
            )
        return events, draws

    def _cell_draws(self, base: Floats, events: Ints, cell_of: Ints, rng: Generator) -> Iterator[Floats]:
        """Residual scores are drawn from their posterior, by Metropolis around its normal approximation.

        A cell has few events, and its best scores would fit them too well.
        """
        found = self.components.get("residual")
        if found is None or not len(found.values):
            yield base
            return
        weights = self.layout.grid.weights
        best, observed = self.residual_scores(base, events, cell_of)
        curves = base * np.exp(best @ found.functions.T)
        roots = np.linalg.cholesky(np.linalg.inv(curvature(curves * weights, found)))
        held = np.full(len(base), -np.inf)
        for step in range(WARM_UP_DRAWS + DRAWS):
            noise = rng.standard_normal(best.shape)
            scores = best + (roots @ noise[..., None])[..., 0]
            proposed = base * np.exp(scores @ found.functions.T)
            odds = (scores * observed - scores**2 / found.values / 2 + noise**2 / 2).sum(
                axis=1
            ) - proposed @ weights
            moved = odds - held > -rng.exponential(size=len(base))
            curves[moved], held[moved] = proposed[moved], odds[moved]
            if step >= WARM_UP_DRAWS:
                yield curves

    def _centring(self, level: str) -> Any:
        """Of the kept components alone, so that their factor averages 1."""
        found = self.components.get(level)
        return 1.0 if found is None else np.exp(-(found.functions**2) @ found.values / 2)
