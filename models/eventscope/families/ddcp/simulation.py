"""Exact simulation, as in Appendix B of the paper: retrospective rejection for X, thinning for events."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.families.ddcp.bridges import POINT, START, layer_of, reveal
from eventscope.families.ddcp.process import (
    CAUCHY,
    DOUBLE_WELL,
    OU,
    DiffusionCox,
    drift,
    drift_integral,
    psi,
    psi_ceiling,
    psi_floor,
    rate_at,
)
from eventscope.numerics.jit import jit

# Steps are short enough to need a few points each. This many would take a 20-sigma step.
MAX_POINTS = 100_000


class Course(NamedTuple):
    """X and the number of events so far at each mark, and the event times if they were kept.

    Counts are infinite once they pass their limit. X is NaN once the steps have run out.
    """

    latent: Floats
    counts: Floats
    times: Floats


def draw_stationary(process: DiffusionCox, rng: Generator) -> float:
    if process.diffusion == OU:
        return rng.standard_normal() / math.sqrt(2 * process.rho)
    if process.diffusion == CAUCHY:
        return rng.standard_cauchy()
    # For s = σx ≥ 0, (s² − μ)² is at least μ(s − √μ)², which suits deep wells, and at least (s − √μ)⁴.
    depth, mu = process.rho / process.sigma**2, process.mu
    while True:
        if depth * mu * mu > 1:
            offset = rng.standard_normal() / math.sqrt(depth * mu)
            envelope = mu * offset**2
        else:
            offset = math.copysign((2 * rng.gamma(0.25) / depth) ** 0.25, rng.random() - 0.5)
            envelope = offset**4
        shortfall = (offset * (offset + 2 * math.sqrt(mu))) ** 2 - envelope
        if offset > -math.sqrt(mu) and 0.5 * depth * shortfall < rng.standard_exponential():
            return math.copysign(math.sqrt(mu) + offset, rng.random() - 0.5) / process.sigma


def follow(
    process: DiffusionCox,
    x: float,
    marks: Floats,
    limits: tuple[int, int],
    keep_times: bool,
    rng: Generator,
    lifts: Floats | None = None,
) -> Course:
    """Run from X = x at the first mark to the last, within `limits` on the events and on the steps.

    `lifts` are the logs of the factors on the rate from each mark to the next.
    """
    lifts = np.zeros(len(marks) - 1) if lifts is None else lifts
    max_events, max_steps = limits
    # Untouched pages cost nothing.
    times = np.empty(max_events + MAX_POINTS if keep_times else 0)
    latent, counts = np.full(len(marks), np.nan), np.full(len(marks), np.inf)
    count = _follow(
        process, float(x), marks, lifts, max_events, max_steps + 2 * len(marks), latent, counts, times, rng
    )
    return Course(latent, counts, times[:count])


@jit
def _follow(
    plain: DiffusionCox,
    x: float,
    marks: Floats,
    lifts: Floats,
    max_events: int,
    max_steps: int,
    latent: Floats,
    counts: Floats,
    times: Floats,
    rng: Generator,
) -> int:
    points, floor = np.empty(MAX_POINTS, POINT), psi_floor(plain)
    now, mark, count, process = marks[0], 0, 0, plain
    for _ in range(max_steps):
        while now >= marks[mark]:
            latent[mark] = x
            counts[mark] = count if count <= max_events else math.inf
            mark += 1
            if mark == len(marks):
                return count
            level = plain.level + lifts[mark - 1]
            process = DiffusionCox(plain[0], plain[1], level, math.exp(level), *plain[4:])
        counting = count <= max_events
        if len(times) and not counting:
            break
        span = _step_length(process, x, floor, marks[mark] - now, counting)
        if not span > 0.0:
            if not _step_length(process, x, floor, marks[mark] - now, not counting) > 0.0:
                break
            # The rate is beyond floating point, and so is the count. X can still go on.
            count = max_events + 1
            continue
        # A rejection comes back here with the same x and span, as rejection sampling requires.
        end = _propose_end(process, x, span, rng)
        if math.isnan(end):
            continue
        layer, root = layer_of(rng.random()), math.sqrt(span)
        low, high = min(x, end) - layer * root, max(x, end) + layer * root
        # Points that test the bridge, and candidate events, are drawn as one process and revealed together.
        test_rate = psi_ceiling(process, low, high) - floor
        event_rate = rate_at(process, high) if counting else 0.0
        load, size = (test_rate + event_rate) * span, START
        if not load < 0.5 * MAX_POINTS:
            break
        wait = rng.standard_exponential()
        while wait < load:
            points[size].u = wait / load
            size += 1
            wait += rng.standard_exponential()
        if size:
            reveal(points, START, size, layer, rng)
        found, survives = 0, True
        for k in range(size):
            u = points[k].u
            there = x + u * (end - x) + root * points[k].w
            height = rng.random() * (test_rate + event_rate)
            if height < test_rate:
                survives = survives and height >= psi(process, there * there) - floor
            elif height - test_rate < rate_at(process, there):
                if len(times):
                    times[count + found] = min(now + u * span, marks[mark])
                found += 1
        if survives:
            x, count = end, count + found
            now = marks[mark] if span >= marks[mark] - now else now + span
    return count


@jit
def _step_length(process: DiffusionCox, x: float, floor: float, span: float, counting: bool) -> float:
    """At most `span`, and short enough to be accepted often and to hold few points. 0 if none is."""
    span = min(span, 0.5 / _convexity(process))
    while span > 0.0:
        root = math.sqrt(span)
        smooth = span * (psi_ceiling(process, x - root, x + root) - floor) < 1.0
        sparse = not counting or span * rate_at(process, x + 12.0 * root) < 1.0
        if smooth and (sparse or (process.sigma * root < 0.5 and span * rate_at(process, x) < 4.0)):
            break
        span *= 0.5
    return span


@jit
def _convexity(process: DiffusionCox) -> float:
    """The maximum of A″, or 0 if that is negative."""
    if process.diffusion == DOUBLE_WELL:
        return process.rho * process.mu
    return 0.125 if process.diffusion == CAUCHY else 0.0


@jit
def _propose_end(process: DiffusionCox, x: float, span: float, rng: Generator) -> float:
    """One try at the density ∝ exp(A(y)) N(y; x, span), under a parabola above A. NaN if it fails."""
    convexity, slope = _convexity(process), drift(process, x)
    variance = span / (1.0 - convexity * span)
    step = variance * slope + math.sqrt(variance) * rng.standard_normal()
    rise = drift_integral(process, x + step) - drift_integral(process, x)
    return (
        x + step if step * (slope + 0.5 * convexity * step) - rise < rng.standard_exponential() else math.nan
    )
