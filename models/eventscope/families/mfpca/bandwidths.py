"""Choosing bandwidths by cross-validation (19)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.families.mfpca.covariances import covariance, decompose, formulas
from eventscope.families.mfpca.divergence import Tally, mean_rate, quantile_edges
from eventscope.families.mfpca.grid import Grid
from eventscope.families.mfpca.layout import Layout
from eventscope.families.mfpca.likelihood import ConditionalLikelihood
from eventscope.families.mfpca.pairs import Pairs

FOLDS = 5
CANDIDATES = 8
# Shares of the window.
NARROWEST, WIDEST, USUAL = 0.03, 0.3, 0.1
# Judging more rows than this in a fold takes longer and changes little.
MAX_JUDGED = 2000


def narrowest(grid: Grid) -> float:
    """The grid must resolve the kernel."""
    return 1.5 / grid.size


def candidates(grid: Grid) -> Floats:
    return np.geomspace(max(NARROWEST, narrowest(grid)), WIDEST, CANDIDATES)


def count_folds(layout: Layout, level: str) -> int:
    """Each fold needs two rows; 0 if there cannot be two folds."""
    return min(FOLDS, layout.count(level) // 2) if layout.count(level) >= 4 else 0


def fold_scores(layout: Layout, level: str, components: int, rng: Generator) -> Iterator[Floats]:
    """Each fold's divergence at every candidate, averaged over the types; inf where pairs are too few."""
    folds, formula, grid = count_folds(layout, level), formulas(layout)[level], layout.grid
    order = rng.permutation(layout.count(level))
    if level == "unit":
        order = order[np.argsort(layout.group_of[order], kind="stable")]
    for fold in range(folds):
        held = order[fold::folds]
        everyone = np.arange(len(order))
        training = layout.keep(level, ~np.isin(everyone, held))
        judged = layout.keep(level, np.isin(everyone, held[:: 1 + len(held) // MAX_JUDGED]))
        scores = np.zeros(CANDIDATES)
        for kind, stream in enumerate(layout.streams):
            pairs, likelihood = Pairs(training, kind, kind), ConditionalLikelihood(judged, level, kind)
            tally = Tally(judged, level, kind, quantile_edges(stream.places))
            for index, bandwidth in enumerate(candidates(grid)):
                if (matrix := covariance(pairs, formula, grid, bandwidth)) is None:
                    scores[index] = np.inf
                    continue
                found = decompose(matrix, grid, components)
                rate = mean_rate(training, kind, bandwidth)
                scores[index] += tally.overall(tally.expected(found, likelihood.scores(found), rate))
        yield scores / len(layout.streams)


def choose(level: str, curves: dict[str, Floats], grid: Grid) -> float:
    """Groups follow the units. Levels without scores of their own take the sum of the others' curves."""
    own = "unit" if level == "group" else level
    used = [curves[own]] if own in curves else list(curves.values())
    if not used:
        return USUAL
    # Reversed, so that a tie goes to the wider.
    return float(candidates(grid)[::-1][np.sum(used, axis=0)[::-1].argmin()])
