"""A chart as plain data, which any thread can compute and the app turns into a figure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

# After Okabe and Ito's colour-blind-safe set, adjusted to read on both light and dark backgrounds.
FIT, TRUTH, PRIOR, GREY = "#2f86cf", "#e0690f", "#c46ba0", "#8793a1"
BACKGROUND, GHOST = "#00a57a", "#9a7fd1"
SERIES = (FIT, "#e69f00", BACKGROUND, PRIOR)
OVERLAYS = (*SERIES, TRUTH, "#56b4e9")

Mark = Literal["line", "dashes", "band", "dots", "bars", "whiskers", "rug", "spans", "image", "cells", "text"]


@dataclass(frozen=True, eq=False)
class Layer:
    """The columns that each mark needs:

    line, dashes, dots: x, y. band: x, lower, upper. bars: left, right, y.
    whiskers: x, lower, upper. rug: x, drawn along the bottom whatever the y axis shows.
    spans: left, right, and a shade from 0 to 1, drawn over the whole height.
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
    limits: tuple[float, float] | None = None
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
    # For rows of cards that are not alike.
    share: Literal["", "major", "minor", "third", "main", "aside", "whole"] = ""
    # Whether a click anywhere on it reports its x, in place of zooming.
    taps: bool = False
    # The kinds of pick that a drag along x sets, in place of zooming: the latest stretch, and those before.
    drags: tuple[str, ...] = ()
    large: bool = False
    # For marking events by a drag: each one's `time`, and its `x` and `y` unless x is the time.
    points: Mapping[str, Any] = field(default_factory=dict)
