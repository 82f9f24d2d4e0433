"""Simulating an MTD process, gap by gap."""

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.families.mtd.laws import Law, draw_gap
from eventscope.families.mtd.season import Season, Speed, restore
from eventscope.families.mtd.stationary import Mixture
from eventscope.inference.proposals import pick
from eventscope.numerics.jit import jit


@jit
def simulate_times(
    law: Law,
    first: Mixture,
    weights: Floats,
    season: Season,
    speed: Speed,
    history: Floats,
    start: float,
    end: float,
    limit: int,
    rng: Generator,
) -> Floats:
    """Event times after `start`, which ended the gaps of `history`. It gives up past `limit` of them."""
    times, count, time, seen = np.empty(1024), 0, start, len(history)
    recent = np.empty(len(weights))  # a ring of the last gaps, without the season
    for k in range(seen):
        recent[k % len(recent)] = history[k]
    while count <= limit:
        if seen:
            lag = min(pick(weights, rng.random()), seen - 1)
            gap = draw_gap(law, recent[(seen - 1 - lag) % len(recent)], rng)
        else:
            gap = draw_gap(first.law, first.nodes[pick(first.masses, rng.random())], rng)
        recent[seen % len(recent)] = gap
        seen += 1
        time += restore(season, speed, time, gap) if len(season.waves) else gap
        if not time <= end:
            break
        if count == len(times):
            times = np.concatenate((times, times))
        times[count] = time
        count += 1
    return times[:count].copy()
