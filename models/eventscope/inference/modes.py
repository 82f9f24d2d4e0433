"""Finding a posterior's peaks and their widths, to start chains and shape their first proposals."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from eventscope.data import Floats
from eventscope.errors import InputError

LogDensity = Callable[[Floats], float]
# A peak this far below the highest, in log density, holds no mass worth a visit.
NEGLIGIBLE = 12.0


class Mode(NamedTuple):
    position: Floats
    covariance: Floats


def find_modes(log_density: LogDensity, starts: Iterable[Floats]) -> list[Mode]:
    """The distinct peaks reached from these starts, highest first."""
    peaks = [climb(log_density, start) for start in starts if math.isfinite(log_density(start))]
    if not peaks:
        raise InputError(
            "These priors make the events impossible to floating-point accuracy. "
            "Widen them, and check that they are in the data's time unit."
        )
    peaks.sort(key=log_density, reverse=True)
    modes: list[Mode] = []
    for peak in peaks:
        is_new = all(_squared_distance(peak, mode) > 4 for mode in modes)
        if is_new and log_density(peak) > log_density(peaks[0]) - NEGLIGIBLE:
            modes.append(Mode(peak, _curvature_covariance(log_density, peak)))
    return modes


def _squared_distance(position: Floats, mode: Mode) -> float:
    offset = position - mode.position
    return float(offset @ np.linalg.solve(mode.covariance, offset))


def climb(log_density: LogDensity, start: Floats, widest: Any = 1.0) -> Floats:
    if not len(start):
        return start
    # In units of each coordinate's own width, one tolerance suits ten events and a million.
    widths = widths_at(log_density, start, widest)
    value = log_density(start)

    def depth(steps: Floats) -> float:
        reached = log_density(start + steps * widths)
        return value - reached if math.isfinite(reached) else 1e12

    options = {"maxiter": 200, "gtol": 3e-3, "xrtol": 1e-7, "eps": 1e-5}
    return start + optimize.minimize(depth, np.zeros_like(start), method="BFGS", options=options).x * widths


def widths_at(log_density: LogDensity, position: Floats, widest: Any = 1.0) -> Floats:
    """Per coordinate, a step of at most `widest` over which the log density bends by about 1 or less."""
    value = log_density(position)
    widths = widest * np.ones_like(position)
    for k, axis in enumerate(np.eye(len(position))):
        for _ in range(30):
            step = widths[k] * axis
            bend = 2 * value - log_density(position + step) - log_density(position - step)
            if bend < 2:
                break
            widths[k] /= min(math.sqrt(bend), 10) if math.isfinite(bend) else 10
    return widths


def second_differences(log_density: LogDensity, position: Floats, widths: Floats, fraction: float) -> Floats:
    """Minus the Hessian, in units of the `widths`, from steps of this fraction of them."""
    value, steps = log_density(position), np.diag(widths * fraction)

    def bend(step: Floats) -> float:
        return (2 * value - log_density(position + step) - log_density(position - step)) / fraction**2

    bends = np.diag([bend(step) for step in steps]).reshape(steps.shape)
    for j, k in zip(*np.triu_indices(len(position), 1), strict=True):
        bends[j, k] = bends[k, j] = (bend(steps[j] + steps[k]) - bends[j, j] - bends[k, k]) / 2
    return bends


def _curvature_covariance(log_density: LogDensity, peak: Floats) -> Floats:
    widths = widths_at(log_density, peak)
    precision = second_differences(log_density, peak, widths, 0.1)
    if not np.isfinite(precision).all():
        return np.diag(widths**2)
    # Flat or saddle directions get a wide but finite spread.
    precision += np.diag(widths**2) / 25
    curvatures, axes = np.linalg.eigh(precision)
    return (axes / np.maximum(np.abs(curvatures), 1e-6)) @ axes.T * np.outer(widths, widths)
