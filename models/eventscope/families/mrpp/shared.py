"""The step for c and gamma, which all targets share: a Gibbs draw among points on a line.

The weights change along the line too, since the data fix c·w / gamma better than any one of them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.families.mrpp.hierarchy import log_weight_prior
from eventscope.families.mrpp.likelihood import add_covariates
from eventscope.families.mrpp.streams import Located, Streams, decayed
from eventscope.families.mrpp.thinning import log_labels
from eventscope.families.mrpp.values import FIXED, GAMMA, C, Columns, Priors, log_prior
from eventscope.numerics.jit import jit

# Below this share of the threshold, the hierarchy leaves a weight loose enough to stretch.
LOOSE = 0.7


class Line(NamedTuple):
    """At each point: the logs of the factors on c, on gamma and on the loose weights."""

    c: Floats
    gamma: Floats
    stretch: Floats


def draw_line(priors: Priors, types: int, spacings: Floats, size: int, rng: Generator) -> Line:
    """Evenly spaced points, with the present state at a random one. `spacings` are for c and gamma."""
    place, width, choice, power = rng.random(4)
    steps = (np.arange(size) - int(size * place)) * math.exp(1.6 * width - 0.8)
    still, can_stretch = np.zeros(size), priors.kinds[2 * types * (types + 1)] != FIXED
    if priors.kinds[C] != FIXED and (choice < 0.5 or priors.kinds[GAMMA] == FIXED):
        return Line(spacings[C] * steps, still, -spacings[C] * steps * (can_stretch and power < 0.8))
    return Line(still, spacings[GAMMA] * steps, spacings[GAMMA] * steps * (can_stretch * power))


@jit
def weigh_line(
    streams: Streams,
    priors: Priors,
    values: Floats,
    own: Columns,
    history: Located,
    observed: int,
    line: Line,
    log_densities: Floats,
) -> None:
    """Add to each point's log density what one target's labels and weights say about it."""
    pushes = np.empty(streams.types)
    for k in range(len(log_densities)):
        for source in range(streams.types):
            alpha, w = values[own.alpha[source]], values[own.w[source]]
            if priors.hierarchy.threshold == 0.0 or alpha < LOOSE * priors.hierarchy.threshold:
                w *= math.exp(line.stretch[k])
                log_densities[k] += log_weight_prior(priors, own.w[source], alpha, w) + line.stretch[k]
            pushes[source] = values[C] * math.exp(line.c[k]) * w
        drives = decayed(streams, streams.types, pushes, values[GAMMA] * math.exp(line.gamma[k]), history)
        add_covariates(streams, values, own, history, drives)
        log_densities[k] += log_labels(drives, observed, values[own.b], 1.0)


@jit
def move_along(
    priors: Priors, types: int, values: Floats, line: Line, log_densities: Floats, rng: Generator
) -> None:
    """Pick a point by the log densities that all targets gave it, and go there."""
    best, chosen = -math.inf, -1
    for k in range(len(log_densities)):
        log_density = log_densities[k] + line.c[k] + line.gamma[k] - math.log(rng.standard_exponential())
        log_density += log_prior(priors, len(values) + C, values[C] * math.exp(line.c[k]))
        log_density += log_prior(priors, len(values) + GAMMA, values[GAMMA] * math.exp(line.gamma[k]))
        if log_density > best:
            best, chosen = log_density, k
    if chosen >= 0:
        values[C] *= math.exp(line.c[chosen])
        values[GAMMA] *= math.exp(line.gamma[chosen])
        for alpha in range(2 * types, (2 + types) * types):
            if priors.hierarchy.threshold == 0.0 or values[alpha] < LOOSE * priors.hierarchy.threshold:
                values[alpha + 2 * types * types] *= math.exp(line.stretch[chosen])
