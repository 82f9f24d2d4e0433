"""One time axis for all the paths: the trials follow one another on it, a little apart."""

from typing import Any

import numpy as np

from eventscope.data import EventData, Floats, Ints
from eventscope.process.clocked import MAX_LOG_SPEED

# The log of the factor on the rate in a pause, where nothing is observed.
UNOBSERVED = -600.0


class Axis:
    """The first trial does not move. X goes on through pauses, and starts afresh in each trial.

    Attributes:
        times: The events', trial after trial.
        starts, ends: Those of the covariates' `steps`, which cover the observed time.
        openings, closings: Those of the trials.
    """

    def __init__(self, events: EventData, names: tuple[str, ...] = ()) -> None:
        self.events, self.steps, segments = events, events.covariate_steps(names), events.segments
        self._stride = 1.01 * events.support.span
        self.times = self.place(segments.times, segments.owners)
        self.starts, self.ends = (
            self.place(x, self.steps.owners) for x in (self.steps.starts, self.steps.ends)
        )
        firsts = np.arange(events.n_trials) * segments.per_trial
        self.openings, self.closings = (self.place(edge, firsts) for edge in events.support.window)

    def place(self, times: Any, segments: Any) -> Floats:
        return times + segments // self.events.segments.per_trial * self._stride

    def steps_between(self, knots: Floats) -> Ints:
        """The step from each knot to the next, or -1 if that time is not observed."""
        rows = np.searchsorted(self.starts, knots[:-1], "right") - 1
        return np.where(knots[1:] <= self.ends[rows], rows, -1)

    def breaks(self, knots: Floats) -> Ints:
        """The knots that end a trial, and so have no path to the next knot."""
        return np.searchsorted(knots, self.closings[:-1])

    def lifts(self, values: Floats) -> Floats:
        """coef·x on each step, for one row of parameter values or for several."""
        coefficients = values[..., values.shape[-1] - len(self.steps.names) :]
        return (coefficients @ self.steps.offsets.T).clip(-MAX_LOG_SPEED, MAX_LOG_SPEED)

    def lifts_between(self, knots: Floats, values: Floats) -> Floats:
        return np.append(self.lifts(values), UNOBSERVED)[self.steps_between(knots)]

    def marks(self, trial: int, count: int) -> Floats:
        """So many even times in a trial, and those at which its factor on the rate changes."""
        low, high = self.openings[trial], self.closings[trial]
        own = slice(*self.steps.bounds[np.array([trial, trial + 1]) * self.events.segments.per_trial])
        return np.unique(np.concatenate([np.linspace(low, high, count), self.starts[own], self.ends[own]]))
