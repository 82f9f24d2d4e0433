"""Lesson 1: the conditional intensity answers to every event."""

from dataclasses import replace

import numpy as np

from eventscope import MRPP, EventData
from eventscope.errors import counted
from eventscope_app.lessons.lesson import Lesson, Marks, Outcome, Slider, for_explore, rate_chart

END = 20.0


def compute(events: str, effect: float, memory: float) -> Outcome:
    fading = 1 / memory
    priors = {"baseline": 1, "b": 4, "c": 1, "delta": fading, "gamma": fading}
    model = MRPP(priors=priors | {"alpha": 0.8 * max(effect, 0) * fading, "w": 9 * min(effect, 0)})
    times = [float(each) for each in events.split(",") if each]
    # A fit needs two events, and ones that come later change nothing on show.
    fit = model.fit(EventData(np.array([*times, END + 1, END + 2.5]), 0.0, END + 3), seed=0)
    top = max(1.08 * fit.intensity(np.add([0, *times], 1e-6))["mean"].max(), 3.0)
    caption = "Click to add an event, or on a tick to remove it."
    chart = rate_chart(fit, (0, END), "Conditional intensity", caption, top, depth=0.1)
    chart = replace(chart, height=400, taps=True, badge=counted(len(times), "event"))
    setup = for_explore(model.simulate(500, seed=1), "Lesson: the conditional intensity", MRPP())
    return Outcome([chart], setup, {"fit": fit})


LESSON = Lesson(
    "intensity",
    "1. The conditional intensity",
    "The intensity is the rate at which the next event is about to come, given everything so far. It depends "
    "on the past and never on the future. Every model here is one rule for it.",
    "λ(t) dt = P(an event in the next dt | the past)",
    "Put three events close together, and see their effects add up. Then make the effect negative. Does the "
    "curve ever change to the left of a new event?",
    compute,
    {
        "events": Marks("Time", "3,9,9.6,15", END),
        "effect": Slider("Effect of an event", 1.0, -1.0, 1.0, 0.1),
        "memory": Slider("How long it lasts", 1.0, 0.3, 3.0, 0.1),
    },
)
