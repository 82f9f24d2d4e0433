"""The distributions that priors name. `scipy.stats` has them too, but adds a second to every start."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special as sp

Function = Callable[[Any], Any]


class Law(NamedTuple):
    """The functions take values inside the `support`."""

    support: tuple[float, float]
    log_pdf: Function
    cdf: Function
    sf: Function
    ppf: Function
    isf: Function


def law(kind: str, a: float, b: float) -> Law:
    match kind:
        case "exponential":
            return law("gamma", 1.0, a)
        case "gamma":
            return Law(
                (0.0, math.inf),
                lambda x: sp.xlogy(a - 1, b * x) - b * x + math.log(b) - sp.gammaln(a),
                lambda x: sp.gammainc(a, b * x),
                lambda x: sp.gammaincc(a, b * x),
                lambda p: sp.gammaincinv(a, p) / b,
                lambda p: sp.gammainccinv(a, p) / b,
            )
        case "normal":
            return Law(
                (-math.inf, math.inf),
                lambda x: -(((x - a) / b) ** 2) / 2 - math.log(b * math.sqrt(2 * math.pi)),
                lambda x: sp.ndtr((x - a) / b),
                lambda x: sp.ndtr((a - x) / b),
                lambda p: a + b * sp.ndtri(p),
                lambda p: a - b * sp.ndtri(p),
            )
        case "lognormal":
            normal = law("normal", a, b)
            return Law(
                (0.0, math.inf),
                lambda x: normal.log_pdf(_log(x)) - _log(x),
                lambda x: normal.cdf(_log(x)),
                lambda x: normal.sf(_log(x)),
                lambda p: _exp(normal.ppf(p)),
                lambda p: _exp(normal.isf(p)),
            )
        case "-lognormal":
            size = law("lognormal", a, b)
            return Law(
                (-math.inf, 0.0),
                lambda x: size.log_pdf(-x),
                lambda x: size.sf(-x),
                lambda x: size.cdf(-x),
                lambda p: -size.isf(p),
                lambda p: -size.ppf(p),
            )
        case "beta":
            return Law(
                (0.0, 1.0),
                lambda x: sp.xlogy(a - 1, x) + sp.xlog1py(b - 1, -x) - sp.betaln(a, b),
                lambda x: sp.betainc(a, b, x),
                lambda x: sp.betaincc(a, b, x),
                lambda p: sp.betaincinv(a, b, p),
                lambda p: sp.betainccinv(a, b, p),
            )
    return Law(
        (a, b),
        lambda x: np.full(np.shape(x), -math.log(b - a)),
        lambda x: (x - a) / (b - a),
        lambda x: (b - x) / (b - a),
        lambda p: a + p * (b - a),
        lambda p: b - p * (b - a),
    )


def _log(x: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.log(x)


def _exp(x: Any) -> Any:
    with np.errstate(over="ignore"):
        return np.exp(x)
