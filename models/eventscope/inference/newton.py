"""Newton's method in a box, as a generator: SciPy's optimisers cannot be watched or left midway."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from eventscope.data import Floats

MAX_STEPS = 100
MAX_MOVE = 2.0
# Steps in a row that gain next to nothing of what the gradient promised, as along a cliff.
MAX_STALLS = 3
# Twice the gain that one more step promises. Its root is the distance to the peak in standard errors.
CLOSE_ENOUGH = 1e-8
CLOSE_IF_STUCK = 1e-3
NUDGE = 1e-4
DAMPINGS = (1e-12, *np.geomspace(1e-4, 1e8, 21))


class Point(NamedTuple):
    """`details` is whatever else the objective worked out there."""

    position: Floats
    value: float
    gradient: Floats
    details: Any = None


class Objective(Protocol):
    """A coordinate with equal bounds is held. Where it is undefined, the value is −inf.

    It may have `units`: for each coordinate, the size of a long step, which is otherwise 1. If it
    `is_damped`, a step that is too long is cut short only in the directions that are nearly flat. A cheap
    `rough_curvature` serves until the peak is near.
    """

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


def ascend(objective: Objective, point: Point) -> Iterator[Step]:
    """Every point on the way to a peak. The last is `converged` unless the climb failed."""
    stalls = 0
    for _ in range(MAX_STEPS):
        position, gradient = point.position, point.gradient
        blocked = ((position <= objective.lower) & (gradient <= 0)) | (
            (position >= objective.upper) & (gradient >= 0)
        )
        for method in filter(None, (getattr(objective, "rough_curvature", None), objective.curvature)):
            curvature = method(point)
            covariance = _positive_inverse(curvature, ~blocked)
            move = covariance @ gradient
            if (promise := move @ gradient) > CLOSE_IF_STUCK:
                break
        yield Step(point, covariance, bool(promise < CLOSE_ENOUGH))
        if promise < CLOSE_ENOUGH:
            return
        # A coordinate on its bound may be pulled outward by the others, against its own gradient.
        outward = ((position <= objective.lower) & (move < 0)) | ((position >= objective.upper) & (move > 0))
        if outward.any():
            move = _positive_inverse(curvature, ~(blocked | outward)) @ gradient
        if getattr(objective, "is_damped", False):
            move = _damped(curvature, point, objective, ~(blocked | outward))
        move *= MAX_MOVE / max(np.abs(move / getattr(objective, "units", 1)).max(), MAX_MOVE)
        higher = _search(objective, point, move, 3 if promise < CLOSE_IF_STUCK else 12)
        if higher is None or stalls == MAX_STALLS:
            yield Step(point, covariance, bool(promise < CLOSE_IF_STUCK))
            return
        stalls = stalls + 1 if higher.value - point.value < 0.05 * (move @ gradient) else 0
        point = higher


def _damped(curvature: Floats, point: Point, objective: Any, free: Any) -> Floats:
    """Levenberg's step, with just enough damping to keep it short. What it takes past a bound stays there."""
    move, units, free = np.zeros(len(free)), objective.units, free & (np.abs(curvature.diagonal()) > 1e-14)
    while free.any():
        block, own = np.ix_(free, free), units[free]
        values, vectors = np.linalg.eigh(curvature[block] * np.outer(own, own))
        pull = ((point.gradient[free] - curvature[np.ix_(free, ~free)] @ move[~free]) * own) @ vectors
        for damping in DAMPINGS:
            move[free] = own * (vectors @ (pull / (np.abs(values) + damping)))
            if np.abs(move / units).max() <= MAX_MOVE:
                break
        inside = np.clip(point.position + move, objective.lower, objective.upper) - point.position
        if not (is_cut := free & (np.abs(inside - move) > 1e-9 * units)).any():
            break
        move, free = inside, free & ~is_cut
    return move


def curvature_by_differences(objective: Objective, point: Point, only: Any = None) -> Floats:
    """For an objective with an exact gradient. It may be asked for `only` some rows and columns."""
    size, lower, upper = len(point.position), objective.lower, objective.upper
    rows, nudges = np.zeros((size, size)), NUDGE * np.ones(size) * getattr(objective, "units", 1)
    moved = np.isin(np.arange(size), np.arange(size) if only is None else only)
    for k in np.flatnonzero(moved & (lower < upper)):
        nudge = min(nudges[k], (upper[k] - lower[k]) / 2)
        nudge *= 1 if point.position[k] + nudge <= upper[k] else -1
        rows[k] = (
            point.gradient - objective.at(point.position + nudge * np.eye(size)[k], point).gradient
        ) / nudge
    return (rows + rows.T) / np.maximum(np.add.outer(moved, moved, dtype=float), 1)


def _search(objective: Objective, point: Point, move: Floats, tries: int) -> Point | None:
    def go(factor: float, near: Point) -> Point:
        return objective.at(np.clip(point.position + factor * move, objective.lower, objective.upper), near)

    for halvings in range(tries):
        if (found := go(0.5**halvings, point)).value > point.value:
            break
    else:
        return None
    # A parabola gains half of what its gradient promises. More means a long tail, as when V runs to its cap.
    if not halvings and found.value - point.value > max(0.6 * float(move @ point.gradient), CLOSE_IF_STUCK):
        for factor in (2, 4, 8):
            if (farther := go(factor, found)).value <= found.value:
                break
            found = farther
    return found


def _positive_inverse(curvature: Floats, free: Any) -> Floats:
    """Eigenvalues are made positive, so that a step goes uphill even from a saddle."""
    sizes = np.sqrt(np.abs(curvature.diagonal()))
    used = np.flatnonzero(free & (sizes > 1e-7))
    block, scales = np.ix_(used, used), np.outer(sizes[used], sizes[used])
    values, vectors = np.linalg.eigh(curvature[block] / scales)
    inverse = np.zeros_like(curvature)
    inverse[block] = (vectors / np.maximum(np.abs(values), 1e-9)) @ vectors.T / scales
    return inverse
