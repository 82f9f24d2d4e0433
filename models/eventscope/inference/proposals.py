"""Metropolis proposals: a mixture of Student-t's learnt in warm-up, and the moves drawn from it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats, Ints
from eventscope.inference.coordinates import Coordinates, to_values
from eventscope.inference.modes import Mode
from eventscope.numerics import log_add
from eventscope.numerics.jit import jit

# An independent draw from the mixture; a random walk in all coordinates; a wide step in one.
JUMP, WALK, LEAP = range(3)


class Proposal(NamedTuple):
    shares: Floats
    centres: Floats
    roots: Floats  # lower Cholesky factors; the first also shapes the random walk
    inverse_roots: Floats
    log_heights: Floats
    freedom: float


def mixture_proposal(parts: list[Mode], shares: list[float]) -> Proposal:
    roots = np.array([np.linalg.cholesky(part.covariance) for part in parts])
    normalised = np.array(shares) / sum(shares)
    return Proposal(
        normalised,
        np.array([part.position for part in parts]),
        roots,
        np.ascontiguousarray(np.linalg.inv(roots)),
        np.log(normalised) - np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1),
        # Tails must be heavy, but in many dimensions a low value spreads the radius too widely.
        4.0 + 1.5 * roots.shape[1],
    )


def initial_proposal(modes: list[Mode]) -> Proposal:
    wide = [Mode(mode.position, 6 * mode.covariance) for mode in modes]
    return mixture_proposal(modes + wide, [0.8] * len(modes) + [0.2] * len(modes))


def later_windows(windows: list[Floats]) -> Floats:
    """The draws worth learning from: of the first three windows the last, and then the later two thirds."""
    count = len(windows)
    return np.concatenate(windows[max(count // 3, min(count - 1, 2)) :])


def learn_proposal(positions: Floats, modes: list[Mode], clusters: int = 3) -> Proposal:
    """Fit the mixture to warm-up positions. The peaks stay in it, so that none is forgotten."""
    count, size = positions.shape
    # Successive positions are correlated, so the peak's curvature is worth many of them.
    trust = count / (count + 2.0 * size**2)
    spread = np.atleast_2d(np.cov(positions.T))
    whole = Mode(positions.mean(axis=0), trust * spread + (1 - trust) * modes[0].covariance)
    parts, shares = _clusters(positions, whole, clusters) if size <= 6 else ([whole], [1.0])
    wide = Mode(whole.position, whole.covariance * (1 + 12 / size))
    return mixture_proposal(
        [whole, wide, *modes, *parts], [0.05, 0.08, *[0.04] * len(modes), *(0.83 * share for share in shares)]
    )


def _clusters(positions: Floats, whole: Mode, count: int) -> tuple[list[Mode], list[float]]:
    """A Gaussian mixture by EM, which follows bent ridges, funnels and separate peaks."""
    root = np.linalg.cholesky(whole.covariance)
    points = np.linalg.solve(
        root, (positions[:: 1 + 3 * len(positions) // (1000 * count)] - whole.position).T
    ).T
    lopsided = np.abs(((positions - whole.position) ** 3).mean(axis=0) / np.diag(whole.covariance) ** 1.5)
    ranks = (points @ root[lopsided.argmax()]).argsort().argsort()
    members = np.eye(count)[ranks * count // len(points)].T
    for _ in range(4 * count):
        sizes = members.sum(axis=1) + 1e-9
        centres = members @ points / sizes[:, None]
        offsets = points - centres[:, None]
        # A few imagined points with the overall spread keep a cluster from collapsing on a stuck chain.
        scatter = (offsets * members[..., None]).mT @ offsets + 8 * np.eye(len(root))
        spreads = scatter / (sizes + 8)[:, None, None]
        distances = (offsets @ np.linalg.inv(spreads) * offsets).sum(axis=2)
        scores = (np.log(sizes) - 0.5 * np.linalg.slogdet(spreads)[1])[:, None] - 0.5 * distances
        members = np.exp(scores - scores.max(axis=0))
        members /= members.sum(axis=0)
    parts = [
        Mode(whole.position + root @ c, root @ s @ root.T) for c, s in zip(centres, spreads, strict=True)
    ]
    return parts, list(sizes / sizes.sum())


@jit
def propose(move: int, proposal: Proposal, position: Floats, candidate: Floats, rng: Generator) -> float:
    """Fill in `candidate`, and return log q(position | candidate) − log q(candidate | position)."""
    size = len(position)
    if move == LEAP:
        for k in range(size):
            candidate[k] = position[k]
        candidate[int(rng.random() * size)] += rng.standard_normal() * math.exp(1.5 - 3.0 * rng.random())
        return 0.0
    part, centre = 0, position
    if move == JUMP:
        part = pick(proposal.shares, rng.random())
        centre = proposal.centres[part]
        scale = math.sqrt(0.5 * proposal.freedom / rng.standard_gamma(0.5 * proposal.freedom))
    else:
        # Mostly near the best step for a Gaussian, sometimes far shorter, for the narrow end of a funnel.
        scale = 2.8 / math.sqrt(size) * math.exp(-3.0 * rng.random() ** 4)
    for k in range(size):
        candidate[k] = centre[k]
    for j in range(size):
        step = scale * rng.standard_normal()
        for k in range(j, size):
            candidate[k] += proposal.roots[part, k, j] * step
    if move != JUMP:
        return 0.0
    return log_proposal_density(proposal, position) - log_proposal_density(proposal, candidate)


@jit
def draw_moves(
    moves: Ints, proposal: Proposal, coordinates: Coordinates, rng: Generator
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """All of some moves that does not depend on where the chain is, for a loop that is not compiled.

    That is a walk's step; a jump's target with its log prior, its log proposal density and its values;
    and the log ratio above which each is accepted.
    """
    count, origin = len(moves), np.zeros(proposal.centres.shape[1])
    vectors, rows = np.empty((count, len(origin))), np.empty((count, len(coordinates.fixed)))
    log_priors, log_proposals, thresholds = np.empty(count), np.empty(count), np.empty(count)
    for k in range(count):
        propose(moves[k], proposal, origin, vectors[k], rng)
        log_priors[k] = to_values(coordinates, vectors[k], rows[k])
        log_proposals[k] = log_proposal_density(proposal, vectors[k])
        thresholds[k] = -rng.standard_exponential()
    return vectors, log_priors, log_proposals, rows, thresholds


@jit
def accepts(log_ratio: float, rng: Generator) -> bool:
    """The Metropolis decision. NaN is a rejection."""
    return log_ratio > -rng.standard_exponential()


@jit
def pick(shares: Floats, uniform: float) -> int:
    """The index on which a uniform draw falls; the last takes what is left over."""
    for index in range(len(shares) - 1):
        uniform -= shares[index]
        if uniform < 0.0:
            return index
    return len(shares) - 1


@jit
def log_proposal_density(proposal: Proposal, position: Floats) -> float:
    size, total = len(position), -math.inf
    for part in range(len(proposal.shares)):
        distance = 0.0
        for k in range(size):
            standard = 0.0
            for j in range(k + 1):
                standard += proposal.inverse_roots[part, k, j] * (position[j] - proposal.centres[part, j])
            distance += standard * standard
        tail = 0.5 * (proposal.freedom + size) * math.log1p(distance / proposal.freedom)
        total = log_add(total, proposal.log_heights[part] - tail)
    return total
