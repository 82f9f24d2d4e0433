"""The covariates over time, under the events."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from eventscope import EventData, InputError, Model
from eventscope.data import Floats
from eventscope.data.steps import Steps
from eventscope.errors import counted
from eventscope.inference.settings import Names, split_names
from eventscope.results.chart import BACKGROUND, Axis, Chart, Layer
from eventscope_app.plots.cards import Note, limits, says
from eventscope_app.plots.scene import COLUMNS, Scene, highest
from eventscope_app.text.markup import tag
from eventscope_app.text.wording import trial_noun

# Of more covariates than this, a list offers the rest.
MAX_SHOWN = 4
HEIGHT, MAX_DOTS = 120, 4000


def used_by(model: Model) -> list[str]:
    settings = [name for name, each in model.declared_settings().items() if isinstance(each, Names)]
    return list(dict.fromkeys(x for name in settings for x in split_names(getattr(model, name))))


def usage(name: str, used: list[str]) -> str:
    return "in the model" if name in used else "not in the model"


def on_show(scene: Scene, first: list[str], most: int = MAX_SHOWN) -> list[str]:
    """The picked one, then these, and then the others."""
    known = scene.events.covariates
    return [x for x in dict.fromkeys([scene.picked("covariate") or "", *first, *known]) if x in known][:most]


def covariates(scene: Scene) -> Iterator[Chart | Note]:
    """Those that the fit uses come first."""
    if scene.is_by_day:
        return
    used = [] if scene.fit is None else used_by(scene.fit.model)
    shown = on_show(scene, used)
    for name in shown:
        try:
            yield replace(_chart(scene, name), badge="" if scene.fit is None else usage(name, used))
        except InputError as error:
            yield says(error.for_page, f"Covariate {name}")
    if more := len(scene.events.covariates) - len(shown):
        text = f"Choose under 'Covariate shown' to see {counted(more, 'more covariate')}."
        yield Note("", tag("p", text, cls="caption"))


def _chart(scene: Scene, name: str) -> Chart:
    events, covariate, noun = scene.events, scene.events.covariates[name], trial_noun(scene.events)
    times, values, caption = covariate.times, covariate.values, "Each value holds until the next."
    if covariate.labels:
        steps = events.covariate_steps((name,))
        trials = steps.owners // events.segments.per_trial
        if scene.has_trials and not np.diff(steps.values[:, 0])[np.diff(trials) == 0].any():
            return _by_trial(events, name, steps.values[np.flatnonzero(np.diff(trials, prepend=-1)), 0])
        if scene.has_trials and scene.fit is None:
            layers = _across_trials(scene, steps)
            caption = f"Its mean over the {noun}s, within the lowest and highest value."
            return _over_time(scene, name, caption, layers, steps.values)
        times, values = steps.starts[trials == scene.trial], steps.values[trials == scene.trial, 0]
        caption = f"In {noun} {events.trials.name(scene.trial)}." if scene.has_trials else caption
    rows = _rows_in_view(scene, times)
    if rows.stop - rows.start > COLUMNS:
        caption = "Thinned to the highest and lowest value of each moment. Zoom in to see every one."
    x, y = _stairs(scene, times[rows], values[rows])
    line = Layer("line", scene.timeline.line(x, y), BACKGROUND, hover={"Time": "x", "Value": "y"}, size=1.3)
    return _over_time(scene, name, caption, [line], y)


def _over_time(scene: Scene, name: str, caption: str, layers: list[Layer], values: Floats) -> Chart:
    x, y = scene.time_axis(), Axis("Value", limits(values, pad=0.1))
    return Chart(f"Covariate {name}", caption, x, y, layers, height=HEIGHT, wide=True)


def _rows_in_view(scene: Scene, times: Floats) -> slice:
    first, last = np.searchsorted(times, scene.visible, "right")
    return slice(max(first - 1, 0), last)


def _stairs(scene: Scene, times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Both sides of each step that was observed. Of too many, the extremes stay, so that no pulse is lost."""
    low, high = scene.visible
    marks = times.clip(low)
    if len(times) > COLUMNS:
        is_known = scene.events.support.contains(marks) & np.isfinite(values)
        known, heights = marks[is_known], values[is_known]
        extremes = (highest(known, x, low, high, COLUMNS // 4) for x in (heights, -heights) if len(known))
        marks = np.concatenate([known[:0], *(known[each] for each in extremes)])
        # The row after each, or a brief pulse would seem to last until the next one that is kept.
        marks = np.append(marks, times[np.searchsorted(times, marks, "right").clip(max=len(times) - 1)])
    marks = scene.timeline.observed(np.union1d(marks.clip(low), [low, high]))
    sides = np.column_stack([np.searchsorted(times, marks), np.searchsorted(times, marks, "right")]) - 1
    padded = np.append(values, np.nan)
    return marks.repeat(2), padded[sides.ravel()]


def _across_trials(scene: Scene, steps: Steps) -> list[Layer]:
    """In narrow bins, from all the steps that reach into each."""
    (low, high), values = scene.visible, steps.values[:, 0]
    inside = (steps.ends > low) & (steps.starts < high) & (steps.lengths > 0)
    starts, ends, values = steps.starts[inside].clip(low), steps.ends[inside].clip(max=high), values[inside]
    edges = np.union1d(starts, ends)
    if not 0 < len(edges) <= COLUMNS // 4:
        edges = np.linspace(low, high, COLUMNS // 4)
    firsts, lasts = np.searchsorted(edges, starts, "right") - 1, np.searchsorted(edges, ends)
    sums, extremes = np.zeros((2, len(edges) - 1)), np.full((2, len(edges) - 1), -np.inf)
    while len(values):
        spent = np.minimum(ends, edges[firsts + 1]) - np.maximum(starts, edges[firsts])
        sums += [np.bincount(firsts, weights, len(edges) - 1) for weights in (spent * values, spent)]
        np.maximum.at(extremes[0], firsts, -values)
        np.maximum.at(extremes[1], firsts, values)
        goes_on = firsts + 1 < lasts
        starts, ends, values, firsts, lasts = (x[goes_on] for x in (starts, ends, values, firsts + 1, lasts))
    columns = {
        "y": sums[0] / np.where(sums[1] > 0, sums[1], np.nan),
        "lower": -extremes[0],
        "upper": extremes[1],
    }
    lefts, rights, bins = scene.timeline.pieces(edges)
    rows = pd.DataFrame(columns).iloc[bins.repeat(2)].set_axis(np.column_stack([lefts, rights]).ravel())
    table = scene.timeline.broken(rows)
    drawn = {"x": scene.positions(table.index.to_numpy(float)), **{x: table[x] for x in columns}}
    hover = {"Time": "x", "Mean": "y", "Lowest": "lower", "Highest": "upper"}
    return [Layer("band", drawn, BACKGROUND), Layer("line", drawn, BACKGROUND, hover=hover, size=1.3)]


def _by_trial(events: EventData, name: str, values: Floats) -> Chart:
    noun = trial_noun(events)
    trials = np.sort(np.random.default_rng(0).permutation(len(values))[:MAX_DOTS])
    names = np.array([events.trials.name(each) for each in trials], dtype=object)
    dots = {"x": trials + 1.0, "y": values[trials], "trial": names}
    return Chart(
        f"Covariate {name}",
        f"It is constant within each {noun}.",
        Axis(f"{noun.title()}, in order", (0.3, len(values) + 0.7), "whole"),
        Axis("Value", limits(values, pad=0.2)),
        [
            Layer(
                "dots",
                dots,
                BACKGROUND,
                hover={noun.title(): "trial", "Value": "y"},
                size=5,
                picks=("trial",),
            )
        ],
        height=HEIGHT,
        wide=True,
    )
