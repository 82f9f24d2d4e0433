"""The log-likelihood under a constant background, with its exact derivatives from the same pass."""

import math

import numpy as np

from eventscope.data import Floats
from eventscope.families.hawkes.drivers import Drivers
from eventscope.families.hawkes.excitation import Timeline, fill_decays, memory_before
from eventscope.families.hawkes.parameters import to_values
from eventscope.inference.newton import Point, curvature_by_differences
from eventscope.inference.optimisation import Unknowns
from eventscope.numerics import sum_log
from eventscope.numerics.jit import reduction_jit, vector_jit

# Small enough for a block's arrays to stay in the fastest cache.
BLOCK = 500


class Likelihood:
    """An `Objective`, for events that were observed for the time `length` in all."""

    def __init__(self, timeline: Timeline, length: float, unknowns: Unknowns) -> None:
        self._timeline, self._gaps, self._length, self._unknowns = timeline, timeline.gaps, length, unknowns
        self.lower, self.upper = unknowns.lower, unknowns.upper

    def at(self, position: Floats, near: Point | None = None) -> Point:
        """The point's details are the log-likelihood and the curvature."""
        mu, alpha, beta = to_values(position)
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


class DrivenLikelihood:
    """The same under the background μ·exp(coef·x). A point's details hold its log-likelihood alone."""

    def __init__(self, timeline: Timeline, drivers: Drivers, unknowns: Unknowns) -> None:
        self._timeline, self._drivers, self._unknowns = timeline, drivers, unknowns
        self.lower, self.upper, self.units = (
            unknowns.lower,
            unknowns.upper,
            np.append(np.ones(3), drivers.units),
        )

    def at(self, position: Floats, near: Point | None = None) -> Point:
        (mu, alpha, beta), drivers = to_values(position[:3]), self._drivers
        memory = memory_before(self._timeline.gaps, beta)
        excitation, slope = (each[:-1] for each in memory.excitation(beta))
        offspring, offspring_slope = self._timeline.offspring(memory, beta)
        backgrounds = mu * np.exp(drivers.log_factors(position))
        expected = mu * drivers.factors(position) * drivers.steps.lengths
        rates = backgrounds + alpha * excitation
        shares = backgrounds / rates
        log_likelihood = float(np.log(rates).sum() - expected.sum() - alpha * offspring)
        gradient = [
            shares.sum() - expected.sum(),
            (excitation / rates).sum() - offspring,
            alpha * ((slope / rates).sum() - offspring_slope),
            *(shares @ drivers.at_events - expected @ drivers.steps.offsets),
        ]
        log_prior, first, _ = self._unknowns.log_prior(position)
        return Point(position, log_likelihood + log_prior, gradient + first, (log_likelihood,))

    def curvature(self, point: Point) -> Floats:
        return curvature_by_differences(self, point)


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
