"""The Model section: the choice of model, and a widget for each setting that it declares."""

import re
from contextlib import suppress
from functools import partial
from typing import Any

import panel_material_ui as pmui
from markupsafe import Markup

from eventscope import InputError, Model
from eventscope.data.marks import AUTO, magnitude_column, numeric_columns
from eventscope.families import MODELS
from eventscope.inference.sampled import SampledModel
from eventscope.inference.settings import AutoDuration, AutoNumber, Column, Duration, Names, split_names
from eventscope.results.kinds import number
from eventscope_app.controls.fields import (
    Field,
    column,
    folded,
    heading,
    row,
    select,
    set_children,
    setting_field,
    show_setting,
)
from eventscope_app.state.workspace import Workspace
from eventscope_app.text.concepts import concepts
from eventscope_app.text.markup import Text, tag
from eventscope_app.text.wording import unit_phrase

PRESETS = {"ETAS": "aftershocks by magnitude"}
LESSONS = {
    "mtdpp": "gaps",
    "mtdcpp": "gaps",
    "hawkes": "branching",
    "ddcp": "contagion",
    "mfpca": "levels",
    "mrpp": "neurons",
    "glm": "neurons",
    "renewal": "opening",
    "poisson": "opening",
}
SLIDER_LAGS = 20


def _about(model: type[Model]) -> Markup:
    """Its purpose, which unfolds into its formulas, its paper, its lesson and the glossary."""
    formulas = model._formulas().split("\n\n")
    parts = [
        tag("p", re.sub(r"\n(?!- )", " ", each), cls="lines") for each in (*formulas, model.citation) if each
    ]
    if lesson := LESSONS.get(model.key):
        parts.append(tag("a", "Open its lesson", href=f"?page=learn&lesson={lesson}", target="_blank"))
    return tag(
        "details", tag("summary", model.purpose, " ", tag("u", "Help")), concepts(), *parts, cls="hint"
    )


class ModelControls:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        options = {
            f"{x}: {phrase}" if phrase else x: key if x == model.title else x
            for key, model in MODELS.items()
            for x, phrase in ((model.title, model.phrase), *((x, PRESETS.get(x)) for x in model.presets))
        }
        self._model = Field(select(label="Model", options=options), workspace.choose_model)
        self._purpose = Text()
        self._fields: dict[tuple[str, str], Field] = {}
        self._lags: Field | None = None
        self._common, self._named, self._rare = row(), column(), column()
        run = workspace.options
        self._options = {x: setting_field(run.param[x], partial(setattr, run, x)) for x in ("ess", "seed")}
        self._sampling = row(*(field.widget for field in self._options.values()))
        run.param.watch(self._show_options, list(self._options))
        self._show_options()
        self._more = folded("More settings", self._rare, self._sampling)
        self.view = column(
            heading("Model"), self._model.widget, self._purpose, self._common, self._named, self._more
        )
        workspace.param.watch(self._show, ["model_key", "settings", "dataset", "kept"])
        self._show()

    def _show_options(self, *_: Any) -> None:
        for name, field in self._options.items():
            field.show(value=getattr(self._workspace.options, name))

    def _edit(self, name: str, value: Any) -> None:
        self._workspace.settings = self._workspace.settings | {name: value}

    def _show(self, *_: Any) -> None:
        workspace = self._workspace
        model = MODELS[workspace.model_key]
        self._model.show(value=self._preset(model) or model.key)
        self._purpose.show(_about(model))
        declared = model.declared_settings()
        common: list[Any] = []
        rare: list[Any] = []
        covariates = list(workspace.dataset.events.covariates) if workspace.dataset else []
        named: list[Any] = []
        for name in self._active_settings(model):
            setting = declared[name]
            value = workspace.settings.get(name, setting.default)
            offered = covariates
            if isinstance(setting, Column) and workspace.dataset is not None:
                offered = numeric_columns(events := workspace.dataset.events)
                value = magnitude_column(events) or value if value == AUTO else value
            if isinstance(setting, Names | Column) and not (offered or split_names(value)):
                continue
            if (model.key, name) not in self._fields:
                self._fields[model.key, name] = setting_field(setting, partial(self._edit, name))
            field = self._fields[model.key, name]
            show_setting(field, setting, value, offered)
            if isinstance(setting, Duration) and workspace.dataset is not None:
                field.show(label=f"{setting.label} ({unit_phrase(workspace.dataset.events.clock, 1)})")
            usual = (
                named
                if isinstance(setting, Names) or setting.precedence or isinstance(setting, Column)
                else common
            )
            is_rare = (setting.precedence or 0) >= 1 or (isinstance(setting, Column) and not value)
            (rare if is_rare else usual).append(field.widget)
            if name == "lags" and isinstance(value, int):
                named.insert(0, self._lag_slider(value))
            if isinstance(setting, AutoDuration | AutoNumber) or setting.default == "auto":
                field.show(helper_text=self._chosen(name) if value in (None, "auto") else "")
        set_children(self._named, named)
        set_children(self._common, common)
        set_children(self._rare, rare)
        self._sampling.visible = issubclass(model, SampledModel)
        self._more.visible = bool(rare) or self._sampling.visible

    def _lag_slider(self, lags: int) -> Any:
        if self._lags is None:
            look = {"show_value": False, "size": "small", "sizing_mode": "stretch_width", "margin": (0, 8)}
            slider = pmui.IntSlider(start=1, end=SLIDER_LAGS, styles={"--name": "Lag order"}, **look)
            self._lags = Field(slider, partial(self._edit, "lags"))
        self._lags.show(end=max(lags, SLIDER_LAGS), value=max(lags, 1))
        return self._lags.widget

    def _chosen(self, name: str) -> str:
        """What the last fit made of an automatic setting."""
        if (kept := self._workspace.kept) is None or kept.fit.model.key != self._workspace.model_key:
            return ""
        value = getattr(kept.fit.model, name)
        value = (
            next(iter(kept.fit.bandwidths.values()))
            if name == "bandwidth" and hasattr(kept.fit, "bandwidths")
            else value
        )
        return (
            "" if value in (None, "auto") else f"Chose {number(value) if isinstance(value, float) else value}"
        )

    def _preset(self, model: type[Model]) -> str | None:
        """The one that the present settings still go by."""
        with suppress(InputError):
            words = self._workspace.bare_model().describe()
            return next((name for name in model.presets if words.startswith(name)), None)
        return None

    def _active_settings(self, model: type[Model]) -> list[str]:
        try:
            return self._workspace.bare_model().active_settings()
        except InputError:
            # The setting at fault must stay in view.
            return list(dict.fromkeys([*model().active_settings(), *self._workspace.settings]))
