"""The ranking of models, and kept fits laid over one another."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eventscope import Fit, InputError
from eventscope.checks import Comparison, ks_envelope
from eventscope.errors import counted, listed
from eventscope.inference.fit import Z_95
from eventscope.results.chart import FIT, GREY, OVERLAYS, Axis, Chart, Layer
from eventscope_app.plots import trial_views
from eventscope_app.plots.cards import Note, envelope, limits, reference, says
from eventscope_app.plots.intensity_view import intensity_times
from eventscope_app.plots.scene import Drawable, Scene
from eventscope_app.plots.timeline import Timeline
from eventscope_app.text.markup import join, tag, word_table
from eventscope_app.text.summaries import READING_THE_RANKING, ranking_cells


@dataclass(frozen=True)
class RankingScene(Drawable):
    comparison: Comparison


@dataclass(frozen=True)
class OverlayScene(Drawable):
    """`fits` are named, and `time` holds the events and the zoom."""

    time: Scene
    fits: tuple[tuple[str, Fit], ...]

    @property
    def subject(self) -> Any:
        return self.time.events


def ranking(scene: RankingScene) -> Iterator[Chart | Note]:
    comparison, table = scene.comparison, scene.comparison.ranking
    if table.empty:
        return
    yield says(comparison.conclusion())
    # Named axes are part of a figure's structure, so the chart waits for the last model.
    if comparison.finished:
        yield _differences(comparison)
    cells = ranking_cells(comparison)
    skipped = (
        tag("p", f"{name} was not ranked. {why}", cls="notice") for name, why in comparison.skipped.items()
    )
    yield Note(
        "Ranking", join(tag("p", READING_THE_RANKING, cls="caption"), word_table(cells, words=2), *skipped)
    )


def _differences(comparison: Comparison) -> Chart:
    table, layers = comparison.ranking, []
    for tied, colour, label in ((True, FIT, "Best or tied"), (False, GREY, "Worse")):
        rows = table[table["tied"] == tied]
        ends = np.outer(rows["behind_se"], [-Z_95, Z_95, np.nan]) - rows["behind"].to_numpy()[:, None]
        names, y = rows["name"].to_numpy(object), rows.index * 1.0
        dots = {"x": -rows["behind"], "y": y, "model": names, "se": rows["behind_se"]}
        layers += [
            Layer("line", {"x": ends.ravel(), "y": np.repeat(y, 3)}, colour, size=2.2),
            Layer("dots", dots, colour, label, {"Model": "model", "Difference": "x", "SE": "se"}, size=10),
        ]
    span, room = (len(table) - 0.4, -0.6), Z_95 * table["behind_se"]
    # One hopeless model would squeeze all the others against the line.
    reach = (table["behind"] + room).clip(upper=4 * (table["behind"] + room).quantile(0.8))
    beyond = int((table["behind"] > reach).sum())
    cut = f" The axis stops short of {counted(beyond, 'model')}." if beyond else ""
    return Chart(
        "Difference from the best",
        (
            "The same events are scored by each model and by the best. "
            f"Lines are 95% intervals of the difference.{cut}"
        ),
        Axis("Held-out log-likelihood per event", limits(-reach, room - table["behind"])),
        Axis("", span, names=tuple(table["name"])),
        [reference([0, 0], span), *layers],
        height=80 + 23 * len(table),
        wide=True,
    )


def intensities(scene: OverlayScene) -> Iterator[Chart | Note]:
    time, layers, heights, apart = scene.time, [], [], []
    for (name, fit), colour in zip(scene.fits, OVERLAYS, strict=False):
        low, high = max(time.visible[0], fit.events.start), min(time.visible[1], fit.events.end)
        # Time in the trial is another clock than the recording's, though both may be plain numbers.
        if fit.events.clock != time.events.clock or (fit.events.n_trials > 1) != time.has_trials:
            apart.append(name)
        elif low < high:
            columns = _mean_rate(fit, Timeline(fit.events, low, high))
            layers.append(Layer("line", columns, colour, name, {"Time": "x", "Intensity": "y"}, size=1.4))
            rates = pd.Series(columns["y"])
            heights += [rates.quantile(0.995), max(rates.min(), rates.quantile(0.3) / 30)]
    if not layers:
        return
    caption = "Each fit's mean rate. Drag across it to zoom." + f" On another clock: {listed(apart)}." * bool(
        apart
    )
    if time.has_trials and any(fit.model.compares_replicates for _, fit in scene.fits):
        y = time.rate_axis(heights)  # its curve may be of one type, which the bars of all would not match
    elif time.has_trials and time.events.edges is None:
        bars = trial_views.rate_bars(trial_views.binned_rates(time.events, time.timeline), time.timeline)
        layers, y = (
            [Layer("bars", bars, GREY, "Observed"), *layers],
            time.linear_rate_axis(heights, bars["y"]),
        )
    else:
        layers, y = [*layers, time.rug()], time.rate_axis(heights)
    yield time.shaded(Chart("Intensities", caption, time.time_axis(), y, layers, height=260, wide=True))


def _mean_rate(fit: Fit, timeline: Timeline) -> dict[str, Any]:
    low, high = timeline.low, timeline.high
    if fit.model.compares_replicates:
        times = np.linspace(low, high, 200)
    elif fit.events.n_trials > 1:
        return trial_views.expected_steps(trial_views.binned_rates(fit, timeline), timeline)
    else:
        times = timeline.observed(intensity_times(fit.events.times, low, high))
    return timeline.line(times, fit.intensity(times)["mean"] if len(times) else times)


def qq_plots(scene: OverlayScene) -> Iterator[Chart]:
    curves, counts = [], []
    for (name, fit), colour in zip(scene.fits, OVERLAYS, strict=False):
        try:
            if len(band := fit.residual_quantiles()):
                curves.append((name, colour, band.index.to_numpy(), band["mean"].to_numpy()))
                counts.append(len(fit.residuals()))
        except InputError:
            continue
    if not curves:
        return
    ends, reach, hover = np.array([0.0, 1.0]), ks_envelope(max(counts)), {"Expected": "x", "Value": "y"}
    for title, caption, label, slope in (
        ("QQ plots", "The closer to the diagonal, the better.", "Time-rescaled residual", 0),
        ("KS plots", "The same curves, less the diagonal.", "Observed − expected", 1),
    ):
        lines = [
            Layer("line", {"x": x, "y": y - slope * x}, colour, name, hover) for name, colour, x, y in curves
        ]
        span = limits(*(each.columns["y"] for each in lines), [-reach, reach]) if slope else (0, 1)
        layers = [envelope(ends, (1 - slope) * ends, reach), *lines]
        yield Chart(title, caption, Axis("Uniform quantile", (0, 1)), Axis(label, span), layers, height=250)
