"""The Pólya-Gamma sweep. Given c and gamma the targets are independent, so threads can share them out."""

import math
from typing import NamedTuple

from numpy.random import Generator

from eventscope.data import Floats, Ints
from eventscope.families.mrpp.excitation import Problem, draw_height, move_kernels
from eventscope.families.mrpp.likelihood import filled
from eventscope.families.mrpp.shared import Line, weigh_line
from eventscope.families.mrpp.streams import locate
from eventscope.families.mrpp.thinning import candidate_means, draw_points, slide
from eventscope.families.mrpp.values import columns_of
from eventscope.families.mrpp.weights import (
    build_design,
    collapse,
    draw_levels,
    draw_weights,
    leap_weights,
    regress,
)
from eventscope.inference.coordinates import NORMAL
from eventscope.numerics.jit import jit

SLIDES = 3


class Swept(NamedTuple):
    """The log density of each point on the line, and how many events, observed or thinned, it took."""

    log_densities: Floats
    points: int


@jit
def sweep_targets(
    problem: Problem, values: Floats, targets: Ints, line: Line, most_points: float, rng: Generator
) -> Swept:
    """Update these targets' parameters in place. The densities are NaN if one needs over `most_points`."""
    streams, priors, _ = problem
    log_densities, total = filled(len(line.c), 0.0), 0
    for target in targets:
        own, expected = columns_of(streams, target), 0.0
        for mean in candidate_means(streams, values, own):
            expected += mean
        if not expected <= most_points:
            log_densities = filled(len(log_densities), math.nan)
            continue
        points = draw_points(streams, values, own, rng)
        for _ in range(SLIDES):
            points = slide(streams, priors, values, own, points, rng)
        # Not a literal 0, for which numba would compile `locate` a second time.
        history = locate(streams, points.times, streams.bounds[0])
        total += len(points.times)

        parents = move_kernels(problem, values, own, history, rng)
        # Under the hierarchy, the alphas wait for the collapsed step.
        for k in range(streams.types if priors.hierarchy.threshold > 0.0 else 0, streams.types + 1):
            column = own.alpha[k] if k < streams.types else own.baseline
            values[column] = draw_height(
                priors, column, values[column], parents.counts[k], parents.exposures[k], rng
            )

        design = build_design(streams, values, own, history)
        # For b alone, Pólya-Gamma variables cost more than they help.
        if priors.kinds[own.w[0]] == NORMAL or len(own.coef):
            regression = regress(design, values[own.b], points, rng)
            draw_levels(priors, values, own, regression, rng)
            if priors.hierarchy.threshold > 0.0:
                collapse(priors, values, own, regression, parents, rng)
            draw_weights(priors, values, regression, rng)
        leap_weights(problem, values, own, design, points.observed, rng)
        weigh_line(streams, priors, values, own, history, points.observed, line, log_densities)
    return Swept(log_densities, total)
