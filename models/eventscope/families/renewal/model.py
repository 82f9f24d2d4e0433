"""The Renewal model: its gap families and their parameters."""

from typing import Any, Self

import numpy as np
import param

from eventscope.data import EventData, Floats
from eventscope.families.renewal import process as laws
from eventscope.inference.bayesian import GapLawFit, require_varied_gaps
from eventscope.inference.coefficients import covariates_setting
from eventscope.inference.model import Clues
from eventscope.inference.parameters import Parameter, around
from eventscope.inference.trend import ClockedModel, trend_setting
from eventscope.process import ClockedRenewal, Process


def _length(name: str, doc: str, spread: float = 1.5) -> Parameter:
    return Parameter(name, doc, lambda data: around(data.median_gap, spread), time_power=1)


STEADINESS = "1 is random; higher is steadier"
FAMILIES: dict[str, tuple[Any, ...]] = {
    "gamma": (
        laws.Gamma,
        Parameter("shape", STEADINESS, "lognormal(0.5,2)"),
        _length("scale", "Mean gap over shape", 2.5),
    ),
    "weibull": (
        laws.Weibull,
        Parameter("shape", STEADINESS, "lognormal(0,1)"),
        _length("scale", "Typical gap"),
    ),
    "lomax": (
        laws.Lomax,
        Parameter("shape", "Tail shape: lower means burstier", "lognormal(1,1)"),
        _length("scale", "Time scale of the gaps", 2.5),
    ),
    "log-logistic": (
        laws.LogLogistic,
        Parameter("shape", "Above 1, the hazard has a hump", "lognormal(0.5,1)"),
        _length("scale", "Median gap"),
    ),
    "lognormal": (
        laws.Lognormal,
        _length("median", "Median gap"),
        Parameter("sigma", "SD of a gap's log", "lognormal(-0.5,1.5)"),
    ),
    "inverse-gaussian": (
        laws.InverseGaussian,
        _length("mu", "Mean gap"),
        _length("lambda", "Higher means steadier", 3),
    ),
}
DEAD_TIME = [
    Parameter(
        "dead_time", "Wait before a gap's law starts", lambda x: around(x.median_gap / 4, 1), time_power=1
    ),
    Parameter("early", "Share of gaps that skip the dead time", "beta(1,50)", upper=1),
]


class RenewalFit(GapLawFit):
    prediction_method = "The fitted hazard starts over at each event, whatever came before."


class Renewal(ClockedModel):
    """Gaps are independent and share one law, so λ(t) is that law's hazard at the time since the last event.

    The first gap runs from the window's start, and the open last one is censored. By `family`, a gap x is

    - gamma: of density ∝ x^(shape − 1)·exp(−x/scale);
    - weibull: longer than x with probability exp(−(x/scale)^shape);
    - lomax: the same with (1 + x/scale)^−shape, and log-logistic with 1 / (1 + (x/scale)^shape);
    - lognormal: `median` times exp(`sigma`·Z), with Z standard normal;
    - inverse-gaussian: of density ∝ x^(−3/2)·exp(−lambda·(x − mu)² / (2·mu²·x)).

    With `refractory` set to dead-time, x begins only after a `dead_time`, in all but the share `early`.
    With `covariates`, this holds on a clock that runs at the speed exp(coef·x(t)).
    A `trend` of K waves multiplies that speed by exp(Σₖ trend[k]·cos(kπu)), with u from 0 to 1 over the
    window.
    """

    key = "renewal"
    title = "Renewal"
    phrase = "independent gaps"
    purpose = "Independent gaps of any shape: the baseline that tells memory from the shape of the gaps."
    fit_type = RenewalFit

    family = param.Selector(
        objects=list(FAMILIES),
        label="Gap family",
        doc="gamma and weibull have a rising or a falling hazard, lomax a falling one with a heavy tail, "
        "and the others a hump.",
    )
    refractory = param.Selector(
        objects=["none", "dead-time"],
        precedence=1,
        label="Refractory period",
        doc="dead-time fits a wait after each event in which almost none can follow, as in a neuron.",
    )
    covariates = covariates_setting("They speed up or slow down the clock on which the gaps are measured.")
    trend = trend_setting()

    def parameters(self) -> list[Parameter]:
        return [*FAMILIES[self.family][1:], *DEAD_TIME * self._has_dead_time, *self._clock_parameters()]

    def process(self, values: Floats) -> Process:
        law, names = FAMILIES[self.family][0](*values[:2]), self._clock_names
        law = laws.AfterDeadTime(law, *values[2:4]) if self._has_dead_time else law
        return ClockedRenewal(law, names, np.array(values[-len(names) :])) if names else law

    @property
    def _has_dead_time(self) -> bool:
        return self.refractory == "dead-time"

    def _variants(self, clues: Clues) -> list[Self]:
        found = super()._variants(clues)
        if not clues.regulates or self._has_dead_time:
            return found
        # The dead time takes over the hump's job, and leaves a law that may be exponential.
        return [*found, *(each._changed(refractory="dead-time", family="gamma") for each in (self, *found))]

    @classmethod
    def candidates(cls) -> list[Self]:
        return [cls(family=family) for family in FAMILIES]

    def check(self, events: EventData) -> None:
        super().check(events)
        require_varied_gaps(events, events.gaps)
