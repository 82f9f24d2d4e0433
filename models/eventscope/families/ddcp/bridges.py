"""Layered Brownian bridges: first a bound on the whole bridge, then its values at a few times.

A bridge w runs from 0 to 0 on [0, 1]. Its layer is the smallest of 1, 1.5, 2, … above max |w|.
"""

import math
from typing import Any, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from eventscope.numerics import vector_exp
from eventscope.numerics.jit import jit

Records = NDArray[Any]
# Index 0. For a literal 0, numba would compile each function that it is passed to a second time.
START = cast(int, np.int64(0))
# A time at which a bridge is known. It is either an event's, or a point of the Poisson estimator.
POINT = np.dtype([("u", "f8"), ("w", "f8"), ("is_event", "i8")])
# P(max |w| ≥ 1), P(max |w| ≥ 1.5), and so on to below the smallest uniform draw.
LAYER_TAILS = tuple(
    2 * sum((-1) ** (j + 1) * math.exp(-2 * (j * layer) ** 2) for j in range(1, 8))
    for layer in np.arange(1, 5, 0.5).tolist()
)
# The log of a probability far below what a uniform draw can resolve.
NEGLIGIBLE = -50.0


@jit
def layer_of(uniform: float) -> float:
    """The layer that a uniform draw from [0, 1) stands for."""
    layer = 1.0
    for tail in LAYER_TAILS:
        if 1.0 - uniform > tail:
            break
        layer += 0.5
    return layer


@jit
def exit_probability(bound: float, p: float, q: float, span: float) -> float:
    """The chance that a bridge from p to q in time `span` ≤ 1 leaves (−bound, bound), for bound ≥ 1."""
    if abs(p) >= bound or abs(q) >= bound:
        return 1.0
    total, rate = 0.0, -2.0 / span
    # The terms alternate and shrink, so the sum can stop at the first that is negligible.
    for j in range(1, 4):
        far = 2.0 * bound * j
        near = far - bound
        if j > 1 and rate * (near - bound) ** 2 < NEGLIGIBLE:
            break
        total += vector_exp(rate * (near - p) * (near - q)) + vector_exp(rate * (near + p) * (near + q))
        if rate * far * (far - abs(p - q)) < NEGLIGIBLE:
            break
        total -= vector_exp(rate * far * (far + p - q)) + vector_exp(rate * far * (far - p + q))
    return total


@jit
def _touch_probability(height: float, p: float, q: float, span: float) -> float:
    return 1.0 if max(p, q) >= height else vector_exp(-2.0 * (height - p) * (height - q) / span)


@jit
def reveal(points: Records, first: int, last: int, layer: float, rng: Generator) -> None:
    """Draw w at the sorted times of `points[first:last]`, given the layer, by rejection.

    In the first layer, a plain bridge must stay inside over each gap. In the others, proposals are
    reflected so that they touch the layer below: plain ones would need tries whose mean is infinite.
    """
    inner = layer - 0.5
    reflected = layer > 1.0
    goal = 2.0 * inner if reflected else 0.0
    while True:
        sign = -1.0 if reflected and rng.random() < 0.5 else 1.0
        uniform, u, free, w, touched = rng.random(), 0.0, 0.0, 0.0, False
        leaves, leaves_inner, up, down = 0.0, 0.0, 0.0, 0.0
        for k in range(first, last + 1):
            next_u, next_free = 1.0, goal
            if k < last:
                next_u = points[k].u
                share = (next_u - u) / (1.0 - u)
                spread = math.sqrt(share * (1.0 - next_u))
                next_free = free + share * (goal - free) + spread * rng.standard_normal()
            span = next_u - u
            if reflected and not touched:
                touched = rng.random() < _touch_probability(inner, free, next_free, span)
            next_w = goal - next_free if touched else next_free
            if reflected:
                leaves += (1.0 - leaves) * exit_probability(layer, w, next_w, span)
                leaves_inner += (1.0 - leaves_inner) * exit_probability(inner, w, next_w, span)
                up += (1.0 - up) * _touch_probability(inner, w, next_w, span)
                down += (1.0 - down) * _touch_probability(inner, -w, -next_w, span)
            elif _leaves_first_layer(w, next_w, span, uniform if k == first else rng.random()):
                leaves = 1.0
                break
            if k < last:
                points[k].w = sign * next_w
            u, free, w = next_u, next_free, next_w
        if not (uniform * (up + down) > leaves_inner - leaves if reflected else leaves):
            return


@jit
def _leaves_first_layer(p: float, q: float, span: float, uniform: float) -> bool:
    """Retrospectively: the chance of touching the nearer side mostly settles it without the series."""
    nearer = _touch_probability(1.0, p, q, span) if p + q > 0.0 else _touch_probability(1.0, -p, -q, span)
    return uniform < nearer or (uniform < 2.0 * nearer and uniform < exit_probability(1.0, p, q, span))


@jit
def next_smallest(previous: float, remaining: int, uniform: float) -> float:
    """The smallest of `remaining` uniforms between `previous` and 1; infinite if there are none."""
    if remaining <= 0:
        return math.inf
    return 1.0 - (1.0 - previous) * (1.0 - uniform) ** (1.0 / remaining)
