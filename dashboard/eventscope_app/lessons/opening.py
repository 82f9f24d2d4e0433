"""The opening view: three processes at one mean rate, and a slider that morphs the middle one.

All three are Burr MTDPPs, whose simulator turns a fixed set of random numbers into gaps by smooth formulas.
"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from eventscope import MTDPP, EventData
from eventscope.families import true_fit
from eventscope.results.chart import BACKGROUND, FIT, TRUTH, Axis, Chart, Layer
from eventscope_app.lessons.lesson import Lesson, Outcome, Slider, for_explore, rate_chart, variation
from eventscope_app.plots.cards import reference
from eventscope_app.plots.glyphs import source_data

MEMORY = Slider("Memory", 0.0, -1.0, 1.0, 0.1)
SEED, EVENTS, SHOWN = 3, 3000, 30.0
HEIGHT = 133
# With this tail shape, a Burr gap forgets the one before and is a Weibull one.
NO_TAIL = 1e6
EDGES, GAPS = np.linspace(0, 4, 21), np.linspace(0.01, 4, 60)


def _model(memory: float, scale: float) -> MTDPP:
    tail = 1 + 1.6 / memory**2 if memory > 0 else NO_TAIL
    power = 1 - 2 * min(memory, 0)
    priors = {"lambda": scale * tail ** (1 / power), "gamma": power, "kappa": tail, "weights": 1}
    return MTDPP(family="burr", lags=1, priors=priors)


@cache
def pattern(memory: float) -> EventData:
    """Exactly one event for each unit of time, since the scale parameter stretches every gap alike."""
    trial = _model(memory, 1.0).simulate(10 * EVENTS, seed=SEED).times
    return _model(memory, 2 * EVENTS / (trial[EVENTS - 1] + trial[EVENTS])).simulate(EVENTS, seed=SEED)


def name_of(memory: float) -> str:
    kind = "self-exciting" if memory > 0 else "self-regulating"
    return "Poisson" if memory == 0 else kind.capitalize() if abs(memory) > 0.6 else f"Mildly {kind}"


@cache
def row(memory: float, colour: str) -> list[Chart]:
    events = pattern(memory)
    fit, (spread, fano) = true_fit(events), variation(events)
    rates = rate_chart(fit, (0, SHOWN), name_of(memory), "", 4.5, colour)
    heights = np.histogram(events.gaps, EDGES)[0] / len(events) / np.diff(EDGES)
    bars = {"left": EDGES[:-1], "right": EDGES[1:], "y": heights}
    hazard = {"x": GAPS, "y": fit.gap_hazard(GAPS)["mean"].to_numpy()}
    small: dict[str, Any] = {"height": HEIGHT, "share": "minor"}
    return [
        replace(rates, badge=f"CV {spread:.2f} · Fano {fano:.2f}", height=HEIGHT, wide=False, share="major"),
        Chart(
            "Gaps",
            "",
            Axis("Gap", (0, 4)),
            Axis("Density", (0, 2)),
            [
                Layer("bars", bars, colour, hover={"From": "left", "Density": "y"}),
                reference(GAPS, np.exp(-GAPS)),
            ],
            **small,
        ),
        Chart(
            "Hazard",
            "",
            Axis("Wait", (0, 4)),
            Axis("Rate", (0, 4)),
            [Layer("line", hazard, colour, hover={"Wait": "x", "Rate": "y"})],
            **small,
        ),
    ]


@cache
def frames() -> list[dict[str, Any]]:
    """The middle row at each step of the slider, for the browser to swap in without asking the server."""
    found = []
    for memory in np.arange(-10, 11) / 10:
        charts = row(float(memory), FIT)
        sources = [source_data(layer, chart) for chart in charts for layer in chart.layers]
        numbers = [
            {name: np.minimum(values, 1e3).round(4).tolist() for name, values in each.items()}
            for each in sources
        ]
        found.append({"title": charts[0].title, "badge": charts[0].badge, "sources": numbers})
    return found


def compute(memory: float) -> Outcome:
    cards = [*row(1.0, TRUTH), *row(memory, FIT), *row(-1.0, BACKGROUND)]
    # The bottom row's axis labels serve all three, which leaves the plots more room.
    cards = [replace(each, x=each.x._replace(label=""), height=HEIGHT - 10) for each in cards[:6]] + [
        replace(each, height=HEIGHT + 20) for each in cards[6:]
    ]
    setup = for_explore(pattern(memory), f"Lesson: {name_of(memory)}", MTDPP(lags=1))
    spread, fano = variation(pattern(memory))
    return Outcome(cards, setup, {"cv": spread, "fano": fano, "events": pattern(memory)})


LESSON = Lesson(
    "opening",
    "Bursts, chance and rhythm",
    "All three have one event per unit of time. They differ in what an event does to the rate: it jumps, "
    "stays level, or drops to nothing.",
    "CV = SD / mean of the gaps\nFano = variance / mean of counts\nBoth are 1 for pure chance.",
    "Hide the rows with A, B and C, and guess which is pure chance. Then slide Memory slowly"
    " to the right. The random numbers stay the same, so watch the middle events huddle. "
    "Then press Play with the sound on, at each end.",
    compute,
    {"memory": MEMORY},
)
