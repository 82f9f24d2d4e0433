"""The class makes the data: people who tap "at random" are self-regulating."""

from dataclasses import replace

import numpy as np
from scipy import stats

from eventscope import EventData, Poisson, Renewal
from eventscope.data import Clock
from eventscope.results.chart import GREY, Axis, Chart, Layer
from eventscope_app.lessons.lesson import Lesson, Outcome, Taps, for_explore, raster
from eventscope_app.plots.cards import Note, limits, reference, says
from eventscope_app.text.markup import tag

SECONDS, MIN_TAPS, RUNS = 60.0, 15, 2000
# A gap under this share of the mean is short.
SHORT = 0.25


def compute(taps: str) -> Outcome:
    times = np.array([float(each) for each in taps.split(",") if each])
    if len(times) < MIN_TAPS:
        chance = Poisson(priors={"rate": 1}).simulate(SECONDS, seed=1)
        few = f"That was {len(times)}, and it takes {MIN_TAPS} taps. Start again. " * bool(len(times))
        words = f"{few}Tap as randomly as you can for a minute. Your taps then appear above these."
        cards: list[Chart | Note] = [
            says(words),
            raster(chance.times, (0, SECONDS), "Pure chance", "", "Seconds"),
        ]
        return Outcome(cards, for_explore(chance, "Lesson: pure chance", Renewal()), {})
    gaps, end = np.diff(times), float(times[-1])
    drawn = np.random.default_rng(0).exponential(size=(RUNS, len(gaps)))
    spread, usual = (
        gaps.std() / gaps.mean(),
        np.quantile(drawn.std(axis=1) / drawn.mean(axis=1), [0.025, 0.975]),
    )
    word = (
        "self-regulating" if spread < usual[0] else "bursty" if spread > usual[1] else "as uneven as chance"
    )
    words = (
        f" Their CV is {spread:.2f}, where chance gives {usual[0]:.2f} to {usual[1]:.2f}. Of your gaps, "
        f"{np.mean(gaps < SHORT * gaps.mean()):.0%} are under a quarter of the mean; by chance, "
        f"{stats.expon.cdf(SHORT):.0%} are."
    )
    rows = {"Your taps": times, "Pure chance, as many": np.cumsum(drawn[0]) * end / drawn[0].sum()}
    cards = [
        Note("", tag("p", tag("b", f"Your taps are {word}."), words, cls="verdict")),
        *(replace(raster(x, (0, end), title, "", "Seconds"), height=95) for title, x in rows.items()),
        _gap_chart(gaps),
    ]
    events = EventData(times, float(times[0]), end, Clock("s"))
    return Outcome(cards, for_explore(events, "Lesson: your taps", Renewal()), {"cv": spread, "word": word})


def _gap_chart(gaps: np.ndarray) -> Chart:
    edges, grid = np.linspace(0, 4 * gaps.mean(), 17), np.linspace(0, 4 * gaps.mean(), 60)
    heights, chance = (
        np.histogram(gaps, edges)[0] / len(gaps) / edges[1],
        stats.expon.pdf(grid, scale=gaps.mean()),
    )
    bars = Layer("bars", {"left": edges[:-1], "right": edges[1:], "y": heights}, label="Yours")
    return Chart(
        "Gaps",
        "Under chance, the shortest gaps are the commonest.",
        Axis("Gap (seconds)", (0, edges[-1])),
        Axis("Density", limits(heights, chance, zero=True)),
        [bars, replace(reference(grid, chance), colour=GREY, label="Chance", size=2)],
        height=190,
        wide=True,
    )


LESSON = Lesson(
    "tapping",
    "Experiment: tap at random",
    "Can a person be random? Chance has no memory, so it often puts two events right next to each other. "
    "To most people that does not feel random, so they wait.",
    "CV = SD / mean of the gaps\nIt is 1 for pure chance.",
    "Tap about once a second, as unpredictably as you can. Then try again, knowing what gave you away.",
    compute,
    {"taps": Taps(SECONDS)},
)
