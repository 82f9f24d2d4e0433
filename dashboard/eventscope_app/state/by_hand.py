"""Setting the parameters by hand: every prior becomes a fixed value, and the fit to beat is the ghost."""

import numpy as np

from eventscope import Fit
from eventscope.inference.process_fit import ProcessModel
from eventscope_app.state.workspace import Workspace

MAX_VALUES = 40


def is_possible(workspace: Workspace, fit: Fit | None) -> bool:
    """A hidden rate has no likelihood that its parameters alone would give."""
    if fit is None or fit.model.key != workspace.model_key or not isinstance(fit.model, ProcessModel):
        return False
    return len(fit.model.element_names()) <= MAX_VALUES


def switch(workspace: Workspace, is_on: bool) -> None:
    """The values start at about half the fit's: near enough to make sense, and easy to improve."""
    if not is_on:
        workspace.end_by_hand()
    elif (kept := workspace.kept) is not None and is_possible(workspace, kept.fit):
        means, values = kept.fit.summary()["mean"], {}
        for each in kept.fit.model.parameters():
            own = means[list(each.names)].to_numpy()
            rough = np.array([float(f"{x:.1g}") for x in (own + max(each.lower, 0)) / 2])
            is_inside = ((each.lower < rough) & (rough < each.upper)).all() and not each.weights
            exact = np.diff(own.cumsum().round(3), prepend=0) if each.weights else own
            values[each.name] = ",".join(f"{x:.6g}" for x in (rough if is_inside else exact))
        kept.is_draft, entries = False, {"settings": dict(kept.settings), "priors": values}
        workspace.param.update(set_aside=dict(kept.priors), ghost=kept, is_pinned=True, **entries)
