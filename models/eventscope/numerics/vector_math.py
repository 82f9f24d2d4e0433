"""exp and log in plain arithmetic, so that loops over them use SIMD. libm's versions stay scalar."""

import math

import numpy as np

from eventscope.data import Floats
from eventscope.numerics.jit import reduction_jit, vector_inline

LN2_HIGH = 0.6931471803691238
LN2_LOW = 1.9082149292705877e-10
LOG2_E = 1.4426950408889634
MANTISSA = (1 << 52) - 1
ONE_BITS = 1023 << 52
ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
# Adding this rounds a float to a whole number, which then sits in the low bits.
ROUNDER = 1.5 * 2.0**52
TWO_52_BITS = 0x4330000000000000
EXP_LIMIT = 700.0

EXP_SERIES = tuple(1 / math.factorial(power) for power in range(14))
ATANH_SERIES = tuple(2 / (2 * power + 1) for power in range(10))


@vector_inline
def vector_exp(x: float) -> float:
    """exp(x), with x clamped to ±700."""
    x = -EXP_LIMIT if x < -EXP_LIMIT else x
    x = EXP_LIMIT if x > EXP_LIMIT else x
    shifted = x * LOG2_E + ROUNDER
    twos = shifted - ROUNDER
    r = x - twos * LN2_HIGH - twos * LN2_LOW
    c, r2 = EXP_SERIES, r * r
    even = c[2] + r2 * (c[4] + r2 * (c[6] + r2 * (c[8] + r2 * (c[10] + r2 * c[12]))))
    odd = c[3] + r2 * (c[5] + r2 * (c[7] + r2 * (c[9] + r2 * (c[11] + r2 * c[13]))))
    scale = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return (1.0 + (r + r2 * (even + r * odd))) * scale


@vector_inline
def vector_log(x: float) -> float:
    """log(x) for a positive, finite x above 1e-307. The caller guards against the rest."""
    bits = np.float64(x).view(np.int64) + (ONE_BITS - ROOT_HALF_BITS)
    twos = np.int64((bits >> 52) & 0x7FF | TWO_52_BITS).view(np.float64) - (2.0**52 + 1023)
    mantissa = np.int64((bits & MANTISSA) + ROOT_HALF_BITS).view(np.float64)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    c, s2 = ATANH_SERIES, s * s
    s4 = s2 * s2
    even = c[2] + s4 * (c[4] + s4 * (c[6] + s4 * c[8]))
    odd = c[1] + s4 * (c[3] + s4 * (c[5] + s4 * (c[7] + s4 * c[9])))
    return twos * LN2_HIGH + (s * (c[0] + s2 * (odd + s2 * even)) + twos * LN2_LOW)


@reduction_jit
def sum_log(base: Floats, weight: float, extra: Floats) -> float:
    """Σ log(base + weight·extra), or -inf if a term is not positive and finite.

    Exponents are added and mantissas multiplied, so a block of a thousand terms costs one log.
    """
    total = 0.0
    for first in range(0, len(base), 1000):
        bases, extras = base[first : first + 1000], extra[first : first + 1000]
        product, twos, faults = 1.0, 0, 0
        for i in range(len(bases)):
            term = bases[i] + weight * extras[i]
            faults += not (1e-307 < term < math.inf)
            bits = np.float64(term).view(np.int64)
            twos += int((bits >> 52) & 0x7FF)
            product *= np.int64(bits & MANTISSA | ONE_BITS).view(np.float64)
        if faults:
            return -math.inf
        total += math.log(product) + (twos - 1023 * len(bases)) * math.log(2.0)
    return total
