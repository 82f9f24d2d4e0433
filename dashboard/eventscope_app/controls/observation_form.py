"""The fields and uploads that say what was observed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from eventscope import InputError
from eventscope.data import SECONDS_PER
from eventscope.data.observation import OWN_TRIALS
from eventscope_app.controls.fields import (
    Field,
    button,
    column,
    file_button,
    row,
    select,
    text_field,
)
from eventscope_app.state.datasets import Dataset
from eventscope_app.state.observation import read_spans, write_spans
from eventscope_app.state.uploads import Upload
from eventscope_app.state.workspace import Workspace
from eventscope_app.text.markup import Text, tag

# Option values that nothing in the events can have as its name.
UNCUT, FROM_FILE = " uncut", " file"
MAX_LISTED_CUES = 200
HELPER = {"& .MuiFormHelperText-root": {"margin": "3px 2px 0", "lineHeight": 1.25}}


class ObservationForm:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        # Even if they were refused, since another time before or after them may mend that.
        self._asked_cues: Upload | str = ""
        self._spans = text_field("Excluded times", self._exclude, sx=HELPER)
        self._hours = text_field("Opening hours", self._setter("hours"), sx=HELPER)
        self._own = button(
            "Keep only the file's own trials", partial(self._change, intervals=OWN_TRIALS), variant="text"
        )
        self._cues = Field(select(label="Cut trials around"), self._choose_cues)
        self._extent = {side: text_field(side.title(), self._cut_again) for side in ("before", "after")}
        self._extent["before"].show(placeholder="0")
        self._extent["after"].show(placeholder="longest")
        self._cutting = column(
            self._cues.widget,
            _opener("Open cues", "The times around which to cut trials.", self._cut),
            row(*(field.widget for field in self._extent.values())),
        )
        self.view = column(
            self._spans.widget,
            self._hours.widget,
            _opener(
                "Open intervals", "What was observed, in columns start and end.", self._setter("intervals")
            ),
            self._own,
            _opener(
                "Open covariates", "A time column, and one for each covariate.", self._setter("covariates")
            ),
            self._cutting,
        )

    def show(self, dataset: Dataset) -> None:
        # The browser would report a value that is shown only in passing as the user's edit.
        if self._workspace.is_loading:
            return
        given, recording = dataset.choice.observation, dataset.recording
        # What was typed stays while its message shows, so that it can be mended.
        if not self._workspace.data_error:
            self._asked_cues = given.cues
            self._spans.show(value=write_spans(given.excluded_in_view))
            self._hours.show(value=given.hours)
            for side, field in self._extent.items() if given.cues else ():
                field.show(value=getattr(given, side))
        example = "10..12, 30..35" if dataset.events.origin is None else "2024-03-01..2024-03-04 12:00"
        self._spans.show(
            label="Excluded times" + " in each trial" * bool(given.cues), helper_text=f"Like {example}"
        )
        is_dated = recording.origin is not None
        zone = "Like Mon-Fri 9:30-16:00, in UTC" if is_dated else "Like 9:30-16:00. Time 0 is a midnight."
        self._hours.show(visible=bool(given.hours) or _spans_days(dataset), helper_text=zone)
        self._own.visible = bool(dataset.whole.cues) and not given.intervals
        self._cutting.visible = recording.n_trials == 1
        names = {source_title(name): name for name in dataset.cues[:MAX_LISTED_CUES]}
        is_file = isinstance(given.cues, Upload)
        options = {"Nothing": UNCUT} | ({source_title(given.cues): FROM_FILE} if is_file else {}) | names
        value = FROM_FILE if is_file else given.cues if given.cues in names.values() else UNCUT
        self._cues.show(options=options, value=value, visible=bool(names))
        unit = f" ({recording.time_unit})" if recording.time_unit else ""
        for side, field in self._extent.items():
            field.show(label=f"{side.title()} the cue{unit}")

    def _change(self, **changes: Any) -> None:
        self._workspace.observe(replace(self._workspace.observation, **changes))

    def _setter(self, name: str) -> Callable[[Any], None]:
        def set_to(value: Any) -> None:
            self._change(**{name: value.strip() if isinstance(value, str) else value})

        return set_to

    def _exclude(self, text: str) -> None:
        try:
            self._workspace.observe(self._workspace.observation.excluding(read_spans(text)))
        except InputError as error:
            self._workspace.data_error = error.for_page

    def _choose_cues(self, name: str) -> None:
        if name != FROM_FILE:
            self._cut("" if name == UNCUT else name)

    def _cut(self, cues: Upload | str) -> None:
        given, self._asked_cues = self._workspace.observation, cues
        extent = {side: field.widget.value.strip() for side, field in self._extent.items() if cues}
        self._workspace.observe(replace(given if cues == given.cues else given.around(cues), **extent))

    def _cut_again(self, _: str) -> None:
        if self._asked_cues:
            self._cut(self._asked_cues)


def _opener(label: str, hint: str, receive: Callable[[Upload], None]) -> Any:
    opener = file_button(label, receive, width=170, sizing_mode=None, align="center")
    return row(opener, Text(tag("p", hint, cls="hint"), align="center"), margin=(3, 0))


def _spans_days(dataset: Dataset) -> bool:
    whole = dataset.whole
    return (
        whole.time_unit is not None and whole.support.span * SECONDS_PER[whole.time_unit] > SECONDS_PER["d"]
    )


def source_title(source: Upload | str) -> str:
    if isinstance(source, Upload):
        return source.name
    return "the file's own trials" if source == OWN_TRIALS else source
