"""Lesson 4: a changing rate fools a Hawkes fit with a constant background."""

from typing import Any

import numpy as np

from eventscope import DDCP, EventData, Hawkes
from eventscope.results.chart import BACKGROUND, FIT, TRUTH, Axis, Chart, Layer
from eventscope_app.lessons.lesson import Choice, Draw, Lesson, Outcome, Slider, for_explore, rug
from eventscope_app.plots.cards import limits

END = 1000.0
CAUSES = ("A rate that swells and fades", "A rate that wanders (Cox)")
# A kernel that may be as slow as the swings can stand in for them even beside a spline.
FLEXIBLE: dict[str, Any] = {"events_per_basis": 20, "priors": {"beta": 0.5}}


def driven_events(cause: str, swing: float, seed: int) -> EventData:
    """No event triggers another in either."""
    if cause == CAUSES[1]:
        return DDCP(priors={"level": 0, "rho": 0.01, "sigma": max(0.12 * swing, 1e-6)}).simulate(
            END, seed=seed
        )
    times = np.linspace(0, END, 401)
    rates = 1.2 * (1 + 0.95 * swing * np.sin(2 * np.pi * times / 250))
    return Hawkes(priors={"alpha": 0, "beta": 1}).simulate(END, seed=seed, background_rate=(times, rates))


def compute(cause: str, swing: float, draw: int) -> Outcome:
    events = driven_events(cause, swing, draw)
    assert events.truth is not None
    times = np.linspace(0, END, 1000)
    true = events.truth.curves["intensity" if cause == CAUSES[1] else "background"].at(times)
    spline = Hawkes(**FLEXIBLE).fit(events, seed=0)
    backgrounds = [fit.background_rate(times)["mean"] for fit in (spline.constant_fit, spline)]
    top, hover = limits(true, *backgrounds, zero=True)[1], {"Time": "x", "Rate": "y"}
    rates = Chart(
        "What each fit takes to come from outside",
        "The constant fit puts all the rest down to contagion.",
        Axis("Time", (0, END)),
        Axis("Rate", (-0.09 * top, top)),
        [
            Layer("dashes", {"x": times, "y": true}, TRUTH, "Truth", hover),
            Layer("line", {"x": times, "y": backgrounds[0]}, FIT, "Constant fit", hover),
            Layer("line", {"x": times, "y": backgrounds[1]}, BACKGROUND, "Changing fit", hover),
            rug(events.times[::4]),
        ],
        height=230,
        wide=True,
    )
    constant, changing = (float(fit.summary()["mean"]["alpha"]) for fit in (spline.constant_fit, spline))
    found = Chart(
        "The contagion that each fit finds",
        "The truth is 0. Both fits let an event act for about 2 units of time.",
        Axis("Branching ratio α", (-0.02, 1.1)),
        Axis("", (1.6, -0.6), names=("Constant", "Changing")),
        [
            Layer("dashes", {"x": [0, 0], "y": [-0.6, 1.6]}, TRUTH),
            Layer("dots", {"x": [constant], "y": [0]}, FIT, hover={"Ratio": "x"}, size=14),
            Layer("dots", {"x": [changing], "y": [1]}, BACKGROUND, hover={"Ratio": "x"}, size=14),
        ],
        badge=f"α = {constant:.2f} against {changing:.2f}",
        height=140,
        wide=True,
    )
    setup = for_explore(events, "Lesson: bursts without contagion", Hawkes(**FLEXIBLE))
    return Outcome([rates, found], setup, {"constant": constant, "changing": changing})


LESSON = Lesson(
    "contagion",
    "4. Bursts without contagion",
    "Here no event triggers any other: an outside cause makes the rate rise and fall. Events still cluster, "
    "and a model that allows only a constant background must blame contagion.",
    "Truth: λ(t) = μ(t)\nConstant fit: λ(t) = μ + Σ αβ exp(−β (t − tᵢ))",
    "Take the swing down to 0 and up again, and watch the constant fit's α follow. Do clusters alone ever "
    "prove contagion?",
    compute,
    {
        "cause": Choice("Outside cause", CAUSES),
        "swing": Slider("Size of the swing", 0.8, 0.0, 1.0, 0.1),
        "draw": Draw(),
    },
)
