"""Background rates as a fit uses them: constant, estimated with splines, or known."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.random import Generator

from eventscope.data.arrays import Floats
from eventscope.data.events import EventData
from eventscope.data.truth import Curve
from eventscope.families.hawkes.designs import Design, edge_gaps
from eventscope.families.hawkes.evidence import Mode
from eventscope.families.hawkes.unknowns import MU, V


class Background(Protocol):
    def rates(self, times: Floats) -> Floats:
        """At a step, the value just before it."""

    def event_rates(self) -> Floats:
        """The rate that the likelihood gives each event."""

    def gap_integrals(self) -> Floats:
        """Over each of `edge_gaps`."""

    def log_spread(self, times: Floats) -> tuple[Floats, Floats]:
        """Of the log rate: its variance given the parameters, and its derivatives in their coordinates."""

    def redrawn(self, moved: Floats, rng: Generator) -> "Background":
        """A plausible background if the parameters' coordinates were moved by this much."""


@dataclass(frozen=True)
class ConstantBackground:
    events: EventData
    rate: float

    def rates(self, times: Floats) -> Floats:
        return np.full(len(times), self.rate)

    def event_rates(self) -> Floats:
        return self.rates(self.events.times)

    def gap_integrals(self) -> Floats:
        return self.rate * edge_gaps(self.events)

    def log_spread(self, times: Floats) -> tuple[Floats, Floats]:
        return np.zeros(len(times)), np.tile(np.eye(V)[MU], (len(times), 1))

    def redrawn(self, moved: Floats, rng: Generator) -> "ConstantBackground":
        return replace(self, rate=self.rate * math.exp(moved[MU]))


@dataclass(frozen=True)
class SplineBackground:
    design: Design
    coefficients: Floats
    mode: Mode

    def rates(self, times: Floats) -> Floats:
        return self._step_rates[self.design.step_at(times)]

    def event_rates(self) -> Floats:
        design = self.design
        return np.exp(design.splines.values(design.rows.take(slice(len(design.events))), self.coefficients))

    def gap_integrals(self) -> Floats:
        return self.design.gap_integrals(self._step_rates)

    def log_spread(self, times: Floats) -> tuple[Floats, Floats]:
        splines, rows = self.design.splines, self.design.steps.take(self.design.step_at(times))
        responses = np.column_stack([splines.values(rows, column) for column in self.mode.response.T])
        return splines.variances(rows, self.mode.precision.inverse_band), responses

    def redrawn(self, moved: Floats, rng: Generator) -> "SplineBackground":
        change = self.mode.response @ moved + self.mode.precision.draw(rng)
        return replace(self, coefficients=self.coefficients + change)

    @cached_property
    def _step_rates(self) -> Floats:
        return np.exp(self.design.splines.values(self.design.steps, self.coefficients))


@dataclass(frozen=True)
class KnownBackground:
    events: EventData
    curve: Curve
    unknowns: int

    def rates(self, times: Floats) -> Floats:
        return self.curve.at(times)

    def event_rates(self) -> Floats:
        return self.rates(self.events.times)

    def gap_integrals(self) -> Floats:
        (corners, rates), events = self.curve, self.events
        edges = np.concatenate([[events.start], events.times, [events.end]])
        totals = np.append(0.0, np.cumsum(np.diff(corners) * (rates[1:] + rates[:-1]) / 2))
        last = np.maximum(np.searchsorted(corners, edges, side="right") - 1, 0)
        return np.diff(totals[last] + (edges - corners[last]) * (rates[last] + self.rates(edges)) / 2)

    def log_spread(self, times: Floats) -> tuple[Floats, Floats]:
        return np.zeros(len(times)), np.zeros((len(times), self.unknowns))

    def redrawn(self, moved: Floats, rng: Generator) -> "KnownBackground":
        return self
