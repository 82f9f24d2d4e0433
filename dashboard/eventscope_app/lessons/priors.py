"""Lesson 8: one prior against more and more events."""

import numpy as np

from eventscope import Poisson
from eventscope.results.chart import FIT, PRIOR, Axis, Chart, Layer
from eventscope_app.lessons.lesson import Draw, Lesson, Outcome, Slider, for_explore
from eventscope_app.plots.cards import says, truth_layer

TRUE_RATE, COUNTS, TOP = 2.0, (20, 200, 2000), 7.0


def compute(guess: float, strength: float, draw: int) -> Outcome:
    events = Poisson(priors={"rate": TRUE_RATE}).simulate(1500, seed=draw)
    model = Poisson(priors={"rate": f"gamma({strength:g},{strength / guess:.4g})"})
    grid = np.linspace(0.01, TOP, 300)
    prior = model.element_priors()["rate"].density(grid)
    cards, means = [], []
    for count in COUNTS:
        draws = model.fit(events.window(end=events.times[count - 1]), seed=1, ess=3000, threads=1).draws[
            "rate"
        ]
        heights, edges = np.histogram(draws, 20, density=True)
        means.append(float(draws.mean()))
        top = 1.08 * max(heights.max(), np.quantile(prior, 0.99))
        bars = {"left": edges[:-1], "right": edges[1:], "y": heights}
        layers = [
            Layer("line", {"x": grid, "y": prior}, PRIOR, "Prior", size=2.2),
            Layer("bars", bars, FIT, "Posterior", {"From": "left", "Density": "y"}),
            truth_layer([TRUE_RATE] * 2, [0, top]),
        ]
        badge = f"mean {means[-1]:.2f}"
        axes = Axis("Rate", (0, TOP)), Axis("Density", (0, top))
        cards.append(Chart(f"{count:,} events", "", *axes, layers, badge, height=340, share="third"))
    shares = ", ".join(f"{strength / (strength + count):.0%} against {count:,}" for count in COUNTS)
    setup = for_explore(events.window(end=events.times[COUNTS[0] - 1]), "Lesson: priors", model)
    return Outcome(
        [*cards, says(f"The prior's share of the information is {shares}.")], setup, {"means": means}
    )


LESSON = Lesson(
    "priors",
    "8. Priors",
    "A prior counts for a number of imagined events. "
    "Against a few real ones it has a say; against many it is "
    "outvoted. The true rate here is 2.",
    "Prior gamma(a, b), then n events in time T:\nposterior gamma(a + n, b + T)",
    "Guess 6, and hold it as firmly as you can. How many events does it take to undo a confident mistake?",
    compute,
    {
        "guess": Slider("The prior's guess at the rate", 5.0, 0.5, 6.0, 0.5),
        "strength": Slider("Its worth, in events", 30, 2, 200, 2),
        "draw": Draw(),
    },
)
