import numpy as np
import pandas as pd
import pytest

import eventscope as es
from eventscope.answers import ask
from eventscope.answers.links import standing_out
from eventscope.checks.cautions import warnings_of
from eventscope.data import heaping, rounding
from tests.answers.streams import KINDS, grid, poisson, stream
from tests.statistics import rate_is_within


def reports(seed, shares):
    """Dated to the minute, with a daily cycle. `shares` were rounded down to a longer step."""
    rng = np.random.default_rng(seed)
    hours = poisson(rng, 2400, 1 + 0.7 * np.sin(2 * np.pi * grid(2400) / 24))
    dates = pd.Series(pd.Timestamp("2021-03-01") + pd.to_timedelta(hours, "h")).dt.floor("min")
    steps = rng.choice([*shares, "min"], len(dates), p=[*shares.values(), 1 - sum(shares.values())])
    for step in shares:
        dates = dates.mask(steps == step, dates.dt.floor(step))
    return pd.DataFrame({"time": dates})


def test_each_heap_is_found_and_a_true_cycle_outlasts_them():
    events = es.read_events(reports(0, {"D": 0.08, "h": 0.2}))
    levelled, (day, hour) = heaping.levelled(events)
    assert (day.share, hour.share) == pytest.approx((0.08, 0.2), abs=0.03)
    assert [events.clock.describe_step(each.step) for each in (day, hour)] == ["1 day", "1 hour"]
    assert len(levelled) == len(events)
    assert heaping.find_heap(levelled) is None
    assert events.clock.describe_step(ask(events, "cycle").period) == "1 day"


def test_midnight_in_another_zone_is_found():
    table = reports(0, {"D": 0.1})
    events = es.read_events(table.assign(time=table.time.dt.tz_localize("Etc/GMT+5")))
    heap = heaping.find_heap(events)
    assert heap.phase / heap.step == pytest.approx(5 / 24)


def test_heaps_are_found_when_times_count_from_the_first_event():
    times = es.read_events(reports(0, {"h": 0.2})).times
    heap = heaping.find_heap(es.read_events(times - times[0]))
    assert heap == pytest.approx((1, -times[0] % 1, 0.2), abs=0.03)


@pytest.mark.parametrize("decimals", [1, 3, 6, 9, 15])
def test_a_heap_is_found_however_fine_the_other_times(decimals):
    times = poisson(rng := np.random.default_rng(0), 1000).round(decimals)
    heap = heaping.find_heap(es.read_events(np.where(rng.random(len(times)) < 0.2, times.round(), times)))
    assert heap == pytest.approx((1, 0, 0.2), abs=0.06)


def test_a_fit_warns_of_a_heap_and_nothing_is_ruled_out_within_it():
    events = es.read_events(reports(0, {"h": 0.25}))
    assert any("pile up on steps of 1 hour" in x for x in warnings_of(es.Poisson().fit(events, seed=1)))
    for key in ("excitation", "regulation"):
        found = ask(events, key)
        assert (found.answer, "pile up" in found.evidence) == ("unclear", True)


def test_streams_without_a_heap_seldom_get_one():
    names = [name for name in KINDS if not name.startswith(("Partly", "Ties"))]
    found = [heaping.find_heap(stream(name, 500, seed)) is not None for name in names for seed in range(5)]
    assert rate_is_within(sum(found), len(found), 0, 0.01)


def test_a_stimulus_a_steady_rhythm_and_a_nightly_job_are_no_heaps():
    rng = np.random.default_rng(0)
    spikes, cues = poisson(rng, 1000), np.arange(2.0, 1000, 2)
    table = pd.DataFrame({"time": [*spikes, *cues], "type": ["cell"] * len(spikes) + ["cue"] * len(cues)})
    assert heaping.find_heap(es.read_events(table)) is None
    assert heaping.find_heap(es.read_events(cues + rng.normal(0, 0.01, len(cues)))) is None
    nights = np.repeat(np.arange(100.0), 8) + rng.uniform(0, 0.03, 800)
    assert heaping.find_heap(es.read_events(nights)) is None


def test_heaps_that_two_types_share_make_no_link():
    links = 0
    for seed in range(10):
        table = reports(seed, {"h": 0.3})
        events = es.read_events(table.assign(type=np.random.default_rng(seed).choice(["a", "b"], len(table))))
        links += np.isfinite(standing_out(events)[0][[0, 1], [1, 0]]).any()
    assert rate_is_within(links, 10, 0, 0.05)


@pytest.mark.parametrize(("rate", "decimals"), [(30, 3), (30, 2), (29.97, 3), (128, 3), (24414.0625, 5)])
def test_a_frame_rate_is_found_behind_the_written_digits(rate, decimals):
    exact = np.round(6 * poisson(np.random.default_rng(0), 1000)) / rate
    step = rounding.resolution(written := exact.round(decimals))
    assert step == pytest.approx(1 / rate, rel=0.005)
    assert np.abs(rounding.on_their_step(written, step) - exact).max() < 0.02 / rate


def test_times_that_use_every_digit_keep_their_step():
    for seed in range(50):
        rng = np.random.default_rng(seed)
        times = np.cumsum(rng.gamma(rng.uniform(1, 50), size=rng.integers(30, 500))).round(1)
        assert rounding.resolution(times) in (None, pytest.approx(0.1))
