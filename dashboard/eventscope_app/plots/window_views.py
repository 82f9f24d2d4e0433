"""All of a batch's windows in one chart: their QQ plots, and a varying background against a constant one."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eventscope import InputError
from eventscope.batches.running import Batch
from eventscope.errors import counted
from eventscope.results.chart import BACKGROUND, FIT, GREY, SERIES, TRUTH, Axis, Chart, Layer
from eventscope.results.kinds import number
from eventscope_app.plots import batch_views
from eventscope_app.plots.batch_views import BatchScene
from eventscope_app.plots.cards import Note, View, limits, reference, says

# As in the Hawkes paper, where it makes one model about 20,000 times as probable as the other.
DECISIVE = 10
MAX_CURVES = 300


def qq_plots(scene: BatchScene) -> Iterator[Chart]:
    if (table := scene.batch.residual_quantiles()).empty:
        return
    warned = table.columns.isin([each.label for each in scene.batch.outcomes if each.warnings])
    stride, layers = 1 + table.shape[1] // MAX_CURVES, [reference([0, 1], [0, 1])]
    for rows, colour, label in ((~warned, FIT, "No warning"), (warned, TRUTH, "With a warning")):
        part = table.loc[:, rows].iloc[:, ::stride]
        # A missing value lifts the pen between two windows.
        columns = {
            "x": np.tile(np.append(table.index, np.nan), part.shape[1]),
            "y": np.pad(part.to_numpy().T, [(0, 0), (0, 1)], constant_values=np.nan).ravel(),
            "label": np.repeat(part.columns.to_numpy(object), len(table) + 1),
        }
        layers.append(Layer("line", columns, colour, label * bool(rows.any()), {"Window": "label"}, size=0.6))
    caption = "One line for each window. A bend that they share is a fault of the model."
    axes = Axis("Expected quantile", (0, 1)), Axis("Residual", (0, 1))
    badge = f"{warned.sum():,} of {counted(len(warned), 'window')} with a warning"
    caption += f" One in {stride} is shown." * (stride > 1)
    yield Chart("QQ plots of all windows", caption, *axes, layers, badge=badge, height=260)


def backgrounds(scene: BatchScene) -> Iterator[Chart | Note]:
    if not has_backgrounds(scene.batch):
        return
    table, unit = scene.batch.background_ranges(), scene.batch._windows[0].clock.unit_name
    x, hover = table.index.to_numpy(), {"Time": "x", "Median": "y"}
    yield Chart(
        "Background by time in the window",
        "A shape that most windows share is a daily or an hourly pattern.",
        Axis(f"Time in the window ({unit}s)", (x[0], x[-1])),
        Axis(f"Events per {unit}", limits(table["95%"], zero=True)),
        [
            Layer("band", {"x": x, "lower": table["5%"], "upper": table["95%"]}, GREY, "90% of windows"),
            Layer("band", {"x": x, "lower": table["25%"], "upper": table["75%"]}, BACKGROUND, "50%"),
            Layer("line", {"x": x, "y": table["median"]}, BACKGROUND, "Median", hover, 2.2),
        ],
        height=260,
    )
    try:
        rivals = scene.batch.against_constant(scene.split)
    except InputError as error:
        yield says(error.for_page)
        return
    yield _score_differences(rivals)
    yield _branching_ratios(rivals.dropna(subset=["constant", "varying"]))


def has_backgrounds(batch: Batch) -> bool:
    return any(each.digest and each.digest.rivalry for each in batch.outcomes)


def _score_differences(table: pd.DataFrame) -> Chart:
    leads = table["score_difference"]
    parts = {"All windows": leads} | (dict(list(leads.groupby(table["class"]))) if "class" in table else {})
    parts.pop("", None)
    layers = [reference([0, 0], [0, 1])]
    for (name, part), colour in zip(parts.items(), (GREY, *SERIES), strict=False):
        steps = {"x": np.repeat(np.sort(part), 2), "y": np.repeat(np.linspace(0, 1, len(part) + 1), 2)[1:-1]}
        layers.append(Layer("line", steps, colour, name, {"Difference": "x", "Share": "y"}))
    return Chart(
        "Varying against constant background",
        "To the right of 0, the varying background has the higher score.",
        Axis("Score difference", limits(leads, 0)),
        Axis("Share of windows below", (-0.03, 1.03)),
        layers,
        badge=f"over {DECISIVE} in {(leads > DECISIVE).mean():.0%}",
        height=260,
    )


def _branching_ratios(table: pd.DataFrame) -> Chart:
    span, means = limits(table[["constant", "varying"]], zero=True), table[["varying", "constant"]].mean()
    dots = {"x": table["varying"], "y": table["constant"], "label": table.index.to_numpy(object)}
    return Chart(
        "Branching ratios by background",
        "Above the line, a constant background takes a changing rate for triggering.",
        Axis("With a varying background", span),
        Axis("With a constant background", span),
        [
            reference(span, span),
            Layer("dots", dots, FIT, "Window", {"Window": "label", "Varying": "x", "Constant": "y"}, size=6),
            Layer("dots", {"x": means.iloc[:1], "y": means.iloc[1:]}, SERIES[1], "Mean", size=14),
        ],
        badge="means {} and {}".format(*(number(x, 2) for x in means)),
        height=260,
    )


BATCH_VIEWS = [
    View(each)
    for each in (batch_views.failures, batch_views.estimates, qq_plots, backgrounds, batch_views.table)
]
