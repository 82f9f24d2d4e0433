"""A batch's estimates across its windows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eventscope.batches.digest import INTERVAL
from eventscope.batches.running import Batch, Outcome
from eventscope.errors import counted, quoted
from eventscope.inference.parameters import Parameter
from eventscope.results.chart import FIT, TRUTH, Axis, Chart, Layer
from eventscope.results.kinds import number
from eventscope_app.plots.cards import Note, limits, short_names
from eventscope_app.plots.choices import in_groups
from eventscope_app.plots.scene import Drawable
from eventscope_app.text.markup import join, tag, text_table
from eventscope_app.text.summaries import batch_warning

MAX_FAILURES, MAX_ROWS, NAMED = 5, 100, 15


@dataclass(frozen=True)
class BatchScene(Drawable):
    """`units` holds the parameters on show, each with its axis label."""

    batch: Batch
    units: tuple[tuple[str, str], ...]
    # The column by which the windows are told apart.
    split: str | None = None
    parameters: tuple[Parameter, ...] = ()

    @property
    def subject(self) -> Any:
        return self.batch.folder, self.units


def estimates(scene: BatchScene) -> Iterator[Chart]:
    batch = scene.batch
    x_axis, places = _places(batch)
    meanings = {name: f"{each.doc}. " for each in scene.parameters for name in each.names}
    for name, label in scene.units:
        rows = [
            (
                places[each.number],
                each.label,
                f"{each.n_events:,}",
                str(each.number),
                each.converged,
                *estimate,
            )
            for each in batch.outcomes
            if (estimate := _estimate(each, name))
        ]
        table = pd.DataFrame(
            rows, columns=["x", "label", "events", "window", "converged", "y", "lower", "upper"]
        )
        table = table.replace([np.inf, -np.inf], np.nan).dropna(subset="y")
        if table.empty:
            continue
        hover = {"Window": "label", "Events": "events", "Estimate": "y", "95% from": "lower", "to": "upper"}
        layers = [
            Layer("whiskers", _columns(table), label="95% interval" * bool(table["lower"].count()), size=1.4)
        ]
        for converged, colour in ((True, FIT), (False, TRUTH)):
            part = table[table["converged"] == converged]
            words = "Not converged" if len(part) and not converged else ""
            layers.append(Layer("dots", _columns(part), colour, words, hover, size=8, picks=("window",)))
        low, middle, high = table["y"].quantile([0.25, 0.5, 0.75])
        is_skewed = bool(table["y"].min() > 0 and table["y"].max() > 30 * middle)
        heights = (table["y"], table["lower"].quantile(0.05), table["upper"].quantile(0.95))
        yield Chart(
            f"{label.partition(' (')[0]} by window",
            f"{meanings.get(name, '')}Click a dot to open that window's fit.",
            x_axis,
            Axis(label, limits(*heights, log=is_skewed), "log" if is_skewed else "linear"),
            layers,
            badge=f"median {number(middle)}, quartiles {number(low)} and {number(high)}",
            height=200 + 50 * (x_axis.names is not None),
            wide=batch.total > 40,
        )


def quantity_groups(batch: Batch, labels: Mapping[str, str]) -> dict[str, tuple[tuple[str, str], ...]]:
    """The free parameters and then the derived quantities, in groups that fit on a screen, with labels."""
    first = next((each for each in batch.outcomes if each.summary is not None), None)
    if first is None or first.summary is None or first.digest is None:
        return {}
    free = in_groups(list(first.summary.index[first.summary["sd"] != 0]))
    groups = {title: tuple((x, labels.get(x, x)) for x in names) for title, names in free.items()}
    derived = tuple((x, x.replace("_", " ").capitalize()) for x in first.digest.derived.index)
    return groups | ({"Derived quantities": derived} if derived else {})


def _estimate(outcome: Outcome, name: str) -> list[float]:
    tables = (outcome.summary, outcome.digest and outcome.digest.derived)
    return next((x.loc[name, INTERVAL].tolist() for x in tables if x is not None and name in x.index), [])


def _places(batch: Batch) -> tuple[Axis, dict[int, Any]]:
    """Windows lie at their start, or in a row if they share their time."""
    starts = {each.number: each.start for each in batch.outcomes}
    if len(starts) > 1 and len(set(starts.values())) == len(starts):
        if isinstance(batch.outcomes[0].start, float):
            return Axis("Start of the window", limits(list(starts.values()))), starts
        dates = pd.DatetimeIndex(list(starts.values())).as_unit("us").to_numpy()
        axis = Axis("Start of the window (UTC)", limits(dates.astype(np.int64) / 1000), "dates")
        return axis, dict(zip(starts, dates, strict=True))
    # New names take a new figure, so they wait for the last window.
    is_named = batch.finished and batch.total <= NAMED
    names = short_names(["", *(each.label for each in batch.outcomes)]) if is_named else None
    return Axis("Window", (0.3, batch.total + 0.7), "whole", names), {k: k + 1.0 for k in starts}


def table(scene: BatchScene) -> Iterator[Note]:
    outcomes, rows = scene.batch.outcomes, []
    for each in outcomes[:MAX_ROWS]:
        found = (map(number, _estimate(each, name) or [np.nan] * 3) for name, _ in scene.units)
        cells = ["{} ({} to {})".format(*x).removesuffix(" (– to –)") for x in found]
        state = "failed" if each.error else counted(len(each.warnings), "warning") if each.warnings else ""
        rows.append([each.label, f"{each.n_events:,}", *cells, state])
    more = f"These are the first {MAX_ROWS}. Download the table for all." * (len(outcomes) > MAX_ROWS)
    names = ["Window", "Events", *(label for _, label in scene.units), "Note"]
    yield Note("Windows", join(tag("p", more, cls="caption"), text_table(names, rows)))


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    return {
        name: table[name].to_numpy(object if name in ("label", "events", "window") else None)
        for name in table
    }


def failures(scene: BatchScene) -> Iterator[Note]:
    failed = [each for each in scene.batch.outcomes if each.error]
    lines = [
        tag("p", f"Window {quoted(each.label)}: {each.error}", cls="notice") for each in failed[:MAX_FAILURES]
    ]
    more = len(failed) - MAX_FAILURES
    if warned := [each for each in scene.batch.outcomes if each.warnings]:
        lines.insert(0, tag("p", batch_warning(warned), cls="notice"))
    yield Note(
        "", join(*lines, tag("p", f"The table names {more:,} more.", cls="caption") if more > 0 else None)
    )
