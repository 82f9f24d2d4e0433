"""How far time-rescaling residuals are from uniform."""

from typing import Any

from scipy import stats


def ks_distance(residuals: Any) -> float:
    """The Kolmogorov–Smirnov distance from the uniform distribution."""
    return float(stats.ks_1samp(residuals, stats.uniform.cdf, method="asymp").statistic)


def ks_envelope(count: int) -> float:
    """The distance that `count` independent uniforms stay within 95% of the time."""
    return float(stats.kstwo.ppf(0.95, count))
