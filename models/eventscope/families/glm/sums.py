"""One block's share of the likelihood and its derivatives.

Each is one compiled call, since a fit that took the GIL back at every step would wait on a busy page.
"""

import math

import numpy as np

from eventscope.data import Flags, Floats, Ints
from eventscope.families.glm.design import block_rates
from eventscope.families.glm.features import FADED
from eventscope.numerics.jit import reduction_jit


@reduction_jit
def take_expected(values: Floats, block: Floats, lengths: Floats, weights: Floats) -> Floats:
    """Take each target's expected events off its value, and return them by target and row."""
    expected = block_rates(block, weights)
    for target in range(len(weights)):
        total = 0.0
        for row in range(len(block)):
            expected[target, row] *= lengths[row]
            total += expected[target, row]
        values[target] -= total
    return expected


@reduction_jit
def add_by_nodes(information: Floats, block: Floats, expected: Floats, used: Flags) -> None:
    """For each target's `used` columns, and the intercept's."""
    for target in range(len(expected)):
        columns = np.array([k for k in range(block.shape[1]) if k == 0 or used[target, k]])
        scaled = np.empty((len(block), len(columns)))
        for row in range(len(block)):
            root = math.sqrt(expected[target, row])
            for k in range(len(columns)):
                scaled[row, k] = root * block[row, columns[k]]
        sums = np.dot(scaled.T, scaled)
        for j in range(len(columns)):
            for k in range(len(columns)):
                information[target, columns[j], columns[k]] += sums[j, k]


@reduction_jit
def add_by_gaps(
    information: Floats, block: Floats, expected: Floats, now: Floats, owners: Ints, scales: Floats
) -> None:
    """Within a gap all sources fade alike, so their products need be formed only once for each gap."""
    types, width = len(expected), block.shape[1]
    outside, scaled = width - types * len(scales), np.empty_like(expected)
    for ours in range(outside):
        for target in range(types):
            for row in range(len(block)):
                scaled[target, row] = expected[target, row] * block[row, ours]
        sums = np.dot(scaled, block)
        for target in range(types):
            for theirs in range(width):
                information[target, ours, theirs] += sums[target, theirs]
                information[target, theirs, ours] += sums[target, theirs] * (theirs >= outside)
    fades, gaps, count = np.empty((len(scales), len(block))), np.empty(len(block), np.int64), 0
    traces, first = np.empty((width - outside, len(block))), 0
    for row in range(len(block)):
        if row == 0 or owners[row] != owners[row - 1]:
            for column in range(outside, width):
                traces[column - outside, count] = block[row, column]
            first, count = row, count + 1
        gaps[row] = count - 1
        for k in range(len(scales)):
            fades[k, row] = max(math.exp((now[first] - now[row]) / scales[k]), FADED)
    _add_sources(information, traces[:, :count].copy(), expected, gaps, fades)


@reduction_jit
def _add_sources(information: Floats, traces: Floats, expected: Floats, gaps: Ints, fades: Floats) -> None:
    """`traces` are by column and gap. `gaps` and, by time scale, `fades` have a value for each row."""
    types, scales, count = len(expected), len(fades), traces.shape[1]
    outside, products = information.shape[1] - len(traces), np.empty((types, count))
    by_row = expected.T.copy()
    for j in range(scales):
        for k in range(j + 1):
            sums = np.zeros((count, types))
            for row in range(len(gaps)):
                both = fades[j, row] * fades[k, row]
                for target in range(types):
                    sums[gaps[row], target] += by_row[row, target] * both
            for ours in range(j, len(traces), scales):
                for source in range(types):
                    for gap in range(count):
                        products[source, gap] = traces[ours, gap] * traces[source * scales + k, gap]
                totals = np.dot(products, sums)
                for source in range(types):
                    theirs = outside + source * scales + k
                    for target in range(types):
                        information[target, outside + ours, theirs] += totals[source, target]
                        information[target, theirs, outside + ours] += totals[source, target] * (j != k)
