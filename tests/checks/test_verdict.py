import re

import numpy as np
import pytest
from scipy import signal, stats

import eventscope as es
from eventscope.checks import residuals
from tests.checks.scenarios import SCENARIOS, quick_fit, rejects
from tests.statistics import MIN_P

QUICK = ("Poisson", "Hawkes, constant", "Hawkes, spline")


@pytest.mark.parametrize("test", [residuals.uniformity, residuals.independence, residuals.steadiness])
def test_each_test_keeps_its_level(test):
    rng = np.random.default_rng(0)
    p = np.array([np.ravel(test(rng.random(300)))[0] for _ in range(2000)])
    assert stats.binomtest(int((p < 0.05).sum()), len(p), 0.05, alternative="greater").pvalue > MIN_P
    assert (p < 0.05).sum() > 40


def test_each_test_finds_its_own_fault():
    rng = np.random.default_rng(0)
    linked = stats.norm.cdf(signal.lfilter([0.8], [1, 0, -0.6], rng.normal(size=1000)))
    assert residuals.uniformity(rng.beta(1.5, 1.5, 1000)) < MIN_P
    p, lag, correlation = residuals.independence(linked)
    assert (p < MIN_P, lag, correlation > 0.4) == (True, 2, True)
    p, turn, drift = residuals.steadiness(np.append(rng.random(300) ** 3, rng.random(700)))
    assert (p < MIN_P, abs(turn - 300) < 50, drift < 0) == (True, True, True)


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x not in QUICK)) for x in SCENARIOS]
)
def test_the_true_model_is_seldom_rejected_and_a_wrong_one_nearly_always(name):
    alarms = sum(rejects(name, seed) for seed in range(30))
    assert stats.binomtest(alarms, 30, 0.1, alternative="greater").pvalue > MIN_P
    if SCENARIOS[name].wrong:
        missed = sum(not rejects(name, seed, "wrong") for seed in range(10))
        assert stats.binomtest(missed, 10, 0.1, alternative="greater").pvalue > MIN_P


@pytest.mark.parametrize(
    ("name", "model", "words"),
    [
        ("MTDCPP", es.Poisson(), "Short gaps are commoner than this model expects.*Try MTDCPP"),
        ("MTDPP, gamma", es.Poisson(), "Short gaps are rarer.*Try MTDPP"),
        ("MR-PP, two types", SCENARIOS["MR-PP, two types"].wrong, "Soon after '[12]'"),
    ],
    ids=["bursts", "rhythm", "network"],
)
def test_the_verdict_names_the_fault_and_a_next_step(name, model, words):
    scenario = SCENARIOS[name]
    verdict = es.check_fit(quick_fit(model, scenario.simulate(1, 4 * scenario.end), 1))
    assert verdict.fits is False
    assert re.search(words, str(verdict)), verdict


def test_a_drift_is_dated_and_the_fitted_model_is_not_suggested():
    verdict = es.check_fit(quick_fit(es.Poisson(), es.sample("coal"), 1))
    assert "faster before 18" in str(verdict)
    assert verdict.next_step == "Try Hawkes with a spline background or DDCP."
    stiff = es.Hawkes(priors={"alpha": 0, "V": 1e9}).fit(es.sample("coal"))
    assert es.check_fit(stiff).next_step == "Try DDCP."


@pytest.mark.parametrize("model", [es.Poisson(), es.MTDPP(family="gamma", lags=1)], ids=["Poisson", "MTDPP"])
def test_rounding_is_named_only_when_it_is_the_cause(model):
    steady = es.Poisson(priors={"rate": 1}).simulate(3000, seed=1).times
    rounded = es.read_events(np.round(steady * 3) / 3)
    assert "rounding" in es.check_fit(quick_fit(model, rounded, 1)).headline
    assert "rounding" not in es.check_fit(quick_fit(model, rounded.jitter(), 1)).headline
    bursty = es.read_events(np.round(SCENARIOS["MTDCPP"].simulate(1).times, 2))
    assert es.check_fit(quick_fit(model, bursty, 1)).headline == "The model does not fit."


def test_too_few_events_get_no_verdict():
    assert es.check_fit(quick_fit(es.Poisson(), es.read_events([1, 2, 4, 8]), 1)).fits is None


@pytest.mark.parametrize(
    ("prior", "words"),
    [("gamma(1,1)", None), ("gamma(2000,1000)", "say less"), ("gamma(100,200)", "holds the estimate down")],
)
def test_a_prior_that_drives_a_parameter_is_flagged(prior, words):
    fit = es.Poisson(priors={"rate": prior}).fit(SCENARIOS["Poisson"].simulate(1), seed=1)
    flag = es.check_fit(fit).prior_driven.get("rate")
    assert flag is None if words is None else words in flag
