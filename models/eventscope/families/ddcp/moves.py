"""One iteration of a chain: sweeps over the path, and moves of the parameters that keep the bridges."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats, Ints
from eventscope.families.ddcp.blocks import sweep
from eventscope.families.ddcp.bridges import START, Records
from eventscope.families.ddcp.guide import carry, fill_guide, fill_steps
from eventscope.families.ddcp.likelihood import (
    fill_corrections,
    fill_factors,
    fill_knots,
    fill_slack,
    whole_correction,
    whole_surrogate,
)
from eventscope.families.ddcp.process import build_process, stationary_terms
from eventscope.inference.coordinates import Coordinates, to_values
from eventscope.inference.proposals import JUMP, WALK, Proposal, accepts, propose
from eventscope.numerics.jit import jit

# SWEEP updates the path. The others change parameters, and differ in what the path does meanwhile:
# HOLD leaves it alone, SHIFT offsets a change in level, and the last two keep its innovations under
# the guide, for a random-walk step or for an independent draw.
SWEEP, HOLD, SHIFT, CARRY, CARRY_FAR = range(5)
# The acceptance rate that warm-up steers each move's size toward.
AIMS = (0.65, 0.3, 0.4, 0.3, 0.0)
# Sums over warm-up iterations, by knot.
TALLIED = ("scaled_x", "rate", "root_slack")
TALLY = np.dtype([(name, "f8") for name in TALLIED])


class Target(NamedTuple):
    diffusion: int
    link: int
    counted: bool
    mesh: Records
    trials: int
    # The covariates on each step, and summed over the events.
    offsets: Floats
    totals: Floats


class State(NamedTuple):
    """`paths` and `guides` hold the current one, and then room for a candidate's."""

    position: Floats
    log_sizes: Floats  # by move
    paths: Records
    guides: Records
    pools: Records
    tally: Records


@jit
def _base(target: Target, values: Floats, log_prior: float, log_mass: float) -> float:
    """The part of the log density that the paths do not enter."""
    total = log_prior - target.trials * log_mass
    for k in range(len(target.totals)):
        total += values[len(values) - len(target.totals) + k] * target.totals[k]
    return total


@jit
def advance(
    target: Target,
    coordinates: Coordinates,
    proposal: Proposal,
    schedule: Ints,
    learning_rate: float,
    state: State,
    draws: Floats,
    latents: Floats,
    rng: Generator,
) -> int:
    """Fill each row of `draws` with the values and then ∫g, and of `latents` with x at the knots.

    Returns how many blocks were turned down because their points did not fit the pool.
    """
    mesh, position, pool = target.mesh, state.position, state.pools[0]
    path, trial, guide, trial_guide = state.paths[0], state.paths[1], state.guides[0], state.guides[1]
    end = len(mesh) - 1
    candidate, values = np.empty(len(position)), np.empty(len(coordinates.fixed))
    log_prior = to_values(coordinates, position, values)
    process = build_process(target.diffusion, target.link, values)
    log_mass, stiffness = stationary_terms(process)
    base = _base(target, values, log_prior, log_mass)
    fill_factors(target.offsets, values, mesh, path)
    fill_guide(process, stiffness, mesh, path, guide)
    fill_knots(process, mesh, path, START, end)
    fill_slack(process, mesh, path, START, end)
    fill_corrections(process, mesh, path, pool, START, end)
    surrogate, correction, swept, overflows = 0.0, 0.0, True, 0
    for row in range(len(draws)):
        for move in schedule:
            size = math.exp(state.log_sizes[move])
            if move == SWEEP:
                block = 2 + int(min(size, 2.0 * end) * 2.0 ** (3.5 * rng.random() - 2.0))
                share, lost = sweep(
                    process, mesh, guide, path, trial, state.pools, block, target.counted, rng
                )
                state.log_sizes[move] = math.log(min(size, 2.0 * end)) + learning_rate * (share - AIMS[move])
                swept, overflows = True, overflows + lost
                continue
            if swept:
                surrogate = whole_surrogate(mesh, path)
                correction = whole_correction(mesh, path)
                swept = False
                fill_steps(mesh, guide, START, end, 0.0)
                for i in range(end + 1):
                    trial[i] = path[i]

            log_ratio = propose(JUMP if move == CARRY_FAR else WALK, proposal, position, candidate, rng)
            for k in range(len(position) if move != CARRY_FAR else 0):
                moves = move != SHIFT or k == 0
                candidate[k] = position[k] + moves * size * (candidate[k] - position[k])
            log_prior = to_values(coordinates, candidate, values)
            new = build_process(target.diffusion, target.link, values)
            log_mass, stiffness = stationary_terms(new)
            if len(target.totals):
                fill_factors(target.offsets, values, mesh, trial)
            if move >= CARRY:
                fill_guide(new, stiffness, mesh, trial, trial_guide)
                log_ratio += carry(guide, path, trial_guide, trial)
            else:
                offset = (new.level - process.level) / process.sigma if move == SHIFT else 0.0
                for i in range(end + 1):
                    trial[i].x = path[i].x - offset
            fill_knots(new, mesh, trial, START, end)
            new_base, new_surrogate, accepted = (
                _base(target, values, log_prior, log_mass),
                whole_surrogate(mesh, trial),
                False,
            )
            if new_base < math.inf and accepts(log_ratio + new_base - base + new_surrogate - surrogate, rng):
                fill_slack(new, mesh, trial, START, end)
                fill_corrections(new, mesh, trial, pool, START, end)
                new_correction = whole_correction(mesh, trial)
                accepted = accepts(new_correction - correction, rng)
                if accepted:
                    if move < CARRY:
                        fill_guide(new, stiffness, mesh, trial, trial_guide)
                    for k in range(len(position)):
                        position[k] = candidate[k]
                    path, trial, guide, trial_guide = trial, path, trial_guide, guide
                    process, base, surrogate, correction = new, new_base, new_surrogate, new_correction
            if move != CARRY_FAR:
                state.log_sizes[move] += learning_rate * (accepted - AIMS[move])

        to_values(coordinates, position, values)
        for k in range(len(values)):
            draws[row, k] = values[k]
        integral = 0.0
        for i in range(end + 1):
            here = path[i]
            latents[row, i] = here.x
            integral += here.integral
            if learning_rate:
                tally = state.tally[i]
                tally.scaled_x += process.sigma * here.x
                tally.rate += here.rate
                tally.root_slack += math.sqrt(max(here.slack, 0.0))
        draws[row, len(values)] = integral
    for i in range(end + 1):
        state.paths[0, i] = path[i]
    return overflows
