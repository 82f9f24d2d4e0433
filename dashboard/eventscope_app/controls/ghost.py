"""Undo and Pin, for the fit from before the last change."""

from eventscope_app.controls.fields import button, row, set_children
from eventscope_app.state.workspace import Workspace


class GhostControls:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.view = row(sizing_mode=None, align="center", styles={})

    def refresh(self) -> None:
        workspace = self._workspace
        if workspace.ghost is not None and not self.view.objects:
            look = {"variant": "text", "width": 58}
            self._pin = button("Pin", self._toggle, **look)
            set_children(self.view, [button("Undo fit", workspace.undo, **look | {"width": 70}), self._pin])
        self.view.visible = workspace.ghost is not None and workspace.set_aside is None
        if self.view.visible:
            self._pin.label = "Unpin" if workspace.is_pinned else "Pin"

    def _toggle(self) -> None:
        self._workspace.pin(None if self._workspace.is_pinned else self._workspace.ghost)
