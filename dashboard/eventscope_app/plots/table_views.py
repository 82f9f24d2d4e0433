"""The pictures of results that are tables or matrices."""

from collections.abc import Iterator

import numpy as np

from eventscope.results.chart import PRIOR, TRUTH, Axis, Chart, Layer
from eventscope.results.kinds import RATE, Table, number
from eventscope_app.plots.cards import (
    Note,
    chart_of,
    level_marks,
    limits,
    matrix_layers,
    reference,
    short_names,
)
from eventscope_app.plots.check_views import posterior_charts
from eventscope_app.plots.scene import COLUMNS, Scene
from eventscope_app.text.markup import tag, text_table

MAX_ROWS = 30


def text(result: Table, scene: Scene) -> Iterator[Note]:
    table = result.values()
    shown = table.head(MAX_ROWS).reset_index(drop=table.index.names == [None])
    cells = shown.map(lambda cell: number(cell) if isinstance(cell, float) else cell).to_numpy()
    more = f" These are the first {MAX_ROWS} of {len(table):,} rows." * (len(table) > MAX_ROWS)
    yield Note(
        result.title, tag("p", result.reading + more, cls="caption") + text_table(shown.columns, cells)
    )


def posteriors(result: Table, scene: Scene) -> Iterator[Chart]:
    return posterior_charts(scene, result.parameters)


def estimates(result: Table, scene: Scene) -> Iterator[Chart]:
    """A dot with whiskers for each row of `mean`, `lower` and `upper`, and a mark for any `prior` mean."""
    table, is_numbered = result.values(), result.x.scale == "whole"
    places = table.index.to_numpy(float) if is_numbered else np.arange(float(len(table)))
    span = (places[0] - 0.6, places[-1] + 0.6)
    columns = {"x": places, "y": table["mean"], "lower": table["lower"], "upper": table["upper"]}
    levels = {("Prior mean", PRIOR): table["prior"]} if "prior" in table else {}
    if result.parameters and None not in (truths := [scene.true_value(x) for x in result.parameters]):
        levels["Truth", TRUTH] = np.array(truths)
    elif not result.parameters and (true := scene.true_result(result.name)) is not None:
        levels["Truth", TRUTH] = true.values()["mean"].reindex(table.index, fill_value=0.0)
    layers = [
        reference(span),
        *(Layer("dashes", level_marks(places, y), colour, label) for (label, colour), y in levels.items()),
        Layer("whiskers", columns, label="95% interval", size=2.2),
        Layer("dots", columns, label="Fit", hover={"Mean": "y", "95% from": "lower", "to": "upper"}, size=9),
    ]
    x = result.x._replace(limits=span, names=None if is_numbered else short_names(table.index.astype(str)))
    label = f"Events per {scene.unit}" if result.y == RATE else result.y.label
    y = Axis(label, limits(0, table[["mean", "lower", "upper"]], *levels.values(), pad=0.07))
    yield chart_of(result, table, x, y, layers)


def probabilities(result: Table, scene: Scene) -> Iterator[Chart]:
    """A dot for each event in view, or for evenly picked ones."""
    table = result.values().sort_index(kind="stable")
    chances = table.iloc[scene.in_view(table.index.to_numpy()), 0]
    stride = 1 + len(chances) // (2 * COLUMNS)
    columns = {"x": scene.positions(chances.index.to_numpy()[::stride]), "y": chances.iloc[::stride]}
    layers = [Layer("dots", columns, result.colour, hover={"Time": "x", "Probability": "y"}, size=4.5)]
    caption = result.reading + " All trials lie over one another." * scene.has_trials
    caption += f" One in {stride:,} is shown." * (stride > 1)
    y = Axis("Probability", (-0.05, 1.05))
    yield chart_of(result, table, scene.time_axis(), y, layers, caption=caption, height=170, wide=True)


def cells(result: Table, scene: Scene) -> Iterator[Chart]:
    """Shaded by the `correlation` if there is one, and else by the first column."""
    if (table := result.values()).empty:
        return
    name = "correlation" if "correlation" in table else table.columns[0]
    (y, down), (x, across) = (table.index.get_level_values(k).astype(str).factorize() for k in (0, 1))
    errors = table.get(f"{name}_se", np.full(len(table), np.nan))
    texts = [
        f"{value:.2f}" + ("" if np.isnan(error) or len(across) > 4 else f" ± {error:.2f}")
        for value, error in zip(table[name], errors, strict=True)
    ]
    reach = 1.0 if name == "correlation" else float(table[name].abs().max()) or 1.0
    columns = {"x": 1.0 * x, "y": 1.0 * y, "shade": table[name] / reach, "text": texts}
    yield chart_of(
        result,
        table,
        Axis(result.x.label, (-0.5, len(across) - 0.5), names=short_names(across)),
        Axis(result.y.label, (len(down) - 0.5, -0.5), names=short_names(down)),
        matrix_layers(columns, {"Value": "text"}, f"−{number(reach, 2)} to {number(reach, 2)}"),
        height=max(220, 70 + 22 * len(down)),
    )


def surface(result: Table, scene: Scene) -> Iterator[Chart]:
    """A function of two times of day."""
    (axis, scale), table = scene.day_axis(), result.values()
    reach, times = float(table.abs().max(axis=None)) or 1.0, scale * table.index.to_numpy()
    columns = {"x": times, "y": times, "shade": table.to_numpy() / reach, "value": table.to_numpy()}
    label = f"−{number(reach, 2)} to {number(reach, 2)}"
    yield chart_of(
        result, table, axis, axis, [Layer("image", columns, label=label, hover={"Value": "value"})]
    )
