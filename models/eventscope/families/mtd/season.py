"""The seasonal factor μ(t), log μ = Σ βⱼ sin(jωt) + β′ⱼ cos(jωt), and gaps with it taken out.

The *speed* 1/μ is tabulated over one period and taken as linear in between. Its integral and the
inverse of that are then exact, so densities stay proper. A *phase* counts table cells from the
start of a period.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eventscope.data import Floats
from eventscope.numerics import vector_exp
from eventscope.numerics.jit import jit, vector_jit

CELLS_PER_HARMONIC = 256


class Season(NamedTuple):
    """`waves` has a row per coefficient, sines then cosines; none if there is no season."""

    waves: Floats
    cell_length: float
    at_end: bool


class Speed(NamedTuple):
    values: Floats
    integrals: Floats  # from the start of the period to each node, in cells


def build_season(harmonics: int, period: float | None, at_end: bool) -> Season:
    if not harmonics or period is None:
        return Season(np.empty((0, 2)), 1.0, at_end)
    return Season(_waves(harmonics), period / (CELLS_PER_HARMONIC * harmonics), at_end)


@lru_cache
def _waves(harmonics: int) -> Floats:
    angles = np.outer(
        np.arange(1, harmonics + 1), np.linspace(0, 2 * np.pi, CELLS_PER_HARMONIC * harmonics + 1)
    )
    return np.vstack([np.sin(angles), np.cos(angles)])


def phases_of(season: Season, times: Floats) -> Floats:
    return np.mod(times / season.cell_length, season.waves.shape[1] - 1)


@vector_jit
def tabulate_speed(season: Season, coefficients: Floats) -> Speed:
    values = np.zeros(season.waves.shape[1])
    for k in range(len(coefficients)):
        wave, coefficient = season.waves[k], coefficients[k]
        for node in range(len(values)):
            values[node] -= coefficient * wave[node]
    for node in range(len(values)):
        values[node] = vector_exp(values[node])
    integrals, total = np.zeros(len(values)), 0.0
    for node in range(1, len(values)):
        total += 0.5 * (values[node - 1] + values[node])
        integrals[node] = total
    return Speed(values, integrals)


@jit
def _speed_at(values: Floats, phase: float) -> float:
    cell = min(int(phase), len(values) - 2)
    return values[cell] + (phase - cell) * (values[cell + 1] - values[cell])


@jit
def adjust(season: Season, speed: Speed, starts: Floats, ends: Floats, gaps: Floats) -> tuple[Floats, Floats]:
    """Gaps between these phases with the season taken out, and the speed at each one's end."""
    adjusted, end_speeds = np.empty(len(gaps)), np.empty(len(gaps))
    values, integrals = speed
    cells = len(values) - 1
    for i in range(len(gaps)):
        start, end = starts[i], ends[i]
        end_speeds[i] = _speed_at(values, end)
        if season.at_end:
            adjusted[i] = gaps[i] * end_speeds[i]
            continue
        first, last = min(int(start), cells - 1), min(int(end), cells - 1)
        turns = math.floor((gaps[i] / season.cell_length - (end - start)) / cells + 0.5)
        start_speed = _speed_at(values, start)
        if first == last and turns == 0:
            # From the gap itself: a difference of phases would lose a short gap's digits.
            adjusted[i] = gaps[i] * 0.5 * (start_speed + end_speeds[i])
            continue
        head = (first + 1 - start) * 0.5 * (start_speed + values[first + 1])
        tail = (end - last) * 0.5 * (values[last] + end_speeds[i])
        between = max(turns * integrals[cells] - integrals[first + 1] + integrals[last], 0.0)
        adjusted[i] = (head + between + tail) * season.cell_length
    return adjusted, end_speeds


@jit
def restore(season: Season, speed: Speed, time: float, adjusted: float) -> float:
    """The shortest gap from `time` that `adjust` turns into `adjusted`."""
    values, integrals = speed
    cells = len(values) - 1
    phase, target = (time / season.cell_length) % cells, adjusted / season.cell_length
    if not target < 1e15:
        return math.inf
    if season.at_end:
        return _first_crossing(values, phase, target) * season.cell_length
    first = min(int(phase), cells - 1)
    start_speed = _speed_at(values, phase)
    head = (first + 1 - phase) * 0.5 * (start_speed + values[first + 1])
    if target <= head:
        return _cross_cell(start_speed, values[first + 1] - values[first], target) * season.cell_length
    turns, rest = divmod(integrals[first + 1] + target - head, integrals[cells])
    last = min(np.searchsorted(integrals, rest, side="right") - 1, cells - 1)
    inside = _cross_cell(values[last], values[last + 1] - values[last], rest - integrals[last])
    return (turns * cells + last + inside - phase) * season.cell_length


@jit
def restore_all(season: Season, speed: Speed, time: float, adjusted: Floats) -> Floats:
    found = np.empty(len(adjusted))
    for i in range(len(adjusted)):
        found[i] = restore(season, speed, time, adjusted[i])
    return found


@jit
def _cross_cell(speed: float, slope: float, distance: float) -> float:
    """The x at which speed·x + slope·x²/2 reaches `distance`."""
    return 2.0 * distance / (speed + math.sqrt(max(speed * speed + 2.0 * slope * distance, 0.0)))


@jit
def _first_crossing(values: Floats, phase: float, target: float) -> float:
    """The first x with x·speed(phase + x) = target. It lies within a period of target / top speed."""
    cells = len(values) - 1
    low = target / float(values.max())
    if not low < 1e15:
        return math.inf
    high = low
    for node in range(int(phase + low) + 1, int(phase + low) + cells + 2):
        high = node - phase
        if high * values[node % cells] >= target:
            break
        low = high
    for _ in range(60):
        middle = 0.5 * (low + high)
        if middle * _speed_at(values, (phase + middle) % cells) >= target:
            high = middle
        else:
            low = middle
    return high
