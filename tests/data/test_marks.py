import numpy as np
import pandas as pd
import pytest
from scipy import stats

import eventscope as es
from eventscope.data.marks import gutenberg_richter, magnitude_column, missed_small_events
from tests.statistics import MAX_Z, MIN_P


def magnitudes(rng, count, b=1.0, step=0.1):
    found = 1 + rng.exponential(1 / (b * np.log(10)), count)
    return (np.floor(found / step) * step).round(3) if step else found


def quakes(marks, name="mag"):
    return es.read_events({"time": np.arange(len(marks)) ** 1.1, name: marks}, time="time")


@pytest.mark.parametrize("step", [0, 0.01, 0.1, 0.5])
def test_the_b_value_allows_for_rounding(step):
    law = gutenberg_richter(magnitudes(np.random.default_rng(0), 40_000, 1.2, step))
    assert abs(law.b - 1.2) < MAX_Z * law.error
    assert law.completeness == pytest.approx(1, abs=0.01)


def test_a_slow_loss_of_small_events_raises_the_completeness_too():
    rng = np.random.default_rng(0)
    found = magnitudes(rng, 20_000, 1.0, 0.01)
    law = gutenberg_richter(found[rng.random(len(found)) < 10 ** (0.6 * (found - 2))])
    assert law.completeness > 1.7
    assert law.b == pytest.approx(1, abs=0.05 + MAX_Z * law.error)


def test_the_completeness_lies_above_the_events_that_are_missed():
    rng = np.random.default_rng(0)
    found = magnitudes(rng, 200_000)
    law = gutenberg_richter(found[rng.random(len(found)) < stats.norm.cdf(found, 1.8, 0.15)])
    assert 2 <= law.completeness <= 2.3
    assert abs(law.b - 1) < MAX_Z * law.error


@pytest.mark.parametrize(
    ("name", "scale", "is_one"),
    [
        ("mag", 1, True),
        ("Magnitude (Mw)", 1, True),
        ("magError", 1, False),
        ("m", 100, False),
        ("depth", 1, False),
    ],
)
def test_which_columns_look_like_magnitudes(name, scale, is_one):
    assert bool(magnitude_column(quakes(scale * magnitudes(np.random.default_rng(0), 50), name))) == is_one


def test_missed_small_events_are_found_after_a_main_shock_and_seldom_otherwise():
    rng = np.random.default_rng(0)
    alarms = sum(missed_small_events(quakes(magnitudes(rng, 500)), "mag") is not None for _ in range(200))
    assert stats.binomtest(alarms, 200, 0.01, alternative="greater").pvalue > MIN_P
    marks = magnitudes(rng, 500)
    marks[200], marks[201:261] = 8, marks[201:261] + 0.6
    shortage = missed_small_events(events := quakes(marks), "mag")
    assert shortage.start == events.times[200]
    assert events.times[255] < shortage.end < events.times[300]


def test_a_window_that_starts_after_a_gradual_recovery_has_no_such_stretch():
    """Events are recorded from a magnitude that falls with the log of the time since the main shock."""
    rng, again = np.random.default_rng(0), 0
    for _ in range(40):
        times = np.sort(10 ** rng.uniform(-3, 2, 20_000))
        marks = 2 + rng.exponential(0.43, len(times))
        table = pd.DataFrame({"time": times, "mag": marks.round(1)})[marks > 2 - 0.75 * np.log10(times)]
        events = es.read_events(table)
        again += (
            missed_small_events(events.scored_from(missed_small_events(events, "mag").end), "mag") is not None
        )
    assert stats.binomtest(again, 40, 0.05, alternative="greater").pvalue > MIN_P


def test_history_follows_every_selection_and_the_window():
    events = quakes(np.tile([2.0, 4.0], 50)).scored_from(20)
    assert (len(events.earlier), len(events.where("mag > 3").earlier)) == (16, 8)
    assert len(events.window(start=40).earlier) == 29
    assert events.exclude((5, 6)).earlier.start == 6
    assert "does not use the history" in " ".join(es.Poisson().fit(events).notices)
