"""A Hawkes process past its window, with the background carried forward."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data.arrays import Floats
from eventscope.data.events import EventData
from eventscope.families.hawkes.designs import edge_gaps
from eventscope.families.hawkes.excitation import memory_before
from eventscope.families.hawkes.simulation import with_offspring
from eventscope.process.arrivals import Future, constant_arrivals


class Carried(NamedTuple):
    """A rate that repeats every `period`, in equal steps. With one step it is a constant."""

    steps: Floats
    period: float = 1.0

    def at(self, times: Floats) -> Floats:
        return self.steps[(times / self.period % 1 * len(self.steps)).astype(int) % len(self.steps)]

    def integrals(self, edges: Floats) -> Floats:
        if len(self.steps) == 1:
            return self.steps[0] * np.diff(edges)
        turns, phases = np.divmod(edges / self.period, 1)
        totals = np.append(0.0, np.cumsum(self.steps)) * self.period / len(self.steps)
        return np.diff(turns) * totals[-1] + np.diff(
            np.interp(phases, np.linspace(0, 1, len(totals)), totals)
        )


def gap_log_densities(
    events: EventData, first: int, background: Carried, alpha: float, beta: float
) -> Floats:
    """Of the gaps that end with event `first` and each later one."""
    gaps, edges = edge_gaps(events), events.times[first - 1 :]
    level = memory_before(gaps, beta).level[:-1]
    triggered = -alpha * (level[first - 1 : -1] + 1) * np.expm1(-beta * gaps[first:-1])
    rates = background.at(edges[1:]) + alpha * beta * level[first:]
    return np.log(rates) - background.integrals(edges) - triggered


def future(
    end: float, owed: float, background: Carried, kernel: Floats, horizon: float, limit: int, rng: Generator
) -> Future:
    """`owed` is the number of children that the events up to `end` are still expected to have."""
    (alpha, beta), top = kernel, background.steps.max()
    reach = min(horizon, 2 * limit / background.steps.mean()) if top else horizon
    arrivals = constant_arrivals(top, reach, rng)
    arrivals = arrivals[rng.random(len(arrivals)) * top < background.at(end + arrivals)]
    children = rng.exponential(1 / beta, rng.poisson(owed))
    times = with_offspring(
        np.sort(np.append(arrivals, children[children < reach])), alpha, beta, reach, rng, limit
    )
    return Future(times, len(times) <= limit)
