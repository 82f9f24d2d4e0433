"""The window selector: a slider for a rough choice, and two fields for an exact one."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import panel_material_ui as pmui
from panel.util import edit_readonly

from eventscope import EventData
from eventscope.families import MODELS
from eventscope_app.controls.fields import FIELD, Field, column, row, text_field
from eventscope_app.state.workspace import Workspace

STEPS = 1000
COMPACT = {"& input": {"fontSize": "12.5px", "padding": "9px 0 9px 8px"}}


class WindowControls:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._edges = {
            edge: text_field(f"Window {edge}", partial(self._type, edge), sx=COMPACT)
            for edge in ("start", "end")
        }
        slider = pmui.RangeSlider(
            start=0,
            end=STEPS,
            step=1,
            show_value=False,
            tooltips=False,
            styles={"--name": "Window"},
            **(FIELD | {"margin": (0, 8)}),
        )
        self._slider = Field(slider, self._slide, "value_throttled")
        self._scored: Field | None = None
        self.view = column(row(*(field.widget for field in self._edges.values())), slider)
        workspace.param.watch(self._show_history, ["dataset", "model_key", "settings"])
        self._show_history()
        workspace.param.watch(self._show, "dataset")
        if workspace.dataset is not None:
            self._show()

    def _show_history(self, *_: Any) -> None:
        """While there is one, or once a model that takes one has left its defaults."""
        dataset = self._workspace.dataset
        text = dataset.choice.scored_from if dataset else ""
        is_shown = bool(text) or (
            MODELS[self._workspace.model_key].takes_history and bool(self._workspace.settings)
        )
        if self._scored is None and is_shown:
            hint = "Events before this time trigger later ones, and are not scored themselves."
            self._scored = text_field(
                "History until", lambda x: self._choose(scored_from=x.strip()), description=hint
            )
            self.view.append(self._scored.widget)
        if self._scored is not None:
            self._scored.show(value=text, visible=is_shown)

    def _type(self, edge: str, text: str) -> None:
        self._choose(**{edge: text.strip() or None})

    def _slide(self, steps: tuple[float, float]) -> None:
        if self._workspace.dataset is not None:
            whole = self._workspace.dataset.whole
            self._choose(start=_time_at(whole, steps[0]), end=_time_at(whole, steps[1]))

    def _choose(self, **edges: Any) -> None:
        if (dataset := self._workspace.dataset) is None:
            return
        # Build on a choice that failed too, so that the start can be typed before the end has moved.
        pending = self._workspace.choice
        same = (pending.source, pending.reading) == (dataset.choice.source, dataset.choice.reading)
        window = {"start": pending.start, "end": pending.end} if same else {}
        self._workspace.choose_data(replace(dataset.choice, **(window | edges)))

    def _show(self, *_: Any) -> None:
        whole, events = self._workspace.dataset.whole, self._workspace.dataset.recording
        for edge, field in self._edges.items():
            field.show(value=events.clock.describe(getattr(events, edge)))
        steps = np.interp([events.start, events.end], [whole.start, whole.end], [0, STEPS])
        value = tuple(steps.round().tolist())
        # Both, or a drag back to where the last one ended would not count as a change.
        with edit_readonly(self._slider.widget):
            self._slider.show(value=value, value_throttled=value)


def _time_at(whole: EventData, step: float) -> Any:
    """The time at a slider step, rounded to what a person would type; None at either end."""
    if not 0 < step < STEPS:
        return None
    length = whole.support.span / STEPS
    return whole.clock.rounded(whole.start + step * length, length)
