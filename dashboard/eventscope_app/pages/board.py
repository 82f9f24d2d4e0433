"""A grid of cards, filled in from a background thread's results."""

import secrets
from collections.abc import Hashable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import panel as pn
from bokeh.models import Column, Div, InlineStyleSheet, Pane

from eventscope.results.chart import Chart
from eventscope_app.plots.cards import Note, View, card_heading, enlarged, save_buttons
from eventscope_app.plots.live import LivePlot, structure
from eventscope_app.plots.marking import Brush
from eventscope_app.plots.scene import Drawable
from eventscope_app.text.markup import STYLESHEET, join

# Which view, and which of its cards.
Place = tuple[int, int]
# About as many charts as a screen shows, which are sent before the others are worked out. More batches than
# two would follow each other so closely that the browser could get one while it still builds the last.
IN_VIEW = 2


class Painted(NamedTuple):
    """One card's content. `place` is the same for the same card in every frame."""

    place: Place
    content: Chart | Note
    plot: LivePlot | None
    # Whether it is left from another subject, until the next frame replaces it.
    is_outdated: bool = False

    @property
    def is_blank(self) -> bool:
        return isinstance(self.content, Note) and not self.content.body


class Card:
    def __init__(self, style: InlineStyleSheet) -> None:
        self.heading = Div(
            disable_math=True,
            margin=0,
            sizing_mode="stretch_width",
            stylesheets=[style],
            css_classes=["text"],
        )
        self.model = Pane(elements=[self.heading], stylesheets=[style], css_classes=["card"])
        self._content: Chart | Note | None = None
        self._token = secrets.token_hex(8)
        _cards[self._token] = self

    @property
    def chart(self) -> Chart | None:
        """With the stretch of each axis that is in view."""
        if not isinstance(chart := self._content, Chart):
            return None
        figure = self.model.elements[-1]
        x, y = ((each.start, each.end) for each in (figure.x_range, figure.y_range))
        return replace(chart, x=chart.x._replace(limits=x), y=chart.y._replace(limits=y))

    def show(self, painted: Painted, keep_zoom: bool) -> None:
        content, plot = painted.content, painted.plot
        if content is self._content:
            return
        self._content = content
        _set_class(self.model, "wide", content.wide)
        _set_class(
            self.model, "joined", isinstance(content, Chart) and content.navigator and not content.share
        )
        for share in ("major", "minor", "third", "main", "aside"):
            _set_class(self.model, share, isinstance(content, Chart) and content.share == share)
        is_saved = isinstance(content, Chart) and not content.navigator
        self.heading.text = str(join(card_heading(content), save_buttons(self._token) if is_saved else None))
        if isinstance(content, Note):
            self.model.elements = [self.heading]
            return
        assert plot is not None
        plot.update(content, keep_zoom=keep_zoom and plot.figure in self.model.elements)
        self.model.elements = [self.heading, plot.figure]


_cards: WeakValueDictionary[str, Card] = WeakValueDictionary()


def chart_on_show(token: str) -> Chart | None:
    return card.chart if (card := _cards.get(token)) else None


class Board:
    """`paint` runs in a background thread, one call at a time, and `show` in the page's own.

    Cards are Bokeh `Pane`s, which stand outside its layout tree. Inside that tree, any change on
    the page would make the browser measure every figure again.
    """

    def __init__(self, views: list[View]) -> None:
        self._views = views
        self._frame: list[Painted] = []
        self._drawn: dict[View, tuple[Drawable, list[Painted]]] = {}
        self._plots: dict[Place, tuple[Hashable, LivePlot]] = {}
        self._cards: dict[Place, Card] = {}
        self.is_unfinished = self.is_large = self._was_large = False
        self.scene: Drawable | None = None
        self._time_range: Any = None
        self._style = InlineStyleSheet(css=STYLESHEET)
        self.model = Pane(stylesheets=[self._style], css_classes=["board", "hidden"])

    def paint(self, scene: Drawable) -> list[Painted]:
        """For a new subject only the charts in view are painted, and the next call paints the rest."""
        may_split, self.is_unfinished = not self.is_unfinished, False
        if (is_large := self.is_large) != self._was_large:
            self._drawn, self._was_large = {}, is_large
        frame: list[Painted] = []
        for number, view in enumerate(self._views):
            seen, (last, cards) = scene.seen_by(view), self._drawn.get(view, (None, []))
            is_new = last is None or last.subject != seen.subject
            if is_new and may_split and sum(each.plot is not None for each in frame) >= IN_VIEW:
                self.is_unfinished = True
                cards = [each._replace(is_outdated=True) for each in cards]
            elif last != seen:
                contents = map(enlarged, seen.cards(view)) if is_large else seen.cards(view)
                cards = [self._with_plot((number, k), content) for k, content in enumerate(contents)]
                self._drawn[view] = seen, cards
            frame += cards
        return frame

    def needs_paint(self, scene: Drawable) -> bool:
        return self.scene != scene or self.is_unfinished or self.is_large != self._was_large

    def show(self, scene: Drawable, frame: list[Painted]) -> None:
        with self._at_once():
            self._show(scene, frame)

    def _at_once(self) -> Any:
        """Or each new part would make Bokeh list all the page's models again.

        Not around Panel's own components, which take their styles from another host while they belong to
        no document.
        """
        return self.model.document.models.freeze() if self.model.document else nullcontext()

    def _show(self, scene: Drawable, frame: list[Painted]) -> None:
        outdated = {each.place for each in self._frame if each.is_outdated}
        last, self.scene, self._frame = self.scene, scene, frame
        keep_zoom = last is not None and (last.subject, last.picks) == (scene.subject, scene.picks)
        known = len(self._cards)
        self._link_frame()
        for painted in frame:
            if painted.place not in self._cards:
                self._cards[painted.place] = Card(self._style)
            self._cards[painted.place].show(painted, keep_zoom and painted.place not in outdated)
            _set_class(self._cards[painted.place].model, "outdated", painted.is_outdated)
        # Cards are hidden and never removed, since a new list makes the browser draw them all again.
        filled = {painted.place for painted in frame if not painted.is_blank}
        for place, card in self._cards.items():
            _set_class(card.model, "hidden", place not in filled)
        if len(self._cards) > known:
            self.model.elements = [self._cards[place].model for place in sorted(self._cards)]

    def set_visible(self, visible: bool) -> None:
        _set_class(self.model, "hidden", not visible)

    def link(self, time_range: Any) -> None:
        """Make the time axes follow this range, those of later frames too."""
        if time_range is not self._time_range:
            self._time_range = time_range
            with self._at_once():
                self._link_frame()

    def _link_frame(self) -> None:
        for painted in self._frame:
            if painted.plot is not None and self._time_range is not None:
                painted.plot.link(self._time_range)

    @property
    def has_time_axis(self) -> bool:
        return any(isinstance(each.content, Chart) and each.content.x.limits is None for each in self._frame)

    @property
    def needs_advice(self) -> bool:
        return any(isinstance(each.content, Note) and each.content.needs_advice for each in self._frame)

    def take_click(self) -> dict[str, str]:
        """What the user has picked on any chart since the last call."""
        return {k: x for each in self._frame if each.plot for k, x in each.plot.take_click().items()}

    def take_brush(self) -> Brush | None:
        return next(filter(None, (each.plot.take_brush() for each in self._frame if each.plot)), None)

    def take_tap(self) -> float | None:
        return next(
            (x for each in self._frame if each.plot and (x := each.plot.take_tap()) is not None), None
        )

    def shown(self) -> list[tuple[Div, Any]]:
        """Each chart's heading and figure."""
        return [(self._cards[each.place].heading, each.plot.figure) for each in self._frame if each.plot]

    def dim_unless_showing(self, scene: Drawable) -> None:
        """Charts of other events or of another model fade until they are painted again."""
        outdated = self.scene is not None and self.scene.subject != scene.subject
        _set_class(self.model, "outdated", outdated)

    def _with_plot(self, place: Place, content: Chart | Note) -> Painted:
        if isinstance(content, Note):
            return Painted(place, content, None)
        if self._plots.get(place, [None])[0] != structure(content):
            self._plots[place] = structure(content), LivePlot(content)
        return Painted(place, content, self._plots[place][1])


def pane_of(*boards: Board) -> pn.pane.Bokeh:
    return pn.pane.Bokeh(
        Column(children=[each.model for each in boards], sizing_mode="stretch_width"), margin=0
    )


def _set_class(model: Pane, name: str, wanted: bool) -> None:
    if (name in model.css_classes) != wanted:
        model.css_classes = sorted({*model.css_classes} ^ {name})
