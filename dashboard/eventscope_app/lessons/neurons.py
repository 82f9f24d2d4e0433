"""Lesson 5: one neuron excites another, which inhibits it in turn."""

from dataclasses import replace

import numpy as np

from eventscope import MRPP
from eventscope.families import true_fit
from eventscope.results.chart import FIT, SERIES, Axis, Chart, Layer
from eventscope_app.lessons.lesson import Draw, Lesson, Outcome, Slider, for_explore, rate_chart
from eventscope_app.plots.cards import reference

LONG, SHOWN = 4000.0, 15.0
EDGES = np.linspace(-1.5, 1.5, 31)


def compute(excitation: float, inhibition: float, draw: int) -> Outcome:
    priors = {"baseline": [1.5, 0.8], "b": 3, "delta": 5, "c": 1, "gamma": 3}
    priors |= {"alpha": [0, 5 * excitation, 0, 0], "w": [0, 0, -10 * inhibition, 0]}
    events = MRPP(types=2, hierarchy="flat", priors=priors).simulate(LONG, seed=draw)
    first, second = map(events._times_of, "12")
    pairs = np.diff([np.searchsorted(second, first + edge).sum() for edge in EDGES])
    ratios = pairs / (len(first) * len(second) / LONG * np.diff(EDGES))
    fit = true_fit(short := events.window(end=400))
    inhibited = rate_chart(fit, (0, SHOWN), "Neuron 1, inhibited by 2", "", 2.0, type="1")
    excited = rate_chart(fit, (0, SHOWN), "Neuron 2, excited by 1", "", 7.0, SERIES[1], type="2")
    cards = [
        *(replace(each, height=125) for each in (inhibited, excited)),
        Chart(
            "Spikes of 2 around a spike of 1",
            "A peak on the right is excitation of 2; a dip on the left is inhibition of 1.",
            Axis("Time from a spike of neuron 1", (EDGES[0], EDGES[-1])),
            Axis("× chance", (0, 4)),
            [
                Layer(
                    "bars",
                    {"left": EDGES[:-1], "right": EDGES[1:], "y": ratios},
                    FIT,
                    hover={"From": "left", "Ratio": "y"},
                ),
                reference(EDGES[[0, -1]], [1, 1]),
            ],
            height=135,
            wide=True,
        ),
    ]
    return Outcome(
        cards, for_explore(short, "Lesson: two neurons", MRPP()), {"before": ratios[14], "after": ratios[15]}
    )


LESSON = Lesson(
    "neurons",
    "5. Excitation and inhibition",
    "Sums of kernels only raise a rate. MR-PP also thins it, by a chance that spikes can push toward 0.",
    "λ(t) = (μ + Σ α exp(−δ·lag))\n× sigmoid(b + Σ w exp(−γ·lag))",
    "Set both to 0, and the bottom plot goes flat. Then raise one at a time. "
    "Which side tells who acts on whom?",
    compute,
    {
        "excitation": Slider("1 excites 2", 0.7, 0.0, 1.0, 0.1),
        "inhibition": Slider("2 inhibits 1", 0.7, 0.0, 1.0, 0.1),
        "draw": Draw(),
    },
)
