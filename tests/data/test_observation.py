"""Stretches, trials, covariates and cues, as users give them."""

import io

import h5py
import numpy as np
import pandas as pd
import pytest

import eventscope as es
from eventscope.data import Support, limits

TIMES = np.sort(np.random.default_rng(0).uniform(0, 100, 400)).round(3)
EVENTS = es.read_events(TIMES, start=0, end=100)
HOURS = pd.Timestamp("2024-03-01") + pd.to_timedelta(TIMES * 2.4, "h").round("s")
DATED = es.read_events(pd.DataFrame({"time": HOURS}), time_unit="h")


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def values_at(events, name, times, segment=0):
    steps = events.covariate_steps([name])
    return steps.values[steps.locate(np.array(times, float), np.full(len(times), segment)), 0].tolist()


@pytest.mark.parametrize("seed", range(20))
def test_supports_combine_as_sets_do(seed):
    rng, points = np.random.default_rng(seed), np.arange(-0.5, 31)
    spans = [
        np.sort(rng.choice(31, (rng.integers(1, 6), 2), replace=False), axis=1).astype(float) for _ in "ab"
    ]
    a, b = ((each[:, :1] < points) & (points < each[:, 1:]) for each in spans)
    first, second, a, b = *map(Support.covering, spans), a.any(axis=0), b.any(axis=0)
    for support, expected in ((first, a), (first.within(second), a & b), (first.without(second), a & ~b)):
        assert support.length == expected.sum()
        if expected.any():
            np.testing.assert_array_equal(support.contains(points), expected)
            np.testing.assert_allclose(support.observed_by(points + 0.5), expected.cumsum())


@pytest.mark.parametrize(
    "intervals",
    [
        [(60, 110), (-5, 40)],
        csv(start=[-5, 60], end=[40, 110]),
        csv(note=["a", "b"], Onset=[-5, 60], Offset=[40, 110]).replace(",", ";"),
        "-5 40\n60 110\n",
        pd.DataFrame({"start_time": [-5, 60], "stop_time": [40, 110]}),
    ],
)
def test_intervals_replace_a_window_that_was_not_given_and_drop_the_rest_with_a_count(intervals):
    events = es.read_events(TIMES, intervals=intervals)
    assert (events.stretches.tolist(), events.exposure) == ([[-5, 40], [60, 110]], 95)
    assert f"Left out {((TIMES > 40) & (TIMES < 60)).sum()} events" in " ".join(events.notices)
    assert events.gaps.max() < 10
    given = es.read_events(TIMES, start=0, end=100, intervals=intervals)
    assert given.stretches.tolist() == [[0, 40], [60, 100]]


def test_a_window_keeps_pauses_and_a_wider_one_invents_no_observation():
    events = EVENTS.exclude([(10, 20), (15, 30), (90, 120)])
    assert events.window(-50, 500).stretches.tolist() == [[0, 10], [30, 90]]
    assert (events.window(25, 50).start, events.window(25, 50).stretches) == (30, None)


def test_an_event_on_a_shared_edge_starts_the_later_stretch():
    events = es.read_events([1, 2, 3, 5], intervals=[(0, 2), (2, 6)], time_format="number", count="none")
    assert (events.segments.owners.tolist(), events.gaps.tolist()) == ([0, 1, 1, 1], [1, 1, 2])


def test_intervals_and_covariates_are_put_on_the_events_own_clock():
    intervals = csv(
        start=["2024-03-02T01:00+01:00", "2024-03-05T00:00Z"], end=["2024-03-03T00:00Z", "2024-03-06T06:00Z"]
    )
    unix = pd.Timestamp("2024-03-01").timestamp() + 3600 * np.array([20, 30, 100])
    events = DATED.observed(intervals).with_covariates(csv(time=unix.astype(int), rain=[0, 2, 1]))
    assert events.stretches.tolist() == [[24, 48], [96, 126]]
    assert values_at(events, "rain", [29.9, 30]) + values_at(events, "rain", [126], 1) == [0, 2, 1]
    seconds = es.read_events(
        TIMES, time_unit="s", intervals=csv(start_ms=[0, 50_000], end_ms=[20_000, 70_000])
    )
    assert seconds.stretches.tolist() == [[0, 20], [50, 70]]


@pytest.mark.parametrize(
    ("hours", "is_open"),
    [
        ("9:30-16:00", lambda t: (t.hour * 60 + t.minute >= 570) & (t.hour < 16)),
        ("22 to 6", lambda t: (t.hour >= 22) | (t.hour < 6)),
        (
            "Mon-Fri 8-17, Saturday 9-11",
            lambda t: np.where(t.day_of_week < 5, 8, 9 + 9 * (t.day_of_week == 6)) <= t.hour,
        ),
    ],
)
def test_opening_hours(hours, is_open):
    expected = is_open(HOURS)
    if "Mon" in hours:
        expected &= HOURS.hour < np.where(HOURS.day_of_week < 5, 17, 11)
    np.testing.assert_array_equal(DATED.during(hours).times, DATED.times[expected])


def test_trials_count_the_silent_ones_and_no_gap_spans_two():
    events = es.read_events(csv(trial=[1, 1, 2, 3, 3], time=[0.2, 0.9, None, 0.5, 0.6]), start=0, end=1)
    assert (events.n_trials, events.exposure) == (3, 3)
    np.testing.assert_allclose(events.gaps, [0.2, 0.7, 0.5, 0.1])
    fit = es.Poisson(priors={"rate": "gamma(1,1)"}).fit(events, seed=1, ess=4000)
    assert fit.summary()["mean"]["rate"] == pytest.approx(5 / 4, rel=0.05)
    assert "1 without events count" in " ".join(fit.notices)


def test_trials_that_are_numbered_on_from_day_to_day_are_not_crossed_with_the_days():
    trials = np.arange(400) % 20
    assert es.read_events(csv(time=TIMES, trial=trials, day=trials // 10)).n_trials == 20
    assert es.read_events(csv(time=TIMES, trial=trials % 10, day=trials // 10)).n_trials == 20


def test_sessions_on_one_clock_are_not_taken_for_trials():
    table = csv(time=TIMES, trial=(TIMES // 25).astype(int), dose=(TIMES // 50) * 10)
    with pytest.raises(es.InputError, match=r"follow one another.*observed stretches"):
        es.Poisson().fit(es.read_events(table))
    events = es.read_events(table, intervals=[(25 * k, 25 * k + 24) for k in range(4)])
    assert (events.n_trials, events.exposure) == (1, 96)
    assert events.covariate_steps(["dose"]).values.ravel().tolist() == [0, 0, 10, 10]


def test_a_column_that_is_constant_in_each_trial_is_a_covariate_and_picks_whole_trials():
    trials = np.arange(400) % 4
    table = pd.DataFrame(
        {"time": TIMES, "trial": trials, "side": np.where(trials % 2, "right", "left"), "size": TIMES}
    )
    table.loc[400] = [np.nan, 4, "left", np.nan]
    events = es.read_events(table, time="time")
    assert events.covariate_steps(list(events.covariates)).values.ravel().tolist() == [0, 1, 0, 1, 0]
    assert events.where("side = left").trials.names == ("0", "2", "4")
    assert events.where("size > 50").n_trials == 5
    assert not events.pool().covariates


def test_covariate_rows_hold_until_the_next_in_every_trial_or_in_their_own():
    events = es.read_events(csv(time=TIMES, trial=np.where(np.arange(400) % 2, "b", "a")), start=0, end=100)
    events = events.with_covariates(csv(time=[50, -1], light=[True, False], **{"speed [m/s]": [2.5, 1]}))
    events = events.with_covariates(csv(trial=["b", "a", "b"], time=[0, 0, 30], tone=["low", "mid", "high"]))
    events = events.with_covariates(csv(trial=["a", "b", "c"], dose=[5, 7, 9]))
    assert list(events.covariates) == ["light", "speed m s", "tone low", "tone mid", "dose"]
    assert values_at(events, "light", [49.9, 50, 100], 1) == [0, 1, 1]
    assert [values_at(events, "tone low", [0, 30], trial) for trial in (0, 1)] == [[0, 0], [1, 0]]
    assert values_at(events.select(unit="b"), "dose", [3]) == [7]


def test_missing_values_matter_only_where_events_were_observed():
    table = csv(time=[0, 40, 45, 100], x=[1, None, 2, None])
    with pytest.raises(es.InputError, match="'x' has no value at 40"):
        EVENTS.with_covariates(table)
    assert values_at(EVENTS.exclude((40, 45)).with_covariates(table), "x", [40, 45, 100], 0)[0] == 1


def test_a_covariate_far_from_zero_is_measured_from_a_round_value():
    rows = {"time": np.arange(0, 300, 10), "year": 1995 + np.arange(30)}
    events = es.Poisson(covariates="year", priors={"rate": 3, "coef": 0.05}).simulate(
        300, seed=1, covariates=rows
    )
    fit = es.Poisson(covariates="year").fit(events, seed=1)
    assert "measured from 2010" in " ".join(fit.notices)
    table = fit.summary()
    assert (abs(table["mean"] - [3, 0.05]) < 4.5 * table["sd"]).all()


def test_cutting_into_trials_keeps_each_cue_its_columns_and_the_covariates_around_it():
    events = EVENTS.exclude((52, 53)).with_covariates({"time": np.arange(101), "clock": np.arange(101)})
    trials = events.align(csv(time=[70, 10, 50, 99, 30], side=list("RLLLR")), before=2, after=5)
    assert (trials.trials.names, trials.start, trials.end) == (("2", "5", "1"), -2, 5)
    assert "Left out 2 cues" in " ".join(trials.notices)
    np.testing.assert_allclose(trials.select(unit="5").times + 30, TIMES[(TIMES >= 28) & (TIMES <= 35)])
    assert values_at(trials, "clock", [-2, 0.5, 5], 2) == [68, 70, 75]
    assert [values_at(trials, "side", [0], trial)[0] for trial in range(3)] == [0, 1, 1]


def test_a_type_or_a_switch_can_be_the_cue():
    cues = np.arange(10.0, 90, 10)
    marked = es.read_events({"spike": TIMES, "flash": cues}, start=0, end=100).align("flash", 1, 4)
    switch = {"time": [0, *np.column_stack([cues, cues + 1]).ravel(), 100], "on": [0, *[1, 0] * 8, 0]}
    np.testing.assert_array_equal(marked.times, EVENTS.with_covariates(switch).align("on", 1, 4).times)
    assert (marked.n_trials, marked.labels["type"].names, EVENTS.align(cues).end) == (8, ("spike",), 10)


def nwb(**tables):
    with h5py.File(buffer := io.BytesIO(), "w") as root:
        root["units/spike_times"], root["units/spike_times_index"] = TIMES, [len(TIMES)]
        root["units/obs_intervals"], root["units/obs_intervals_index"] = [[0.0, 45], [50, 100]], [2]
        for name, columns in tables.items():
            root.create_group(f"intervals/{name}").attrs["colnames"] = list(columns)
            for column, values in columns.items():
                root[f"intervals/{name}/{column}"] = values
    return buffer.getvalue()


def test_an_nwb_file_brings_its_observed_intervals_and_its_trials():
    trials = {
        "start_time": [1.0, 20, 60],
        "stop_time": [9.0, 30, 69],
        "cue_time": [3.0, 21, 62],
        "contrast": [1, 4, 2],
    }
    content = nwb(trials=trials, invalid_times={"start_time": [80.0], "stop_time": [85.0]})
    assert es.read_events(content).stretches.tolist() == [[0, 45], [50, 80], [85, 100]]
    assert es.read_events(content, intervals="trials").stretches.tolist() == [[1, 9], [20, 30], [60, 69]]
    whole = es.read_events(content, align="trials", time_unit="ms")
    assert (whole.n_trials, whole.end, values_at(whole, "contrast", [0], 1)) == (3, 8000, [4])
    assert es.read_events(content, align="cue_time", before=1).support.window == (-1, 6)


GRID = np.arange(0, 100.1, 0.5)
REFUSED = {
    "overlap": lambda: EVENTS.observed([(0, 50), (40, 90)]),
    "does not end after it starts": lambda: EVENTS.observed(csv(start=[0, 60], end=[50, 20])),
    "Row 3 has no 'end'": lambda: EVENTS.observed(csv(start=[0, 60], end=[50, None])),
    "Name two of them": lambda: EVENTS.observed(csv(a=[0], b=[50], c=[1])),
    "leaves 0 events": lambda: EVENTS.observed([(200, 300)]),
    "stretches end at 100000 .* different units": lambda: EVENTS.observed([(0, 4e4), (6e4, 1e5)]),
    "covariates end at 0.1 .* different units": lambda: EVENTS.with_covariates(
        {"time": GRID / 1e3, "x": GRID}
    ),
    "sampled until 50": lambda: EVENTS.with_covariates({"time": GRID / 2, "x": GRID}),
    "starts at 5, and the observation at 0": lambda: EVENTS.with_covariates({"time": GRID + 5, "x": GRID}),
    "holds dates, and the events are timed in plain": lambda: EVENTS.with_covariates(
        csv(time=HOURS, x=TIMES)
    ),
    "holds plain numbers, and the events are timed in dates": lambda: DATED.observed(
        csv(start=[1], end=[99])
    ),
    "different values at 0": lambda: EVENTS.with_covariates(csv(time=[0, 0, 50], x=[1, 2, 3])),
    "holds 'high', which is not a number": lambda: EVENTS.with_covariates(
        csv(time=[0, 9, 50], x=[1, "high", 3])
    ),
    "no column of values": lambda: EVENTS.with_covariates(csv(time=[0, 50])),
    "not opening hours": lambda: DATED.during("9:75-17"),
    "unknown unit": lambda: EVENTS.during("9-17"),
    "would overlap": lambda: EVENTS.align([10, 20, 25], 1, 5),
    "needs cues": lambda: es.read_events(TIMES, after=3),
    "no covariate 'y'. Choose from 'x'": lambda: es.Hawkes(covariates="y").fit(
        EVENTS.with_covariates({"time": GRID, "x": GRID})
    ),
    "is 1 throughout": lambda: es.Renewal(covariates="x").fit(
        EVENTS.window(0, 40).with_covariates({"time": [0, 50], "x": [1, 2]})
    ),
    "MFPCA takes one unbroken window": lambda: es.MFPCA().fit(EVENTS.exclude((5, 6))),
    "cannot have pauses": lambda: es.read_events(csv(time=[0, 1, 2], n=[3, 1, 4]), count="n", exclude=(1, 2)),
}


@pytest.mark.parametrize("words", REFUSED)
def test_bad_input_gets_one_clear_message(words):
    with pytest.raises(es.InputError, match=words):
        REFUSED[words]()


@pytest.mark.parametrize("limit", ["MAX_STRETCHES", "MAX_SEGMENTS", "MAX_COVARIATE_ROWS"])
def test_the_limits_hold(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(es.InputError, match=r"limit of 5|over 5 rows"):
        EVENTS.observed([(10 * k, 10 * k + 9) for k in range(8)]).with_covariates({"time": GRID, "x": GRID})
