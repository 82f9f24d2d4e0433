"""The time scales, ranges and periods that the events suggest where the settings leave them open."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eventscope.data import EventData, Floats, rounding
from eventscope.errors import InputError, quoted
from eventscope.families.glm.basis import Extents, Term, covariates_of

# Degrees, radians and hours. Values that fill most of one of these turns are taken to go round in it.
TURNS, FILLED = (360.0, 2 * math.pi, 24.0), 0.75
# Exponentials whose time scales lie closer than this are nearly the same function.
MIN_RATIO = 1.6
# Without events, a gap lasts about one time unit.
SHORTEST, LONGEST = 0.1, 1.0


class Given(NamedTuple):
    """The settings of the same names."""

    shortest: float | None
    longest: float | None
    max_lag: float | None
    period: float | None


def extents_for(terms: Sequence[Term], types: int, given: Given, events: EventData) -> Extents:
    names, rows = covariates_of(terms), []
    for term in terms:
        low, high, centre, spread = *events.support.window, 0.0, 1.0
        if term.covariate:
            steps = events.covariate_steps(names)
            values, lengths = steps.values[:, names.index(term.covariate)], steps.lengths
            low, high = float(values[lengths > 0].min()), float(values[lengths > 0].max())
            centre = float(np.average(values, weights=lengths))
            spread = math.sqrt(np.average((values - centre) ** 2, weights=lengths)) or 1.0
            if term.cyclic:
                period = given.period or _period(term.covariate, values[lengths > 0])
                low = -period / 2 if low < 0 else 0.0
                high = low + period
            elif term.kind == "filter":
                low, high = 0.0, given.max_lag or _rounded(min(2 * _mean_gap(events, types), _room(events)))
        rows.append((low, high if high > low else low + 1, centre, spread))
    return Extents(*_time_scales(terms, types, given, events), *np.array(rows).T.copy())


def turn_of(values: Floats) -> float | None:
    """The full turn in the unit that these angles seem to have."""
    # Whole numbers up to 6 are days of the week rather than radians.
    turns = (turn for turn in TURNS if turn % 1 == 0 or (values % 1).any())
    return next((turn for turn in turns if FILLED * turn <= np.ptp(values) <= 1.002 * turn), None)


def _period(name: str, values: Floats) -> float:
    if (turn := turn_of(values)) is None:
        raise InputError(
            f"The covariate {quoted(name)} runs from {values.min():g} to {values.max():g}, which is no "
            "full turn in degrees, radians or hours.",
            remedy="Set the period after which it repeats",
            flags="--set period=360",
            call="GLM(..., period=360)",
        )
    return turn


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _mean_gap(events: EventData, types: int) -> float:
    return events.exposure * types / len(events) if len(events) else LONGEST


def _room(events: EventData) -> float:
    """A filter that outlasts the stretches cannot be told from a constant."""
    return float((events.support.ends - events.support.starts).max()) / 2


def _time_scales(terms: Sequence[Term], types: int, given: Given, events: EventData) -> tuple[float, float]:
    """From the 1st percentile of the gaps within a type to a type's mean gap."""
    count = max((term.size for term in terms if term.kind in ("own", "cross")), default=0)
    if not count or (given.shortest and given.longest):
        return given.shortest or SHORTEST, given.longest or LONGEST
    segments, ratio = events.segments, MIN_RATIO ** max(count - 1, 1)
    order = np.argsort(segments.kinds, kind="stable")
    gaps = np.diff(segments.times[order])
    gaps = gaps[(gaps > 0) & (np.diff(segments.owners[order]) == 0) & (np.diff(segments.kinds[order]) == 0)]
    longest = given.longest or min(_mean_gap(events, types), _room(events))
    shortest = float(np.quantile(gaps, 0.01)) if len(gaps) else longest / ratio
    # Evenly spaced events would pass for rounded ones, whose step is far below their mean gap.
    step = rounding.resolution(events.times) if len(events) > 1 else None
    shortest = given.shortest or max(min(shortest, longest / ratio), min(step or 0.0, longest / MIN_RATIO))
    return given.shortest or _rounded(shortest), given.longest or _rounded(max(longest, shortest * ratio))
