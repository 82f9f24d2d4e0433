"""Sums of the kernel β·exp(−βx) over earlier events, each in one pass."""

import numpy as np

from eventscope.data import Floats
from eventscope.families.hawkes.sources import Located, Source
from eventscope.numerics import vector_exp
from eventscope.numerics.jit import jit, reduction_jit, vector_jit

# Nothing is left after this many time constants, and stopping here avoids slow subnormal numbers.
FORGOTTEN = 200.0


@vector_jit
def fill_decays(gaps: Floats, beta: float, ages: Floats, decays: Floats) -> None:
    for i in range(len(gaps)):
        age = beta * gaps[i]
        ages[i] = age if age < FORGOTTEN else FORGOTTEN
        decays[i] = vector_exp(-ages[i])


@vector_jit
def decayed(gaps: Floats, weights: Floats, beta: float, at: Located) -> Floats:
    """At each point, Σ weight·exp(−β·lag)."""
    levels, sums = np.empty(len(gaps) + 1), np.empty(len(at.lags))
    after = levels[1:]
    fill_decays(gaps, beta, after, after)
    levels[0] = level = 0.0
    for j in range(len(gaps)):
        after[j] = level = level * after[j] + weights[j]
    fill_decays(at.lags, beta, sums, sums)
    for i in range(len(sums)):
        sums[i] *= levels[np.uint64(at.counts[i])]
    return sums


@vector_jit
def _moments(gaps: Floats, weights: Floats, beta: float, at: Located, found: Floats) -> None:
    """The kernel's sum at each point, and its first two derivatives in log β, as the rows of `found`."""
    size = max(len(gaps), len(at.lags))
    ages, decays, states = np.empty(size), np.empty(size), np.empty((len(gaps) + 1, 3))
    fill_decays(gaps, beta, ages, decays)
    # Σ xᵏe^−x just after each event, x being β times an event's age.
    states[0, 0] = states[0, 1] = states[0, 2] = level = aged = squared = 0.0
    for j in range(len(gaps)):
        age, decay = ages[j], decays[j]
        states[j + 1, 2] = squared = decay * (squared + age * (2.0 * aged + age * level))
        states[j + 1, 1] = aged = decay * (aged + age * level)
        states[j + 1, 0] = level = decay * level + weights[j]
    fill_decays(at.lags, beta, ages, decays)
    for i in range(len(at.lags)):
        age, decay, last = ages[i], beta * decays[i], np.uint64(at.counts[i])
        level, aged, squared = states[last, 0], states[last, 1], states[last, 2]
        squared, aged = squared + age * (2.0 * aged + age * level), aged + age * level
        found[0, i], found[1, i] = decay * level, decay * (level - aged)
        found[2, i] = decay * (level - 3.0 * aged + squared)


@reduction_jit
def areas(source: Source, weights: Floats, beta: float) -> Floats:
    """The kernels' integral over the scored time, and its first two derivatives in log β."""
    total = first = second = 0.0
    for j in range(len(weights)):
        total += weights[j]
    for j in source.cut:
        head, tail, weight = beta * source.heads[j], beta * source.tails[j], weights[j]
        if head == 0.0 and tail > 40.0:
            break
        near, far = weight * vector_exp(-head), weight * vector_exp(-tail)
        total += near - far - weight
        first += tail * far - head * near
        second += head * (head - 1.0) * near - tail * (tail - 1.0) * far
    return np.array([total, first, second])


@jit
def fill_jet(source: Source, weights: Floats, beta: float, at: Located, jet: Floats, area: Floats) -> None:
    """Rows for the value, then for the derivatives in log β and any a, and then for the second ones."""
    if len(jet) == 3:
        _moments(source.gaps, weights, beta, at, jet)
        # Assigning to a slice would take three seconds to compile.
        for order, total in enumerate(areas(source, weights, beta)):
            area[order] = total
        return
    found, heights = np.empty((3, len(at.lags))), weights.copy()
    # Each power of the mark brings one derivative in a, and leaves room for one fewer in log β.
    for rows in ((0, 1, 3), (2, 4, -1), (5, -1, -1)):
        _moments(source.gaps, heights, beta, at, found)
        sums = areas(source, heights, beta)
        for order in range(3):
            for i in range(len(at.lags) if rows[order] >= 0 else 0):
                jet[rows[order], i] = found[order, i]
            if rows[order] >= 0:
                area[rows[order]] = sums[order]
        for j in range(len(heights)):
            heights[j] *= source.marks[j]
