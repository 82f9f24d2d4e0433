"""The gap families: their parameters, default priors and first guesses."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eventscope.data import Floats
from eventscope.families.mtd import laws
from eventscope.inference.gap_families import GAP_LAWS
from eventscope.inference.parameters import DataScale, Parameter, around, rate_near


class GapFamily(NamedTuple):
    """`parameters` are in the order that `laws.law_of` reads. `guesses` maps gaps to rough values."""

    code: int
    parameters: list[Parameter]
    guesses: Callable[[Floats], list[list[float]]]


def _tail(name: str) -> Parameter:
    return Parameter(name, "Tail shape: lower means burstier", "gamma(6,1)", lower=1.0)


def _scale(name: str, in_median_gaps: float) -> Parameter:
    return Parameter(
        name, "Time scale of the gaps", lambda s: around(in_median_gaps * s.median_gap, 1.5), time_power=1
    )


def _power_guess(gaps: Floats) -> float:
    # The log of a log-logistic gap has this spread.
    return float(np.pi / np.sqrt(3) / np.log(gaps).std())


def _burr_guesses(gaps: Floats) -> list[list[float]]:
    median, power = float(np.median(gaps)), _power_guess(gaps)
    return [[median, power, 2.0], [median * 7 ** (1 / power), 0.8 * power, 6.0]]


def _lomax_guesses(gaps: Floats) -> list[list[float]]:
    return [[3.0, 2 * float(np.median(gaps))]]


def _gamma_guesses(gaps: Floats) -> list[list[float]]:
    return [[max(1.2, float(gaps.mean() ** 2 / gaps.var())), float(gaps.mean()), 0.2]]


def _cluster_guesses(gaps: Floats) -> list[list[float]]:
    """The exponential part may take the long gaps, the short ones, nearly all or nearly none."""
    short, median, long = map(float, np.quantile(gaps, [0.15, 0.5, 0.85]))
    rate = 1 / float(gaps.mean())
    return [
        [0.5, 1 / long, 3 * short, 4.0],
        [0.2, 1 / short, 3 * long, 4.0],
        [0.9, rate, short, 6.0],
        [0.05, rate, 2 * median, 3.0],
    ]


POWER = Parameter("gamma", "Above 1, the hazard has a hump", "lognormal(0,1)")

GAP_FAMILIES = {
    "burr": GapFamily(laws.BURR, [_scale("lambda", 2), POWER, _tail("kappa")], _burr_guesses),
    "log-logistic": GapFamily(
        laws.LOG_LOGISTIC, [_scale("lambda", 1), POWER], lambda gaps: [_burr_guesses(gaps)[0][:2]]
    ),
    "lomax": GapFamily(laws.LOMAX, [_tail("alpha"), _scale("phi", 3)], _lomax_guesses),
    "scaled-lomax": GapFamily(laws.SCALED_LOMAX, [_tail("alpha"), _scale("phi", 1)], _lomax_guesses),
    "gamma": GapFamily(
        laws.GAMMA,
        [
            Parameter("shape", "1 is random; higher is steadier", "lognormal(1,1.5)", lower=1.0),
            Parameter("scale", "Typical gap", lambda s: around(s.mean_gap, 1), time_power=1),
            Parameter("rho", "Pull of a long gap on later ones", "beta(1,1)", upper=1.0, closed=(0.0,)),
        ],
        _gamma_guesses,
    ),
}

CLUSTER_FAMILY = GapFamily(
    laws.CLUSTER,
    [
        Parameter("pi0", "Share due to outside causes", "beta(1,1)", upper=1.0, closed=(0.0, 1.0)),
        Parameter("mu", "Rate of the outside part", lambda s: rate_near(s.mean_gap), time_power=-1),
        _scale("phi", 1),
        _tail("alpha"),
    ],
    _cluster_guesses,
)


def copula_family(marginal: str) -> GapFamily:
    rho = Parameter("rho", "Correlation with an earlier gap", "uniform(-1,1)", lower=-1.0, upper=1.0)

    def guesses(gaps: Floats) -> list[list[float]]:
        return [[*_law_near(marginal, float(np.median(gaps))), 0.0]]

    return GapFamily(laws.COPULA, [*GAP_LAWS[marginal][1:], rho], guesses)


def cluster_family(outside: str) -> GapFamily:
    """With the parameters of this law in the place of the exponential's rate."""
    pi0, _, *lomax = CLUSTER_FAMILY.parameters
    own = [replace(x, name=f"outside_{x.name}", doc=f"Outside gaps: {x.doc}") for x in GAP_LAWS[outside][1:]]

    def guesses(gaps: Floats) -> list[list[float]]:
        return [
            [share, *_law_near(outside, 1 / rate), *rest] for share, rate, *rest in _cluster_guesses(gaps)
        ]

    return GapFamily(laws.CLUSTER, [pi0, *own, *lomax], guesses)


def _law_near(name: str, gap: float) -> list[float]:
    return [each.default_prior(DataScale(gap, gap)).median for each in GAP_LAWS[name][1:]]
