"""`Fit`: an immutable result, of which a running fit yields many."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import wraps
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

from eventscope.data import EventData, Floats, Ints
from eventscope.data.marks import only_columns, with_magnitudes_and
from eventscope.errors import InputError, listed, quoted
from eventscope.inference.run import DEFAULT_ESS, MAX_SEED, STOPPED, Progress, Timing
from eventscope.inference.settings import whole_number
from eventscope.inference.specification import Specification
from eventscope.process import Future, Gaps, History, Rescaled, events_of
from eventscope.results.kinds import Finding, Result
from eventscope.storage import fit_file
from eventscope.storage.files import write_file

SUMMARY_COLUMNS = ("mean", "sd", "lower", "upper", "ess", "rhat")
Z_95 = 1.959964
MAX_AVERAGED = 200
RUNAWAY = 30

Picks = Mapping[str, str]
Results = Iterator[Result | Finding]
Method = TypeVar("Method", bound=Callable[..., Any])


def memoised(method: Method) -> Method:
    """For what never changes, as a fit: the result for the same arguments is kept with the first of them."""

    @wraps(method)
    def remembering(fit: Any, *arguments: Any) -> Any:
        memo, key = fit.__dict__.setdefault("_memo", {}), (method.__qualname__, *arguments)
        if key not in memo:
            memo[key] = method(fit, *arguments)
        return memo[key]

    return cast(Method, remembering)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(ABC):
    """What is known so far about a model's parameters, given some events.

    `model` has every prior resolved, and `events` are as fitted (ties separated, if the model
    needs that). What else a fit can show is told by `describe_results`.

    Get one from a model's `fit`, or from `load_fit`.

    Args:
        model: The model that was fitted.
        events: The events that it was fitted to.
        seed: The seed that repeats this fit.

    Example:
        >>> import eventscope as es
        >>> fit = es.Poisson().fit(es.sample("coal"), seed=1)
        >>> fit.converged, list(fit.summary().columns)
        (True, ['mean', 'sd', 'lower', 'upper', 'ess', 'rhat'])
    """

    # What a reader of the summary, and of the residuals, should know about how they were made.
    summary_note: ClassVar[str] = ""
    residual_caveat: ClassVar[str] = ""
    # Whether its rate changes too slowly to show in a close-up.
    has_slow_rate: ClassVar[bool] = False
    # How it predicts past its window, in a sentence.
    prediction_method: ClassVar[str] = "Each gap is predicted from the ones before it, over the posterior."

    model: Specification
    events: EventData
    seed: int
    progress: Progress
    timing: Timing = field(default_factory=Timing)
    target_ess: int = DEFAULT_ESS
    _given: EventData | None = None

    @property
    def _as_given(self) -> EventData:
        """The events before any ties were moved, whose answers all fits share."""
        return self.events if self._given is None else self._given

    def __repr__(self) -> str:
        return f"<{self.model.title} fit to {self.events.name!r}: {self.progress.stage}>"

    @property
    def converged(self) -> bool:
        return self.progress.converged

    @property
    def notices(self) -> tuple[str, ...]:
        """What the user should know about the data, the model and the fit."""
        return self.events.notices

    @property
    def scores(self) -> dict[str, float]:
        """Measures of the whole fit, if the family has any."""
        return {}

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """One row a parameter: mean, sd, lower and upper (95%), ess and rhat; NaN where meaningless."""

    def meanings(self) -> dict[str, str]:
        """A few words on each row of the summary that is not one of the model's `parameters`."""
        return {}

    @property
    def types(self) -> tuple[str, ...]:
        """The labels of the types of event that it tells apart; none if its model takes one stream."""
        return ()

    @abstractmethod
    def intensity(self, times: Any) -> pd.DataFrame:
        """Events per time unit: `mean`, `lower` and `upper` (95%). Dated events also take dates."""

    def residuals(self, type: str | None = None) -> pd.Series:
        """Each gap's time-rescaling residual, 1 − exp(−∫λ), by the gap's end.

        Under the right model they are independent and uniform between 0 and 1.
        """
        return self._rescale(self._kind(type)).residuals.copy()

    def residual_quantiles(self, type: str | None = None) -> pd.DataFrame:
        """The sorted `residuals` and the 95% band of each draw's sorted ones, by the quantile expected."""
        return self._rescale(self._kind(type)).quantiles.copy()

    @abstractmethod
    def expected_events(self) -> float:
        """The intensity's integral over the window."""

    def simulate(self, *, seed: int | None = None) -> EventData:
        """New events in the fitted window, stretches and trials, under parameters drawn from the fit."""
        return self._simulated(
            np.random.default_rng(None if seed is None else whole_number("seed", seed, 0, MAX_SEED))
        )

    def describe_results(self, picks: Picks) -> Results:
        """Its own findings, curves, tables and matrices. Some need one of the `choices` to be picked."""
        yield from ()

    def choices(self) -> dict[str, Sequence[str]]:
        """What there is to pick from, by kind: its types, say."""
        return {"type": self.types} if len(self.types) > 1 else {}

    def typed_choices(self) -> dict[str, str]:
        """The label of each kind of pick that is typed or dragged, and not one from a list."""
        return {}

    def parameters_for(self, picks: Picks) -> tuple[str, ...]:
        """The rows of the summary that concern these picks; none if picks do not narrow it."""
        return ()

    @abstractmethod
    def results(self) -> dict[str, Any]:
        """The arrays to save, as group → variable → (dimensions, values)."""

    @property
    def _repeats(self) -> int:
        """The days or trials among which the events are shared, if the model predicts one more of them."""
        return 1

    def _rescale(self, kind: int | None) -> Rescaled:
        raise InputError(f"{self.model.title} gives no residuals.")

    def _later_log_densities(self, events: EventData) -> Floats:
        """`events` are the fitted ones and more. Each later one's log density, given only its past."""
        gaps = Gaps(events, len(self.events))
        return self._piece_log_densities(gaps, gaps.runs())[:-1]

    def _piece_log_densities(self, gaps: Gaps, firsts: Ints) -> Floats:
        """Of the runs of gaps that begin at these, with the parameters integrated out."""
        with np.errstate(divide="ignore"):
            return log_mean([np.add.reduceat(logs, firsts) for logs in self._gap_log_densities(gaps)])

    def _gap_log_densities(self, gaps: Gaps) -> Iterable[Floats]:
        """For some plausible parameters in turn, each gap's log density, or an open one's log survival."""
        raise InputError(f"{self.model.title} cannot score later events. Compare other models.")

    def _compensator(self, history: History, kind: int | None) -> Floats:
        """The events expected up to each time, with the fitted stretches and trials laid end to end."""
        raise InputError(f"{self.model.title} gives no expected counts by time. Fit another model.")

    def _next_trials(self, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        """One more trial, timed from the window's start, under the covariates of any of the fitted ones."""
        raise InputError(f"{self.model.title} cannot simulate a trial. Fit another model to forecast.")

    def _futures(self, horizon: float, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        """About `runs` continuations of the events, under plausible parameters."""
        raise InputError(f"{self.model.title} cannot simulate onward. Fit another model to forecast.")

    def _futures_of(self, unit: str, horizon: float, runs: int, rng: Generator) -> Iterator[Future]:
        raise InputError("Only MFPCA of units on days forecasts a single unit. Name none.")

    def _replicates(self, runs: int, limit: int, rng: Generator) -> Iterator[Future]:
        """The window simulated afresh, under plausible parameters; none if that has no meaning."""
        return iter(())

    def _simulated(self, rng: Generator) -> EventData:
        future = next(self._replicates(1, RUNAWAY * len(self.events) + 1000, rng), None)
        if future is None:
            raise InputError(f"{self.model.title} cannot simulate from a fit. Fit another model.")
        if not future.complete:
            raise InputError(
                f"The simulation ran away, to over {RUNAWAY} times as many events as were observed. "
                "The fit allows explosive parameters: try another seed, or tighter priors."
            )
        return events_of(future, self.events, self.model.mark_name)

    def _benchmark_scores(self, events: EventData) -> Iterator[tuple[str, str, str, Floats]]:
        """For each rival that its paper names: a key, a name, its method, and as `_later_log_densities`."""
        return iter(())

    def _kind(self, label: str | None) -> int | None:
        """A type's place among the `types`."""
        if label is not None and str(label) not in self.types:
            known = (
                f"Choose from {listed(self.types)}" if self.types[1:] else "It is of one stream, so name none"
            )
            raise InputError(f"This fit has no type {quoted(label)}. {known}.")
        return None if label is None else self.types.index(str(label))

    def _inside(self, times: Any) -> Floats:
        """Numbers or dates as times in the window."""
        events = self.events
        times = events.clock.to_times(times)
        if times.ndim != 1 or not ((times >= events.start) & (times <= events.end)).all():
            raise InputError(
                "The intensity is known only inside the window. "
                f"Give a flat list of times from {events.describe_window()}."
            )
        return times

    def _trials_for(self, trial: Any) -> Ints:
        """The place of the one with this label. For None, those over which a rate is averaged."""
        trials = self.events.trials
        if trial is None:
            return np.unique(np.linspace(0, len(trials) - 1, MAX_AVERAGED).round().astype(np.int64))
        if len(trials) == 1 or str(trial) not in trials.names:
            known = (
                f"Choose from {listed(trials.names)}" if len(trials) > 1 else "It has no trials, so name none"
            )
            raise InputError(f"This fit has no trial {quoted(trial)}. {known}.")
        return np.array([trials.names.index(str(trial))])

    def _history_at(self, times: Floats, trial: Any) -> tuple[History, Callable[[Floats], Floats]]:
        """At these times in some trials, and the function that averages over those. A pause gives NaN."""
        events, trials = self.events, self._trials_for(trial)
        if len(events.segments) == 1:
            return History(events, times), lambda values: values
        is_observed = events.support.contains(times)
        now = np.tile(times[is_observed], len(trials))

        def averaged(values: Floats) -> Floats:
            found = np.full(len(times), np.nan)
            found[is_observed] = values.reshape(len(trials), -1).mean(axis=0)
            return found

        return History(
            events, now, segment=events.segments.locate(now, trials.repeat(is_observed.sum()))
        ), averaged

    def stopped(self) -> Self:
        """This fit as the last word of a run that was cut short."""
        if self.progress.finished:
            return self
        stage = f"{STOPPED} while {self.progress.stage}"
        return replace(self, progress=self.progress._replace(stage=stage, finished=True))

    def save(self, path: str | Path) -> None:
        """Write the fit with its events, settings and seed as NetCDF. `load_fit` reads it back."""
        write_file(Path(path), self._saved())

    def _saved(self) -> bytes:
        fit, model = self.stopped(), self.model
        record = {"model": model.key, "settings": model.settings(), "seed": fit.seed}
        record |= {"target_ess": fit.target_ess, "progress": fit.progress._asdict()}
        events, given = (
            only_columns(fit.events, model.mark_name),
            with_magnitudes_and(fit._as_given, model.mark_name),
        )
        return fit_file.to_bytes(record | {"timing": fit.timing._asdict()}, events, given, fit.results())


def band(curves: Floats, index: Any) -> pd.DataFrame:
    """The mean and pointwise 95% interval of curves shaped (draw, point)."""
    with np.errstate(invalid="ignore"):
        lower, upper = np.quantile(curves, [0.025, 0.975], axis=0)
    return pd.DataFrame({"mean": curves.mean(axis=0), "lower": lower, "upper": upper}, index=index)


def log_mean(logs: Any) -> Floats:
    """From each draw's log densities to the log of their mean."""
    return special.logsumexp(logs, axis=0) - np.log(len(logs))


def finite_numbers(values: Any, least: float, problem: str) -> Floats:
    with suppress(TypeError, ValueError):
        numbers = np.array(values, dtype=np.float64, ndmin=1)
        if numbers.ndim == 1 and (np.isfinite(numbers) & (numbers >= least)).all():
            return numbers
    raise InputError(problem)


def lengths_of(values: Any, noun: str) -> Floats:
    return finite_numbers(values, 0, f"{noun} cannot be negative or missing. Give a flat list of lengths.")
