"""The stages of a fit, and what they have found so far."""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.families.mfpca import bandwidths, bootstrap
from eventscope.families.mfpca.covariances import (
    WIDENING,
    WIDEST,
    Formula,
    covariance,
    decompose,
    formulas,
    single_level_covariance,
)
from eventscope.families.mfpca.divergence import Tally, mean_rate, quantile_edges
from eventscope.families.mfpca.layout import Layout
from eventscope.families.mfpca.likelihood import ConditionalLikelihood
from eventscope.families.mfpca.pairs import Pairs
from eventscope.inference.run import Progress

SCORED = ("group", "unit", "day")
JUDGED = ("unit", "day")
DIMENSIONS = {
    "covariances": ("types", "s", "t"),
    "single_level": ("type", "s", "t"),
    "validation": ("candidate",),
    "scores": ("type", "row", "k"),
    "divergences": ("type",),
    "value_errors": ("type", "k"),
    "cross_errors": ("k", "l"),
    "correlation_errors": ("k", "l"),
}


class Level(NamedTuple):
    """What is known of one level. Bandwidths are shares of the window, and None is for "not yet" or "never".

    `covariances` are those of types (0, 0), and with two types also (0, 1) and (1, 1). Arrays over
    components are padded with NaN where an eigenvalue was not positive.
    """

    asked: float
    bandwidth: float
    covariances: Floats | None = None
    single_level: Floats | None = None
    validation: Floats | None = None
    scores: Floats | None = None
    divergences: Floats | None = None
    value_errors: Floats | None = None
    cross_errors: Floats | None = None
    correlation_errors: Floats | None = None

    def own(self, kind: int) -> Floats:
        assert self.covariances is not None
        return self.covariances[2 * kind]


def estimate(
    layout: Layout, bandwidth: float | None, components: int, rng: Generator
) -> Iterator[tuple[dict[str, Level], Progress]]:
    """Without a `bandwidth`, the first stage uses a usual one and cross-validation follows."""
    kinds = list(combinations_with_replacement(range(len(layout.streams)), 2))
    pairs = [Pairs(layout, *each) for each in kinds]
    plan = formulas(layout)
    levels = {name: _smooth(layout, pairs, plan[name], bandwidth or bandwidths.USUAL) for name in plan}
    if bandwidth is None:
        curves: dict[str, Floats] = {}
        judged = [name for name in JUDGED if name in plan]
        yield dict(levels), Progress("choosing bandwidths", 0.1)
        for number, name in enumerate(judged):
            folds = []
            for scores in bandwidths.fold_scores(layout, name, components, rng):
                folds.append(scores)
                curves[name] = np.mean(folds, axis=0)
                levels[name] = levels[name]._replace(validation=curves[name])
                done = (number + len(folds) / bandwidths.FOLDS) / len(judged)
                yield dict(levels), Progress("choosing bandwidths", 0.1 + 0.6 * done)
        for name in plan:
            chosen = _smooth(layout, pairs, plan[name], bandwidths.choose(name, curves, layout.grid))
            levels[name] = chosen._replace(validation=curves.get(name))
    found = [name for name, level in levels.items() if level.covariances is not None]
    if "unit" in found and "day" in plan:
        arguments = layout.count("day"), layout.grid, levels["unit"].bandwidth
        single = [single_level_covariance(each, *arguments) for each in pairs[::2]]
        if all(each is not None for each in single):
            levels["unit"] = levels["unit"]._replace(single_level=np.array(single))
    del pairs
    for name in (name for name in SCORED if name in found):
        yield dict(levels), Progress("predicting scores", 0.75)
        levels[name] = _with_scores(layout, name, levels[name], components)
    for name in (name for name in JUDGED if name in found and layout.count(name) >= bootstrap.MIN_ROWS):
        yield dict(levels), Progress("resampling for errors", 0.9)
        levels[name] = _with_errors(layout, name, levels[name], kinds, components, rng)
    yield levels, Progress("done" if found else "not estimable", 1.0, finished=True, converged=bool(found))


def correlations(cross: Floats, first: Floats, second: Floats) -> Floats:
    """The three are estimated apart, so their ratio can pass ±1, and is cut there."""
    return np.clip(cross / np.sqrt(np.maximum(first[..., :, None] * second[..., None, :], 1e-300)), -1, 1)


def _smooth(layout: Layout, pairs: list[Pairs], formula: Formula, asked: float) -> Level:
    bandwidth = asked
    while True:
        matrices = [covariance(each, formula, layout.grid, bandwidth) for each in pairs]
        if all(each is not None for each in matrices):
            return Level(asked, bandwidth, np.array(matrices))
        if bandwidth >= WIDEST:
            return Level(asked, math.nan)
        bandwidth = min(WIDENING * bandwidth, WIDEST)


def _with_scores(layout: Layout, name: str, level: Level, components: int) -> Level:
    scores, divergences = [], []
    for kind, stream in enumerate(layout.streams):
        found = decompose(level.own(kind), layout.grid, components)
        scores.append(ConditionalLikelihood(layout, name, kind).scores(found))
        if name in JUDGED:
            tally = Tally(layout, name, kind, quantile_edges(stream.places))
            divergences.append(
                tally.overall(tally.expected(found, scores[-1], mean_rate(layout, kind, level.bandwidth)))
            )
    padded = [_pad(each, (len(each), components)) for each in scores]
    return level._replace(scores=np.array(padded), divergences=np.array(divergences) if divergences else None)


def _with_errors(
    layout: Layout, name: str, level: Level, kinds: list[tuple[int, int]], components: int, rng: Generator
) -> Level:
    assert level.covariances is not None
    matrices = dict(zip(kinds, level.covariances, strict=True))
    values, cross = bootstrap.resample(layout, name, matrices, level.bandwidth, components, rng)
    level = level._replace(value_errors=np.array([_pad(each.std(axis=0), (components,)) for each in values]))
    if cross is None:
        return level
    return level._replace(
        cross_errors=_pad(cross.std(axis=0), (components, components)),
        correlation_errors=_pad(correlations(cross, *values).std(axis=0), (components, components)),
    )


def _pad(values: Floats, shape: tuple[int, ...]) -> Floats:
    return np.pad(
        values, [(0, n - k) for n, k in zip(shape, values.shape, strict=True)], constant_values=np.nan
    )
