"""The Hawkes model: its settings and parameters."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import param
from numpy.random import Generator

from eventscope.data import EventData, Floats, Polyline, Truth, rounding
from eventscope.errors import InputError, counted
from eventscope.families.hawkes import simulation
from eventscope.families.hawkes.backgrounds import Background, ConstantBackground, KnownBackground
from eventscope.families.hawkes.designs import Cycle, Design, NaturalTime, cycle_functions, spline_cells
from eventscope.families.hawkes.drivers import Drivers
from eventscope.families.hawkes.estimation import estimate_constant, estimate_varying
from eventscope.families.hawkes.fit import HawkesFit, PeriodicFit, TrueFit, VaryingFit
from eventscope.families.hawkes.process import HawkesProcess
from eventscope.inference.coefficients import coefficient, covariates_setting
from eventscope.inference.fit import Fit
from eventscope.inference.maximum_likelihood import MaximumLikelihoodModel, fits_of, saved_fields
from eventscope.inference.model import Model, Simulated
from eventscope.inference.optimisation import Estimate, Scales
from eventscope.inference.parameters import Parameter
from eventscope.inference.priors import FLAT, Flat
from eventscope.inference.run import CONVERGED, NOT_CONVERGED, Run, Timing
from eventscope.inference.settings import Duration
from eventscope.numerics.splines import Splines
from eventscope.process import MAX_SIMULATED, curve_arrivals

MIN_EVENTS = 5
MAX_CYCLES = 1e9


class Hawkes(MaximumLikelihoodModel):
    """A self-exciting process: λ(t) = μ(t) + Σ αβ·exp(−β(t − tᵢ)) over the earlier events.

    Each event triggers `alpha` others on average, about 1/`beta` later. By `background`, μ(t) is

    - spline: smooth, with baseline `mu` and smoothness `V`, fitted by maximising the evidence;
    - constant: `mu`, fitted by maximum likelihood;
    - periodic: like spline, but the same in every `period`.

    Any `covariates` multiply it by exp(coef·x(t)). With trials it is one curve of the time in the trial.
    Priors are flat unless you set one or fix a value.
    """

    key = "hawkes"
    title = "Hawkes"
    purpose = "Each event can trigger more, over a background that may change: tells contagion from trend."
    citation = (
        "Omi, Hirata and Aihara, Hawkes process model with a time-dependent background rate "
        "and its application to high-frequency financial data"
    )
    few_events_advice = "the intervals are rough. Priors or fixed values can steady the fit."
    slow_advice = "Try more events per basis function, a larger fixed V, or a fixed beta."
    # Until the fit has measured their rounding.
    keeps_ties = True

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
    covariates = covariates_setting("They multiply the background.")

    def parameters(self) -> list[Parameter]:
        varies = self.background != "constant"
        level = "Background baseline" if varies else "Background rate"
        return [
            Parameter("mu", level, FLAT, time_power=-1, typical=1.0),
            Parameter("alpha", "Branching ratio: offspring per event", FLAT, closed=(0,), typical=0.5),
            Parameter("beta", "Decay rate of the kernel", FLAT, time_power=-1, typical=2.0),
            Parameter("V", "Smoothness of the background", FLAT, typical=0.3),
        ][: 3 + varies] + [
            coefficient(x, "Effect on the log background", typical=0.0) for x in self.covariate_names
        ]

    def process(self, values: Floats) -> HawkesProcess:
        """With a constant background. A varying one has its coefficients too, which only a fit knows."""
        return self.process_under(ConstantBackground(values[0]), values)

    def process_under(self, background: Background, values: Floats) -> HawkesProcess:
        names = self.covariate_names
        return HawkesProcess(background, values[1], values[2], names, values[len(values) - len(names) :])

    def active_settings(self) -> list[str]:
        unused = {"constant": ("period", "events_per_basis"), "spline": ("period",)}.get(self.background, ())
        return [name for name in self.declared_settings() if name not in unused]

    @classmethod
    def candidates(cls) -> list[Self]:
        return [cls(background="constant"), cls(background="spline")]

    def comparable(self, other: Model) -> set[str]:
        return super().comparable(other) | ({"alpha", "beta"} if other.key == self.key else set())

    def check(self, events: EventData) -> None:
        super().check(events)
        if len(events) < MIN_EVENTS:
            raise InputError(
                f"Hawkes needs at least {MIN_EVENTS} events, and there are {len(events)}. Widen the window."
            )
        if self.background == "periodic":
            length, unit = events.support.span, f"{events.clock.unit_name}s"
            if self._period() > length:
                raise InputError(
                    f"The period, {self.period:g} {unit}, is longer than the window, {length:.4g} {unit}. "
                    "Check its unit, or use the spline background."
                )
            if np.abs(events.support.window).max() > MAX_CYCLES * self.period:
                raise InputError(
                    f"The period, {self.period:g} {unit}, is too short beside these times: they reach over "
                    f"{counted(int(MAX_CYCLES), 'cycle')}. Check its unit."
                )

    def simulate(
        self, end: float, *, seed: int | None = None, background_rate: Any = None, **observation: Any
    ) -> EventData:
        """Events from time 0 to `end`, with no events before. The result's `truth` tells what made them.

        Args:
            end: The window's end.
            seed: The same seed gives the same events.
            background_rate: A function of an array of times, or points (times, rates) joined by straight
                lines. Without it, a periodic background, or a spline one whose `V` is set, is drawn from
                the smoothness prior, and any other is constant.
            observation: A number of `trials`, and `intervals` and `covariates` as in `read_events`.
        """
        if background_rate is not None:
            simulate = partial(self._simulate_under, background_rate)
            events = self._run_simulation(simulate, end, seed, self._plan(end, **observation))
            assert events.truth is not None
            settings = {
                key: x for key, x in events.truth.settings.items() if key not in ("prior.mu", "prior.V")
            }
            return replace(events, truth=Truth(self.key, settings, events.truth.curves))
        if self.background == "spline" and isinstance(self.resolved_priors()["V"], Flat):
            return self._constant().simulate(end, seed=seed, **observation)
        return super().simulate(end, seed=seed, **observation)

    def _iter_fit(self, events: EventData, run: Run) -> Iterator[Fit]:
        step = rounding.resolution(events.times) or 0.0
        # A tie makes the likelihood unbounded in β.
        events = events.without_ties()
        common: dict[str, Any] = {"events": events, "seed": run.seed, "rounding": step}
        priors = list(self.resolved_priors().values())
        model = self if self.background == "constant" else self._constant().frozen()
        drivers, own = Drivers(events, self.covariate_names), list(model.resolved_priors().values())
        for fit in fits_of(
            partial(HawkesFit, model=model, **common), estimate_constant(events, own, drivers)
        ):
            if model is self:
                yield fit
        if model is not self:
            design = self._design(events)
            build = partial(self._fit_type(), model=self, design=design, constant_fit=fit, **common)
            yield from fits_of(build, estimate_varying(design, priors, drivers, fit.estimate))

    def _restore(self, results: dict[str, Any], **common: Any) -> Fit:
        def fields(group: dict[str, Any]) -> dict[str, Any]:
            return common | saved_fields(group) | {"rounding": float(group["rounding"][1])}

        if self.background == "constant":
            return HawkesFit(model=self, **fields(results["estimate"]))
        kept = fields(results["constant_estimate"])
        kept["timing"] = Timing()
        kept["progress"] = CONVERGED if kept["estimate"].converged else NOT_CONVERGED
        constant = HawkesFit(model=self._constant().frozen(), **kept)
        own: dict[str, Any] = fields(results["estimate"]) | {"design": self._design(common["events"])}
        return self._fit_type()(model=self, constant_fit=constant, **own)

    def _true_fit(self, events: EventData) -> Fit | None:
        if self.background == "constant" and events.truth and not events.truth.curves:
            return super()._true_fit(events)
        position = Scales.of(self.parameters()).to_position(
            [prior.median for prior in self.element_priors().values()]
        )
        estimate = Estimate(position, np.zeros((len(position),) * 2), True, np.nan)
        return TrueFit(model=self, events=events, seed=0, progress=CONVERGED, estimate=estimate)

    def _simulate(self, values: Floats, end: float, rng: Generator, limit: int) -> Simulated:
        if self.background == "constant":
            return super()._simulate(values, end, rng, limit)
        return self._simulate_under(self._drawn_curve(values, end, 1, rng), values, end, rng, limit)

    def _simulate_in(self, values: Floats, layout: EventData, rng: Generator, limit: int) -> Simulated:
        if self.background == "constant":
            return super()._simulate_in(values, layout, rng, limit)
        times, rates = self._drawn_curve(values, layout.support.span, layout.n_trials, rng)
        return self._simulate_under((times + layout.start, rates), values, layout, rng, limit)

    def _drawn_curve(self, values: Floats, end: float, trials: int, rng: Generator) -> Polyline:
        mu, alpha = values[:2]
        # Natural time is not known before the events are, so the knots are even and the count is a guess.
        count = min(mu * end * trials / max(1 - alpha, 0.05), MAX_SIMULATED)
        if self.background == "periodic":
            splines = Splines(cycle_functions(count, self.events_per_basis), cyclic=True)
            return simulation.smooth_curve(mu, 1 / values[3], splines, self._period(), end, rng)
        splines = Splines(spline_cells(count, self.events_per_basis), cyclic=False)
        return simulation.smooth_curve(mu, (count + 1) / values[3], splines, end, end, rng)

    def _simulate_under(self, rate: Any, values: Floats, end: Any, rng: Generator, limit: int) -> Simulated:
        """Up to the time `end`, or in the stretches and trials of events that are given in its place."""
        if isinstance(end, EventData):
            times, rates = simulation.tabulated(rate, end.start, end.end)
            process = self.process_under(KnownBackground(Polyline(times, rates), len(values)), values)
            return self._replicated(process, end, rng, limit)._replace(
                curves={"background": Polyline(times, rates)}
            )
        if callable(rate):
            arrivals, curve = simulation.function_arrivals(rate, end, rng)
        else:
            curve = simulation.as_curve(rate, end)
            arrivals = curve_arrivals(curve, rng)
        return Simulated(
            simulation.with_offspring(arrivals, values[1], values[2], end, rng, limit), {"background": curve}
        )

    def _compile(self) -> None:
        *_, fit = self._iter_fit(self.simulate(50, seed=0), Run(0, 0, 1))
        assert isinstance(fit, VaryingFit)
        fit.intensity([1.0])

    def _constant(self) -> "Hawkes":
        return Hawkes(
            background="constant",
            covariates=self.covariates,
            priors={k: x for k, x in self.priors.items() if k != "V"},
        )

    def _period(self) -> float:
        if self.period is None:
            raise InputError(
                "A periodic background needs a period.",
                remedy="Give one cycle's length in the data's time unit",
                flags="--set period=LENGTH",
                call="Hawkes(..., period=LENGTH)",
            )
        return self.period

    def _design(self, events: EventData) -> Design:
        if self.background == "periodic":
            return Cycle(events, self.events_per_basis, self._period())
        return NaturalTime(events, self.events_per_basis)

    def _fit_type(self) -> type[VaryingFit]:
        return PeriodicFit if self.background == "periodic" else VaryingFit
