"""MR-PP: its settings, parameters and default priors."""

import math
from dataclasses import replace
from typing import Any, Self

import numpy as np
import param
from numpy.random import Generator

from eventscope.data import EventData, Floats
from eventscope.errors import InputError, counted, listed
from eventscope.families.mrpp import simulation
from eventscope.families.mrpp.effects import net_effects
from eventscope.families.mrpp.fit import MRPPFit
from eventscope.families.mrpp.hierarchy import draw_weights_given
from eventscope.families.mrpp.process import MutualRegression
from eventscope.families.mrpp.sampler import MRPPSampler
from eventscope.families.mrpp.streams import streams_of
from eventscope.families.mrpp.values import FLAT, Hierarchy
from eventscope.inference.bayesian import BayesianModel
from eventscope.inference.coefficients import coefficient, covariates_setting
from eventscope.inference.fit import Fit
from eventscope.inference.model import Model, Simulated, choose_seed
from eventscope.inference.parameters import DataScale, Parameter, around, rate_near
from eventscope.inference.priors import Distribution, Fixed, Prior
from eventscope.inference.process_fit import type_labels
from eventscope.process import MAX_SIMULATED, TOO_MANY, Future, replicate

MAX_TYPES = 30
# Events × types. A sweep holds a few tables of this size.
MAX_CELLS = 2_000_000
FEW_OF_A_TYPE = 10
# The default threshold, as a share of a type's mean rate.
THRESHOLD_SHARE = 0.25
PRIOR_DRAWS = 20
RUNS_AWAY = (
    "The process runs away: excitation outgrows the thinning. "
    "Lower alpha, raise delta or make w more negative."
)


CONSTANTS = (
    "threshold", "steepness", "mean_threshold", "mean_steepness",
    "alpha_tau", "nu_tau", "beta_tau", "alpha_mu", "nu_mu", "lambda_mu",
)  # fmt: skip


def _constant(label: str, doc: str) -> param.Number:
    return param.Number(
        None, bounds=(0, None), inclusive_bounds=(False, True), precedence=1, label=label, doc=doc
    )


class MRPP(BayesianModel):
    """The mutually regressive point process: a Hawkes process whose points are thinned by the past.

    Type n has the rate Lₙ(t) pₙ(t). With sums over the earlier events of each source type m,

    - Lₙ = baseline[n] + Σ alpha[m,n] exp(−delta[m,n] · lag) is the Hawkes factor, and
    - pₙ = sigmoid(b[n] + c Σ w[m,n] exp(−gamma · lag) + coef[n]·x(t)) is the chance that a point is kept.

    So alpha excites and a negative w inhibits. alpha is a rate, and alpha / delta the branching ratio.

    Example:
        >>> import eventscope as es
        >>> fit = es.MRPP().fit(es.sample("grasshopper").window(0, 1500), seed=1, ess=100)
        >>> bool(fit.summary().loc["w[1,1]", "upper"] < 0)  # a spike holds the next one back
        True
    """

    key = "mrpp"
    title = "MR-PP"
    phrase = "excitation and inhibition"
    _is_slow = True
    purpose = "Several types of event: who excites and who inhibits whom?"
    slow_advice = (
        "Quite different parameters fit about as well, and chains settle on different ones. "
        "Try fewer types, or tighter priors."
    )
    misfit_advice = "Try wider priors for alpha and w, or fit single types with other models."
    citation = "Apostolopoulou, Linderman, Miller and Dubrawski, Mutually Regressive Point Processes (2019)"
    fit_type = MRPPFit
    max_types = MAX_TYPES
    keeps_ties = True

    hierarchy = param.Selector(
        objects=["auto", "flat", "hierarchical"],
        label="Prior on pairs",
        doc="hierarchical lets a pair either excite or inhibit, and flat lets it do both. "
        "auto is flat, unless there are several types and you give w a normal prior or set a threshold.",
    )
    threshold = _constant(
        "Excitation threshold",
        "The alpha from which the hierarchy pins a pair's w to 0. By default a quarter of a type's rate.",
    )
    steepness = _constant(
        "Steepness of the switch", "δ₀ of the switch that pins w. By default 20 / threshold."
    )
    mean_threshold = _constant("Threshold of w's mean", "α₀ of the switch that moves w's mean to 0.")
    mean_steepness = _constant("Steepness for w's mean", "δ₀ of that switch. By default 20 / mean_threshold.")
    alpha_tau = _constant("Loose shape α_τ", "The shape of w's precision below the threshold. By default 2.")
    nu_tau = _constant("Pinning ν_τ", "What the switch adds to that shape. By default 800.")
    beta_tau = _constant("Rate β_τ", "The rate of w's precision. By default the variance in w's prior.")
    alpha_mu = _constant(
        "Loose mean α_μ", "w's mean is −1 / this below the threshold. By default its prior's."
    )
    nu_mu = _constant("Shrinking ν_μ", "What the switch adds to alpha_mu. By default 200 times that.")
    lambda_mu = _constant("Firmness λ_μ", "The precision of w's mean, over that of w. By default 1.")
    types = param.Integer(
        1, bounds=(1, MAX_TYPES), precedence=1, doc="How many types to simulate. A fit counts its own."
    )
    covariates = covariates_setting("They add to the log odds that a point is kept.")

    def active_settings(self) -> list[str]:
        return ["hierarchy", *CONSTANTS * (self._is_hierarchical() or self._has_constants), "covariates"]

    def comparable(self, other: Model) -> set[str]:
        """The hierarchy is only a prior, so it changes no meaning."""
        same = isinstance(other, MRPP) and other.types == self.types
        return set(self.element_names()) & set(other.element_names()) if same else set()

    def parameters(self) -> list[Parameter]:
        types, numbers = self.types, range(1, self.types + 1)

        def each(name: str, doc: str, default: Any, **options: Any) -> Parameter:
            places = numbers if name in ("baseline", "b") else [f"{m},{n}" for m in numbers for n in numbers]
            return Parameter(name, doc, default, elements=tuple(f"{name}[{at}]" for at in places), **options)

        def decay(data: DataScale, spread: float = 1.5) -> str:
            return around(3 / (types * data.mean_gap), spread)

        # In a network, many faint and slow kernels could stand in for a baseline, and blur every net effect.
        def fading(data: DataScale) -> str:
            return decay(data, 1.5 if types == 1 else 0.75)

        def height(data: DataScale) -> str:
            return around((1 if types == 1 else 0.1) / (types**2 * data.mean_gap), 2)

        bias = "normal(2,1)" if types == 1 else "normal(2,0.5)"
        # Above 0, w mimics excitation too. Most pairs hardly inhibit, and a type's own dead time does deeply.
        weight = "normal(0,5)" if types == 1 else "-lognormal(-1,2)"
        weight = "normal(-2,2)" if self._is_hierarchical() else weight
        return [
            each(
                "baseline", "Rate before thinning", lambda s: rate_near(types * s.mean_gap / 2), time_power=-1
            ),
            each("b", "Log odds of keeping, at rest", bias, lower=-math.inf),
            each("alpha", "Jump after an event", height, closed=(0.0,), time_power=-1),
            each("delta", "Decay of excitation", fading, time_power=-1),
            each(
                "w",
                "Inhibition, where negative",
                weight,
                lower=-math.inf,
                conditional=self._is_hierarchical(),
            ),
            *(
                replace(
                    coefficient(name, "Effect on the log odds of keeping"),
                    elements=tuple(f"coef[{name},{n}]" for n in numbers) * (types > 1),
                )
                for name in self.covariate_names
            ),
            Parameter("c", "Common scale of all w", "1"),
            Parameter("gamma", "Decay of inhibition", decay, time_power=-1),
        ]

    def process(self, values: Floats) -> MutualRegression:
        return MutualRegression(values, self.types, names=self.covariate_names)

    def sized_for(self, events: EventData) -> Self:
        types = min(len(type_labels(events)), MAX_TYPES)
        return self if types == self.types else self._changed(types=types)

    def resolved_priors(self, events: EventData | None = None) -> dict[str, Prior]:
        return (self if events is None else self.sized_for(events))._base_priors(events)

    def check(self, events: EventData) -> None:
        super().check(events)
        if events.times[-1] == events.start:
            raise InputError("All events fall on the window's start. Check the time column.")
        types = len(type_labels(events))
        if len(events) * types > MAX_CELLS:
            raise InputError(
                f"{len(events):,} events of {counted(types, 'type')} would take too much memory. "
                f"Keep events × types under {MAX_CELLS:,} with fewer types or a shorter window."
            )
        self.resolved_priors(events)

    def _settled_for(self, events: EventData) -> Self:
        model = self.sized_for(events)
        settings: dict[str, Any] = {"hierarchy": "hierarchical" if model._is_hierarchical() else "flat"}
        if model.threshold is None and (threshold := model._constants(DataScale.of(events)).threshold):
            settings["threshold"] = float(f"{threshold:.4g}")
        return super(MRPP, model._changed(**settings))._settled_for(events)

    def simulate(self, end: float, *, seed: int | None = None, **observation: Any) -> EventData:
        """Events of the types "1", "2" … from time 0 to `end`, with the values used as their `truth`.

        Parameters that are not fixed are drawn from their priors, and again if the process runs away.
        The `observation` may have a number of `trials`, and `intervals` and `covariates` as in `read_events`.
        """
        layout, rng = self._plan(end, **observation), np.random.default_rng(choose_seed(seed))
        length = end if layout is None else layout.exposure
        model = self if layout is None else self.frozen(self._base_priors(layout))
        is_fixed = all(isinstance(prior, Fixed) for prior in self.resolved_priors().values())
        for _ in range(1 if is_fixed else PRIOR_DRAWS):
            values = model._draw_values(rng)
            if values[: self.types].sum() * length * simulation.RUNAWAY > MAX_SIMULATED:
                is_fixed = True  # another try would take seconds
            if layout is None:
                found: Any = simulation.simulate(values, self.types, float(end), rng, MAX_SIMULATED)
            else:
                found = replicate(self.process(values), layout, MAX_SIMULATED, rng)
            if found.complete or is_fixed:
                break
        if not found.complete:
            raise InputError(
                TOO_MANY if values[: self.types].sum() * length > MAX_SIMULATED / 2 else RUNS_AWAY
            )
        return self._as_events(
            values, Simulated(found.times, {}, found.kinds, getattr(found, "segments", None)), end, layout
        )

    def _replicate(self, values: Floats, length: float, limit: int, rng: Generator) -> Future:
        return simulation.simulate(values, self.types, length, rng, limit)

    @property
    def _has_constants(self) -> bool:
        return self.hierarchy != "flat" and any(getattr(self, name) for name in CONSTANTS)

    def _is_hierarchical(self) -> bool:
        if self.hierarchy != "auto":
            return self.hierarchy == "hierarchical"
        # The hierarchy builds on a normal prior for w, so any other stands for itself.
        given = str(self.priors.get("w", "normal" * self._has_constants))
        return self.types > 1 and given.strip().lower().startswith("normal")

    def _constants(self, scale: DataScale) -> Hierarchy:
        """Flat too if the hierarchy has nothing to act on."""
        if not self._is_hierarchical() or not isinstance(w := self.resolved_priors()["w"], Distribution):
            return FLAT
        threshold, (mean, sd) = self.threshold or THRESHOLD_SHARE / (self.types * scale.mean_gap), w.arguments
        own, centre = self.mean_threshold or threshold, -1 / self.alpha_mu if self.alpha_mu else mean
        switches = threshold, self.steepness or 20 / threshold, own, self.mean_steepness or 20 / own
        precision = self.alpha_tau or 2, self.nu_tau or 800, self.beta_tau or sd**2
        shrinkage = self.nu_mu * abs(centre) if self.nu_mu else 200
        return Hierarchy(*map(float, (*switches, *precision, centre, shrinkage, self.lambda_mu or 1)))

    def _base_priors(self, events: EventData | None) -> dict[str, Prior]:
        priors = super().resolved_priors(events)
        if self._is_hierarchical() and isinstance(w := priors["w"], Distribution) and w.kind != "normal":
            raise InputError(
                f"The hierarchical prior builds on a normal prior for w, and {w} is not one. "
                "Write normal(mean,sd), or set hierarchy to flat."
            )
        return priors

    def _draw_values(self, rng: Generator) -> Floats:
        priors = self.resolved_priors()
        drawn = {each.name: priors[each.name].draw(len(each.names), rng) for each in self.parameters()}
        if (constants := self._constants(DataScale())).threshold:
            drawn["w"] = draw_weights_given(drawn["alpha"], constants, rng)
        return np.concatenate(list(drawn.values()))

    def _prepare(self, events: EventData) -> EventData:
        events = super()._prepare(events)
        counts = np.diff(streams_of(events, len(type_labels(events))).bounds)
        labels = type_labels(events)
        rare = [label for label, count in zip(labels, counts[:-1], strict=True) if count < FEW_OF_A_TYPE]
        if rare and len(labels) > 1:
            events = events.noting(
                f"With under {FEW_OF_A_TYPE} events each, the effects of and on {listed(rare)} "
                "rest on the priors."
            )
        return events

    def _sampler(self, events: EventData) -> MRPPSampler:
        priors = list(self.element_priors().values())
        return MRPPSampler(
            streams_of(events, self.types, self.covariate_names), priors, self._constants(DataScale())
        )

    def _true_fit(self, events: EventData) -> Fit | None:
        if len(type_labels(events)) < self.types:
            raise InputError("The true rates depend on the types that were left out. Keep them all.")
        return super()._true_fit(events)

    def _compile(self) -> None:
        super()._compile()
        net_effects(np.ones((1, 7)), 1)
