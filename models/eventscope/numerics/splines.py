"""Cubic B-splines on even knots. Between two knots lies a cell, in which four of them are not 0.

Inside a cell everything is a polynomial in the fraction u, so sums over rows reduce to Σ weight·uᵏ.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from eventscope.data import Floats, Ints
from eventscope.numerics.jit import vector_jit

# The four pieces, by rising power of u.
PIECES = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
SLOPES = np.column_stack([polynomial.polyder(PIECES, axis=1), np.zeros(4)])
LEFT, RIGHT = np.triu_indices(4)
PRODUCTS, SLOPE_PRODUCTS = (
    np.array([np.convolve(each[a], each[b]) for a, b in zip(LEFT, RIGHT, strict=True)])
    for each in (PIECES, SLOPES)
)


class Rows(NamedTuple):
    """Places on the knots' axis."""

    cells: Ints
    fractions: Floats

    def take(self, index: Any) -> "Rows":
        return Rows(self.cells[index], self.fractions[index])


class Splines:
    """F stands for the matrix of each function's value at each row."""

    def __init__(self, cells: int, *, cyclic: bool) -> None:
        self.cells, self.size = cells, cells if cyclic else cells + 3
        self.columns = (np.arange(cells)[:, None] + np.arange(4)) % self.size
        left, right = self.columns[:, LEFT], self.columns[:, RIGHT]
        self._band_shape = (self.size if cyclic else 4, self.size)
        self._places = np.abs(left - right) * self.size + np.minimum(left, right)

    def rows(self, fractions: Floats) -> Rows:
        """At these fractions of the whole axis."""
        cells = np.minimum((fractions * self.cells).astype(np.int64), self.cells - 1)
        return Rows(cells, fractions * self.cells - cells)

    def values(self, rows: Rows, coefficients: Floats) -> Floats:
        """F a."""
        return _evaluate(coefficients[self.columns] @ PIECES, *rows)

    def project(self, rows: Rows, weights: Floats) -> Floats:
        """Fᵀ w."""
        sums = _moments(*rows, weights, self.cells)[:, :4] @ PIECES.T
        return np.bincount(self.columns.ravel(), sums.ravel(), self.size).astype(float)

    def gram(self, rows: Rows, weights: Floats) -> Floats:
        """Fᵀ diag(w) F, as a band."""
        return self._band(_moments(*rows, weights, self.cells) @ PRODUCTS.T)

    def roughness(self, rows: Rows) -> Floats:
        """DᵀD as a band, D holding the derivatives per cell's width."""
        return self._band(_moments(*rows, np.ones(len(rows.cells)), self.cells) @ SLOPE_PRODUCTS.T)

    def variances(self, rows: Rows, covariance: Floats) -> Floats:
        """The diagonal of F C Fᵀ, from the band of C."""
        return _evaluate((covariance.ravel()[self._places] * (1 + (LEFT != RIGHT))) @ PRODUCTS, *rows)

    def _band(self, pairs: Floats) -> Floats:
        entries = np.bincount(self._places.ravel(), pairs.ravel(), self._band_shape[0] * self.size)
        return entries.reshape(self._band_shape).astype(float)


@vector_jit
def _evaluate(polynomials: Floats, cells: Ints, fractions: Floats) -> Floats:
    values = np.empty(len(cells))
    for i in range(len(cells)):
        c, u = polynomials[cells[i]], fractions[i]
        top = c[3] if len(c) == 4 else c[3] + u * (c[4] + u * (c[5] + u * c[6]))
        values[i] = c[0] + u * (c[1] + u * (c[2] + u * top))
    return values


@vector_jit
def _moments(cells: Ints, fractions: Floats, weights: Floats, count: int) -> Floats:
    sums = np.zeros((count, 7))
    for i in range(len(cells)):
        term, cell = weights[i], np.uint64(cells[i])
        for power in range(7):
            sums[cell, power] += term
            term *= fractions[i]
    return sums
