"""Serial correlation, and how far time-rescaling residuals are from uniform, independent and steady."""

from typing import Any

import numpy as np
from scipy import linalg, special

from eventscope.data import Floats, rounding

MAX_LAG = 10


def autocorrelation(series: Floats, lags: int) -> Floats:
    """At lags 1 to `lags`; zeros for a constant series."""
    centred = series - series.mean()
    total = centred @ centred
    return np.array([centred[lag:] @ centred[:-lag] / total if total else 0.0 for lag in range(1, lags + 1)])


def partial_autocorrelation(correlations: Floats) -> Floats:
    """From the autocorrelations at lags 1 and up, by the Yule–Walker equations."""
    column = np.concatenate([[1.0], correlations])
    return np.array(
        [linalg.solve_toeplitz(column[:lag], column[1 : lag + 1])[-1] for lag in range(1, len(column))]
    )


def ks_distance(residuals: Any) -> float:
    """The Kolmogorov–Smirnov distance from the uniform distribution."""
    excess = np.sort(residuals) - np.arange(len(residuals)) / len(residuals)
    return float(max(excess.max(), 1 / len(residuals) - excess.min()))


def ks_envelope(count: int) -> float:
    """The distance that `count` independent uniforms stay within 95% of the time."""
    # Stephens' approximation, within 1% from 5 residuals on.
    return 1.358 / (count**0.5 + 0.12 + 0.11 / count**0.5)


def rounding_shows(times: Floats) -> bool:
    """Gaps on a grid give residuals in steps. Whether the largest is large beside the envelope."""
    share = rounding.commonest_gap(times)[1]
    return share * min(len(times), rounding.MAX_EXAMINED) >= 5 and share >= ks_envelope(len(times)) / 2


def uniformity(residuals: Floats) -> float:
    """The p-value of the Anderson–Darling test, which weighs the tails more than the KS distance does."""
    count = len(residuals)
    # One residual of exactly 0, as a tie gives, must not decide the test.
    ordered = np.sort(residuals).clip(0.1 / count, 1 - 0.1 / count)
    weights = 2 * np.arange(count) + 1
    distance = -count - weights @ (np.log(ordered) + np.log1p(-ordered[::-1])) / count
    # Marsaglia and Marsaglia's approximations to its limiting law.
    if distance < 2:
        terms = (2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691)
        return float(1 - np.exp(-1.2337141 / distance) / distance**0.5 * np.polyval(terms[::-1], distance))
    if distance > 8:
        return float(np.sqrt(3 / (np.pi * distance)) * np.exp(-distance))
    terms = (1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146)
    return float(-np.expm1(-np.exp(np.polyval(terms[::-1], distance))))


def independence(residuals: Floats) -> tuple[float, int, float]:
    """The p-value of the Ljung–Box test, and the lag with the largest correlation and that correlation."""
    count = len(residuals)
    correlations = autocorrelation(residuals, min(MAX_LAG, count // 10))
    total = count * (count + 2) * np.sum(correlations**2 / (count - 1 - np.arange(len(correlations))))
    worst = int(np.abs(correlations).argmax())
    return float(special.chdtrc(len(correlations), total)), worst + 1, float(correlations[worst])


def steadiness(residuals: Floats) -> tuple[float, int, float]:
    """The p-value of the CUSUM test, where the running sum strays furthest, and how far for each residual."""
    walk = np.cumsum(residuals - residuals.mean())
    turn = int(np.abs(walk).argmax())
    p = special.kolmogorov(abs(walk[turn]) * np.sqrt(12 / len(walk)))
    return float(p), turn, float(walk[turn] / len(walk))
