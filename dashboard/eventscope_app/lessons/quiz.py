"""Guess the process: a pattern, and after the guess its truth with the evidence."""

from dataclasses import replace

import numpy as np

from eventscope import MTDPP, EventData, Hawkes, Model, Poisson
from eventscope.checks import fano_factors
from eventscope.families import true_fit
from eventscope.results.chart import FIT, Axis, Chart, Layer
from eventscope_app.lessons.lesson import (
    Choice,
    Draw,
    Lesson,
    Outcome,
    for_explore,
    raster,
    rate_chart,
    variation,
)
from eventscope_app.plots.cards import Note, limits, reference, says
from eventscope_app.text.markup import tag

END, SHOWN = 1200.0, 120.0
UNDECIDED = "Not yet"
KINDS = ("Pure chance", "Self-exciting", "Self-regulating", "A changing rate")
EVIDENCE = (
    "Both are near 1. Chance makes clumps and holes too, which the eye takes for a pattern.",
    "Both are above 1, and counts vary too much even in bins as short as one gap: "
    "events come in tight bursts.",
    "Both are below 1. Very short gaps are rare, since each event holds the next one off.",
    "Counts vary too much only in long bins. Up close the events look like chance, so none triggers another.",
)


def pattern(number: int) -> tuple[int, EventData, Model]:
    """Every four rounds hold each kind once. Also a model that suits it."""
    kind = int(np.random.default_rng((number - 1) % 10**9 // 4).permutation(len(KINDS))[(number - 1) % 4])
    strength = np.random.default_rng(number).uniform(0.5, 1)
    if kind == 0:
        return kind, Poisson(priors={"rate": 1}).simulate(END, seed=number), Poisson()
    if kind == 1:
        ratio = round(0.7 * strength, 2)
        model = Hawkes(background="constant", priors={"mu": 1 - ratio, "alpha": ratio, "beta": 6})
        return kind, model.simulate(END, seed=number), Hawkes()
    if kind == 2:
        priors = {"shape": round(4 * strength, 1), "scale": 1, "rho": 0.3, "weights": 1}
        events = MTDPP(family="gamma", lags=1, priors=priors).simulate(END, seed=number)
        return kind, events, MTDPP(family="gamma")
    times = np.linspace(0, END, 1201)
    rates = 1 + (0.35 + 0.5 * strength) * np.sin(times / 12 + number)
    events = Hawkes(priors={"alpha": 0, "beta": 1}).simulate(END, seed=number, background_rate=(times, rates))
    return kind, events, Hawkes(events_per_basis=10)


def compute(guess: str, round: int) -> Outcome:
    kind, events, model = pattern(round)
    spread, fano = variation(events)
    bins = np.unique(np.geomspace(40, 4000, 14).astype(int))[::-1]
    factors = fano_factors(events.times, END, bins)
    setup = for_explore(events, f"Quiz pattern {round}", model)
    facts = {"kind": KINDS[kind], "cv": spread, "fano": fano, "factors": factors}
    shown = raster(events.times, (0, SHOWN), f"Pattern {round}", "Each tick is an event.")
    if guess == UNDECIDED:
        return Outcome([shown, says("What made these events? Make your guess.")], setup, facts)
    headline = "Right." if guess == KINDS[kind] else "Not quite."
    words = f"{KINDS[kind]}. The CV is {spread:.2f} and the Fano factor {fano:.2f}. {EVIDENCE[kind]}"
    answer = Note(
        "",
        tag("p", tag("b", headline), " ", words, cls=f"verdict {'good' if guess == KINDS[kind] else 'bad'}"),
    )
    truth = rate_chart(true_fit(events), (0, SHOWN if kind == 3 else 30), "The true intensity", "")
    truth = replace(truth, wide=False, height=185)
    scales = Chart(
        "Fano factor by bin width",
        "",
        Axis("Bin width", limits(END / bins, log=True), "log"),
        Axis("Fano factor", (0.1, 20), "log"),
        [
            reference(END / bins[[0, -1]], [1, 1]),
            Layer("line", {"x": END / bins, "y": factors}, FIT, hover={"Width": "x", "Fano": "y"}, size=2.2),
        ],
        height=185,
    )
    return Outcome([shown, answer, truth, scales], setup, facts)


LESSON = Lesson(
    "quiz",
    "Quiz: guess the process",
    "Four kinds of process, all with one event per unit of time. Can you tell them apart by eye?",
    "",
    "Look at the shortest gaps first, and then at how the density drifts along the row.",
    compute,
    {"guess": Choice("Your guess", (UNDECIDED, *KINDS)), "round": Draw("Next pattern", resets=("guess",))},
)
