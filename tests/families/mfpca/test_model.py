"""Timestamps, sparse events and mistakes."""

import numpy as np
import pandas as pd
import pytest

import eventscope as es

EVENTS = es.MFPCA(units=20, days=15).simulate(24, seed=1)
TABLE = EVENTS.to_frame().astype({"unit": int, "day": int})
QUICK = {"bandwidth": 4, "grid": 40}


def says(fit, words):
    return any(words in notice for notice in fit.notices)


@pytest.mark.parametrize("hour", [None, 5.5])
def test_one_timestamp_gives_the_day_and_the_time_of_day(hour):
    shift = hour or 0
    stamps = pd.Timestamp("2024-02-20") + pd.to_timedelta(24 * TABLE["day"] + TABLE["time"] + shift, "h")
    dated = es.read_events(pd.DataFrame({"time": stamps, "unit": TABLE["unit"]}), time_unit="h")
    fit = es.MFPCA(day_start=hour, **QUICK).fit(dated, seed=1)
    plain = es.MFPCA(**QUICK).fit(es.read_events(TABLE), seed=1)
    pd.testing.assert_frame_equal(fit.summary(), plain.summary(), atol=1e-6)
    assert (fit.labels("day")[0], fit.labels("day")[-1]) == ("2024-02-21", "2024-03-06")
    assert fit.events.start == pytest.approx(TABLE["time"].min() + shift)
    assert says(fit, "15 days")
    pd.testing.assert_frame_equal(fit.model.fit(fit.events, seed=1).summary(), fit.summary())


def test_numbers_are_split_into_days_only_on_request():
    table = pd.DataFrame({"time": 24 * TABLE["day"] + TABLE["time"], "unit": TABLE["unit"]})
    events = es.read_events(table, time_unit="h")
    assert says(es.MFPCA(grid=40).fit(events), "single-level")
    assert es.MFPCA(day_start=0, **QUICK).fit(events).levels == ("unit", "day", "residual")
    with pytest.raises(es.InputError, match="unknown unit"):
        es.MFPCA(day_start=0).fit(es.read_events(table))


def test_declared_units_shift_only_the_unit_level():
    plain, more = (es.MFPCA(units=units, **QUICK).fit(EVENTS) for units in (None, 25))
    np.testing.assert_allclose(more.covariance("unit") - plain.covariance("unit"), np.log(24 / 19))
    np.testing.assert_allclose(more.covariance("day"), plain.covariance("day"))


def test_a_label_in_two_groups_is_two_units():
    nested = TABLE.assign(group=TABLE["unit"] % 2)
    apart, reused = (
        es.MFPCA(**QUICK).fit(es.read_events(each))
        for each in (nested, nested.assign(unit=nested["unit"] // 2))
    )
    np.testing.assert_allclose(reused.summary()["mean"], apart.summary()["mean"])
    assert says(reused, "several groups")
    assert "1 / 3" in reused.labels("unit")


@pytest.mark.parametrize("groups", [1, 4])
@pytest.mark.parametrize("rate", [0.001, 0.01, 0.03, 0.1])
@pytest.mark.parametrize("bandwidth", [None, 0.05])
def test_sparse_events_give_a_wider_bandwidth_or_no_estimate(rate, bandwidth, groups):
    events = es.MFPCA(units=50, days=50, groups=groups).simulate(1, seed=2, baseline=lambda t: rate)
    fit = es.MFPCA(bandwidth=bandwidth, grid=40).fit(events, seed=1)
    assert says(fit, "not estimable") == (len(fit.levels) < len(fit.found))
    assert says(fit, "not estimable") or says(fit, "too few pairs") or rate > 0.01
    assert fit.summary()["mean"].between(0, 3).all() or says(fit, "very large")
    assert np.isfinite([*fit.scores.values(), fit.expected_events(), *fit.residuals()]).all()
    assert np.isfinite(fit.intensity([0.5], unit=1, day=1).to_numpy()).all()


def test_a_failed_residual_level_leaves_the_others():
    fit = es.MFPCA(**QUICK).fit(
        es.read_events(TABLE.sample(frac=1, random_state=0).drop_duplicates(["unit", "day"]))
    )
    assert fit.converged
    assert fit.levels == ("unit", "day")
    assert says(fit, "residual level is not estimable")
    with pytest.raises(es.InputError, match="Choose from unit, day"):
        fit.residual_scores(1)


def test_coarse_times_and_a_quiet_night():
    events = es.read_events(TABLE.assign(time=TABLE["time"] // 4), start=0, end=7)
    fit = es.MFPCA(grid=40).fit(events, seed=1)
    assert len(fit.divergence("unit")) < 8
    assert np.isfinite(fit.divergence("unit").to_numpy()).all()


@pytest.mark.parametrize("stage", [0, 3, -2, -1])
def test_every_stage_of_the_largest_model_is_saved_whole(stage, tmp_path):
    events = es.MFPCA(units=12, days=10, groups=2, types=2).simulate(1, seed=1, baseline=lambda t: 3)
    fit = list(es.MFPCA(grid=20).iter_fit(events, seed=1))[stage].stopped()
    fit.save(tmp_path / "fit.nc")
    again = es.load_fit(tmp_path / "fit.nc")
    assert (again.notices, again.scores, again.bandwidths) == (fit.notices, fit.scores, fit.bandwidths)
    assert again.events.truth.values == events.truth.values
    pd.testing.assert_frame_equal(again.summary(), fit.summary())
    pd.testing.assert_frame_equal(again.cross_validation(), fit.cross_validation())
    pd.testing.assert_series_equal(again.residuals("2"), fit.residuals("2"))


@pytest.mark.parametrize(
    ("settings", "events", "message"),
    [
        ({}, es.sample("coal"), "one stream"),
        ({}, es.sample("neurons"), "one or two types"),
        ({"units": 5}, EVENTS, "have 20 units"),
        ({"bandwidth": 0.01}, EVENTS, "from 0.362 to 24"),
        ({"bandwidth": "wide"}, EVENTS, "or auto"),
        ({"prior.eta": 1}, EVENTS, "takes no priors"),
        ({}, es.read_events(["2020-01-01", "2020-01-05", "2020-02-01"]), "same time of day"),
    ],
)
def test_refusals(settings, events, message):
    with pytest.raises(es.InputError, match=message):
        es.MFPCA.from_settings(settings).fit(events)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"components": {"group": []}}, "no level 'group'"),
        ({"components": {"unit": [(-1, np.cos)]}}, "no valid covariance"),
        ({"cross": {"day": [[9, 0], [0, 0]]}}, "no valid covariance"),
        ({"cross": {"day": [[0.1]]}}, "2 × 2"),
        ({"baseline": lambda t: t - 0.5}, "negative"),
        ({"baseline": lambda t: 1e9}, "30,000,000"),
    ],
)
def test_bad_simulations_are_refused(arguments, message):
    with pytest.raises(es.InputError, match=message):
        es.MFPCA(types=2).simulate(1, seed=1, **arguments)
