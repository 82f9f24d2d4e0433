"""Rough first guesses at the parameters and the path, from the priors and the events' local rate."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from eventscope.data import EventData, Floats
from eventscope.families.ddcp.knots import Sketch
from eventscope.families.ddcp.process import CAUCHY, EXP, build_process, pace, rates_along
from eventscope.inference.coordinates import Coordinates, to_position
from eventscope.inference.modes import Mode
from eventscope.inference.priors import Distribution, Fixed

MAX_SPREAD = 0.4


def starting_mode(
    priors: Sequence[Fixed | Distribution], defaults: Sequence[float], coordinates: Coordinates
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
    return Mode(position, np.diag(np.clip(spreads, 1e-9, MAX_SPREAD) ** 2))


def first_sketch(diffusion: int, link: int, values: Floats, events: EventData, knots: Floats) -> Sketch:
    """A path that follows the local rate, as far as the diffusion's usual range allows."""
    process, length = build_process(diffusion, link, values), events.support.span
    log_ratio = np.log(_local_rate(events, knots)) - process.level
    scaled_x = log_ratio if link == EXP else special.ndtri(np.exp(log_ratio.clip(-7, -0.1)))
    sigma, speed = process.sigma, np.float64(pace(process))
    with np.errstate(all="ignore"):
        # How far X strays, and how steep ψ is where it spends its time.
        usual = math.sqrt(process.mu) / sigma + 2 / np.sqrt(speed)
        reach = math.sqrt(length) if diffusion == CAUCHY else usual
        steepness = 0.6 * speed**1.5
        scaled_x = scaled_x.clip(-sigma * reach, sigma * reach)
        rate = rates_along(link, values[None], scaled_x[None] / sigma)[0]
        slack = 1.5 * (sigma * np.maximum(rate[:-1], rate[1:]) + steepness) * np.sqrt(np.diff(knots))
    return Sketch(knots, process.level, scaled_x, rate, slack)


def _local_rate(events: EventData, times: Floats) -> Floats:
    """Events per unit of time among the nearest few on either side."""
    marks = np.concatenate([[events.start], events.times, [events.end]])
    reach, middle = 2 + math.isqrt(len(events)) // 2, np.searchsorted(marks, times)
    first, last = (middle - reach).clip(0), (middle + reach).clip(None, len(marks) - 1)
    shortest = 1e-3 * events.support.span if events.edges is None else np.diff(events.edges).min()
    start, end = marks[first] - shortest / 2, marks[last] + shortest / 2
    return (np.searchsorted(marks, end) - np.searchsorted(marks, start) + 1) / (end - start)
