"""The Model section: the choice of model, and a widget for each setting that it declares."""

from contextlib import suppress
from functools import partial
from typing import Any

from eventscope import InputError, Model
from eventscope.data.marks import AUTO, magnitude_column, numeric_columns
from eventscope.families import MODELS
from eventscope.inference.sampled import SampledModel
from eventscope.inference.settings import Column, Duration, Names, split_names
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
from eventscope_app.text.markup import Text, tag
from eventscope_app.text.wording import unit_phrase


class ModelControls:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        options = {
            x: key if x == model.title else x
            for key, model in MODELS.items()
            for x in (model.title, *model.presets)
        }
        self._model = Field(select(label="Model", options=options), workspace.choose_model)
        self._purpose = Text()
        self._fields: dict[tuple[str, str], Field] = {}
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
        workspace.param.watch(self._show, ["model_key", "settings", "dataset"])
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
        self._purpose.show(tag("p", model.purpose, cls="hint", title=model.citation))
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
            (rare if (setting.precedence or 0) >= 1 else usual).append(field.widget)
        set_children(self._named, named)
        set_children(self._common, common)
        set_children(self._rare, rare)
        self._sampling.visible = issubclass(model, SampledModel)
        self._more.visible = bool(rare) or self._sampling.visible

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
