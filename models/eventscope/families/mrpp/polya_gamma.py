"""Exact PG(1, z) draws by the alternating-series method.

From Polson, Scott and Windle, Bayesian Inference for Logistic Models Using Pólya-Gamma Latent Variables.
"""

import math

from numpy.random import Generator

from eventscope.numerics.jit import jit

# The envelope is inverse Gaussian below this point and exponential above it.
JOIN = 0.64
ERFC_SCALE = 1 / math.sqrt(2 * JOIN)
# Beyond this the exponential part's share is under 1e-70, and its formula starts to overflow.
FAR = 25.0


@jit
def polya_gamma(tilt: float, rng: Generator) -> float:
    z = abs(tilt) / 2.0
    if not z < 1e100:
        return 0.0
    rate, share = math.pi**2 / 8.0 + z * z / 2.0, 0.0
    if z < FAR:
        above, growth = math.pi / (2.0 * rate) * math.exp(-rate * JOIN), math.exp(z)
        below = (
            math.erfc((1 - JOIN * z) * ERFC_SCALE) / growth + math.erfc((1 + JOIN * z) * ERFC_SCALE) * growth
        )
        share = above / (above + below)
    while True:
        x = JOIN + rng.standard_exponential() / rate if rng.random() < share else _below_join(z, rng)
        # Relative to the first, term n of the density's series is (2n + 1) exp(−n (n + 1) decay).
        decay = math.pi**2 * x / 2.0 if x > JOIN else 2.0 / x
        level, total, n = rng.random(), 1.0, 1
        # The second term never exceeds 0.006.
        while level > 0.994:
            total -= (2 * n + 1) * math.exp(-n * (n + 1) * decay)
            if level <= total:
                return x / 4.0
            total += (2 * n + 3) * math.exp(-(n + 1) * (n + 2) * decay)
            if level > total:
                break
            n += 2
        else:
            return x / 4.0


@jit
def _below_join(z: float, rng: Generator) -> float:
    """An inverse Gaussian draw with mean 1/z and shape 1, given that it is below `JOIN`."""
    while z * JOIN < 1.0:
        step = rng.standard_exponential()
        x = JOIN / (1.0 + JOIN * step) ** 2
        if step * step * JOIN + z * z * x <= 2.0 * rng.standard_exponential():
            return x
    while True:
        half = rng.standard_normal() ** 2 / (2.0 * z)
        ratio = 1.0 + half + math.sqrt(half * (2.0 + half))
        x = 1.0 / (z * ratio) if rng.random() * (1.0 + ratio) <= ratio else ratio / z
        if x < JOIN:
            return x
