"""Lesson 6: intensities built from eigenfunctions and scores."""

from dataclasses import replace
from functools import cache

import numpy as np

from eventscope import MFPCA, EventData
from eventscope.results.chart import FIT, GREY, SERIES, Axis, Chart, Layer
from eventscope_app.lessons.lesson import Lesson, Outcome, Slider, for_explore, rug

DAY = 24.0
PARTS = {"unit_1": "Person: how busy", "unit_2": "Person: early or late", "day_2": "Day: its own wave"}


@cache
def population() -> EventData:
    return MFPCA(units=60, days=40).simulate(DAY, seed=1, baseline=lambda t: 5 - 3 * np.cos(2 * np.pi * t))


def compute(busy: float, early: float, day: float) -> Outcome:
    truth, hours = population().truth, np.linspace(0, DAY, 129)
    assert truth is not None
    baseline, shapes = truth.curves["baseline"].at(hours), [truth.curves[name].at(hours) for name in PARTS]
    terms = [score * shape for score, shape in zip((busy, early, day), shapes, strict=True)]
    rates = baseline * np.exp(sum(terms))
    one_cell = MFPCA(units=1, days=1).simulate(
        DAY, seed=1, baseline=lambda t: 10 * DAY * np.interp(t * DAY, hours, rates)
    )
    axis, hover, colours = Axis("Hour of the day", (0, DAY)), {"Hour": "x", "Value": "y"}, SERIES[1:]

    def lines(curves: list[np.ndarray]) -> list[Layer]:
        named = zip(curves, colours, PARTS.values(), strict=True)
        return [Layer("line", {"x": hours, "y": curve}, colour, name, hover) for curve, colour, name in named]

    top = max(1.08 * rates.max(), 0.7)
    shapes_chart = Chart("Eigenfunctions", "", axis, Axis("Shape", (-2, 2)), lines(shapes), height=155)
    cards = [
        Chart(
            "One person on one day",
            "The ticks are the events of ten such days.",
            axis,
            Axis("Events per hour", (-0.09 * top, top)),
            [
                Layer("dashes", {"x": hours, "y": baseline}, GREY, "Baseline", hover),
                Layer("line", {"x": hours, "y": rates}, FIT, "With these scores", hover, 2.4),
                rug(one_cell.times, FIT),
            ],
            height=200,
            wide=True,
        ),
        shapes_chart,
        replace(
            shapes_chart, title="Each times its score", y=Axis("Log factor", (-2, 2)), layers=lines(terms)
        ),
    ]
    setup = for_explore(population(), "Lesson: many people, many days", MFPCA(components=2))
    return Outcome(cards, setup, {"rates": rates, "baseline": baseline, "events": one_cell})


LESSON = Lesson(
    "levels",
    "6. Many people, many days",
    "Thousands of daily patterns can be told with a few shapes, the eigenfunctions, "
    "and a few numbers for each "
    "person and each day, the scores. MFPCA finds both from the events alone.",
    "λ(t) = baseline(t) × exp(Σ score × shape(t))",
    "Build a busy night owl, and then a quiet early bird. Which score changes only the height?",
    compute,
    {
        "busy": Slider("Person's score: how busy", 0.4, -1.5, 1.5, 0.1),
        "early": Slider("Person's score: how early", 0.5, -1.0, 1.0, 0.1),
        "day": Slider("The day's score", 0.0, -1.0, 1.0, 0.1),
    },
)
