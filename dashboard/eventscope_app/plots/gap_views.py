"""Charts of the gaps between events. No gap, and no pair of gaps, spans a pause or two trials."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eventscope import EventData
from eventscope.checks import autocorrelation, partial_autocorrelation
from eventscope.data import Floats, Ints
from eventscope.results.chart import FIT, GREY, Axis, Chart, Layer
from eventscope_app.plots.cards import envelope, limits
from eventscope_app.plots.gap_bins import bin_gaps
from eventscope_app.plots.scene import Scene

MAX_LAG = 20
# With fewer gaps in a stretch, a long one leaves too little room for the next, which looks like memory.
MIN_PER_STRETCH = 10


def _gaps(events: EventData) -> tuple[Floats, Ints]:
    """And their segments. The waits from many stretches' starts would blur a rhythm, and are left out."""
    segments = events.segments
    if len(segments) == 1:
        return events.gaps, segments.owners[segments.is_arrival]
    is_within = np.diff(segments.owners) == 0
    return np.diff(segments.times)[is_within], segments.owners[1:][is_within]


def _poisson_density(events: EventData, gaps: Floats, grid: Floats) -> Floats:
    if len(events.segments) == 1:
        return np.exp(-grid / gaps.mean()) / gaps.mean()
    # A gap is seen only if it fits into its stretch.
    rate, lengths = len(events) / events.exposure, np.diff(events.support.stretches).ravel()
    room = np.array([(lengths - gap).clip(0).sum() for gap in grid])
    return rate**2 * np.exp(-rate * grid) * room / (rate * lengths + np.expm1(-rate * lengths)).sum()


def gap_histogram(scene: Scene) -> Iterator[Chart]:
    if scene.events.edges is not None or not (gaps := _gaps(scene.events)[0]).any():
        return
    bins = bin_gaps(scene, gaps)
    grid = bins.grid()
    random = _poisson_density(scene.events, gaps, grid) * bins.stretch(grid)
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
    if scene.events.edges is not None:
        return
    gaps, owners = _gaps(scene.events)
    per_stretch = len(gaps) // (1 + int(np.count_nonzero(np.diff(owners))))
    if per_stretch < (8 if len(scene.events.segments) == 1 else MIN_PER_STRETCH):
        return
    lags, count = min(MAX_LAG, per_stretch // 4), len(gaps)
    if len(scene.events.segments) == 1:
        correlations = autocorrelation(gaps, lags)
    else:
        correlations, count = _correlations_within(gaps, owners, lags)
    caption = "Bars beyond the band mean that gaps remember earlier gaps."
    yield correlogram("Autocorrelation of gaps", caption, correlations, count)
    caption = "The last bar beyond the band suggests how many lags to fit."
    partial = partial_autocorrelation(correlations)
    yield correlogram("Partial autocorrelation of gaps", caption, partial, count)


def _correlations_within(gaps: Floats, owners: Ints, lags: int) -> tuple[Floats, int]:
    """Of the pairs that share a segment, and the number of those at the last lag."""
    found = []
    for lag in range(1, lags + 1):
        is_pair = owners[lag:] == owners[:-lag]
        earlier, later = gaps[:-lag][is_pair], gaps[lag:][is_pair]
        spread = earlier.std() * later.std()
        is_varied = spread > (1e-9 * gaps.mean()) ** 2
        found.append(
            np.mean((earlier - earlier.mean()) * (later - later.mean())) / spread if is_varied else 0
        )
    return np.array(found, dtype=float), len(earlier)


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
