"""The GLM: its settings, parameters and default priors."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, Self

import numpy as np
import param
from numpy.random import Generator

from eventscope.data import EventData, Floats, Polyline
from eventscope.errors import InputError, listed, quoted
from eventscope.families.glm import extents, notices
from eventscope.families.glm.basis import OF_EVENTS, Basis, Extents, Term, covariates_of
from eventscope.families.glm.design import block_rates
from eventscope.families.glm.estimation import Estimate, estimates
from eventscope.families.glm.features import Features
from eventscope.families.glm.fit import GLMFit
from eventscope.families.glm.likelihood import Likelihood, check_size, slopes_of
from eventscope.families.glm.priors import LEARNT, Weights
from eventscope.families.glm.process import LogLinear
from eventscope.families.glm.sums import add_by_gaps
from eventscope.inference.coefficients import collinearity_notices, covariates_setting
from eventscope.inference.fit import Fit
from eventscope.inference.maximum_likelihood import fits_of
from eventscope.inference.model import Clues, Simulated, usable_covariates
from eventscope.inference.parameters import DataScale, Parameter
from eventscope.inference.priors import FLAT, Prior
from eventscope.inference.process_fit import ProcessModel, type_labels
from eventscope.inference.run import Run
from eventscope.inference.settings import AutoDuration, Names, split_names
from eventscope.inference.specification import Specification
from eventscope.process import MAX_SIMULATED, TOO_MANY, Future, Gaps, no_events, replicate
from eventscope.storage.fit_file import from_variables

MAX_TYPES, MAX_SCALES = 50, 10
# What Try all uses: the pieces of a spline of time, and the distinct values that call for a tuning curve.
TRIED_PIECES, MANY_VALUES = 10, 12
RUNS_AWAY = (
    f"The process runs away, or would pass {MAX_SIMULATED:,} events: excitation feeds on itself inside the "
    "exponential. Lower the positive weights of own and cross, or the intercept."
)
MEANINGS = {
    "intercept": "Log rate at rest, with linear and lagged covariates at 0",
    "coef": "Effect on the log rate",
    "tuning": "Spline weights of the log tuning curve",
    "trend": "Spline weights of the log rate over time",
    "filter": "Spline weights of the lagged filter",
    "own": "History weights, by time scale",
    "cross": "Coupling weights, by source, target and time scale",
}


class GLM(ProcessModel):
    """The point-process generalised linear model, in continuous time. Type n has the log rate

        intercept + coef·x(t) + tuning(x(t)) + trend(t) + ∫ filter(lag)·x(t − lag) d lag
                  + Σₘ Σₖ w[m,n,k] Σᵢ exp(−(t − tᵢ)/τₖ),

    where tᵢ are the strictly earlier events of type m in the same stretch. w is `own` for m = n, and
    otherwise `cross`. The curves are cubic splines. Priors are `learnt` from the events by default, and
    `priors={"coef": "flat"}` gives maximum likelihood for every term.

    Example:
        >>> import eventscope as es
        >>> cell = es.sample("head_direction").select(type="adn_0")
        >>> fit = es.GLM(circular="heading", history=0).fit(cell)
        >>> list(fit.tuning_curve("heading", [0, 90, 180]).columns)
        ['mean', 'lower', 'upper']
    """

    key = "glm"
    title = "GLM"
    phrase = "covariates, history and coupling"
    purpose = "How do covariates, a stimulus and earlier events of any type change the rate?"
    slow_advice = "Use fewer terms, or tighter priors."
    misfit_advice = "Try more time scales in history and coupling, a spline of time, or covariates."
    fit_type = GLMFit
    max_types = MAX_TYPES
    keeps_ties = True

    covariates = covariates_setting("Each adds to the log rate in proportion, unless it is named below too.")
    smooth = Names(label="Smooth tuning", doc="Covariates that each get a tuning curve of any shape.")
    circular = Names(
        label="Circular tuning", doc="Angles or phases, whose tuning curves join up at the ends."
    )
    lagged = Names(label="Lagged filter", doc="Covariates that act after a delay, such as a stimulus.")
    history = param.Integer(
        4, bounds=(0, MAX_SCALES), doc="Time scales on which a type's own events act on it. 0 turns that off."
    )
    coupling = param.Integer(
        4, bounds=(0, MAX_SCALES), doc="Time scales on which other types' events act. 0 turns that off."
    )
    spline = param.Integer(
        0,
        bounds=(0, 100),
        precedence=1,
        label="Time spline",
        doc="Pieces of a spline of the time in the trial, or in the window. 0 leaves it out.",
    )
    pieces = param.Integer(
        24, bounds=(4, 60), precedence=1, doc="Pieces of each tuning curve and lagged filter."
    )
    period = param.Number(
        None,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        precedence=1,
        doc="A full turn of the circular covariates. By default 360, 2π or 24, whichever their values fill.",
    )
    max_lag = AutoDuration(
        precedence=1, label="Longest lag", doc="How far lagged filters look back. By default two mean gaps."
    )
    shortest = AutoDuration(
        precedence=1,
        label="Shortest time scale",
        doc="Of history and coupling. By default the 1st percentile of the gaps within a type.",
    )
    longest = AutoDuration(
        precedence=1, label="Longest time scale", doc="Of history and coupling. By default a type's mean gap."
    )
    types = param.Integer(
        1, bounds=(1, MAX_TYPES), precedence=1, doc="How many types to simulate. A fit counts its own."
    )

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return covariates_of(self._terms())

    def active_settings(self) -> list[str]:
        has_scales = any(term.kind in OF_EVENTS for term in self._terms())
        is_active = {
            "coupling": self.types > 1,
            "pieces": self.smooth or self.circular or self.lagged,
            "period": self.circular,
            "max_lag": self.lagged,
            "shortest": has_scales,
            "longest": has_scales,
            "types": False,
        }
        return [name for name in self.declared_settings() if is_active.get(name, True)]

    def parameters(self) -> list[Parameter]:
        return [
            Weights(
                term.name,
                MEANINGS[term.kind],
                FLAT if term.kind == "intercept" else LEARNT,
                lower=-math.inf,
                elements=term.elements(self.types),
                time_power=-1 if term.kind in ("intercept", "filter") else 0,
                logarithmic=term.kind == "intercept",
                typical=0.0,
            )
            for term in self._terms()
        ]

    def resolved_priors(self, events: EventData | None = None) -> dict[str, Prior]:
        parameters = (self if events is None else self.sized_for(events)).parameters()
        names = [each.name for each in parameters]
        # Only the events tell whether there is any coupling.
        known = {
            *names,
            *(name.partition("[")[0] for name in names),
            "coef",
            *["cross"] * bool(self.coupling),
        }
        for name in self.priors.keys() - known:
            raise InputError(
                f"With these settings {self.title} has no parameter {quoted(name)}. "
                f"Set priors for {', '.join(names)}."
            )
        shared = FLAT if str(self.priors.get("coef")).strip().lower() == FLAT else None
        texts = (self.priors.get(name, self.priors.get(name.partition("[")[0], shared)) for name in names)
        return {
            each.name: each.default_prior(DataScale()) if text is None else each.parse(text)
            for each, text in zip(parameters, texts, strict=True)
        }

    def comparable(self, other: Specification) -> set[str]:
        """Weights mean the same only on the same splines and time scales."""
        if not isinstance(other, GLM) or other.types != self.types:
            return set()
        same = self._given() == other._given() and None not in (self.shortest, self.longest)
        terms = [
            x for x in self._terms() if x in other._terms() and (x.kind in ("intercept", "coef") or same)
        ]
        return {name for term in terms for name in term.elements(self.types)}

    def sized_for(self, events: EventData) -> Self:
        # The plan of a simulation has no events yet, and leaves the types as they are.
        types = min(len(type_labels(events)), MAX_TYPES) if len(events) else self.types
        return self if types == self.types else self._changed(types=types)

    def check(self, events: EventData) -> None:
        super().check(events)
        self.resolved_priors(events)
        check_size(Features(self.sized_for(events)._basis(events), events))

    @classmethod
    def candidates_for(cls, events: EventData) -> list[Self]:
        """Without covariates and with them, and as a stimulus those that change faster than events come."""
        found = [cls(), *[cls(coupling=0)] * (len(type_labels(events)) > 1)]
        base: dict[str, Any] = {"spline": TRIED_PIECES} if events.n_trials > 1 else {}
        found += [cls(**base)] * bool(base)
        chosen: dict[str, Any] = {}
        for name in usable_covariates(events):
            chosen.setdefault(_setting_for(events.covariates[name].values), []).append(name)
        found += [cls(**chosen, **base)] * bool(chosen)
        per_type = len(events) / len(type_labels(events))
        names = [name for names in chosen.values() for name in names]
        if fast := [x for x in names if len(events.covariate_steps((x,))) > per_type]:
            fast = [name for name in fast if name not in chosen.get("circular", ())]
            others: dict[str, Any] = {
                setting: [x for x in own if x not in fast] for setting, own in chosen.items()
            }
            found += [cls(lagged=fast, **others, **base)] * bool(fast)
        return [each.sized_for(events) for each in found]

    def _variants(self, clues: Clues) -> list[Self]:
        return [self._changed(spline=TRIED_PIECES)] * (clues.drifts and not self.spline)

    def process(self, values: Floats, events: EventData | None = None) -> LogLinear:
        """On the ranges and time scales that these events suggest, where the settings leave them open."""
        basis = self._basis(no_events(0.0) if events is None else events)
        return LogLinear(basis, basis.to_weights(values))

    def simulate(self, end: float, *, seed: int | None = None, **observation: Any) -> EventData:
        """Events of the types "1", "2" … from time 0 to `end`, with the values used as their `truth`.

        A term whose prior is learnt or flat is 0. Time scales run from 0.1 to 1, and lags to 1, unless they
        are set. The `observation` may have `trials`, `intervals` and `covariates`.
        """
        longest = self.longest or max(extents.LONGEST, 10 * (self.shortest or 0))
        model = self._changed(
            shortest=self.shortest or longest * extents.SHORTEST / extents.LONGEST,
            longest=longest,
            max_lag=self.max_lag or (extents.LONGEST if self.lagged else None),
        )
        layout = model._plan(end, **observation)
        layout = EventData(np.empty(0), 0.0, float(end)) if layout is None else layout
        return model._run_simulation(model._simulate_in, end, seed, layout)

    def _terms(self) -> tuple[Term, ...]:
        smooth, circular, lagged = map(split_names, (self.smooth, self.circular, self.lagged))
        linear = [name for name in split_names(self.covariates) if name not in (*smooth, *circular, *lagged)]
        return (
            Term("intercept"),
            *(Term("coef", 1, name) for name in linear),
            *(Term("tuning", self.pieces + 3, name) for name in smooth if name not in circular),
            *(Term("tuning", self.pieces, name, cyclic=True) for name in circular),
            *[Term("trend", self.spline + 3)] * bool(self.spline),
            *(Term("filter", self.pieces, name) for name in lagged),
            *[Term("own", self.history)] * bool(self.history),
            *[Term("cross", self.coupling)] * bool(self.coupling and self.types > 1),
        )

    def _given(self) -> extents.Given:
        return extents.Given(self.shortest, self.longest, self.max_lag, self.period)

    def _basis(self, events: EventData) -> Basis:
        if self.shortest and self.longest and self.shortest >= self.longest:
            raise InputError(f"shortest ({self.shortest:g}) must be below longest ({self.longest:g}).")
        terms = self._terms()
        return Basis(terms, self.types, extents.extents_for(terms, self.types, self._given(), events))

    def _changed(self, **settings: Any) -> Self:
        return self.from_settings(self.settings() | settings)

    def _settled_for(self, events: EventData) -> Self:
        return super(GLM, self.sized_for(events))._settled_for(events)

    def _covariate_notices(self, events: EventData) -> Iterator[str]:
        """The intercept is reported at 0 however far off that is, so no covariate has a reference."""
        return collinearity_notices(events, self.covariate_names)

    def _prepare(self, events: EventData) -> EventData:
        found = list(notices.about_events(events, self.sized_for(events)._basis(events)))
        events = super()._prepare(events)
        return events.noting(*found) if found else events

    def _iter_fit(self, events: EventData, run: Run) -> Iterator[Fit]:
        basis = self._basis(events)
        steps: Any = estimates(basis, self.resolved_priors(), events)
        return fits_of(partial(GLMFit, model=self, events=events, seed=run.seed, basis=basis), steps)

    def _restore(self, results: dict[str, Any], **common: Any) -> Fit:
        basis = Basis(self._terms(), self.types, from_variables(Extents, results["extents"]))
        estimate, heights = from_variables(Estimate, results["estimate"]), results["estimate"]["heights"][1]
        return GLMFit(
            model=self, basis=basis, estimate=estimate, objectives=tuple(heights.tolist()), **common
        )

    def _simulate_in(self, values: Floats, layout: EventData, rng: Generator, limit: int) -> Simulated:
        process = self.process(values, layout)
        if process.weights[:, 0].max() + math.log(layout.exposure) > math.log(100 * MAX_SIMULATED):
            raise InputError(TOO_MANY)
        found = replicate(process, layout, limit, rng)
        if not found.complete:
            raise InputError(RUNS_AWAY if len(process.basis.scales) else TOO_MANY)
        return Simulated(found.times, _ranges(process.basis), found.kinds, found.segments)

    def _replicate_in(self, values: Floats, layout: EventData, limit: int, rng: Generator) -> Future:
        return replicate(self.process(values, layout), layout, limit, rng).joined(layout)

    def _type_count(self, values: Floats) -> int:
        return self.types

    def _true_fit(self, events: EventData) -> Fit | None:
        assert events.truth is not None
        if len(type_labels(events)) != self.types:
            raise InputError("The true rates depend on the types that were left out. Keep them all.")
        for name, span in _ranges(self._basis(events)).items():
            if not np.array_equal(span.times, events.truth.curves[name].times):
                raise InputError(f"The true curves span other ranges than these events: {listed([name])}.")
        return super()._true_fit(events)

    def _compile(self) -> None:
        times = np.arange(1.0, 40.0)
        events = EventData(times + np.sin(times) / 3, 0.0, 40.0)
        events = events.with_covariates({"time": times - 1, "x": np.cos(times)})
        basis = GLM(lagged="x")._basis(events)
        process = LogLinear(basis, weights := np.zeros((1, basis.width)))
        process.compensator_increments(Gaps(events))
        next(process.futures(events, 1.0, 1, 10, np.random.default_rng(0)))
        (part,) = Likelihood(Features(basis, events), 1).parts
        information = slopes_of([part], weights, weights == 0).information
        for rows, block in part.design.blocks():
            add_by_gaps(
                information, block, block_rates(block, weights), *part.design.gaps(rows), basis.scales
            )


def _ranges(basis: Basis) -> dict[str, Polyline]:
    """Of the splines, for the truth to keep: its weights mean something else on a narrower window's."""
    terms = basis.of_kind("tuning", "trend")
    return {
        f"range_{k}": Polyline(np.array(basis.span(x)), np.zeros(2)) for k, x in enumerate(terms, start=1)
    }


def _setting_for(values: Floats) -> str:
    """How Try all takes a covariate. An angle gives itself away by jumping a whole turn."""
    values = values[np.isfinite(values)]
    if len(np.unique(values)) < MANY_VALUES:
        return "covariates"
    turn = extents.turn_of(values)
    return "circular" if turn and np.abs(np.diff(values)).max() > 0.9 * turn else "smooth"
