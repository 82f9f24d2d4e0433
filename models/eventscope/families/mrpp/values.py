"""Where each parameter sits in a row of draws, and its prior as compiled code reads it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eventscope.data import Floats, Ints
from eventscope.families.mrpp.streams import Streams
from eventscope.inference.coordinates import build_coordinates, log_prior_density
from eventscope.inference.priors import Distribution, Fixed
from eventscope.numerics.jit import jit

# The two parameters that all types share come last.
C, GAMMA = -2, -1
FIXED = -1


class Columns(NamedTuple):
    """The columns of one target type. `alpha`, `delta` and `w` are by source, and `coef` by covariate."""

    baseline: int
    b: int
    alpha: Ints
    delta: Ints
    w: Ints
    coef: Ints


class Hierarchy(NamedTuple):
    """The constants of equations (8) to (11), with the paper's symbols.

    Attributes:
        threshold, steepness: α₀ and δ₀ of the precision's switch. A threshold of 0 is the flat prior.
        mean_threshold, mean_steepness: Those of the mean's switch.
        loose_shape, pinned_shape, rate: α_τ, ν_τ and β_τ.
        centre, shrinkage, weight: −1 / α_μ, ν_μ / α_μ and λ_μ.
    """

    threshold: float = 0.0
    steepness: float = 0.0
    mean_threshold: float = 0.0
    mean_steepness: float = 0.0
    loose_shape: float = 0.0
    pinned_shape: float = 0.0
    rate: float = 0.0
    centre: float = 0.0
    shrinkage: float = 0.0
    weight: float = 0.0


FLAT = Hierarchy()


class Priors(NamedTuple):
    """By column: the kind, or `FIXED`; then the two arguments and the ends of the support."""

    kinds: Ints
    numbers: Floats
    hierarchy: Hierarchy


def build_priors(priors: Sequence[Fixed | Distribution], hierarchy: Hierarchy = FLAT) -> Priors:
    coordinates = build_coordinates(priors)
    kinds, numbers = np.full(len(priors), FIXED), np.zeros((len(priors), 4))
    kinds[coordinates.free], numbers[coordinates.free] = coordinates.kinds, coordinates.priors
    return Priors(kinds, numbers, hierarchy)


def split(rows: Floats, types: int) -> dict[str, Floats]:
    """Views by parameter name, whose last axes are (target), (source or covariate, target) or none."""
    lead = rows.shape[:-1]
    baseline, b, *matrices, shared = np.split(rows, 2 * types + np.r_[-types, np.arange(4) * types**2], -1)
    alpha, delta, w = (matrix.reshape(*lead, types, types) for matrix in matrices)
    by_target = {"baseline": baseline, "b": b, "alpha": alpha, "delta": delta, "w": w}
    if shared.shape[-1] > -C:
        by_target["coef"] = shared[..., :C].reshape(*lead, -1, types)
    return by_target | {"c": shared[..., C], "gamma": shared[..., GAMMA]}


@jit
def columns_of(streams: Streams, target: int) -> Columns:
    types = streams.types
    rows = np.empty(3 * types + len(streams.axis.covariates), np.int64)
    for row in range(len(rows)):
        rows[row] = (2 + row) * types + target
    return Columns(
        target,
        types + target,
        rows[:types],
        rows[types : 2 * types],
        rows[2 * types : 3 * types],
        rows[3 * types :],
    )


@jit
def log_prior(priors: Priors, column: int, value: float) -> float:
    """Up to a constant; 0 for a fixed column."""
    if priors.kinds[column] == FIXED:
        return 0.0
    if not priors.numbers[column, 2] < value < priors.numbers[column, 3]:
        return -math.inf
    return log_prior_density(
        priors.kinds[column], priors.numbers[column, 0], priors.numbers[column, 1], value
    )


@jit
def log_prior_ratio(priors: Priors, column: int, old: float, new: float) -> float:
    return log_prior(priors, column, new) - log_prior(priors, column, old)
