"""The intensity over the events, drawn at a few thousand times however many events there are."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eventscope import InputError
from eventscope.data import Floats
from eventscope.inference.cox_fit import CoxFit
from eventscope.results.chart import BACKGROUND, FIT, GREY, Chart, Layer
from eventscope_app.plots.cards import band_layers, ghost_layer, limits, truth_layer
from eventscope_app.plots.scene import COLUMNS, Scene, highest
from eventscope_app.text.wording import trial_noun

# With more events than this in view, only the extremes of each stretch are followed.
MAX_FOLLOWED = 900
# With more than this, jumps merge into a thicket.
MAX_DISTINCT = 200
# Where to look after a spike, in half-lives.
DECAY_POINTS = np.array([0.5, 1.1, 2, 3.2, 5, 9])
GIVEN_THE_PAST = (
    "The event rate given the past: a jump at an event is self-excitation, a drop self-regulation."
)
GIVEN_ALL = "The hidden event rate, judged from all events, earlier and later."
STACKED = "The event rate given the past: the background, and on top of it what events trigger."


def intensity(scene: Scene) -> Iterator[Chart]:
    fit, truth = scene.fit, scene.truth
    if fit is None or scene.is_by_day:
        return
    own, timeline = scene.times_on_show(fit.events), scene.timeline
    times = intensity_times(own, *scene.visible)
    # A fit that describes a background, or spikes, has its intensity drawn to show them.
    results: dict[str, Any] = {each.name: each for each in scene.results()}
    if "intensity_at_events" in results and "half_life" in results:
        spikes, half_life = results["intensity_at_events"].values(), results["half_life"].value["mean"]
        times = np.union1d(times, spike_times(spikes, half_life, *scene.visible))
    if not len(times := timeline.observed(times)):
        times = np.array(scene.visible)  # all of it lies in a pause
    band = timeline.broken(fit.intensity(times, **scene.which_type, **scene.which_trial))
    x, in_view = scene.positions(band.index.to_numpy()), scene.in_view(own)
    distinct = in_view.stop - in_view.start < MAX_DISTINCT
    size = 1.8 if distinct or isinstance(fit, CoxFit) else 0.8
    layers = band_layers(x, band, ("Time", "Intensity"), size)
    if scene.is_by_hand:
        layers = [replace(layers[0], label=""), replace(layers[1], label="Yours")]
    # A hazard that starts at 0 would stretch a log axis without end.
    trough = max(band["mean"].min(), band["mean"].quantile(0.3) / 30)
    heights = [band["mean"].max(), band["upper"].quantile(0.98), trough]
    title, caption, badge = "Conditional intensity", GIVEN_THE_PAST, fit.model.describe()
    if isinstance(fit, CoxFit):
        title, caption = "Posterior intensity", GIVEN_ALL
        heights.append(band["lower"].quantile(0.02))
    if len(fit.types) > 1:
        badge = f"type {scene.which_type.get('type', 'all')} · {badge}"
    if scene.has_trials:
        badge = f"{trial_noun(fit.events)} {scene.which_trial['trial']} · {badge}"
    # The background is a mean over the trials, and so not this one's if their covariates differ.
    differs = scene.has_trials and any(fit.events.covariates[x].labels for x in fit.model.covariate_names)
    if "background_rate" in results and not differs:
        background = timeline.broken(results["background_rate"].values(times))["mean"]
        layers, caption = _stacked(x, background, *layers), STACKED
        # A background that is as good as 0 would do the same.
        heights.append((background.min() if background.min() > trough / 100 else trough) / 1.5)
    if scene.events.edges is None:
        layers.append(scene.rug())
    else:
        layers.insert(0, scene.rug())
        heights.append(np.quantile(layers[0].columns["y"], 0.99))
    if not distinct and (outside := scene.true_result("background_rate")):
        grid = timeline.observed(np.linspace(*scene.visible, 600))
        layers.append(
            truth_layer(**timeline.line(grid, outside.values(grid)["mean"]), label="True background")
        )
    elif truth is not None:
        which = scene.which_type if scene.events.n_labels("type") > 1 else {}
        # A thicket of true jumps must let the fit show through.
        width = size if distinct or isinstance(truth, CoxFit) else 0.25
        true = timeline.broken(truth.intensity(times, **which, **scene.which_trial))["mean"]
        layers.append(truth_layer(x, true, width))
        heights.append(true.quantile(0.99))
    if scene.ghost is not None:
        with suppress(InputError):
            before = timeline.broken(scene.ghost.intensity(times, **scene.which_type, **scene.which_trial))[
                "mean"
            ]
            layers.append(ghost_layer(x, before, scene.ghost_label, 1.6 if distinct else 0.7))
    low, high = limits(heights, log=scene.log_intensity, zero=True, pad=0.1)
    # The rug takes the bottom of the frame.
    low = low * (low / high) ** 0.05 if scene.log_intensity else -0.07 * high
    y = scene.rate_axis(heights)._replace(limits=(low, high))
    yield Chart(
        title, caption, scene.time_axis(), y, layers, badge=badge, height=290, wide=True, points={"time": own}
    )


def intensity_beside_residuals(scene: Scene) -> Iterator[Chart]:
    return (replace(chart, height=265, share="main") for chart in intensity(scene))


def _stacked(x: Any, background: Any, spread: Layer, line: Layer) -> list[Layer]:
    return [
        Layer("band", {"x": x, "lower": 0 * background, "upper": background}, BACKGROUND, "Background"),
        Layer("band", {"x": x, "lower": background, "upper": line.columns["y"]}, FIT, "Triggered"),
        replace(spread, colour=GREY),
        line,
    ]


def intensity_times(events: Floats, low: float, high: float) -> Floats:
    """An even grid, and points at and just after events, where an intensity jumps and bends most."""
    inside = events[np.searchsorted(events, low, side="right") : np.searchsorted(events, high)]
    edges = np.concatenate([[low], inside, [high]])
    starts, gaps = edges[:-1], np.diff(edges)
    if len(gaps) > MAX_FOLLOWED:
        # The longest gap in each stretch holds its trough, and the one after the shortest its peak.
        longest, shortest = (highest(starts, each, low, high, MAX_FOLLOWED // 2) for each in (gaps, -gaps))
        followed = np.union1d(np.minimum(shortest + 1, len(gaps) - 1), longest)
        starts, gaps = starts[followed], gaps[followed]
    fractions = np.linspace(0, 1, int(np.clip(COLUMNS // len(gaps), 2, 12))) ** 2
    fractions[0] = 0.002
    # Stay a hair short of each event, since rounding could put the point on its far side.
    inside = starts[:, None] + gaps[:, None] * fractions * (1 - 1e-6)
    return np.unique(np.concatenate([np.linspace(low, high, 400)[1:], inside.ravel()]).clip(low, high))


def spike_times(spikes: pd.DataFrame, half_life: float, low: float, high: float) -> Floats:
    """The very top of each spike in view, or of the highest in each stretch, and the way down from it."""
    table = spikes.loc[low:high]
    times = table.index.to_numpy()
    if len(times) > MAX_FOLLOWED:
        times = times[highest(times, table["after"].to_numpy(), low, high, MAX_FOLLOWED)]
    lags = np.nan_to_num(half_life) * DECAY_POINTS
    if len(times) > MAX_FOLLOWED / 2:
        lags = lags[-1:]
    found = np.concatenate([times, np.nextafter(times, np.inf), (times[:, None] + lags).ravel()])
    return found[found <= high]
