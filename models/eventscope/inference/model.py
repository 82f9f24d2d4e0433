"""`Model`: settings and priors, from which fits and simulations follow."""

import math
import os
import secrets
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import param

from eventscope.data import rounding
from eventscope.data.arrays import Floats
from eventscope.data.events import EventData
from eventscope.data.labels import ROLES
from eventscope.data.truth import Curve, Truth
from eventscope.errors import InputError, counted, listed, quoted
from eventscope.inference.arrivals import MAX_SIMULATED, TOO_MANY, Future
from eventscope.inference.blas import single_threaded
from eventscope.inference.fit import DEFAULT_ESS, Fit
from eventscope.inference.parameters import DataScale, Parameter
from eventscope.inference.priors import Fixed, Prior
from eventscope.inference.run import Run
from eventscope.inference.settings import convert, whole_number

ESS_RANGE = (20, 20_000)
MAX_SEED = 10**15
FEW_EVENTS = 50

_compiled: set[str] = set()
_compiling: dict[str, threading.Lock] = {}


class Simulated(NamedTuple):
    """Event times, and the curves behind them that their `Truth` should keep."""

    times: Floats
    curves: Mapping[str, Curve] = {}


class Model(param.Parameterized):
    """A kind of point process with its settings and priors.

    Settings are declared once, as param parameters; widgets, `--set`, help and saved fits derive
    from them. A setting with a precedence of 1 or more is rarely needed, and is folded away.
    """

    key: ClassVar[str]
    title: ClassVar[str]
    purpose: ClassVar[str]
    citation: ClassVar[str] = ""
    few_events_advice: ClassVar[str] = "the priors matter. Try others and see what changes."

    # Whether it predicts whole days or trials rather than the next event of one stream.
    compares_replicates: ClassVar[bool] = False

    priors = param.Dict(default={}, doc="Priors by parameter name. Those left out scale with the data.")

    def __init__(self, *, priors: Mapping[str, Any] | None = None, **settings: Any) -> None:
        declared = self.declared_settings()
        for name in settings.keys() - declared.keys():
            known = f"Its settings are {', '.join(declared)}" if declared else "It has only priors"
            raise InputError(f"{self.title} has no setting {quoted(name)}. {known}; priors are prior.NAME.")
        values = {name: convert(declared[name], value) for name, value in settings.items()}
        super().__init__(priors=dict(priors or {}), **values)
        self.resolved_priors()

    def __repr__(self) -> str:
        values = {name: getattr(self, name) for name in self.active_settings()} | {"priors": self.priors}
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in values.items())})"

    # What a family supplies

    def parameters(self) -> list[Parameter]:
        """The unknowns under the current settings."""
        raise NotImplementedError

    def active_settings(self) -> list[str]:
        """The settings that have an effect, given the others."""
        return list(self.declared_settings())

    def sized_for(self, events: EventData) -> Self:
        """With any setting that only the events can tell, such as their number of types."""
        return self

    def check(self, events: EventData) -> None:
        """Raise an `InputError` if these settings cannot be fitted to these events."""
        self.check_shape(events)

    def _iter_fit(self, events: EventData, run: Run) -> Iterator[Fit]:
        raise NotImplementedError

    def _simulate(self, values: Floats, end: float, rng: np.random.Generator, limit: int) -> Simulated:
        """Events in (0, end]. Once there are over `limit` it may stop early, or raise an `InputError`."""
        raise NotImplementedError

    def _draw_values(self, rng: np.random.Generator) -> Floats:
        """A row of parameter values from the priors."""
        priors = self.resolved_priors()
        return np.concatenate([priors[each.name].draw(len(each.names), rng) for each in self.parameters()])

    @classmethod
    def candidates(cls) -> list[Self]:
        """The variants that a comparison tries."""
        return [cls()]

    def _settled_for(self, events: EventData) -> Self:
        """A frozen copy in which nothing is left for the events to decide."""
        return self.frozen(self.resolved_priors(events))

    def _true_fit(self, events: EventData) -> Fit | None:
        """This model, with every parameter fixed, as a fit to the events that it simulated."""
        return self.fit(events, seed=0)

    def _compile(self) -> None:
        """Call every kernel once."""

    def _restore(self, results: dict[str, Any], **common: Any) -> Fit:
        """The fit whose `results()` these are."""
        raise NotImplementedError

    def _prepare(self, events: EventData) -> EventData:
        """The events as this model fits them, with its notices about them."""
        notices = []
        if len(events) < FEW_EVENTS:
            notices.append(f"With only {len(events)} events {self.few_events_advice}")
        if rounding.is_coarse(events.times):
            gap, share = rounding.commonest_gap(events.times)
            notices.append(
                "The times are too coarsely rounded for a continuous-time model: "
                f"{share:.0%} of the gaps are exactly {gap:.4g}. "
                "The QQ plot may fail whichever model you choose."
            )
        return events.noting(*notices) if notices else events

    @classmethod
    def check_shape(cls, events: EventData) -> None:
        """Raise an `InputError` unless the events have the shape this model takes: here, one stream."""
        events.require_times(cls.title)
        for role in ROLES:
            if (count := events.n_labels(role)) > 1:
                raise InputError(
                    f"{cls.title} takes one stream of events, and these have {counted(count, role)} "
                    f"({listed(events.labels[role].present, 3)}).",
                    remedy=f"Keep one {role} or pool them all",
                    flags=f"--where {role}=LABEL or --{role} none",
                    call=f"events.select({role}=...) or events.pool()",
                )

    # Settings as one flat mapping

    @classmethod
    def declared_settings(cls) -> dict[str, param.Parameter]:
        return {name: cls.param[name] for name in cls.param if name not in ("name", "priors")}

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """The inverse of `settings`. Values may be text, and `NAME` may stand for `prior.NAME`."""
        declared = cls.declared_settings()
        plain = {key: value for key, value in settings.items() if key in declared}
        unknowns = [parameter.name for parameter in cls(**plain).parameters()]
        others = {key: value for key, value in settings.items() if key not in declared}
        for key in others:
            if not key.startswith("prior.") and key not in unknowns:
                choices = ", ".join([*declared, *(f"prior.{name}" for name in unknowns)])
                raise InputError(f"{cls.title} has no setting {quoted(key)}. Choose from {choices}.")
        return cls(priors={key.removeprefix("prior."): value for key, value in others.items()}, **plain)

    def describe(self) -> str:
        """Its name with the settings that matter most, and any rare one that was changed."""
        declared = self.declared_settings()
        values = {
            name: getattr(self, name)
            for name in self.active_settings()
            if not declared[name].precedence or getattr(self, name) != declared[name].default
        }
        settings = ", ".join(
            f"{name} {v:g}" if isinstance(v, float) else f"{name} {v}" for name, v in values.items() if v
        ).replace("_", " ")
        return f"{self.title} ({settings})" if settings else self.title

    def settings(self) -> dict[str, Any]:
        """Every setting, and each prior that was given under `prior.NAME`."""
        plain = {name: getattr(self, name) for name in self.declared_settings()}
        return plain | {f"prior.{name}": prior for name, prior in self.priors.items()}

    def resolved_priors(self, events: EventData | None = None) -> dict[str, Prior]:
        """Each parameter's prior: the one given, else the default for these events."""
        parameters = {parameter.name: parameter for parameter in self.parameters()}
        for name in self.priors.keys() - parameters.keys():
            raise InputError(
                f"With these settings {self.title} has no parameter {quoted(name)}. "
                + (f"Set priors for {', '.join(parameters)}." if parameters else "It takes no priors.")
            )
        scales = any(callable(each.default) for each in parameters.values())
        scale = DataScale.of(events) if events is not None and scales else DataScale()
        return {
            name: parameter.parse(self.priors[name])
            if name in self.priors
            else parameter.default_prior(scale)
            for name, parameter in parameters.items()
        }

    def element_priors(self) -> dict[str, Any]:
        """The marginal prior of each reported element, such as `w[2]`, in the order of the draws."""
        priors = self.resolved_priors()
        return {
            name: priors[parameter.name].marginal(index, len(parameter.names))
            for parameter in self.parameters()
            for index, name in enumerate(parameter.names)
        }

    def comparable(self, other: "Model") -> set[str]:
        """The reported names that mean the same in both models."""
        choices = [name for name in self.active_settings() if isinstance(getattr(self, name), str)]
        if self.key != other.key or any(getattr(self, name) != getattr(other, name) for name in choices):
            return set()
        ours, theirs = ({name for each in x.parameters() for name in each.names} for x in (self, other))
        return ours & theirs

    def frozen(self, priors: Mapping[str, Prior] | None = None) -> Self:
        """A copy that cannot be changed, for a fit to keep. By default its priors are this model's."""
        priors = priors or self.resolved_priors()
        model = self.from_settings(self.settings() | {f"prior.{name}": str(p) for name, p in priors.items()})
        for name in model.param:
            model.param[name].constant = True
        return model

    # Fitting and simulating

    @classmethod
    def is_compiled(cls) -> bool:
        return cls.key in _compiled

    @classmethod
    def compile(cls) -> None:
        """Compile the kernels, or load them from numba's cache. Fitting does this when it must."""
        with _compiling.setdefault(cls.key, threading.Lock()):
            if not cls.is_compiled():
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
        threads = whole_number("threads", (os.cpu_count() or 1) if threads is None else threads, 1, 4096)
        events = self._prepare(events)
        return self._settled_for(events)._timed_fits(events, Run(choose_seed(seed), ess, threads))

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

    def simulate(self, end: float, *, seed: int | None = None) -> EventData:
        """Events from time 0 to `end`. A parameter that is not fixed is first drawn from its prior.

        The result's `truth` holds the values that were used.
        """
        return self._run_simulation(self._simulate, end, seed)

    def _run_simulation(
        self,
        simulate: Callable[[Floats, float, np.random.Generator, int], Simulated],
        end: float,
        seed: int | None,
    ) -> EventData:
        check_end(end)
        rng = np.random.default_rng(choose_seed(seed))
        values = self._draw_values(rng)
        times, curves = simulate(values, float(end), rng, MAX_SIMULATED)
        if len(times) > MAX_SIMULATED:
            raise InputError(TOO_MANY)
        return EventData(times, 0.0, float(end), name="simulation", truth=self._truth(values, curves))

    def _truth(self, values: Floats, curves: Mapping[str, Curve]) -> Truth:
        parts = np.split(values, np.cumsum([len(each.names) for each in self.parameters()]))
        fixed = {each.name: Fixed(tuple(part)) for each, part in zip(self.parameters(), parts, strict=False)}
        return Truth(self.key, self.frozen(fixed).settings(), dict(curves))

    def _replicate(self, values: Floats, length: float, limit: int, rng: np.random.Generator) -> Future:
        try:
            times = self._simulate(values, length, rng, limit).times
        except InputError:
            return Future(np.empty(0), complete=False)
        return Future(times, len(times) <= limit)

    def _timed_fits(self, events: EventData, run: Run) -> Generator[Fit, None, None]:
        self.compile()
        fits = self._iter_fit(events, run)
        with closing(run):
            while True:
                with single_threaded(), run.clocked():
                    fit = next(fits, None)
                if fit is None:
                    return
                yield replace(fit, timing=run.timing, target_ess=run.ess)


def check_end(end: float) -> None:
    if not 0 < end < math.inf:
        raise InputError(f"Cannot simulate up to time {end:g}. Give an end above 0.")


def choose_seed(seed: int | None) -> int:
    return secrets.randbelow(10**9) if seed is None else whole_number("seed", seed, 0, MAX_SEED)
