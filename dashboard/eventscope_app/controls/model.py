"""The Model section: the choice of model, and a widget for each setting that it declares."""

from functools import partial
from typing import Any

from eventscope import InputError, Model
from eventscope.families import MODELS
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
from eventscope_app.markup import Text, tag
from eventscope_app.workspace import Workspace


class ModelControls:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        options = {model.title: key for key, model in MODELS.items()}
        self._model = Field(select(label="Model", options=options), workspace.choose_model)
        self._purpose = Text()
        self._fields: dict[tuple[str, str], Field] = {}
        self._common, self._rare = row(), column()
        run = workspace.options
        run_fields = [
            setting_field(run.param[name], partial(setattr, run, name)).widget for name in ("ess", "seed")
        ]
        self.view = column(
            heading("Model"),
            self._model.widget,
            self._purpose,
            self._common,
            folded("More settings", self._rare, row(*run_fields)),
        )
        workspace.param.watch(self._show, ["model_key", "settings", "dataset"])
        self._show()

    def _edit(self, name: str, value: Any) -> None:
        self._workspace.settings = self._workspace.settings | {name: value}

    def _show(self, *_: Any) -> None:
        workspace = self._workspace
        model = MODELS[workspace.model_key]
        self._model.show(value=model.key)
        self._purpose.show(tag("p", model.purpose, cls="hint", title=model.citation))
        declared = model.declared_settings()
        common: list[Any] = []
        rare: list[Any] = []
        for name in self._active_settings(model):
            setting = declared[name]
            if (model.key, name) not in self._fields:
                self._fields[model.key, name] = setting_field(setting, partial(self._edit, name))
            field = self._fields[model.key, name]
            show_setting(field, workspace.settings.get(name, setting.default))
            (rare if (setting.precedence or 0) >= 1 else common).append(field.widget)
        set_children(self._common, common)
        set_children(self._rare, rare)

    def _active_settings(self, model: type[Model]) -> list[str]:
        try:
            return self._workspace.bare_model().active_settings()
        except InputError:
            # The setting at fault must stay in view.
            return list(model.declared_settings())
