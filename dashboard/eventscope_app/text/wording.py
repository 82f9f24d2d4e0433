"""Phrases and number formats that the terminal and the page share. All are plain text."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from eventscope import EventData, Fit, Model
from eventscope.checks import stated
from eventscope.data import Clock
from eventscope.errors import counted
from eventscope.inference.parameters import Parameter
from eventscope.inference.run import Progress
from eventscope.inference.sampled import SampledFit
from eventscope.results.kinds import Finding, number

COMPILING = "Compiling the model"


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
    trials = f" in {counted(events.n_trials, trial_noun(events))}" * (events.n_trials > 1)
    line = f"{counted(len(events), 'event')}{binned}{trials} from {events.describe_window()}{unit}"
    return ", ".join(filter(None, (line, pauses_phrase(events))))


def pauses_phrase(events: EventData) -> str:
    count = len(events.support.pauses)
    return f"with {counted(count, 'pause')}" if count else ""


def trial_noun(events: EventData) -> str:
    """What the user calls the repeats: a column named 'unit' or 'day' keeps its word."""
    columns = [each.column.casefold() for each in events.trials.labels.values()]
    return columns[0] if columns in (["unit"], ["day"]) else "trial"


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
    if isinstance(fit, SampledFit):
        return cells
    return cells.drop(columns=["ESS", "R-hat"]).rename(columns={"Mean": "Estimate", "SD": "Standard error"})


def findings(fit: Fit, picks: Mapping[str, str], *sections: str) -> list[str]:
    """What follows from the parameters, a sentence each."""
    found = (each for each in fit.describe_results(picks) if isinstance(each, Finding))
    return [stated(fit, each) for each in found if each.section in sections and each.sentence]


def scores_line(fit: Fit) -> str:
    scores = (f"{name} {value:,.{2 if abs(value) > 1 else 4}f}" for name, value in fit.scores.items())
    return f"Scores: {', '.join(scores)}." if fit.scores else ""


def parameter_labels(model: Model, clock: Clock) -> dict[str, str]:
    """Each reported parameter's name with its unit."""
    units = {name: parameter_unit(clock, p) for p in model.parameters() for name in p.names}
    return {name: f"{name} ({unit})" if unit else name for name, unit in units.items()}
