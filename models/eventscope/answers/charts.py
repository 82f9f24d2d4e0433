"""Pieces that the answers' charts share."""

from typing import Any

import numpy as np

from eventscope.data import Floats
from eventscope.results.chart import FIT, GREY, Layer


def extent(*values: Any) -> tuple[float, float]:
    """Limits that hold all the finite values, with a little room. A lowest value of 0 stays."""
    flat = np.concatenate([np.ravel(each) for each in values])
    low, high = flat[np.isfinite(flat)].min(), flat[np.isfinite(flat)].max()
    room = 0.06 * (high - low or 1)
    return float(low - room * bool(low)), float(high + room)


def level_line(x: Floats, height: float, label: str = "") -> Layer:
    return Layer("dashes", {"x": np.array([x.min(), x.max()]), "y": np.full(2, height)}, GREY, label)


def observed(x: Floats, y: Floats, errors: Floats, names: tuple[str, str]) -> list[Layer]:
    return [
        Layer("whiskers", {"x": x, "lower": y - errors, "upper": y + errors}, FIT, size=1.2),
        Layer("dots", {"x": x, "y": y}, FIT, "Observed", dict(zip(names, "xy", strict=True)), size=6),
    ]
