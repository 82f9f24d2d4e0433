"""The top of a page: which events these are, their notices, and any question about a new file."""

from typing import Any

from eventscope_app.controls.fields import column
from eventscope_app.pages.question import QuestionCard
from eventscope_app.state.workspace import Workspace
from eventscope_app.text.markup import Text, tag
from eventscope_app.text.wording import events_line


class DataHeading:
    def __init__(self, workspace: Workspace, *, brief: bool = False) -> None:
        self._workspace, self._brief, self._text = workspace, brief, Text()
        self.view = column(QuestionCard(workspace).view, self._text)
        workspace.param.watch(self._show, "dataset")
        self._show()

    def _show(self, *_: Any) -> None:
        if (dataset := self._workspace.dataset) is None:
            return
        events, entry = dataset.events, dataset.sample
        parts = [tag("header", tag("h1", events.name), tag("span", events_line(events), cls="badge"))]
        if entry and not self._brief:
            parts.append(tag("p", entry.about, " ", tag("span", f"Source: {entry.credit}.", cls="credit")))
        if events.notices and not self._brief:
            parts.append(tag("p", " ".join(events.notices), cls="hint"))
        self._text.show(*parts)
