"""Sums of the kernel (x + c)^−p over earlier events, in linear time.

After Ogata, Matsu'ura and Katsura (1993), x^−p = ∫ s^(p−1)·exp(−sx) ds / Γ(p) is taken by the trapezoid
rule. That makes the kernel a sum of some fifty exponentials, of which only the heights depend on c and p.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from eventscope.data import Floats, Ints
from eventscope.families.hawkes.exponential import FORGOTTEN
from eventscope.families.hawkes.sources import Located, Source
from eventscope.numerics import vector_exp, vector_log
from eventscope.numerics.jit import reduction_jit, vector_inline

P_RANGE = (0.1, 10.0)
# A node whose rate is this many times 1/c has no height, for any p in the range.
MAX_RATE = 60.0
# Keeps a state that nothing feeds from turning subnormal.
FLOOR = 1e-200
# The rows of a jet, as the orders of their derivatives in log c, p and a.
PLAIN_ROWS = ((0, 0, 0), (1, 0, 0), (0, 1, 0), (2, 0, 0), (1, 1, 0), (0, 2, 0))
MARKED_ROWS = (*PLAIN_ROWS[:3], (0, 0, 1), (2, 0, 0), (1, 1, 0), (1, 0, 1), (0, 2, 0), (0, 1, 1), (0, 0, 2))


class Nodes(NamedTuple):
    """The kernel is Σ heights·exp(−rates·x) for lags up to the `reach` that was asked for."""

    rates: Floats
    heights: Floats


def nodes_for(c: float, p: float, reach: float) -> Nodes:
    """The rates do not move with c, so that the sum is as smooth in it as the kernel."""
    longest, step = 4 * max(reach, c), 0.45 if p <= 3 else 0.33
    # The slowest nodes carry more of the sum as p falls, and so go on further.
    places = np.arange(-4.5 if p > 0.3 else -5.85, math.log(MAX_RATE * longest / c) + step, step)
    logs = places - np.exp(-places) - math.log(longest)
    rates = np.exp(logs)
    return Nodes(rates, step * (1 + np.exp(-places)) * np.exp(p * logs - rates * c - math.lgamma(p)))


def fill_jet(
    source: Source, weights: Floats, shape: Floats, reach: float, at: Located, jet: Floats, area: Floats
) -> None:
    """Rows for the value, then for the derivatives in log c, p and any a, and then for the second ones."""
    c, p = shape
    rates, heights = nodes_for(c, p, reach)
    by_c, by_p = -rates * c, np.log(rates) - special.digamma(p)
    factors = [1, by_c, by_p, by_c * (by_c + 1), by_c * by_p, by_p**2 - special.polygamma(1, p)]
    rows = (PLAIN_ROWS if len(jet) == len(PLAIN_ROWS) else MARKED_ROWS)[: len(jet)]
    kinds, powers = [PLAIN_ROWS.index((*row[:2], 0)) for row in rows], np.array([row[2] for row in rows])
    feeds = weights * source.marks ** np.arange(powers.max() + 1)[:, None] if powers.any() else weights[None]
    _walk(
        source.gaps,
        feeds,
        rates,
        np.array([heights * factors[kind] for kind in kinds]),
        powers,
        at,
        NO_WAITS,
        jet,
    )
    area[:] = (_integrals(source.heads, source.tails, c, p) @ feeds.T)[kinds, powers]


NO_WAITS = np.empty(0)


def sums(
    source: Source, weights: Floats, shape: Floats, reach: float, at: Located, waits: Floats = NO_WAITS
) -> Floats:
    """At points in any order: the kernel's sum, or else its integral over the `waits` that begin there."""
    (rates, heights), found = nodes_for(shape[0], shape[1], reach), np.empty((1, len(at.lags)))
    is_ordered = ((np.diff(at.counts) > 0) | ((np.diff(at.counts) == 0) & (np.diff(at.lags) >= 0))).all()
    order = slice(None) if is_ordered else np.lexsort((at.lags, at.counts))
    ordered, waits = Located(at.counts[order], at.lags[order]), waits[order] if len(waits) else waits
    _walk(source.gaps, weights[None], rates, heights[None], np.zeros(1, np.int64), ordered, waits, found)
    found[0, order] = found[0].copy()
    return found[0]


def integrals(heads: Floats, tails: Floats, c: float, p: float) -> Floats:
    """Of the kernel between these lags."""
    spans = np.log1p((tails - heads) / (heads + c))
    return (heads + c) ** (1 - p) * spans * special.exprel((1 - p) * spans)


@reduction_jit
def _walk(
    gaps: Floats,
    feeds: Floats,
    rates: Floats,
    heights: Floats,
    powers: Ints,
    at: Located,
    waits: Floats,
    found: Floats,
) -> None:
    """Through events and points in the order of time. Row r of `found` reads the state `powers[r]`."""
    size, states = len(rates), np.zeros((len(feeds), len(rates)))
    decays, event, elapsed = np.empty(size), 0, 0.0
    for point in range(len(at.lags)):
        while True:
            is_event = event < at.counts[point]
            until = gaps[event] if is_event else at.lags[point]
            if until > elapsed:
                for k in range(size):
                    age = rates[k] * (until - elapsed)
                    # A pause must also clear the slowest nodes.
                    decays[k] = vector_exp(-age) if age < FORGOTTEN and until < 1e149 else 0.0
                for power in range(len(feeds)):
                    for k in range(size):
                        states[power, k] = states[power, k] * decays[k] + FLOOR
                elapsed = until
            if not is_event:
                break
            for power in range(len(feeds)):
                for k in range(size):
                    states[power, k] += feeds[power, event]
            event, elapsed = event + 1, 0.0
        if len(waits):
            total = 0.0
            for k in range(size):
                total += heights[0, k] * states[0, k] * _mean_decay(rates[k] * waits[point])
            found[0, point] = total * waits[point]
            continue
        for row in range(len(heights)):
            total, power = 0.0, powers[row]
            for k in range(size):
                total += heights[row, k] * states[power, k]
            found[row, point] = total


@vector_inline
def _mean_decay(x: float) -> float:
    """(1 − e^−x)/x."""
    return 1.0 - x * (0.5 - x * (1 / 6 - x / 24)) if x < 1e-3 else (1.0 - vector_exp(-x)) / x


@reduction_jit
def _integrals(heads: Floats, tails: Floats, c: float, p: float) -> Floats:
    """Each kernel's integral between its lags, and its derivatives, as `PLAIN_ROWS`."""
    found = np.empty((6, len(heads)))
    for j in range(len(heads)):
        low, high = heads[j] + c, tails[j] + c
        near, far = vector_log(low), vector_log(high)
        at_near, at_far, span = vector_exp(-p * near), vector_exp(-p * far), far - near
        # The integrals of tᵏ·exp(zt) from 0 to 1: by a series for small z, and else by parts.
        z = (1.0 - p) * span
        top = at_far * high / (at_near * low)
        series = 1 / 3 + z * (1 / 4 + z * (1 / 10 + z * (1 / 36 + z * (1 / 168 + z * (1 / 960 + z / 6480)))))
        is_small = abs(z) < 0.05
        first = (top - z * series) / 2 if is_small else (top - (top - 1.0) / z) / z
        zeroth = top - z * first if is_small else (top - 1.0) / z
        second = series if is_small else (top - 2.0 * first) / z
        scale, by_c = at_near * low * span, c * (at_far - at_near)
        found[0, j], found[1, j] = scale * zeroth, by_c
        found[2, j] = -scale * (near * zeroth + span * first)
        found[3, j] = by_c - p * c * c * (at_far / high - at_near / low)
        found[4, j] = c * (near * at_near - far * at_far)
        found[5, j] = scale * (near * near * zeroth + span * (2.0 * near * first + span * second))
    return found
