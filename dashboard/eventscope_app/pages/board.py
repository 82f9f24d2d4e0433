"""A grid of cards, filled in from a background thread's results."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from bokeh.models import Div, InlineStyleSheet, Pane
from markupsafe import Markup

from eventscope_app.markup import STYLESHEET, join, tag
from eventscope_app.plots.chart import Chart, Note
from eventscope_app.plots.live import LivePlot, structure
from eventscope_app.plots.scene import Scene

# Which view, and which of its cards.
Place = tuple[int, int]
# A new figure takes a third of a second to build and send. More batches than two would follow each
# other so closely that the browser could get one while it still builds the last.
MANY_FIGURES, FIRST_FIGURES = 8, 2


class View(NamedTuple):
    draw: Callable[[Scene], Iterable[Chart | Note]]
    follows_zoom: bool = False


class Painted(NamedTuple):
    """One card's content. `place` is the same for the same card in every frame."""

    place: Place
    content: Chart | Note
    plot: LivePlot | None

    @property
    def is_blank(self) -> bool:
        return isinstance(self.content, Note) and not self.content.body


class Card:
    def __init__(self, style: InlineStyleSheet) -> None:
        self._text = Div(
            disable_math=True,
            margin=0,
            sizing_mode="stretch_width",
            stylesheets=[style],
            css_classes=["text"],
        )
        self.model = Pane(elements=[self._text], stylesheets=[style], css_classes=["card"])
        self._content: Chart | Note | None = None

    def show(self, painted: Painted, keep_zoom: bool) -> None:
        content, plot = painted.content, painted.plot
        if content is self._content:
            return
        self._content = content
        _set_class(self.model, "wide", content.wide)
        _set_class(self.model, "joined", isinstance(content, Chart) and content.navigator)
        if isinstance(content, Note):
            self._text.text = str(join(tag("h3", content.title) if content.title else None, content.body))
            return
        assert plot is not None
        self._text.text = str(_chart_heading(content))
        plot.update(content, keep_zoom=keep_zoom and plot.figure in self.model.elements)
        self.model.elements = [self._text, plot.figure]


class Board:
    """`paint` runs in a background thread, one call at a time, and `show` in the page's own.

    Cards are Bokeh `Pane`s, which stand outside its layout tree. Inside that tree, any change on
    the page would make the browser measure every figure again.
    """

    def __init__(self, views: list[View]) -> None:
        self._views = views
        self._frame: list[Painted] = []
        self._drawn: dict[View, tuple[Scene, list[Painted]]] = {}
        self._plots: dict[Place, tuple[Hashable, LivePlot]] = {}
        self._cards: dict[Place, Card] = {}
        self._unfinished = False
        self.scene: Scene | None = None
        self._style = InlineStyleSheet(css=STYLESHEET)
        self.model = Pane(stylesheets=[self._style], css_classes=["board", "hidden"])

    def paint(self, scene: Scene) -> list[Painted]:
        """When many figures are new, only the first few are built, and the next call builds the rest."""
        stale, may_split, self._unfinished = {}, not self._unfinished, False
        for number, view in enumerate(self._views):
            seen = scene if view.follows_zoom else replace(scene, zoom=None, log_intensity=False)
            if view not in self._drawn or self._drawn[view][0] != seen:
                stale[view] = seen, [((number, k), content) for k, content in enumerate(view.draw(seen))]
        new = {view: sum(self._needs_plot(*each) for each in cards) for view, (_, cards) in stale.items()}
        self._unfinished, built = may_split and sum(new.values()) > MANY_FIGURES, 0
        for view, (seen, cards) in stale.items():
            if self._unfinished and built >= FIRST_FIGURES:
                break
            built += new[view]
            self._drawn[view] = seen, [self._with_plot(*each) for each in cards]
        drawn = (self._drawn[view] for view in self._views if view in self._drawn)
        return [painted for seen, cards in drawn if _subject(seen) == _subject(scene) for painted in cards]

    def needs_paint(self, scene: Scene) -> bool:
        return self.scene != scene or self._unfinished

    def show(self, scene: Scene, frame: list[Painted]) -> None:
        last, self.scene, self._frame = self.scene, scene, frame
        keep_zoom = last is not None and (_subject(last), last.picks) == (_subject(scene), scene.picks)
        known = len(self._cards)
        for painted in frame:
            if painted.place not in self._cards:
                self._cards[painted.place] = Card(self._style)
            self._cards[painted.place].show(painted, keep_zoom)
        # Cards are hidden and never removed, since a new list makes the browser draw them all again.
        filled = {painted.place for painted in frame if not painted.is_blank}
        for place, card in self._cards.items():
            _set_class(card.model, "hidden", place not in filled)
        if len(self._cards) > known:
            self.model.elements = [self._cards[place].model for place in sorted(self._cards)]

    def set_visible(self, visible: bool) -> None:
        _set_class(self.model, "hidden", not visible)

    def link(self, time_range: Any) -> None:
        for painted in self._frame:
            if painted.plot is not None:
                painted.plot.link(time_range)

    @property
    def has_time_axis(self) -> bool:
        return any(isinstance(each.content, Chart) and each.content.x.limits is None for each in self._frame)

    def take_click(self) -> dict[str, str]:
        """What the user has picked on any chart since the last call."""
        return {k: x for each in self._frame if each.plot for k, x in each.plot.take_click().items()}

    def dim_unless_showing(self, scene: Scene) -> None:
        """Charts of other events or of another model fade until they are painted again."""
        outdated = self.scene is not None and _subject(self.scene) != _subject(scene)
        _set_class(self.model, "outdated", outdated)

    def _needs_plot(self, place: Place, content: Chart | Note) -> bool:
        return isinstance(content, Chart) and self._plots.get(place, [None])[0] != structure(content)

    def _with_plot(self, place: Place, content: Chart | Note) -> Painted:
        if isinstance(content, Note):
            return Painted(place, content, None)
        if self._needs_plot(place, content):
            self._plots[place] = structure(content), LivePlot(content)
        return Painted(place, content, self._plots[place][1])


def _set_class(model: Pane, name: str, wanted: bool) -> None:
    if (name in model.css_classes) != wanted:
        model.css_classes = sorted({*model.css_classes} ^ {name})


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
