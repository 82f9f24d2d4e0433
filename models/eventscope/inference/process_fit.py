"""Models that say what their process is, and all that follows for their fits."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from eventscope.data import EventData, Floats
from eventscope.errors import InputError
from eventscope.inference.fit import Fit, band, memoised
from eventscope.inference.model import Model, Simulated
from eventscope.process import (
    TOO_MANY,
    Future,
    Gaps,
    History,
    Process,
    Rescaled,
    increments_by_type,
    no_events,
    over_segments,
    replicate,
    summarise,
    uniform,
)

# Processes over which an expected count is averaged.
AVERAGED = 16


class ProcessModel(Model):
    """A family of this kind gives its `parameters` and its `process`."""

    # Otherwise they are moved apart, since a gap of 0 makes most likelihoods unbounded.
    keeps_ties: ClassVar[bool] = False
    takes_segments = True

    def process(self, values: Floats) -> Process:
        """At one value for each element of the parameters, in their order."""
        raise NotImplementedError

    def first_guesses(self, events: EventData) -> Sequence[Sequence[float]]:
        """Rows of rough values, from each of which a peak is sought. By default the priors' medians."""
        return [[prior.median for prior in self.element_priors().values()]]

    def _log_likelihood(self, events: EventData) -> Callable[[Floats], float]:
        gaps = Gaps(events)

        # A search tries wild values, at which formulas overflow.
        @np.errstate(all="ignore")
        def log_likelihood(values: Floats) -> float:
            found = over_segments(self.process(values), events).log_likelihood(gaps)
            return found if math.isfinite(found) else -math.inf

        return log_likelihood

    def _prepare(self, events: EventData) -> EventData:
        events = super()._prepare(events)
        return events if self.keeps_ties else events.without_ties()

    def _simulate(self, values: Floats, end: float, rng: Generator, limit: int) -> Simulated:
        future = next(self.process(values).futures(no_events(0.0), end, 1, limit, rng))
        return Simulated(future.times, kinds=future.kinds)

    def _simulate_in(self, values: Floats, layout: EventData, rng: Generator, limit: int) -> Simulated:
        return self._replicated(self.process(values), layout, rng, limit)

    def _replicated(self, process: Process, layout: EventData, rng: Generator, limit: int) -> Simulated:
        found = replicate(process, layout, limit, rng)
        if not found.complete:
            raise InputError(TOO_MANY)
        return Simulated(found.times, kinds=found.kinds, segments=found.segments)


class ProcessFit(Fit):
    """A fit is some plausible processes. Its curves, residuals, scores and forecasts come from them alone."""

    @abstractmethod
    def _processes(self, times: int = 0, gaps: int = 0) -> Iterable[Process]:
        """As many as there is time to evaluate at so many times, or to integrate over so many gaps."""

    @abstractmethod
    def _processes_to_simulate(self, count: int, rng: Generator) -> Iterable[Process]: ...

    @property
    def types(self) -> tuple[str, ...]:
        return type_labels(self.events) if self.model.max_types > 1 else ()

    def band(self, curve: Callable[[Any], Floats], index: pd.Index) -> pd.DataFrame:
        """The `mean`, `lower` and `upper` (95%) of `curve(process)`, which has a value for each index."""
        return band(np.array([curve(process) for process in self._processes(len(index))]), index)

    def intensity(self, times: Any, type: str | None = None, trial: Any = None) -> pd.DataFrame:
        """The conditional intensity of one type, or of all: `mean`, `lower` and `upper` (95%).

        At an event's own time this is the value just before it, and in a pause NaN. Dated events also take
        dates. With trials it is that of one `trial`, or else the mean over up to 200 of them.
        """
        times, kind = self._inside(times), self._kind(type)
        history, averaged = self._history_at(times, trial)

        def curve(process: Process) -> Floats:
            return averaged(over_segments(process, self.events).of_type(kind).intensity(history))

        processes = self._processes(len(history.now) * len(self._kinds(kind)))
        table = band(np.array(list(map(curve, processes))), pd.Index(times, name="time"))
        return table if self._estimated is None else table.assign(mean=curve(self._estimated))

    @property
    def _estimated(self) -> Process | None:
        """The one process that stands for the fit, if it is an estimate."""
        return None

    def _mean_intensity(self, history: History, kind: int | None) -> Floats:
        processes = [self._estimated] if self._estimated else self._processes(len(history.now))
        return np.mean(
            [over_segments(x, self.events).of_type(kind).intensity(history) for x in processes], axis=0
        )

    def expected_events(self) -> float:
        return sum(self._over_draws(kind)[1] for kind in self._kinds(None))

    def _kinds(self, kind: int | None) -> Sequence[int | None]:
        if len(self.types) < 2:
            return [None]
        return range(len(self.types)) if kind is None else [kind]

    def _rescale(self, kind: int | None) -> Rescaled:
        return self._over_draws(kind if len(self.types) > 1 else None)[0]

    @memoised
    def _over_draws(self, kind: int | None) -> tuple[Rescaled, float]:
        return self._integrate(kind, self._processes(gaps=len(self.events)))

    def _integrate(self, kind: int | None, processes: Iterable[Process]) -> tuple[Rescaled, float]:
        """Residuals run from each event to the next of its type. With them comes the expected count."""
        gaps, kinds, totals = Gaps(self.events), self._kinds(kind), []
        rows = np.concatenate([gaps.closed_by(each)[0] for each in kinds])
        order = np.argsort(rows, kind="stable") if len(kinds) > 1 else slice(None)

        def draws() -> Iterator[Floats]:
            for process in processes:
                increments, total = increments_by_type(over_segments(process, self.events), gaps, kinds)
                totals.append(total)
                yield uniform(increments[order])

        return summarise(gaps.now[rows[order]], draws()), float(np.mean(totals))

    def _gap_log_densities(self, gaps: Gaps) -> Iterable[Floats]:
        # The number of draws must not depend on the later events.
        for process in self._processes(gaps=len(self.events) // 4):
            yield over_segments(process, gaps.events).log_densities(gaps)

    def _compensator(self, history: History, kind: int | None) -> Floats:
        totals, processes = self._totals_by_gap(kind)
        since = np.mean([each.compensator_increments(history) for each in processes], axis=0)
        return totals[history.gap] + since

    @memoised
    def _totals_by_gap(self, kind: int | None) -> tuple[Floats, list[Process]]:
        """The compensator at each gap's start, as the mean of a few processes."""
        few = [self._estimated] if self._estimated else list(self._processes(gaps=4 * len(self.events)))
        few = [over_segments(each, self.events).of_type(kind) for each in few[:: 1 + len(few) // AVERAGED]]
        gaps = Gaps(self.events)
        return np.append(
            0, np.mean([each.compensator_increments(gaps) for each in few], axis=0).cumsum()
        ), few

    def _futures(self, horizon: float, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        count, past = self._forecast_draws(runs), self.events._segment(len(self.events.segments) - 1)
        for process in self._processes_to_simulate(count, rng):
            yield from process.futures(past, horizon, max(runs // count, 1), limit, rng)

    def _next_trials(self, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        events = self.events
        for process in self._processes_to_simulate(runs, rng):
            found = replicate(process, events, limit, rng, int(rng.integers(events.n_trials)))
            yield Future(found.times - events.start, found.complete, found.kinds)

    def _forecast_draws(self, runs: int) -> int:
        """Fewer than the runs, if each process is costly to set up."""
        return runs

    def _replicates(self, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        for process in self._processes_to_simulate(runs, rng):
            yield replicate(process, self.events, limit, rng).joined(self.events)


def type_labels(events: EventData) -> tuple[str, ...]:
    """Those that are silent in the window keep their place."""
    return events.labels["type"].names if "type" in events.labels else ("all",)
