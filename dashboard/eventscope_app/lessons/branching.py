"""Lesson 2: a Hawkes process as families of events."""

from typing import Any

import numpy as np

from eventscope import Hawkes
from eventscope.data import Ints
from eventscope.families import true_fit
from eventscope.results.chart import BACKGROUND, FIT, GREY, TRUTH, Axis, Chart, Layer
from eventscope_app.lessons.lesson import Draw, Lesson, Outcome, Slider, for_explore

RATE, SHOWN, LONG, MAX_DRAWN = 0.25, 50.0, 10_000, 500


def parents_of(fit: Any, times: Any, rng: np.random.Generator) -> Ints:
    """Each event's parent, or −1: drawn in proportion to what each earlier event adds to the rate."""
    lags = times[:, None] - times
    kernel = fit.kernel(lags.clip(0).ravel())["mean"].to_numpy().reshape(lags.shape) * (lags > 0)
    totals = np.cumsum(np.column_stack([fit.background_rate(times)["mean"], kernel]), axis=1)
    return (totals < rng.random((len(times), 1)) * totals[:, -1:]).sum(axis=1) - 1


def compute(ratio: float, delay: float, draw: int) -> Outcome:
    model = Hawkes(background="constant", priors={"mu": RATE, "alpha": ratio, "beta": 1 / delay})
    events = model.simulate(LONG, seed=draw)
    fit, times = true_fit(events), events.times[events.times <= SHOWN][:MAX_DRAWN]
    parents = parents_of(fit, times, np.random.default_rng(draw))
    generation = np.zeros(len(times))
    born = parents >= 0
    for child in np.flatnonzero(born):
        generation[child] = generation[parents[child]] + 1
    ends = [
        np.column_stack([each[parents[born]], each[born], np.full(born.sum(), np.nan)]).ravel()
        for each in (times, generation)
    ]
    hover = {"Time": "x", "Generation": "y"}
    tree = Chart(
        "Family trees",
        "Each line runs from a parent to its child.",
        Axis("Time", (0, SHOWN)),
        Axis("Generation", (-0.6, max(generation.max(initial=0), 5) + 0.6), "whole"),
        [
            Layer("line", {"x": ends[0], "y": ends[1]}, GREY, size=1),
            Layer(
                "dots", {"x": times[~born], "y": generation[~born]}, BACKGROUND, "From outside", hover, size=9
            ),
            Layer("dots", {"x": times[born], "y": generation[born]}, FIT, "Triggered", hover, size=6),
        ],
        badge=f"{len(times)} events from {(~born).sum()} founders",
        height=230,
        wide=True,
    )
    size, ratios = len(events) / fit.background_probability().sum(), np.linspace(0, 0.96, 97)
    sizes = Chart(
        "Mean family size",
        "It grows without bound as the ratio nears 1.",
        Axis("Branching ratio", (0, 1)),
        Axis("Events", (0, 26)),
        [
            Layer(
                "line", {"x": ratios, "y": 1 / (1 - ratios)}, GREY, "1 / (1 − α)", {"Ratio": "x", "Size": "y"}
            ),
            Layer("dots", {"x": [ratio], "y": [size]}, TRUTH, "A long simulation", size=11),
        ],
        badge=f"{size:.1f} events",
        height=150,
        wide=True,
    )
    shorter = events.window(end=min(2000 * (1 - ratio) / RATE, LONG))
    setup = for_explore(shorter, "Lesson: branching", Hawkes(background="constant"))
    return Outcome([tree, sizes], setup, {"size": size, "parents": parents})


LESSON = Lesson(
    "branching",
    "2. Branching",
    "In a Hawkes process some events come from outside, and every event has α children on average. So each "
    "founder starts a family. Below α = 1 every family dies out.",
    "λ(t) = μ + Σ αβ exp(−β (t − tᵢ))\nMean family size = 1 / (1 − α)",
    "Raise α from 0.7 to 0.9, and then to 0.95. Most families stay small, but a few take over. Does the "
    "delay change their size?",
    compute,
    {
        "ratio": Slider("Branching ratio α", 0.7, 0.0, 0.95, 0.05),
        "delay": Slider("Mean delay 1/β", 1.0, 0.2, 3.0, 0.2),
        "draw": Draw(default=2),
    },
)
