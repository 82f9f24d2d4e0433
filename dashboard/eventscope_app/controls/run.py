"""Fit and Stop, with the progress, kept in view at the foot of the sidebar."""

import panel_material_ui as pmui

from eventscope.families import MODELS
from eventscope_app.controls.fields import column, row
from eventscope_app.markup import Text, tag
from eventscope_app.wording import COMPILING, progress_line
from eventscope_app.workspace import Workspace

FOOTER = {
    "position": "sticky",
    "bottom": "0",
    "margin-top": "auto",
    "z-index": "2",
    "padding": "10px 16px 12px",
    "background": "var(--mui-palette-background-paper)",
    "border-top": "1px solid var(--mui-palette-divider)",
}


def activity(workspace: Workspace) -> str:
    """What the user is waiting for before there is anything to draw, if anything."""
    if workspace.is_loading:
        return "Loading the events…" if MODELS[workspace.model_key].is_compiled() else f"{COMPILING}…"
    if not workspace.awaits_first_fit:
        return ""
    return "Finding a starting point…" if MODELS[workspace.model_key].is_compiled() else f"{COMPILING}…"


class RunControls:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        common = {"sizing_mode": "stretch_width", "margin": 0, "disable_elevation": True}
        self._fit = pmui.Button(label="Fit", variant="contained", color="primary", **common)
        self._stop = pmui.Button(label="Stop", variant="outlined", color="primary", **common)
        self._fit.on_click(lambda _: workspace.start())
        self._stop.on_click(lambda _: workspace.stop())
        self._status = Text()
        self.view = column(self._status, row(self._fit, self._stop), styles=FOOTER)

    def refresh(self) -> None:
        workspace = self._workspace
        self._fit.disabled = workspace.model is None or workspace.dataset is None
        self._stop.disabled = not workspace.is_fitting
        waiting, fit = activity(workspace), workspace.fit
        line, fraction = (progress_line(fit.progress), fit.progress.fraction) if fit else ("No fit yet", 0.0)
        if fit is not None and fit.progress.finished:
            line += f" · {fit.timing.wall:.1f} s"
        problem = workspace.problem or (workspace.fit_error and f"The fit failed. {workspace.fit_error}")
        state = (
            "waiting" if waiting else "rough" if fit and fit.progress.finished and not fit.converged else ""
        )
        self._status.show(
            tag("p", problem, cls="problem", role="alert") if problem else None,
            tag("p", waiting or line, cls="status", role="status"),
            tag("div", tag("div", style=f"width:{1 if waiting else fraction:.0%}"), cls=f"progress {state}"),
        )
