"""What views are made of: cards with their headings, ranges, and the layers that many charts share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup

from eventscope.results.chart import FIT, GHOST, GREY, TRUTH, Axis, Chart, Layer
from eventscope.results.kinds import Result
from eventscope_app.text.markup import join, tag

# Rows of a raster that can each have their name.
MAX_ROWS = 30
SAVED_AS = ("svg", "png", "csv")


@dataclass(frozen=True, eq=False)
class Note:
    """A card of text or a table. If it `needs_advice`, the page offers a next step."""

    title: str
    body: Markup
    wide: bool = True
    needs_advice: bool = False


class View(NamedTuple):
    """A function from a scene to cards. It is drawn again only when what it looks at has changed."""

    draw: Callable[[Any], Iterable[Chart | Note]]
    follows_zoom: bool = False
    before_fit: bool = False
    follows_past: bool = False
    shows_ghost: bool = False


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
    return [Layer("band", columns, colour, "95% band"), Layer("line", columns, colour, "Fit", hover, size)]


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


def reference(x: Any, y: Any = (0, 0)) -> Layer:
    """A thin dashed line to compare with, by default at 0."""
    return Layer("dashes", {"x": x, "y": y}, GREY, size=1)


def envelope(x: Any, middle: Any, reach: float, label: str = "KS envelope") -> Layer:
    """How far chance alone strays from a straight line between two points."""
    middle = np.broadcast_to(middle, 2)
    return Layer("band", {"x": x, "lower": middle - reach, "upper": middle + reach}, GREY, label)


def says(text: str, title: str = "") -> Note:
    return Note(title, tag("p", text, cls="finding"))


def chart_of(
    result: Result, table: pd.DataFrame, x: Axis, y: Axis, layers: list[Layer], **more: Any
) -> Chart:
    """With the result's title, reading and badge, unless `more` has others."""
    badge = result.badge(table) if callable(result.badge) else result.badge
    words: dict[str, Any] = {"title": result.title, "caption": result.reading, "badge": badge}
    return Chart(x=x, y=y, layers=layers, **words | more)


def ghost_layer(x: Any, y: Any, label: str, size: float = 1.6) -> Layer:
    return Layer("dashes", {"x": x, "y": y}, GHOST, label, size=size)


def enlarged(card: Chart | Note) -> Chart | Note:
    """For a projector."""
    if isinstance(card, Note):
        return card
    layers = [
        replace(each, size=each.size * (1.3 if each.mark in ("dots", "text") else 1.7))
        for each in card.layers
    ]
    return replace(card, layers=layers, large=True, height=card.height + 25 * (not card.share))


def save_buttons(token: str) -> Markup:
    buttons = (
        tag("button", x.upper(), data_save=f"{x} {token}", title=f"Save as {x.upper()}") for x in SAVED_AS
    )
    return tag("span", *buttons, cls="save")


def card_heading(card: Chart | Note) -> Markup:
    if isinstance(card, Chart):
        return _chart_heading(card)
    return join(tag("h3", card.title) if card.title else None, card.body)


def _chart_heading(chart: Chart) -> Markup:
    keys = [
        tag("span", tag("i", cls=layer.mark, style=f"color:{layer.colour}"), layer.label)
        for layer in chart.layers
        if layer.label
    ]
    title = (
        tag("header", tag("h3", chart.title), tag("span", chart.badge, cls="badge")) if chart.title else None
    )
    legend = tag("div", *keys, cls="legend") if keys and chart.title else None
    return join(title, tag("div", tag("p", chart.caption, cls="caption"), legend, cls="explain"))
