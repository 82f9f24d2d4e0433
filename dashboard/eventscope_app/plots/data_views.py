"""Charts of the events alone, over time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eventscope.data import ROLES
from eventscope.results.chart import GREY, TRUTH, Axis, Chart, Layer
from eventscope.results.kinds import number
from eventscope_app.plots import trial_views
from eventscope_app.plots.cards import MAX_ROWS, limits, short_names
from eventscope_app.plots.scene import COLUMNS, Scene, highest, to_axis
from eventscope_app.text.wording import records, role_noun, trial_noun


def raster(scene: Scene) -> Iterator[Chart]:
    events = scene.events
    if events.edges is not None:
        bars = _rate_bars(scene, COLUMNS)
        caption = "Each bar is an interval's count over its length."
        yield Chart(
            "Counts", caption, scene.time_axis(), scene.rate_axis(bars.columns["y"]), [bars], wide=True
        )
        return
    if scene.has_trials:
        yield trial_views.raster(scene)
        return
    shown = scene.in_view(events.times)
    times = events.times[shown]
    role = next((role for role in ROLES if events.n_labels(role) > 1), None)
    names: tuple[str, ...] = ("",)
    rows, caption = np.zeros(len(times), dtype=int), "Each tick is an event; clumps are bursts."
    if role is not None:
        labels = events.labels[role]
        rows, names = labels.codes[shown], short_names(labels.names[:MAX_ROWS])
        first = f" The first {MAX_ROWS} of {len(labels.names):,} are shown." * (len(labels.names) > MAX_ROWS)
        caption = f"Each tick is an event, and each row a {role_noun(events, role)}.{first}"
    _, kept = np.unique(rows * (COLUMNS + 1) + scene.columns_of(times), return_index=True)
    kept = kept[rows[kept] < MAX_ROWS]
    ticks = {"x": scene.positions(times[kept]), "lower": rows[kept] - 0.38, "upper": rows[kept] + 0.38}
    ticks["record"] = records(events, shown.start + kept)
    yield Chart(
        "Events",
        caption,
        scene.time_axis(),
        Axis(role_noun(events, role).title() if role else "Events", (len(names) - 0.5, -0.5), names=names),
        [Layer("whiskers", ticks, hover={"Time": "x", "Event": "record"}, size=1)],
        height=max(125, 70 + 17 * len(names)),
        points={"time": events.times},
        wide=True,
    )


def measured_series(scene: Scene) -> Iterator[Chart]:
    if (series := scene.events.series) is None:
        return
    rows = np.arange(len(series.times))[scene.in_view(series.times)]
    rows = rows[np.isfinite(series.values[rows])]
    if len(rows) > COLUMNS:
        times, values = series.times[rows], series.values[rows]
        rows = rows[np.union1d(*(highest(times, x, *scene.visible, COLUMNS // 2) for x in (values, -values)))]
    columns, level = (
        {"x": scene.positions(series.times[rows]), "y": series.values[rows]},
        [series.threshold] * 2,
    )
    yield Chart(
        "Measured series",
        "Each measurement above the threshold is an event.",
        scene.time_axis(),
        Axis(series.name, limits(columns["y"], level)),
        [
            Layer("line", columns, hover={"Time": "x", "Value": "y"}, size=0.9),
            Layer("dashes", {"x": scene.positions(np.array(scene.visible)), "y": level}, TRUTH, "Threshold"),
        ],
        badge=f"threshold {number(series.threshold, 4)}",
        height=190,
        wide=True,
    )


def raster_of_rows(scene: Scene) -> Iterator[Chart]:
    """Where the rug under the intensity cannot show all the events."""
    if scene.fit is not None and (len(scene.fit.types) > 1 or scene.has_trials) and not scene.is_by_day:
        yield from raster(scene)


def navigator(scene: Scene) -> Iterator[Chart]:
    if scene.is_by_day:
        return
    events = scene.events
    whole = (to_axis(events, events.start), to_axis(events, events.end))
    bars = _rate_bars(replace(scene, zoom=None), 200)
    yield Chart(
        "",
        "The event rate over the whole window. Drag the shaded box or its edges to zoom every time axis.",
        scene.time_axis()._replace(label="", limits=whole),
        Axis("Rate", limits(bars.columns["y"], zero=True), names=()),
        [replace(bars, colour=GREY, hover={})],
        height=76 if events.origin is None else 92,
        wide=True,
        navigator=True,
        points={"time": events.times},
    )


def navigator_under_a_row(scene: Scene) -> Iterator[Chart]:
    """In a card of its own, since it is wider than any above it."""
    return (replace(chart, share="whole") for chart in navigator(scene))


def counting_process(scene: Scene) -> Iterator[Chart]:
    events, timeline, (low, high) = scene.events, scene.timeline, scene.visible
    steps = events.times[scene.in_view(events.times)]
    steps, edges = steps[:: 1 + len(steps) // COLUMNS], timeline.blocks.stretches.ravel()
    x = np.repeat(np.union1d(steps, edges), 2)
    before, after = (np.searchsorted(events.times, x[::2], side) for side in ("left", "right"))  # type: ignore[call-overload]
    counts = np.column_stack([before, after]).ravel() / events.n_trials
    ends = np.array([np.searchsorted(events.times, low), np.searchsorted(events.times, high, "right")])
    # A steady rate adds nothing in a pause, however short.
    marks = edges if events.stretches is None else timeline.observed(np.linspace(low, high, 200))
    observed_by = events.support.observed_by
    steady = np.interp(observed_by(marks), observed_by(np.array([low, high])), ends / events.n_trials)
    label = f"Events so far, per {trial_noun(events)}" if scene.has_trials else "Events so far"
    yield Chart(
        "Counting process",
        "Steep stretches are busy; a steady rate would follow the dashed line.",
        scene.time_axis(),
        Axis(label, limits(ends / events.n_trials)),
        [
            Layer("dashes", timeline.line(marks, steady), GREY, size=1.2),
            Layer("line", timeline.line(x, counts), hover={"Time": "x", "Events": "y"}),
        ],
    )


def rate(scene: Scene) -> Iterator[Chart]:
    if scene.has_trials:
        return  # the PSTH shows it
    bars = _rate_bars(scene, 60)
    bins = "equal bins" if scene.events.stretches is None else "bins"
    caption = f"Events counted in {bins}: look for trends, cycles and bursts."
    yield Chart("Event rate", caption, scene.time_axis(), scene.linear_rate_axis(bars.columns["y"]), [bars])


def _rate_bars(scene: Scene, most: int) -> Layer:
    events, timeline, hover = scene.events, scene.timeline, {"From": "left", "To": "right", "Rate": "y"}
    if events.edges is not None:
        return Layer("bars", scene.interval_rates(most=most), hover=hover)
    shown = scene.in_view(events.times)
    edges = timeline.bin_edges(int(np.clip((shown.stop - shown.start) // 5, 6, most)))
    counts = np.diff(np.append(np.searchsorted(events.times, edges[:-1]), shown.stop))
    lefts, rights, bins = timeline.pieces(edges)
    exposures = np.diff(events.support.observed_by(edges))[bins] * events.n_trials
    rates = counts[bins] / np.where(exposures > 0, exposures, np.nan)
    columns = {"left": scene.positions(lefts), "right": scene.positions(rights), "y": rates}
    return Layer("bars", columns, hover=hover)
