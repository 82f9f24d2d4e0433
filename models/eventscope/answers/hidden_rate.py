"""The exact likelihood of triggering on top of a hidden Markov rate.

With the baseline s(t), a hidden level x and the kernels' sum g(t), the intensity is s(t)·x + g(t). The level
is a reversible chain with generator Q on the baseline's clock. So the filter multiplies by exp((Q − X)·wait)
over each gap and by s·X + g at each event, which in the eigenvectors of Q − X takes one product an event.
"""

import math
from typing import NamedTuple

import numpy as np

from eventscope.data import Floats
from eventscope.data.arrays import Flags
from eventscope.numerics import vector_exp
from eventscope.numerics.jit import reduction_jit, vector_jit

LEVELS = 16
_SCORES = np.linspace(-3, 3, LEVELS)
_SHARES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Chain(NamedTuple):
    """The hidden `levels`, the `roots` of their stationary shares, and the generator made symmetric."""

    levels: Floats
    roots: Floats
    generator: Floats

    def pair_correlation(self, lags: Floats) -> Floats:
        decays, vectors = np.linalg.eigh(self.generator)
        weights = ((self.levels * self.roots) @ vectors / (self.levels @ self.roots**2)) ** 2
        return np.exp(np.outer(lags, decays)) @ weights


def _redraws(roots: Floats) -> Floats:
    return np.outer(roots, roots) - np.eye(len(roots))


def _diffusion() -> Floats:
    """Steps between neighbouring levels, with a correlation time of 1."""
    steps = np.eye(LEVELS, k=1) + np.eye(LEVELS, k=-1)
    generator = steps - np.diag(steps @ np.sqrt(_SHARES) / np.sqrt(_SHARES))
    return generator / -np.linalg.eigvalsh(generator)[-2]


_DIFFUSION, _JUMPS = _diffusion(), _redraws(np.sqrt(_SHARES))


def constant(mean: float) -> Chain:
    return Chain(np.array([mean]), np.ones(1), np.zeros((1, 1)))


def wandering(mean: float, duration: float, spread: float, jumpiness: float) -> Chain:
    """A lognormal level, which diffuses, or jumps to a fresh value, or any mixture of the two."""
    levels = np.exp(spread * _SCORES)
    generator = ((1 - jumpiness) * _DIFFUSION + jumpiness * _JUMPS) / duration
    return Chain(levels * mean / (levels @ _SHARES), np.sqrt(_SHARES), generator)


def switching(mean: float, duration: float, spread: float, busy_odds: float) -> Chain:
    """A quiet and a busy level."""
    levels, shares = np.exp([-spread, spread]), np.array([1, busy_odds]) / (1 + busy_odds)
    return Chain(levels * mean / (levels @ shares), np.sqrt(shares), _redraws(np.sqrt(shares)) / duration)


def log_densities(chain: Chain, waits: Floats, closed: Flags, speeds: Floats, excitation: Floats) -> Floats:
    """Of each gap, but for the kernels' integral. After one that is not `closed`, the level starts afresh."""
    if len(chain.levels) == 1:
        return np.log(np.where(closed, speeds * chain.levels + excitation, 1)) - chain.levels * waits
    decays, vectors = np.linalg.eigh(chain.generator - np.diag(chain.levels))
    start, levels = chain.roots @ vectors, vectors.T * chain.levels @ vectors
    return (
        np.log(_filter(start, decays - decays[-1], levels, waits, closed, speeds, excitation))
        + decays[-1] * waits
    )


@reduction_jit
def _filter(
    start: Floats,
    decays: Floats,
    levels: Floats,
    waits: Floats,
    closed: Flags,
    speeds: Floats,
    excitation: Floats,
) -> Floats:
    size, densities = len(start), np.empty(len(waits))
    state, waited, total = start.copy(), np.empty(len(start)), 1.0
    for i in range(len(waits)):
        wait, scale, total = waits[i], 1 / total, 0.0
        for k in range(size):
            waited[k] = state[k] * scale * vector_exp(max(decays[k] * wait, -80.0))
        speed, added = (speeds[i], excitation[i]) if closed[i] else (0.0, 1.0)
        for k in range(size):
            product = 0.0
            for j in range(size):
                product += levels[k, j] * waited[j]
            state[k] = speed * product + added * waited[k]
            total += state[k] * start[k]
        # A gap that the level all but rules out leaves only rounding error in the state.
        densities[i] = max(total, 1e-100)
        if not closed[i] or not total > 1e-100:
            total = 1.0
            for k in range(size):
                state[k] = start[k]
    return densities


@vector_jit
def decayed_sums(waits: Floats, closed: Flags, weights: Floats, scales: Floats) -> tuple[Floats, Floats]:
    """By gap and scale: the sum of exponential kernels at the gap's end, and its integral over the gap.

    Each gap begins by adding a kernel whose area is its weight.
    """
    shape = (len(waits), len(scales))
    values, areas, state = np.empty(shape), np.empty(shape), 0 * scales
    for i in range(len(waits)):
        for j in range(len(scales)):
            total = state[j] + weights[i]
            left = total * math.exp(max(-waits[i] / scales[j], -80.0))
            values[i, j], areas[i, j] = left / scales[j], total - left
            state[j] = left if closed[i] else 0.0
    return values, areas
