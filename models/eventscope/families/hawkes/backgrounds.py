"""Background rates as a fit uses them: constant, estimated with splines, or known."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats, Polyline
from eventscope.families.hawkes.designs import Design
from eventscope.families.hawkes.evidence import Mode
from eventscope.families.hawkes.parameters import MU, V
from eventscope.families.hawkes.simulation import as_curve
from eventscope.process import History, constant_arrivals, curve_arrivals


class Background(Protocol):
    def rates(self, times: Floats) -> Floats:
        """At a step, the value just before it."""

    def integrals(self, history: History) -> Floats:
        """Over each wait."""

    def arrivals(self, start: float, span: float, limit: int, rng: Generator) -> Floats:
        """Its events by their time since `start`. Once far over `limit` they may stop."""

    def corners(self, start: float, end: float) -> Floats:
        """The times in between at which it jumps or bends."""
        return np.empty(0)

    def log_spread(self, times: Floats) -> tuple[Floats, Floats]:
        """Of the log rate: its variance given the parameters, and its derivatives in their coordinates."""

    def redrawn(self, moved: Floats, rng: Generator) -> "Background":
        """A plausible background if the parameters' coordinates were moved by this much."""
        return self


@dataclass(frozen=True)
class ConstantBackground(Background):
    rate: float
    unknowns: int = V

    def rates(self, times: Floats) -> Floats:
        return np.full(len(times), self.rate)

    def integrals(self, history: History) -> Floats:
        return self.rate * history.waited

    def arrivals(self, start: float, span: float, limit: int, rng: Generator) -> Floats:
        return constant_arrivals(self.rate, span, rng, limit)

    def log_spread(self, times: Floats) -> tuple[Floats, Floats]:
        return np.zeros(len(times)), np.tile(np.eye(self.unknowns)[MU], (len(times), 1))

    def redrawn(self, moved: Floats, rng: Generator) -> "ConstantBackground":
        return replace(self, rate=self.rate * math.exp(moved[MU]))


@dataclass(frozen=True)
class SplineBackground(Background):
    design: Design
    coefficients: Floats
    mode: Mode

    def rates(self, times: Floats) -> Floats:
        return self._step_rates[self.design.step_at(times)]

    def integrals(self, history: History) -> Floats:
        return self.design.integrals(self._step_rates, history)

    def arrivals(self, start: float, span: float, limit: int, rng: Generator) -> Floats:
        return self.design.arrivals(self._step_rates, start, span, limit, rng)

    def corners(self, start: float, end: float) -> Floats:
        return self.design.corners(start, end)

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
class KnownBackground(Background):
    curve: Polyline
    unknowns: int

    def rates(self, times: Floats) -> Floats:
        return self.curve.at(times)

    def integrals(self, history: History) -> Floats:
        (corners, rates), edges = self.curve, np.array([history.last, history.now])
        totals = np.append(0.0, np.cumsum(np.diff(corners) * (rates[1:] + rates[:-1]) / 2))
        last = np.maximum(np.searchsorted(corners, edges, side="right") - 1, 0)
        return np.diff(
            totals[last] + (edges - corners[last]) * (rates[last] + self.rates(edges)) / 2, axis=0
        )[0]

    def arrivals(self, start: float, span: float, limit: int, rng: Generator) -> Floats:
        return curve_arrivals(as_curve((self.curve.times - start, self.curve.values), span), rng, limit)

    def corners(self, start: float, end: float) -> Floats:
        return self.curve.times[(self.curve.times > start) & (self.curve.times < end)]

    def log_spread(self, times: Floats) -> tuple[Floats, Floats]:
        return np.zeros(len(times)), np.zeros((len(times), self.unknowns))
