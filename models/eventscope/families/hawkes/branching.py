"""Simulation for any kernel, with marks and several types: each event in turn draws its offspring."""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats, Ints
from eventscope.data.marks import gutenberg_richter
from eventscope.families.hawkes.sources import MAX_LOG_WEIGHT
from eventscope.numerics.jit import jit

# The largest magnitude that is drawn: above the largest seen, and above the reference in a simulation.
HEADROOM, SIMULATED_RANGE = 1.0, 5.0


class MarkLaw(NamedTuple):
    """With the chance `share` one of the `seen` marks. Otherwise a magnitude from `low` to `high`.

    Those fall off as exp(−`rate`·m), and are rounded down to their `step`, if any.
    """

    seen: Floats = np.zeros(1)
    share: float = 1.0
    low: float = 0.0
    high: float = 0.0
    rate: float = 1.0
    step: float = 0.0

    @classmethod
    def of_magnitudes(cls, marks: Floats, largest: float) -> "MarkLaw":
        """Gutenberg and Richter's from the completeness on."""
        law = gutenberg_richter(marks)
        seen, high = marks[marks < law.completeness], float(largest + HEADROOM)
        return cls(
            seen, len(seen) / len(marks), law.completeness, high, law.b * math.log(10), float(law.step)
        )

    @classmethod
    def from_reference(cls, reference: float, b: float) -> "MarkLaw":
        return cls(np.zeros(1), 0.0, float(reference), reference + SIMULATED_RANGE, b * math.log(10))

    def mean_weight(self, effect: float, reference: float) -> float:
        """Of exp(a·(m − m₀)), without a largest magnitude. It is infinite from a = `rate` on."""
        seen = (
            self.share * np.exp(effect * (self.seen[:: 1 + len(self.seen) // 5000] - reference)).mean()
            if self.share
            else 0.0
        )
        if self.share == 1 or effect >= self.rate:
            return float(seen) if self.share == 1 else math.inf
        excess, step = self.rate - effect, self.step
        mean = math.expm1(-self.rate * step) / math.expm1(-excess * step) if step else self.rate / excess
        return float(seen + (1 - self.share) * math.exp(effect * (self.low - reference)) * mean)


class Kernels(NamedTuple):
    """`tables` is by target, row and component, and `effects` has each target's a."""

    tables: Floats
    effects: Floats
    reference: float
    terms: int


@jit
def area(table: Floats, component: int, head: float, tail: float) -> float:
    """Of one kernel between two lags."""
    if len(table) == 2:
        beta = table[1, component]
        return -table[0, component] * math.exp(-beta * head) * math.expm1(-beta * (tail - head))
    start, power = head + table[1, component], 1.0 - table[2, component]
    span = math.log1p((tail - head) / start)
    return table[0, component] * start**power * (math.expm1(power * span) / power if power else span)


@jit
def draw_lag(table: Floats, component: int, head: float, tail: float, uniform: float) -> float:
    """Beyond `head`, by inverting the `area`."""
    if len(table) == 2:
        return -math.log1p(uniform * math.expm1(-table[1, component] * (tail - head))) / table[1, component]
    start, power = head + table[1, component], 1.0 - table[2, component]
    span = math.log1p((tail - head) / start)
    return start * math.expm1(
        math.log1p(uniform * math.expm1(power * span)) / power if power else uniform * span
    )


@jit
def _draw_mark(law: MarkLaw, rng: Generator) -> float:
    if rng.random() < law.share:
        return law.seen[int(rng.random() * len(law.seen))]
    excess = -math.log1p(rng.random() * math.expm1(-law.rate * (law.high - law.low))) / law.rate
    return law.low + (math.floor(excess / law.step) * law.step if law.step else excess)


@jit
def owed_by(kernels: Kernels, ages: Floats, kinds: Ints, marks: Floats, horizon: float) -> Floats:
    """The running total of the offspring that past events will have, by event, target and term."""
    targets, total = len(kernels.tables), 0.0
    totals = np.empty((len(ages), targets, kernels.terms))
    for j in range(len(ages)):
        for target in range(targets):
            weight = math.exp(min(kernels.effects[target] * marks[j], MAX_LOG_WEIGHT))
            for term in range(kernels.terms):
                total += weight * area(
                    kernels.tables[target], kinds[j] * kernels.terms + term, ages[j], ages[j] + horizon
                )
                totals[j, target, term] = total
    return totals.reshape(-1)


@jit
def cascade(
    kernels: Kernels,
    law: MarkLaw,
    arrivals: tuple[Floats, Ints],
    past: tuple[Floats, Ints, Floats],
    horizon: float,
    limit: int,
    rng: Generator,
) -> tuple[Floats, Ints, Floats, bool]:
    """Times, types and marks in order, and whether the horizon was reached before the `limit`.

    `arrivals` are the background's times and types. `past` has the ages and types of earlier events,
    and what `owed_by` gave for them.
    """
    (ages, kinds, owed), terms, targets = past, kernels.terms, len(kernels.tables)
    waiting = [(math.inf, 0)]
    for i in range(len(arrivals[0])):
        heapq.heappush(waiting, (arrivals[0][i], arrivals[1][i]))
    is_complete = not len(owed) or owed[-1] < 2.0 * limit + 100
    for _ in range(rng.poisson(owed[-1]) if len(owed) and is_complete else 0):
        parent, rest = divmod(
            min(np.searchsorted(owed, rng.random() * owed[-1]), len(owed) - 1), targets * terms
        )
        component, age = kinds[parent] * terms + rest % terms, ages[parent]
        wait = draw_lag(kernels.tables[rest // terms], component, age, age + horizon, rng.random())
        heapq.heappush(waiting, (min(wait, horizon), rest // terms))
    found = [(0.0, 0, 0.0)]
    while is_complete and len(waiting) > 1:
        time, kind = heapq.heappop(waiting)
        mark = _draw_mark(law, rng)
        found.append((time, kind, mark))
        for target in range(targets):
            table = kernels.tables[target]
            weight = math.exp(min(kernels.effects[target] * (mark - kernels.reference), MAX_LOG_WEIGHT))
            for component in range(kind * terms, (kind + 1) * terms):
                mean = weight * area(table, component, 0.0, horizon - time)
                is_complete = is_complete and mean + len(waiting) + len(found) < 2.0 * limit + 100
                for _ in range(rng.poisson(mean) if is_complete else 0):
                    lag = draw_lag(table, component, 0.0, horizon - time, rng.random())
                    heapq.heappush(waiting, (min(time + lag, horizon), target))
    times, types, marks = (
        np.empty(len(found) - 1),
        np.empty(len(found) - 1, np.int64),
        np.empty(len(found) - 1),
    )
    for i in range(len(times)):
        times[i], types[i], marks[i] = found[i + 1]
    return times, types, marks, is_complete and len(times) <= limit
