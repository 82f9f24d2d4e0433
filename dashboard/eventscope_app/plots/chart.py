"""A chart as plain data, which any thread can compute. `live` turns it into a figure."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup

# After Okabe and Ito's colour-blind-safe set, adjusted to read on both light and dark backgrounds.
FIT, TRUTH, PRIOR, GREY = "#2f86cf", "#e0690f", "#c46ba0", "#8793a1"
BACKGROUND = "#00a57a"
SERIES = (FIT, "#e69f00", BACKGROUND, PRIOR)
OVERLAYS = (*SERIES, TRUTH, "#56b4e9")

Mark = Literal["line", "dashes", "band", "dots", "bars", "whiskers", "rug", "image", "cells", "text"]


@dataclass(frozen=True, eq=False)
class Layer:
    """The columns that each mark needs:

    line, dashes, dots: x, y. band: x, lower, upper. bars: left, right, y.
    whiskers: x, lower, upper. rug: x, drawn along the bottom whatever the y axis shows.
    image: x, y, and a 2-D shade from −1 to 1. cells: x, y, shade. text: x, y, text.
    `hover` maps the tooltip's labels to columns, and a click picks the row's values in the columns `picks`.
    """

    mark: Mark
    columns: Mapping[str, Any]
    colour: str = FIT
    label: str = ""
    hover: Mapping[str, str] = field(default_factory=dict)
    size: float = 1.8
    picks: tuple[str, ...] = ()


class Axis(NamedTuple):
    """An axis without `limits` follows the page's shared time range."""

    label: str
    limits: tuple[float, float] | None
    scale: Literal["linear", "log", "dates", "whole"] = "linear"
    names: tuple[str, ...] | None = None  # shown at 0, 1, 2… in place of numbers


@dataclass(frozen=True, eq=False)
class Chart:
    """`caption` is one sentence on how to read it, and `badge` a figure that changes with the fit."""

    title: str
    caption: str
    x: Axis
    y: Axis
    layers: list[Layer]
    badge: str = ""
    height: int = 220
    wide: bool = False
    # Whether it shows the whole window, with a handle that moves the shared time range.
    navigator: bool = False
    # For rows of three cards.
    share: Literal["", "major", "minor", "third"] = ""
    # Whether a click anywhere on it reports its x, in place of zooming.
    taps: bool = False
    large: bool = False


@dataclass(frozen=True, eq=False)
class Note:
    """A card of text or a table."""

    title: str
    body: Markup
    wide: bool = True


class View(NamedTuple):
    """A function from a scene to cards. It is drawn again only when what it looks at has changed."""

    draw: Callable[[Any], Iterable[Chart | Note]]
    follows_zoom: bool = False
    before_fit: bool = False


def limits(*values: Any, log: bool = False, zero: bool = False, pad: float = 0.05) -> tuple[float, float]:
    """A padded range that holds the finite values."""
    flat = np.concatenate([np.ravel(each) for each in values]).astype(float)
    flat = flat[np.isfinite(flat) & (flat > 0 if log else True)]
    if not len(flat):
        return (0.1, 1.0) if log else (0.0, 1.0)
    low, high = (np.log10(flat.min()), np.log10(flat.max())) if log else (flat.min(), flat.max())
    if log:
        margin = max(pad * (high - low), (1.1 - (high - low)) / 2)
        return float(10 ** (low - margin)), float(10 ** (high + margin))
    margin = pad * (high - (0 if zero else low)) or 0.5 * abs(high) or 1.0
    return (0.0 if zero else float(low - margin)), float(high + margin)


def band_layers(
    x: Any, band: pd.DataFrame, names: tuple[str, str], size: float = 1.8, colour: str = FIT
) -> list[Layer]:
    """A posterior mean with its band. `names` are those of x and y in the tooltip."""
    columns = {"x": x, "y": band["mean"], "lower": band["lower"], "upper": band["upper"]}
    hover = {names[0]: "x", names[1]: "y", "95% from": "lower", "to": "upper"}
    return [
        Layer("band", columns, colour, "95% band"),
        Layer("line", columns, colour, "Fit", hover, size),
    ]


def matrix_layers(
    columns: Mapping[str, Any], hover: Mapping[str, str], label: str, picks: tuple[str, ...] = ()
) -> list[Layer]:
    """Shaded cells at whole x and y, each with its text."""
    return [Layer("cells", columns, label=label, hover=hover, picks=picks), Layer("text", columns, size=12)]


def level_marks(places: Any, levels: Any) -> dict[str, Any]:
    """A short level line at each place."""
    return {
        "x": (places[:, None] + [-0.35, 0.35, 0.5]).ravel(),
        "y": np.outer(levels, [1, 1, np.nan]).ravel(),
    }


def short_names(labels: Sequence[str]) -> tuple[str, ...]:
    return tuple(label if len(label) <= 14 else f"{label[:7]}…{label[-6:]}" for label in labels)


def truth_layer(x: Any, y: Any, size: float = 1.8, label: str = "Truth") -> Layer:
    return Layer("dashes", {"x": x, "y": y}, TRUTH, label, size=size)
