"""The Poisson model and its one parameter."""

from eventscope.data import EventData, Floats
from eventscope.families.poisson.process import PoissonProcess
from eventscope.inference.bayesian import BayesianModel, GapLawFit
from eventscope.inference.parameters import Parameter, rate_near


class PoissonFit(GapLawFit):
    prediction_method = "The fitted constant rate goes on."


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
