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
from eventscope.families.hawkes.sources import PAUSE, Located, Source
from eventscope.numerics import vector_exp, vector_log
from eventscope.numerics.jit import reduction_jit, vector_inline

P_RANGE = (0.1, 10.0)
# A node whose rate is this many times 1/c has no height, for any p in the range.
MAX_RATE = 60.0
# Keeps a state that nothing feeds from turning subnormal.
FLOOR = 1e-200
# Where a jet holds the value, the derivatives in (log c, p, a), and the upper triangle of the second ones.
MARKED_ROWS, PLAIN_ROWS = np.arange(10), np.array([0, 1, 2, -1, 3, 4, -1, 5, -1, -1])
NO_WAITS = np.empty(0)
# Nodes come in whole vectors, which leaves no slow remainder in the loops over them.
LANES = 16


class Nodes(NamedTuple):
    """The kernel is Σ heights·exp(−rates·x) for lags up to the `reach` that was asked for."""

    rates: Floats
    heights: Floats


def nodes_for(c: float, p: float, reach: float) -> Nodes:
    """The rates do not move with c, so that the sum is as smooth in it as the kernel."""
    longest, step = 4 * max(reach, c), 0.45 if p <= 3 else 0.33
    # The slowest nodes carry more of the sum as p falls, and so go on further.
    first = -4.05 if p > 0.5 else -5.85
    places = first + step * np.arange(
        LANES * math.ceil((math.log(MAX_RATE * longest / c) - first) / step / LANES)
    )
    logs = places - np.exp(-places) - math.log(longest)
    rates = np.exp(logs)
    heights = (
        step * (1 + np.exp(-places)) * np.exp(p * logs - np.minimum(rates * c, FORGOTTEN) - math.lgamma(p))
    )
    return Nodes(rates, heights * (rates * c < FORGOTTEN))


def fill_jet(
    source: Source, weights: Floats, shape: Floats, reach: float, at: Located, jet: Floats, area: Floats
) -> None:
    """Rows for the value, then for the derivatives in log c, p and any a, and then for the second ones."""
    c, p = shape
    rates, heights = nodes_for(c, p, reach)
    by_c, by_p = -rates * c, np.log(rates) - special.digamma(p)
    second = [by_c * (by_c + 1), by_c * by_p, by_p**2 - special.zeta(2, p)]
    table = heights * np.array([np.ones(len(rates)), by_c, by_p, *second])
    rows = MARKED_ROWS if len(jet) == len(MARKED_ROWS) else PLAIN_ROWS
    _fill_derivatives(source, weights, rates, table, at, rows, jet)
    area[rows[rows >= 0]] = _areas(source, weights, c, p)[rows >= 0]


def sums(
    source: Source, weights: Floats, shape: Floats, reach: float, at: Located, waits: Floats = NO_WAITS
) -> Floats:
    """At points in any order: the kernel's sum, or else its integral over the `waits` that begin there."""
    (rates, heights), found = nodes_for(shape[0], shape[1], reach), np.empty(len(at.lags))
    is_ordered = ((np.diff(at.counts) > 0) | ((np.diff(at.counts) == 0) & (np.diff(at.lags) >= 0))).all()
    order = slice(None) if is_ordered else np.lexsort((at.lags, at.counts))
    ordered, waits = Located(at.counts[order], at.lags[order]), waits[order] if len(waits) else waits
    found[order] = _sums(source.gaps, weights, rates, heights, ordered, waits)
    return found


def total_area(source: Source, weights: Floats, shape: Floats) -> float:
    return float(_areas(source, weights, shape[0], shape[1])[0])


def integrals(heads: Floats, tails: Floats, c: float, p: float) -> Floats:
    """Of the kernel between these lags."""
    spans = np.log1p((tails - heads) / (heads + c))
    return (heads + c) ** (1 - p) * spans * special.exprel((1 - p) * spans)


@vector_inline
def _decay(age: float) -> float:
    return vector_exp(-age if age < FORGOTTEN else -FORGOTTEN)


@reduction_jit
def _sums(
    gaps: Floats, weights: Floats, rates: Floats, heights: Floats, at: Located, waits: Floats
) -> Floats:
    """Through events and points in the order of time. An event is fed in as the next step begins."""
    states, found = np.zeros(len(rates)), np.empty(len(at.lags))
    event, point, elapsed, fed = 0, 0, 0.0, 0.0
    while point < len(found):
        is_event = event < at.counts[point]
        until = gaps[event] if is_event else at.lags[point]
        if until > elapsed or not is_event:
            span, kept, total = max(until - elapsed, 0.0), 1.0 if until < PAUSE else 0.0, 0.0
            for k in range(len(rates)):
                state = (states[k] + fed) * kept * _decay(rates[k] * span) + FLOOR
                states[k] = state
                total += heights[k] * state
            elapsed, fed, found[point] = until, 0.0, total
        if is_event:
            event, elapsed, fed = event + 1, 0.0, fed + weights[event]
            continue
        if len(waits):
            total, wait = 0.0, waits[point]
            for k in range(len(rates)):
                total += heights[k] * states[k] * _mean_decay(rates[k] * wait)
            found[point] = total * wait
        point += 1
    return found


@reduction_jit
def _fill_derivatives(
    source: Source, weights: Floats, rates: Floats, table: Floats, at: Located, rows: Ints, jet: Floats
) -> None:
    """As `_sums`, with two more states for the derivatives in a. `table` has the heights' derivatives."""
    plain, once, twice = np.zeros(len(rates)), np.zeros(len(rates)), np.zeros(len(rates))
    h, hc, hp, hcc, hcp, hpp = table[0], table[1], table[2], table[3], table[4], table[5]
    event, point, elapsed, fed, fed_once, fed_twice = 0, 0, 0.0, 0.0, 0.0, 0.0
    while point < len(at.lags):
        is_event = event < at.counts[point]
        until = source.gaps[event] if is_event else at.lags[point]
        if until > elapsed or not is_event:
            span, kept = max(until - elapsed, 0.0), 1.0 if until < PAUSE else 0.0
            for k in range(len(rates)):
                decay = kept * _decay(rates[k] * span)
                plain[k] = (plain[k] + fed) * decay + FLOOR
                once[k] = (once[k] + fed_once) * decay + FLOOR
                twice[k] = (twice[k] + fed_twice) * decay + FLOOR
            elapsed, fed, fed_once, fed_twice = until, 0.0, 0.0, 0.0
        if is_event:
            weight, mark = weights[event], source.marks[event]
            fed, fed_once, fed_twice = (
                fed + weight,
                fed_once + weight * mark,
                fed_twice + weight * mark * mark,
            )
            event, elapsed = event + 1, 0.0
            continue
        f = c = p = a = cc = cp = ca = pp = pa = aa = 0.0
        for k in range(len(rates)):
            state, marked = plain[k], once[k]
            f, c, p = f + h[k] * state, c + hc[k] * state, p + hp[k] * state
            cc, cp, pp = cc + hcc[k] * state, cp + hcp[k] * state, pp + hpp[k] * state
            a, ca, pa, aa = a + h[k] * marked, ca + hc[k] * marked, pa + hp[k] * marked, aa + h[k] * twice[k]
        jet[0, point], jet[1, point], jet[2, point] = f, c, p
        jet[rows[4], point], jet[rows[5], point], jet[rows[7], point] = cc, cp, pp
        if rows[3] >= 0:
            jet[3, point], jet[6, point], jet[8, point], jet[9, point] = a, ca, pa, aa
        point += 1


@vector_inline
def _mean_decay(x: float) -> float:
    """(1 − e^−x)/x."""
    return 1.0 - x * (0.5 - x * (1 / 6 - x / 24)) if x < 1e-3 else (1.0 - vector_exp(-x)) / x


@reduction_jit
def _areas(source: Source, weights: Floats, c: float, p: float) -> Floats:
    """The kernels' integral over the scored time, with its derivatives."""
    heads, tails, marks = source.heads, source.tails, source.marks
    f = fc = fp = a = cc = cp = ca = pp = pa = aa = 0.0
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
        weight, mark = weights[j], marks[j]
        scale, by_c = weight * at_near * low * span, weight * c * (at_far - at_near)
        whole, by_p = scale * zeroth, -scale * (near * zeroth + span * first)
        f, fc, fp = f + whole, fc + by_c, fp + by_p
        a, ca, pa, aa = a + mark * whole, ca + mark * by_c, pa + mark * by_p, aa + mark * mark * whole
        cc += by_c - weight * p * c * c * (at_far / high - at_near / low)
        cp += weight * c * (near * at_near - far * at_far)
        pp += scale * (near * near * zeroth + span * (2.0 * near * first + span * second))
    return np.array([f, fc, fp, a, cc, cp, ca, pp, pa, aa])
