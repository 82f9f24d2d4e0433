"""MTDPP and MTDCPP: their settings and parameters."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
import param

from eventscope.data import EventData, Floats
from eventscope.errors import InputError, counted
from eventscope.families.mtd.fit import ClusterFit, MTDFit, SeasonalFit
from eventscope.families.mtd.gap_families import (
    CLUSTER_FAMILY,
    GAP_FAMILIES,
    GapFamily,
    cluster_family,
    copula_family,
)
from eventscope.families.mtd.laws import COPULA
from eventscope.families.mtd.likelihood import Series, Shape
from eventscope.families.mtd.named_laws import CopulaProcess, GeneralClusterProcess
from eventscope.families.mtd.process import MTDProcess
from eventscope.families.mtd.sampler import MTDSampler, NamedLawSampler
from eventscope.inference.bayesian import require_varied_gaps
from eventscope.inference.coefficients import covariates_setting
from eventscope.inference.gap_families import GAP_LAWS
from eventscope.inference.model import Clues
from eventscope.inference.parameters import Parameter
from eventscope.inference.priors import Fixed, WeightPrior
from eventscope.inference.settings import Duration
from eventscope.inference.trend import ClockedModel, trend_setting
from eventscope.process import Gaps

# Events × lags. Each chain holds two tables of this size.
MAX_CELLS = 20_000_000
TRIED_HARMONICS = 3
ON_THE_CLOCK = "They speed up or slow down the clock on which the gaps are measured."


def _lags(default: int) -> param.Integer:
    return param.Integer(
        default, bounds=(1, 100), label="Lags", doc="How many earlier gaps can shape the next."
    )


class MTDModel(ClockedModel):
    """What MTDPP and MTDCPP share."""

    citation = "Zheng, Kottas and Sansó, Mixture Modeling for Temporal Point Processes with Memory (2023)"

    def _family(self) -> GapFamily:
        raise NotImplementedError

    @property
    def _named_law(self) -> str:
        raise NotImplementedError

    def _shape(self) -> Shape:
        return Shape(self._family().code, self.lags, names=self._clock_names, law=self._named_law)

    def _weights(self) -> Parameter:
        # The paper takes b0 = 2, 3 and 6 for 3, 5 and 15 lags.
        default = f"cdp(5,1,{round(1 + self.lags / 3)})"
        names = tuple(f"w[{lag}]" for lag in range(1, self.lags + 1))
        return Parameter("weights", "Influence of each earlier gap", default, elements=names, weights=True)

    def parameters(self) -> list[Parameter]:
        return [*self._family().parameters, *self._seasonal(), *self._clock_parameters(), self._weights()]

    def _seasonal(self) -> list[Parameter]:
        return []

    def weight_prior(self) -> Fixed | WeightPrior:
        prior = self.resolved_priors()["weights"]
        assert isinstance(prior, Fixed | WeightPrior)
        return prior

    def series(self, events: EventData) -> Series:
        return self._shape().series(events)

    def check(self, events: EventData) -> None:
        super().check(events)
        self._shape()
        if len(events.segments) > 1 and self._scored_gaps(events) < 2:
            remedy = "Use fewer lags" if self.lags > 1 else "Fit Renewal, which needs no earlier gap"
            raise InputError(
                f"With {counted(self.lags, 'lag')}, the first {self._first_gaps} of each stretch "
                f"and trial can only be taken as given, and that leaves too few to fit. {remedy}."
            )
        if (count := len(events.arrivals)) < self.lags + 2:
            fewer = f"Use at most {counted(count - 2, 'lag')}, or widen" if count > 2 else "Widen"
            raise InputError(
                f"With {counted(self.lags, 'lag')} at least {self.lags + 2} gaps are needed, and there are "
                f"{count}. {fewer} the window."
            )
        if count * self.lags > MAX_CELLS:
            raise InputError(
                f"{count:,} events with {counted(self.lags, 'lag')} would take too much memory. "
                f"Keep events × lags under {MAX_CELLS:,} with fewer lags or a shorter window."
            )
        require_varied_gaps(events, events.gaps[self.lags :])

    @property
    def _first_gaps(self) -> str:
        return f"{self.lags} gaps" if self.lags > 1 else "gap"

    def _scored_gaps(self, events: EventData) -> int:
        gaps = Gaps(events)
        return int((gaps.closed & (gaps.ended_gaps >= self.lags)).sum())

    def _prepare(self, events: EventData) -> EventData:
        events = super()._prepare(events)
        if len(events.segments) == 1:
            return events
        count = len(events.arrivals)
        lost = count - self._scored_gaps(events)
        return events.noting(
            f"The fit takes the first {self._first_gaps} of each stretch and trial as given: "
            f"{lost:,} of "
            f"{count:,}." + " Fewer lags would lose fewer." * (self.lags > 1 and lost > count / 5)
        )

    def _sampler(self, events: EventData) -> MTDSampler:
        series = self.series(events)
        no_effects = [0.0] * (len(series.season.waves) + len(self._clock_names))
        guesses = [guess + no_effects for guess in self._family().guesses(events.gaps)]
        priors = list(self.element_priors().values())[: -self.lags]
        sampler: Any = partial(NamedLawSampler, self._process_builder()) if self._named_law else MTDSampler
        return sampler(series, priors, self.weight_prior(), guesses)

    def process(self, values: Floats) -> MTDProcess:
        return self._process_builder()(values)

    def _process_builder(self) -> Callable[[Floats], Any]:
        shape = self._shape()
        named = CopulaProcess if shape.family == COPULA else GeneralClusterProcess
        return partial(named if shape.law else MTDProcess, shape)

    def _compile(self) -> None:
        super()._compile()
        self.process(np.full(4 + self.lags, 0.5)).intensity(Gaps(EventData(np.ones(1), 0.0, 2.0)))


class MTDPP(MTDModel):
    """The MTD point process: each gap depends on one of the last `lags` gaps, picked by weight.

    The next gap has density Σₗ wₗ f(u | vₗ), vₗ being the l-th last gap. By `family`, P(U > u | v) is

    - burr: (1 + u^γ / (λ^γ + v^γ))^−κ, and log-logistic the same with κ = 2;
    - lomax: (1 + u / (φ + v))^−α, and scaled-lomax the same with αφ for φ;
    - gamma: that of Gamma(shape, rate = shape/scale · (1 − ρ + ρv/scale));
    - copula: Φ((ρ·z(v) − z(u)) / √(1 − ρ²)), where z = Φ⁻¹(F) and F is the law that `marginal` names.

    With `harmonics`, this holds on a clock that runs at speed 1/μ(t), where
    log μ(t) = Σⱼ beta_sin[j] sin(2πjt/period) + beta_cos[j] cos(2πjt/period).
    Any `covariates` multiply that speed by exp(coef·x(t)), and a `trend` of K waves by
    exp(Σₖ trend[k]·cos(kπu)), with u from 0 to 1 over the window.

    Example:
        >>> import eventscope as es
        >>> fit = es.MTDPP(family="lomax", lags=2).fit(es.sample("ridgecrest"), seed=1)
        >>> round(float(fit.lag_weights()["mean"].sum()), 6)
        1.0
    """

    key = "mtdpp"
    title = "MTDPP"
    phrase = "gaps with memory"
    purpose = "Each gap depends on a few earlier gaps: bursts, steady rhythms or seasons."

    family = param.Selector(
        objects=[*GAP_FAMILIES, "copula"],
        default="burr",
        label="Gap family",
        doc="lomax and scaled-lomax are self-exciting, gamma is self-regulating, and burr and log-logistic "
        "let the data choose a falling or a humped hazard. copula joins gaps of any law, "
        "with memory of either sign.",
    )
    lags = _lags(3)
    marginal = param.Selector(
        objects=list(GAP_LAWS),
        default="lognormal",
        precedence=0.5,
        label="Law of one gap",
        doc="For the copula: one of Renewal's gap families, under the same parameter names.",
    )
    harmonics = param.Integer(
        0,
        bounds=(0, 12),
        precedence=1,
        label="Seasonal harmonics",
        doc="Waves in the seasonal curve; 0 for none.",
    )
    period = Duration(
        precedence=1, label="Period", doc="The length of one seasonal cycle, in the data's time unit."
    )
    season = param.Selector(
        objects=["clock", "end"],
        precedence=1,
        label="Seasonal form",
        doc="clock lets the season act throughout a gap. end takes it at the gap's end, as the paper does.",
    )
    covariates = covariates_setting(ON_THE_CLOCK)
    trend = trend_setting()

    def _variants(self, clues: Clues) -> list[Self]:
        seasonal = [self._changed(harmonics=TRIED_HARMONICS, period=clues.period)] if clues.period else []
        # Steady rhythms often have heavier tails than the lognormal's.
        heavier = [self._changed(marginal="log-logistic")] if self._named_law == "lognormal" else []
        return [*seasonal, *heavier, *super()._variants(clues)]

    @classmethod
    def candidates(cls) -> list[Self]:
        return [cls(family=family) for family in ("burr", "lomax", "gamma", "copula")]

    def active_settings(self) -> list[str]:
        idle = ["period", "season"] * (not self.harmonics) + ["marginal"] * (not self._named_law)
        return [name for name in super().active_settings() if name not in idle]

    @property
    def _named_law(self) -> str:
        return self.marginal if self.family == "copula" else ""

    def _seasonal(self) -> list[Parameter]:
        names = tuple(f"beta_{wave}[{j}]" for wave in ("sin", "cos") for j in range(1, self.harmonics + 1))
        beta = Parameter("beta", "Seasonal coefficients", "normal(0,1)", lower=-math.inf, elements=names)
        return [beta] if self.harmonics else []

    def _family(self) -> GapFamily:
        return copula_family(self.marginal) if self._named_law else GAP_FAMILIES[self.family]

    def _shape(self) -> Shape:
        if self.harmonics and self.period is None:
            raise InputError(
                "Seasonal harmonics need a period.",
                remedy="Give the length of one cycle in the data's time unit",
                flags="--set period=LENGTH",
                call="MTDPP(period=LENGTH)",
            )
        at_end = self.season == "end"
        if self.harmonics and at_end and self._clock_names:
            raise InputError("The seasonal form 'end' has no clock for covariates or a trend. Use 'clock'.")
        if self.harmonics and at_end and self._named_law:
            raise InputError("The seasonal form 'end' only reproduces the paper's own families. Use 'clock'.")
        return super()._shape()._replace(harmonics=self.harmonics, period=self.period, at_end=at_end)

    def _prepare(self, events: EventData) -> EventData:
        events = super()._prepare(events)
        if self.harmonics and self.season == "end":
            events = events.noting(
                "The seasonal form 'end' reproduces the paper, but its density does not integrate to 1 and "
                "it biases the seasonal coefficients. Prefer 'clock'."
            )
        if self.harmonics and self.period > events.support.span:
            events = events.noting(
                "The period outlasts the window, so part of the season rests on the prior."
            )
        return events

    def _fit_type(self) -> type[MTDFit]:
        return SeasonalFit if self.harmonics else MTDFit


class MTDCPP(MTDModel):
    """The Lomax MTD cluster point process: outside causes mixed with self-excitation.

    With probability π₀ the next gap is Exponential(μ), or has the law that `outside` names. Otherwise it
    follows a Lomax MTDPP, with P(U > u | v) = (1 + u / (φ + v))^−α. The endogenous share is 1 − π₀.
    With `covariates`, this holds on a clock that runs at the speed exp(coef·x(t)).

    Example:
        >>> import eventscope as es
        >>> fit = es.MTDCPP(lags=3).fit(es.sample("simulated-clusters-20"), seed=1, ess=100)
        >>> bool(fit.endogenous_share()["mean"] > 0.5)
        True
    """

    key = "mtdcpp"
    title = "MTDCPP"
    phrase = "bursts among chance arrivals"
    purpose = "Bursts mixed with independent arrivals: how much is self-driven?"
    fit_type = ClusterFit

    lags = _lags(5)
    covariates = covariates_setting(ON_THE_CLOCK)

    outside = param.Selector(
        objects=["exponential", *GAP_LAWS],
        precedence=1,
        label="Law of outside gaps",
        doc="exponential makes the outside part a Poisson process. The others are Renewal's gap families.",
    )

    @property
    def _named_law(self) -> str:
        return self.outside if self.outside in GAP_LAWS else ""

    def _family(self) -> GapFamily:
        return cluster_family(self.outside) if self._named_law else CLUSTER_FAMILY
