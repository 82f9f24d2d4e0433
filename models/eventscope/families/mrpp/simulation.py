"""Simulation in time order: draw a point from the Hawkes factor, and keep it with the sigmoid's chance."""

import math

import numpy as np
from numpy.random import Generator

from eventscope.data.arrays import Floats, Ints
from eventscope.families.mrpp.rates import filled, sigmoid
from eventscope.families.mrpp.values import GAMMA, C
from eventscope.inference.jit import vector_kernel
from eventscope.inference.model import MAX_SIMULATED
from eventscope.inference.vector_math import vector_exp

# A process has run away once it throws this many times the points of its baselines alone.
RUNAWAY = 300
SLACK = 10_000


def simulate(values: Floats, types: int, end: float, rng: Generator) -> tuple[Floats, Ints] | None:
    """Times in (0, end] and their types, or None if there would be too many."""
    expected = values[:types].sum() * end
    if expected > MAX_SIMULATED:
        return None
    most = int(min(RUNAWAY * expected + SLACK, MAX_SIMULATED))
    # Untouched pages cost nothing.
    times, codes = np.empty(most), np.empty(most, np.int64)
    count = _throw(values, types, end, times, codes, rng)
    return None if count < 0 else (times[:count].copy(), codes[:count].copy())


@vector_kernel
def _throw(values: Floats, types: int, end: float, times: Floats, codes: Ints, rng: Generator) -> int:
    """The number of events written, or -1 after as many points as there is room for, kept or not."""
    pairs = types * types
    alpha, delta, w = values[2 * types :], values[2 * types + pairs :], values[2 * types + 2 * pairs :]
    excitation, drives, time, count = filled(pairs, 0.0), filled(types, 0.0), 0.0, 0
    for _ in range(len(times)):
        # The Hawkes factor only falls between events, so its present total bounds it.
        bound = 0.0
        for target in range(types):
            bound += values[target]
        for pair in range(pairs):
            bound += excitation[pair]
        wait = rng.standard_exponential() / bound
        time += wait
        if time > end:
            return count
        for pair in range(pairs):
            excitation[pair] *= vector_exp(-delta[pair] * wait)
        fading, left, chosen = math.exp(-values[GAMMA] * wait), rng.random() * bound, -1
        for target in range(types):
            drives[target] *= fading
            left -= values[target]
            for source in range(types):
                left -= excitation[source * types + target]
            if chosen < 0 and left < 0.0:
                chosen = target
        if chosen >= 0 and rng.random() < sigmoid(values[types + chosen] + drives[chosen]):
            times[count], codes[count] = time, chosen
            count += 1
            for target in range(types):
                excitation[chosen * types + target] += alpha[chosen * types + target]
                drives[target] += values[C] * w[chosen * types + target]
    return -1
