"""Rough first guesses at the parameters and the path, from the priors and the events' local rate."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import optimize, special

from eventscope.data import Floats
from eventscope.families.ddcp.axis import Axis
from eventscope.families.ddcp.knots import Sketch
from eventscope.families.ddcp.process import CAUCHY, EXP, build_process, pace, rates_along
from eventscope.inference.coordinates import Coordinates, to_position
from eventscope.inference.modes import Mode
from eventscope.inference.priors import Distribution, Fixed


def starting_mode(
    priors: Sequence[Fixed | Distribution],
    defaults: Sequence[float],
    coordinates: Coordinates,
    widest: Floats,
) -> Mode:
    """The defaults' medians, moved into the bulk of the priors. A vague prior's own median can be absurd."""
    low, high = np.array(
        [p.quantile([0.16, 0.84]) if isinstance(p, Distribution) else p.values * 2 for p in priors]
    ).T
    outer = np.array(
        [p.quantile([1e-3, 1 - 1e-3]) if isinstance(p, Distribution) else p.values * 2 for p in priors]
    ).T
    position = to_position(coordinates, np.clip(defaults, *outer))
    spreads = (to_position(coordinates, high) - to_position(coordinates, low)) / 2
    return Mode(
        position, np.diag(np.clip(spreads, 1e-9 * widest[coordinates.free], widest[coordinates.free]) ** 2)
    )


def poisson_effects(axis: Axis, totals: Floats, spreads: Floats) -> tuple[float, Floats]:
    """The log of the covariates' mean factor, and their coefficients, if the hidden rate were constant.

    Started from 0 instead, the path would first have to follow all that they explain.
    """
    x, lengths, count = axis.steps.offsets / spreads, axis.steps.lengths, len(axis.times)

    def loss(effects: Floats) -> tuple[float, Floats]:
        log_mass = special.logsumexp(x @ effects, b=lengths)
        means = (lengths * np.exp(x @ effects - log_mass)) @ x
        value = count * log_mass - totals / spreads @ effects + effects @ effects / 2
        return value, count * means - totals / spreads + effects

    best = optimize.minimize(loss, np.zeros(len(spreads)), jac=True).x
    return float(special.logsumexp(x @ best, b=lengths / lengths.sum())), best / spreads


def first_sketch(diffusion: int, link: int, values: Floats, axis: Axis, knots: Floats) -> Sketch:
    """A path that follows the local rate, as far as the diffusion's usual range allows."""
    process, length = build_process(diffusion, link, values), axis.events.support.span
    factors = np.exp(axis.lifts_between(knots, values))
    log_ratio = np.log(_local_rate(axis, knots, factors)) - process.level
    scaled_x = log_ratio if link == EXP else special.ndtri(np.exp(log_ratio.clip(-7, -0.1)))
    sigma, speed = process.sigma, np.float64(pace(process))
    with np.errstate(all="ignore"):
        # How far X strays, and how steep ψ is where it spends its time.
        usual = math.sqrt(process.mu) / sigma + 2 / np.sqrt(speed)
        reach = math.sqrt(length) if diffusion == CAUCHY else usual
        steepness = 0.6 * speed**1.5
        scaled_x = scaled_x.clip(-sigma * reach, sigma * reach)
        rate = rates_along(link, values[None], scaled_x[None] / sigma)[0]
        slack = (
            1.5 * (sigma * factors * np.maximum(rate[:-1], rate[1:]) + steepness) * np.sqrt(np.diff(knots))
        )
    slack[axis.breaks(knots)] = 0.0
    return Sketch(knots, process.level, scaled_x, rate, slack, values)


def _local_rate(axis: Axis, knots: Floats, factors: Floats) -> Floats:
    """Events among the nearest few on either side, per unit of time as the `factors` weigh it."""
    events, times = axis.events, np.append(0, np.cumsum(factors * np.diff(knots)))
    marks = np.concatenate([[0], np.interp(axis.times, knots, times), times[-1:]])
    reach, middle = 2 + math.isqrt(len(events)) // 2, np.searchsorted(marks, times)
    first, last = (middle - reach).clip(0), (middle + reach).clip(None, len(marks) - 1)
    shortest = 1e-3 * times[-1] / events.n_trials if events.edges is None else np.diff(events.edges).min()
    start, end = marks[first] - shortest / 2, marks[last] + shortest / 2
    return (np.searchsorted(marks, end) - np.searchsorted(marks, start) + 1) / (end - start)
