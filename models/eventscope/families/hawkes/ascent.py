"""Newton's method in a box, as a generator: SciPy's optimisers cannot be watched or left midway."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from eventscope.data.arrays import Floats

MAX_STEPS = 100
MAX_MOVE = 2.0
# Twice the gain that one more step promises. Its root is the distance to the peak in standard errors.
CLOSE_ENOUGH = 1e-8
CLOSE_IF_STUCK = 1e-3


class Point(NamedTuple):
    """`details` is whatever else the surface worked out there."""

    position: Floats
    height: float
    slope: Floats
    details: Any = None


class Surface(Protocol):
    """A coordinate with equal bounds is held. Where the surface is undefined, its height is −inf."""

    lower: Floats
    upper: Floats

    def at(self, position: Floats, near: Point | None = None) -> Point: ...

    def curvature(self, point: Point) -> Floats:
        """Minus the Hessian."""


class Step(NamedTuple):
    """`covariance` is the inverse curvature, and 0 for what is held, on a bound or without effect."""

    point: Point
    covariance: Floats
    converged: bool


def ascend(surface: Surface, point: Point) -> Iterator[Step]:
    """Every point on the way to a peak. The last is `converged` unless the climb failed."""
    for _ in range(MAX_STEPS):
        position, slope = point.position, point.slope
        blocked = ((position <= surface.lower) & (slope <= 0)) | ((position >= surface.upper) & (slope >= 0))
        curvature = surface.curvature(point)
        covariance = _positive_inverse(curvature, ~blocked)
        move = covariance @ slope
        promise = move @ slope
        yield Step(point, covariance, bool(promise < CLOSE_ENOUGH))
        if promise < CLOSE_ENOUGH:
            return
        # A coordinate on its bound may be pulled outward by the others, against its own slope.
        outward = ((position <= surface.lower) & (move < 0)) | ((position >= surface.upper) & (move > 0))
        if outward.any():
            move = _positive_inverse(curvature, ~(blocked | outward)) @ slope
        higher = _search(surface, point, move, 3 if promise < CLOSE_IF_STUCK else 25)
        if higher is None:
            yield Step(point, covariance, bool(promise < CLOSE_IF_STUCK))
            return
        point = higher


def _search(surface: Surface, point: Point, move: Floats, tries: int) -> Point | None:
    move = move * MAX_MOVE / max(np.abs(move).max(), MAX_MOVE)
    for halvings in range(tries):
        trial = surface.at(np.clip(point.position + move / 2**halvings, surface.lower, surface.upper), point)
        if trial.height > point.height:
            return trial
    return None


def _positive_inverse(curvature: Floats, free: Any) -> Floats:
    """Eigenvalues are made positive, so that a step goes uphill even from a saddle."""
    sizes = np.sqrt(np.abs(curvature.diagonal()))
    used = np.flatnonzero(free & (sizes > 1e-7))
    block, scales = np.ix_(used, used), np.outer(sizes[used], sizes[used])
    values, vectors = np.linalg.eigh(curvature[block] / scales)
    inverse = np.zeros_like(curvature)
    inverse[block] = (vectors / np.maximum(np.abs(values), 1e-9)) @ vectors.T / scales
    return inverse
