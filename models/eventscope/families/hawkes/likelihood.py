"""The log-likelihood under a constant background, with its exact derivatives."""

import math

import numpy as np

from eventscope.data import Floats
from eventscope.families.hawkes.exponential import fill_decays
from eventscope.families.hawkes.parameters import MU, NOTHING
from eventscope.families.hawkes.targets import Target
from eventscope.families.hawkes.timeline import Timeline
from eventscope.inference.newton import Point
from eventscope.inference.optimisation import Unknowns
from eventscope.numerics import sum_log
from eventscope.numerics.jit import reduction_jit, vector_jit

# Small enough for a block's arrays to stay in the fastest cache.
BLOCK = 500


class PlainLikelihood:
    """An `Objective` for one exponential term, over events that were observed for the time `length`."""

    def __init__(self, timeline: Timeline, length: float, unknowns: Unknowns) -> None:
        self._timeline, self._gaps, self._length, self._unknowns = timeline, timeline.gaps, length, unknowns
        self.lower, self.upper = unknowns.lower, unknowns.upper

    def at(self, position: Floats, near: Point | None = None) -> Point:
        """The point's details are the log-likelihood and the curvature."""
        mu, alpha, beta = math.exp(position[0]), position[1], math.exp(position[2])
        count, expected, r = len(self._gaps) - 1, mu * self._length, beta / mu
        k = alpha * r
        logs, sums, at_end = _sweep(self._gaps, beta, k)
        level, aged, squared = self._timeline.cut_off(beta) + at_end
        u, v, d, e, uu, uv, ud, vv, vd, dd = sums
        log_likelihood = count * math.log(mu) + logs - expected - alpha * (count - level)
        gradient = np.array([u - expected, r * v - (count - level), k * d - alpha * aged])
        cross = r * k * vd - r * d + aged
        curvature = np.array(
            [
                [uu - u + expected, r * uv, k * ud],
                [r * uv, r * r * vv, cross],
                [k * ud, cross, k * k * dd - k * e + alpha * (aged - squared)],
            ]
        )
        log_prior, first, second = self._unknowns.log_prior(position)
        details = log_likelihood, curvature - np.diag(second)
        return Point(position, log_likelihood + log_prior, gradient + first, details)

    def curvature(self, point: Point) -> Floats:
        return point.details[1]


class Likelihood:
    """An `Objective` for any kernels, marks, history and covariates, of one target.

    A point's details are the log-likelihood, and a function that gives the curvature.
    """

    is_damped = True

    def __init__(self, target: Target, unknowns: Unknowns) -> None:
        self._target, self._unknowns = target, unknowns
        self.lower, self.upper, self.units = unknowns.lower, unknowns.upper, target.units

    def background(self, values: Floats, near: Point | None = None) -> tuple[Floats, float]:
        """At each event, and its integral."""
        at_events, on_steps = self._background(values)
        return at_events, float(on_steps.sum())

    def _background(self, values: Floats) -> tuple[Floats, Floats]:
        drivers = self._target.drivers
        at_events = np.exp(drivers.log_factors(values)) if len(drivers) else np.ones(len(self._target.own))
        return values[MU] * at_events, values[MU] * drivers.factors(values) * drivers.steps.lengths

    def at(self, position: Floats, near: Point | None = None) -> Point:
        structure, drivers = self._target.structure, self._target.drivers
        values = structure.scales.to_values(position)
        excited, (backgrounds, expected) = self._target.triggering.at(values), self._background(values)
        rates = np.maximum(backgrounds + excited.values, NOTHING)
        log_likelihood = float(sum_log(rates, 0.0, rates) - expected.sum() - excited.area)
        inverse, linear = 1 / rates, np.r_[MU, structure.kernel.stop : structure.size]
        # The background's log is linear in log μ and the coefficients.
        at_events, on_steps = (
            np.vstack([np.ones(len(x)), x.T]) for x in (drivers.at_events, drivers.steps.offsets)
        )
        scores = np.empty((structure.size, len(rates)))
        scores[linear] = at_events * (backgrounds * inverse)
        excited.slopes(inverse, scores[structure.kernel])
        log_prior, gradient, second = self._unknowns.log_prior(position)
        gradient += scores.sum(axis=1)
        gradient[linear] -= on_steps @ expected
        gradient[structure.kernel] -= excited.area_slopes

        def curvature() -> Floats:
            found = scores @ scores.T - np.diag(second)
            found[np.ix_(linear, linear)] += (on_steps * expected) @ on_steps.T - scores[linear] @ at_events.T
            found[structure.kernel, structure.kernel] -= excited.bend(inverse)
            return found

        value = log_likelihood + log_prior
        return Point(
            position, value if math.isfinite(value) else -math.inf, gradient, (log_likelihood, curvature)
        )

    def curvature(self, point: Point) -> Floats:
        return point.details[1]()


@vector_jit
def _sweep(gaps: Floats, beta: float, gain: float) -> tuple[float, Floats, tuple[float, float, float]]:
    """With λ = μ·(1 + gain·A): Σ log(λ/μ), the sums of `_add_block`, and Σ xᵏe^−x at the window's end."""
    ones, ages, decays = np.ones(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    levels, firsts, seconds = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    logs, sums = 0.0, np.zeros(10)
    carried, level, aged, squared = 0.0, 0.0, 0.0, 0.0
    for start in range(0, len(gaps), BLOCK):
        size = min(BLOCK, len(gaps) - start)
        fill_decays(gaps[start : start + size], beta, ages, decays)
        for i in range(size):
            decay, age = decays[i], ages[i]
            level = decay * carried
            squared = decay * squared + age * (2.0 * decay * aged + age * level)
            aged = decay * aged + age * level
            levels[i], firsts[i], seconds[i] = level, level - aged, level - 3.0 * aged + squared
            carried = decay * carried + 1.0
        events = min(size, len(gaps) - 1 - start)
        logs += sum_log(ones[:events], gain, levels[:events])
        _add_block(levels[:events], firsts, seconds, gain, sums)
    return logs, sums, (level, aged, squared)


@reduction_jit
def _add_block(levels: Floats, firsts: Floats, seconds: Floats, gain: float, sums: Floats) -> None:
    """u is μ/λ; v, d and e are u/β times βA and its first two derivatives in log β."""
    su = sv = sd = se = uu = uv = ud = vv = vd = dd = 0.0
    for i in range(len(levels)):
        u = 1.0 / (1.0 + gain * levels[i])
        v, d = u * levels[i], u * firsts[i]
        su, sv, sd, se = su + u, sv + v, sd + d, se + u * seconds[i]
        uu, uv, ud = uu + u * u, uv + u * v, ud + u * d
        vv, vd, dd = vv + v * v, vd + v * d, dd + d * d
    for index, value in enumerate((su, sv, sd, se, uu, uv, ud, vv, vd, dd)):
        sums[index] += value
