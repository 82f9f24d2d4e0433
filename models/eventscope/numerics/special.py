"""Special functions and variates needed inside compiled code, where SciPy's cannot be called and cached."""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from eventscope.numerics.jit import jit


@jit
def log_add(a: float, b: float) -> float:
    """log(exp(a) + exp(b))."""
    high, low = max(a, b), min(a, b)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@jit
def log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


@jit
def log_gamma_variate(shape: float, rng: Generator) -> float:
    """The log of a Gamma(shape, 1) draw. The draw itself underflows to 0 for tiny shapes."""
    return math.log(rng.standard_gamma(shape + 1.0)) - rng.standard_exponential() / shape


@jit
def log_gamma_survival(shape: float, x: float) -> float:
    """log P(X > x) for X ~ Gamma(shape, 1), accurate far into the tail."""
    if x <= 0.0:
        return 0.0
    if not x < math.inf:
        return -math.inf
    if shape > 1e6 and abs(x - shape) < 20 * math.sqrt(shape):
        # Both expansions below need about √shape terms here; Wilson and Hilferty's cube root does not.
        z = ((x / shape) ** (1 / 3) - 1 + 1 / (9 * shape)) * 3 * math.sqrt(shape)
        return math.log(0.5 * math.erfc(z / math.sqrt(2.0)))
    log_front = shape * math.log(x) - x - math.lgamma(shape)
    if x < shape + 1.0:
        term = total = 1.0 / shape
        for k in range(1, 20_000):
            term *= x / (shape + k)
            total += term
            if term < total * 1e-15:
                break
        return math.log1p(-total * math.exp(log_front))
    # Legendre's continued fraction, by Lentz's method.
    b = x + 1.0 - shape
    c, d = math.inf, 1.0 / b
    fraction = d
    for k in range(1, 20_000):
        a = k * (shape - k)
        b += 2.0
        c, d = b + a / c, 1.0 / (b + a * d)
        fraction *= c * d
        if abs(c * d - 1.0) < 1e-15:
            break
    return log_front + math.log(fraction)


@jit
def log_gamma_survivals(shape: float, x: NDArray[np.float64]) -> NDArray[np.float64]:
    """SciPy's `gammaincc` underflows in the tail, and takes ten times as long for a shape below 1."""
    logs = np.empty_like(x)
    for k in range(len(x)):
        logs[k] = log_gamma_survival(shape, x[k])
    return logs
