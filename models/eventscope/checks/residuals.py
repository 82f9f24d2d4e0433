"""How far time-rescaling residuals are from uniform."""

from typing import Any

import numpy as np


def ks_distance(residuals: Any) -> float:
    """The Kolmogorov–Smirnov distance from the uniform distribution."""
    excess = np.sort(residuals) - np.arange(len(residuals)) / len(residuals)
    return float(max(excess.max(), 1 / len(residuals) - excess.min()))


def ks_envelope(count: int) -> float:
    """The distance that `count` independent uniforms stay within 95% of the time."""
    # Stephens' approximation, within 1% from 5 residuals on.
    return 1.358 / (count**0.5 + 0.12 + 0.11 / count**0.5)
