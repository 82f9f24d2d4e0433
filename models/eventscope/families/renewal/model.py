"""The Renewal model: its gap families and their parameters."""

from typing import Self

import numpy as np
import param

from eventscope.data import EventData, Floats
from eventscope.inference.bayesian import GapLawFit, require_varied_gaps
from eventscope.inference.coefficients import covariates_setting
from eventscope.inference.gap_families import GAP_LAWS
from eventscope.inference.model import Clues
from eventscope.inference.parameters import Parameter, around
from eventscope.inference.trend import ClockedModel, trend_setting
from eventscope.process import ClockedRenewal, Process
from eventscope.process.gap_laws import AfterDeadTime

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

    Example:
        >>> import eventscope as es
        >>> fit = es.Renewal(family="gamma").fit(es.sample("grasshopper"), seed=1)
        >>> bool(fit.summary().loc["shape", "lower"] > 1)  # more regular than chance
        True
    """

    key = "renewal"
    title = "Renewal"
    phrase = "independent gaps"
    purpose = "Independent gaps of any shape: the baseline that tells memory from the shape of the gaps."
    fit_type = RenewalFit

    family = param.Selector(
        objects=list(GAP_LAWS),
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
        return [*GAP_LAWS[self.family][1:], *DEAD_TIME * self._has_dead_time, *self._clock_parameters()]

    def process(self, values: Floats) -> Process:
        law, names = GAP_LAWS[self.family][0](*values[:2]), self._clock_names
        law = AfterDeadTime(law, *values[2:4]) if self._has_dead_time else law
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
        return [cls(family=family) for family in GAP_LAWS]

    def check(self, events: EventData) -> None:
        super().check(events)
        require_varied_gaps(events, events.gaps)
