"""An optimiser's coordinates, with their bounds and any priors on them."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from eventscope.data.arrays import Floats
from eventscope.inference.parameters import Parameter
from eventscope.inference.priors import Distribution, Fixed, Prior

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
