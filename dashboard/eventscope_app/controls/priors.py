"""The Priors section: for each parameter a field, and a drawing with handles."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import panel_material_ui as pmui
import param
from panel.custom import JSComponent

from eventscope import Fit, InputError, Model
from eventscope.data import Floats
from eventscope.inference.parameters import DataScale, Parameter
from eventscope.inference.priors import FORMS, Fixed, Prior, WeightPrior
from eventscope.results.kinds import number
from eventscope_app.controls.fields import (
    SMALL,
    Field,
    button,
    column,
    heading,
    row,
    set_children,
    text_field,
)
from eventscope_app.plots.prior_ranges import Ruler, handle_places, moved, ruler_for
from eventscope_app.plots.prior_sketch import HEIGHT, WIDTH, posterior_values, sketch
from eventscope_app.state import by_hand
from eventscope_app.state.workspace import Workspace
from eventscope_app.text.markup import ASSETS, STYLESHEET, Text, tag
from eventscope_app.text.wording import parameter_unit

HELP = (
    "Drag the handles to set a plausible range. Pink is the prior, and blue the posterior. "
    f"Or type a number to fix a value, or one of {FORMS}. Clear a field for its default"
)
WEIGHTS = "In cdp(a,1,b), a larger a is firmer, and a larger b favours recent lags"
LOOK = {
    "& .MuiFormHelperText-root": {"margin": "3px 2px 0", "lineHeight": 1.25},
    "& input": {"paddingInline": "10px 2px", "fontSize": "12.5px"},
}
NEAR_AN_END = 0.04


class Handles(JSComponent):
    picture = param.String(doc="Escaped markup.")
    places = param.List(doc="For each handle: its place from 0 to 1, its name, and its value in words.")
    moved = param.List(doc="The places to which the user has dragged them, and whether they have let go.")

    _esm = (ASSETS / "handles.js").read_text(encoding="utf-8")
    _stylesheets = [STYLESHEET]  # noqa: RUF012


class PriorRow:
    def __init__(self, name: str, on_edit: Callable[..., None]) -> None:
        self._on_edit, self._field = on_edit, text_field(name, on_edit, sx=LOOK)
        self._handles = Handles(width=WIDTH, height=HEIGHT, margin=(5, 6, 0, 2))
        self._handles.param.watch(self._drag, "moved")
        self._shown: tuple[Parameter, Prior, Ruler] | None = None
        # The ruler must hold still under a handle, and so stays while the prior is the one that was dragged.
        self._dragged = ""
        self.view = row(self._field.widget, self._handles)

    def show(self, parameter: Parameter, text: str, doc: str, now: Floats, before: Floats) -> None:
        try:
            prior = parameter.parse(text)
        except InputError as error:
            self._field.show(value=text, error_state=True, helper_text=error.for_page)
            self._handles.visible, self._shown = False, None
            return
        if self._shown is not None and text == self._dragged:
            ruler = self._shown[2]
        else:
            known = before if isinstance(prior, Fixed) else now
            ruler = ruler_for(
                parameter, prior, np.quantile(known, [0.03, 0.97]) if known.size else np.empty(0)
            )
        self._shown, places = (parameter, prior, ruler), handle_places(prior, ruler)
        single = "Mean lag" if isinstance(prior, WeightPrior) else "Value"
        names = ("Lower end", "Upper end") if len(places) == 2 else (single,)
        self._field.show(value=text, error_state=False, helper_text=doc)
        self._handles.param.update(
            visible=True,
            picture=str(sketch(parameter, prior, ruler, now, before)),
            places=[
                [float(place), f"{name} of {parameter.name}", number(float(ruler.values(place)))]
                for place, name in zip(places, names, strict=False)
            ],
        )

    def _drag(self, event: Any) -> None:
        places, is_final = event.new
        if self._shown is not None and len(places) == len(self._handles.places):
            text = moved(*self._shown, places)
            needs_room = is_final and not NEAR_AN_END < min(places) <= max(places) < 1 - NEAR_AN_END
            self._dragged = "" if needs_room else text
            self._on_edit(text, is_held=not is_final)


class PriorControls:
    def __init__(self, workspace: Workspace, preview: Callable[[], None]) -> None:
        self._workspace = workspace
        self._rows: dict[str, PriorRow] = {}
        self._fit: Fit | None = None
        self._box, self._help = column(), Text()
        self._by_hand = Field(pmui.Switch(label="Set by hand", **SMALL), partial(by_hand.switch, workspace))
        opener = button("Preview what these priors expect", preview, variant="text", icon="visibility")
        self.view = column(row(heading("Priors"), self._by_hand.widget), self._box, self._help, opener)
        workspace.param.watch(
            self._show,
            ["model_key", "settings", "priors", "dataset", "data_error", "question", "ghost", "kept"],
        )
        workspace.param.watch(self._follow_fit, "fit")
        self._follow_fit()

    def _edit(self, name: str, text: str, *, is_held: bool = False) -> None:
        priors = {key: each for key, each in self._workspace.priors.items() if key != name}
        self._workspace.priors = priors | ({name: text.strip()} if text.strip() else {})
        self._workspace.pace.is_held = is_held
        # Clearing a default changes no state, yet the default must come back.
        self._show()

    def _follow_fit(self, *_: Any) -> None:
        """A posterior that is still warming up would only flicker."""
        if (fit := self._workspace.fit) is None or fit.progress.finished or not self._rows:
            self._fit = fit if fit is not None and fit.progress.finished else None
            self._show()

    def _show(self, *_: Any) -> None:
        workspace = self._workspace
        # Not for the outgoing events: a field that changes while the browser builds it keeps its first text.
        if workspace.dataset is None or workspace.is_loading:
            return
        try:
            model = workspace.bare_model()
        except InputError:
            return
        self.view.visible = bool(parameters := model.parameters())
        scale = DataScale.of(workspace.dataset.events) if parameters else DataScale()
        scales = any(callable(parameter.default) for parameter in parameters)
        self._help.show(tag("p", HELP, ", which scales with the data." if scales else ".", cls="hint"))
        is_on = workspace.set_aside is not None
        self._by_hand.show(value=is_on, visible=is_on or by_hand.is_possible(workspace, self._fit))
        set_children(self._box, [self._show_row(model, parameter, scale).view for parameter in parameters])

    def _show_row(self, model: Model, parameter: Parameter, scale: DataScale) -> PriorRow:
        name, workspace = parameter.name, self._workspace
        if name not in self._rows:
            self._rows[name] = PriorRow(name, partial(self._edit, name))
        text = workspace.priors.get(name) or str(parameter.default_prior(scale))
        unit = parameter_unit(workspace.dataset.events.clock, parameter)
        doc = f"{parameter.doc} ({unit})" if unit else parameter.doc + f". {WEIGHTS}" * parameter.weights
        fits = (self._fit, workspace.ghost_fit)
        now, before = (
            posterior_values(fit if self._shares(fit, model, parameter) else None, parameter) for fit in fits
        )
        self._rows[name].show(parameter, text, doc, now, before)
        return self._rows[name]

    def _shares(self, fit: Fit | None, model: Model, parameter: Parameter) -> bool:
        """Whether the parameter means the same in both. A fit has its automatic settings filled in."""
        if fit is None or fit.model.key != model.key:
            return False
        entered = (
            each.settings
            for each in (self._workspace.kept, self._workspace.ghost)
            if each and each.fit is fit
        )
        return self._workspace.settings in entered or set(parameter.names) <= model.comparable(fit.model)
