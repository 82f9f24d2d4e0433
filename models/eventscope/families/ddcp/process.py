"""The three diffusions dX = α(X)dt + dW, and the two links from X to the intensity g(X).

A is the integral of α from 0, ψ = (α² + α′)/2, and the stationary density is exp(2A)/Z.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from eventscope.data import Floats
from eventscope.numerics import vector_exp
from eventscope.numerics.jit import jit

DIFFUSIONS = ("ou", "double-well", "cauchy")
LINKS = ("exp", "cdf")
OU, DOUBLE_WELL, CAUCHY = range(3)
EXP, CDF = range(2)
WELL_NODES = 64


class DiffusionCox(NamedTuple):
    diffusion: int
    link: int
    # For the cdf link this is log δ, so that both links are exp(level) times a function of σx.
    level: float
    scale: float  # exp(level)
    sigma: float
    rho: float
    mu: float
    crest: float  # the x² at which ψ has a local maximum, or 0


@jit
def build_process(diffusion: int, link: int, values: Floats) -> DiffusionCox:
    """`values` holds level or delta, sigma, and then rho and mu as far as the diffusion has them."""
    level = values[0] if link == EXP else math.log(values[0])
    sigma, rho, mu, crest = values[1], 0.0, 0.0, 0.0
    if diffusion == CAUCHY:
        crest = 2.0
    else:
        rho = values[2]
    if diffusion == DOUBLE_WELL:
        mu = values[3]
        crest = max(0.0, (2 * mu - math.sqrt(mu * mu + 9 * sigma * sigma / rho)) / (3 * sigma * sigma))
    return DiffusionCox(diffusion, link, level, math.exp(level), sigma, rho, mu, crest)


@jit
def rate_at(process: DiffusionCox, x: float) -> float:
    if process.link == EXP:
        return vector_exp(process.level + process.sigma * x)
    return 0.5 * process.scale * math.erfc(-math.sqrt(0.5) * process.sigma * x)


def rates_along(link: int, values: Floats, paths: Floats) -> Floats:
    """g along paths shaped (draw, point), each with its own row of values."""
    first, scaled = values[:, :1], values[:, 1:2] * paths
    with np.errstate(over="ignore"):
        return np.exp(first + scaled) if link == EXP else first * special.ndtr(scaled)


def pace(process: DiffusionCox) -> float:
    """About how many times in a unit of time X forgets its past, where it is held most tightly."""
    if process.diffusion == DOUBLE_WELL:
        return 2 * process.rho * process.mu + process.sigma * math.sqrt(process.rho)
    return 0.6 if process.diffusion == CAUCHY else process.rho


@jit
def drift(process: DiffusionCox, x: float) -> float:
    if process.diffusion == OU:
        return -process.rho * x
    if process.diffusion == DOUBLE_WELL:
        return -process.rho * x * ((process.sigma * x) ** 2 - process.mu)
    return -x / (1.0 + x * x)


@jit
def drift_integral(process: DiffusionCox, x: float) -> float:
    """A(x)."""
    y = x * x
    if process.diffusion == OU:
        return -0.5 * process.rho * y
    if process.diffusion == DOUBLE_WELL:
        return process.rho * y * (0.5 * process.mu - 0.25 * process.sigma**2 * y)
    return -0.5 * math.log1p(y)


@jit
def drift_integrals(process: DiffusionCox, xs: Floats) -> Floats:
    integrals = np.empty(len(xs))
    for index in range(len(xs)):
        integrals[index] = drift_integral(process, xs[index])
    return integrals


@jit
def psi(process: DiffusionCox, y: float) -> float:
    """ψ, as a function of y = x²."""
    rho = process.rho
    if process.diffusion == OU:
        return 0.5 * rho * (rho * y - 1.0)
    if process.diffusion == DOUBLE_WELL:
        scaled = process.sigma**2 * y
        return 0.5 * rho * (rho * y * (scaled - process.mu) ** 2 - 3.0 * scaled + process.mu)
    return (y - 0.5) / (1.0 + y) ** 2


@jit
def psi_ceiling(process: DiffusionCox, low: float, high: float) -> float:
    """The maximum of ψ for x from `low` to `high`."""
    far = max(low * low, high * high)
    if process.diffusion == OU:
        return psi(process, far)
    near = 0.0 if low <= 0.0 <= high else min(low * low, high * high)
    # ψ rises up to its crest, and past it can only fall and then rise again.
    return max(psi(process, min(max(process.crest, near), far)), psi(process, far))


@jit
def psi_floor(process: DiffusionCox) -> float:
    """The minimum of ψ over all x."""
    if process.diffusion != DOUBLE_WELL:
        return psi(process, 0.0)
    mu, variance = process.mu, process.sigma**2
    trough = (2 * mu + math.sqrt(mu * mu + 9 * variance / process.rho)) / (3 * variance)
    return min(psi(process, 0.0), psi(process, trough))


@jit
def stationary_terms(process: DiffusionCox) -> tuple[float, float]:
    """log Z, and the ρ of an OU process that is about as wide."""
    if process.diffusion == OU:
        return 0.5 * math.log(math.pi / process.rho), process.rho
    if process.diffusion == CAUCHY:
        return math.log(math.pi), 0.02
    # In s = σx the density is exp(−depth·(s² − μ)²/2), so smooth that the midpoint rule is exact to rounding.
    depth, mu = process.rho / process.sigma**2, process.mu
    reach = math.sqrt(80.0 / depth)
    first = math.sqrt(max(mu - reach, 0.0))
    step = (math.sqrt(mu + reach) - first) / WELL_NODES
    mass, moment = 0.0, 0.0
    for node in range(WELL_NODES):
        square = (first + (node + 0.5) * step) ** 2
        height = math.exp(-0.5 * depth * (square - mu) ** 2)
        mass += height
        moment += height * square
    log_mass = 0.5 * depth * mu * mu + math.log(2.0 * mass * step / process.sigma)
    return log_mass, 0.5 * process.sigma**2 * mass / moment
