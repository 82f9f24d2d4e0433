"""The Priors section: a field and a small drawing for each of the model's parameters."""

from collections.abc import Callable
from functools import partial
from typing import Any

from eventscope import InputError
from eventscope.inference.parameters import DataScale, Parameter
from eventscope.inference.priors import FORMS
from eventscope_app.controls.fields import button, column, heading, row, set_children, text_field
from eventscope_app.plots.prior_sketch import HEIGHT, WIDTH, sketch
from eventscope_app.state.workspace import Workspace
from eventscope_app.text.markup import Text, tag
from eventscope_app.text.wording import parameter_unit

HELP = f"Type a number to fix a value, or a prior: {FORMS}. Clear a field for its default"


class PriorRow:
    def __init__(self, name: str, on_edit: Any) -> None:
        helper = {"& .MuiFormHelperText-root": {"margin": "3px 2px 0", "lineHeight": 1.25}}
        self.field = text_field(name, on_edit, sx=helper)
        self.drawing = Text(width=WIDTH, height=HEIGHT, sizing_mode="fixed", margin=(5, 0, 0, 0))
        self.view = row(self.field.widget, self.drawing)


class PriorControls:
    def __init__(self, workspace: Workspace, preview: Callable[[], None]) -> None:
        self._workspace = workspace
        self._rows: dict[str, PriorRow] = {}
        self._box, self._help = column(), Text()
        opener = button("Preview what these priors expect", preview, variant="text", icon="visibility")
        self.view = column(heading("Priors"), self._box, self._help, opener)
        workspace.param.watch(self._show, ["model_key", "settings", "priors", "dataset"])
        self._show()

    def _edit(self, name: str, text: str) -> None:
        priors = {key: each for key, each in self._workspace.priors.items() if key != name}
        self._workspace.priors = priors | ({name: text.strip()} if text.strip() else {})
        # Clearing a default changes no state, yet the default must come back.
        self._show()

    def _show(self, *_: Any) -> None:
        if self._workspace.dataset is None:
            return
        try:
            parameters = self._workspace.bare_model().parameters()
        except InputError:
            return
        self.view.visible = bool(parameters)
        scale = DataScale.of(self._workspace.dataset.events) if parameters else DataScale()
        scales = any(callable(parameter.default) for parameter in parameters)
        self._help.show(tag("p", HELP, ", which scales with the data." if scales else ".", cls="hint"))
        set_children(self._box, [self._show_row(parameter, scale).view for parameter in parameters])

    def _show_row(self, parameter: Parameter, scale: DataScale) -> PriorRow:
        name = parameter.name
        if name not in self._rows:
            self._rows[name] = PriorRow(name, partial(self._edit, name))
        shown = self._rows[name]
        text = self._workspace.priors.get(name) or str(parameter.default_prior(scale))
        unit = parameter_unit(self._workspace.dataset.events.clock, parameter)
        doc = f"{parameter.doc} ({unit})" if unit else parameter.doc
        try:
            drawing = sketch(parameter.parse(text), len(parameter.names))
        except InputError:
            drawing = None  # the reason stands above the Fit button
        shown.field.show(value=text, error_state=drawing is None, helper_text=doc)
        shown.drawing.show(drawing)
        return shown
