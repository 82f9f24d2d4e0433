"""The covariates that multiply the background by exp(coef·x)."""

import numpy as np

from eventscope.data import EventData, Floats
from eventscope.process.clocked import MAX_LOG_SPEED, speeds_of


class Drivers:
    """Without names there is one step for each segment, and every factor is 1.

    Attributes:
        at_events: The covariates at each event, in the order of the segments.
        units: The size of a large coefficient.
    """

    def __init__(self, events: EventData, names: tuple[str, ...]) -> None:
        self.names, self.steps, segments = names, events.covariate_steps(names), events.segments
        self.units = np.array([1 / events.covariates[name].spread for name in names])
        self.at_events = np.empty((len(events), 0))
        if names:
            self.at_events = self.steps.offsets[self.steps.locate(segments.times, segments.owners)]

    def __len__(self) -> int:
        return len(self.names)

    def coefficients(self, position: Floats) -> Floats:
        return position[len(position) - len(self) :]

    def factors(self, position: Floats) -> Floats:
        """On each step."""
        return speeds_of(self.steps, self.coefficients(position))

    def log_factors(self, position: Floats) -> Floats:
        """At each event."""
        return (self.at_events @ self.coefficients(position)).clip(-MAX_LOG_SPEED, MAX_LOG_SPEED)
