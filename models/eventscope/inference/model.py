"""`Model`: settings and priors, from which fits and simulations follow."""

import inspect
import math
import re
import secrets
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from eventscope.data import EventData, Floats, Ints, Labels, Polyline, Truth, limits
from eventscope.data.marks import with_marks
from eventscope.errors import InputError, counted
from eventscope.inference import suitability
from eventscope.inference.coefficients import check_covariates, covariate_notices
from eventscope.inference.fit import Fit
from eventscope.inference.priors import Fixed
from eventscope.inference.run import DEFAULT_ESS, MAX_SEED, Run
from eventscope.inference.settings import whole_number
from eventscope.inference.specification import Specification
from eventscope.numerics.cores import single_threaded, usable_cores
from eventscope.numerics.jit import taking_turns
from eventscope.process import MAX_SIMULATED, TOO_MANY, Future, Replicate

ESS_RANGE = (20, 20_000)
FEW_EVENTS = 50
# Covariates that a comparison tries by itself.
MAX_TRIED = 8

_compiled: set[str] = set()
_compiling: dict[str, threading.Lock] = {}


class Simulated(NamedTuple):
    """Event times, the curves that their `Truth` should keep, and any types, segments and marks."""

    times: Floats
    curves: Mapping[str, Polyline] = {}
    kinds: Ints | None = None
    segments: Ints | None = None
    marks: Floats | None = None


class Clues(NamedTuple):
    """What a comparison has found: any cycle's period, and whether events drift or hold others back."""

    period: float | None
    drifts: bool
    regulates: bool


class Model(Specification):
    """A kind of point process with its settings and priors, which can be fitted and simulated.

    Args:
        priors: By parameter name, a distribution such as "gamma(2,1)", or a number that fixes it.
            Those left out scale with the data.
        **settings: The family's own settings, which its docstring lists.

    Example:
        >>> import eventscope as es
        >>> model = es.MTDPP(lags=2, priors={"kappa": "gamma(6,1)"})
        >>> isinstance(model, es.Model), model.settings()["lags"]
        (True, 2)
    """

    purpose: ClassVar[str]
    # A few words beside its title in the menu.
    phrase: ClassVar[str] = ""
    citation: ClassVar[str] = ""
    few_events_advice: ClassVar[str] = "the priors matter. Try others and see what changes."
    # Whether a fit usually takes several seconds, so that the page does not start one at every change.
    _is_slow: ClassVar[bool] = False
    # Why its chains may be slow to settle, and what to do.
    slow_advice: ClassVar[str] = "Try a simpler model or tighter priors."
    # What to try if it does not fit events that no model of one stream can take.
    misfit_advice: ClassVar[str] = "Try wider priors, or fit single types with other models."

    # Whether it predicts whole days or trials rather than the next event of one stream.
    compares_replicates: ClassVar[bool] = False
    max_types: ClassVar[int] = 1
    # Whether it takes pauses and trials, and starts afresh in each stretch.
    takes_segments: ClassVar[bool] = False
    takes_history: ClassVar[bool] = False
    # Settings that go by a name of their own, which the menu of models offers too.
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    fit_type: ClassVar[type[Fit]]

    # What a family supplies

    def sized_for(self, events: EventData) -> Self:
        """With any setting that only the events can tell, such as their number of types."""
        return self

    def check(self, events: EventData) -> None:
        """Raise an `InputError` if these settings cannot be fitted to these events."""
        self.check_shape(events)
        if self.covariate_names:
            check_covariates(events, self.covariate_names)

    def _iter_fit(self, events: EventData, run: Run) -> Iterator[Fit]:
        raise NotImplementedError

    def _fit_type(self) -> Any:
        return self.fit_type

    def _simulate(self, values: Floats, end: float, rng: np.random.Generator, limit: int) -> Simulated:
        """Events in (0, end]. Once there are over `limit` it may stop early, or raise an `InputError`."""
        raise NotImplementedError

    def _simulate_in(
        self, values: Floats, layout: EventData, rng: np.random.Generator, limit: int
    ) -> Simulated:
        """As `_simulate`, in the stretches and trials of `layout` and under its covariates."""
        raise NotImplementedError

    def _draw_values(self, rng: np.random.Generator) -> Floats:
        """A row of parameter values from the priors."""
        priors = self.resolved_priors()
        return np.concatenate([priors[each.name].draw(len(each.names), rng) for each in self.parameters()])

    @classmethod
    def candidates(cls) -> list[Self]:
        """The variants that a comparison tries."""
        return [cls()]

    @classmethod
    def candidates_for(cls, events: EventData) -> list[Self]:
        """The `candidates`, and the first of them with the covariates that these events have."""
        found, names = cls.candidates(), usable_covariates(events)
        if names and "covariates" in cls.declared_settings():
            found.append(found[0]._changed(covariates=names))
        return found

    def _variants(self, clues: Clues) -> list[Self]:
        """What a comparison tries next, if this is the best of its family."""
        return []

    def _settled_for(self, events: EventData) -> Self:
        """A frozen copy in which nothing is left for the events to decide."""
        return self.frozen(self.resolved_priors(events))

    def _true_fit(self, events: EventData) -> Fit | None:
        """This model, with every parameter fixed, as a fit to the events that it simulated."""
        return self.fit(events, seed=0)

    @classmethod
    def _formulas(cls) -> str:
        """Its docstring for the page and the report, without the parts on calling it."""
        text = re.split(r"\n\n(?:Args|Examples?):\n", inspect.cleandoc(cls.__doc__ or ""))[0]
        return text.replace("`", "")

    def _compile(self) -> None:
        """Call every compiled function once."""

    @classmethod
    def _compile_variants(cls) -> None:
        """Those that the default settings never call, and that so need not hold up a first fit."""

    def _restore(self, results: dict[str, Any], **common: Any) -> Fit:
        """The fit whose `results()` these are."""
        raise NotImplementedError

    def _prepare(self, events: EventData) -> EventData:
        """The events as this model fits them, with its notices about them."""
        notices = []
        if len(events) < FEW_EVENTS:
            notices.append(f"With only {len(events)} events {self.few_events_advice}")
        if events.earlier is not None and not self.takes_history:
            notices.append(f"{self.title} does not use the history, and starts afresh at the window's start.")
        if events.n_trials > 1 and self.takes_segments:
            notices.append(suitability.trials_notice(events))
        notices += self._covariate_notices(events) if self.covariate_names else []
        notices += suitability.rounding_notices(events)
        return events.noting(*notices) if notices else events

    def _covariate_notices(self, events: EventData) -> Iterator[str]:
        return covariate_notices(events, self.covariate_names)

    def _type_count(self, values: Floats) -> int:
        return self.process(values).types

    @classmethod
    def check_shape(cls, events: EventData) -> None:
        """Raise an `InputError` unless the events have the shape this model takes."""
        suitability.check_shape(events, cls.title, cls.max_types, takes_segments=cls.takes_segments)

    # Fitting and simulating

    @classmethod
    def _is_plug_in(cls) -> bool:
        return not cls.__module__.startswith("eventscope.")

    @classmethod
    def is_compiled(cls) -> bool:
        return cls.key in _compiled

    @classmethod
    def compile(cls) -> None:
        """Compile the model's code, or load it from numba's cache. Fitting does this when it must."""
        with _compiling.setdefault(cls.key, threading.Lock()):
            if not cls.is_compiled():
                # A plug-in need not suit the made-up events, and tells of its faults when it is fitted.
                with suppress(Exception) if cls._is_plug_in() else taking_turns(cls.key):
                    cls()._compile()
                _compiled.add(cls.key)

    def iter_fit(
        self,
        events: EventData,
        *,
        seed: int | None = None,
        ess: int = DEFAULT_ESS,
        threads: int | None = None,
    ) -> Generator[Fit, None, None]:
        """Yield ever better fits until one converges or the draw budget ends. Stop whenever you like.

        Args:
            events: What to fit.
            seed: The same seed gives the same draws. By default a fresh one, kept in the fit.
            ess: The effective sample size that every parameter must reach.
            threads: By default one a core. It does not change the result.
        """
        if not isinstance(events, EventData):
            raise InputError("A model is fitted to EventData. Pass your times through read_events first.")
        if len(events) < 2:
            raise InputError(f"There are {counted(len(events), 'event')}, and at least 2 are needed.")
        self.check(events)
        ess = whole_number("ess", ess, *ESS_RANGE)
        threads = whole_number("threads", usable_cores() if threads is None else threads, 1, 4096)
        prepared = self._prepare(events)
        run = Run(choose_seed(seed), ess, threads)
        return self._settled_for(prepared)._timed_fits(prepared, run, given=events)

    def fit(
        self,
        events: EventData,
        *,
        seed: int | None = None,
        ess: int = DEFAULT_ESS,
        threads: int | None = None,
    ) -> Any:
        """The last fit of `iter_fit`."""
        return deque(self.iter_fit(events, seed=seed, ess=ess, threads=threads), maxlen=1)[0]

    def simulate(self, end: float, *, seed: int | None = None, **observation: Any) -> EventData:
        """Events from time 0 to `end`. A parameter that is not fixed is first drawn from its prior.

        The result's `truth` holds the values that were used. The `observation` may have a number of `trials`,
        and `intervals` and `covariates` as in `read_events`.
        """
        layout = self._plan(end, **observation)
        return self._run_simulation(
            self._simulate if layout is None else self._simulate_in, end, seed, layout
        )

    def _plan(
        self, end: float, trials: int = 1, intervals: Any = None, covariates: Any = None
    ) -> EventData | None:
        """What is to be observed, as yet without events. None for one plain stretch."""
        check_end(end)
        if trials == 1 and intervals is None and covariates is None and not self.covariate_names:
            return None
        if not self.takes_segments:
            raise InputError(
                f"{self.title} simulates without trials, intervals or covariates. Leave them out."
            )
        names = tuple(str(k + 1) for k in range(whole_number("trials", trials, 1, limits.MAX_SEGMENTS)))
        labels = {"unit": Labels("trial", names, np.empty(0, dtype=np.int64))} if trials > 1 else {}
        layout = EventData(np.empty(0), 0.0, float(end), labels=labels)
        layout = layout if intervals is None else layout.observed(intervals)
        layout = layout if covariates is None else layout.with_covariates(covariates)
        layout.covariate_steps(self.covariate_names)
        return layout

    def _run_simulation(
        self,
        simulate: Callable[..., Simulated],
        end: float,
        seed: int | None,
        layout: EventData | None = None,
    ) -> EventData:
        check_end(end)
        rng = np.random.default_rng(choose_seed(seed))
        values = (self if layout is None else self.frozen(self.resolved_priors(layout)))._draw_values(rng)
        found = simulate(values, float(end) if layout is None else layout, rng, MAX_SIMULATED)
        return self._as_events(values, found, end, layout)

    def _as_events(
        self, values: Floats, found: Simulated, end: float, layout: EventData | None = None
    ) -> EventData:
        if len(found.times) > MAX_SIMULATED:
            raise InputError(TOO_MANY)
        parts = np.split(values, np.cumsum([len(each.names) for each in self.parameters()]))
        fixed = {each.name: Fixed(tuple(part)) for each, part in zip(self.parameters(), parts, strict=False)}
        truth, labels = Truth(self.key, self.frozen(fixed).settings(), dict(found.curves)), {}
        if found.kinds is not None:
            names = tuple(str(kind + 1) for kind in range(self._type_count(values)))
            labels = {"type": Labels("type", names, found.kinds)}
        if layout is None or found.segments is None:
            events = EventData(found.times, 0.0, float(end), labels=labels, name="simulation", truth=truth)
            return events if found.marks is None else with_marks(events, self.mark_name, found.marks)
        trials, order = found.segments // layout.segments.per_trial, np.argsort(found.times, kind="stable")
        labels |= {role: replace(each, codes=trials) for role, each in layout.labels.items()}
        labels = {role: each.take(order) for role, each in labels.items()}
        events = replace(
            layout, times=found.times[order], labels=labels, name="simulation", history=(), truth=truth
        )
        return events if found.marks is None else with_marks(events, self.mark_name, found.marks[order])

    def _replicate(self, values: Floats, length: float, limit: int, rng: np.random.Generator) -> Future:
        try:
            times = self._simulate(values, length, rng, limit).times
        except InputError:
            return Future(np.empty(0), complete=False)
        return Future(times, len(times) <= limit)

    def _replicate_in(
        self, values: Floats, layout: EventData, limit: int, rng: np.random.Generator
    ) -> Future:
        """With the stretches and trials laid end to end."""
        if len(layout.segments) == 1 and not self.covariate_names:
            return self._replicate(values, layout.support.span, limit, rng)
        try:
            found = self._simulate_in(values, layout, rng, limit)
        except InputError:
            return Future(np.empty(0), complete=False)
        assert found.segments is not None
        return Replicate(found.times, found.segments, complete=len(found.times) <= limit).joined(layout)

    def _timed_fits(self, events: EventData, run: Run, given: EventData) -> Generator[Fit, None, None]:
        self.compile()
        fits = self._iter_fit(events, run)
        with closing(run):
            while True:
                with single_threaded(), run.clocked():
                    fit = next(fits, None)
                if fit is None:
                    return
                yield replace(fit, timing=run.timing, target_ess=run.ess, _given=given)


def usable_covariates(events: EventData) -> list[str]:
    """The first few that are known throughout the observed time, and vary in it."""
    found: list[str] = []
    for name in events.covariates:
        with suppress(InputError):
            if len(found) < MAX_TRIED:
                check_covariates(events, (name,))
                found.append(name)
    return found


def check_end(end: float) -> None:
    if not 0 < end < math.inf:
        raise InputError(f"Cannot simulate up to time {end:g}. Give an end above 0.")


def choose_seed(seed: int | None) -> int:
    return secrets.randbelow(10**9) if seed is None else whole_number("seed", seed, 0, MAX_SEED)
