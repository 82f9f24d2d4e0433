"""Poisson arrivals under a known rate, and runs of simulated events."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats, Ints, Polyline
from eventscope.errors import InputError, quoted

MAX_SIMULATED = 30_000_000
TOO_MANY = f"That would be over {MAX_SIMULATED:,} events. Choose an earlier end or a lower rate."


class Future(NamedTuple):
    """One simulated continuation: times since it began, and any types' places and any marks.

    A run that passes its limit stops early, and is not `complete`.
    """

    times: Floats
    complete: bool = True
    kinds: Ints | None = None
    marks: Floats | None = None


def constant_arrivals(rate: float, end: float, rng: Generator, limit: float = np.inf) -> Floats:
    """In (0, end]. If far over `limit` are due, they stop early, at about twice as many."""
    if rate * end > 2 * limit + 100:
        end = (2 * limit + 100) / rate
    if not rate * end < 1.1 * MAX_SIMULATED:
        raise InputError(TOO_MANY)
    sums = np.cumsum(rng.standard_exponential(rng.poisson(rate * end) + 1))
    sums *= end / sums[-1]
    return sums[:-1]


def curve_arrivals(curve: Polyline, rng: Generator, limit: float = np.inf) -> Floats:
    """By inverting the curve's integral."""
    widths, (corners, rates) = np.diff(curve.times), curve
    totals = np.append(0.0, np.cumsum(widths * (rates[1:] + rates[:-1]) / 2))
    areas = constant_arrivals(1.0, totals[-1], rng, limit)
    piece = np.searchsorted(totals, areas).clip(1, len(widths)) - 1
    left, start, slope = areas - totals[piece], rates[piece], np.diff(rates)[piece] / widths[piece]
    waits = 2 * left / (start + np.sqrt(np.maximum(start**2 + 2 * slope * left, 0)))
    return np.sort(corners[piece] + np.minimum(waits, widths[piece]))


def expected_within(horizon: Any, events: EventData, most: float) -> float:
    """The events that a user's horizon would hold at the window's mean rate."""
    unit = f"{events.clock.unit_name}s"
    if isinstance(horizon, bool) or not isinstance(horizon, Real) or not 0 < float(horizon) < np.inf:
        raise InputError(f"Cannot forecast {quoted(horizon)} ahead. Give a number of {unit} above 0.")
    if (expected := len(events) * float(horizon) / events.exposure) > most:
        raise InputError(
            f"A horizon of {horizon:g} {unit} would hold about {expected:.2g} events. "
            f"Choose one below {float(horizon) * most / expected:.3g}."
        )
    return expected
