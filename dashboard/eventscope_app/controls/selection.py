"""Which of the events to keep: by label, by a condition on other columns, and whether to jitter them."""

from dataclasses import replace
from functools import partial
from typing import Any

import panel_material_ui as pmui

from eventscope.data.rounding import resolution
from eventscope.errors import listed
from eventscope_app.controls.fields import Field, column, folded, select, set_children, text_field
from eventscope_app.state.datasets import Dataset
from eventscope_app.state.workspace import Workspace
from eventscope_app.text.wording import role_noun

# Option values that no label can have.
APART, POOLED, SEVERAL = " apart", " pooled", " several"
MAX_LISTED_LABELS = 500


class SelectionControls:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._labels: dict[str, Field] = {}
        self._several: dict[str, Field] = {}
        self._where = text_field("Keep events where", self._filter, placeholder="mag >= 3")
        jitter = pmui.Checkbox(label="Jitter all times within their rounding", size="small", margin=0)
        self._jitter = Field(jitter, lambda wanted: self._change(jitter=wanted))
        self._more = folded("Filter or jitter", self._where.widget, jitter)
        self.view = column()

    def show(self) -> None:
        dataset = self._workspace.dataset
        if dataset is None or dataset.choice.source != self._workspace.choice.source:
            set_children(self.view, [])
            return
        whole = dataset.whole
        counts = [f"count({role})" for role in whole.labels if whole.n_labels(role) > 2]
        columns = [*counts, *whole.others.columns]
        hint = f"Conditions on {listed(columns, 5)}, joined by 'and'"
        self._where.show(value=self._workspace.choice.where, visible=bool(columns), helper_text=hint)
        is_rounded = whole.edges is None and resolution(whole.times) is not None
        self._jitter.show(value=dataset.choice.jitter, visible=is_rounded)
        shown = [widget for role in whole.labels for widget in self._show_role(dataset, role)]
        set_children(self.view, shown + [self._more] * bool(columns or is_rounded))

    def _change(self, **changes: Any) -> None:
        self._workspace.choose_data(replace(self._workspace.dataset.choice, **changes))

    def _filter(self, text: str) -> None:
        self._change(where=text.strip())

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
        self._change(keep=keep, pool=pool)

    def _show_role(self, dataset: Dataset, role: str) -> list[Any]:
        labels = dataset.whole.labels[role]
        # The events of a type that cues the trials are no longer among them.
        present = [x for x in labels.present if (role, x) != ("type", dataset.choice.observation.cues)]
        if (count := len(present)) < 2:
            return []
        if role not in self._labels:
            self._labels[role] = Field(select(label=role.title()), partial(self._choose_label, role))
        options = {f"All {count:,}, kept apart": APART, f"All {count:,}, pooled": POOLED}
        names = {name: name for name in present[:MAX_LISTED_LABELS]}
        options |= ({"Several…": SEVERAL} if count > 2 else {}) | names
        value = dataset.choice.keep.get(role, POOLED if role in dataset.choice.pool else APART)
        title = (role_noun(dataset.whole, role) if role == "unit" else role).title()
        self._labels[role].show(
            label=title, options=options, value=SEVERAL if isinstance(value, list) else value
        )
        if not isinstance(value, list):
            return [self._labels[role].widget]
        if role not in self._several:
            widget = pmui.MultiChoice(
                label=f"{role.title()}s to keep", sizing_mode="stretch_width", margin=(7, 0)
            )
            self._several[role] = Field(widget, partial(self._choose_label, role))
        self._several[role].show(options=names, value=value)
        return [self._labels[role].widget, self._several[role].widget]
