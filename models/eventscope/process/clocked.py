"""Covariates as a clock: a process runs in the time u(t) = ∫ exp(coef·x(s)) ds.

Its intensity is then its own at u(t), times the clock's speed exp(coef·x(t)).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats, Ints, Steps
from eventscope.process.arrivals import Future
from eventscope.process.contract import Process
from eventscope.process.history import Gaps, History

# A speed of exp(this) is past any use, and sums of such speeds stay finite.
MAX_LOG_SPEED = 300.0
SHORTEST = 1e-150


class Spans(NamedTuple):
    """Stretches of time, each a `head` in its `first` step, whole steps, and a `tail` in its `last` step."""

    first: Ints
    last: Ints
    heads: Floats
    tails: Floats

    @classmethod
    def of(cls, steps: Steps, starts: Floats, ends: Floats, segments: Ints) -> "Spans":
        first, last = steps.locate(starts, segments), steps.locate(ends, segments)
        heads = np.minimum(steps.ends[first], ends) - starts
        return cls(first, last, heads, np.where(last > first, ends - steps.starts[last], 0.0))

    def integrals(self, lengths: Floats, rates: Floats) -> Floats:
        """Of a step function. A short span is worked out from its own length, and so keeps its digits."""
        totals = np.cumsum(lengths * rates)
        between = totals[np.maximum(self.last - 1, self.first)] - totals[self.first]
        return self.heads * rates[self.first] + between + self.tails * rates[self.last]


def speeds_of(steps: Steps, coefficients: Floats) -> Floats:
    return np.exp((steps.offsets @ coefficients).clip(-MAX_LOG_SPEED, MAX_LOG_SPEED))


def waits_of(history: History, names: tuple[str, ...]) -> tuple[Steps, Spans]:
    steps = history.events.covariate_steps(names)
    return steps, Spans.of(steps, history.last, history.now, history.segment)


def parts_of_waits(history: History, names: tuple[str, ...]) -> tuple[History, History, History]:
    """The steps, and the heads and tails of the waits, for a clock that is not even within a step."""
    (steps, spans), events = history.derived(waits_of, names), history.events
    tail_starts = np.where(spans.last > spans.first, steps.starts[spans.last], history.now)
    return (
        History.between(events, steps.starts, steps.ends),
        History.between(events, history.last, np.minimum(steps.ends[spans.first], history.now)),
        History.between(events, tail_starts, history.now),
    )


def clocked_waits(
    history: History, names: tuple[str, ...], coefficients: Floats, measure: Callable[[History], Floats]
) -> tuple[Floats, Floats]:
    """Over each wait, the integral of exp(coef·x) times what `measure` integrates; and exp(coef·x)."""
    steps, spans = history.derived(waits_of, names)
    lengths, heads, tails = map(measure, history.derived(parts_of_waits, names))
    speeds = speeds_of(steps, coefficients)
    return spans._replace(heads=heads, tails=tails).integrals(lengths, speeds), speeds[spans.last]


def steps_ahead(past: EventData, horizon: float, names: tuple[str, ...]) -> Steps:
    """Over one stretch and `horizon` beyond it. After a covariate's last row, that row holds."""
    known = past.__dict__.setdefault("_ahead", {})
    if (found := known.get((horizon, names))) is None:
        known.clear()
        found = known[horizon, names] = Steps(replace(past, end=past.end + horizon), names)
    return found


def clocked_futures(
    process: Process, past: EventData, edges: Floats, elapsed: Floats, runs: int, limit: int, rng: Generator
) -> Iterator[Future]:
    """On a clock that shows `elapsed` at these `edges`, which run from the past's start to the horizon."""
    now = float(np.interp(past.end, edges, elapsed))
    own_past = EventData(np.interp(past.times, edges, elapsed).clip(0, now), 0.0, now)
    for future in process.futures(own_past, elapsed[-1] - now, runs, limit, rng):
        yield future._replace(times=np.maximum(np.interp(now + future.times, elapsed, edges) - past.end, 0))


@dataclass
class ClockedRenewal(Process):
    """For a `law` of independent gaps, with their `log_density`, `log_survival` and `stationary_gap`."""

    law: Any
    names: tuple[str, ...]
    coefficients: Floats
    spans_segments = True

    def stationary_gap(self, gaps: Floats) -> tuple[Floats, Floats]:
        return self.law.stationary_gap(gaps)

    def waits(self, history: History) -> tuple[Floats, Floats]:
        """On the clock, and its speed at their ends."""
        steps, spans = history.derived(waits_of, self.names)
        speeds = speeds_of(steps, self.coefficients)
        return spans.integrals(steps.lengths, speeds), speeds[spans.last]

    def intensity(self, history: History) -> Floats:
        waits, speeds = self.waits(history)
        return np.exp(self.stationary_gap(waits)[0]) * speeds

    def compensator_increments(self, history: History) -> Floats:
        return -self.law.log_survival(np.maximum(self.waits(history)[0], SHORTEST))

    def log_densities(self, gaps: Gaps) -> Floats:
        waits, speeds = self.waits(gaps)
        logs = self.law.log_density(waits := np.maximum(waits, SHORTEST)) + np.log(speeds)
        logs[gaps.open_rows] = self.law.log_survival(waits[gaps.open_rows])
        return logs

    def futures(
        self, past: EventData, horizon: float, runs: int, limit: int, rng: Generator
    ) -> Iterator[Future]:
        steps = steps_ahead(past, horizon, self.names)
        elapsed = np.append(0, np.cumsum(steps.lengths * speeds_of(steps, self.coefficients)))
        return clocked_futures(
            self.law, past, np.append(steps.starts, steps.ends[-1]), elapsed, runs, limit, rng
        )
