"""The hierarchical prior, equations (8) to (11): a pair that excites has its weight pinned near 0.

tau ~ Gamma(shape, sd²), mu ~ Normal(centre, 1/tau) and w ~ Normal(mu, 1/tau). The shape and the centre
follow alpha, and the mean and sd are those of the normal prior given for w.
"""

import math

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.families.mrpp.values import Priors, log_prior
from eventscope.numerics.jit import jit

# The paper's delta0 × alpha0, alpha_tau, nu_tau and nu_mu / alpha_mu. Its lambda_mu is 1.
STEEPNESS = 20.0
LOOSE_SHAPE = 2.0
PINNED_SHAPE = 800.0
CENTRE_SHRINKAGE = 200.0


@jit
def shape_and_centre(priors: Priors, column: int, alpha: float) -> tuple[float, float]:
    switch = 1.0 / (1.0 + math.exp(STEEPNESS * (1.0 - alpha / priors.threshold)))
    return LOOSE_SHAPE + PINNED_SHAPE * switch, priors.numbers[column, 0] / (1.0 + CENTRE_SHRINKAGE * switch)


@jit
def log_weight_prior(priors: Priors, column: int, alpha: float, w: float) -> float:
    """Of w given alpha, under either prior. With mu and tau integrated out, it is Student's t."""
    if priors.threshold == 0.0:
        return log_prior(priors, column, w)
    shape, centre = shape_and_centre(priors, column, alpha)
    distance = (w - centre) / (2.0 * priors.numbers[column, 1])
    return math.lgamma(shape + 0.5) - math.lgamma(shape) - (shape + 0.5) * math.log1p(distance * distance)


@jit
def draw_level(priors: Priors, column: int, alpha: float, w: float, rng: Generator) -> tuple[float, float]:
    """mu and tau given alpha and w. With NaN for w, given alpha alone."""
    shape, centre = shape_and_centre(priors, column, alpha)
    rate, weight = priors.numbers[column, 1] ** 2, 1.0
    if not math.isnan(w):
        shape, rate, centre, weight = shape + 0.5, rate + (w - centre) ** 2 / 4.0, (w + centre) / 2.0, 2.0
    tau = rng.standard_gamma(shape) / rate
    return centre + rng.standard_normal() / math.sqrt(weight * tau), tau


def draw_weights_given(alphas: Floats, priors: Priors, column: int, rng: Generator) -> Floats:
    """A weight from the prior for each alpha. `column` is that of any w."""
    mu, tau = np.array([draw_level(priors, column, alpha, math.nan, rng) for alpha in alphas]).T
    return rng.normal(mu, tau**-0.5)
