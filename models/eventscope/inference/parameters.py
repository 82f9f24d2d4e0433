"""A model's unknowns, and the default priors that scale with the data."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from eventscope.data import EventData
from eventscope.errors import InputError
from eventscope.inference.priors import FLAT, Fixed, Flat, Prior, parse_prior, parse_weight_prior


class DataScale(NamedTuple):
    """The sizes that default priors follow. Without data, a gap lasts about one time unit."""

    median_gap: float = 1.0
    mean_gap: float = 1.0
    # From the window's start to its end.
    length: float = 100.0
    trials: int = 1
    # Each covariate's standard deviation.
    spreads: Mapping[str, float] = {}

    @classmethod
    def of(cls, events: EventData) -> "DataScale":
        if events not in _scales:
            gaps, spreads = events.gaps, {name: each.spread for name, each in events.covariates.items()}
            mean_gap = events.exposure / len(gaps) if len(gaps) else 1.0
            median_gap = float(np.median(gaps[gaps > 0])) if gaps.any() else mean_gap
            _scales[events] = cls(median_gap, mean_gap, events.support.span, events.n_trials, spreads)
        return _scales[events]


_scales: WeakKeyDictionary[EventData, DataScale] = WeakKeyDictionary()


def around(value: float, spread: float) -> str:
    """A lognormal prior with this median."""
    return f"lognormal({math.log(value):.3f},{spread})"


def rate_near(gap: float) -> str:
    """A prior on a rate that is worth one gap of this length. Its light tail rules out absurd rates."""
    return f"gamma(1,{gap:.4g})"


@dataclass(frozen=True)
class Parameter:
    """One unknown, or several that share a prior.

    Attributes:
        name: Its prior is the setting `prior.NAME`.
        default: Its default prior, or a function from the data's scale to it.
        lower, upper: Its range. It can be fixed at an end only if `closed` names that end.
        elements: The reported names, if there are several.
        weights: Whether the elements add up to 1.
        time_power: 1 for a duration, -1 for a rate, 0 for a pure number.
        logarithmic: Whether it is the log of something with that power.
        typical: If given, the prior may be `flat`, and simulation then takes this value.
        conditional: Whether other parameters change its prior.
    """

    name: str
    doc: str
    default: str | Callable[[DataScale], str]
    lower: float = 0.0
    upper: float = math.inf
    closed: tuple[float, ...] = ()
    elements: tuple[str, ...] = ()
    weights: bool = False
    time_power: float = 0
    logarithmic: bool = False
    typical: float | None = None
    conditional: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return self.elements or (self.name,)

    def default_prior(self, scale: DataScale) -> Prior:
        return self.parse(self.default if isinstance(self.default, str) else self.default(scale))

    def parse(self, text: object) -> Prior:
        try:
            if self.typical is not None and str(text).strip().lower() == FLAT:
                return Flat(self.typical)
            if self.weights:
                return parse_weight_prior(text, len(self.names))
            return self._parse_numbers(text)
        except InputError as error:
            raise InputError(f"Prior of {self.name}: {error}") from None

    def _parse_numbers(self, text: object) -> Prior:
        prior = parse_prior(text, self.lower, self.upper, len(self.names))
        for value in prior.values if isinstance(prior, Fixed) else ():
            if not (self.lower < value < self.upper or value in self.closed):
                below = f" and below {self.upper:g}" if self.upper < math.inf else ""
                raise InputError(
                    f"it cannot be fixed at {value:g}. Choose a value above {self.lower:g}{below}."
                )
        return prior
