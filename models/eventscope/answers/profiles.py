"""A rate as a function of one variable, from the counts and exposures in its ordered bins.

It is a short cosine series on the log scale, or a few flat blocks, whichever has the better BIC.
Opening hours need the blocks' sharp edges, and a tide the series.
"""

import math

import numpy as np
from scipy import special

from eventscope.data import Floats

ORDERS = (1, 2, 3, 5, 8)
NEWTON_STEPS, RIDGE = 25, 1e-3


def profile(counts: Floats, exposures: Floats, *, is_cyclic: bool) -> Floats:
    """The rate in each bin."""
    cost, angles = math.log(max(counts.sum(), 2)) / 2, (np.arange(len(counts)) + 0.5) / len(counts) * np.pi
    options = [_blocks(counts, exposures, 2 * cost)]
    for order in (x for x in ORDERS if 4 * x < len(counts)):
        turns = np.outer(angles, np.arange(1, order + 1))
        waves = np.hstack([np.cos(2 * turns), np.sin(2 * turns)]) if is_cyclic else np.cos(turns)
        options.append((log_linear(counts, exposures, waves), cost * waves.shape[1]))
    return max(options, key=lambda x: special.xlogy(counts, x[0]).sum() - x[0] @ exposures - x[1])[0]


def log_linear(counts: Floats, exposures: Floats, waves: Floats) -> Floats:
    """The rates of a Poisson regression on these columns and a constant."""
    design, mean = np.column_stack([np.ones(len(counts)), waves]), counts.sum() / exposures.sum()
    weights = np.zeros(design.shape[1])
    for _ in range(NEWTON_STEPS):
        expected = mean * exposures * np.exp(design @ weights)
        information = design.T * expected @ design + RIDGE * np.eye(len(weights))
        move = np.linalg.solve(information, (counts - expected) @ design - RIDGE * weights)
        weights += move / max(np.abs(design @ move).max() / 2, 1)
        if move @ information @ move < 1e-3:
            break
    return mean * np.exp(design @ weights)


def _blocks(counts: Floats, exposures: Floats, cost: float) -> tuple[Floats, float]:
    """The best partition, by dynamic programming, and what its cuts cost."""
    seen, spent = (np.append(0, np.cumsum(each)) for each in (counts, exposures))
    best, firsts = np.zeros(len(seen)), np.zeros(len(seen), dtype=int)
    for end in range(1, len(seen)):
        inside = seen[end] - seen[:end]
        scores = (
            best[:end] + special.xlogy(inside, inside / np.maximum(spent[end] - spent[:end], 1e-12)) - cost
        )
        firsts[end], best[end] = scores.argmax(), scores.max()
    rates, end, cuts = np.empty(len(counts)), len(counts), -1
    while end:
        first = firsts[end]
        rates[first:end] = (seen[end] - seen[first]) / max(spent[end] - spent[first], 1e-12)
        end, cuts = first, cuts + 1
    return rates, cuts * cost
