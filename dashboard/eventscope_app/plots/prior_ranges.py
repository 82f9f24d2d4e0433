"""A prior as handles on a ruler: the ends of its 90% range, its fixed value, or its weights' mean lag."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from eventscope.data import Floats
from eventscope.inference.parameters import Parameter
from eventscope.inference.priors import Distribution, Fixed, Flat, Prior, WeightPrior

ENDS = np.array([0.05, 0.95])
Z = float(special.ndtri(ENDS[1]))
# As shares of the ruler: the least distance between handles and from a bound, and the room beside them.
CLOSEST, ROOM = 0.01, 0.4


class Ruler(NamedTuple):
    low: float
    high: float
    # In logs of the values' size, which all have the sign of `low`.
    is_log: bool = False

    def places(self, values: Any) -> Floats:
        """From 0 to 1."""
        if self.is_log:
            return np.log(np.maximum(np.divide(values, self.low), 1e-300)) / math.log(self.high / self.low)
        return (np.asarray(values) - self.low) / (self.high - self.low)

    def values(self, places: Any) -> Floats:
        places = np.asarray(places)
        if self.is_log:
            return self.low * (self.high / self.low) ** places
        return self.low + places * (self.high - self.low)


def ruler_for(parameter: Parameter, prior: Prior, estimates: Floats) -> Ruler:
    """It holds the handles and any `estimates`, with room to drag."""
    if parameter.weights or parameter.upper - parameter.lower <= 1:
        return Ruler(parameter.lower, min(parameter.upper, 1 if parameter.weights else math.inf))
    if isinstance(prior, Distribution) and prior.kind == "-lognormal":
        sizes = ruler_for(replace(parameter, lower=0), replace(prior, kind="lognormal"), -estimates)
        return Ruler(-sizes.high, -sizes.low, is_log=True)
    is_log = parameter.lower >= 0
    own = handle_values(prior) if not isinstance(prior, Flat) else np.empty(0)
    values = np.append(own, estimates)
    values = values[np.isfinite(values) & ((values > 0) | (not is_log))]
    if not len(values):
        values = np.array([(prior.typical if isinstance(prior, Flat) else 0) or float(is_log)])
    scaled = np.log(values.clip(1e-8 * values.max())) if is_log else values
    low, high = scaled.min(), scaled.max()
    least = 0 if isinstance(prior, Distribution) else 2 if is_log else max(abs(low), abs(high), 0.1)
    room = max(ROOM * (high - low), least, 1e-9 * abs(high))
    low, high = np.exp([low - room, high + room]) if is_log else (low - room, high + room)
    return Ruler(max(float(low), parameter.lower), min(float(high), parameter.upper), is_log)


def handle_values(prior: Fixed | Distribution | WeightPrior) -> Floats:
    if isinstance(prior, WeightPrior):
        return np.array([prior.a0 / (prior.a0 + prior.b0)])
    if isinstance(prior, Fixed):
        return np.array(prior.values if len(prior.values) == 1 else [])
    return prior.quantile(ENDS)


def handle_places(prior: Prior, ruler: Ruler) -> Floats:
    return np.array([0.0, 1.0]) if isinstance(prior, Flat) else ruler.places(handle_values(prior)).clip(0, 1)


def moved(parameter: Parameter, prior: Prior, ruler: Ruler, places: Any) -> str:
    """The prior of the same kind whose handles lie at these places."""
    places = np.sort(np.clip(places, CLOSEST / 2, 1 - CLOSEST / 2))
    if isinstance(prior, WeightPrior):
        return f"cdp({prior.alpha0:g},{prior.a0:g},{prior.a0 * (1 / places[0] - 1):.3g})"
    if isinstance(prior, Fixed):
        return f"{ruler.values(places[0]):.3g}"
    middle, half = min(places.mean(), 1 - CLOSEST), max(np.ptp(places), CLOSEST) / 2
    ends = ruler.values([middle - half, middle + half])
    kind = prior.kind if isinstance(prior, Distribution) else ""
    if kind == "-lognormal" and ends[1] < 0:
        sizes = np.log(-ends)
        return _written(kind, np.array([sizes.mean(), np.ptp(sizes) / 2 / Z]))
    if kind not in ("uniform", "normal", "lognormal", "beta", "gamma") or (
        kind not in ("normal", "uniform") and ends[0] <= 0
    ):
        is_share = (parameter.lower, parameter.upper) == (0, 1)
        kind = "beta" if is_share else "normal" if parameter.lower < 0 else "gamma" if kind else "lognormal"
    kind = "gamma" if kind == "beta" and ends[1] >= 1 else kind
    return _written(kind, _arguments(kind, ends, parameter))


def _arguments(kind: str, ends: Floats, parameter: Parameter) -> Floats:
    if kind == "uniform":
        return ends + np.array([-1, 1]) * np.ptp(ends) / 18
    scaled = np.log(ends) if kind in ("lognormal", "gamma") else ends
    mean, sd = scaled.mean(), np.ptp(scaled) / 2 / Z
    is_located = kind in ("normal", "lognormal")
    if is_located:
        first = np.array([mean, sd])
    elif kind == "gamma":
        first = np.array([1, math.exp(-mean)]) * (1 / sd**2 + 0.3)
    else:
        first = np.array([mean, 1 - mean]) * max(mean * (1 - mean) / sd**2 - 1, 0.3)

    def arguments(steps: Floats) -> Floats:
        found = first * np.exp(steps)
        return np.array([mean + sd * steps[0], found[1]]) if is_located else found

    # The parameter's bounds may cut the law, so that no formula gives its ends.
    def misses(steps: Floats) -> Floats:
        law = Distribution(kind, tuple(arguments(steps)), parameter.lower, parameter.upper)
        return np.nan_to_num(special.ndtri(law.share_below(ends).clip(1e-12, 1 - 1e-12)), nan=9) - [-Z, Z]

    with np.errstate(all="ignore"):
        return arguments(optimize.least_squares(misses, np.zeros(2), bounds=(-6, 6), max_nfev=40).x)


def _written(kind: str, arguments: Floats) -> str:
    """With as many digits as keep the handles in their places."""
    a, b = arguments
    if kind in ("gamma", "beta"):
        digits = 3 + int(a > 100)
        return f"{kind}({a:.{digits}g},{b:.{digits}g})"
    decimals = 2 - math.floor(math.log10(b - a if kind == "uniform" else b))
    return f"{kind}({round(a, decimals):.12g},{round(b, decimals):.12g})"
