"""What a batch keeps of each fit beside its parameters, and the tables that compare it across windows."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eventscope.data import EventData, Floats
from eventscope.data.selection import column_named
from eventscope.errors import InputError
from eventscope.inference.fit import Fit
from eventscope.results.kinds import Finding

INTERVAL = ["mean", "lower", "upper"]
LEVELS = (np.arange(60) + 0.5) / 60
RANGES = {"5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "95%": 0.95}
POINTS, MAX_VALUES = 200, 4
# What every window has to be split by.
EVENTS = "events"


class Digest(NamedTuple):
    """The last two are of a fit that describes a varying background, and a constant one to compare with.

    Attributes:
        derived: By name, each finding that is a number, with any interval.
        quantiles: The residuals' at the `LEVELS`.
        background: The rate by the time since the window's start.
        rivalry: The `score_difference`, and the branching ratios of the `constant` and the `varying` model.
    """

    derived: pd.DataFrame
    quantiles: Floats | None
    background: pd.Series | None = None
    rivalry: dict[str, float] | None = None


def digest_of(fit: Fit) -> Digest:
    results: dict[str, Any] = {each.name: each for each in fit.describe_results({})}
    values = {name: each.value for name, each in results.items() if isinstance(each, Finding)}
    rows = {
        name: [x[key] for key in INTERVAL] if isinstance(x, dict) else [x, np.nan, np.nan]
        for name, x in values.items()
        if isinstance(x, float) or (isinstance(x, dict) and x.keys() >= {*INTERVAL})
    }
    quantiles = None
    with suppress(InputError):
        quantiles = np.quantile(residuals, LEVELS) if len(residuals := fit.residuals()) else None
    found = Digest(pd.DataFrame(rows.values(), list(rows), INTERVAL, dtype=float), quantiles)
    if not results.keys() >= {"background_rate", "constant_fit", "branching_ratios"}:
        return found
    times, ratios = fit.events.support.grid(POINTS), results["branching_ratios"].values()["mean"]
    lead = fit.scores["score"] - results["constant_fit"].value["scores"]["score"]
    return found._replace(
        background=results["background_rate"].values(times)["mean"].set_axis(times - times[0]),
        rivalry={"score_difference": lead, "constant": ratios.iloc[0], "varying": ratios.iloc[1]},
    )


def background_ranges(curves: Sequence[pd.Series]) -> pd.DataFrame:
    """Up to the time that half of the windows reach."""
    times = np.linspace(min(x.index[0] for x in curves), np.median([x.index[-1] for x in curves]), POINTS)
    rates = pd.DataFrame([np.interp(times, x.index, x, np.nan, np.nan) for x in curves], columns=times)
    table = rates.quantile(list(RANGES.values())).set_axis(list(RANGES)).T
    return table.assign(windows=rates.count()).rename_axis("time_in_window")


def classes(windows: Sequence[EventData], column: str) -> list[str]:
    """Each window's class by a column: its commonest text, or the quarter in which its mean lies."""
    if column == EVENTS and column not in windows[0].others.columns:
        values = pd.Series(list(map(len, windows)))
    else:
        column = column_named(windows[0], column)
        values = pd.Series([_typical(each, column) for each in windows])
    if values.dtype.kind in "if" and values.nunique() > MAX_VALUES:
        low, high = values.quantile([0.25, 0.75])
        names = [f"{column} up to {low:.4g}", f"{column} from {high:.4g}"]
        return np.select([values <= low, values >= high], names, "").tolist()
    common = values.value_counts().index[:MAX_VALUES]
    return [f"{column} {x:{'g' * isinstance(x, float)}}" if x in common else "" for x in values]


def _typical(events: EventData, column: str) -> Any:
    labels = events.labels.get(column)
    cells = pd.Series(
        events.others.values(column) if labels is None else np.array(labels.names)[labels.codes]
    )
    return cells.mean() if cells.dtype.kind in "if" else next(iter(cells.mode()), None)
