import numpy as np

import eventscope as es
from eventscope.checks import stated, warnings_of
from eventscope.results.kinds import Finding
from tests.answers.streams import stream
from tests.checks.scenarios import SCENARIOS, quick_fit

CONSTANT = es.Hawkes(background="constant")


def story_of(fit):
    return " ".join(stated(fit, each) for each in fit.describe_results({}) if isinstance(each, Finding))


def test_a_model_that_suits_the_events_gets_no_warning():
    fit = CONSTANT.fit(SCENARIOS["Hawkes, constant"].simulate(1))
    assert (warnings_of(fit), es.forecast(fit).warnings) == ((), ())
    assert "Under this model" in story_of(fit)
    assert "Do not rely" not in story_of(fit)


def test_opening_hours_are_not_told_as_triggering():
    fit = CONSTANT.fit(stream("Opening hours", 400, 0))
    assert fit.summary().loc["alpha", "lower"] > 0.3
    assert "Do not rely on this" in story_of(fit)
    assert "The rate repeats every" in " ".join(es.forecast(fit).warnings)


def test_a_real_but_weak_memory_is_called_weak_and_not_absent():
    fit = quick_fit(es.MTDPP(), es.sample("simulated-burr"), 1)
    assert "finds at most a weak effect" in story_of(fit)
    assert "speak against" not in story_of(fit)


def test_a_wandering_rate_is_not_told_as_triggering():
    fit = CONSTANT.fit(stream("A wandering rate", 1000, 0))
    assert fit.summary().loc["alpha", "lower"] > 0.3
    assert any(each.startswith("This model tells of triggering, but") for each in warnings_of(fit))


def test_lag_weights_are_not_told_as_memory():
    events = es.read_events(np.cumsum(np.random.default_rng(0).gamma(4, size=600)))
    fit = quick_fit(es.MTDPP(family="gamma"), events, 1)
    assert "over a Renewal process. That is no sign of memory" in story_of(fit)


def test_a_misfit_a_strong_prior_and_an_unfinished_run_are_warned_of():
    fit = quick_fit(es.Poisson(priors={"rate": "gamma(2000,1000)"}), es.sample("coal"), 1)
    assert [each.split(".")[0] for each in es.forecast(fit).warnings] == [
        "The model does not fit",
        "The prior matters",
    ]
    early = next(es.MTDCPP().iter_fit(es.sample("coal"), seed=1))
    assert warnings_of(early) == ("The fit is still running.",)
    assert "not converged" in warnings_of(early.stopped())[0]
