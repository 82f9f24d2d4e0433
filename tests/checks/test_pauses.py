from dataclasses import replace

import numpy as np
import pytest

import eventscope as es
from eventscope.checks import suggest_pauses
from eventscope.data import Clock
from eventscope.samples import catalogue

DATED = Clock("h", np.datetime64("2024-01-03", "s"))


def events_at(times, clock=DATED):
    return es.EventData(times, times[0], times[-1], clock)


def steady(count, length, seed=0):
    return np.sort(np.random.default_rng(seed).uniform(0, length, count))


@pytest.mark.parametrize(
    "hours",
    [
        "9:30-16:00",
        "20:00-2:00",
        "8:00-12:00, 13:00-17:00",
        "Mon-Fri 9:00-17:00",
        "Mon-Fri 0:00-24:00",
        "Mon-Fri 9:00-17:00, Sat 9:00-12:00",
    ],
)
def test_opening_hours_are_found_and_then_no_longer_offered(hours):
    events = events_at(events_at(steady(8000, 24 * 42)).during(hours).times)
    (found,) = suggest_pauses(events)
    assert (found.hours, found.time_unit) == (hours, None)
    assert suggest_pauses(events.during(hours)) == []


def test_rounded_times_close_at_the_end_of_their_last_hour_or_day():
    times = events_at(steady(3000, 24 * 70)).during("Mon-Fri 9-17").times
    assert suggest_pauses(events_at(times // 1))[0].hours == "Mon-Fri 9:00-17:00"
    assert suggest_pauses(events_at(times // 24 * 24))[0].hours == "Mon-Fri 0:00-24:00"
    assert suggest_pauses(events_at(steady(3000, 24 * 70) // 24 * 24)) == []


def test_a_holiday_is_found_beside_the_hours():
    times = events_at(steady(8000, 24 * 42)).during("9-17").exclude((24 * 20, 24 * 21)).times
    hours, gaps = suggest_pauses(events_at(times))
    assert hours.hours == "9:00-17:00"
    assert [[text[:10] for text in span] for span in gaps.spans] == [["2024-01-22", "2024-01-24"]]


@pytest.mark.parametrize("clock", [Clock(), DATED])
def test_excluding_the_outages_drops_no_event(clock):
    gaps = np.random.default_rng(0).exponential(size=2000)
    gaps[[400, 900, 1500]] += [60, 3000, 200]
    events = events_at(gaps.cumsum(), clock)
    (found,) = suggest_pauses(events)
    rest = events.exclude(found.spans)
    assert len(rest) == len(events)
    assert np.diff(rest.support.pauses).ravel() == pytest.approx([60, 3000, 200], abs=4)
    assert suggest_pauses(rest) == []


@pytest.mark.parametrize(
    "name", [name for name, entry in catalogue().items() if entry.file and name != "flights"]
)
def test_no_real_sample_seems_to_pause(name):
    assert suggest_pauses(es.sample(name)) == []


def fading_nights(rng):
    times = np.sort(rng.uniform(0, 1000, 4000))
    return times[2 * rng.random(4000) < 1 + np.cos(2 * np.pi * times / 24)]


def hawkes(rng):
    model = es.Hawkes(priors={"mu": 0.1, "alpha": 0.9, "beta": 20})
    return model.simulate(1000, seed=int(rng.integers(10**9))).times


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.exponential(size=500).cumsum(),
        lambda rng: rng.pareto(1.1, 500).cumsum(),
        lambda rng: rng.pareto(2.5, 500).cumsum(),
        lambda rng: rng.gamma(400, 1 / 400, 100).cumsum(),
        fading_nights,
        hawkes,
    ],
)
def test_false_alarms_are_rare(draw):
    rng = np.random.default_rng(0)
    assert sum(bool(suggest_pauses(events_at(draw(rng), x))) for x in [Clock(), DATED] * 50) <= 2


def test_a_silence_that_trials_share_is_no_pause():
    events = es.Poisson(priors={"rate": 20}).simulate(3, seed=1, trials=20, intervals=[(0, 1), (2, 3)])
    assert suggest_pauses(replace(events, stretches=None)) == []
