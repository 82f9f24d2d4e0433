"""The Pólya-Gamma sweep. Given c and gamma the target types are independent, so threads can share them out."""

import math

from numpy.random import Generator

from eventscope.data.arrays import Floats, Ints
from eventscope.families.mrpp.excitation import Problem, draw_height, move_kernels
from eventscope.families.mrpp.rates import drive, gather
from eventscope.families.mrpp.streams import decayed, locate
from eventscope.families.mrpp.thinning import candidate_means, draw_points, log_labels, slide
from eventscope.families.mrpp.values import GAMMA, C, columns_of
from eventscope.families.mrpp.weights import collapse, draw_levels, draw_weights, regress
from eventscope.inference.jit import kernel

SLIDES = 3


@kernel
def sweep_targets(
    problem: Problem, values: Floats, targets: Ints, shared: Floats, most_points: float, rng: Generator
) -> float:
    """Update these targets' parameters in place, and return their log likelihood ratio for `shared`.

    `shared` is a candidate for c and gamma. The result is NaN if a target needs over `most_points`.
    """
    streams, priors, _ = problem
    gain = 0.0
    for target in targets:
        own, expected = columns_of(streams.types, target), 0.0
        for mean in candidate_means(streams, values, own):
            expected += mean
        if not expected <= most_points:
            gain = math.nan
            continue
        points = draw_points(streams, values, own, rng)
        for _ in range(SLIDES):
            points = slide(streams, priors, values, own, points, rng)
        # Not a literal 0, for which numba would compile `locate` a second time.
        history = locate(streams, points.times, streams.bounds[0])

        parents = move_kernels(problem, values, own, history, rng)
        for k in range(streams.types if priors.threshold > 0.0 else 0, streams.types + 1):
            column = own.alpha[k] if k < streams.types else own.baseline
            values[column] = draw_height(
                priors, column, values[column], parents.counts[k], parents.exposures[k], rng
            )

        regression = regress(streams, values, own, points, history, rng)
        draw_levels(priors, values, own, regression, rng)
        if priors.threshold > 0.0:
            collapse(priors, values, own, regression, parents, rng)
        draw_weights(priors, values, regression, rng)

        proposed = decayed(streams, streams.types, gather(values, own.w, shared[C]), shared[GAMMA], history)
        gain += log_labels(proposed, points.observed, values[own.b], 1.0)
        gain -= log_labels(drive(streams, values, own, history), points.observed, values[own.b], 1.0)
    return gain
