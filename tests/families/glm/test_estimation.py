"""Estimates against closed forms and known truths, and failures in words."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import eventscope as es
from eventscope.families.glm import likelihood
from tests.families.glm import calibration
from tests.statistics import MAX_Z, MIN_P

FLAT = {"coef": "flat"}


def switched(before, after, low=0.0):
    """So many events in the 10 time units before a switch, and in the 30 after it."""
    rng = np.random.default_rng(0)
    times = np.append(rng.uniform(0, 10, before), rng.uniform(10, 40, after))
    rows = pd.DataFrame({"time": [0, 10], "on": [low, low + 1], "off": [1, 0]})
    return es.read_events(np.sort(times), start=0, end=40, covariates=rows)


def says(fit, words):
    return any(words in notice for notice in fit.notices)


@pytest.mark.parametrize("low", [0, 1e6])
def test_a_switch_has_its_closed_form_however_far_from_zero(low):
    fit = es.GLM(covariates="on", history=0, priors=FLAT).fit(switched(40, 60, low))
    summary, slope = fit.summary(), np.log(2 / 4)
    np.testing.assert_allclose(summary["mean"], [np.log(4) - low * slope, slope], rtol=1e-5)
    variances = [(1 + low) ** 2 / 40 + low**2 / 60, 1 / 40 + 1 / 60]
    np.testing.assert_allclose(summary["sd"] ** 2, variances, rtol=1e-4)
    assert fit.scores["log_likelihood"] == pytest.approx(40 * np.log(4) + 60 * np.log(2) - 100)
    assert fit.scores["score"] == pytest.approx(fit.scores["log_likelihood"] - 2)
    assert not says(fit, "measured from")


def test_fixed_and_normal_priors_are_in_the_users_units():
    events = switched(40, 60, 5)
    fit = es.GLM(covariates="on", history=0, priors={"intercept": 2, "coef": "normal(1,0.1)"}).fit(events)
    intercept, slope = fit.summary()["mean"]
    gradient = 5 * (40 - 10 * np.exp(2 + 5 * slope)) + 6 * (60 - 30 * np.exp(2 + 6 * slope))
    assert intercept == 2
    assert gradient == pytest.approx((slope - 1) / 0.01, rel=1e-4)


def test_a_learnt_prior_hardly_shrinks_a_strong_effect():
    fits = [
        es.GLM(covariates="on", history=0, priors=x).fit(switched(400, 30)).summary() for x in (None, FLAT)
    ]
    assert abs(fits[0]["mean"] - fits[1]["mean"]).max() < 0.2 * fits[1]["sd"].max()


@pytest.mark.parametrize("counts", [(0, 60), (60, 0)])
def test_separation_is_named(counts):
    flat, proper = (es.GLM(covariates="on", history=0, priors=x).fit(switched(*counts)) for x in (FLAT, None))
    assert not flat.converged
    assert says(flat, "no finite best value of")
    assert says(flat, "'coef[on]'")
    assert np.isnan(flat.summary().loc["coef[on]", "sd"])
    assert proper.converged
    assert says(proper, "Separation: every event falls where 'on' is")
    assert 2 < abs(proper.summary().loc["coef[on]", "mean"]) < 15


def test_a_filter_inside_the_refractory_period_is_separated():
    settings = {"history": 2, "shortest": 0.01, "longest": 5}
    events = es.sample("grasshopper").window(0, 1500)
    assert says(es.GLM(priors=FLAT, **settings).fit(events), "no finite best value of 'own'")
    assert es.GLM(**settings).fit(events).converged


def test_terms_that_repeat_each_other_are_named():
    fit = es.GLM(covariates="on,off", history=0, priors=FLAT).fit(switched(40, 60))
    assert not fit.converged
    assert says(fit, "no single best value of 'coef[on]', 'coef[off]'")


def test_runaway_is_named_and_only_then():
    assert says(es.GLM().fit(es.sample("ridgecrest")), "Runaway")
    assert not says(es.GLM().fit(es.sample("grasshopper")), "Runaway")
    with pytest.raises(es.InputError, match="runs away"):
        es.GLM(history=1, priors={"intercept": 1, "own": 2}).simulate(100, seed=1)


def test_rounding_that_looks_like_a_refractory_period_is_named():
    events = es.read_events(np.cumsum(np.random.default_rng(0).exponential(size=3000)).round(1))
    rounded, jittered = es.GLM().fit(events), es.GLM().fit(events.jitter())
    assert says(rounded, "Jitter the times")
    assert not says(jittered, "Jitter the times")
    assert (jittered.summary()["mean"].abs() < MAX_Z * jittered.summary()["sd"]).all()


def test_a_silent_type_keeps_its_place():
    table = pd.DataFrame(
        {"time": [*np.random.default_rng(0).uniform(0, 10, 80), 11], "type": [*"ab" * 40, "c"]}
    )
    fit = es.GLM().fit(es.read_events(table).window(0, 10))
    assert fit.converged
    assert np.isfinite(fit.summary()[["mean", "sd"]]).all(axis=None)
    assert (fit.net_effects().query("source == 'c' or target == 'c'")["verdict"] == "unclear").all()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"circular": "on"}, "Set the period"),
        ({"smooth": "speed"}, "no covariate 'speed'"),
        ({"shortest": 2, "longest": 1}, "must be below"),
        ({"lagged": "on", "max_lag": 1e-9}, "times what the GLM can take"),
        ({"priors": {"own": "gamma(1,1)"}}, "cannot take"),
        ({"priors": {"trend": "flat"}}, "no parameter 'trend'"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(es.InputError, match=words):
        es.GLM(**settings).fit(switched(40, 60))


def test_too_many_events_are_refused_before_they_take_memory(monkeypatch):
    monkeypatch.setattr(likelihood, "MAX_NODES", 1000)
    with pytest.raises(es.InputError, match="shorter window"):
        es.GLM().check(es.sample("grasshopper"))


@pytest.mark.parametrize("priors", [None, FLAT])
def test_many_short_trials_give_back_the_truth(priors):
    fit = es.GLM(priors=priors, **calibration.SETTINGS).fit(calibration.short_trials(1, 1500))
    errors = fit.summary()["mean"] - np.concatenate(list(calibration.VALUES.values()))
    assert (errors.abs() < MAX_Z * fit.summary()["sd"]).all()
    assert fit.summary()["sd"].max() < 0.25
    assert fit.net_effects()["verdict"].tolist()[:3] == ["inhibits", "excites", "inhibits"]


@pytest.mark.slow
@pytest.mark.parametrize("priors", [None, FLAT])
def test_intervals_cover_and_a_right_model_is_seldom_rejected(priors):
    scores, rejected = calibration.recovery(200, priors)
    for misses in (scores.abs() > 1.96).sum():
        assert stats.binomtest(misses, 200, 0.05).pvalue > MIN_P / scores.shape[1]
    assert stats.binomtest(rejected.sum(), 200, 0.05, "greater").pvalue > MIN_P


@pytest.mark.slow
def test_the_true_values_are_rejected_one_time_in_twenty():
    assert stats.binomtest(calibration.true_rejections(300).sum(), 300, 0.05).pvalue > MIN_P


@pytest.mark.slow
def test_neurons_that_were_shifted_apart_are_seldom_called_coupled():
    found = calibration.false_couplings(es.sample("neurons"), 4)
    assert stats.binomtest(found[:, 0].sum(), 4 * 210, 0.05, "greater").pvalue > MIN_P
    assert stats.binomtest((found[:, 1] > 0).sum(), 4, 0.05, "greater").pvalue > MIN_P


@pytest.mark.slow
def test_the_fifteen_neurons_are_predicted_as_well_as_by_mrpp():
    assert es.compare(es.sample("neurons"), [es.GLM()], seed=1).ranking["gain"].iloc[0] > 0.95
