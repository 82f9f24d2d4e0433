"""The spline's most probable coefficients, and the Laplace evidence (9) with its exact gradient."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eventscope.data import Floats
from eventscope.families.hawkes.designs import Design
from eventscope.families.hawkes.drivers import Drivers
from eventscope.families.hawkes.excitation import Timeline, memory_before
from eventscope.families.hawkes.parameters import ALPHA, BETA, MU, V, to_values
from eventscope.inference.newton import Point, curvature_by_differences
from eventscope.inference.optimisation import Unknowns
from eventscope.numerics import banded, sum_log, vector_exp
from eventscope.numerics.banded import Precision
from eventscope.numerics.jit import vector_jit

# The paper's W, which ties the mean coefficient to log μ.
TIE = 1e4
MAX_STEPS = 60
MAX_MOVE = 3.0
# The determinant feels any error in the coefficients at first order, so they must be very exact.
SETTLED = 1e-16
DAMPING = (0.01, 0.05, 0.2, 1.0)
MAX_CANCELLED = 0.75


class Mode(NamedTuple):
    """`shape` is the coefficients less log μ, and `response` their derivatives in the coordinates."""

    shape: Floats
    response: Floats
    precision: Precision
    log_likelihood: float
    log_evidence: float


class Terms(NamedTuple):
    """For each row, with p = μ/λ at an event and 0 elsewhere: μ, p, p − μΔ and μΔ − p(1 − p)."""

    rates: Floats
    shares: Floats
    scores: Floats
    weights: Floats


class Setting(NamedTuple):
    """What no parameter changes. `spent` spreads a weight on each step of the covariates over the rows."""

    design: Design
    timeline: Timeline
    drivers: Drivers
    spent: Callable[[Floats], Floats]

    @classmethod
    def of(cls, design: Design, drivers: Drivers) -> "Setting":
        spent = design.spending(drivers.steps.starts, drivers.steps.ends)
        return cls(design, Timeline.of(design.events), drivers, spent)


class Evidence:
    """An `Objective`, whose points have a `Mode` as their details."""

    def __init__(self, design: Design, drivers: Drivers, unknowns: Unknowns) -> None:
        self._design, self._unknowns, self._setting = design, unknowns, Setting.of(design, drivers)
        self.lower, self.upper, self.units = (
            unknowns.lower,
            unknowns.upper,
            np.append(np.ones(4), drivers.units),
        )

    def at(self, position: Floats, near: Point | None = None) -> Point:
        start = np.zeros(self._design.splines.size)
        if near is not None and near.details is not None:
            moved = position - near.position
            guess = near.details.response @ moved - moved[MU]
            start = near.details.shape + guess * (np.abs(moved / self.units).max() < 0.7)
        return self.starting_from(position, start)

    def starting_from(self, position: Floats, shape: Floats) -> Point:
        posterior = Posterior(self._setting, position)
        found = posterior.find_mode(shape)
        if found is None or (self.lower[V] < self.upper[V] and posterior.is_near_singular(found[1])):
            return Point(position, -math.inf, np.zeros(len(position)))
        mode, gradient = posterior.laplace(*found)
        log_prior, first, _ = self._unknowns.log_prior(position)
        return Point(position, mode.log_evidence + log_prior, gradient + first, mode)

    def curvature(self, point: Point) -> Floats:
        return curvature_by_differences(self, point)


class Posterior:
    """Of the spline's coefficients, given μ, α, β, V and those of the covariates."""

    def __init__(self, setting: Setting, position: Floats) -> None:
        design, timeline, self._drivers, self._spent = setting
        self._design, self._splines, self._level = design, design.splines, position[MU]
        _, self._alpha, beta, self._smoothness = to_values(position)
        self._count = len(design.events)
        memory = memory_before(timeline.gaps, beta)
        self._excitation, self._excitation_slope = (each[:-1] for each in memory.excitation(beta))
        self._offspring, self._offspring_slope = timeline.offspring(memory, beta)
        self._stiffness = self._smoothness * design.roughness
        self._exposures = design.exposures
        if len(self._drivers):
            # A row's rate has the covariates of its event, and its exposure makes up for that.
            self._factors, self._logs = self._drivers.factors(position), np.zeros(len(design.exposures))
            self._logs[: self._count] = self._drivers.log_factors(position)
            self._exposures = self._spent(self._factors) * np.exp(-self._logs)

    def find_mode(self, shape: Floats) -> tuple[Floats, Terms, Precision] | None:
        """Newton's method. None if it ends anywhere but on a peak."""
        terms = self._terms(shape)
        value, last = self._log_likelihood(terms) - self._penalty(shape), math.inf
        for _ in range(MAX_STEPS):
            precision = self._precision(terms.weights)
            safe = precision or self._damped_precision(terms)
            if safe is None:
                return None
            gradient = self._splines.project(self._design.rows, terms.scores) - self._penalty_gradient(shape)
            move = safe.solve(gradient)
            promise = float(move @ gradient)
            if promise < SETTLED or last / 4 < promise < 1e-9:
                return None if precision is None else (shape, terms, precision)
            move, last = move * MAX_MOVE / max(np.abs(move).max(), MAX_MOVE), promise
            for _ in range(30):
                terms = self._terms(shape + move)
                reached = self._log_likelihood(terms) - self._penalty(shape + move)
                # A gain this small is lost in rounding, and Newton's step is then safe anyway.
                if reached > value or promise < 1e-4:
                    break
                move = move / 2
            shape, value = shape + move, reached
        return None

    def laplace(self, shape: Floats, terms: Terms, precision: Precision) -> tuple[Mode, Floats]:
        """The mode with its evidence, and the evidence's gradient."""
        splines, rows, count = self._splines, self._design.rows, self._count
        events, size = rows.take(slice(count)), splines.size
        log_likelihood, bending = self._log_likelihood(terms), self._bending(shape)
        log_prior_size = (size - 1) * math.log(self._smoothness) + math.log(TIE) + self._design.log_roughness
        log_evidence = (
            log_likelihood - self._penalty(shape) + (log_prior_size - precision.log_determinant) / 2
        )

        variances, p = splines.variances(rows, precision.inverse_band), terms.shares[:count]
        inverse_intensity, skew = p / terms.rates[:count], (1 - 2 * p) * p * variances[:count]
        gradient, pushes = np.zeros(4 + len(self._drivers)), np.zeros((size, 4 + len(self._drivers)))
        gradient[MU], pushes[:, MU] = TIE * shape.mean(), TIE / size
        for k, factor, change, cost in (
            (ALPHA, 1.0, self._excitation, self._offspring),
            (BETA, self._alpha, self._excitation_slope, self._offspring_slope),
        ):
            relative = change * inverse_intensity
            gradient[k] = factor * (relative.sum() - cost - _dot(skew, relative) / 2)
            pushes[:, k] = -factor * splines.project(events, p * relative)
        pushes[:, V] = -bending
        for k, (on_steps, x) in enumerate(
            zip(self._drivers.steps.offsets.T, self._drivers.at_events.T, strict=True), 4
        ):
            growth = terms.rates * np.exp(-self._logs) * self._spent(self._factors * on_steps)
            gradient[k] = _dot(p + skew * (1 - p) / 2, x) - _dot(1 + variances / 2, growth)
            pushes[:, k] = splines.project(events, p * (1 - p) * x) - splines.project(rows, growth)
        response = precision.solve(pushes)
        # V·tr(H⁻¹K) is what the data and the tie leave of `size`; written out, it loses its digits.
        taken = _dot(variances, terms.weights) + response[:, MU].mean()
        gradient[V] = (taken - 1 - (shape - shape.mean()) @ bending) / 2
        # The determinant also moves with the mode.
        drift = variances * terms.rates * self._exposures
        drift[:count] -= skew * (1 - p)
        gradient -= splines.project(rows, drift) @ response / 2
        return Mode(shape, response, precision, log_likelihood, log_evidence), gradient

    def _terms(self, shape: Floats) -> Terms:
        log_rates = self._splines.values(self._design.rows, shape + self._level)
        if len(self._drivers):
            log_rates += self._logs
        return Terms(*_row_terms(log_rates, self._exposures, self._alpha, self._excitation))

    def _log_likelihood(self, terms: Terms) -> float:
        logs = sum_log(terms.rates[: self._count], self._alpha, self._excitation)
        return logs - _dot(terms.rates, self._exposures) - self._alpha * self._offspring

    def _bending(self, shape: Floats) -> Floats:
        """V·K·a. K ignores a constant, and taking it out first saves digits."""
        return banded.multiply(self._stiffness, shape - shape.mean())

    def _penalty(self, shape: Floats) -> float:
        return float((shape - shape.mean()) @ self._bending(shape) + TIE * shape.mean() ** 2) / 2

    def _penalty_gradient(self, shape: Floats) -> Floats:
        return self._bending(shape) + TIE * shape.mean() / len(shape)

    def _damped_precision(self, terms: Terms) -> Precision | None:
        """Off the peak, weights can be negative. Move them just far enough toward EM's, which are not."""
        missing = terms.shares * (1 - terms.shares)
        return next(filter(None, (self._precision(terms.weights + mix * missing) for mix in DAMPING)), None)

    def is_near_singular(self, terms: Terms) -> bool:
        """Whether negative weights cancel most of the prior's precision in some direction.

        Laplace's formula then grows without bound, though the true evidence does not.
        """
        return self._precision(terms.weights, MAX_CANCELLED) is None

    def _precision(self, weights: Floats, prior_share: float = 1.0) -> Precision | None:
        try:
            band = prior_share * self._stiffness + self._splines.gram(self._design.rows, weights)
            return Precision(band, TIE / self._splines.size**2)
        except np.linalg.LinAlgError:
            return None


def _dot(left: Floats, right: Floats) -> float:
    """Not through BLAS, whose threads would spin beside the fit and change its last digits."""
    return float(np.einsum("i,i", left, right))


@vector_jit
def _row_terms(
    log_rates: Floats, exposures: Floats, alpha: float, excitation: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    size = len(log_rates)
    rates, shares, scores, weights = log_rates, np.zeros(size), np.empty(size), np.empty(size)
    for i in range(size):
        rates[i] = vector_exp(log_rates[i])
    for i in range(len(excitation)):
        shares[i] = rates[i] / (rates[i] + alpha * excitation[i])
    for i in range(size):
        expected = rates[i] * exposures[i]
        scores[i], weights[i] = shares[i] - expected, expected - shares[i] * (1.0 - shares[i])
    return rates, shares, scores, weights
