"""How the splines lie over time: in natural time (the paper's Appendix A), or around a cycle.

Either way the background is a step function, so its integrals are exact sums.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy import linalg

from eventscope.data import EventData, Floats, Ints, Polyline
from eventscope.errors import InputError
from eventscope.numerics.splines import Rows, Splines
from eventscope.process import History, Spans, constant_arrivals, curve_arrivals

STEPS_PER_CELL = 64
# Of a background that is held as points joined by lines.
MAX_CORNERS = 2_000_000


def spline_cells(count: float, events_per_basis: int) -> int:
    return max(1, int(count / events_per_basis + 0.5))


def cycle_functions(count: float, events_per_basis: int) -> int:
    """At least one an hour in a day, and at most one an hour in a week."""
    return int(np.clip(spline_cells(count, events_per_basis), 24, 168))


class Design(ABC):
    """
    Attributes:
        steps, widths: Where on the splines each step of the background lies, and how long it lasts.
        rows: What the likelihood sums over, the events first.
        roughness: K of the smoothness prior, as a band.
        extent: Under that prior, log μ wanders with variance extent / V from end to end.
    """

    events: EventData
    splines: Splines
    steps: Rows
    widths: Floats
    rows: Rows
    roughness: Floats
    extent: float

    @cached_property
    def exposures(self) -> Floats:
        """The time that is spent at each row."""
        segments = self.events.segments
        return self.spending(segments.starts, segments.ends)(np.ones(len(segments)))

    def spending(self, starts: Floats, ends: Floats) -> Callable[[Floats], Floats]:
        """From a weight for each of these spans of time, to the weighted time that is spent at each row."""
        turns, places = self._locate(np.append(ends, starts))
        count, steps = len(self.widths), places.astype(np.int64)

        def spent(weights: Floats) -> Floats:
            signed = np.append(weights, -weights)
            passed = np.bincount(steps, signed, count + 1)[:0:-1].cumsum()[::-1]
            begun = np.bincount(steps, signed * (places - steps), count + 1)[:-1]
            cycles = weights @ (turns[: len(ends)] - turns[len(ends) :])
            return self._by_row((cycles + passed + begun) * self.widths)

        return spent

    @abstractmethod
    def _locate(self, times: Floats) -> tuple[Floats, Floats]:
        """Whole cycles since time 0, and steps into the present one."""

    @abstractmethod
    def _by_row(self, by_step: Floats) -> Floats: ...

    @abstractmethod
    def corners(self, start: float, end: float) -> Floats:
        """The times in between at which a step begins."""

    @abstractmethod
    def step_at(self, times: Floats) -> Ints: ...

    @abstractmethod
    def integrals(self, rates: Floats, history: History) -> Floats:
        """Over each wait, given the rate on each step."""

    @abstractmethod
    def arrivals(self, rates: Floats, start: float, span: float, limit: int, rng: Generator) -> Floats:
        """Poisson events by their time since `start`."""

    @abstractmethod
    def time_at(self, knots: Floats) -> Floats:
        """When the axis reaches these knots, whole or not. In a cycle they count on from time 0."""

    @abstractmethod
    def knot_at(self, time: float) -> float: ...

    def typical_rate(self) -> float:
        """The geometric mean of the event rate over the cells, which is about what μ stands for."""
        cells, count = self.rows.cells, self.splines.cells
        counts = np.bincount(cells[: len(self.events)], minlength=count)
        spent = np.bincount(cells, self.exposures)
        observed = spent > 1e-9 * spent.sum()
        return float(np.exp(np.log((counts[observed] + 0.5) / spent[observed]).mean()))

    @cached_property
    def log_roughness(self) -> float:
        """log det K without its last row and column. The whole of K is singular."""
        return 2 * float(np.log(linalg.cholesky_banded(self.roughness[:, :-1], lower=True)[0]).sum())


class NaturalTime(Design):
    """Event i stands at i, so the functions are narrow where events are dense. Trials share one axis."""

    def __init__(self, events: EventData, events_per_basis: int) -> None:
        count = len(events)
        self.events, self.extent = events, float(count + 1)
        self.splines = Splines(spline_cells(count, events_per_basis), cyclic=False)
        self.steps = self.splines.rows(np.arange(count + 1) / self.extent)
        # An event takes the rate of the step that it starts, as in the paper's equation (5).
        self._taken = np.append(np.arange(1, count + 1)[events.segments.order], 0)
        self.rows, self.widths = self.steps.take(self._taken), np.diff(self._edges)
        width = self.extent / self.splines.cells
        self.roughness = self.splines.roughness(self.steps.take(slice(1, None))) / width**2

    def step_at(self, times: Floats) -> Ints:
        return np.searchsorted(self.events.times, times)

    def integrals(self, rates: Floats, history: History) -> Floats:
        """Past the window, the last step goes on."""
        return history.derived(self._spans).integrals(self.widths, rates)

    def corners(self, start: float, end: float) -> Floats:
        return self.events.times[slice(*np.searchsorted(self.events.times, [start, end]))]

    def arrivals(self, rates: Floats, start: float, span: float, limit: int, rng: Generator) -> Floats:
        if start >= self.events.end:
            return constant_arrivals(rates[-1], span, rng, limit)
        edges = np.concatenate([[start], self.corners(start, start + span), [start + span]])
        own = rates[np.searchsorted(self.events.times, edges[:-1], "right")]
        return curve_arrivals(Polyline(np.repeat(edges - start, 2)[1:-1], np.repeat(own, 2)), rng, limit)

    def time_at(self, knots: Floats) -> Floats:
        places = knots / self.splines.cells * self.extent
        return np.interp(places, np.arange(self.extent + 1), self._edges, left=np.nan, right=np.nan)

    def knot_at(self, time: float) -> float:
        return float(np.searchsorted(self.events.times, time)) / self.extent * self.splines.cells

    def _locate(self, times: Floats) -> tuple[Floats, Floats]:
        return np.zeros(len(times)), np.interp(times, self._edges, np.arange(self.extent + 1))

    def _by_row(self, by_step: Floats) -> Floats:
        return by_step[self._taken]

    def _spans(self, history: History) -> Spans:
        first = np.searchsorted(self.events.times, history.last, "right")
        last = np.maximum(self.step_at(history.now), first)
        heads = np.where(last > first, self._edges[first + 1], history.now) - history.last
        return Spans(first, last, heads, np.where(last > first, history.now - self._edges[last], 0.0))

    @cached_property
    def _edges(self) -> Floats:
        return np.concatenate([[self.events.start], self.events.times, [self.events.end]])


class Cycle(Design):
    """Even knots around one period, which starts at time 0."""

    extent = 1.0

    def __init__(self, events: EventData, events_per_basis: int, period: float) -> None:
        self.events, self.period = events, period
        self.splines = Splines(cycle_functions(len(events), events_per_basis), cyclic=True)
        self._count = STEPS_PER_CELL * self.splines.cells
        self.steps = self.splines.rows((np.arange(self._count) + 0.5) / self._count)
        taken = np.concatenate([self.step_at(events.segments.times), np.arange(self._count)])
        self.rows = self.steps.take(taken)
        self.widths = np.full(self._count, period / self._count)
        self.roughness = self.splines.roughness(self.steps) * self.splines.cells**2 / self._count

    def step_at(self, times: Floats) -> Ints:
        return np.minimum(self._locate(times)[1].astype(np.int64), self._count - 1)

    def integrals(self, rates: Floats, history: History) -> Floats:
        turns, places = history.derived(self._locate_waits)
        totals = self._totals(rates)
        within = np.interp(places, np.arange(self._count + 1), totals)
        return (turns[1] - turns[0]) * totals[-1] + (within[1] - within[0])

    def arrivals(self, rates: Floats, start: float, span: float, limit: int, rng: Generator) -> Floats:
        totals, steps = self._totals(rates), np.arange(self._count + 1)
        turns, places = self._locate(np.array([start, start + span]))
        first, last = (turns - turns[0]) * totals[-1] + np.interp(places, steps, totals)
        passed, rest = np.divmod(first + constant_arrivals(1.0, last - first, rng, limit), totals[-1])
        phases = passed + (np.interp(rest, totals, steps) - places[0]) / self._count
        return (phases * self.period).clip(0, span)

    def time_at(self, knots: Floats) -> Floats:
        return knots * self.period / self.splines.cells

    def knot_at(self, time: float) -> float:
        return time / self.period * self.splines.cells

    def corners(self, start: float, end: float) -> Floats:
        first, last = (math.ceil(time / self.widths[0]) for time in (start, end))
        if last - first > MAX_CORNERS:
            raise InputError("That spans too many cycles to simulate with covariates. Choose a shorter time.")
        return np.arange(first, last) * self.widths[0]

    def _by_row(self, by_step: Floats) -> Floats:
        return np.append(np.zeros(len(self.events)), by_step)

    def _locate(self, times: Floats) -> tuple[Floats, Floats]:
        turns, phases = np.divmod(times / self.period, 1)
        return turns, phases * self._count

    def _locate_waits(self, history: History) -> tuple[Floats, Floats]:
        return self._locate(np.array([history.last, history.now]))

    def _totals(self, rates: Floats) -> Floats:
        """The integral from the cycle's start to each step's edge."""
        return np.append(0.0, np.cumsum(rates)) * self.period / self._count
