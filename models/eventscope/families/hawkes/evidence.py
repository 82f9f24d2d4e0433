"""The spline's most probable coefficients, and the Laplace evidence (9) with its exact gradient."""

import math
from typing import NamedTuple

import numpy as np

from eventscope.data import Floats
from eventscope.families.hawkes.parameters import MU
from eventscope.families.hawkes.targets import Target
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
# With few events for each term the determinant's bend matters, and differences are cheap.
MIN_COMPONENTS_TO_APPROXIMATE, EVENTS_A_TERM_TO_APPROXIMATE = 3, 100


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


class Evidence:
    """An `Objective`, whose points have a `Mode` as their details."""

    def __init__(self, target: Target, unknowns: Unknowns) -> None:
        assert target.design is not None
        self._target, self._design, self._unknowns = target, target.design, unknowns
        self.lower, self.upper, self.units = unknowns.lower, unknowns.upper, target.units
        self.is_damped, components = not target.structure.is_plain, target.structure.components
        is_large = (
            MIN_COMPONENTS_TO_APPROXIMATE
            <= components
            <= len(self._design.events) / EVENTS_A_TERM_TO_APPROXIMATE
        )
        self.rough_curvature = self._without_the_bend if is_large else None

    def at(self, position: Floats, near: Point | None = None) -> Point:
        start = np.zeros(self._design.splines.size)
        if near is not None and near.details is not None:
            moved = position - near.position
            guess = near.details.response @ moved - moved[MU]
            start = near.details.shape + guess * (np.abs(moved / self.units).max() < 0.7)
        return self.starting_from(position, start)

    def starting_from(self, position: Floats, shape: Floats) -> Point:
        posterior, v = Posterior(self._target, position), self._target.structure.smoothness
        found = posterior.find_mode(shape)
        if found is None or (self.lower[v] < self.upper[v] and posterior.is_near_singular(found[1])):
            return Point(position, -math.inf, np.zeros(len(position)))
        mode, gradient = posterior.laplace(*found)
        log_prior, first, _ = self._unknowns.log_prior(position)
        return Point(position, mode.log_evidence + log_prior, gradient + first, mode)

    def curvature(self, point: Point) -> Floats:
        return curvature_by_differences(self, point)

    def _without_the_bend(self, point: Point) -> Floats:
        """Many kernels would take too many differences, so their block leaves the determinant's bend out."""
        structure = self._target.structure
        others = np.r_[MU, structure.kernel.stop : structure.size]
        found, kernel = curvature_by_differences(self, point, others), structure.kernel
        found[kernel, kernel] = Posterior(self._target, point.position).kernel_curvature(point.details)
        found[kernel, kernel] -= np.diag(self._unknowns.log_prior(point.position)[2][kernel])
        return found

    def background(self, point: Point) -> tuple[Floats, float]:
        """At each event, and its integral."""
        return Posterior(self._target, point.position).background(point.details.shape)


class Posterior:
    """Of the spline's coefficients, given all the parameters."""

    def __init__(self, target: Target, position: Floats) -> None:
        assert target.design is not None
        design, self._target, self._drivers = target.design, target, target.drivers
        self._design, self._splines, self._level = design, design.splines, position[MU]
        values, self._count = target.structure.scales.to_values(position), len(design.events)
        self._excited, self._smoothness = target.triggering.at(values), values[target.structure.smoothness]
        self._stiffness = self._smoothness * design.roughness
        self._exposures = design.exposures
        if len(self._drivers):
            # A row's rate has the covariates of its event, and its exposure makes up for that.
            self._factors, self._logs = self._drivers.factors(position), np.zeros(len(design.exposures))
            self._logs[: self._count] = self._drivers.log_factors(position)
            self._exposures = target.spent(self._factors) * np.exp(-self._logs)

    def background(self, shape: Floats) -> tuple[Floats, float]:
        rates = self._terms(shape).rates
        return rates[: self._count], _dot(rates, self._exposures)

    def kernel_curvature(self, mode: Mode) -> Floats:
        """That of the log-likelihood, less what the background takes back by moving with the kernels."""
        terms, events = self._terms(mode.shape), self._design.rows.take(slice(self._count))
        p, inverse = terms.shares[: self._count], 1 / (terms.rates[: self._count] + self._excited.values)
        slopes = self._excited.slopes(inverse)
        pulls = np.array([self._splines.project(events, p * each) for each in slopes])
        return (
            slopes @ slopes.T
            - self._excited.bend(inverse)
            + pulls @ mode.response[:, self._target.structure.kernel]
        )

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
        structure = self._target.structure
        gradient, pushes, v = np.zeros(structure.size), np.zeros((size, structure.size)), structure.smoothness
        gradient[MU], pushes[:, MU] = TIE * shape.mean(), TIE / size
        slopes, costs = self._excited.slopes(inverse_intensity), self._excited.area_slopes
        for k, (relative, cost) in enumerate(zip(slopes, costs, strict=True), 1):
            gradient[k] = relative.sum() - cost - _dot(skew, relative) / 2
            pushes[:, k] = -splines.project(events, p * relative)
        pushes[:, v] = -bending
        columns = zip(self._drivers.steps.offsets.T, self._drivers.at_events.T, strict=True)
        for k, (on_steps, x) in enumerate(columns, v + 1):
            growth = terms.rates * np.exp(-self._logs) * self._target.spent(self._factors * on_steps)
            gradient[k] = _dot(p + skew * (1 - p) / 2, x) - _dot(1 + variances / 2, growth)
            pushes[:, k] = splines.project(events, p * (1 - p) * x) - splines.project(rows, growth)
        response = precision.solve(pushes)
        # V·tr(H⁻¹K) is what the data and the tie leave of `size`; written out, it loses its digits.
        taken = _dot(variances, terms.weights) + response[:, MU].mean()
        gradient[v] = (taken - 1 - (shape - shape.mean()) @ bending) / 2
        # The determinant also moves with the mode.
        drift = variances * terms.rates * self._exposures
        drift[:count] -= skew * (1 - p)
        gradient -= splines.project(rows, drift) @ response / 2
        return Mode(shape, response, precision, log_likelihood, log_evidence), gradient

    def _terms(self, shape: Floats) -> Terms:
        log_rates = self._splines.values(self._design.rows, shape + self._level)
        if len(self._drivers):
            log_rates += self._logs
        return Terms(*_row_terms(log_rates, self._exposures, self._excited.values))

    def _log_likelihood(self, terms: Terms) -> float:
        logs = sum_log(terms.rates[: self._count], 1.0, self._excited.values)
        return logs - _dot(terms.rates, self._exposures) - self._excited.area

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
    log_rates: Floats, exposures: Floats, excitation: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    size = len(log_rates)
    rates, shares, scores, weights = log_rates, np.zeros(size), np.empty(size), np.empty(size)
    for i in range(size):
        rates[i] = vector_exp(log_rates[i])
    for i in range(len(excitation)):
        shares[i] = rates[i] / (rates[i] + excitation[i])
    for i in range(size):
        expected = rates[i] * exposures[i]
        scores[i], weights[i] = shares[i] - expected, expected - shares[i] * (1.0 - shares[i])
    return rates, shares, scores, weights
