"""Start and Stop, with the progress, kept in view at the foot of the sidebar."""

import re
from collections.abc import Callable
from typing import Any

from eventscope import Fit
from eventscope.errors import counted
from eventscope.families import MODELS
from eventscope.inference.run import NOT_CONVERGED
from eventscope.inference.sampled import SampledFit
from eventscope_app.controls.fields import button, column, row
from eventscope_app.state.scheduler import FITS, LONG_SECONDS
from eventscope_app.state.workspace import Workspace
from eventscope_app.text.markup import Text, tag
from eventscope_app.text.wording import COMPILING, progress_line

SLOW_SECONDS, SETTLED_ESS = 15, 200
STICKY = {"position": "sticky", "bottom": "0", "z-index": "2"}
FOOTER = STICKY | {
    "margin-top": "auto",
    "padding": "10px 16px 12px",
    "background": "var(--mui-palette-background-paper)",
    "border-top": "1px solid var(--mui-palette-divider)",
}


class Footer:
    def __init__(self, label: str, start: Callable[[], Any], stop: Callable[[], Any], *more: Any) -> None:
        common = {"sizing_mode": "stretch_width", "size": "medium"}
        self._start = button(label, start, variant="contained", **common)
        self._stop = button("Stop", stop, **common)
        self._status = Text()
        self.view = column(self._status, row(self._start, self._stop, *more), styles=FOOTER)

    def show(
        self,
        line: str,
        fraction: float,
        problem: str,
        *,
        can_start: bool,
        is_running: bool,
        mood: str = "",
        advice: str = "",
    ) -> None:
        self._start.disabled, self._stop.disabled = not can_start, not is_running
        self._status.show(
            tag("p", problem, cls="problem", role="alert") if problem else None,
            tag("p", advice, cls="notice") if advice and not problem else None,
            tag("p", line, cls="status", role="status"),
            tag("div", tag("div", style=f"width:{fraction:.0%}"), cls=f"progress {mood}"),
        )


def waiting_line() -> str:
    others = len(FITS) - 1
    return f" · taking turns with {counted(others, 'other fit')}" if others > 0 else ""


def activity(workspace: Workspace) -> str:
    """What the user is waiting for before there is anything to draw, if anything."""
    if not (workspace.is_loading or workspace.awaits_first_fit):
        return ""
    if not MODELS[workspace.model_key].is_compiled():
        return f"{COMPILING}…"
    if workspace.is_loading:
        return "Loading the events…"
    is_queued = workspace.job and workspace.job.is_waiting
    return "Waiting for a free core…" if is_queued else "Finding a starting point…"


def slow_advice(fit: Fit | None) -> str:
    """Why chains have not converged, unless it is the user's own high target that takes the time."""
    if not isinstance(fit, SampledFit) or (fit.progress.ess or 0) > SETTLED_ESS:
        return ""
    if fit.progress.stage == NOT_CONVERGED.stage:
        return f"Do not rely on the intervals. {fit.model.slow_advice}"
    is_slow = not fit.progress.finished and fit.timing.wall >= SLOW_SECONDS
    return f"This fit is slow to settle. {fit.model.slow_advice}" if is_slow else ""


def _briefly(problem: str) -> str:
    """A prior's problem stands under its own field, which a long message here would cover."""
    name = re.match(r"Prior of (.+?): ", problem)
    return f"Mend the prior of {name[1]} above." if name else problem


def show_fit_progress(footer: Footer, workspace: Workspace) -> None:
    waiting, fit = activity(workspace), workspace.fit
    line, fraction = (progress_line(fit.progress), fit.progress.fraction) if fit else ("No fit yet", 0.0)
    if fit is not None and fit.progress.finished:
        line += f" · {fit.timing.wall:.1f} s"
    if (newest := workspace.newest_fit) is not None and (crowded := waiting_line()):
        # Frames are rare now, so the one on show may be of the fit before.
        line, fraction = newest.progress.stage.capitalize() + crowded, round(newest.progress.fraction, 1)
    elif newest is not None and newest.timing.wall > LONG_SECONDS and not newest.progress.finished:
        # A long fit has few frames too, but its progress goes on showing.
        line, fraction = progress_line(newest.progress), newest.progress.fraction
    is_rough = fit is not None and fit.progress.finished and not fit.converged
    footer.show(
        waiting or line,
        1 if waiting else fraction,
        # While new events load, the settings are still held against the old ones.
        ("" if workspace.is_loading else _briefly(workspace.problem))
        or (workspace.fit_error and f"The fit failed. {workspace.fit_error}"),
        can_start=workspace.model is not None and workspace.dataset is not None,
        is_running=workspace.is_fitting,
        mood="waiting" if waiting else "rough" * is_rough,
        advice=slow_advice(newest if workspace.is_fitting else fit),
    )
