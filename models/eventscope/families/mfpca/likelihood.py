"""Principal component scores, for many rows at once.

Each maximises a concave likelihood times the scores' own normal law. Without that law a row with no
events has no maximum, and one with few has a wild one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from eventscope.data import Floats, Ints
from eventscope.families.mfpca.covariances import Components
from eventscope.families.mfpca.layout import Layout

CHUNK = 1024
MAX_STEPS = 100
# On the log intensity, anywhere in the window. Newton's error after a step is about its square.
MAX_MOVE, LAST_MOVE = 1.5, 1e-3

# From some rows and their curves Σξφ: the events they expect at each point, and the variance of that count.
Expectation = Callable[[Ints, Floats], tuple[Floats, Floats]]


class ConditionalLikelihood:
    """The likelihood (13) or (14): each row competes for the events of its stratum.

    Units compete within their group. `log_odds` is a row's chance against the rest, were all alike.
    """

    def __init__(self, layout: Layout, level: str, kind: int) -> None:
        self.histogram, count = layout.histogram(level, kind), layout.count(level)
        self.strata = layout.group_of if level == "unit" else np.zeros(count, dtype=np.int64)
        sizes = layout.group_sizes if level == "group" else np.ones(count)
        rest = np.bincount(self.strata, sizes)[self.strata] - sizes
        pooled = layout.histogram("group", kind) if level == "unit" else self.histogram.sum(axis=0)[None]
        self.pooled, self.to_bins = pooled @ layout.grid.to_bins, layout.grid.to_bins
        with np.errstate(divide="ignore"):
            self.log_odds = np.log(sizes / rest)

    def shares(self, rows: Any, curves: Floats, components: Components) -> Floats:
        """π: the chance that an event of the stratum at each point belongs to the row."""
        return special.expit(curves + self.log_odds[rows, None] - components.variance / 2)

    def expectation(self, components: Components) -> Expectation:
        def expect(rows: Ints, curves: Floats) -> tuple[Floats, Floats]:
            shares = self.shares(rows, curves, components)
            expected = shares * self.pooled[self.strata[rows]]
            return expected, expected * (1 - shares)

        return expect

    def scores(self, components: Components) -> Floats:
        observed = self.histogram @ (self.to_bins @ components.functions)
        return maximise(observed, components, self.expectation(components))


def poisson_expectation(exposures: Floats) -> Expectation:
    """Appendix B. `exposures` are the events expected at each point if the row's scores were 0."""

    def expect(rows: Ints, curves: Floats) -> tuple[Floats, Floats]:
        expected = exposures[rows] * np.exp(curves)
        return expected, expected

    return expect


def maximise(observed: Floats, components: Components, expect: Expectation) -> Floats:
    """`observed` is each row's Σφ over its own events."""
    functions, scores = components.functions, np.zeros(observed.shape)
    for start in range(0, len(scores) if scores.size else 0, CHUNK):
        rows = np.arange(start, min(start + CHUNK, len(scores)))
        for _ in range(MAX_STEPS):
            expected, variances = expect(rows, scores[rows] @ functions.T)
            slopes = observed[rows] - expected @ functions - scores[rows] / components.values
            moves = np.linalg.solve(curvature(variances, components), slopes[..., None])[..., 0]
            sizes = np.abs(moves @ functions.T).max(axis=1)
            scores[rows] += moves * (MAX_MOVE / np.maximum(sizes, MAX_MOVE))[:, None]
            if not len(rows := rows[sizes > LAST_MOVE]):
                break
    return scores


def curvature(variances: Floats, components: Components) -> Floats:
    """Minus each row's Hessian, shaped (row, k, k)."""
    functions = components.functions
    products = (functions[:, :, None] * functions[:, None, :]).reshape(len(functions), -1)
    count = functions.shape[1]
    return (variances @ products).reshape(len(variances), count, count) + np.diag(1 / components.values)
