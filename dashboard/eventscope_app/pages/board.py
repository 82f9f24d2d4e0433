"""A grid of cards, filled in from a background thread's results."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import panel as pn
from markupsafe import Markup

from eventscope_app.controls.fields import column, row, set_children
from eventscope_app.markup import Text, join, tag
from eventscope_app.plots.chart import Chart, Note
from eventscope_app.plots.live import LivePlot, structure
from eventscope_app.plots.scene import Scene

GRID = {"flex-flow": "row wrap", "gap": "12px", "align-items": "stretch"}
CARD = {
    "background": "var(--mui-palette-background-paper)",
    "border": "1px solid var(--mui-palette-divider)",
    "border-radius": "10px",
    "padding": "10px 12px 6px",
    "min-width": "0",
    "height": "auto",
    "max-height": "none",
    "flex": "1 1 420px",
}
WIDE = {"flex": "1 1 100%"}
# Continues the card above.
JOINED = {"margin-top": "-21px", "padding-top": "0", "border-top": "none", "border-radius": "0 0 10px 10px"}


class View(NamedTuple):
    draw: Callable[[Scene], Iterable[Chart | Note]]
    follows_zoom: bool = False


class Painted(NamedTuple):
    """One card's content. `place` is the same for the same card in every frame."""

    place: Hashable
    content: Chart | Note
    plot: LivePlot | None


class Card:
    def __init__(self) -> None:
        self._text = Text()
        self._pane = pn.pane.Bokeh(sizing_mode="stretch_width", margin=0, visible=False)
        self.view = column(self._text, self._pane)
        self._content: Chart | Note | None = None

    def show(self, painted: Painted, keep_zoom: bool) -> None:
        content, plot = painted.content, painted.plot
        if content is self._content:
            return
        self._content = content
        joined = isinstance(content, Chart) and content.navigator
        self.view.styles = CARD | (WIDE if content.wide else {}) | (JOINED if joined else {})
        if isinstance(content, Note):
            self._text.show(tag("h3", content.title) if content.title else None, content.body)
            return
        assert plot is not None
        self._text.show(_chart_heading(content))
        is_new = self._pane.object is not plot.figure
        plot.update(content, keep_zoom=keep_zoom and not is_new)
        if is_new:
            self._pane.param.update(object=plot.figure, visible=True)


class Board:
    """`paint` runs in a background thread, one call at a time, and `show` in the page's own."""

    def __init__(self, views: list[View]) -> None:
        self._views = views
        self._frame: list[Painted] = []
        self._drawn: dict[View, tuple[Scene, list[Painted]]] = {}
        self._plots: dict[Hashable, tuple[Hashable, LivePlot]] = {}
        self._cards: dict[Hashable, Card] = {}
        self.scene: Scene | None = None
        self.view = row(visible=False, styles=GRID)

    def paint(self, scene: Scene) -> list[Painted]:
        for view in self._views:
            seen = scene if view.follows_zoom else replace(scene, zoom=None, log_intensity=False)
            if view not in self._drawn or self._drawn[view][0] != seen:
                cards = [self._with_plot((view, k), content) for k, content in enumerate(view.draw(seen))]
                self._drawn[view] = seen, cards
        return [painted for view in self._views for painted in self._drawn[view][1]]

    def show(self, scene: Scene, frame: list[Painted]) -> None:
        last, self.scene, self._frame = self.scene, scene, frame
        keep_zoom = last is not None and _subject(last) == _subject(scene)
        for painted in frame:
            if painted.place not in self._cards:
                self._cards[painted.place] = Card()
            self._cards[painted.place].show(painted, keep_zoom)
        set_children(self.view, [self._cards[painted.place].view for painted in frame])

    def link(self, time_range: Any) -> None:
        for painted in self._frame:
            if painted.plot is not None:
                painted.plot.link(time_range)

    def dim_unless_showing(self, scene: Scene) -> None:
        """Charts of other events or of another model fade until they are painted again."""
        outdated = self.scene is not None and _subject(self.scene) != _subject(scene)
        self.view.styles = GRID | {"opacity": "0.35" if outdated else "1"}

    def _with_plot(self, place: Hashable, content: Chart | Note) -> Painted:
        if isinstance(content, Note):
            return Painted(place, content, None)
        if place not in self._plots or self._plots[place][0] != structure(content):
            self._plots[place] = structure(content), LivePlot(content)
        return Painted(place, content, self._plots[place][1])


def _subject(scene: Scene) -> tuple[Any, ...]:
    return scene.events, scene.fit and scene.fit.model.settings(), scene.parameters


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
