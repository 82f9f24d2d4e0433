"""Phrases and number formats that the terminal and the page share. All are plain text."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from eventscope import EventData, Fit, Model
from eventscope.data.clock import Clock
from eventscope.errors import counted
from eventscope.inference.capabilities import HasBasis, HasDraws, HasEndogenousEvents, HasGapLaw, HasKernel
from eventscope.inference.parameters import Parameter
from eventscope.inference.run import Progress

COMPILING = "Compiling the model"
# A score difference of 3 makes one model about 20 times as probable as the other.
CLEAR_LEAD = 3


def number(value: float, digits: int = 3) -> str:
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"


def unit_phrase(clock: Clock, time_power: float) -> str:
    return {1: f"{clock.unit_name}s", -0.5: f"per √{clock.unit_name}", -1: f"per {clock.unit_name}"}.get(
        time_power, ""
    )


def parameter_unit(clock: Clock, parameter: Parameter) -> str:
    return "log, " * parameter.logarithmic + unit_phrase(clock, parameter.time_power)


def events_line(events: EventData) -> str:
    clock = events.clock
    unit = " UTC" if clock.origin is not None else f" ({clock.unit_name}s)" if clock.unit else ""
    binned = "" if events.edges is None else f" in {counted(len(events.edges) - 1, 'interval')}"
    return f"{counted(len(events), 'event')}{binned} from {events.describe_window()}{unit}"


def progress_line(progress: Progress) -> str:
    parts = [progress.stage.capitalize()]
    if progress.ess is not None and progress.rhat is not None:
        parts += [f"ESS {progress.ess:,.0f}", f"R-hat {progress.rhat:.3f}"]
    return " · ".join(parts)


def summary_cells(fit: Fit, names: Sequence[str] | None = None) -> pd.DataFrame:
    """The summary as text, each row with as many digits as its uncertainty supports."""
    rows = {}
    for name, row in fit.summary().loc[slice(None) if names is None else list(names)].iterrows():
        precision = abs(row["mean"]) / row["sd"] if row["sd"] > 0 else 100
        digits = min(max(3, int(math.log10(max(precision, 1))) + 2), 9)
        # Beside a mean of 0.01, a lower end of 3e-97 is just 0.
        lower, upper = (0.0 if abs(row[end]) < 1e-4 * row["sd"] else row[end] for end in ("lower", "upper"))
        interval = "–" if math.isnan(lower) else f"{number(lower, digits)} to {number(upper, digits)}"
        rows[name] = {
            "Mean": number(row["mean"], digits),
            "SD": number(row["sd"], 2),
            "95% interval": interval if row["sd"] else "fixed",
            "ESS": "–" if math.isnan(row["ess"]) else f"{row['ess']:,.0f}",
            "R-hat": "–" if math.isnan(row["rhat"]) else f"{row['rhat']:.3f}",
        }
    cells = pd.DataFrame.from_dict(
        rows, orient="index", columns=["Mean", "SD", "95% interval", "ESS", "R-hat"]
    )
    if isinstance(fit, HasDraws):
        return cells
    return cells.drop(columns=["ESS", "R-hat"]).rename(columns={"Mean": "Estimate", "SD": "Standard error"})


def background_finding(fit: Fit) -> str:
    """Whether the background varies, and what that does to the branching ratio."""
    alpha = fit.summary()["mean"]["alpha"]
    if not isinstance(fit, HasBasis):
        return (
            f"With a constant background an event triggers {alpha:.2f} others. "
            "Fit the spline background to see whether a changing rate explains part of that."
        )
    constant = fit.constant_fit
    lead, usual = fit.scores["score"] - constant.scores["score"], constant.summary()["mean"]["alpha"]
    if not fit.converged:
        verdict = "Not converged" if fit.progress.finished else "So far"
    elif lead > 0:
        verdict = "The background varies" if lead >= CLEAR_LEAD else "The background may vary"
    else:
        verdict = "A constant background is enough"
    return (
        f"{verdict} (score {lead:+,.1f}): an event triggers {alpha:.2f} others with a "
        f"{fit.model.background} background, and {usual:.2f} with a constant one."
    )


def level_name(level: str) -> str:
    return level.replace("_", "–")


def levels_finding(fit: Any, kind: str | None) -> str:
    """Where the variation of the rate comes from."""
    shares = fit.variance_shares(kind).sort_values(ascending=False)
    if shares.empty:
        return "There are too few events to estimate any level."
    if len(shares) == 1:
        kept = fit.eigenvalues(level := shares.index[0], kind).query("kept")["share"]
        return f"{counted(len(kept), 'component')} explain {kept.sum():.0%} of how the {level}s differ."
    parts = [f"{share:.0%} at the {level_name(level)} level" for level, share in shares.items()]
    return f"Of the variance of the log rate, {parts[0].replace(' at', ' is at')}, {', '.join(parts[1:])}."


def network_finding(fit: Any) -> str:
    """How many effects are clear, and the strongest of each sign."""
    table = fit.net_effects()
    if len(table) == 1:
        net, first = table.iloc[0], fit.effect(*table.index[0], [0]).iloc[0]
        jump = "jumps" if first["lower"] > 0 else "drops" if first["upper"] < 0 else "barely moves"
        return (
            f"Right after an event the rate {jump}. Over all lags, a lone event changes the count of later "
            f"ones by {net['mean']:+.2f} ({net['lower']:+.2f} to {net['upper']:+.2f})."
        )
    parts = []
    for verdict, kind in (("excites", "excitatory"), ("inhibits", "inhibitory")):
        sizes = table.loc[table["verdict"] == verdict, "mean"].abs()
        strongest = f" ({'strongest ' * (len(sizes) > 1)}{' → '.join(sizes.idxmax())})" if len(sizes) else ""
        parts.append(f"{len(sizes)} {kind}{strongest}")
    opening = "Clear effects" if fit.progress.finished else "Clear so far"
    return f"{opening}, out of {len(table)}: {' and '.join(parts)}."


def pair_parameters(fit: Any, picks: Mapping[str, str]) -> tuple[str, ...]:
    """The names of those that belong to the picked source and target, and of those that all pairs share."""
    source, target = (fit.types.index(picks[end]) + 1 for end in ("source", "target"))
    endings = (f"[{source},{target}]", f"[{target}]")
    names = (name for parameter in fit.model.parameters() for name in parameter.names)
    return tuple(name for name in names if name.endswith(endings) or "[" not in name)


def findings(fit: Fit) -> list[str]:
    """What follows from the parameters, a sentence each."""
    found = []
    if isinstance(fit, HasEndogenousEvents):
        share = fit.endogenous_share()
        found.append(
            f"Endogenous share, 1 − pi0: {share['mean']:.0%} ({share['lower']:.0%} to {share['upper']:.0%})."
        )
    if isinstance(fit, HasGapLaw):
        found.append(f"Median gap: {number(fit.median_gap())} {unit_phrase(fit.events.clock, 1)}.")
    if isinstance(fit, HasKernel) and not math.isnan(half_life := fit.half_life()["mean"]):
        found.append(f"An event's effect halves in {number(half_life)} {unit_phrase(fit.events.clock, 1)}.")
    if fit.scores:
        scores = (f"{name} {value:,.{2 if abs(value) > 1 else 4}f}" for name, value in fit.scores.items())
        found.append(f"Scores: {', '.join(scores)}.")
    return found


def parameter_labels(model: Model, clock: Clock) -> dict[str, str]:
    """Each reported parameter's name with its unit."""
    units = {name: parameter_unit(clock, p) for p in model.parameters() for name in p.names}
    return {name: f"{name} ({unit})" if unit else name for name, unit in units.items()}
