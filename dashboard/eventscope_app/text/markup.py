"""The only way from text to HTML. Plain strings are always escaped, so users' text stays text."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import panel as pn
from markupsafe import Markup, escape

from eventscope.storage.files import shipped_folder

ASSETS = shipped_folder(Path(__file__).parents[1], "assets")
STYLESHEET = (ASSETS / "app.css").read_text(encoding="utf-8")


def tag(name: str, *children: object, **attributes: object) -> Markup:
    """An element. Underscores in attribute names become hyphens, and `cls` is `class`."""
    names = {key: "class" if key == "cls" else key.replace("_", "-") for key in attributes}
    written = Markup().join(Markup(' {}="{}"').format(names[key], value) for key, value in attributes.items())
    return Markup("<{0}{1}>{2}</{0}>").format(name, written, join(*children))


def join(*children: object) -> Markup:
    return Markup().join(escape(child) for child in children if child is not None)


def text_table(names: Iterable[object], rows: Iterable[Iterable[object]]) -> Markup:
    """Users' cells as they are, cut to a length that fits."""

    def cells(name: str, values: Iterable[object]) -> Markup:
        return tag("tr", *(tag(name, x if len(x) <= 40 else f"{x[:39]}…") for x in map(str, values)))

    body = tag("tbody", *(cells("td", row) for row in rows))
    return tag("div", tag("table", tag("thead", cells("th", names)), body), cls="preview", tabindex=0)


def word_table(cells: Any, *, words: int) -> Markup:
    """A DataFrame of text. A column of names, then numbers, and last so many columns of words."""
    kinds = ["name", *[""] * (cells.shape[1] - words - 1), *["words"] * words]

    def line(name: str, values: Iterable[object]) -> Markup:
        return tag("tr", *(tag(name, value, cls=kind) for value, kind in zip(values, kinds, strict=True)))

    body = tag("tbody", *(line("td", row) for row in cells.to_numpy()))
    return tag("div", tag("table", tag("thead", line("th", cells.columns)), body), cls="scrolls", tabindex=0)


class Text(pn.pane.HTML):
    """An HTML pane in the app's style, which is filled only through `show`."""

    priority = None

    def __init__(self, *children: object, **options: Any) -> None:
        defaults = {"sizing_mode": "stretch_width", "margin": 0, "disable_math": True}
        super().__init__(str(join(*children)), stylesheets=[STYLESHEET], **(defaults | options))

    def show(self, *children: object) -> None:
        self.object = str(join(*children))
