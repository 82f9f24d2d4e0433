"""The widgets of lessons, made from what each declares, and the opening view's player."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import panel_material_ui as pmui
import param
from panel.custom import JSComponent

from eventscope_app.controls.fields import Field, button, column, row
from eventscope_app.lessons.lesson import Choice, Draw, Lesson, Marks, Slider, Taps
from eventscope_app.text.markup import ASSETS, STYLESHEET, Text, tag

STRETCH = {"sizing_mode": "stretch_width"}


class LessonControls:
    def __init__(self, lesson: Lesson, given: Mapping[str, str]) -> None:
        self._lesson = lesson
        self.values: dict[str, Any] = lesson.defaults() | {
            x: each.parse(given[x]) for x, each in lesson.controls.items() if x in given
        }
        self._fields: dict[str, Field] = {}
        self._view: Any = None

    @property
    def view(self) -> Any:
        if self._view is None:
            self._view = column(
                *(self._widget(name, control) for name, control in self._lesson.controls.items())
            )
        return self._view

    def set(self, name: str, value: Any) -> None:
        self.values = self.values | {name: self._lesson.controls[name].parse(value)}

    def tap(self, time: float) -> None:
        for name, control in self._lesson.controls.items():
            if isinstance(control, Marks):
                self.set(name, control.toggled(self.values[name], time))

    def _widget(self, name: str, control: Any) -> Any:
        if isinstance(control, Draw):
            return button(control.label, partial(self._draw, name, control), margin=(6, 0))
        if isinstance(control, Taps):
            tapper = Tapper(seconds=control.seconds, times=self.values[name], **STRETCH)
            tapper.param.watch(lambda event: self.set(name, event.new), "times")
            return tapper
        if isinstance(control, Marks):
            # The way to place an event without a mouse.
            time = _slider(Slider(control.label, control.end / 2, 0.1, control.end, 0.1), control.end / 2)
            return row(time, button("Add or remove", lambda: self.tap(time.value), width=120, align="center"))
        if isinstance(control, Choice):
            options = {"options": list(control.options), "value": self.values[name], "margin": (0, 0, 4, 0)}
            widget = pmui.RadioBoxGroup(sx={"& .MuiRadio-root": {"padding": "4px 9px"}}, **options, **STRETCH)
            self._fields[name] = Field(widget, partial(self.set, name))
            return column(Text(tag("p", control.label, cls="label")), widget)
        self._fields[name] = Field(_slider(control, self.values[name]), partial(self.set, name))
        return self._fields[name].widget

    def _draw(self, name: str, control: Draw) -> None:
        self.set(name, self.values[name] + 1)
        for other in control.resets:
            self.set(other, self._lesson.controls[other].default)
            self._fields[other].show(value=self.values[other])


def _slider(control: Slider, value: float) -> pmui.FloatSlider:
    span = {"start": control.low, "end": control.high, "step": control.step}
    return pmui.FloatSlider(
        label=control.label, value=value, format="0[.]00", margin=(2, 8), **span, **STRETCH
    )


class Tapper(JSComponent):
    """Taps are timed in the browser, where the network cannot delay them."""

    seconds = param.Number()
    times = param.String()

    _esm = (ASSETS / "tapper.js").read_text(encoding="utf-8")
    _stylesheets = [STYLESHEET, ":host > div { width: 100%; }"]  # noqa: RUF012


class Player(JSComponent):
    """A slider, Play and sound. They run in the browser, so a class costs the server nothing."""

    memory = param.Number(0.0, bounds=(-1, 1))
    hidden = param.List(doc="The letters of the rows that show only their events, for a class to guess.")
    frames = param.List(doc="The middle row's title, badge and columns at each step of the slider.")
    targets = param.Dict(
        {},
        doc="The ids of the middle row's `sources`, and by row those of the rate and ticks (`rows`), "
        "the `headings` and the `clues`.",
    )

    _esm = (ASSETS / "player.js").read_text(encoding="utf-8")
    _stylesheets = [STYLESHEET, ":host > div { width: 100%; }"]  # noqa: RUF012
