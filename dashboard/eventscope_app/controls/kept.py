"""Reopening, renaming and removing a kept fit, and choosing which to overlay."""

from collections.abc import Callable

import panel_material_ui as pmui

from eventscope.results.chart import OVERLAYS
from eventscope_app.controls.fields import WRAPPING, Field, button, column, row, select, text_field
from eventscope_app.state.fit_store import StoredFit
from eventscope_app.state.workspace import Workspace

USUALLY_OVERLAID = 3


class KeptControls:
    def __init__(self, workspace: Workspace, go_to_explore: Callable[[], None]) -> None:
        self._workspace, self._fit_store, self._go = workspace, workspace.fit_store, go_to_explore
        self._seen: tuple[int, int] | None = None
        self._newest: StoredFit | None = None
        self._fit = Field(select(label="Kept fit"), lambda _: self._show_name())
        self._name = text_field("Its name", self._rename)
        self._overlay = Field(
            pmui.MultiChoice(
                label="Overlay", max_items=len(OVERLAYS), sizing_mode="stretch_width", margin=(7, 0, 12, 0)
            )
        )
        look = {"width": 90, "height": 36, "align": "center"}
        actions = (button("Reopen", self._reopen, **look), button("Remove", self._remove, **look))
        self.view = column(
            row(self._fit.widget, self._name.widget, *actions, styles=WRAPPING), self._overlay.widget
        )

    @property
    def overlaid(self) -> list[StoredFit]:
        return [kept for number in self._overlay.widget.value if (kept := self._fit_store.find(number))]

    def refresh(self) -> bool:
        """Whether anything has changed."""
        state = (self._fit_store.version, id(self._workspace.dataset))
        if state == self._seen:
            return False
        self._seen, fits = state, self._fit_store.fits[::-1]
        self.view.visible = bool(fits)
        is_new, self._newest = bool(fits) and fits[0] is not self._newest, next(iter(fits), None)
        picked = self._picked if not is_new and self._picked else self._newest
        self._fit.show(options=_options(fits), value=picked and picked.number)
        dataset = self._workspace.dataset
        same = [each for each in fits if dataset is not None and each.dataset.whole is dataset.whole]
        kept = [each for each in self.overlaid if each in same]
        chosen = same[:USUALLY_OVERLAID] if is_new or not kept else kept
        self._overlay.show(options=_options(same), value=[each.number for each in chosen], visible=bool(same))
        self._show_name()
        return True

    @property
    def _picked(self) -> StoredFit | None:
        return self._fit_store.find(self._fit.widget.value)

    def _show_name(self) -> None:
        self._name.show(value=self._picked.name if self._picked else "")

    def _rename(self, name: str) -> None:
        if self._picked:
            self._fit_store.rename(self._picked, name)

    def _reopen(self) -> None:
        if self._picked:
            self._workspace.reopen(self._picked)
            self._go()

    def _remove(self) -> None:
        if self._picked:
            self._fit_store.remove(self._picked)


def _options(fits: list[StoredFit]) -> dict[str, int]:
    return {f"{each.number}. {each.name}": each.number for each in fits}
