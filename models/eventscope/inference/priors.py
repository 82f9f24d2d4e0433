"""Priors, written as text such as `gamma(6,1)`. The text is parsed, never evaluated."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from eventscope.data import Floats
from eventscope.errors import InputError, quoted
from eventscope.numerics.distributions import Law, law

ARGUMENTS = {
    "gamma": ("shape", "rate"),
    "exponential": ("rate",),
    "normal": ("mean", "sd"),
    "lognormal": ("mu", "sd"),
    "beta": ("a", "b"),
    "uniform": ("a", "b"),
    # Of a negative number, whose size is lognormal.
    "-lognormal": ("mu", "sd"),
}
FORMS = ", ".join(f"{kind}({','.join(names)})" for kind, names in ARGUMENTS.items())
FLAT = "flat"
MIN_CONCENTRATION = 0.1
MIN_WEIGHT_SHAPE = 1e-12


def _write(numbers: tuple[float, ...]) -> str:
    return ",".join(repr(float(number)).removesuffix(".0") for number in numbers)


@dataclass(frozen=True)
class Fixed:
    """No uncertainty: one value for all elements, or one for each."""

    values: tuple[float, ...]

    def __str__(self) -> str:
        return _write(self.values)

    @property
    def median(self) -> float:
        return self.values[0]

    def spread(self, size: int) -> Floats:
        return np.broadcast_to(self.values, size).astype(np.float64)

    def marginal(self, index: int, size: int) -> "Fixed":
        return Fixed((float(self.spread(size)[index]),))

    def draw(self, size: int, rng: Generator) -> Floats:
        return self.spread(size)


@dataclass(frozen=True)
class Flat:
    """No prior, for a model that maximises. Nothing can be drawn from it, so simulation takes `typical`."""

    typical: float

    def __str__(self) -> str:
        return FLAT

    @property
    def median(self) -> float:
        return self.typical

    def marginal(self, index: int, size: int) -> "Flat":
        return self

    def draw(self, size: int, rng: Generator) -> Floats:
        return np.full(size, self.typical)


@dataclass(frozen=True)
class Distribution:
    """A named distribution, truncated to the range from `lower` to `upper`."""

    kind: str
    arguments: tuple[float, ...]
    lower: float = -math.inf
    upper: float = math.inf

    def __str__(self) -> str:
        return f"{self.kind}({_write(self.arguments)})"

    @cached_property
    def _whole(self) -> Law:
        return law(self.kind, self.arguments[0], self.arguments[-1])

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self._whole.support
        return max(float(low), self.lower), min(float(high), self.upper)

    @cached_property
    def _tail(self) -> tuple[Any, ...]:
        """The inverse of whichever tail is more precise on the range, and that tail at both ends."""
        if self.support[0] >= self.support[1]:
            return self._whole.ppf, 0.0, 0.0
        if self._whole.cdf(self.support[0]) > 0.5:
            return self._whole.isf, *self._whole.sf(np.array(self.support))
        return self._whole.ppf, *self._whole.cdf(np.array(self.support))

    @property
    def mass(self) -> float:
        """The share of the untruncated distribution that lies in the range."""
        return abs(self._tail[2] - self._tail[1])

    @property
    def median(self) -> float:
        return float(self.quantile(0.5))

    def quantile(self, probability: Any) -> Floats:
        inverse, first, last = self._tail
        low, high = self.support
        values = inverse(first + np.asarray(probability) * (last - first))
        return np.clip(values, np.nextafter(low, high), np.nextafter(high, low))

    def share_below(self, values: Any) -> Floats:
        """The inverse of `quantile`."""
        inverse, first, last = self._tail
        tail = self._whole.cdf if inverse is self._whole.ppf else self._whole.sf
        return (tail(np.clip(values, *self.support)) - first) / (last - first)

    def density(self, values: Floats) -> Floats:
        low, high = self.support
        with np.errstate(all="ignore"):
            heights = np.exp(self._whole.log_pdf(values)) / self.mass
        return np.where((values >= low) & (values <= high) & ~np.isnan(heights), heights, 0.0)

    def log_terms(self, x: float) -> tuple[float, float, float]:
        """Inside the range: the log density up to a constant, and its first two derivatives."""
        a, b = self.arguments[0], self.arguments[-1]
        match self.kind:
            case "gamma":
                return (a - 1) * math.log(x) - b * x, (a - 1) / x - b, (1 - a) / x**2
            case "exponential":
                return -a * x, -a, 0.0
            case "normal":
                return -(((x - a) / b) ** 2) / 2, (a - x) / b**2, -1 / b**2
            case "lognormal" | "-lognormal":
                z = (math.log(abs(x)) - a) / b
                return -z * z / 2 - math.log(abs(x)), -(z / b + 1) / x, (z / b + 1 - 1 / b**2) / x**2
            case "beta":
                value = (a - 1) * math.log(x) + (b - 1) * math.log1p(-x)
                return value, (a - 1) / x + (1 - b) / (1 - x), (1 - a) / x**2 + (1 - b) / (1 - x) ** 2
        return 0.0, 0.0, 0.0

    def marginal(self, index: int, size: int) -> "Distribution":
        return self

    def draw(self, size: int, rng: Generator) -> Floats:
        return self.quantile(rng.random(size))


@dataclass(frozen=True)
class WeightPrior:
    """The CDP prior: weights are the steps of a random c.d.f. drawn from DP(alpha0, Beta(a0, b0))."""

    alpha0: float
    a0: float
    b0: float

    def __str__(self) -> str:
        return f"cdp({_write((self.alpha0, self.a0, self.b0))})"

    def shapes(self, size: int) -> Floats:
        """The Dirichlet shapes that this gives `size` weights."""
        edges = np.linspace(0, 1, size + 1)
        below, above = special.betainc(self.a0, self.b0, edges), special.betaincc(self.a0, self.b0, edges)
        # Differences of the nearer tail keep their digits where the steps are tiny.
        steps = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
        return np.maximum(self.alpha0 * steps, MIN_WEIGHT_SHAPE)

    def marginal(self, index: int, size: int) -> Fixed | Distribution:
        if size == 1:
            return Fixed((1.0,))
        shapes = self.shapes(size)
        return Distribution("beta", (shapes[index], np.delete(shapes, index).sum()))

    def draw(self, size: int, rng: Generator) -> Floats:
        shapes = self.shapes(size)
        return special.softmax(np.log(rng.gamma(shapes + 1)) - rng.exponential(size=size) / shapes)


Prior = Fixed | Flat | Distribution | WeightPrior


def parse_prior(text: object, lower: float, upper: float, size: int = 1) -> Fixed | Distribution:
    """The prior shared by `size` numbers that lie between `lower` and `upper`."""
    kind, numbers = _split(text)
    if kind is None and len(numbers) in (1, size):
        return Fixed(numbers)
    if kind not in ARGUMENTS:
        raise InputError(
            f"{quoted(text)} is not a prior. Write a number to fix the value, or one of {FORMS}."
        )
    names = ARGUMENTS[kind]
    form = f"{kind}({','.join(names)})"
    if len(numbers) != len(names):
        raise InputError(f"{quoted(text)} has the wrong number of arguments. Write {form}.")
    if kind == "uniform":
        if not numbers[0] < numbers[1]:
            raise InputError(f"{quoted(text)} is empty. In {form}, a must be below b.")
    elif wrong := [
        name for name, x in zip(names, numbers, strict=True) if name not in ("mean", "mu") and x < 1e-100
    ]:
        raise InputError(f"In {form}, {wrong[0]} must be above 0, and in {quoted(text)} it is not.")
    if kind.endswith("lognormal") and abs(numbers[0]) > 200:
        raise InputError(
            f"In {form}, mu is the log of the median, so {quoted(text)} is out of reach. Take the log."
        )
    prior = Distribution(kind, numbers, lower, upper)
    if not prior.mass > 1e-200:
        raise InputError(
            f"{quoted(text)} gives no probability to the allowed range, {lower:g} to {upper:g}. "
            "Choose a prior that covers it."
        )
    return prior


def parse_weight_prior(text: object, size: int) -> Fixed | WeightPrior:
    """The prior of `size` weights that add up to 1."""
    kind, numbers = _split(text)
    if kind is None and numbers:
        if len(numbers) != size or min(numbers) < 0 or abs(sum(numbers) - 1) > 1e-6:
            raise InputError(
                f"{quoted(text)} cannot fix the weights. Give {size} numbers from 0 to 1 that add up to 1."
            )
        return Fixed(numbers)
    if kind != "cdp" or len(numbers) != 3 or min(numbers) <= 0 or numbers[0] < MIN_CONCENTRATION:
        raise InputError(
            f"{quoted(text)} is not a prior for weights. Write cdp(alpha0,a0,b0), with alpha0 at least "
            f"{MIN_CONCENTRATION} and a0 and b0 above 0, or list the {size} weights to fix them."
        )
    return WeightPrior(*numbers)


def _split(text: object) -> tuple[str | None, tuple[float, ...]]:
    """The distribution's name, if there is one, and the numbers; ("", ()) for anything else."""
    written = ",".join(map(str, text)) if isinstance(text, list | tuple | np.ndarray) else str(text)
    written = written.strip().replace("−", "-")
    call = re.fullmatch(r"(-?[A-Za-z]+)\s*\((.*)\)", written)
    try:
        numbers = tuple(float(word) for word in (call[2] if call else written.strip("[]")).split(","))
    except ValueError:
        return "", ()
    if not all(abs(number) < 1e100 for number in numbers):
        return "", ()
    return (call[1].lower() if call else None), numbers
