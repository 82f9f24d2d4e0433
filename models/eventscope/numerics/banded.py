"""A banded matrix plus a constant: the Hessian in the spline's coefficients, in linear time.

Bands are stored as SciPy's lower form: entry (k, j) is the matrix's (j + k, j).
"""

import math
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy import linalg

from eventscope.data import Floats
from eventscope.numerics.jit import jit


class Precision:
    """B + constant·11ᵀ, by Sherman and Morrison. Raises `LinAlgError` unless B is positive definite."""

    def __init__(self, band: Floats, constant: float) -> None:
        self._factor, self._constant = linalg.cholesky_banded(band, lower=True, check_finite=False), constant
        self._pull = self._solve_band(np.ones(band.shape[1]))
        self._gain = constant / (1 + constant * self._pull.sum())
        self.log_determinant = 2 * np.log(self._factor[0]).sum() + math.log1p(constant * self._pull.sum())

    def solve(self, right: Floats) -> Floats:
        solved = self._solve_band(right)
        return solved - np.multiply.outer(self._pull, self._gain * solved.sum(axis=0))

    @cached_property
    def inverse_band(self) -> Floats:
        """The entries of the inverse that lie inside the band."""
        return _inverse_band(self._factor, self._pull, self._gain)

    def draw(self, rng: Generator) -> Floats:
        """From the normal law with mean 0 and this precision."""
        free, _ = linalg.lapack.dtbtrs(
            self._factor, rng.standard_normal(len(self._pull)), uplo="L", trans="T"
        )
        noise = rng.standard_normal() / math.sqrt(self._constant) if self._constant else 0.0
        return free - self._pull * self._gain * (free.sum() + noise)

    def _solve_band(self, right: Floats) -> Floats:
        return linalg.cho_solve_banded((self._factor, True), right, check_finite=False)


def multiply(band: Floats, vector: Floats) -> Floats:
    return linalg.blas.dsbmv(len(band) - 1, 1.0, band, vector, lower=1)


@jit
def _inverse_band(factor: Floats, pull: Floats, gain: float) -> Floats:
    """Takahashi's recursion, from the last column back, and then the constant's share."""
    width, size = factor.shape
    inverse = np.zeros((width, size))
    for j in range(size - 1, -1, -1):
        reach = min(width, size - j)
        for k in range(reach - 1, -1, -1):
            total = 1.0 / factor[0, j] if k == 0 else 0.0
            for i in range(1, reach):
                total -= factor[i, j] * inverse[abs(i - k), j + min(i, k)]
            inverse[k, j] = total / factor[0, j]
    for j in range(size):
        for k in range(min(width, size - j)):
            inverse[k, j] -= gain * pull[j] * pull[j + k]
    return inverse
