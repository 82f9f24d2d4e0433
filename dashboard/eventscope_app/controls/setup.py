"""The sidebar's Data, Model and Priors sections, which several pages share."""

from collections.abc import Callable

from eventscope_app.controls.data import DataControls
from eventscope_app.controls.fields import column
from eventscope_app.controls.model import ModelControls
from eventscope_app.controls.priors import PriorControls
from eventscope_app.state.workspace import Workspace


class SetupControls:
    def __init__(self, workspace: Workspace, preview_priors: Callable[[], None]) -> None:
        self._sections = {
            "data": DataControls(workspace).view,
            "model": column(ModelControls(workspace).view, PriorControls(workspace, preview_priors).view),
        }
        self.view = column(*self._sections.values(), styles={"padding": "0 16px 8px"})

    def show(self, sections: tuple[str, ...]) -> None:
        for name, view in self._sections.items():
            view.visible = name in sections
