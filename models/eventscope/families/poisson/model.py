"""The Poisson model and its one parameter."""

from typing import Any, Self

import numpy as np
from numpy.random import Generator

from eventscope.data import EventData, Floats
from eventscope.families.poisson.process import PoissonProcess
from eventscope.inference.bayesian import BayesianModel, GapLawFit
from eventscope.inference.chains import Sampler
from eventscope.inference.coefficients import coefficient, covariates_setting
from eventscope.inference.metropolis import LikelihoodSampler
from eventscope.inference.parameters import Parameter, rate_near
from eventscope.process import ClockedRenewal, Process


class PoissonFit(GapLawFit):
    prediction_method = "The fitted constant rate goes on."


class ConjugateSampler(LikelihoodSampler):
    """Under a gamma(a, b) prior, n events in the time T give the posterior gamma(a + n, b + T)."""

    def __init__(self, model: "Poisson", events: EventData, a: float, b: float) -> None:
        priors = list(model.element_priors().values())
        super().__init__(priors, model.first_guesses(events), model._log_likelihood(events), cost=1)
        self._shape, self._rate = a + len(events.arrivals), b + events.exposure

    def advance(self, state: Any, rng: Generator, count: int) -> Floats:
        return rng.standard_gamma(self._shape, (count, 1)) / self._rate


class Poisson(BayesianModel):
    """Events arrive at a constant `rate`, whatever happened before: λ(t) = rate.

    Covariates multiply it by exp(coef·x(t)), which is the simplest GLM.

    Example:
        >>> import eventscope as es
        >>> fit = es.Poisson().fit(es.sample("coal"), seed=1)
        >>> round(float(fit.summary().loc["rate", "mean"]), 1)  # disasters a year
        1.7
    """

    key = "poisson"
    title = "Poisson"
    phrase = "pure chance"
    purpose = "The baseline: a constant rate and no memory."
    fit_type = PoissonFit
    keeps_ties = True
    cost_per_event = 0

    covariates = covariates_setting("They multiply the rate.")

    def parameters(self) -> list[Parameter]:
        rate = Parameter("rate", "Events per unit of time", lambda s: rate_near(s.mean_gap), time_power=-1)
        return [rate, *(coefficient(name, "Effect on the log rate") for name in self.covariate_names)]

    def process(self, values: Floats) -> Process:
        law, names = PoissonProcess(float(values[0])), self.covariate_names
        return ClockedRenewal(law, names, np.array(values[1:])) if names else law

    @classmethod
    def candidates_for(cls, events: EventData) -> list[Self]:
        """With covariates it is the GLM, which is tried anyway."""
        return cls.candidates()

    def first_guesses(self, events: EventData) -> list[list[float]]:
        return [[max(len(events.arrivals), 1) / events.exposure, *[0.0] * len(self.covariate_names)]]

    def _sampler(self, events: EventData) -> Sampler:
        prior = self.element_priors()["rate"]
        if getattr(prior, "kind", "") == "gamma" and not self.covariate_names:
            return ConjugateSampler(self, events, *prior.arguments)
        return super()._sampler(events)
