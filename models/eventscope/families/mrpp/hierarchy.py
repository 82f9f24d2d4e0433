"""The hierarchical prior, equations (8) to (11): a pair that excites has its weight pinned near 0.

tau ~ Gamma(shape, rate), mu ~ Normal(centre, 1 / (weight · tau)) and w ~ Normal(mu, 1 / tau), where the
shape and the centre each follow alpha through a switch of their own.
"""

import math

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.families.mrpp.likelihood import sigmoid
from eventscope.families.mrpp.values import Hierarchy, Priors, log_prior
from eventscope.numerics.jit import jit


@jit
def shape_and_centre(constants: Hierarchy, alpha: float) -> tuple[float, float]:
    pinned = sigmoid(constants.steepness * (alpha - constants.threshold))
    shrunk = sigmoid(constants.mean_steepness * (alpha - constants.mean_threshold))
    shape = constants.loose_shape + constants.pinned_shape * pinned
    return shape, constants.centre / (1.0 + constants.shrinkage * shrunk)


@jit
def log_weight_prior(priors: Priors, column: int, alpha: float, w: float) -> float:
    """Of w given alpha, under either prior. With mu and tau integrated out, it is Student's t."""
    constants = priors.hierarchy
    if constants.threshold == 0.0:
        return log_prior(priors, column, w)
    shape, centre = shape_and_centre(constants, alpha)
    distance = (w - centre) ** 2 / (2.0 * constants.rate * (1.0 + 1.0 / constants.weight))
    return math.lgamma(shape + 0.5) - math.lgamma(shape) - (shape + 0.5) * math.log1p(distance)


@jit
def draw_level(constants: Hierarchy, alpha: float, w: float, rng: Generator) -> tuple[float, float]:
    """mu and tau given alpha and w. With NaN for w, given alpha alone."""
    shape, centre = shape_and_centre(constants, alpha)
    rate, weight = constants.rate, constants.weight
    if not math.isnan(w):
        shape, rate = shape + 0.5, rate + (w - centre) ** 2 * weight / (2.0 * (weight + 1.0))
        centre, weight = (w + weight * centre) / (weight + 1.0), weight + 1.0
    tau = rng.standard_gamma(shape) / rate
    return centre + rng.standard_normal() / math.sqrt(weight * tau), tau


def draw_weights_given(alphas: Floats, constants: Hierarchy, rng: Generator) -> Floats:
    """A weight from the prior for each alpha."""
    mu, tau = np.array([draw_level(constants, alpha, math.nan, rng) for alpha in alphas]).T
    return rng.normal(mu, tau**-0.5)
