"""What a user should know about a Hawkes fit."""

import pandas as pd

from eventscope.data.events import EventData
from eventscope.data.support import support_of

# Rounding visibly biases β once 1/β is within this many rounding steps.
NEAR_ROUNDING = 3
NO_VARIATION = (
    "There is no sign of a varying background: the constant model scores at least as well. "
    "Use the constant background, which is simpler."
)


def kernel_notices(summary: pd.DataFrame, events: EventData, background: str, rounding: float) -> list[str]:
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
        remedy = "Try a varying background" if background == "constant" else "Try a shorter window"
        found.append(
            f"The branching ratio alpha is {alpha['mean']:.2f}. From 1 up, each event triggers at least one "
            f"more and the process explodes. A rising trend can look the same. {remedy}."
        )
    if alpha["mean"] and summary.loc["beta", "sd"] != 0 and memory >= 0.99 * support_of(events).span:
        found.append(
            "The kernel lasts as long as the window, so it follows a trend rather than bursts, "
            "and alpha is not to be trusted."
        )
    if alpha["mean"] and memory < NEAR_ROUNDING * rounding:
        found.append(
            f"The kernel's time scale, 1/beta = {memory:.3g} {unit}, is near the rounding of the times, "
            f"{rounding:.3g} {unit}. Rounding then biases beta and alpha. Use finer times if you can."
        )
    return found
