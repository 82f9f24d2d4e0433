"""What was observed: pauses, covariates and trials. What is in force is listed, and the rest folded away."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from eventscope_app.controls.fields import (
    button,
    column,
    folded,
    row,
    set_children,
)
from eventscope_app.controls.observation_form import ObservationForm, source_title
from eventscope_app.state.observation import Observation
from eventscope_app.state.workspace import Workspace
from eventscope_app.text.markup import Text, tag

MAX_LISTED_SPANS = 3


class ObservationControls:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._in_force, self._listed = column(), list[str]()
        self._undos: list[Observation] = []
        self._fold = folded("Pauses, covariates and trials", fill=lambda: [self._form.view])
        self.view = column(self._in_force, self._fold)

    @cached_property
    def _form(self) -> ObservationForm:
        form = ObservationForm(self._workspace)
        form.show(self._workspace.dataset)
        return form

    def show(self) -> None:
        dataset = self._workspace.dataset
        self.view.visible = (
            dataset is not None
            and dataset.choice.source == self._workspace.choice.source
            and dataset.whole.edges is None
        )
        if not self.view.visible:
            return
        entries = _in_force(dataset.choice.observation)
        self._undos = list(entries.values())
        if list(entries) != self._listed:
            self._listed = list(entries)
            set_children(self._in_force, [self._entry(text, k) for k, text in enumerate(entries)])
        if "_form" in vars(self):
            self._form.show(dataset)

    def _entry(self, text: str, place: int) -> Any:
        undo = button(
            "Undo",
            lambda: self._workspace.observe(self._undos[place]),
            variant="text",
            width=52,
            align="center",
        )
        return row(Text(tag("p", text, cls="entry"), align="center"), undo, margin=(1, 0))


def _in_force(given: Observation) -> dict[str, Observation]:
    """Each in words, with what remains once it is undone."""
    found = {}
    if given.intervals:
        found[f"Observed: {source_title(given.intervals)}"] = replace(given, intervals="")
    if given.hours:
        found[f"Open {given.hours}"] = replace(given, hours="")
    found |= _exclusions(given, "excluded", "")
    if given.covariates:
        found[f"Covariates: {given.covariates.name}"] = replace(given, covariates=None)
    if given.cues:
        found[f"Trials around {source_title(given.cues)}"] = given.around("")
    return found | _exclusions(given, "excluded_in_trials", " in each trial")


def _exclusions(given: Observation, field: str, where: str) -> dict[str, Observation]:
    spans = getattr(given, field)

    def keeping(kept: Any) -> Observation:
        return replace(given, **{field: kept})

    # The latest stay apart, since those are the ones that a user takes back.
    many = len(spans) - MAX_LISTED_SPANS + 1 if len(spans) > MAX_LISTED_SPANS else 0
    found = {f"Excluded {many:,} stretches{where}": keeping(spans[many:])} if many else {}
    for span in spans[many:]:
        text = f"Excluded {' to '.join(span).replace('T', ' ')}{where}"
        found[text] = keeping(tuple(each for each in spans if each != span))
    return found
