"""From an objective to estimates: the optimiser's coordinates, its climbs, and which peak wins."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from eventscope.data import Floats
from eventscope.errors import InputError
from eventscope.inference.modes import climb, second_differences, widths_at
from eventscope.inference.newton import Objective, Point, Step, ascend
from eventscope.inference.parameters import Parameter
from eventscope.inference.priors import Distribution, Fixed, Prior

DIMENSIONS = {"position": ("parameter",), "covariance": ("parameter", "other"), "shape": ("basis",)}
IMPOSSIBLE = (
    "With these fixed values or priors the likelihood has no peak that can be found. "
    "Check that they are in the data's time unit, or set them back to flat."
)
# A prior's density may be 0 or infinite at the very end of its range.
PRIOR_MARGIN = 1e-6


class Scales(NamedTuple):
    """Which values an optimiser moves by their logs: the positive ones that cannot be 0."""

    logged: tuple[bool, ...]

    @classmethod
    def of(cls, parameters: Iterable[Parameter]) -> "Scales":
        return cls(tuple(x.lower >= 0 and 0 not in x.closed for x in parameters for _ in x.names))

    def to_values(self, position: Floats) -> Floats:
        return np.array([math.exp(x) if log else x for x, log in zip(position, self.logged, strict=False)])

    def to_position(self, values: Iterable[float]) -> Floats:
        return np.array([math.log(x) if log else x for x, log in zip(values, self.logged, strict=False)])


class Unknowns:
    """`limits` are the ranges that the data can speak for. A fixed value or a prior overrides them."""

    def __init__(
        self, scales: Scales, priors: Sequence[Prior], limits: Sequence[tuple[float, float]]
    ) -> None:
        self.scales = scales
        ranges = [_range(prior, limit) for prior, limit in zip(priors, limits, strict=True)]
        self.lower, self.upper = (scales.to_position(ends) for ends in zip(*ranges, strict=True))
        self._priors = {k: prior for k, prior in enumerate(priors) if isinstance(prior, Distribution)}
        self.is_constrained = any(isinstance(prior, Fixed | Distribution) for prior in priors)

    def clip(self, position: Floats) -> Floats:
        return np.clip(position, self.lower, self.upper)

    def log_prior(self, position: Floats) -> tuple[float, Floats, Floats]:
        """The log density of the values, and its first and second derivatives in each coordinate."""
        total, first, second = 0.0, np.zeros(len(position)), np.zeros(len(position))
        for k, prior in self._priors.items():
            value = math.exp(position[k]) if self.scales.logged[k] else position[k]
            log_density, first[k], second[k] = prior.log_terms(value)
            total += log_density
            if self.scales.logged[k]:
                first[k], second[k] = first[k] * value, (second[k] * value + first[k]) * value
        return total, first, second


def _range(prior: Prior, limit: tuple[float, float]) -> tuple[float, float]:
    if isinstance(prior, Fixed):
        return prior.values[0], prior.values[0]
    if not isinstance(prior, Distribution):
        return limit
    # The data may pull a value far into a tail, so only the ends of the prior's range are firm.
    (start, end), median = prior.support, max(prior.median, 1e-100)
    low, high = max(start, min(limit[0], median / 1e3)), min(end, max(limit[1], median * 1e3))
    margin = PRIOR_MARGIN * min(median, high - low)
    return low + margin * (low == start), high - margin * (high == end)


class Estimate(NamedTuple):
    """In the optimiser's coordinates. `shape` and `log_evidence` belong to any latent coefficients."""

    position: Floats
    covariance: Floats
    converged: bool
    log_likelihood: float
    log_evidence: float = math.nan
    shape: Floats = np.zeros(0)

    @property
    def value(self) -> float:
        return self.log_evidence if len(self.shape) else self.log_likelihood


def best_so_far(objective: Objective, starts: Iterable[Point]) -> Iterator[Step]:
    """Climb from each start, and tell of every step the best one yet."""
    best: Step | None = None
    for start in starts:
        if not (math.isfinite(start.value) and np.isfinite(start.gradient).all()):
            continue
        for step in ascend(objective, start):
            if best is None or step.point.value >= best.point.value:
                best = step
            yield best
    if best is None:
        raise InputError(IMPOSSIBLE)


class NumericalObjective:
    """The `Objective` that a log-likelihood alone gives, with derivatives from differences."""

    def __init__(self, log_likelihood: Callable[[Floats], float], unknowns: Unknowns) -> None:
        self._log_likelihood, self._unknowns = log_likelihood, unknowns
        self.lower, self.upper, self._widest = unknowns.lower, unknowns.upper, np.ones(len(unknowns.lower))

    def near_peak(self, guess: Floats) -> Point:
        """Newton's steps are few and bounded, so a search that needs no scale goes first."""
        guess = self._unknowns.clip(guess)
        if not math.isfinite(value := self._value(guess)):
            return self.at(guess)
        # A value that is not logged may be in any unit, in which a step of 1 changes nothing.
        for k in np.flatnonzero(np.logical_not(self._unknowns.scales.logged)):
            axis, steps = np.eye(len(guess))[k], np.logspace(0, 18, 19)
            self._widest[k] = next(
                (x for x in steps if not abs(self._value(guess + x * axis) - value) < 1), 1
            )
        return self.at(self._unknowns.clip(climb(self._value, guess, self._widest)))

    def at(self, position: Floats, near: Point | None = None) -> Point:
        """The point's details are the log-likelihood and each coordinate's width."""
        value, gradient = self._value(position), np.zeros(len(position))
        if not math.isfinite(value):
            return Point(position, value, gradient)
        widths = widths_at(self._value, position, self._widest)
        for k in np.flatnonzero(self.lower < self.upper):
            step = 1e-3 * widths[k] * np.eye(len(position))[k]
            low, high = self._unknowns.clip(position - step), self._unknowns.clip(position + step)
            gradient[k] = (self._value(high) - self._value(low)) / (high[k] - low[k])
        return Point(position, value, gradient, (value - self._unknowns.log_prior(position)[0], widths))

    def curvature(self, point: Point) -> Floats:
        widths, free = point.details[1], self.lower < self.upper
        centre = point.position + self._inward(point.position, 0.02 * widths)
        bends = second_differences(self._value, centre, widths, 0.02)
        return np.nan_to_num(bends, posinf=0, neginf=0) * np.outer(free / widths, free / widths)

    def _inward(self, position: Floats, room: Any) -> Floats:
        """The move that leaves this much room to the bounds."""
        room = np.minimum(room, (self.upper - self.lower) / 2)
        return np.clip(position, self.lower + room, self.upper - room) - position

    def _value(self, position: Floats) -> float:
        position = self._unknowns.clip(position)
        values = self._unknowns.scales.to_values(position)
        return self._log_likelihood(values) + self._unknowns.log_prior(position)[0]
