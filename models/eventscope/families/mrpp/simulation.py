"""Simulation in time order: draw a point from the Hawkes factor, and keep it with the sigmoid's chance."""

import math

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats, Ints
from eventscope.families.mrpp.likelihood import sigmoid
from eventscope.families.mrpp.values import GAMMA, C, split
from eventscope.numerics import vector_exp
from eventscope.numerics.jit import vector_jit
from eventscope.process import MAX_SIMULATED, Future

# A process has run away once it throws this many times the points of its baselines alone.
RUNAWAY = 300
SLACK = 10_000


def simulate(
    values: Floats,
    types: int,
    end: float,
    rng: Generator,
    limit: int,
    state: tuple[Floats, Floats] | None = None,
    pushes: tuple[Floats, Floats] | None = None,
) -> Future:
    """Events in (0, end]. `state` is the excitation by pair and the drive by target at time 0.

    `pushes` are the times at which steps of the covariates begin, and coef·x on each, by target.
    """
    expected = values[:types].sum() * end
    if expected > MAX_SIMULATED:
        return Future(np.empty(0), False, np.empty(0, np.int64))
    # Points that thinning drops count too. Untouched pages cost nothing.
    most = int(min(RUNAWAY * expected + SLACK, 20 * limit, MAX_SIMULATED))
    times, codes = np.empty(most), np.empty(most, np.int64)
    excitation, drives = (np.zeros(types * types), np.zeros(types)) if state is None else map(np.array, state)
    count, complete = _throw(
        values, excitation, drives, *(pushes or (np.zeros(1), np.zeros((1, types)))), end, times, codes, rng
    )
    return Future(times[:count].copy(), complete and count <= limit, codes[:count].copy())


def state_after(values: Floats, ages: list[Floats]) -> tuple[Floats, Floats]:
    """What events of these ages, by source type, have left behind."""
    parts = split(values, len(ages))
    decays = np.array([np.exp(-np.outer(parts["delta"][k], each)).sum(axis=1) for k, each in enumerate(ages)])
    faded = np.array([np.exp(-parts["gamma"] * each).sum() for each in ages])
    return (parts["alpha"] * decays).ravel(), parts["c"] * faded @ parts["w"]


@vector_jit
def _throw(
    values: Floats,
    excitation: Floats,
    drives: Floats,
    cuts: Floats,
    pushes: Floats,
    end: float,
    times: Floats,
    codes: Ints,
    rng: Generator,
) -> tuple[int, bool]:
    """The number of events written, and whether the end came before as many points as there is room for."""
    types = len(drives)
    pairs = types * types
    alpha, delta, w = values[2 * types :], values[2 * types + pairs :], values[2 * types + 2 * pairs :]
    time, count, step = 0.0, 0, 0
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
            return count, True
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
        while step < len(cuts) - 1 and cuts[step + 1] <= time:
            step += 1
        if chosen >= 0 and rng.random() < sigmoid(
            values[types + chosen] + drives[chosen] + pushes[step, chosen]
        ):
            times[count], codes[count] = time, chosen
            count += 1
            for target in range(types):
                excitation[chosen * types + target] += alpha[chosen * types + target]
                drives[target] += values[C] * w[chosen * types + target]
    return count, False
