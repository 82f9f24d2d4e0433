"""Exact simulation: background events first, and then their offspring in one pass."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats, Polyline
from eventscope.errors import InputError
from eventscope.families.hawkes.designs import MAX_CORNERS, cycle_functions, spline_cells
from eventscope.families.hawkes.parameters import ALPHA, MU, Structure
from eventscope.numerics.banded import Precision
from eventscope.numerics.jit import jit
from eventscope.numerics.splines import Splines
from eventscope.process import MAX_SIMULATED, curve_arrivals

POINTS_PER_CELL = 32
# A function is bounded on this many stretches, from this many looks at each.
STRETCHES, LOOKS, HEADROOM = 2048, 16, 1.5
RATE_FORMS = "Give a function of an array of times, or a pair of equally long lists (times, rates)."


def background_arrivals(rate: Any, end: float, rng: Generator) -> tuple[Floats, Polyline]:
    """Under a function or under points joined by lines, and that rate as a curve."""
    if callable(rate):
        return function_arrivals(rate, end, rng)
    curve = as_curve(rate, end)
    return curve_arrivals(curve, rng), curve


def function_arrivals(
    function: Callable[[Floats], Any], end: float, rng: Generator
) -> tuple[Floats, Polyline]:
    """By thinning under a step function above it. The curve is only for display."""
    grid = np.linspace(0, end, STRETCHES * LOOKS + 1)
    seen = _evaluate(function, grid)
    ceilings = HEADROOM * np.maximum(seen[:-1].reshape(STRETCHES, LOOKS).max(axis=1), seen[LOOKS::LOOKS])
    candidates = curve_arrivals(Polyline(np.repeat(grid[::LOOKS], 2)[1:-1], np.repeat(ceilings, 2)), rng)
    rates = _evaluate(function, candidates)
    bounds = ceilings[np.searchsorted(grid[LOOKS:-1:LOOKS], candidates)]
    if (rates > bounds).any():
        raise InputError(
            f"The background rate has a peak near time {candidates[np.argmax(rates > bounds)]:g} that is too "
            "narrow to bound. Give it as a pair (times, rates) instead."
        )
    return candidates[rng.random(len(candidates)) * bounds < rates], Polyline(grid, seen)


def tabulated(rate: Any, start: float, end: float) -> Polyline:
    """A function on a fine grid, or points as they are."""
    if callable(rate):
        grid = np.linspace(start, end, STRETCHES * LOOKS + 1)
        return Polyline(grid, _evaluate(rate, grid))
    as_curve(rate, end)
    times, rates = as_curve((np.asarray(rate[0]) - start, rate[1]), end - start)
    return Polyline(times + start, rates)


def as_curve(points: Any, end: float) -> Polyline:
    """From time 0 to `end`, level before the first point and after the last."""
    try:
        times, rates = np.array(points, dtype=np.float64)
        usable = times.ndim == 1 and len(times) and np.isfinite(times).all()
    except (TypeError, ValueError):
        usable = False
    if not usable:
        raise InputError(f"The background rate cannot be read. {RATE_FORMS}")
    if (np.diff(times) < 0).any():
        raise InputError(
            "The background rate's times are out of order. Sort them, and repeat one for a jump."
        )
    _check_rates(rates)
    inside = (times > 0) & (times < end)
    first, last = np.interp([0, np.nextafter(end, 0)], times, rates)
    return Polyline(
        np.concatenate([[0], times[inside], [end]]), np.concatenate([[first], rates[inside], [last]])
    )


def drawn_background(
    structure: Structure,
    per_basis: int,
    period: float | None,
    own: Floats,
    end: float,
    trials: int,
    rng: Generator,
) -> Polyline:
    """For a type with these values of its `own`."""
    mu, smoothness = own[MU], own[structure.smoothness]
    # Natural time is not known before the events are, so the knots are even and the count is a guess.
    count = min(mu * end * trials / (max(1 - own[ALPHA], 0.05) if structure.is_plain else 0.5), MAX_SIMULATED)
    if period is not None:
        splines = Splines(cycle_functions(count, per_basis), cyclic=True)
        return smooth_curve(mu, 1 / smoothness, splines, period, end, rng)
    splines = Splines(spline_cells(count, per_basis), cyclic=False)
    return smooth_curve(mu, (count + 1) / smoothness, splines, end, end, rng)


def smooth_curve(
    mu: float, variance: float, splines: Splines, length: float, end: float, rng: Generator
) -> Polyline:
    """A draw from the smoothness prior, with even knots over `length`, repeated up to `end`."""
    points = POINTS_PER_CELL * splines.cells
    if points * end / length > MAX_CORNERS:
        raise InputError(
            "That background has too many cycles or knots. Choose an earlier end or fewer of them."
        )
    rows = splines.rows((np.arange(points) + 0.5) / points)
    stiffness = splines.roughness(rows) * splines.cells**2 / points / variance
    shape = np.append(Precision(stiffness[:, :-1], 0.0).draw(rng), 0.0)
    fractions = np.arange(math.ceil(points * end / length) + 1) / points
    phases = fractions % 1 if splines.size == splines.cells else np.minimum(fractions, 1)
    logs = splines.values(splines.rows(phases), shape - shape.mean())
    return as_curve((fractions * length, mu * np.exp(np.minimum(logs, 200))), end)


def with_offspring(
    arrivals: Floats, alpha: float, beta: float, end: float, rng: Generator, limit: int, owed: float = 0.0
) -> Floats:
    room = int(1.1 * len(arrivals) / max(1 - alpha, 0.05)) + 1000
    return _branch(arrivals, alpha, beta, float(end), owed, min(room, limit + 1), limit + 1, rng)


def _evaluate(function: Callable[[Floats], Any], times: Floats) -> Floats:
    try:
        rates = np.broadcast_to(np.asarray(function(times), dtype=np.float64), times.shape)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The background rate failed on an array of times ({error}). {RATE_FORMS}"
        ) from error
    _check_rates(rates)
    return rates


def _check_rates(rates: Floats) -> None:
    if not (np.isfinite(rates) & (rates >= 0)).all():
        raise InputError(
            "The background rate is negative, infinite or missing somewhere. Keep it at 0 or above."
        )


@jit
def _branch(
    arrivals: Floats,
    alpha: float,
    beta: float,
    end: float,
    owed: float,
    room: int,
    limit: int,
    rng: Generator,
) -> Floats:
    """`owed` is the number of offspring still expected. It shrinks as e^−βt, which inverts in closed form."""
    times, count, now, waiting = np.empty(room), 0, 0.0, 0
    while count < limit:
        if count == len(times):
            times = np.concatenate((times, np.empty(min(count, limit - count))))
        arrival = arrivals[waiting] if waiting < len(arrivals) else end
        left = owed - rng.standard_exponential()
        child = now + math.log(owed / left) / beta if left > 0 else math.inf
        if child < arrival:
            now, owed = child, left + alpha
        elif waiting < len(arrivals):
            now, owed, waiting = arrival, owed * math.exp(beta * (now - arrival)) + alpha, waiting + 1
        else:
            break
        times[count], count = now, count + 1
    return times[:count]
