"""The clock on which gaps are measured. It runs at the season's speed times exp(coef·x)."""

import math
from typing import NamedTuple

import numpy as np

from eventscope.data import Floats, Ints
from eventscope.families.mtd.season import Season, Speed, adjust, phases_of
from eventscope.numerics import vector_exp
from eventscope.numerics.jit import vector_jit
from eventscope.process import History, parts_of_waits, waits_of


class Waits(NamedTuple):
    """Pieces of time with their `lengths`, and the season's phases at their `starts` and `ends`.

    Without covariates each piece is a wait. With them come the waits' heads, their tails, and then the
    covariates' steps, of which each wait touches the `first` to the `last`. `offsets` has a row a covariate.
    """

    lengths: Floats
    starts: Floats
    ends: Floats
    first: Ints
    last: Ints
    offsets: Floats

    @classmethod
    def of(cls, history: History, season: Season, names: tuple[str, ...]) -> "Waits":
        parts, first, last, offsets = (
            [history],
            np.empty(0, np.int64),
            np.empty(0, np.int64),
            np.empty((0, 0)),
        )
        if names:
            (steps, spans), (whole, *parts) = (
                history.derived(waits_of, names),
                history.derived(parts_of_waits, names),
            )
            parts, first, last, offsets = [*parts, whole], spans.first, spans.last, steps.offsets.T.copy()
        starts, ends = (np.concatenate([getattr(part, edge) for part in parts]) for edge in ("last", "now"))
        return cls(ends - starts, phases_of(season, starts), phases_of(season, ends), first, last, offsets)


@vector_jit
def run_clock(season: Season, speed: Speed, waits: Waits, coefficients: Floats) -> tuple[Floats, Floats]:
    """The waits on the clock, and its speed at their ends."""
    if len(season.waves):
        lengths, speeds = adjust(season, speed, waits.starts, waits.ends, waits.lengths)
    else:
        lengths, speeds = waits.lengths.copy(), np.ones(len(waits.lengths))
    if not len(coefficients):
        return lengths, speeds
    count, factors = len(waits.first), np.zeros(waits.offsets.shape[1])
    for k in range(len(coefficients)):
        row, coefficient = waits.offsets[k], coefficients[k]
        for step in range(len(factors)):
            factors[step] += coefficient * row[step]
    for step in range(len(factors)):
        factors[step] = vector_exp(factors[step])
    totals, total = lengths[2 * count :], 0.0
    for step in range(len(factors)):
        totals[step] = total = total + totals[step] * factors[step]
    for i in range(count):
        first, last = waits.first[i], waits.last[i]
        between = totals[max(last - 1, first)] - totals[first] if total < math.inf else math.inf
        lengths[i] = lengths[i] * factors[first] + between + lengths[count + i] * factors[last]
        speeds[i] = speeds[count + i] * factors[last]
    return lengths[:count], speeds[:count]
