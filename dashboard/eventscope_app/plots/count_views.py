"""Observed against expected counts, by covariate and by trial. A missed influence shows as a trend."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eventscope import InputError
from eventscope.checks import binned
from eventscope.checks.verdict import MAX_COVARIATES
from eventscope.errors import counted
from eventscope.results.chart import FIT, GREY, Axis, Chart, Layer
from eventscope_app.plots.cards import Note, envelope, limits, reference, says
from eventscope_app.plots.covariate_views import on_show, usage, used_by
from eventscope_app.plots.scene import COLUMNS, Scene
from eventscope_app.plots.trial_views import chance_range, counted_part
from eventscope_app.text.markup import tag
from eventscope_app.text.wording import trial_noun

RATIO = "Observed / expected"
# More trials than this, or emptier ones, are taken together with their neighbours.
MAX_DOTS = 200


def against_covariates(scene: Scene) -> Iterator[Chart | Note]:
    if (fit := scene.fit) is None or scene.is_by_day or not fit.model.takes_segments:
        return
    used = used_by(fit.model)
    shown = on_show(scene, [], MAX_COVARIATES)
    for name in shown:
        title = f"Residuals against {name}"
        try:
            table = binned.by_covariate(fit, name, scene.which_type.get("type"))
        except InputError as error:
            yield says(error.for_page, title)
            continue
        if len(table) > 1:
            chart = _against(title, name, table, used)
            yield replace(chart, caption=chart.caption + counted_part(table, fit.events))
    if more := len(fit.events.covariates) - len(shown):
        text = f"Choose under 'Covariate shown' to check {counted(more, 'more covariate')}."
        yield Note("", tag("p", text, cls="caption"))


def _against(title: str, name: str, table: pd.DataFrame, used: list[str]) -> Chart:
    x = table["value"].to_numpy()
    span = limits(x, pad=0.5 / (len(x) - 1))
    edges = np.concatenate([span[:1], (x[1:] + x[:-1]) / 2, span[1:]])
    layers, y = _ratios(table, x, edges, {"Value": "x"})
    fault = "its effect has another shape" if name in used else "this covariate matters"
    is_whole = len(x) < binned.COVARIATE_BINS and not (x % 1).any()
    return Chart(
        title,
        f"Dots beyond the band, or a trend, mean that {fault}.",
        Axis(name, span, "whole" if is_whole else "linear"),
        y,
        layers,
        badge=usage(name, used),
    )


def _ratios(
    table: pd.DataFrame, x: Any, edges: Any, hover: Mapping[str, str], **more: Any
) -> tuple[list[Layer], Axis]:
    """A dot at each x, on the range that chance allows between its two `edges`."""
    observed, expected = table["observed"].to_numpy(), table["expected"].to_numpy().clip(1e-9)
    ratios, (lower, upper) = observed / expected, np.array(chance_range(expected)) / expected
    band = {"x": np.repeat(edges, 2)[1:-1], "lower": lower.repeat(2), "upper": upper.repeat(2)}
    dots = {"x": x, "y": ratios, "observed": observed, "expected": expected, **more}
    hover = {**hover, "Observed": "observed", "Expected": "expected"}
    layers = [
        Layer("band", band, GREY, "Chance (95%)"),
        reference(edges[[0, -1]], [1, 1]),
        Layer("dots", dots, FIT, hover=hover, size=7 if len(x) <= 30 else 5),
    ]
    # Where hardly any event is expected the band is endless.
    return layers, Axis(RATIO, limits(ratios, lower, upper.clip(max=3), pad=0.08))


def against_trials(scene: Scene) -> Iterator[Chart]:
    if (fit := scene.fit) is None or not scene.has_trials:
        return
    table, trials = binned.by_trial(fit, scene.which_type.get("type")), fit.events.trials
    noun, count = trial_noun(fit.events), len(table)
    x_axis = Axis(f"{noun.title()}, in order", (0.5, count + 0.5), "whole")
    size = int(np.ceil(max(count / MAX_DOTS, binned.MIN_EXPECTED / max(table["expected"].mean(), 1e-9))))
    size = min(size, max(count // 2, 1))
    groups = table.groupby(np.arange(count) // size).sum()
    edges = np.append(np.arange(0, count, size), count) + 0.5
    names = np.array([trials.name(each) for each in range(0, count, size)], dtype=object)
    hover = {noun.title() if size == 1 else f"From {noun}": "trial"}
    layers, y_axis = _ratios(groups, (edges[1:] + edges[:-1]) / 2, edges, hover, trial=names)
    each = f"a {noun}" if size == 1 else f"{size:,} {noun}s"
    caption = f"Each dot is {each}. Many beyond the band mean a missed difference."
    yield Chart(f"Residuals by {noun}", caption + counted_part(table, fit.events), x_axis, y_axis, layers)

    walk = np.append(0, np.cumsum(table["observed"] - table["expected"]))
    # A fitted walk ends near 0, which makes it a Brownian bridge.
    reach, rows = 1.358 * np.sqrt(table["expected"].sum()), np.arange(0, count + 1, 1 + count // COLUMNS)
    line = {"x": rows * 1.0, "y": walk[rows]}
    yield Chart(
        "Cumulative residual",
        f"It rises over {noun}s that outrun the model, which shows a drift.",
        x_axis._replace(limits=(0, count)),
        Axis("Surplus events", limits(walk, [-reach, reach])),
        [
            envelope((0, count), 0, reach, "Chance (95%)"),
            reference((0, count)),
            Layer("line", line, hover={f"{noun.title()}s so far": "x", "Surplus": "y"}),
        ],
    )
