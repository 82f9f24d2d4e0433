import numpy as np
import pytest
from scipy import stats

import eventscope as es
from eventscope.inference.priors import parse_prior
from tests.statistics import MAX_Z, MIN_P, z_score

EVENTS = es.read_events([0.5, 1.1, 2.0, 4.4, 4.9, 7.0], start=0, end=10)


def worst_z(text, count):
    """Against the posterior for `count` events in 10 time units, by numerical integration."""
    draws = es.Poisson(priors={"rate": text}).fit(EVENTS, seed=1, ess=8000).draws["rate"]
    rates = np.linspace(1e-6, 5, 200_001)
    mass = np.cumsum(parse_prior(text, 0, np.inf).density(rates) * rates**count * np.exp(-10 * rates))
    return max(
        z_score(draws < np.interp(level, mass / mass[-1], rates), level) for level in (0.05, 0.5, 0.95)
    )


@pytest.mark.parametrize(
    "text",
    ["gamma(2,3)", "exponential(4)", "normal(-0.2,0.5)", "lognormal(1,0.7)", "beta(2,5)", "uniform(0.5,2)"],
)
def test_posterior_under_each_kind_of_prior(text):
    assert worst_z(text, 6) < MAX_Z


def test_a_miscount_of_one_event_would_be_caught():
    assert worst_z("gamma(2,3)", 5) > MAX_Z


def test_an_event_on_the_windows_start_only_starts_the_clock():
    fit = es.Poisson(priors={"rate": "gamma(2,3)"}).fit(EVENTS.window(start=0.5), seed=1, ess=4000)
    assert z_score(fit.draws["rate"], (2 + 5) / (3 + 9.5)) < MAX_Z


def test_simulation_and_curves():
    model = es.Poisson(priors={"rate": 4})
    events = model.simulate(5000, seed=1)
    fit = model.fit(events)
    assert abs(len(events) - 20_000) < MAX_Z * np.sqrt(20_000)
    assert stats.kstest(fit.residuals(), "uniform").pvalue > MIN_P
    assert fit.expected_events() == pytest.approx(20_000)
    assert fit.median_gap() == pytest.approx(np.log(2) / 4)
    np.testing.assert_allclose(fit.gap_hazard([0, 3]), 4)
    np.testing.assert_allclose(fit.intensity([0, 3]), 4)
