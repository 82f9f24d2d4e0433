"""The Data section: a sample or an upload, its columns, and which labels to keep."""

from dataclasses import replace
from functools import partial
from typing import Any

import panel_material_ui as pmui

from eventscope.data.clock import UNIT_NAMES
from eventscope.data.labels import ROLES
from eventscope.samples import catalogue
from eventscope_app.controls.fields import FIELD, Field, column, folded, heading, row, select, set_children
from eventscope_app.controls.window import WindowControls
from eventscope_app.datasets import MAX_UPLOAD_BYTES, DataChoice, Upload
from eventscope_app.markup import Text, tag
from eventscope_app.workspace import Workspace

# Option values that no sample, column or label can have.
UPLOADED, AUTOMATIC, APART, POOLED, SEVERAL = " uploaded", " automatic", " apart", " pooled", " several"
MAX_LISTED_LABELS = 500


class DataControls:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._upload: Upload | None = None
        self._source = Field(select(label="Events"), self._choose_source)
        self._file = pmui.FileInput(
            label="Upload a CSV file",
            uploaded_label="Upload a CSV file",
            variant="outlined",
            max_file_size=MAX_UPLOAD_BYTES,
            **(FIELD | {"margin": (2, 0, 7, 0)}),
        )
        self._file.param.watch(self._receive, "value")
        self._error = Text()
        self._reading: dict[str, Field] = {}
        self._labels: dict[str, Field] = {}
        self._several: dict[str, Field] = {}
        self._reading_box, self._labels_box = column(), column()
        self.view = column(
            heading("Data"),
            self._source.widget,
            self._file,
            self._error,
            self._reading_box,
            self._labels_box,
            WindowControls(workspace).view,
        )
        workspace.param.watch(self._show, ["choice", "dataset", "data_error"])
        self._show()

    def _receive(self, event: Any) -> None:
        if event.new is not None:
            self._upload = Upload(self._file.filename, event.new)
            # Cleared, so that the same file can be sent again.
            self._file.clear()
            self._workspace.open_upload(self._upload)

    def _choose_source(self, name: str) -> None:
        if not name.startswith(UPLOADED):
            self._workspace.open_sample(name)
        elif self._upload is not None:
            self._workspace.open_upload(self._upload)

    def _choose_reading(self, argument: str, value: str) -> None:
        choice = self._workspace.choice
        reading = {
            key: each for key, each in (choice.reading | {argument: value}).items() if each != AUTOMATIC
        }
        self._workspace.choose_data(DataChoice(choice.source, reading))

    def _choose_label(self, role: str, value: str | list[str]) -> None:
        choice = self._workspace.dataset.choice
        keep = {key: label for key, label in choice.keep.items() if key != role}
        pool = tuple(key for key in choice.pool if key != role)
        if value == POOLED:
            pool = (*pool, role)
        elif value == SEVERAL:
            keep[role] = list(self._workspace.dataset.whole.labels[role].present[:2])
        elif value and value != APART:
            keep[role] = value
        self._workspace.choose_data(replace(choice, keep=keep, pool=pool))

    def _show(self, *_: Any) -> None:
        workspace = self._workspace
        source = workspace.choice.source
        options = {entry.title: name for name, entry in catalogue().items()}
        # The widget keeps an old label unless the value changes too.
        uploaded = f"{UPLOADED} {self._upload and self._upload.name}"
        if self._upload is not None:
            options = {f"Your file: {self._upload.name}": uploaded} | options
        self._source.show(options=options, value=source if isinstance(source, str) else uploaded)
        self._error.show(
            tag("p", workspace.data_error, cls="problem", role="alert") if workspace.data_error else None
        )
        self._show_reading(workspace.choice)
        self._show_labels()

    def _show_reading(self, choice: DataChoice) -> None:
        columns = choice.source.columns if isinstance(choice.source, Upload) else ()
        self._reading_box.visible = bool(columns)
        if not columns:
            return
        if not self._reading:
            self._build_reading()
        for argument, field in self._reading.items():
            options = {"Automatic": AUTOMATIC}
            if argument == "time_unit":
                options |= {f"{name}s": unit for unit, name in UNIT_NAMES.items()}
            elif argument == "count":
                options = {"None: each row is an event": AUTOMATIC} | {name: name for name in columns}
            else:
                options |= ({"None": "none"} if argument in ROLES else {}) | {name: name for name in columns}
            field.show(options=options, value=choice.reading.get(argument, AUTOMATIC))

    def _build_reading(self) -> None:
        titles = {"time": "Time column", "time_unit": "Time unit"} | {r: f"{r.title()} column" for r in ROLES}
        for argument, title in (titles | {"count": "Count column, for counts per interval"}).items():
            self._reading[argument] = Field(select(label=title), partial(self._choose_reading, argument))
        widgets = [field.widget for field in self._reading.values()]
        self._reading_box.objects = [
            row(*widgets[:2]),
            folded(
                "Type, unit, day, group and count columns", row(*widgets[2:4]), row(*widgets[4:6]), widgets[6]
            ),
        ]

    def _show_labels(self) -> None:
        dataset = self._workspace.dataset
        shown = []
        is_current = dataset is not None and dataset.choice.source == self._workspace.choice.source
        for role, labels in dataset.whole.labels.items() if is_current else ():
            if (count := len(labels.present)) < 2:
                continue
            if role not in self._labels:
                self._labels[role] = Field(select(label=role.title()), partial(self._choose_label, role))
            options = {f"All {count:,}, kept apart": APART, f"All {count:,}, pooled": POOLED}
            listed = {name: name for name in labels.present[:MAX_LISTED_LABELS]}
            options |= ({"Several…": SEVERAL} if count > 2 else {}) | listed
            value = dataset.choice.keep.get(role, POOLED if role in dataset.choice.pool else APART)
            self._labels[role].show(options=options, value=SEVERAL if isinstance(value, list) else value)
            shown.append(self._labels[role].widget)
            if isinstance(value, list):
                if role not in self._several:
                    widget = pmui.MultiChoice(
                        label=f"{role.title()}s to keep", sizing_mode="stretch_width", margin=(7, 0)
                    )
                    self._several[role] = Field(widget, partial(self._choose_label, role))
                self._several[role].show(options=listed, value=value)
                shown.append(self._several[role].widget)
        set_children(self._labels_box, shown)
