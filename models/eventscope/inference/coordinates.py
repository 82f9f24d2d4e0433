"""The unbounded coordinates that samplers move in, and the priors' density there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eventscope.data import Floats, Ints
from eventscope.inference.priors import ARGUMENTS, Distribution, Fixed
from eventscope.numerics.jit import jit

GAMMA, EXPONENTIAL, NORMAL, LOGNORMAL, BETA, UNIFORM, NEGATIVE_LOGNORMAL = range(len(ARGUMENTS))


class Coordinates(NamedTuple):
    """Coordinate `k` sets `values[free[k]]`; the other values stay as in `fixed`."""

    fixed: Floats
    free: Ints
    kinds: Ints
    # One row a coordinate: the prior's two arguments, then the ends of its support.
    priors: Floats


def build_coordinates(priors: Sequence[Fixed | Distribution]) -> Coordinates:
    free = {index: prior for index, prior in enumerate(priors) if isinstance(prior, Distribution)}
    rows = [(prior.arguments[0], prior.arguments[-1], *prior.support) for prior in free.values()]
    return Coordinates(
        np.array([prior.values[0] if isinstance(prior, Fixed) else np.nan for prior in priors]),
        np.array(list(free), dtype=np.int64),
        np.array([list(ARGUMENTS).index(prior.kind) for prior in free.values()], dtype=np.int64),
        np.array(rows, dtype=np.float64).reshape(len(free), 4),
    )


def to_position(coordinates: Coordinates, values: Floats) -> Floats:
    """The position of one row of values, or of each of several."""
    position = values[..., coordinates.free]
    for k, (low, high) in enumerate(coordinates.priors[:, 2:]):
        value = position[..., k]
        above = np.log(value - low) if low > -math.inf else value if high == math.inf else 0.0
        position[..., k] = above - (np.log(high - value) if high < math.inf else 0.0)
    return position


@jit
def to_values(coordinates: Coordinates, position: Floats, values: Floats) -> float:
    """Fill in `values`, and return the log prior density of `position` up to a constant."""
    for index in range(len(values)):
        values[index] = coordinates.fixed[index]
    total = 0.0
    for k in range(len(position)):
        y, row = position[k], coordinates.priors[k]
        low, high = row[2], row[3]
        if high < math.inf and low == -math.inf:
            value = high - math.exp(-y)
            total -= y
        elif high < math.inf:
            value = low + (high - low) / (1.0 + math.exp(-y))
            total -= abs(y) + 2.0 * math.log1p(math.exp(-abs(y)))
        elif low > -math.inf:
            value = low + math.exp(y)
            total += y
        else:
            value = y
        values[coordinates.free[k]] = value
        is_inside = low < value < high
        total += log_prior_density(coordinates.kinds[k], row[0], row[1], value) if is_inside else -math.inf
    return total


@jit
def log_prior_density(kind: int, a: float, b: float, x: float) -> float:
    if kind == GAMMA:
        return (a - 1.0) * math.log(x) - b * x
    if kind == EXPONENTIAL:
        return -a * x
    if kind == NORMAL:
        return -0.5 * ((x - a) / b) ** 2
    if kind == LOGNORMAL or kind == NEGATIVE_LOGNORMAL:  # noqa: SIM109
        return -0.5 * ((math.log(abs(x)) - a) / b) ** 2 - math.log(abs(x))
    if kind == BETA:
        return (a - 1.0) * math.log(x) + (b - 1.0) * math.log1p(-x)
    return 0.0
