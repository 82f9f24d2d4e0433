"""Charts of the events alone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eventscope.checks import autocorrelation, partial_autocorrelation
from eventscope.data import ROLES, Floats
from eventscope.results.chart import FIT, GREY, Axis, Chart, Layer
from eventscope_app.plots.cards import envelope, limits, short_names
from eventscope_app.plots.gap_bins import bin_gaps
from eventscope_app.plots.scene import COLUMNS, Scene, to_axis

MAX_ROWS = 30
MAX_LAG = 20


def raster(scene: Scene) -> Iterator[Chart]:
    events = scene.events
    if events.edges is not None:
        bars = _rate_bars(scene, *scene.visible, COLUMNS)
        caption = "Each bar is an interval's count over its length."
        yield Chart(
            "Counts", caption, scene.time_axis(), scene.rate_axis(bars.columns["y"]), [bars], wide=True
        )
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
        caption = f"Each tick is an event, and each row a {role}.{first}"
    _, kept = np.unique(rows * (COLUMNS + 1) + scene.columns_of(times), return_index=True)
    kept = kept[rows[kept] < MAX_ROWS]
    ticks = {"x": scene.positions(times[kept]), "lower": rows[kept] - 0.38, "upper": rows[kept] + 0.38}
    yield Chart(
        "Events",
        caption,
        scene.time_axis(),
        Axis(role.title() if role else "Events", (len(names) - 0.5, -0.5), names=names),
        [Layer("whiskers", ticks, hover={"Time": "x"}, size=1)],
        height=max(125, 70 + 17 * len(names)),
        wide=True,
    )


def raster_of_types(scene: Scene) -> Iterator[Chart]:
    if scene.fit is not None and len(scene.fit.types) > 1 and not scene.is_by_day:
        yield from raster(scene)


def navigator(scene: Scene) -> Iterator[Chart]:
    if scene.is_by_day:
        return
    events = scene.events
    whole = (to_axis(events, events.start), to_axis(events, events.end))
    bars = _rate_bars(scene, events.start, events.end, 200)
    yield Chart(
        "",
        "The event rate over the whole window. Drag the shaded box or its edges to zoom every time axis.",
        scene.time_axis()._replace(label="", limits=whole),
        Axis("Rate", limits(bars.columns["y"], zero=True), names=()),
        [replace(bars, colour=GREY, hover={})],
        height=76 if events.origin is None else 92,
        wide=True,
        navigator=True,
    )


def counting_process(scene: Scene) -> Iterator[Chart]:
    times, (low, high) = scene.events.times, scene.visible
    steps = times[scene.in_view(times)]
    steps = steps[:: 1 + len(steps) // COLUMNS]
    x = np.concatenate([[low], np.repeat(steps, 2), [high]])
    sides = np.column_stack([np.searchsorted(times, steps, side=side) for side in ("left", "right")])  # type: ignore[call-overload]
    counts = np.concatenate(
        [[np.searchsorted(times, low)], sides.ravel(), [np.searchsorted(times, high, "right")]]
    )
    steady = {"x": scene.positions(x[[0, -1]]), "y": counts[[0, -1]]}
    yield Chart(
        "Counting process",
        "Steep stretches are busy; a steady rate would follow the dashed line.",
        scene.time_axis(),
        Axis("Events so far", limits(counts)),
        [
            Layer("dashes", steady, GREY, size=1.2),
            Layer("line", {"x": scene.positions(x), "y": counts}, hover={"Time": "x", "Events": "y"}),
        ],
    )


def rate(scene: Scene) -> Iterator[Chart]:
    bars = _rate_bars(scene, *scene.visible, 60)
    caption = "Events counted in equal bins: look for trends, cycles and bursts."
    yield Chart("Event rate", caption, scene.time_axis(), scene.linear_rate_axis(bars.columns["y"]), [bars])


def gap_histogram(scene: Scene) -> Iterator[Chart]:
    if scene.events.edges is not None:
        return
    gaps = scene.events.gaps
    bins = bin_gaps(scene, gaps)
    grid = bins.grid()
    random = np.exp(-grid / gaps.mean()) / gaps.mean() * bins.stretch(grid)
    bars = replace(bins.layer(), colour=FIT, hover={"From": "left", "To": "right", "Height": "y"})
    yield Chart(
        "Gaps between events",
        "Wider than the Poisson curve means bursts; narrower means a rhythm.",
        bins.x_axis(f"Gap ({scene.unit}s)"),
        Axis(bins.y_label(scene), limits(bins.heights, random, zero=True)),
        [bars, Layer("dashes", {"x": grid, "y": random}, GREY, "Poisson")],
        badge=f"SD / mean {gaps.std() / gaps.mean():.2f}",
    )


def gap_correlations(scene: Scene) -> Iterator[Chart]:
    gaps = scene.events.gaps
    if len(gaps) < 8 or scene.events.edges is not None:
        return
    correlations = autocorrelation(gaps, min(MAX_LAG, len(gaps) // 4))
    caption = "Bars beyond the band mean that gaps remember earlier gaps."
    yield correlogram("Autocorrelation of gaps", caption, correlations, len(gaps))
    caption = "The last bar beyond the band suggests how many lags to fit."
    partial = partial_autocorrelation(correlations)
    yield correlogram("Partial autocorrelation of gaps", caption, partial, len(gaps))


def correlogram(title: str, caption: str, values: Floats, count: int) -> Chart:
    lags, noise = np.arange(1.0, len(values) + 1), 1.96 / np.sqrt(count)
    span = (0.4, len(values) + 0.6)
    bars = {"left": lags - 0.35, "right": lags + 0.35, "y": values, "lag": lags}
    return Chart(
        title,
        caption,
        Axis("Lag (gaps back)", span, "whole"),
        Axis("Correlation", limits(values, [-noise, noise], pad=0.1)),
        [
            envelope(span, 0, noise, "Chance (95%)"),
            Layer("bars", bars, hover={"Lag": "lag", "Correlation": "y"}),
        ],
    )


def _rate_bars(scene: Scene, low: float, high: float, most: int) -> Layer:
    hover = {"From": "left", "To": "right", "Rate": "y"}
    if scene.events.edges is not None:
        return Layer("bars", scene.interval_rates((low, high), most), hover=hover)
    times = scene.events.times
    inside = np.searchsorted(times, high, "right") - np.searchsorted(times, low)
    counts, edges = np.histogram(times, int(np.clip(inside // 5, 6, most)), (low, high))
    ends = scene.positions(edges)
    columns = {"left": ends[:-1], "right": ends[1:], "y": counts / np.diff(edges)}
    return Layer("bars", columns, hover=hover)
