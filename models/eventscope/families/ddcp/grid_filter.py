"""The intensity given the past only, by a forward filter with X on a grid. A numerical approximation.

On the grid the diffusion is a Markov chain that jumps between neighbours, and the events are a
Markov-modulated Poisson process. Nothing here feeds the posterior, which is exact.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from eventscope.data import Floats, Ints
from eventscope.families.ddcp.axis import Axis
from eventscope.families.ddcp.process import (
    CAUCHY,
    DOUBLE_WELL,
    DiffusionCox,
    drift_integrals,
    pace,
    rates_along,
)
from eventscope.numerics import vector_exp
from eventscope.numerics.jit import jit, reduction_jit
from eventscope.process import History

CELL_RANGE = (48, 240)
# The grid covers X until the stationary log density has fallen by this much.
COVERAGE = 14.0
# At this chance of leaving a cell in a step, the chain's steps have a normal's kurtosis.
LEAVING = 1 / 3
# Mass that no cell falls below, so that events can overrule the prior anywhere on the grid.
TINY = 1e-150


class Grid(NamedTuple):
    """By cell: the stationary mass, g, and the rates of jumping up and down."""

    mass: Floats
    rate: Floats
    up: Floats
    down: Floats
    longest_step: float


class Filtered(NamedTuple):
    """The `intensity` and the `compensator` at the times that were asked for.

    `below` and `at` are P(N < n) and P(N = n) for each interval's count n, given the earlier ones.
    For event times, `below` is the chance of a shorter wait than each arrival's, and `at` is 0.
    """

    intensity: Floats
    compensator: Floats
    below: Floats
    at: Floats


def build_grid(process: DiffusionCox, values: Floats, latent: Floats, length: float) -> Grid:
    """Cells that are finest where `latent`, a posterior path, goes."""
    sigma, visited = process.sigma, np.array([latent.min(), latent.max()])
    if process.diffusion == CAUCHY:
        reach = 30 + 2 * math.sqrt(length) + np.abs(visited).max()
        fine = np.sinh(np.linspace(-1, 1, 1001) * math.asinh(reach))
        spacing = 0.25 * np.hypot(1, fine)
    else:
        pull, reach = pace(process), math.sqrt(COVERAGE / process.rho)
        if process.diffusion == DOUBLE_WELL:
            reach = math.sqrt(process.mu + sigma * math.sqrt(2 * COVERAGE / process.rho)) / sigma
        margin = 2 / math.sqrt(pull)
        fine = np.linspace(min(-reach, visited[0] - margin), max(reach, visited[1] + margin), 1001)
        spacing = np.full(len(fine), 0.2 / math.sqrt(pull))
    # Events pin X down to a variance of about 1/(σ√g), and g changes over 1/σ.
    nearest = fine.clip(*visited)
    rate = rates_along(process.link, values[None], nearest[None])[0]
    sharp = 1 / np.maximum(2.5 * np.sqrt(sigma * np.sqrt(rate)), 4 * sigma) + 0.15 * np.abs(fine - nearest)
    ticks = np.concatenate([[0.0], np.cumsum(np.diff(fine) / np.minimum(spacing, sharp)[1:])])
    cells = int(np.clip(ticks[-1], *CELL_RANGE))
    places = np.interp(np.linspace(0, ticks[-1], 2 * cells + 1), ticks, fine)
    nodes, edges = places[1::2].copy(), places[::2]

    # Scharfetter and Gummel's fluxes, which keep the stationary density exact at the nodes.
    log_density, widths = 2 * drift_integrals(process, nodes), np.diff(edges)
    rises, conductance = np.diff(log_density), 0.5 / np.diff(nodes)
    up = np.append(conductance / special.exprel(-rises), 0.0) / widths
    down = np.insert(conductance / special.exprel(rises), 0, 0.0) / widths
    mass = np.exp(log_density - log_density.max()) * widths
    if process.diffusion == CAUCHY:
        mass = np.diff(np.arctan(edges[1:-1]), prepend=-np.pi / 2, append=np.pi / 2)
    rate = rates_along(process.link, values[None], nodes[None])[0].clip(1e-100 / length, 1e100 / length)
    return Grid(mass / mass.sum(), rate, up, down, float(LEAVING / (up + down).max()))


def filter_cost(grid: Grid, axis: Axis, looks: int) -> float:
    """About how many cell updates `run_filter` takes."""
    events = axis.events
    steps = events.n_trials * events.support.span / grid.longest_step
    return (
        len(grid.mass)
        * (steps + 6 * (len(events) + len(axis.steps) + looks))
        * (1 if events.edges is None else 4)
    )


def run_filter(grid: Grid, axis: Axis, values: Floats, history: History) -> Filtered:
    """What holds just before each time of the `history`, and how surprising each gap or count was."""
    events, looks = axis.events, axis.place(history.now, history.segment)
    seen = axis.times if events.edges is None else events.edges[1:]
    stops = np.concatenate([looks, seen, *(np.append(axis.starts, axis.ends),) * (events.edges is None)])
    order, results = np.argsort(stops, kind="stable"), np.zeros((3, len(stops)))
    counts = np.full(len(stops), -1)
    counts[len(looks) :][: len(seen)] = 1 if events.edges is None else events.counts
    knots = np.append(events.start, stops[order])
    if events.edges is not None:
        _filter_counts(grid, np.diff(knots), counts[order], results)
        intensity, below, at = results[:, np.argsort(order)]
        return Filtered(intensity[: len(looks)], np.empty(0), below[len(looks) :], at[len(looks) :])
    # A negative span stands for the break before a trial.
    spans = np.where(np.diff(np.searchsorted(axis.openings, knots, "right")) > 0, -1.0, np.diff(knots))
    _filter_times(grid, spans, np.exp(axis.lifts_between(knots, values)), counts[order], results)
    results[1] = results[1].cumsum()
    rates, totals, _ = results[:, np.argsort(order)]
    factors = np.exp(axis.lifts(values))[axis.steps.locate(history.now, history.segment)]
    waits = np.diff(totals[len(looks) :][: len(seen)][events.segments.is_arrival], prepend=0)
    return Filtered(
        rates[: len(looks)] * factors, totals[: len(looks)], -np.expm1(-waits), np.zeros(len(waits))
    )


@reduction_jit
def _diffuse(up: Floats, down: Floats, step: float, mass: Floats, moved: Floats) -> None:
    last = len(mass) - 1
    moved[0] = mass[0] + step * (down[1] * mass[1] - up[0] * mass[0])
    for j in range(last - 1):
        arriving = up[j] * mass[j] + down[j + 2] * mass[j + 2]
        moved[j + 1] = mass[j + 1] + step * (arriving - (up[j + 1] + down[j + 1]) * mass[j + 1])
    moved[last] = mass[last] + step * (up[last - 1] * mass[last - 1] - down[last] * mass[last])


@reduction_jit
def _reweigh(source: Floats, weights: Floats, scale: float, mass: Floats) -> float:
    """Set `mass` to the product of the other three, and return its sum."""
    total = 0.0
    for j in range(len(mass)):
        mass[j] = scale * source[j] * weights[j] + TINY
        total += mass[j]
    return total


@reduction_jit
def _filter_times(grid: Grid, spans: Floats, factors: Floats, counts: Ints, results: Floats) -> None:
    """After each span comes an event, or where `counts` is negative just a look.

    The results are the mean of g at the span's end, and the intensity's integral over it.
    """
    size = len(grid.mass)
    mass, moved, halves, wholes = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for stop in range(len(spans)):
        for j in range(size if stop == 0 or spans[stop] < 0.0 else 0):
            mass[j] = grid.mass[j]
        if spans[stop] > 0.0:
            steps = int(spans[stop] / grid.longest_step) + 1
            step = spans[stop] / steps
            for j in range(size):
                halves[j] = vector_exp(-0.5 * step * factors[stop] * grid.rate[j])
                wholes[j] = halves[j] * halves[j]
            total, survival, integral = 1.0, 1.0, 0.0
            for taken in range(steps + 1):
                total = _reweigh(mass, halves if taken % steps == 0 else wholes, 1.0 / total, moved)
                if (survival := survival * total) < 1e-100:
                    survival, integral = 1.0, integral - math.log(survival)
                if taken < steps:
                    _diffuse(grid.up, grid.down, step, moved, mass)
            results[1, stop] = max(integral - math.log(survival), 0.0)
            for j in range(size):
                mass[j] = moved[j] / total
        intensity = 0.0
        for j in range(size):
            intensity += mass[j] * grid.rate[j]
        results[0, stop] = intensity
        for j in range(size if counts[stop] > 0 else 0):
            mass[j] *= grid.rate[j] / intensity


@jit
def _filter_counts(grid: Grid, spans: Floats, counts: Ints, results: Floats) -> None:
    """After each span an interval closes with its count, or where that is negative nothing happens.

    Given the cell in which X ends an interval, ∫g over it is taken as gamma, with the right mean and
    variance. `moments[k]` is the cell's mass times the k-th moment.
    """
    size = len(grid.mass)
    moments, moved = np.zeros((3, size)), np.empty((3, size))
    for j in range(size):
        moments[0, j] = grid.mass[j]
    for stop in range(len(spans)):
        steps = int(spans[stop] / grid.longest_step) + 1
        step = spans[stop] / steps
        for _ in range(steps):
            _accrue(grid.rate, 0.5 * step, moments, moved)
            for k in range(3):
                _diffuse(grid.up, grid.down, step, moved[k], moments[k])
            _accrue(grid.rate, 0.5 * step, moments, moments)
        for j in range(size):
            results[0, stop] += moments[0, j] * grid.rate[j]
        if counts[stop] < 0:
            continue
        total = 0.0
        for j in range(size):
            mass = moments[0, j]
            mean = moments[1, j] / mass
            below, at = _negative_binomial(counts[stop], mean, moments[2, j] / mass - mean * mean)
            results[1, stop] += mass * below
            results[2, stop] += mass * at
            moments[0, j], moments[1, j], moments[2, j] = mass * at + TINY, 0.0, 0.0
            total += moments[0, j]
        for j in range(size):
            moments[0, j] /= total


@reduction_jit
def _accrue(rate: Floats, span: float, moments: Floats, result: Floats) -> None:
    for j in range(len(rate)):
        gain, mass, first = span * rate[j], moments[0, j], moments[1, j]
        result[0, j], result[1, j] = mass, first + gain * mass
        result[2, j] = moments[2, j] + gain * (2.0 * first + gain * mass)


@jit
def _negative_binomial(count: int, mean: float, variance: float) -> tuple[float, float]:
    """P(N < count) and P(N = count), for a Poisson N whose mean is gamma with this mean and variance."""
    if not mean > 0.0:
        return 1.0 * (count > 0), 1.0 * (count == 0)
    scale = max(variance / mean, 1e-12)
    log_unit, term, below = -mean * math.log1p(scale) / scale, 1.0, 0.0
    for k in range(count):
        below += term
        term *= (mean + k * scale) / ((k + 1) * (1.0 + scale))
        if term > 1e100:
            log_unit, term, below = log_unit + math.log(term), 1.0, below / term
    return math.exp(log_unit + math.log(below)), math.exp(log_unit + math.log(term))
