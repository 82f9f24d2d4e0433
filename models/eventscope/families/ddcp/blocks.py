"""The path update: Metropolis on one block of knots at a time, with fresh bridges between them."""

import math

from numpy.random import Generator

from eventscope.families.ddcp.bridges import START, Records, layer_of, next_smallest, reveal
from eventscope.families.ddcp.guide import fill_steps
from eventscope.families.ddcp.likelihood import fill_corrections, fill_knots, fill_slack
from eventscope.families.ddcp.process import DiffusionCox
from eventscope.inference.proposals import accepts
from eventscope.numerics.jit import jit

FULL = -1


@jit
def sweep(
    process: DiffusionCox,
    mesh: Records,
    guide: Records,
    path: Records,
    trial: Records,
    pools: Records,
    size: int,
    counted: bool,
    rng: Generator,
) -> tuple[float, int]:
    """Update blocks of `size` segments. Returns the share accepted, and how many did not fit the pool.

    The cuts fall on knots and do not depend on the state, so no bridge is ever split.
    """
    pool, end = pools[0], len(mesh) - 1
    used = _tidy(path, pools)
    accepted, overflows = 0, 0
    left, right = START, min(1 + int(rng.random() * size), end)
    while left < end:
        # The block's end knots stay, unless they are the window's.
        first, last = left + (left > 0), right - (right < end)
        for i in range(left, right + 1):
            trial[i] = path[i]
        fill_steps(mesh, guide, first, last, path[right].x)
        x, log_ratio = path[left].x, 0.0
        for i in range(first, last + 1):
            step, old = guide[i], path[i]
            x = step.keep * x + step.shift + step.spread * rng.standard_normal()
            trial[i].x = x
            log_ratio -= old.surrogate + (x - old.x) * (step.pull - 0.5 * step.precision * (x + old.x))
        log_ratio += fill_knots(process, mesh, trial, first, last)
        if counted:
            log_ratio += _scatter_hidden(mesh, path, trial, left, right, rng)
        if accepts(log_ratio, rng):
            for i in range(left, right):
                trial[i].layer = layer_of(rng.random())
            fill_slack(process, mesh, trial, left, right)
            filled = draw_points(mesh, trial, pool, used, left, right, rng)
            if filled == FULL:
                overflows += 1
            else:
                used = filled
                log_ratio = fill_corrections(process, mesh, trial, pool, left, right)
                for i in range(left, right):
                    log_ratio -= path[i].correction
                if accepts(log_ratio, rng):
                    accepted += right - left
                    for i in range(left, last + 1):
                        path[i] = trial[i]
        left, right = right, min(right + size, end)
    return accepted / end, overflows


@jit
def draw_points(
    mesh: Records, path: Records, pool: Records, used: int, left: int, right: int, rng: Generator
) -> int:
    """Append each segment's Poisson points and hidden events to the pool. Returns its new size, or FULL."""
    expected = 0.0
    for i in range(left, right):
        expected += max(path[i].slack, mesh[i].padding) * mesh[i].width + path[i].hidden
    if not used + expected + 10.0 * math.sqrt(expected) + 50.0 < len(pool):
        return FULL
    # One unit-rate process serves all the segments, each of which takes a stretch of it.
    wait = rng.standard_exponential()
    for i in range(left, right):
        here = path[i]
        load, hidden = max(here.slack, mesh[i].padding) * mesh[i].width, here.hidden
        event = next_smallest(0.0, hidden, rng.random()) if hidden else math.inf
        here.first = used
        while wait < load or hidden:
            if used == len(pool):
                return FULL
            point = pool[used]
            used += 1
            if wait < load * min(event, 1.0):
                point.u, point.is_event = wait / load, 0
                wait += rng.standard_exponential()
            else:
                point.u, point.is_event = event, 1
                hidden -= 1
                event = next_smallest(event, hidden, rng.random())
        here.last = used
        wait -= load
        if used > here.first:
            reveal(pool, here.first, used, here.layer, rng)
    return used


@jit
def _scatter_hidden(
    mesh: Records, path: Records, trial: Records, left: int, right: int, rng: Generator
) -> float:
    """Share each interval's events in the block among its segments there, in proportion to ḡΔ.

    Returns the change in the surrogate, which has (Σ ḡΔ)ⁿ for n such events.
    """
    log_ratio, first = 0.0, left
    while first < right:
        last, count, old_mass, mass = first, 0, 0.0, 0.0
        while last == first or (last < right and not mesh[last].opens):
            count += path[last].hidden
            old_mass += mesh[last].width * (path[last].rate + path[last + 1].rate)
            mass += mesh[last].width * (trial[last].rate + trial[last + 1].rate)
            last += 1
        if count:
            log_ratio += count * math.log(mass / old_mass)
        if count and last > first + 1:
            event, passed = next_smallest(0.0, count, rng.random()), 0.0
            for i in range(first, last - 1):
                passed += mesh[i].width * (trial[i].rate + trial[i + 1].rate) / mass
                trial[i].hidden = 0
                while event < passed:
                    trial[i].hidden += 1
                    count -= 1
                    event = next_smallest(event, count, rng.random())
            trial[last - 1].hidden = count
        first = last
    return log_ratio


@jit
def _tidy(path: Records, pools: Records) -> int:
    """Close the holes in `pools[0]` that replaced blocks left, by way of `pools[1]`. Returns its size."""
    used = 0
    for i in range(len(path) - 1):
        here, first = path[i], used
        for k in range(here.first, here.last):
            pools[1, used] = pools[0, k]
            used += 1
        here.first, here.last = first, used
    for k in range(used):
        pools[0, k] = pools[1, k]
    return used
