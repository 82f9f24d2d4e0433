"""The Hawkes model: its settings, and the way from them to a fit or a simulation."""

import re
from collections.abc import Generator as Steps
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import param
from numpy.random import Generator

from eventscope.data import EventData, Floats, Polyline, Truth, rounding
from eventscope.data.marks import AUTO, magnitude_column, mark_column, marks_of
from eventscope.errors import InputError
from eventscope.families.hawkes import requirements, simulation
from eventscope.families.hawkes.backgrounds import ConstantBackground, KnownBackground
from eventscope.families.hawkes.branching import MarkLaw
from eventscope.families.hawkes.designs import Cycle, Design, NaturalTime
from eventscope.families.hawkes.estimation import (
    before_fit,
    estimate_all,
    estimate_constant,
    estimate_varying,
)
from eventscope.families.hawkes.fit import HawkesFit
from eventscope.families.hawkes.parameters import ALPHA, BETA, MU, NOTHING, Structure
from eventscope.families.hawkes.process import HawkesProcess
from eventscope.families.hawkes.targets import Target
from eventscope.families.hawkes.varying_fit import PeriodicFit, TrueFit, VaryingFit, background_name
from eventscope.inference.coefficients import covariates_setting
from eventscope.inference.fit import Fit
from eventscope.inference.maximum_likelihood import MaximumLikelihoodModel, fits_of, saved_fields
from eventscope.inference.model import Clues, Model, Simulated
from eventscope.inference.optimisation import Estimate
from eventscope.inference.parameters import Parameter
from eventscope.inference.priors import Fixed, Flat, Prior
from eventscope.inference.run import CONVERGED, NOT_CONVERGED, Run, Timing
from eventscope.inference.settings import AutoNumber, Column, Duration

MAX_TYPES, MAX_TERMS = 30, 5
# Of simulated magnitudes, and the name that "auto" gives them.
B_VALUE, SIMULATED_MARK = 1.0, "mag"
ETAS = {"kernel": "power-law", "mark": AUTO, "background": "constant"}


class Hawkes(MaximumLikelihoodModel):
    """A self-exciting process: λ(t) = μ(t) + Σ g(t − tᵢ) over the earlier events and any history.

    By `kernel`, g(x) is αβ·exp(−βx), summed over its `terms`, or the power law K/(x + c)^p. With a `mark`
    m, each event's is weighted by exp(a·(m − `mark_reference`)), and with the power law that is ETAS.
    Several types excite one another, with a kernel for each [source, target]. By `background`, μ(t) is

    - spline: smooth, with baseline `mu` and smoothness `V`, fitted by maximising the evidence;
    - constant: `mu`, fitted by maximum likelihood;
    - periodic: like spline, but the same in every `period`.

    Any `covariates` multiply it by exp(coef·x(t)). With trials it is one curve of the time in the trial.
    Priors are flat unless you set one or fix a value.

    Example:
        >>> import eventscope as es
        >>> fit = es.Hawkes().fit(es.sample("simulated-u-shape"))  # the true alpha is 0.4
        >>> round(float(fit.summary().loc["alpha", "mean"]), 1)
        0.4
    """

    key = "hawkes"
    title = "Hawkes"
    phrase = "events trigger more"
    purpose = "Each event can trigger more, over a background that may change: tells contagion from trend."
    citation = (
        "Omi, Hirata and Aihara, Hawkes process model with a time-dependent background rate "
        "and its application to high-frequency financial data"
    )
    few_events_advice = "the intervals are rough. Priors or fixed values can steady the fit."
    slow_advice = "Try more events per basis function, a larger fixed V, or a fixed beta."
    # Until the fit has measured their rounding.
    keeps_ties = True
    takes_history = True
    max_types = MAX_TYPES
    presets = MappingProxyType({"ETAS": ETAS})
    misfit_advice = "Try more terms, a varying background, or the GLM, which can show inhibition too."

    background = param.Selector(
        objects=["spline", "constant", "periodic"],
        label="Background",
        doc="The rate of untriggered events: any smooth curve, a constant, or a repeating cycle.",
    )
    period = Duration(label="Period", doc="The length of one cycle, in the data's time unit.")
    events_per_basis = param.Integer(
        100,
        bounds=(5, 1_000_000),
        step=25,
        label="Events per basis function",
        precedence=1,
        doc="Fewer let the background follow faster changes.",
    )
    kernel = param.Selector(
        objects=["exponential", "power-law"],
        label="Kernel",
        precedence=0.5,
        doc="How an event's effect fades. The power law is Omori's for aftershocks.",
    )
    terms = param.Integer(
        1,
        bounds=(1, MAX_TERMS),
        precedence=1,
        label="Terms",
        doc="Exponentials in the kernel, each with its own time scale.",
    )
    mark = Column(
        label="Mark", doc="A column such as the magnitude, whose larger values trigger more. auto finds one."
    )
    mark_reference = AutoNumber(
        precedence=1,
        label="Reference mark",
        doc="The mark at which the kernel has its stated height. By default the smallest.",
    )
    types = param.Integer(
        1, bounds=(1, MAX_TYPES), precedence=1, doc="How many types to simulate. A fit counts its own."
    )
    covariates = covariates_setting("They multiply the background.")

    def _structure(self) -> Structure:
        is_power_law = self.kernel == "power-law"
        return Structure(
            self.types,
            1 if is_power_law else self.terms,
            is_power_law,
            self.mark,
            self.mark_reference or 0.0,
            self.background != "constant",
            self.covariate_names,
        )

    def parameters(self) -> list[Parameter]:
        return self._structure().parameters()

    def process(self, values: Floats) -> HawkesProcess:
        """With a constant background. A varying one has its coefficients too, which only a fit knows."""
        structure = self._structure()
        own = np.asarray(values)[structure.columns]
        law = MarkLaw.from_reference(structure.reference, B_VALUE) if self.mark else MarkLaw()
        return HawkesProcess(structure, own, [ConstantBackground(each[MU]) for each in own], law)

    def active_settings(self) -> list[str]:
        unused = {"constant": ["period", "events_per_basis"], "spline": ["period"]}.get(self.background, [])
        unused += ["types", *["terms"] * (self.kernel == "power-law"), *["mark_reference"] * (not self.mark)]
        return [name for name in self.declared_settings() if name not in unused]

    def describe(self) -> str:
        words = re.sub(r", mark reference [^,)]*", "", super().describe())
        if str(self.priors.get("mu")) in ("0", "0.0"):
            words = words.replace("background constant", "no background")
        is_etas = self.kernel == "power-law" and self.mark
        return words.replace(self.title, "ETAS", 1).replace(", kernel power-law", "") if is_etas else words

    @classmethod
    def candidates(cls) -> list[Self]:
        others: list[dict[str, Any]] = [{"terms": 2}, {"kernel": "power-law"}]
        return [cls(background="constant"), cls(), *(cls(background="constant", **each) for each in others)]

    @classmethod
    def candidates_for(cls, events: EventData) -> list[Self]:
        found = super().candidates_for(events)
        if events.n_labels("type") > 1:
            return [each for each in found if each.background == "constant" and each._structure().is_plain]
        if mark := magnitude_column(events):
            found += [
                cls.from_settings(ETAS | {"mark": mark, "background": x}) for x in ("constant", "spline")
            ]
            if requirements.opens_with_an_event(events) and not marks_of(events, mark).argmax():
                # One main shock and its aftershocks.
                found.append(cls.from_settings(ETAS | {"mark": mark, "prior.mu": 0}))
        return found

    def _variants(self, clues: Clues) -> list[Self]:
        if "mu" in self.priors:
            return []
        found = [self._changed(background="periodic", period=clues.period)] if clues.period else []
        return found + [self._changed(background="spline")] * (clues.drifts and self.types == 1)

    def comparable(self, other: Model) -> set[str]:
        """The kernel's parameters mean the same under any background."""
        if not isinstance(other, Hawkes):
            return set()
        ours, theirs = (replace(each._structure(), varies=False, names=()) for each in (self, other))
        kernels = {name for each in ours.parameters()[1:] for name in each.names}
        return super().comparable(other) | kernels if ours == theirs else set()

    def sized_for(self, events: EventData) -> Self:
        types = min(len(events.labels["type"].names), MAX_TYPES) if events.n_labels("type") > 1 else 1
        return (
            self
            if types == self.types or not len(events)
            else self.from_settings(self.settings() | {"types": types})
        )

    def resolved_priors(self, events: EventData | None = None) -> dict[str, Prior]:
        return super(Hawkes, self if events is None else self.sized_for(events)).resolved_priors(events)

    def check(self, events: EventData) -> None:
        super().check(events)
        requirements.check_events(self.sized_for(events)._structure(), events)
        events = self._with_main_shock_as_history(events)
        if self._lacks_background(events):
            requirements.check_without_background(self._structure(), events)
        if self.background == "periodic":
            requirements.check_period(self._period(), events)

    def _prepare(self, events: EventData) -> EventData:
        return super()._prepare(self._with_main_shock_as_history(events))

    def _with_main_shock_as_history(self, events: EventData) -> EventData:
        """Without a background nothing can cause an event that opens the window, so it is taken as given."""
        if not (self._lacks_background(events) and requirements.opens_with_an_event(events)):
            return events
        return events.scored_from(events.start + 1e-6 * (events.times[1] - events.start))

    def _lacks_background(self, events: EventData) -> bool:
        level = self.resolved_priors(events)["mu"]
        return isinstance(level, Fixed) and not min(level.values)

    def _settled_for(self, events: EventData) -> Self:
        settings = self.sized_for(events).settings()
        if self.mark:
            settings["mark"] = mark_column(events, self.mark)
            if self.mark_reference is None:
                settings["mark_reference"] = float(marks_of(events, self.mark).min())
        return super(Hawkes, self.from_settings(settings))._settled_for(events)

    def simulate(
        self, end: float, *, seed: int | None = None, background_rate: Any = None, **observation: Any
    ) -> EventData:
        """Events from time 0 to `end`, with no events before. The result's `truth` tells what made them.

        Any marks are magnitudes with a b-value of 1, from the `mark_reference` to 5 above it.

        Args:
            end: The window's end.
            seed: The same seed gives the same events.
            background_rate: A function of an array of times, or points (times, rates) joined by straight
                lines. Without it, a periodic background, or a spline one whose `V` is set, is drawn from
                the smoothness prior, and any other is constant.
            observation: A number of `trials`, and `intervals` and `covariates` as in `read_events`.
        """
        if self.mark == AUTO or (self.mark and self.mark_reference is None):
            marks = {
                "mark": SIMULATED_MARK if self.mark == AUTO else self.mark,
                "mark_reference": self.mark_reference or 0,
            }
            model = self.from_settings(self.settings() | marks)
            return model.simulate(end, seed=seed, background_rate=background_rate, **observation)
        if background_rate is not None:
            simulate = partial(self._simulate_under, [background_rate] * self.types)
            events = self._run_simulation(simulate, end, seed, self._plan(end, **observation))
            assert events.truth is not None
            settings = {
                key: x for key, x in events.truth.settings.items() if key not in ("prior.mu", "prior.V")
            }
            return replace(events, truth=Truth(self.key, settings, events.truth.curves))
        if self.background == "spline" and isinstance(self.resolved_priors()["V"], Flat):
            return self._constant().simulate(end, seed=seed, **observation)
        return super().simulate(end, seed=seed, **observation)

    def _targets(self, events: EventData) -> tuple[Target, ...]:
        structure = self._structure()
        parts = [events._of_type(kind) for kind in range(self.types)] if self.types > 1 else [events]
        return tuple(Target(events, own, structure, self._design(own)) for own in parts)

    def _own_priors(self) -> list[list[Prior]]:
        priors = list(self.element_priors().values())
        return [[priors[k] for k in columns] for columns in self._structure().columns]

    def _iter_fit(self, events: EventData, run: Run) -> Iterator[Fit]:
        step = rounding.resolution(events.times) or 0.0
        # A tie makes the likelihood unbounded in β.
        events = events.without_ties()
        common: dict[str, Any] = {"events": events, "seed": run.seed, "rounding": step}
        model = self if self.background == "constant" else self._constant().frozen()
        structure, problems = (
            model._structure(),
            list(zip(model._targets(events), model._own_priors(), strict=True)),
        )
        found = [before_fit(*each) for each in problems] if self.types > 1 else []
        estimates = estimate_all(structure, [estimate_constant(*each) for each in problems], found)
        for fit in fits_of(partial(HawkesFit, model=model, **common), estimates):
            if model is self:
                yield fit
        if model is not self:
            targets = self._targets(events)
            varying = list(zip(targets, self._own_priors(), found or [fit.estimate], strict=True))
            first = [before_fit(*each) for each in varying] if self.types > 1 else []
            estimates = estimate_all(self._structure(), [estimate_varying(*each) for each in varying], first)
            yield from fits_of(
                partial(self._fit_type(), model=self, targets=targets, constant_fit=fit, **common), estimates
            )

    def _restore(self, results: dict[str, Any], **common: Any) -> Fit:
        def fields(group: dict[str, Any]) -> dict[str, Any]:
            return common | saved_fields(group) | {"rounding": float(group["rounding"][1])}

        if self.background == "constant":
            return HawkesFit(model=self, **fields(results["estimate"]))
        kept = fields(results["constant_estimate"])
        kept["timing"] = Timing()
        kept["progress"] = CONVERGED if kept["estimate"].converged else NOT_CONVERGED
        constant = HawkesFit(model=self._constant().frozen(), **kept)
        own: dict[str, Any] = fields(results["estimate"]) | {"targets": self._targets(common["events"])}
        return self._fit_type()(model=self, constant_fit=constant, **own)

    def _true_fit(self, events: EventData) -> Fit | None:
        if self.sized_for(events).types != self.types:
            raise InputError("The true rates depend on the types that were left out. Keep them all.")
        if self.background == "constant" and events.truth and not events.truth.curves:
            return super()._true_fit(events)
        scales, values = (
            self._structure().all_scales,
            [prior.median for prior in self.element_priors().values()],
        )
        position = scales.to_position(np.where(scales.logged, np.maximum(values, NOTHING), values))
        estimate = Estimate(position, np.zeros((len(position),) * 2), True, np.nan)
        return TrueFit(model=self, events=events, seed=0, progress=CONVERGED, estimate=estimate)

    def _simulate(self, values: Floats, end: float, rng: Generator, limit: int) -> Simulated:
        if self.background == "constant":
            return super()._simulate(values, end, rng, limit)
        return self._simulate_under(self._drawn_curves(values, end, 1, rng), values, end, rng, limit)

    def _simulate_in(self, values: Floats, layout: EventData, rng: Generator, limit: int) -> Simulated:
        if self.background == "constant":
            return super()._simulate_in(values, layout, rng, limit)
        curves = self._drawn_curves(values, layout.support.span, layout.n_trials, rng)
        return self._simulate_under(
            [(x.times + layout.start, x.values) for x in curves], values, layout, rng, limit
        )

    def _drawn_curves(self, values: Floats, end: float, trials: int, rng: Generator) -> list[Polyline]:
        period = self._period() if self.background == "periodic" else None
        draw = partial(simulation.drawn_background, self._structure(), self.events_per_basis, period)
        return [draw(own, end, trials, rng) for own in values[self._structure().columns]]

    def _simulate_under(
        self, rates: list[Any], values: Floats, end: Any, rng: Generator, limit: int
    ) -> Simulated:
        """Up to the time `end`, or in the stretches and trials of events that are given in its place."""
        if isinstance(end, EventData) or not self._structure().is_plain:
            layout = end if isinstance(end, EventData) else EventData(np.empty(0), 0.0, end)
            curves = [simulation.tabulated(rate, layout.start, layout.end) for rate in rates]
            process = replace(
                self.process(values), backgrounds=[KnownBackground(curve, 0) for curve in curves]
            )
            found = self._replicated(process, layout, rng, limit)
            return found._replace(curves={background_name(kind): curve for kind, curve in enumerate(curves)})
        arrivals, curve = simulation.background_arrivals(rates[0], end, rng)
        times = simulation.with_offspring(arrivals, values[ALPHA], values[BETA], end, rng, limit)
        return Simulated(times, {background_name(0): curve})

    def _compile(self) -> None:
        events = self.simulate(50, seed=0)
        *_, fit = self._settled_for(events)._iter_fit(events, Run(0, 0, 1))
        assert isinstance(fit, HawkesFit)
        fit.intensity([1.0]), fit.expected_events()
        if not self._structure().is_plain:
            fit.parents()

    @classmethod
    @cache
    def _compile_variants(cls) -> None:
        cls(background="constant", terms=2, mark=AUTO)._compile()
        cls.from_settings(ETAS)._compile()

    def _timed_fits(self, events: EventData, run: Run, given: EventData) -> Steps[Fit, None, None]:
        if not self._structure().is_plain:
            self._compile_variants()
        yield from super()._timed_fits(events, run, given)

    def _constant(self) -> "Hawkes":
        settings = {name: value for name, value in self.settings().items() if name != "prior.V"}
        return Hawkes.from_settings(
            settings | {"background": "constant", "period": None, "events_per_basis": 100}
        )

    def _period(self) -> float:
        return requirements.given_period(self.period)

    def _design(self, events: EventData) -> Design | None:
        if self.background == "periodic":
            return Cycle(events, self.events_per_basis, self._period())
        return NaturalTime(events, self.events_per_basis) if self.background == "spline" else None

    def _fit_type(self) -> type[VaryingFit]:
        return PeriodicFit if self.background == "periodic" else VaryingFit
