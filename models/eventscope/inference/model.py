"""`Model`: settings and priors, from which fits and simulations follow."""

import math
import secrets
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from eventscope.data import ROLES, EventData, Floats, Ints, Labels, Polyline, Truth, rounding
from eventscope.errors import InputError, counted, listed
from eventscope.inference.fit import Fit
from eventscope.inference.priors import Fixed
from eventscope.inference.run import DEFAULT_ESS, Run
from eventscope.inference.settings import whole_number
from eventscope.inference.specification import Specification
from eventscope.numerics.cores import single_threaded, usable_cores
from eventscope.process import MAX_SIMULATED, TOO_MANY, Future

ESS_RANGE = (20, 20_000)
MAX_SEED = 10**15
FEW_EVENTS = 50

_compiled: set[str] = set()
_compiling: dict[str, threading.Lock] = {}


class Simulated(NamedTuple):
    """Event times, the curves behind them that their `Truth` should keep, and their types' places."""

    times: Floats
    curves: Mapping[str, Polyline] = {}
    kinds: Ints | None = None


class Model(Specification):
    """A kind of point process with its settings and priors, which can be fitted and simulated."""

    purpose: ClassVar[str]
    citation: ClassVar[str] = ""
    few_events_advice: ClassVar[str] = "the priors matter. Try others and see what changes."
    # Why its chains may be slow to settle, and what to do.
    slow_advice: ClassVar[str] = "Try a simpler model or tighter priors."
    # What to try if it does not fit events that no model of one stream can take.
    misfit_advice: ClassVar[str] = "Try wider priors, or fit single types with other models."

    # Whether it predicts whole days or trials rather than the next event of one stream.
    compares_replicates: ClassVar[bool] = False
    max_types: ClassVar[int] = 1
    fit_type: ClassVar[type[Fit]]

    # What a family supplies

    def sized_for(self, events: EventData) -> Self:
        """With any setting that only the events can tell, such as their number of types."""
        return self

    def check(self, events: EventData) -> None:
        """Raise an `InputError` if these settings cannot be fitted to these events."""
        self.check_shape(events)

    def _iter_fit(self, events: EventData, run: Run) -> Iterator[Fit]:
        raise NotImplementedError

    def _fit_type(self) -> Any:
        return self.fit_type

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
        """Call every compiled function once."""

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
        """Raise an `InputError` unless the events have the shape this model takes: one unit and day."""
        events.require_times(cls.title)
        if "type" in events.labels and 1 < cls.max_types < (types := len(events.labels["type"].names)):
            raise InputError(
                f"{cls.title} takes at most {cls.max_types} types, and these events have {types:,}.",
                remedy="Keep the types that matter most",
                flags="--where type=LABEL, once for each",
                call="events.select(type=[...])",
            )
        for role in ROLES[cls.max_types > 1 :]:
            if (count := events.n_labels(role)) > 1:
                raise InputError(
                    f"{cls.title} takes one stream of events, and these have {counted(count, role)} "
                    f"({listed(events.labels[role].present, 3)}).",
                    remedy=f"Keep one {role} or pool them all",
                    flags=f"--where {role}=LABEL or --{role} none",
                    call=f"events.select({role}=...) or events.pool()",
                )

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
                with suppress(Exception) if cls._is_plug_in() else nullcontext():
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
        return self._as_events(values, simulate(values, float(end), rng, MAX_SIMULATED), end)

    def _as_events(self, values: Floats, found: Simulated, end: float) -> EventData:
        if len(found.times) > MAX_SIMULATED:
            raise InputError(TOO_MANY)
        parts = np.split(values, np.cumsum([len(each.names) for each in self.parameters()]))
        fixed = {each.name: Fixed(tuple(part)) for each, part in zip(self.parameters(), parts, strict=False)}
        truth, labels = Truth(self.key, self.frozen(fixed).settings(), dict(found.curves)), {}
        if found.kinds is not None:
            names = tuple(str(kind + 1) for kind in range(self.process(values).types))
            labels = {"type": Labels("type", names, found.kinds)}
        return EventData(found.times, 0.0, float(end), labels=labels, name="simulation", truth=truth)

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
