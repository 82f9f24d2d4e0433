"""The events' marks: magnitudes over time, their Gutenberg–Richter plot, and the likeliest parents."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from eventscope import InputError
from eventscope.data.marks import gutenberg_richter, magnitude_column, marks_of
from eventscope.results.chart import FIT, GREY, TRUTH, Axis, Chart, Layer
from eventscope.results.kinds import Table
from eventscope_app.plots.cards import chart_of, limits
from eventscope_app.plots.scene import Scene

MAX_DOTS = 3000


def marks_over_time(scene: Scene) -> Iterator[Chart]:
    """Beside a fit, the marks that it uses. Otherwise any magnitudes."""
    events, magnitudes = scene.events, magnitude_column(scene.events)
    if not (name := magnitudes if scene.fit is None else scene.fit.model.mark_name):
        return
    with suppress(InputError):
        marks, rows = marks_of(events, name), np.arange(len(events))[scene.in_view(events.times)]
        stride = 1 + len(rows) // MAX_DOTS
        # The largest matter most, and are always shown.
        rows = np.union1d(rows[::stride], rows[np.argsort(marks[rows])[-MAX_DOTS // 10 :]])
        columns, is_magnitude = (
            {"x": scene.positions(events.times[rows]), "y": marks[rows]},
            name == magnitudes,
        )
        caption = "A bare patch at the bottom, after a large event, is small ones that were missed."
        yield Chart(
            "Magnitudes" if is_magnitude else f"Mark {name}",
            (caption if is_magnitude else "Each event's mark.")
            + f" One in {stride:,} is shown." * (stride > 1),
            scene.time_axis(),
            Axis("Magnitude" if is_magnitude else name, limits(marks, pad=0.08)),
            [Layer("dots", columns, GREY, hover={"Time": "x", name: "y"}, size=4.5)],
            height=170,
            wide=True,
        )


def frequencies(scene: Scene) -> Iterator[Chart]:
    name = magnitude_column(scene.events)
    if name is None or (scene.fit is not None and scene.fit.model.mark_name != name):
        return
    with suppress(InputError):
        marks = np.sort(marks_of(scene.events, name))
        law = gutenberg_richter(marks)
        sizes = np.unique(marks[-np.geomspace(1, len(marks), 300).round().astype(int)])
        counts, ends = len(marks) - np.searchsorted(marks, sizes), np.array([law.completeness, marks[-1]])
        heights = limits(counts, log=True)
        yield Chart(
            "Gutenberg–Richter plot",
            "The slope is the b-value. Left of the completeness, events are being missed.",
            Axis("Magnitude", limits(sizes)),
            Axis("Events this large or larger", heights, "log"),
            [
                Layer(
                    "dots", {"x": sizes, "y": counts}, GREY, hover={"Magnitude": "x", "Events": "y"}, size=5
                ),
                Layer("line", {"x": ends, "y": law.n_events * 10 ** (-law.b * (ends - ends[0]))}, FIT, "Fit"),
                Layer("dashes", {"x": [ends[0]] * 2, "y": heights}, TRUTH, "Completeness", size=1.3),
            ],
            badge=f"b = {law.b:.2f} ± {law.error:.2f}, complete from {law.completeness:g}",
        )


def parents(result: Table, scene: Scene) -> Iterator[Chart]:
    """By event, the `lag` since its parent, if it has one, and that parent's `probability`."""
    table = result.values()
    if table["lag"].isna().all():
        return
    shown = table.iloc[scene.in_view(table.index.to_numpy())].dropna(subset="lag")
    shown = shown.iloc[:: 1 + len(shown) // MAX_DOTS]
    columns = {
        "x": scene.positions(shown.index.to_numpy()),
        "y": shown["lag"],
        "chance": shown["probability"],
    }
    hover = {"Time": "x", "Since the parent": "y", "Probability": "chance"}
    y = Axis(f"Since the parent ({scene.unit}s)", limits(table["lag"], log=True), "log")
    layers = [Layer("dots", columns, hover=hover, size=4)]
    yield chart_of(result, table, scene.time_axis(), y, layers, height=200, wide=True)
