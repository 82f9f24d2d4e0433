"""Curves, verdicts on couplings, and what a fit does beyond its own events."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import eventscope as es
from eventscope.families import true_fit
from eventscope.families.glm.effects import q_values
from tests.families.glm import calibration
from tests.statistics import MAX_Z

RNG = np.random.default_rng(0)
ANGLES = pd.DataFrame(
    {"time": np.arange(0, 200, 0.1), "angle": np.cumsum(RNG.normal(0, 25, 2000)) % 360 - 180}
)


def von_mises(angles):
    return 2 * np.exp(2 * np.cos(np.radians(angles - 170)))


def within_errors(curve, truth):
    return (np.abs(curve["mean"] - truth) < MAX_Z * (curve["upper"] - curve["lower"]) / 3.92).all()


def results_of(fit):
    found = (each for each in fit.describe_results({}) if hasattr(each, "values"))
    return {x.name: x.values(x.grid) if hasattr(x, "grid") else x.values() for x in found}


@pytest.fixture(scope="module")
def tuned():
    """Poisson events that no model of ours made, with a peak across the seam."""
    rng = np.random.default_rng(1)
    starts = np.repeat(ANGLES["time"].to_numpy(), rng.poisson(0.1 * von_mises(ANGLES["angle"])))
    events = es.read_events(starts + rng.uniform(0, 0.1, len(starts)), start=0, end=200, covariates=ANGLES)
    return es.GLM(circular="angle", history=0).fit(events)


@pytest.fixture(scope="module")
def pair():
    return es.GLM(spline=2, **calibration.SETTINGS).fit(calibration.short_trials(1))


def test_a_tuning_curve_is_the_rate_and_joins_up(tuned):
    curve = tuned.tuning_curve("angle")
    assert curve.index[[0, -1]].tolist() == [-180, 180]
    np.testing.assert_allclose(curve.iloc[0], curve.iloc[-1])
    assert within_errors(np.log(curve), np.log(von_mises(curve.index)))
    assert (curve["upper"] / curve["lower"]).min() < 1.4
    rates = tuned.intensity(ANGLES["time"][:20] + 0.05)["mean"]
    np.testing.assert_allclose(tuned.tuning_curve("angle", ANGLES["angle"][:20])["mean"], rates, rtol=1e-3)


def test_a_delayed_response_is_found_at_its_lag():
    rng = np.random.default_rng(2)
    sound = rng.normal(5, 1, 3000)
    bump = 0.3 * np.exp(-((np.arange(20) - 7) ** 2) / 8)
    rates = 0.5 * np.exp(np.convolve(sound - 5, bump)[:3000])
    starts = np.repeat(np.arange(3000.0), rng.poisson(rates))
    rows = pd.DataFrame({"time": np.arange(3000), "sound": sound})
    events = es.read_events(starts + rng.random(len(starts)), start=0, end=3000, covariates=rows)
    fit, short = (es.GLM(lagged="sound", history=0, max_lag=x).fit(events) for x in (20, 7))
    assert within_errors(fit.stimulus_filter("sound", np.arange(1, 15)), bump[1:15])
    assert not any("max_lag" in notice for notice in fit.notices)
    assert any("Try a larger max_lag" in notice for notice in short.notices)


def test_a_slow_covariate_shows_its_effect_though_no_single_lag_does():
    rows = {"time": np.arange(0, 600, 50), "light": np.arange(12) % 2}
    truth = es.Poisson(covariates="light", priors={"rate": 1, "coef": 0.5})
    model = es.GLM(lagged="light", history=0, max_lag=1, priors={"coef": "flat"})
    fit = model.fit(truth.simulate(600, seed=1, covariates=rows))
    words = " ".join(getattr(each, "sentence", "") for each in fit.describe_results({}))
    assert "A lasting rise in 'light' raises the rate" in words


def test_a_net_effect_is_the_area_of_its_filter(pair):
    lags = np.linspace(0, 5, 20_001)
    area = np.trapezoid(pair.event_filter("1", "2", lags)["mean"] - 1, lags)
    rate = len(pair.events.select(type="2")) / pair.events.exposure
    assert pair.net_effects().loc[("1", "2"), "mean"] == pytest.approx(rate * area, rel=1e-3)


def test_bursts_widen_the_error_of_a_coupling():
    """Independent types in clumps, fitted without history, so that the model's own errors are too small."""
    rng = np.random.default_rng(3)
    times = np.repeat(rng.uniform(0, 300, 900), 6) + rng.uniform(0, 0.05, 5400)
    events = es.read_events(pd.DataFrame({"time": times, "type": np.repeat(list("abcdef"), 900)}))
    fit = es.GLM(history=0, coupling=1, shortest=0.5, longest=2).fit(events)
    weights, effects = fit.summary().filter(like="cross", axis=0), fit.net_effects().query("source != target")
    own = weights["sd"].to_numpy() / weights["mean"].abs().to_numpy()
    assert np.median((effects["upper"] - effects["lower"]) / effects["mean"].abs() / 4.2 / own) > 1.5
    assert (effects["verdict"] != "unclear").sum() <= 3


def test_q_values_are_scipys():
    chances = np.random.default_rng(0).random(30) ** 3
    np.testing.assert_allclose(q_values(chances), stats.false_discovery_control(chances))


def test_a_forecast_follows_the_covariates_ahead():
    rows = pd.DataFrame({"time": [0, 50, 100, 105], "on": [0, 1, 0, 1]})
    model = es.GLM(covariates="on", history=0, priors={"intercept": 0, "coef": np.log(9)})
    totals = es.forecast(model.fit(model.simulate(100, seed=1, covariates=rows)), 10).totals
    assert abs(totals.mean() - 50) < MAX_Z * np.sqrt(50 / len(totals))


def test_the_truth_is_dropped_where_its_splines_would_move():
    events = es.GLM(spline=1, priors={"trend": [1, 0, 0, -1]}).simulate(100, seed=1)
    assert true_fit(events).trend()["mean"].is_monotonic_decreasing
    assert true_fit(events.window(0, 50)) is None


def test_a_reopened_network_has_the_same_tables(pair, tmp_path):
    pair.save(tmp_path / "fit.nc")
    before, after = (results_of(each) for each in (pair, es.load_fit(tmp_path / "fit.nc")))
    assert {"net_effects", "event_filter", "trend", "coefficients_1"} <= before.keys()
    assert len(before["event_filter"].groupby(["source", "target"])) == 4
    for name in before:
        pd.testing.assert_frame_equal(after[name], before[name])


def test_try_all_has_few_candidates(tuned, pair):
    def names(events):
        return [each.describe() for each in es.GLM.candidates_for(events)]

    assert names(es.sample("coal")) == ["GLM (history 4)"]
    assert names(tuned.events) == ["GLM (history 4)", "GLM (circular angle, history 4)"]
    assert names(es.sample("grasshopper_stimulus"))[-1] == "GLM (lagged amplitude, history 4)"
    assert names(pair.events)[-1] == "GLM (covariates on, history 4, coupling 4, spline 10)"
    assert len(names(pair.events)) == 4


def test_a_preview_needs_priors_to_draw_from(tuned):
    with pytest.raises(es.InputError, match="Set them to preview"):
        es.prior_predictive(es.GLM(), tuned.events)
    priors = {"intercept": "normal(1,0.3)", "tuning": "normal(0,0.5)"}
    checks = es.prior_predictive(es.GLM(circular="angle", history=0, priors=priors), tuned.events)
    assert 300 < np.median(checks.counts) < 1000


def test_asking_for_a_curve_that_is_not_there(tuned, pair):
    for call, words in [
        (lambda: tuned.tuning_curve("speed"), "Choose from 'angle'"),
        (lambda: tuned.stimulus_filter("angle"), "no lagged covariate"),
        (tuned.event_filter, "Set history above 0"),
        (tuned.trend, "no spline"),
        (pair.trend, "several types"),
    ]:
        with pytest.raises(es.InputError, match=words):
            call()
