"""Joint Metropolis moves on the direct likelihood, which mix far better than the sweep for a few types."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats, Ints
from eventscope.families.mrpp.excitation import Problem
from eventscope.families.mrpp.hierarchy import log_weight_prior
from eventscope.families.mrpp.likelihood import Grid, build_grid, filled, log_likelihood
from eventscope.families.mrpp.values import FIXED, GAMMA, columns_of, log_prior, split
from eventscope.inference.chains import CHAINS
from eventscope.inference.coordinates import Coordinates, to_position, to_values
from eventscope.inference.modes import Mode, find_modes
from eventscope.inference.proposals import (
    JUMP,
    LEAP,
    WALK,
    Proposal,
    accepts,
    initial_proposal,
    later_windows,
    learn_proposal,
    propose,
)
from eventscope.numerics.jit import jit

# A decay rate times the first panel's length: what the grid is built for, and the most it is used for.
TYPICAL_DECAY = 2.0
MAX_DECAY = 6.0
# Panels are split until the log likelihood's error varies by less than this over the posterior.
TOLERANCE = 0.03
SPLITS = (1, 2, 4, 8)
MAX_CLUSTERS = 8
FIRST_MOVES = np.array([LEAP, WALK, LEAP])
TARGET_MOVES = np.array([JUMP, WALK, JUMP])
JOINT_MOVES = np.array([JUMP, WALK, JUMP, JUMP])
# One type's priors are wide, and leaps bring a chain back from the tails that the mixture has missed.
ONE_TYPE_MOVES = np.array([JUMP, LEAP, JUMP, WALK, JUMP, LEAP, JUMP])


class Block(NamedTuple):
    """Parameters that move together, the targets whose likelihood they enter, and the moves to make."""

    coordinates: Coordinates
    proposal: Proposal
    targets: Ints
    moves: Ints


class DirectMoves:
    """Each target's parameters move as a block, and then all move together with c and gamma."""

    def __init__(self, problem: Problem, starts: Floats, units: Floats) -> None:
        self.problem, self._units = problem, units
        self.grid, self.fastest = self._fit_grid(starts)
        self._windows: list[Floats] = []
        self._peaks: list[Mode] = []
        self.blocks = []
        for coordinates, targets in self._layout():
            widths = 0.1 * units[coordinates.free]
            proposal = initial_proposal([Mode(np.zeros(len(widths)), np.diag(widths**2))])
            self.blocks.append(Block(coordinates, proposal, targets, FIRST_MOVES))

    def adapt(self, draws: Floats) -> None:
        self._windows.append(draws.copy())
        count, pooled = len(self._windows), later_windows(self._windows)
        self.grid, self.fastest = self._fit_grid(pooled)
        joint_moves = ONE_TYPE_MOVES if self.problem.streams.types == 1 else JOINT_MOVES
        if count == 1 and self.problem.streams.types == 1:
            self._peaks = self._climb(draws.reshape(CHAINS, -1, draws.shape[1])[:, -1])
        for index, (coordinates, _, targets, _) in enumerate(self.blocks):
            positions = to_position(coordinates, pooled)
            spread = np.atleast_2d(np.cov(positions.T))
            spread += np.diag(0.01 * np.diag(spread) + 1e-10 * self._units[coordinates.free] ** 2)
            modes = [Mode(positions.mean(axis=0), spread), *self._peaks]
            if count == 1 and self._peaks:
                proposal = initial_proposal(modes[::-1])
            else:
                proposal = learn_proposal(positions, modes, min(count + 1, MAX_CLUSTERS))
            moves = joint_moves if index == len(self.blocks) - 1 else TARGET_MOVES
            self.blocks[index] = Block(coordinates, proposal, targets, moves)

    def _climb(self, rows: Floats) -> list[Mode]:
        """The peaks above these rows of one type's values. Chains can take minutes to walk up its ridges."""
        (block,) = self.blocks
        coordinates, values = block.coordinates._replace(fixed=rows[0].copy()), np.empty(rows.shape[1])

        def log_density(position: Floats) -> float:
            prior = to_values(coordinates, position, values)
            prior += _prior_correction(self.problem, self.fastest, block, values)
            if not prior > -math.inf:
                return -math.inf
            return prior + log_likelihood(self.problem.streams, self.grid, values, 0)

        starts = [each for each in to_position(coordinates, rows) if math.isfinite(log_density(each))]
        return find_modes(log_density, starts) if starts else []

    def apply(self, values: Floats, rng: Generator) -> None:
        known = np.full(self.problem.streams.types, np.nan)
        for block in self.blocks:
            move_block(self.problem, self.grid, self.fastest, block, values, known, rng)

    def _layout(self) -> list[tuple[Coordinates, Ints]]:
        types, (kinds, numbers, *_) = self.problem.streams.types, self.problem.priors
        groups = [
            (np.hstack(columns_of(self.problem.streams, n)), np.array([n]))
            for n in range(types if types > 1 else 0)
        ]
        layout = []
        for columns, targets in [*groups, (np.arange(len(kinds)), np.arange(types))]:
            if len(free := columns[kinds[columns] != FIXED]):
                layout.append((Coordinates(np.empty(len(kinds)), free, kinds[free], numbers[free]), targets))
        return layout

    def _fit_grid(self, draws: Floats) -> tuple[Grid, float]:
        """The coarsest grid that serves these draws, and the fastest decay that it can follow."""
        streams = self.problem.streams
        parts = split(draws, streams.types)
        decays = np.maximum(parts["delta"].max(axis=(1, 2)), parts["gamma"])
        first = TYPICAL_DECAY / np.quantile(decays, 0.97)
        usable = draws[decays <= MAX_DECAY / first]
        rows = usable[:: -(-len(usable) // 6)].copy()

        def log_densities(grid: Grid) -> Floats:
            with np.errstate(invalid="ignore"):
                found = [
                    sum(log_likelihood(streams, grid, row, n) for n in range(streams.types)) for row in rows
                ]
                return np.array(found) - found[0]

        grid = build_grid(streams, first, SPLITS[0])
        for splits in SPLITS[1:]:
            finer = build_grid(streams, first, splits)
            if not np.ptp(log_densities(grid) - log_densities(finer)) > TOLERANCE:
                break
            grid = finer
        return grid, MAX_DECAY / first


@jit
def _prior_correction(problem: Problem, fastest: float, block: Block, values: Floats) -> float:
    """What the hierarchy adds to the log prior, or -inf where the grid is too coarse to be trusted."""
    total, priors = 0.0, problem.priors
    for target in block.targets:
        own = columns_of(problem.streams, target)
        for source in range(len(own.w)):
            if not max(values[own.delta[source]], values[GAMMA]) <= fastest:
                return -math.inf
            if priors.hierarchy.threshold > 0.0:
                w = own.w[source]
                total += log_weight_prior(priors, w, values[own.alpha[source]], values[w])
                total -= log_prior(priors, w, values[w])
    return total


@jit
def move_block(
    problem: Problem, grid: Grid, fastest: float, block: Block, values: Floats, known: Floats, rng: Generator
) -> None:
    """`known` holds each target's log likelihood at `values`, or NaN, and is kept up to date."""
    free, bounds = block.coordinates.free, block.coordinates.priors
    position, candidate, found = np.empty(len(free)), np.empty(len(free)), filled(len(known), 0.0)
    # Columns outside the block stay at this chain's values.
    coordinates, trial = Coordinates(values, free, block.coordinates.kinds, bounds), np.empty(len(values))
    for k in range(len(free)):
        value, low, high = values[free[k]], bounds[k, 2], bounds[k, 3]
        position[k] = math.log(value - low) if low > -math.inf else value * (high == math.inf)
        position[k] -= math.log(high - value) if high < math.inf else 0.0
    current = to_values(coordinates, position, trial) + _prior_correction(problem, fastest, block, trial)
    if not current > -math.inf:
        return
    for target in block.targets:
        if math.isnan(known[target]):
            known[target] = log_likelihood(problem.streams, grid, values, target)
    for move in block.moves:
        ratio = propose(move, block.proposal, position, candidate, rng)
        proposed = to_values(coordinates, candidate, trial) + _prior_correction(
            problem, fastest, block, trial
        )
        if not proposed > -math.inf:
            continue
        for target in block.targets:
            found[target] = log_likelihood(problem.streams, grid, trial, target)
            ratio += found[target] - known[target]
        if accepts(ratio + proposed - current, rng):
            current = proposed
            for k in range(len(free)):
                position[k], values[free[k]] = candidate[k], trial[free[k]]
            for target in block.targets:
                known[target] = found[target]
