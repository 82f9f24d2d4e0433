"""Functionals of the intensity over a stretch of time, inside the window or ahead (sections 3 and 5.2).

Each posterior path is carried onto a grid: by Brownian bridges between its knots inside the window, and by
exact simulation ahead. A functional is then a sum over the grid's cells.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from eventscope.data import EventData, Floats
from eventscope.errors import InputError, quoted
from eventscope.families.ddcp.axis import UNOBSERVED, Axis
from eventscope.families.ddcp.paths import Paths
from eventscope.families.ddcp.prediction import MAX_EXPECTED, MAX_STEPS, TOO_FAST, quantiles
from eventscope.families.ddcp.process import rates_along
from eventscope.families.ddcp.simulation import follow
from eventscope.process import expected_within

CELLS = 800
Span = tuple[float, float]


class Functionals(NamedTuple):
    """`draws` has a row for each posterior path, and a column for each functional.

    `summary` has each one's `median`, `lower` and `upper` (95%). Its `grid_error` is the root mean square
    by which a draw changes if every other point of the grid is left out.
    """

    summary: pd.DataFrame
    draws: pd.DataFrame


def read_stretch(events: EventData, stretch: Any) -> Span:
    """From a pair of times, or text like "10..20"."""
    ends = stretch.split("..") if isinstance(stretch, str) else stretch
    if np.shape(ends) != (2,):
        raise InputError(f"{quoted(stretch)} is not a stretch. Give its start and its end, as in 10..20.")
    start, end = (float(events.clock.to_times(x.strip() if isinstance(x, str) else x)[0]) for x in ends)
    if not events.start <= start < end < np.inf:
        raise InputError(
            f"The stretch {quoted(stretch)} is empty, or starts before the window, "
            f"{events.describe_window()}. "
            "Give a start in the window or after it, and a later end."
        )
    if end > events.end and events.n_trials > 1:
        raise InputError(f"Trials do not go on past their window. Keep within {events.describe_window()}.")
    if end > events.end:
        expected_within(end - events.end, events, MAX_EXPECTED)
    return start, end


def functionals(
    fit: Any, paths: Paths, spans: list[Span], level: float, trial: int, rng: Generator
) -> Functionals:
    """Of the first stretch. All the `spans` lie on the same paths, so that their ratio is a joint draw."""
    events, last = fit.events, max(end for _, end in spans)
    axis: Axis = fit._axis
    shift = axis.openings[trial] - events.start
    own = np.concatenate([paths.times, axis.starts, axis.ends]) - shift
    grids = [np.union1d(np.linspace(a, b, CELLS + 1), own[(own > a) & (own < b)]) for a, b in spans]
    times = np.unique(np.concatenate([*grids, [events.end]]))
    inside = times[times <= events.end]
    latents = _bridged(paths, inside + shift, rng)
    lifts = np.array([axis.lifts_between(inside + shift, values) for values in paths.values])
    if last > events.end:
        ahead, marks = fit._ahead(last - events.end), times[len(inside) - 1 :]
        later = np.array([ahead.lifts(values)[ahead.steps.locate(marks[:-1])] for values in paths.values])
        latents, lifts = np.hstack([latents, _onward(fit, paths, marks, rng)]), np.hstack([lifts, later])
    rates, is_observed = rates_along(fit.model._codes()[1], paths.values, latents), lifts[0] > UNOBSERVED

    def measure(stride: int) -> pd.DataFrame:
        """From the hidden rate at every `stride`-th point. Pauses and covariates keep their edges."""
        found = []
        for span in spans:
            first, final = np.searchsorted(times, span)
            cells = np.arange(first, final)
            lefts = first + (cells - first) // stride * stride
            ends = np.array([rates[:, lefts], rates[:, np.minimum(lefts + stride, final)]]) * np.exp(
                lifts[:, cells]
            )
            widths = np.diff(times)[cells] * is_observed[cells]
            if not widths.any():
                raise InputError("The stretch lies in a pause, where nothing was observed. Choose another.")
            integrals = ends.mean(axis=0) @ widths
            found.append(
                (integrals, integrals / widths.sum(), (ends > level).mean(axis=0) @ widths / widths.sum())
            )
        columns = dict(zip(("integral", "mean_rate", "share_above"), found[0], strict=True))
        return pd.DataFrame(columns | ({"ratio": found[0][1] / found[1][1]} if found[1:] else {}))

    with np.errstate(over="ignore", invalid="ignore"):
        draws = measure(1).rename_axis("path")
        errors = np.sqrt(((measure(2) - draws) ** 2).mean())
    summary = quantiles(draws.to_numpy(), pd.Index(draws.columns, name="functional"))
    return Functionals(summary.assign(grid_error=errors), draws)


def _bridged(paths: Paths, times: Floats, rng: Generator) -> Floats:
    """Straight lines between the knots would make every path too calm."""
    both = np.union1d(paths.times, times)
    steps = np.sqrt(np.diff(both, prepend=both[0]))
    walks = np.cumsum(steps * rng.standard_normal((len(paths.values), len(both))), axis=1)
    rest = paths._replace(latents=paths.latents - walks[:, np.searchsorted(both, paths.times)])
    return rest.at(times) + walks[:, np.searchsorted(both, times)]


def _onward(fit: Any, paths: Paths, marks: Floats, rng: Generator) -> Floats:
    """X at the marks after the first. It goes on without events, which would only take time."""
    silent, found = np.full(len(marks) - 1, UNOBSERVED), []
    for values, latent in zip(paths.values, paths.latents, strict=True):
        course = follow(
            fit._process(values), latent[-1], marks - marks[0], (1, MAX_STEPS), False, rng, silent
        )
        if np.isnan(course.latent[-1]):
            raise InputError(TOO_FAST.format(marks[-1] - marks[0]))
        found.append(course.latent[1:])
    return np.array(found)
