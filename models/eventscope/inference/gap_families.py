"""The laws of one gap that a user can name, each with its two parameters."""

from typing import Any

from eventscope.inference.parameters import Parameter, around
from eventscope.process import gap_laws as laws


def _length(name: str, doc: str, spread: float = 1.5) -> Parameter:
    return Parameter(name, doc, lambda data: around(data.median_gap, spread), time_power=1)


STEADINESS = "1 is random; higher is steadier"
GAP_LAWS: dict[str, tuple[Any, ...]] = {
    "gamma": (
        laws.Gamma,
        Parameter("shape", STEADINESS, "lognormal(0.5,2)"),
        _length("scale", "Mean gap over shape", 2.5),
    ),
    "weibull": (
        laws.Weibull,
        Parameter("shape", STEADINESS, "lognormal(0,1)"),
        _length("scale", "Typical gap"),
    ),
    "lomax": (
        laws.Lomax,
        Parameter("shape", "Tail shape: lower means burstier", "lognormal(1,1)"),
        _length("scale", "Time scale of the gaps", 2.5),
    ),
    "log-logistic": (
        laws.LogLogistic,
        Parameter("shape", "Above 1, the hazard has a hump", "lognormal(0.5,1)"),
        _length("scale", "Median gap"),
    ),
    "lognormal": (
        laws.Lognormal,
        _length("median", "Median gap"),
        Parameter("sigma", "SD of a gap's log", "lognormal(-0.5,1.5)"),
    ),
    "inverse-gaussian": (
        laws.InverseGaussian,
        _length("mu", "Mean gap"),
        _length("lambda", "Higher means steadier", 3),
    ),
}
