"""Phrases and number formats that the terminal and the page share. All are plain text."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from eventscope import EventData, Fit, Model
from eventscope.checks import stated
from eventscope.data import Clock, Ints
from eventscope.errors import counted
from eventscope.families import BUILT_IN
from eventscope.inference.parameters import Parameter
from eventscope.inference.run import Progress
from eventscope.inference.sampled import SampledFit
from eventscope.results.kinds import Finding, number

COMPILING = "Compiling the model"
MAX_RECORDS, MAX_CELLS = 1000, 6
SCORES = {
    "log_likelihood": "log-likelihood",
    "log_evidence": "log evidence",
    "score": "the same less the parameters' cost",
    "kl_unit": "KL divergence over units",
    "kl_day": "KL divergence over days",
}
# By parameter: how many of its first indices, after any covariate's name, count types.
TYPE_INDICES = dict.fromkeys(("alpha", "beta", "delta", "w", "K", "c", "p", "cross"), 2)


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
    if len(columns) == 2:
        return f"{role_noun(events, 'unit')}-day"
    return columns[0] if columns in (["unit"], ["day"]) else "trial"


def role_noun(events: EventData, role: str) -> str:
    """The name of the column that plays this role, if that is one plain word."""
    column = events.labels[role].column.lower() if role in events.labels else ""
    word = re.sub(r"[ _-]?(id|name|no|number|label)$", "", column)
    return word if re.fullmatch(r"[a-z]{3,12}", word) and not word.endswith("s") else role


def records(events: EventData, rows: Ints) -> np.ndarray:
    """Each of these events' row of the file, in a line."""
    if len(rows) > MAX_RECORDS:
        return np.full(len(rows), "Zoom in to see its row", dtype=object)
    others = events.others.take(rows)
    cells = {each.column: np.array(each.names, object)[each.codes[rows]] for each in events.labels.values()}
    cells |= {name: others.cells(name).to_pylist() for name in list(others.columns)[:MAX_CELLS]}
    numbers = [
        f"no. {k + 1:,}" if others.rows is None else f"row {others.row_number(i):,}"
        for i, k in enumerate(rows)
    ]
    parts = [[f"{name[:30]} {str(x)[:40]}" for x in values] for name, values in cells.items()]
    return np.array([", ".join(each) for each in zip(numbers, *parts, strict=True)], dtype=object)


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
    scores = []
    for key, value in fit.scores.items():
        name, _, index = key.removesuffix("]").partition("[")
        kind = (
            f" of {fit.types[int(index) - 1]}" if index.isdecimal() and int(index) <= len(fit.types) else ""
        )
        words = SCORES.get(name, name.replace("_", " ")) + kind if kind or not index else key
        scores.append(f"{words} {value:,.{2 if abs(value) > 1 else 4}f}")
    return f"Scores: {'; '.join(scores)}." if scores else ""


def parameter_labels(model: Model, events: EventData) -> dict[str, str]:
    """Each reported parameter's name with its unit, and with the types' own labels for their numbers."""
    is_typed = (
        type(model) in BUILT_IN
        and not model.compares_replicates
        and getattr(model, "types", 1) == events.n_labels("type") > 1
    )
    labels = {}
    for parameter in model.parameters():
        unit = parameter_unit(events.clock, parameter)
        for name in parameter.names:
            words = _with_types(name, parameter, events.labels["type"].names) if is_typed else name
            labels[name] = f"{words} ({unit})" if unit else words
    return labels


def _with_types(name: str, parameter: Parameter, types: Sequence[str]) -> str:
    if name == parameter.name:
        return name
    indices = name[len(parameter.name.removesuffix("]")) + 1 : -1].split(",")
    count = TYPE_INDICES.get(parameter.name, 1)
    rest = "".join(f", no. {each}" for each in indices[count:])
    return f"{parameter.name}: {' → '.join(types[int(each) - 1] for each in indices[:count])}{rest}"
