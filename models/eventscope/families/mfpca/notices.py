"""What a user should know about an MFPCA fit."""

from typing import Any

import numpy as np

from eventscope.data.support import support_of
from eventscope.errors import counted
from eventscope.families.mfpca import bandwidths
from eventscope.families.mfpca.estimation import JUDGED
from eventscope.inference.run import STOPPED

FEW_ROWS = 10
# A log intensity with this variance spans a factor of about a thousand.
HUGE_VARIANCE = 3.0


def level_notices(fit: Any) -> list[str]:
    if not fit.progress.finished:
        return []
    if fit.progress.stage.startswith(STOPPED):
        return ["Stopped before the end, so some results are missing or provisional. Fit again to finish."]
    found = _layout_notices(fit)
    length, unit = support_of(fit.events).span, f"{fit.events.clock.unit_name}s"
    for name, level in fit.found.items():
        title = f"The {name.replace('_', '–')} level"
        if level.covariances is None:
            found.append(
                f"{title} is not estimable: some times have too few pairs of events at any bandwidth. "
                "Narrow the window to the busy hours, or pool types, units or days."
            )
            continue
        if level.bandwidth > level.asked:
            found.append(
                f"{title} has too few pairs of events for a bandwidth of {level.asked * length:.3g} {unit}, "
                f"so it uses {level.bandwidth * length:.3g}."
            )
        values = np.concatenate([fit.eigenvalues(name, label).eigenvalue[:1] for label in fit.types])
        if values.max() > HUGE_VARIANCE:
            found.append(
                f"{title} has the very large eigenvalue {values.max():.3g}. A few very busy rows or bursts "
                "may rule it, so look for outliers and repeated rows."
            )
        if (
            kept := min(fit.eigenfunctions(name, label).shape[1] for label in fit.types)
        ) < fit.model.components:
            found.append(f"{title} keeps {counted(kept, 'component')}, as no more eigenvalues are positive.")
    return found


def _layout_notices(fit: Any) -> list[str]:
    layout, found = fit.layout, []
    roles = [role for role in ("group", "unit", "day") if role in fit.found]
    if len(fit.found) == 1:
        found.append(f"The events have {roles[0]}s only, so this is the single-level model.")
    if few := [counted(layout.count(role), role) for role in roles if layout.count(role) < FEW_ROWS]:
        found.append(f"With only {' and '.join(few)}, the variation between them is roughly estimated.")
    if "group" not in roles and fit.events.n_labels("group") > 1:
        found.append("No group has two units, so the groups were left out.")
    if "group" in roles and layout.count("unit") > fit.events.n_labels("unit"):
        found.append(
            "A unit's label that occurs in several groups counts once in each, "
            "and units without events are shared out among the groups by size."
        )
    if fit.model.bandwidth is None and not any(
        bandwidths.count_folds(layout, x) for x in roles if x in JUDGED
    ):
        found.append(
            "There is too little to cross-validate, so the bandwidth starts at a tenth of the window."
        )
    return found
