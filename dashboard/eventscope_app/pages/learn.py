"""The Learn page: a lesson's idea and plots on the right, its controls and a thing to try on the left."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from eventscope.families import BUILT_IN
from eventscope.results.chart import Chart
from eventscope_app.controls.fields import Field, button, column, row, select, set_children
from eventscope_app.controls.lesson import LessonControls, Player
from eventscope_app.controls.run import FOOTER
from eventscope_app.lessons import LESSONS, opening
from eventscope_app.lessons.lesson import Outcome
from eventscope_app.pages.board import Board, pane_of
from eventscope_app.pages.page import CONTROLS, MAIN, SIDEBAR, Page, PageContext
from eventscope_app.pages.painter import Painter
from eventscope_app.plots.cards import Note, View
from eventscope_app.plots.scene import Drawable
from eventscope_app.state.links import Query, last
from eventscope_app.text.markup import Text, tag
from eventscope_app.text.wording import COMPILING

KEYS = list(LESSONS)
# The controls stay at the foot of the screen, while the plots scroll by.
DOCK = FOOTER | {"padding": "2px 8px 6px", "max-height": "42vh", "overflow-y": "auto", "overflow-x": "hidden"}


@lru_cache(maxsize=64)
def outcome_of(key: str, values: tuple[tuple[str, Any], ...]) -> Outcome:
    """A class tends to try the same values, and so shares the work."""
    return LESSONS[key].compute(**dict(values))


@dataclass(frozen=True)
class LessonScene(Drawable):
    key: str
    values: tuple[tuple[str, Any], ...]

    @property
    def subject(self) -> Any:
        return self.key


def _cards(scene: LessonScene) -> Iterator[Chart | Note]:
    if scene.key == opening.LESSON.key:
        opening.frames()
    yield from outcome_of(scene.key, scene.values).cards


class LearnPage(Page):
    def __init__(self, context: PageContext) -> None:
        self._context, query = context, context.query
        key = asked if (asked := last(query, "lesson")) in LESSONS else KEYS[0]
        self._controls = {key: LessonControls(LESSONS[key], {name: last(query, name) for name in query})}
        self._painter, self._shown = Painter(context), ("", False, False)
        # The opening's figures stay, since the browser holds on to them.
        self._opening, self._others = Board([View(_cards)]), Board([View(_cards)])
        self._player: Player | None = None
        self._aimed_at: Any = None
        titles = {lesson.title: name for name, lesson in LESSONS.items()}
        self._lesson = Field(select(label="Lesson", options=titles, value=key))
        self._back, self._on = (
            button(label, partial(self.step, by), sizing_mode="stretch_width")
            for label, by in (("Previous", -1), ("Next", 1))
        )
        self._own, self._aside = column(), Text(margin=(6, 0, 0, 0))
        self._chooser = column(self._lesson.widget, row(self._back, self._on), margin=(10, 0, 8, 0))
        self._side = column(styles=CONTROLS)
        self._sender = button(
            "Fit this in Explore", self._send, variant="contained", sizing_mode="stretch_width"
        )
        self._foot = column(styles=FOOTER)
        self.sidebar = column(self._side, self._foot, styles=SIDEBAR)
        self._text, self._stage, self._message = Text(margin=(0, 0, 8, 0)), column(), Text()
        # On a phone, these take the sidebar's content.
        self._above, self._below, self._dock = column(), column(), column(styles=DOCK, visible=False)
        plots = pane_of(self._opening, self._others)
        self.main = column(
            self._above, self._text, self._stage, self._message, plots, self._below, self._dock, styles=MAIN
        )

    @property
    def is_busy(self) -> bool:
        return self._painter.is_busy

    def link(self) -> dict[str, Any]:
        key, defaults = self._key, LESSONS[self._key].defaults()
        changed = {name: x for name, x in self._current.values.items() if x != defaults[name]}
        values = {name: f"{x:g}" if isinstance(x, float) else x for name, x in changed.items()}
        return (
            {"lesson": key}
            | values
            | ({"hide": "".join(self._hidden)} if self._hidden and key == KEYS[0] else {})
        )

    def go_back_to(self, query: Query) -> None:
        if (key := last(query, "lesson")) in LESSONS:
            self._lesson.show(value=key)

    def step(self, by: int) -> None:
        self._lesson.show(value=KEYS[(KEYS.index(self._key) + by) % len(KEYS)])

    def refresh(self) -> None:
        is_opening, scene = self._key == KEYS[0], self._scene()
        board = self._opening if is_opening else self._others
        if self._shown != self._look:
            self._show_lesson(is_opening)
        if (time := board.take_tap()) is not None:
            self._current.tap(time)
            scene = self._scene()
        self._painter.draw(board, scene)
        if is_opening and board.scene == scene and not self._painter.is_busy:
            self._aim_player()
        is_blank = board.scene is None or board.scene.subject != scene.subject
        is_cold = not all(each.is_compiled() for each in BUILT_IN)
        waiting = ""
        if is_blank and is_cold:
            waiting = f"{COMPILING}… This is slow only on the very first start."
        elif board.scene is None:
            waiting = "Simulating…"
        text = self._painter.error or waiting
        self._message.show(tag("p", text, cls="message") if text else None)

    def paint_ahead(self) -> None:
        self._painter.request(self._opening if self._key == KEYS[0] else self._others, self._scene())

    @property
    def _key(self) -> str:
        return self._lesson.widget.value

    @property
    def _look(self) -> tuple[str, bool, bool]:
        return self._key, self._context.is_large, self._context.is_narrow

    @property
    def _hidden(self) -> list[str]:
        asked = last(self._context.query, "hide").upper()
        return [x for x in "ABC" if x in (asked if self._player is None else self._player.hidden)]

    @property
    def _current(self) -> LessonControls:
        if self._key not in self._controls:
            self._controls[self._key] = LessonControls(LESSONS[self._key], {})
        return self._controls[self._key]

    def _scene(self) -> LessonScene:
        # The browser itself follows the opening's slider.
        values = LESSONS[KEYS[0]].defaults() if self._key == KEYS[0] else self._current.values
        return LessonScene(self._key, tuple(values.items()))

    def _send(self) -> None:
        if not self._painter.is_busy:
            outcome = outcome_of(self._key, tuple(self._current.values.items()))
            self._context.explore(outcome.setup, outcome.stretch)

    def _show_lesson(self, is_opening: bool) -> None:
        lesson, self._shown = LESSONS[self._key], self._look
        self._side.styles = CONTROLS | {"--scale": "1.2" if self._context.is_large else "1"}
        # Where room is short, the list of lessons has the title. On a phone the plots come first.
        idea, is_narrow = tag("p", lesson.idea, cls="idea"), self._context.is_narrow
        title = None if self._context.is_large else tag("h1", lesson.title)
        self._text.show(*(() if is_narrow else (title, idea)))
        self._aside.show(
            tag("p", lesson.idea, cls="idea spaced") if is_narrow else None,
            tag("p", lesson.formula, cls="formula") if lesson.formula else None,
            tag("p", tag("b", "Try this. "), lesson.try_this, cls="try"),
        )
        if is_opening and self._player is None:
            controls = self._current
            self._player = Player(
                memory=controls.values["memory"],
                hidden=self._hidden,
                sizing_mode="stretch_width",
                margin=(0, 0, 8, 0),
            )
            self._player.param.watch(lambda event: controls.set("memory", event.new), "memory")
            self._stage.objects = [self._player]
        self._stage.visible = is_opening
        set_children(self._own, [] if is_opening else [self._current.view])
        self._place_controls(is_opening)
        self._opening.set_visible(is_opening)
        self._others.set_visible(not is_opening)

    def _place_controls(self, is_opening: bool) -> None:
        is_narrow, aside = self._context.is_narrow, self._aside
        wide = {self._side: [self._chooser, self._own, aside], self._foot: [self._sender]}
        narrow = {self._above: [self._chooser], self._below: [aside, self._sender], self._dock: [self._own]}
        # A widget must leave its old place before it takes the new one.
        for place, children in (wide | narrow if is_narrow else narrow | wide).items():
            set_children(place, children if (place in narrow) == is_narrow else [])
        self._dock.visible = is_narrow and not is_opening

    def _aim_player(self) -> None:
        shown = self._opening.shown()
        if self._player is None or self._aimed_at is shown[0][1]:
            return
        self._aimed_at = shown[0][1]
        ids = [[each.data_source.id for each in figure.renderers] for _, figure in shown]
        middle = [each for chart in ids[3:6] for each in chart]
        targets: dict[str, Any] = {"sources": middle, "rows": ids[::3], "end": opening.SHOWN}
        targets["headings"] = [heading.id for heading, _ in shown[::3]]
        # All but the events' ticks, and the dashed curve of chance.
        targets["clues"] = [[figure.renderers[0].id for _, figure in shown[k : k + 3]] for k in (0, 3, 6)]
        self._player.param.update(frames=opening.frames(), targets=targets)
