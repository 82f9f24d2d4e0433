"""The Data section: a sample, a file or pasted text, how it is read, and which of its events to keep."""

from typing import Any

import panel_material_ui as pmui

from eventscope import EventData
from eventscope.samples import catalogue
from eventscope_app.controls.fields import (
    Field,
    button,
    column,
    file_button,
    heading,
    row,
    select,
    set_children,
)
from eventscope_app.controls.observation import ObservationControls
from eventscope_app.controls.reading import ReadingControls
from eventscope_app.controls.selection import SelectionControls
from eventscope_app.controls.window import WindowControls
from eventscope_app.state.uploads import Upload
from eventscope_app.state.workspace import Workspace
from eventscope_app.text.markup import Text, tag

OWN = " own"  # no sample has this name
# Longer text would not pass through the page's connection in one message.
MAX_PASTED = 2_000_000
# The field at fault may be far below the message.
IN_SIGHT = {
    "position": "sticky",
    "top": "0",
    "z-index": "3",
    "background": "var(--mui-palette-background-paper)",
}


class DataControls:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._own: Upload | EventData | None = None
        self._source = Field(select(label="Events"), self._choose_source)
        paste = button("Paste", self._toggle_paste, icon="content_paste", width=96, height=34)
        self._paste_box, self._error = column(), Text(styles=IN_SIGHT)
        self._reading, self._selection = ReadingControls(workspace), SelectionControls(workspace)
        self._observation = ObservationControls(workspace)
        self.view = column(
            heading("Data"),
            self._source.widget,
            row(file_button("Open a file", workspace.open_own), paste, margin=(2, 0, 7, 0)),
            self._paste_box,
            self._error,
            self._reading.view,
            WindowControls(workspace).view,
            self._selection.view,
            self._observation.view,
        )
        workspace.param.watch(self._show, ["choice", "dataset", "data_error"])
        self._show()

    def _toggle_paste(self) -> None:
        if self._paste_box.objects:
            set_children(self._paste_box, [])
            return
        text = pmui.TextAreaInput(
            label="Times, or a table",
            rows=5,
            max_length=MAX_PASTED,
            sizing_mode="stretch_width",
            margin=(7, 0),
        )

        def read() -> None:
            if len(pasted := text.value_input or "") >= MAX_PASTED:
                self._workspace.data_error = "That is too much to paste. Save it as a file, and open that."
            else:
                self._workspace.open_own(Upload("pasted.txt", pasted.encode(errors="replace")))

        set_children(self._paste_box, [text, button("Read this text", read, margin=(0, 0, 7, 0))])

    def _choose_source(self, name: str) -> None:
        if not name.startswith(OWN):
            self._workspace.open_sample(name)
        elif self._own is not None:
            self._workspace.open_own(self._own)

    def _show(self, *_: Any) -> None:
        workspace = self._workspace
        source = workspace.choice.source
        self._own = self._own if isinstance(source, str) else source
        options = {entry.title: name for name, entry in catalogue().items()}
        # The widget keeps an old label unless the value changes too.
        own = f"{OWN} {None if self._own is None else self._own.name}"
        if self._own is not None:
            options = {"Your file: " * isinstance(self._own, Upload) + self._own.name: own} | options
        self._source.show(options=options, value=source if isinstance(source, str) else own)
        is_shown = workspace.data_error and workspace.question is None
        self._error.show(tag("p", workspace.data_error, cls="problem", role="alert") if is_shown else None)
        self._reading.show()
        self._selection.show()
        self._observation.show()
