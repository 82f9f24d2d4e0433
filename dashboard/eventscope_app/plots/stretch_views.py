"""A rate on which the user drags out stretches of time, and the posterior draws that follow from them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from eventscope import EventData, InputError
from eventscope.results.chart import GREY, PRIOR, TRUTH, Axis, Chart, Layer
from eventscope.results.kinds import Table
from eventscope_app.plots.cards import Note, chart_of, limits
from eventscope_app.plots.curve_views import lines
from eventscope_app.plots.scene import Scene, to_axis
from eventscope_app.text.markup import tag

# A drag picks the first of these, and what was there moves on to the second.
DRAGGED = {"stretch": TRUTH, "against": PRIOR}


def stretch_text(events: EventData, box: tuple[float, float]) -> str:
    """From the time axis's units to what a user would type. It may reach past the window's end."""
    start, end = (to_axis(events, each) for each in events.support.window)
    times = events.start + (np.sort(box) - start) / (end - start) * events.support.span
    texts = (events.describe_roughly(each) for each in times)
    return "..".join(
        x if events.clock.to_times(x)[0] > events.start else events.clock.describe(events.start)
        for x in texts
    )


def stretches(result: Table, scene: Scene) -> Iterator[Chart]:
    for chart in lines(result, scene):
        top, layers = chart.y.limits[1] if chart.y.limits else 1.0, []
        for kind, colour in DRAGGED.items():
            ends = np.empty(0)
            # The draws say what is wrong with a typed stretch.
            with suppress(InputError):
                if len(texts := (scene.picked(kind) or "").split("..")) == 2:
                    ends = np.concatenate([scene.events.clock.to_times(each.strip()) for each in texts])
            ends = (
                ends
                if np.isfinite(ends).all()
                and (abs(ends) < 1e3 * scene.events.support.span + abs(scene.events.end)).all()
                else ends[:0]
            )
            band = {
                "x": scene.positions(ends),
                "lower": np.zeros(len(ends)),
                "upper": np.full(len(ends), top),
            }
            layers.append(Layer("band", band, colour, kind.title() if len(ends) else ""))
        now = {"x": scene.positions(np.full(2, scene.events.end)), "y": [0, top]}
        layers.append(Layer("dashes", now, GREY, "The window's end", size=1.3))
        yield replace(chart, layers=[*chart.layers, *layers], drags=tuple(DRAGGED), wide=True, height=190)


def draws(result: Table, scene: Scene) -> Iterator[Chart | Note]:
    if (table := result.values()).empty:
        yield Note(result.title, tag("p", result.reading, cls="notice"))
        return
    values = table.iloc[:, 0].to_numpy()
    span = limits(np.quantile(values, [0, 0.99], method="lower"), pad=0.02)
    counts, edges = np.histogram(values, 24, span)
    bars = {"left": edges[:-1], "right": edges[1:], "y": counts / len(values)}
    layers = [Layer("bars", bars, hover={"From": "left", "To": "right", "Probability": "y"})]
    y = Axis("Probability", limits(bars["y"], zero=True))
    yield chart_of(result, table, result.x._replace(limits=span), y, layers, share="third", height=180)
