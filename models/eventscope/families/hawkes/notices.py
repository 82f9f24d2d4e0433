"""What a user should know about a Hawkes fit."""

from typing import TYPE_CHECKING

from eventscope.inference.fit import STOPPED
from eventscope.inference.run import Progress

if TYPE_CHECKING:
    from eventscope.families.hawkes.fit import HawkesFit

# Rounding visibly biases β once 1/β is within this many rounding steps.
NEAR_ROUNDING = 3
NO_VARIATION = (
    "There is no sign of a varying background: the constant model scores at least as well. "
    "Use the constant background, which is simpler."
)


def kernel_notices(fit: "HawkesFit") -> list[str]:
    summary, events = fit.summary(), fit.events
    alpha, memory = summary.loc["alpha"], 1 / summary.loc["beta", "mean"]
    unit = f"{events.clock.unit_name}s"
    found = []
    if alpha["sd"] != 0 and not alpha["mean"]:
        found.append(
            "There is no sign of self-excitation: alpha is 0, so beta has no meaning. "
            "If the events are more regular than chance, try MTDPP with the gamma family."
        )
    elif alpha["sd"] and alpha["lower"] <= 0:
        found.append(
            "The interval of alpha includes 0, so self-excitation is in doubt and beta means little."
        )
    if alpha["mean"] >= 1:
        remedy = "Try a varying background" if fit.model.background == "constant" else "Try a shorter window"
        found.append(
            f"The branching ratio alpha is {alpha['mean']:.2f}. From 1 up, each event triggers at least one "
            f"more and the process explodes. A rising trend can look the same. {remedy}."
        )
    if alpha["mean"] and summary.loc["beta", "sd"] != 0 and memory >= 0.99 * (events.end - events.start):
        found.append(
            "The kernel lasts as long as the window, so it follows a trend rather than bursts, "
            "and alpha is not to be trusted."
        )
    if alpha["mean"] and memory < NEAR_ROUNDING * fit.rounding:
        found.append(
            f"The kernel's time scale, 1/beta = {memory:.3g} {unit}, is near the rounding of the times, "
            f"{fit.rounding:.3g} {unit}. Rounding then biases beta and alpha. Use finer times if you can."
        )
    return found


def progress_notices(progress: Progress) -> list[str]:
    if progress.converged or not progress.finished:
        return []
    if progress.stage.startswith(STOPPED):
        return ["Stopped before convergence, so the estimates are rough. Fit again to finish."]
    return [
        "The optimiser found no clear peak, so the estimates and intervals are unreliable. "
        "Try more events per basis function, a larger fixed V, or a fixed beta."
    ]
