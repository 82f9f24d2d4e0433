"""Models that say what their process is, and all that follows for their fits."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from eventscope.data import EventData, Floats
from eventscope.inference.fit import Fit, band, log_mean, memoised
from eventscope.inference.model import Model, Simulated
from eventscope.process import (
    Future,
    Gaps,
    History,
    Process,
    Rescaled,
    increments_by_type,
    no_events,
    summarise,
    uniform,
)


class ProcessModel(Model):
    """A family of this kind gives its `parameters` and its `process`."""

    # Otherwise they are moved apart, since a gap of 0 makes most likelihoods unbounded.
    keeps_ties: ClassVar[bool] = False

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
            found = self.process(values).log_likelihood(gaps)
            return found if math.isfinite(found) else -math.inf

        return log_likelihood

    def _prepare(self, events: EventData) -> EventData:
        events = super()._prepare(events)
        return events if self.keeps_ties else events.without_ties()

    def _simulate(self, values: Floats, end: float, rng: Generator, limit: int) -> Simulated:
        future = next(self.process(values).futures(no_events(0.0), end, 1, limit, rng))
        return Simulated(future.times, kinds=future.kinds)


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

    def intensity(self, times: Any, type: str | None = None) -> pd.DataFrame:
        """The conditional intensity of one type, or of all: `mean`, `lower` and `upper` (95%).

        At an event's own time this is the value just before it. Dated events also take dates.
        """
        history, kind = History(self.events, self._inside(times)), self._kind(type)
        processes = self._processes(len(history.now) * len(self._kinds(kind)))
        curves = [process.of_type(kind).intensity(history) for process in processes]
        return band(np.array(curves), pd.Index(history.now, name="time"))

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
        times = np.concatenate([gaps.closed_by(each)[1].now for each in kinds])
        order = np.argsort(times, kind="stable") if len(kinds) > 1 else slice(None)

        def draws() -> Iterator[Floats]:
            for process in processes:
                increments, total = increments_by_type(process, gaps, kinds)
                totals.append(total)
                yield uniform(increments[order])

        return summarise(times[order], draws()), float(np.mean(totals))

    def _later_log_densities(self, events: EventData) -> Floats:
        # The number of draws must not depend on the later events.
        gaps, processes = Gaps(events, len(self.events)), self._processes(gaps=len(self.events) // 4)
        with np.errstate(divide="ignore"):
            return log_mean([process.log_densities(gaps)[:-1] for process in processes])

    def _futures(self, horizon: float, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        count = self._forecast_draws(runs)
        for process in self._processes_to_simulate(count, rng):
            yield from process.futures(self.events, horizon, max(runs // count, 1), limit, rng)

    def _forecast_draws(self, runs: int) -> int:
        """Fewer than the runs, if each process is costly to set up."""
        return runs

    def _replicates(self, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        past, span = no_events(self.events.start), self.events.support.span
        for process in self._processes_to_simulate(runs, rng):
            yield from process.futures(past, span, 1, limit, rng)


def type_labels(events: EventData) -> tuple[str, ...]:
    """Those that are silent in the window keep their place."""
    return events.labels["type"].names if "type" in events.labels else ("all",)
