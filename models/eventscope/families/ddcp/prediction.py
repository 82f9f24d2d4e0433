"""Prediction past the window, as in section 5.2 of the paper: each posterior path is simulated onward."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from eventscope.data import EventData, Floats
from eventscope.errors import InputError
from eventscope.families.ddcp.axis import Axis
from eventscope.families.ddcp.paths import Paths
from eventscope.families.ddcp.process import build_process, pace, rates_along
from eventscope.families.ddcp.simulation import follow

MARKS = 101
MIN_RUNS = 40
MAX_EXPECTED = 200_000
# A run stops counting at this multiple of the events that the window's mean rate would bring.
COUNT_LIMIT = 100
MAX_STEPS = 1_000_000
# Roughly the steps and events to spend on each run that is asked for. Longer runs are fewer.
WORK_PER_RUN = 1000
TOO_FAST = "The diffusion moves too fast to follow for {:g}. Choose a shorter horizon."


class Prediction(NamedTuple):
    """By time past the window: the `median`, `lower` and `upper` (95%) of each. Means need not exist."""

    intensity: pd.DataFrame
    count: pd.DataFrame  # type: ignore[assignment]


def predict(
    diffusion: int, link: int, paths: Paths, events: EventData, ahead: Axis, runs: int, rng: Generator
) -> Prediction:
    """`ahead` covers the time past the window."""
    horizon = ahead.events.support.span
    expected = len(events) * horizon / events.support.length
    marks, times = ahead.marks(0, MARKS), np.linspace(*ahead.events.support.window, MARKS)
    shown = np.searchsorted(marks, times)
    limits = (int(COUNT_LIMIT * (expected + 10)), MAX_STEPS)
    work = expected + 3 * horizon * pace(build_process(diffusion, link, np.median(paths.values, axis=0)))
    runs = int(np.clip(runs * WORK_PER_RUN / (work + 1), MIN_RUNS, runs))
    rows = np.linspace(0, len(paths.values), runs, endpoint=False).astype(int)
    latents, counts = np.empty((2, runs, MARKS))
    for run, row in enumerate(rows):
        process = build_process(diffusion, link, paths.values[row])
        lifts = ahead.lifts_between(marks, paths.values[row])
        course = follow(process, paths.latents[row, -1], marks - marks[0], limits, False, rng, lifts)
        latents[run], counts[run] = course.latent[shown], course.counts[shown]
        if np.isnan(latents[run, -1]):
            raise InputError(TOO_FAST.format(horizon))
    index = pd.Index(times, name="time")
    factors = np.exp(ahead.lifts(paths.values[rows]))[:, ahead.steps.locate(times)]
    return Prediction(
        quantiles(rates_along(link, paths.values[rows], latents) * factors, index), quantiles(counts, index)
    )


def quantiles(curves: Floats, index: pd.Index) -> pd.DataFrame:
    # Without interpolation, counts stay whole and an infinite run spoils no neighbour.
    found = np.quantile(curves, [0.5, 0.025, 0.975], axis=0, method="inverted_cdf")
    return pd.DataFrame(found.T, index=index, columns=["median", "lower", "upper"])
