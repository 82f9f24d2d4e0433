"""Exact simulation by thinning, with the paper's section 5 as the default scenario."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats, Ints, Polyline
from eventscope.errors import InputError, listed
from eventscope.process import MAX_SIMULATED, TOO_MANY

Function = Callable[[Floats], Any]
# Functions are taken as straight lines between these points, which makes their maxima exact.
POINTS = np.linspace(0, 1, 1025)
CELLS_AT_ONCE = 500_000
MAX_CELLS = 500_000_000
DAY_TO_DAY = 0.5
SECOND_FUNCTIONS: dict[str, Function] = {
    "group": lambda t: np.sqrt(2) * np.cos(np.pi * t),
    "unit": lambda t: np.sqrt(3) * (1 - 2 * t),
    "day": lambda t: np.sqrt(2) * np.sin(2 * np.pi * t),
    "group_day": lambda t: np.sqrt(2) * np.sin(2 * np.pi * t),
    "residual": lambda t: np.sqrt(2) * np.sin(4 * np.pi * t),
}
VARIANCES = (0.5, 0.2)
CROSS = ((0.2, 0.15), (0.15, 0.1))


class GaussianProcess(NamedTuple):
    """One level: its functions (point, k), and the covariance of the scores of all types together."""

    functions: Floats
    covariance: Floats

    def draw(self, count: int, rng: Generator, persistence: float = 0.0) -> Floats:
        """Scores shaped (type, row, k). The first has the correlation `persistence` with the row before."""
        size, components = len(self.covariance), self.functions.shape[1]
        # With each type's first score in front, a triangular root builds those from the same few noises.
        order = np.arange(size).reshape(-1, components).T.ravel()
        root = np.linalg.cholesky(self.covariance[np.ix_(order, order)] + 1e-11 * np.eye(size))
        noise = rng.standard_normal((count, size))
        firsts = noise[:, : size // components]
        for row in range(1, count if persistence else 0):
            firsts[row] = persistence * firsts[row - 1] + np.sqrt(1 - persistence**2) * firsts[row]
        return (noise @ root.T).reshape(count, components, -1).transpose(2, 0, 1)


def paper_baseline(places: Floats) -> Floats:
    return 1 + 0.3 * np.cos(2 * np.pi * places)


def tabulated(function: Function, name: str) -> Floats:
    try:
        values = np.broadcast_to(np.asarray(function(POINTS), dtype=np.float64), POINTS.shape)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} failed ({error}). Give a function of an array from 0 to 1.") from error
    if not np.isfinite(values).all():
        raise InputError(f"The {name} is infinite or missing somewhere between 0 and 1. Keep it finite.")
    return values


def processes(
    levels: list[str],
    types: int,
    components: Mapping[str, Sequence[tuple[float, Function]]],
    cross: Mapping[str, Any],
) -> dict[str, GaussianProcess]:
    if unknown := (components.keys() | cross.keys()) - set(levels):
        raise InputError(f"These settings have no level {listed(unknown)}. Choose from {', '.join(levels)}.")
    found = {}
    for level in levels:
        given = components.get(
            level, list(zip(VARIANCES, (np.ones_like, SECOND_FUNCTIONS[level]), strict=True))
        )
        if not given:
            continue
        own = np.diag([variance for variance, _ in given]).astype(float)
        between = np.array(cross.get(level, 0 * own if level in components else CROSS), dtype=float)
        whole = own
        if types > 1:
            whole = np.block([[own, between], [between.T, own]]) if between.shape == own.shape else -own
        if not np.linalg.eigvalsh(whole)[0] >= -1e-12:
            raise InputError(
                f"The {level} level's scores have no valid covariance. Keep variances at 0 or above, and "
                f"give {len(own)} × {len(own)} cross-covariances that are smaller than them."
            )
        found[level] = GaussianProcess(
            np.column_stack([tabulated(f, "eigenfunction") for _, f in given]), whole
        )
    return found


def simulate(
    levels: dict[str, GaussianProcess],
    baseline: Floats,
    group_of: Ints,
    days: int,
    types: int,
    rng: Generator,
) -> tuple[Floats, Ints, Ints]:
    """Unsorted events: their places on [0, 1], their cells (unit × days + day) and their types."""
    counts = {"group": group_of.max() + 1, "unit": len(group_of), "day": days}
    counts["group_day"] = counts["group"] * days
    if len(group_of) * days > MAX_CELLS:
        raise InputError(f"Units × days would be over {MAX_CELLS:,}. Choose fewer of either.")
    scores = {
        name: process.draw(counts[name], rng, DAY_TO_DAY * (name == "day"))
        for name, process in levels.items()
        if name != "residual"
    }
    peaks = {name: _peaks(levels[name], each) for name, each in scores.items()}
    parts, total = [], 0
    for first in range(0, len(group_of) * days, CELLS_AT_ONCE):
        cells = np.arange(first, min(first + CELLS_AT_ONCE, len(group_of) * days))
        unit, day = np.divmod(cells, days)
        rows = {"group": group_of[unit], "unit": unit, "day": day, "residual": cells - first}
        rows["group_day"] = rows["group"] * days + day
        if "residual" in levels:
            scores["residual"] = levels["residual"].draw(len(cells), rng)
            peaks["residual"] = _peaks(levels["residual"], scores["residual"])
        for kind in range(types):
            tops = sum((peaks[name][kind][rows[name]] for name in levels), np.zeros(len(cells)))
            ceilings = baseline.max() * np.exp(np.minimum(tops, 100))
            if ceilings.sum() > MAX_SIMULATED:
                raise InputError(TOO_MANY)
            own = np.repeat(np.arange(len(cells)), rng.poisson(ceilings))
            places = rng.random(len(own))
            left, part = np.divmod(places * (len(POINTS) - 1), 1)
            logs = -tops[own]
            for name, process in levels.items():
                below, above = (process.functions[left.astype(int) + step] for step in (0, 1))
                logs += np.einsum(
                    "ik,ik->i", scores[name][kind][rows[name][own]], below + part[:, None] * (above - below)
                )
            kept = rng.random(len(own)) * baseline.max() < np.interp(places, POINTS, baseline) * np.exp(logs)
            parts.append((places[kept], cells[own[kept]], np.full(kept.sum(), kind, np.int8)))
            if (total := total + kept.sum()) > MAX_SIMULATED:
                raise InputError(TOO_MANY)
    places, cells, kinds = (np.concatenate(column) for column in zip(*parts, strict=True))
    return places, cells, kinds


def true_parts(
    levels: dict[str, GaussianProcess], types: int, end: float
) -> tuple[dict[str, Polyline], dict[str, float]]:
    """The eigenfunctions, and the values that a fit reports, by name."""
    curves, values = {}, {}
    for name, (functions, covariance) in levels.items():
        count = functions.shape[1]
        for k in range(count):
            curves[f"{name}_{k + 1}"] = Polyline(end * POINTS[::8], functions[::8, k])
            for index in [k + 1] if types == 1 else (f"1,{k + 1}", f"2,{k + 1}"):
                values[f"eta_{name}[{index}]"] = float(covariance[k, k])
            for other in range(count * (types - 1)):
                cross = covariance[k, count + other]
                scale = np.sqrt(covariance[k, k] * covariance[other, other])
                values[f"cross_{name}[{k + 1},{other + 1}]"] = float(cross)
                values[f"corr_{name}[{k + 1},{other + 1}]"] = float(cross / (scale or 1))
    return curves, values


def _peaks(process: GaussianProcess, scores: Floats) -> Floats:
    """A bound on each row's curve."""
    return scores.clip(0) @ process.functions.max(axis=0) + scores.clip(None, 0) @ process.functions.min(
        axis=0
    )
