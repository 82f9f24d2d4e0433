"""The top of a page: which events these are, their notices, and any question about a new file."""

from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn

from eventscope.checks import SuggestedPause
from eventscope.data.marks import Shortage
from eventscope.errors import counted
from eventscope_app.controls.fields import button, column, row, set_children
from eventscope_app.state.uploads import Upload
from eventscope_app.state.workspace import Workspace
from eventscope_app.text.markup import Text, join, tag, text_table
from eventscope_app.text.wording import events_line

ROWS, COLUMNS, ANSWERS, LETTERS = 6, 10, 12, 60
CARD = {
    "padding": "12px 14px",
    "border": "1px solid #e69f00",
    "border-radius": "10px",
    "background": "var(--mui-palette-background-paper)",
}


class DataHeading:
    def __init__(self, workspace: Workspace, *, brief: bool = False) -> None:
        self._workspace, self._brief, self._text = workspace, brief, Text()
        self.view = column(
            QuestionCard(workspace).view, self._text, PauseOffer(workspace).view, HistoryOffer(workspace).view
        )
        workspace.param.watch(self._show, "dataset")
        self._show()

    def _show(self, *_: Any) -> None:
        if (dataset := self._workspace.dataset) is None:
            return
        events, entry = dataset.events, dataset.sample
        parts = [tag("header", tag("h1", events.name), tag("span", events_line(events), cls="badge"))]
        if entry and not self._brief:
            caveat = " None of our models passes its checks on them." * entry.none_passes
            parts.append(
                tag("p", entry.about, caveat, " ", tag("span", f"Source: {entry.credit}.", cls="credit"))
            )
        if events.notices and not self._brief:
            parts.append(tag("p", " ".join(events.notices), cls="hint"))
        self._text.show(*parts)


class PauseOffer:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._pause: SuggestedPause | None = None
        self.view = column(visible=False, styles=CARD | {"padding": "6px 14px"}, margin=(6, 0, 4, 0))
        workspace.param.watch(self._show, ["dataset", "declined", "model_key"])
        self._show()

    def _show(self, *_: Any) -> None:
        workspace = self._workspace
        if (pause := workspace.suggested_pause) == self._pause:
            return
        self._pause, self.view.visible = pause, pause is not None
        if pause is None:
            return
        advice = " If nothing could be recorded then, exclude that time, or models will take it for a lull."
        label = (
            "Keep only these hours" if pause.hours else "Exclude them" if pause.spans[1:] else "Exclude it"
        )
        answers = (
            button(label, partial(workspace.accept_pause, pause), variant="contained", align="center"),
            button(
                "It was observed", partial(workspace.decline_pause, pause), variant="text", align="center"
            ),
        )
        text = Text(tag("p", tag("b", "A pause? "), pause.finding, advice, role="status"), align="center")
        set_children(self.view, [row(text, *answers)])


class HistoryOffer:
    """Once the model uses magnitudes, which is when missed events bias it most."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._shortage: Shortage | None = None
        self._declined: Shortage | None = None
        self.view = column(visible=False, styles=CARD | {"padding": "6px 14px"}, margin=(6, 0, 4, 0))
        workspace.param.watch(self._show, ["dataset", "settings"])
        self._show()

    def _show(self, *_: Any) -> None:
        dataset, uses_marks = (
            self._workspace.dataset,
            self._workspace.settings.get("mark") not in (None, "", "none"),
        )
        found = dataset.shortage if dataset is not None and uses_marks else None
        if (shortage := None if found == self._declined else found) == self._shortage:
            return
        self._shortage, self.view.visible = shortage, shortage is not None
        if shortage is None:
            return
        choice = replace(dataset.choice, scored_from=dataset.events.clock.describe(shortage.end))
        answers = (
            button(
                "Make it history",
                partial(self._workspace.choose_data, choice),
                variant="contained",
                align="center",
            ),
            button("Keep it", self._decline, variant="text", align="center"),
        )
        advice = " As history, the events until then still trigger, and are not scored."
        text = Text(tag("p", shortage.describe(dataset.events), advice, role="status"), align="center")
        set_children(self.view, [row(text, *answers)])

    def _decline(self) -> None:
        self._declined = self._shortage
        self._show()


class QuestionCard:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.view = column(visible=False, styles=CARD, margin=(0, 0, 14, 0))
        workspace.param.watch(self._show, "data_error")
        self._show()

    def _show(self, *_: Any) -> None:
        workspace = self._workspace
        upload, question, dataset = workspace.choice.source, workspace.question, workspace.dataset
        is_unread = dataset is None or dataset.choice.source is not upload
        self.view.visible = (
            bool(workspace.data_error) and isinstance(upload, Upload) and bool(question or is_unread)
        )
        if not self.view.visible:
            set_children(self.view, [])
            return
        kept = " The events below stay until it is read." * (dataset is not None)
        title = tag(
            "h3", f"How should {upload.name} be read?" if question else f"{upload.name} cannot be read"
        )
        text = Text(
            title, tag("p", question.cause if question else workspace.data_error, kept, cls="question")
        )
        answers = [
            button(label[:60], partial(workspace.reread, answer), variant="contained")
            for label, answer in list(question.answers.items() if question else ())[:ANSWERS]
        ]
        if question and len(question.answers) > ANSWERS:
            more = f"All {len(question.answers):,} are listed under Data."
            answers.append(Text(tag("p", more, cls="caption")))
        choices = pn.FlexBox(*answers, gap="8px", sizing_mode="stretch_width", margin=(4, 0))
        set_children(self.view, [text, *[choices] * bool(answers), Text(_preview(upload))])


def _shortened(cell: str) -> str:
    return cell if len(cell) <= LETTERS else f"{cell[:LETTERS]}…"


def _preview(upload: Upload) -> Any:
    if upload.table is None:
        head = upload.content[:600].decode(errors="replace")
        is_text = "\ufffd" not in head[:-3] and "\0" not in head
        return tag("pre", "\n".join(head.splitlines()[:ROWS])) if is_text else None
    names = list(upload.table.columns)
    rows = [[_shortened(cell) for cell in cells[:COLUMNS]] for cells in upload.table.head(ROWS)]
    size = f"The start of {counted(len(upload.table), 'row')} and {counted(len(names), 'column')}, as read:"
    return join(tag("p", size, cls="caption"), text_table(names[:COLUMNS], rows))
