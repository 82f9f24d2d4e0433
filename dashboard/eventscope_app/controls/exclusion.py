"""Excluding a stretch by dragging: the user zooms in on it, sees what is in it, and confirms."""

from typing import Any

import numpy as np

from eventscope.errors import counted
from eventscope_app.controls.fields import button, column, row, set_children
from eventscope_app.state.observation import Span, span_around
from eventscope_app.state.workspace import Workspace
from eventscope_app.text.markup import Text, tag

INVITATION = "Drag across a plot over time, until it shows just the stretch that was not observed."
BAR = {
    "position": "sticky",
    "top": "0",
    "z-index": "4",
    "padding": "6px 12px",
    "border": "1px solid #2f86cf",
    "border-radius": "10px",
    "background": "var(--mui-palette-background-paper)",
}


class ExclusionControls:
    """The `opener` belongs beside the zoom buttons, and the `view` above the plots."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._span: Span | None = None
        self._parts: list[Any] = []
        self.opener = button("Exclude…", self._open, variant="text", align="center")
        self.view = column(visible=False, styles=BAR, margin=(0, 0, 10, 0))
        workspace.param.watch(lambda _: self._close(), "dataset")

    def show(self, zoom: tuple[float, float] | None, *, has_time_axis: bool) -> None:
        dataset = self._workspace.dataset
        self.opener.visible = dataset is not None and dataset.events.edges is None
        self.view.visible = self.view.visible and has_time_axis
        if not self.view.visible:
            return
        events, (text, confirm) = dataset.events, self._parts
        self._span = None if zoom is None else span_around(events, *zoom)
        confirm.disabled, words = self._span is None or self._workspace.is_loading, INVITATION
        if self._span is not None:
            ends = [events.clock.to_times(each)[0] for each in self._span]
            count = np.searchsorted(events.times, ends[1]) - np.searchsorted(events.times, ends[0], "right")
            stretch = " to ".join(self._span).replace("T", " ") + " in each trial" * (events.n_trials > 1)
            words = f"In view: {stretch}, with {counted(int(count), 'event')}. Drag again to adjust it."
        text.show(tag("p", words, cls="question", role="status"))

    def _open(self) -> None:
        if not self._parts:
            confirm = button("Exclude this stretch", self._exclude, variant="contained", align="center")
            self._parts = [Text(align="center"), confirm]
            cancel = button("Cancel", self._close, variant="text", align="center")
            set_children(self.view, [row(*self._parts, cancel)])
        self.view.visible = not self.view.visible

    def _close(self) -> None:
        self.view.visible = False

    def _exclude(self) -> None:
        if self._span is not None:
            self._workspace.exclude([self._span])
