"""Trials side by side: their raster, and their mean rate over the time in the trial (the PSTH)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from eventscope import EventData, Fit
from eventscope.checks import binned
from eventscope.data import Floats
from eventscope.data.rounding import resolution
from eventscope.inference.fit import Z_95
from eventscope.results.chart import FIT, GREY, Axis, Chart, Layer
from eventscope_app.plots.cards import MAX_ROWS, short_names
from eventscope_app.plots.scene import COLUMNS, Scene
from eventscope_app.plots.timeline import Timeline
from eventscope_app.text.wording import trial_noun

# Past these, trials are left out. Leaving out events instead would flatten the busy moments.
MAX_TRIALS, MAX_TICKS = 200, 20_000
BINS_IN_VIEW, MAX_BINS = 50, 20_000
# A bin that is only a few rounding steps wide holds one more of them than the next.
MIN_STEPS = 10


def raster(scene: Scene) -> Chart:
    """A row for each trial, within a band for each type."""
    events, noun, count = scene.events, trial_noun(scene.events), scene.events.n_trials
    shown = scene.in_view(events.times)
    types = events.labels["type"] if events.n_labels("type") > 1 else None
    bands = 1 if types is None else min(len(types.names), MAX_ROWS)
    affordable = max(count * MAX_TICKS // max(shown.stop - shown.start, 1), MAX_TICKS // COLUMNS // bands, 1)
    room = min(count, max(MAX_TRIALS // bands, 5), affordable)
    # At random, since conditions often take turns.
    drawn = np.sort(np.random.default_rng(0).permutation(count)[:room])
    kinds = np.zeros(shown.stop - shown.start, dtype=int) if types is None else types.codes[shown]
    kept = np.flatnonzero(np.isin(events.trials.codes[shown], drawn) & (kinds < bands))
    # Ticks in one column of one row would lie on each other.
    lines = events.trials.codes[shown][kept] * bands + kinds[kept]
    cells = lines.astype(np.int64) * (COLUMNS + 1) + scene.columns_of(events.times[shown][kept])
    kept = kept[np.unique(cells, return_index=True)[1]]
    trials = events.trials.codes[shown][kept]
    places = np.searchsorted(drawn, trials)
    names = np.array([events.trials.name(each) for each in drawn], dtype=object)
    caption = f"Each tick is an event, and each row a {noun}"
    if types is not None:
        rows, reach = kinds[kept] + 0.86 * ((places + 0.5) / room - 0.5), 0.43 / room
        y = Axis("Type", (bands - 0.5, -0.5), names=short_names(types.names[:bands]))
        caption += ", in a band for each type" + f" of the first {bands}" * (bands < len(types.names))
    elif count <= MAX_ROWS:
        rows, reach = places.astype(np.float64), 0.38
        y = Axis(noun.title(), (room - 0.5, -0.5), names=short_names(list(names)))
    else:
        rows, reach = (places + 0.5) * count / room + 0.5, 0.5 * count / room
        is_numbered = all(name == str(each + 1) for name, each in zip(names, drawn, strict=True))
        y = Axis(noun.title() + ", in order" * (not is_numbered), (count + 0.5, 0.5), "whole")
    caption += f". {room:,} of the {count:,} are shown, picked at random." if room < count else "."
    times = scene.positions(events.times[shown][kept])
    ticks = {"x": times, "lower": rows - reach, "upper": rows + reach, "row": names[places]}
    layer = Layer("whiskers", ticks, hover={"Time": "x", noun.title(): "row"}, size=1.3)
    height = max(70 + 17 * len(y.names or ()), 125 if count <= MAX_ROWS and types is None else 240)
    return Chart("Events", caption, scene.time_axis(), y, [layer], height=height, wide=True)


def psth(scene: Scene) -> Iterator[Chart]:
    """With a fit, also the rate that it expects in each bin, given each trial's own past."""
    if not scene.has_trials or scene.events.edges is not None:
        return
    events, fit, timeline = scene.events, scene.fit, scene.timeline
    noun, label = trial_noun(events), scene.which_type.get("type")
    table = binned_rates(events, timeline) if fit is None else binned_rates(fit, timeline, label)
    hover = {"From": "left", "To": "right", "Rate": "y"}
    bars = rate_bars(table, timeline)
    layers, heights = [Layer("bars", bars, hover=hover)], [bars["y"]]
    caption = f"Events counted in equal bins, as the mean over the {noun}s."
    badge = f"bins of {np.median(table['right'] - table['left']):.3g}" + f" {scene.unit}s" * bool(
        events.time_unit
    )
    if fit is not None:
        steps = expected_steps(table, timeline)
        layers = [
            Layer("bars", bars, GREY, "Observed", hover),
            Layer("band", steps, FIT, "Chance (95%)"),
            Layer("line", steps, FIT, "Fit", {"Time": "x", "Fitted rate": "y"}),
        ]
        heights.append(steps["upper"])
        caption = f"The mean rate over the {noun}s. Under the right model 19 bars in 20 end inside the band."
        caption += counted_part(table, fit.events)
        badge = f"type {label} · " * bool(label) + f"{fit.model.describe()} · {badge}"
    elif events.n_labels("type") > 1:
        badge = f"all types · {badge}"
    y = scene.linear_rate_axis(*heights)
    yield Chart(f"Rate across {noun}s (PSTH)", caption, scene.time_axis(), y, layers, badge=badge, wide=True)


def binned_rates(source: EventData | Fit, timeline: Timeline, label: str | None = None) -> pd.DataFrame:
    """Equal bins over the whole window, as narrow as suits the view."""
    events = source if isinstance(source, EventData) else source.events
    span, zoom = events.support.span, events.support.span / (timeline.high - timeline.low)
    shown = np.diff(np.searchsorted(events.times, [timeline.low, timeline.high]))[0]
    wanted = np.clip(shown / (10 * events.n_labels("type")), 8, BINS_IN_VIEW)
    most = min(MAX_BINS, span / (MIN_STEPS * (resolution(events.times) or span / 1e9)))
    if isinstance(source, Fit):
        most = min(most, binned.MAX_CHANGES // len(events.segments) - 2)
    # Tens of bins, doubled as the view narrows: their edges are round, and a pan reuses them.
    bins = int(max(min(max(round(wanted, -1), 10) * 2 ** round(np.log2(zoom)), most), 10))
    return binned.psth(events, bins) if isinstance(source, EventData) else binned.by_time(source, bins, label)


def counted_part(table: pd.DataFrame, events: EventData) -> str:
    """A tally of very many changes stops early."""
    share = table["exposure"].sum() / events.exposure
    return f" Only the first {share:.0%} of the observation is counted." * bool(share < 0.99)


def _pieces(table: pd.DataFrame, timeline: Timeline) -> tuple[Floats, Floats, pd.DataFrame]:
    lefts, rights, bins = timeline.pieces(np.append(table["left"], table["right"].iloc[-1]))
    # Rounding may leave a bin in a pause a sliver of time.
    is_seen = (table["exposure"] > 1e-6 * table["exposure"].max()).to_numpy()[bins]
    return lefts[is_seen], rights[is_seen], table.iloc[bins[is_seen]]


def rate_bars(table: pd.DataFrame, timeline: Timeline) -> dict[str, Any]:
    lefts, rights, rows = _pieces(table, timeline)
    rates = (rows["observed"] / rows["exposure"]).to_numpy()
    return {"left": timeline.positions(lefts), "right": timeline.positions(rights), "y": rates}


def expected_steps(table: pd.DataFrame, timeline: Timeline) -> dict[str, Any]:
    """The fitted rate in each bin, and how far a count strays from it by chance."""
    lefts, rights, rows = _pieces(table, timeline)
    expected = rows["expected"].to_numpy()
    counts = np.column_stack([expected, *chance_range(expected)]) / rows[["exposure"]].to_numpy()
    ends = np.column_stack([lefts, rights]).ravel()
    steps = timeline.broken(pd.DataFrame(counts.repeat(2, axis=0), ends, ["y", "lower", "upper"]))
    return {"x": timeline.positions(steps.index.to_numpy(float)), **{x: steps[x].to_numpy() for x in steps}}


def chance_range(expected: Floats) -> tuple[Floats, Floats]:
    """That holds 95% of counts. The last term allows for the skew of small ones."""
    reach, skew = Z_95 * np.sqrt(expected), (Z_95**2 - 1) / 6
    return (expected - reach + skew * (expected > 1)).clip(0), expected + reach + skew
