import re

import numpy as np
import pytest
from scipy import signal, stats

import eventscope as es
from eventscope.checks import residuals
from eventscope.families import true_fit
from tests.checks.scenarios import SCENARIOS, quick_fit, rejects_the_wrong_model
from tests.statistics import MIN_P, rate_is_within

QUICK = ("MTDPP, gamma", "Hawkes, spline")


@pytest.mark.parametrize("test", [residuals.uniformity, residuals.independence, residuals.steadiness])
def test_each_test_keeps_its_level(test):
    rng = np.random.default_rng(0)
    p = np.array([np.ravel(test(rng.random(300)))[0] for _ in range(2000)])
    assert rate_is_within((p < 0.05).sum(), len(p), 0.04, 0.05)


def test_each_test_finds_its_own_fault():
    rng = np.random.default_rng(0)
    linked = stats.norm.cdf(signal.lfilter([0.8], [1, 0, -0.6], rng.normal(size=1000)))
    assert residuals.uniformity(rng.beta(1.5, 1.5, 1000)) < MIN_P
    p, lag, correlation = residuals.independence(linked)
    assert (p < MIN_P, lag, correlation > 0.4) == (True, 2, True)
    p, turn, drift = residuals.steadiness(np.append(rng.random(300) ** 3, rng.random(700)))
    assert (p < MIN_P, abs(turn - 300) < 50, drift < 0) == (True, True, True)


def alarms_at_the_true_values(name, runs):
    return sum(es.check_fit(true_fit(SCENARIOS[name].simulate(seed))).fits is False for seed in range(runs))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Poisson", "MTDPP, gamma", "Hawkes, constant", "Renewal, in short trials"])
def test_the_true_process_is_rejected_one_time_in_twenty(name):
    """The tests overlap a little, so sharing the level among them loses some of it."""
    assert rate_is_within(alarms_at_the_true_values(name, 1500), 1500, 0.04, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("level", [0.015, 0.1])
def test_a_planted_level_is_caught(level, monkeypatch):
    monkeypatch.setattr("eventscope.checks.verdict.LEVEL", level)
    assert not rate_is_within(alarms_at_the_true_values("Poisson", 1500), 1500, 0.04, 0.05)


@pytest.mark.parametrize(
    "name",
    [pytest.param(x, marks=[pytest.mark.slow] * (x not in QUICK)) for x in SCENARIOS if SCENARIOS[x].wrong],
)
def test_a_plainly_wrong_model_is_nearly_always_rejected(name):
    assert rate_is_within(sum(rejects_the_wrong_model(name, seed) for seed in range(30)), 30, 0.98, 1)


@pytest.mark.parametrize(
    ("name", "model", "words"),
    [
        ("MTDCPP", es.Poisson(), "Short gaps are commoner than this model expects.*Try all"),
        ("MTDPP, gamma", es.Poisson(), "Short gaps are rarer.*Try all"),
        ("MR-PP, two types", SCENARIOS["MR-PP, two types"].wrong, "Soon after '[12]'"),
    ],
    ids=["bursts", "rhythm", "network"],
)
def test_the_verdict_names_the_fault_and_a_next_step(name, model, words):
    scenario = SCENARIOS[name]
    verdict = es.check_fit(quick_fit(model, scenario.simulate(1, 4 * scenario.end), 1))
    assert verdict.fits is False
    assert re.search(words, str(verdict)), verdict


def test_a_drift_is_dated_and_no_untried_model_is_suggested():
    verdict = es.check_fit(quick_fit(es.Poisson(), es.sample("coal"), 1))
    assert "faster before 18" in str(verdict)
    assert not re.search("Hawkes|DDCP|MTD", verdict.next_step)


def test_a_slight_misfit_in_many_events_is_told_from_a_gross_one():
    rng = np.random.default_rng(0)
    slight, gross = (
        es.check_fit(quick_fit(es.Poisson(), es.read_events(np.cumsum(rng.gamma(shape, size=n))), 1))
        for shape, n in ((1.05, 100_000), (4, 300))
    )
    assert (slight.fits, slight.how_badly, gross.fits, gross.how_badly) == (False, "slight", False, "gross")
    assert "close" in slight.headline


@pytest.mark.parametrize("model", [es.Poisson(), es.MTDPP(family="gamma", lags=1)], ids=["Poisson", "MTDPP"])
def test_rounding_is_named_only_when_it_is_the_cause(model):
    steady = es.Poisson(priors={"rate": 1}).simulate(3000, seed=1).times
    rounded = es.read_events(np.round(steady * 3) / 3)
    assert "rounding" in es.check_fit(quick_fit(model, rounded, 1)).headline
    assert "rounding" not in es.check_fit(quick_fit(model, rounded.jitter(), 1)).headline
    bursty = es.read_events(np.round(SCENARIOS["MTDCPP"].simulate(1).times, 2))
    assert es.check_fit(quick_fit(model, bursty, 1)).headline == "The model does not fit."


@pytest.mark.parametrize("model", [es.Poisson(), es.Hawkes(background="constant")], ids=["Poisson", "Hawkes"])
def test_several_events_to_a_date_are_not_called_clustered(model):
    steady = np.cumsum(np.random.default_rng(1).exponential(0.7, 10_000))
    assert "rounding" in es.check_fit(quick_fit(model, es.read_events(steady // 1), 1)).headline


def test_rounding_does_not_excuse_a_drift():
    slowing = np.cumsum(np.random.default_rng(1).exponential(0.7, 10_000)) ** 1.3
    verdict = es.check_fit(quick_fit(es.Poisson(), es.read_events(slowing // 20), 1))
    assert verdict.headline == "The model does not fit."
    assert "events come faster before" in verdict.findings[0]
    assert "are exactly 0" in verdict.findings[1]


def test_too_few_events_get_no_verdict():
    assert es.check_fit(quick_fit(es.Poisson(), es.read_events([1, 2, 4, 8]), 1)).fits is None


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        ("gamma(1,1)", None),
        ("gamma(2000,1000)", "say less"),
        ("gamma(100,200)", "holds the estimate down"),
        ("uniform(0,1)", "holds the estimate down"),
        ("uniform(3,5)", "holds the estimate up"),
        ("normal(3,0.1)", "holds the estimate up"),
    ],
)
def test_a_prior_that_drives_a_parameter_is_flagged(prior, words):
    fit = es.Poisson(priors={"rate": prior}).fit(SCENARIOS["Poisson"].simulate(1), seed=1)
    flag = es.check_fit(fit).prior_driven.get("rate")
    assert flag is None if words is None else words in flag


def test_a_prior_that_favours_zero_does_not_hold_up_an_estimate_near_zero():
    events = es.read_events(np.cumsum(1 + np.random.default_rng(1).gamma(1.5, size=1500)))
    fit = quick_fit(es.Renewal(refractory="dead-time"), events, 1)
    assert fit.summary().loc["early", "upper"] < 0.02
    assert "early" not in es.check_fit(fit).prior_driven
