"""Standard errors at the unit and day levels, by resampling units or stretches of days.

The paper resamples the predicted scores, which gives errors about half as large as its own Table 1.
Here the estimator itself is resampled, through the pairs within each row.
"""

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.families.mfpca.covariances import decompose, project
from eventscope.families.mfpca.layout import Layout
from eventscope.families.mfpca.pairs import DENSE_ROWS

REPLICATES = 200
MIN_ROWS, MAX_BATCHES = 8, 100
# Eigenfunctions are found again in the span of this many more than are kept.
SPARE_FUNCTIONS = 6


def resample(
    layout: Layout,
    level: str,
    matrices: dict[tuple[int, int], Floats],
    bandwidth: float,
    count: int,
    rng: Generator,
) -> tuple[list[Floats], Floats | None]:
    """Replicates of each type's eigenvalues (replicate, k), and of the cross-covariances (replicate, k, l).

    `matrices` holds the estimated covariance of each two types.
    """
    grid, batches = layout.grid, _batches(layout, level, rng)
    weights = rng.multinomial(len(batches), np.full(len(batches), 1 / len(batches)), REPLICATES)
    shifts = _shifts(
        layout, level, list(matrices), bandwidth, batches, np.vstack([np.ones(len(batches)), weights])
    )
    bases, values, turns = [], [], []
    for kind in range(len(layout.streams)):
        found = decompose(matrices[kind, kind], grid, count + SPARE_FUNCTIONS)
        bases.append(found.functions)
        small = project(matrices[kind, kind] + shifts[kind, kind], found.functions, found.functions, grid)
        spectra, vectors = (each[..., ::-1][..., :count] for each in np.linalg.eigh(small))
        values.append(spectra)
        turns.append(vectors * np.where(np.diagonal(vectors, axis1=1, axis2=2) < 0, -1, 1)[:, None, :])
    if len(bases) == 1:
        return values, None
    return values, turns[0].transpose(0, 2, 1) @ project(
        matrices[0, 1] + shifts[0, 1], bases[0], bases[1], grid
    ) @ turns[1]


def _batches(layout: Layout, level: str, rng: Generator) -> list[np.ndarray]:
    """Days are resampled in runs, since one day may resemble the next."""
    count = layout.count(level)
    if level == "day":
        return np.array_split(np.arange(count), min(max(round(count ** (2 / 3)), MIN_ROWS), MAX_BATCHES))
    return np.array_split(rng.permutation(count), min(count, MAX_BATCHES))


def _shifts(
    layout: Layout,
    level: str,
    kinds: list[tuple[int, int]],
    bandwidth: float,
    batches: list[np.ndarray],
    weights: Floats,
) -> dict[tuple[int, int], Floats]:
    """How each replicate moves log(pairs within a row / pairs of any rows). The first weights are all 1."""
    bumps, size = layout.grid.bumps(bandwidth), layout.grid.size
    tables, scales = [], []
    for kind in range(len(layout.streams)):
        tables.append(layout.histogram(level, kind))
        if level == "unit":
            busy = layout.histogram("group", kind).sum(axis=1) / layout.group_sizes
            scales.append(1 / np.where(busy > 0, busy, 1)[layout.group_of])
        else:
            scales.append(np.ones(layout.count(level)))
    totals = np.zeros((len(tables), len(batches), size))
    within = {pair: np.zeros((len(batches), size, size)) for pair in kinds}
    for number, batch in enumerate(batches):
        for rows in np.array_split(batch, 1 + len(batch) // DENSE_ROWS):
            counts = [
                table[rows].toarray() * scale[rows, None] for table, scale in zip(tables, scales, strict=True)
            ]
            curves = [each @ bumps.T for each in counts]
            totals[:, number] += [each.sum(axis=0) for each in curves]
            for a, b in kinds:
                within[a, b][number] += curves[a].T @ curves[b]
                if a == b:
                    within[a, b][number] -= bumps * (scales[a][rows] @ counts[a]) @ bumps.T
    rows_drawn = (weights @ [len(batch) for batch in batches])[:, None, None]
    means = weights @ totals / rows_drawn[:, 0]
    shifts = {}
    for a, b in kinds:
        own = np.tensordot(weights, within[a, b], 1) / rows_drawn
        anyone = means[a][:, :, None] * means[b][:, None, :]
        # A replicate can miss every pair near two times. The floor keeps its log finite.
        own, anyone = (np.maximum(each[1:] / np.maximum(each[0], 1e-300), 0.05) for each in (own, anyone))
        shifts[a, b] = np.log(own / anyone)
    return shifts
