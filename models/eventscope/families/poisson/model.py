"""The Poisson model and its one parameter."""

from typing import Any

from numpy.random import Generator

from eventscope.data import EventData, Floats
from eventscope.families.poisson.process import PoissonProcess
from eventscope.inference.bayesian import BayesianModel, GapLawFit
from eventscope.inference.chains import Sampler
from eventscope.inference.metropolis import LikelihoodSampler
from eventscope.inference.parameters import Parameter, rate_near


class PoissonFit(GapLawFit):
    prediction_method = "The fitted constant rate goes on."


class ConjugateSampler(LikelihoodSampler):
    """Under a gamma(a, b) prior, n events in the time T give the posterior gamma(a + n, b + T)."""

    def __init__(self, model: "Poisson", events: EventData, a: float, b: float) -> None:
        priors = list(model.element_priors().values())
        super().__init__(priors, model.first_guesses(events), model._log_likelihood(events), cost=1)
        self._shape, self._rate = a + len(events.arrivals), b + events.support.length

    def advance(self, state: Any, rng: Generator, count: int) -> Floats:
        return rng.standard_gamma(self._shape, (count, 1)) / self._rate

    def adapt(self, draws: Floats) -> None:
        """Independent draws have nothing to learn."""


class Poisson(BayesianModel):
    """Events arrive at a constant `rate`, whatever happened before: λ(t) = rate."""

    key = "poisson"
    title = "Poisson"
    purpose = "The baseline: a constant rate and no memory."
    fit_type = PoissonFit
    keeps_ties = True
    cost_per_event = 0

    def parameters(self) -> list[Parameter]:
        return [Parameter("rate", "Events per unit of time", lambda s: rate_near(s.mean_gap), time_power=-1)]

    def process(self, values: Floats) -> PoissonProcess:
        return PoissonProcess(float(values[0]))

    def first_guesses(self, events: EventData) -> list[list[float]]:
        return [[max(len(events.arrivals), 1) / events.support.length]]

    def _sampler(self, events: EventData) -> Sampler:
        prior = self.element_priors()["rate"]
        if getattr(prior, "kind", "") == "gamma":
            return ConjugateSampler(self, events, *prior.arguments)
        return super()._sampler(events)
