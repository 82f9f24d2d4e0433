"""Renewal has no sampler of its own, so these also prove the one that a log-likelihood gives."""

import numpy as np
import pytest
from scipy import stats

import eventscope as es
from eventscope.inference import metropolis
from eventscope.process.gap_laws import RenewalProcess
from tests.statistics import MAX_Z, MIN_P, z_score
from tests.twins.renewal import LAWS

END = 6.0


def model_of(family):
    names = es.Renewal(family=family).element_names()
    return es.Renewal(family=family, priors=dict.fromkeys(names, "lognormal(0,0.5)"))


def worst_z(family):
    """Against the posterior on a grid, for few events and a long open gap."""
    events = es.EventData(np.array([0.4, 1.5, 1.7, 2.9, 3.3]), 0.0, END)
    draws = model_of(family).fit(events, seed=1, ess=3000).samples
    logs = np.linspace(-3, 3, 300)
    grid = np.array(np.meshgrid(logs, logs, indexing="ij"))
    law = LAWS[family](*np.exp(grid)[..., None])
    with np.errstate(all="ignore"):
        density = (
            law.logpdf(events.gaps).sum(axis=2) + law.logsf(END - 3.3)[..., 0] - 2 * (grid**2).sum(axis=0)
        )
    mass = np.exp(np.nan_to_num(density - np.nanmax(density), nan=-np.inf))
    return max(
        z_score(np.log(draws[..., k]) ** power, np.average(grid[k] ** power, weights=mass))
        for k in (0, 1)
        for power in (1, 2)
    )


@pytest.mark.parametrize("family", LAWS)
def test_the_posterior_matches_quadrature(family):
    assert worst_z(family) < MAX_Z


def drop_the_open_gap(monkeypatch):
    monkeypatch.setattr(
        RenewalProcess, "log_densities", lambda self, gaps: self.log_density(gaps.waited[:-1])
    )


def forget_the_proposal_density(monkeypatch):
    def drawn(*arguments, original=metropolis.draw_moves):
        vectors, log_priors, log_proposals, *rest = original(*arguments)
        return vectors, log_priors, 0 * log_proposals, *rest

    monkeypatch.setattr(metropolis, "draw_moves", drawn)
    monkeypatch.setattr(metropolis, "log_proposal_density", lambda *_: 0.0)


@pytest.mark.parametrize("plant", [drop_the_open_gap, forget_the_proposal_density])
def test_a_planted_bug_is_caught_by_quadrature(plant, monkeypatch):
    plant(monkeypatch)
    assert worst_z("weibull") > MAX_Z


def rank_p_value(family, runs):
    """Simulation-based calibration. The events come from SciPy, and which are kept depends on them alone."""
    rng, ranks = np.random.default_rng(0), []
    while len(ranks) < runs:
        values = rng.lognormal(0, 0.5, 2)
        times = np.cumsum(LAWS[family](*values).rvs(300, random_state=rng))
        if (times <= END).sum() >= 3 and times[-1] > END:
            fit = model_of(family).fit(es.EventData(times[times <= END], 0.0, END), seed=len(ranks), ess=200)
            draws = fit.samples.reshape(-1, 2)
            ranks.append(((draws < values).sum(axis=0) + rng.random(2)) / (len(draws) + 1))
    ranks = np.array(ranks)
    # Folded ranks show a posterior that is too narrow or too wide.
    return stats.kstest(np.hstack([ranks, abs(2 * ranks - 1)]), "uniform").pvalue.min()


@pytest.mark.slow
@pytest.mark.parametrize("family", LAWS)
def test_whole_fits_are_calibrated(family):
    assert rank_p_value(family, 400) > MIN_P


@pytest.mark.slow
@pytest.mark.parametrize("plant", [drop_the_open_gap, forget_the_proposal_density])
def test_a_planted_bug_is_caught_by_calibration(plant, monkeypatch):
    plant(monkeypatch)
    assert rank_p_value("weibull", 1200) < MIN_P


def test_it_tells_memory_from_the_shape_of_the_gaps():
    models = [es.Renewal(), es.MTDPP(family="gamma", lags=1)]
    priors = {"shape": 4, "scale": 1, "weights": 1}
    for rho in (0, 0.8):
        events = es.MTDPP(family="gamma", lags=1, priors=priors | {"rho": rho}).simulate(3000, seed=1)
        row = es.compare(events, models, seed=1).ranking.set_index("model").loc["renewal"]
        assert (row["behind"] > MAX_Z * row["behind_se"]) == (rho > 0)


@pytest.mark.parametrize("times", [np.arange(50.0), [1, 2]])
def test_gaps_without_variation_are_refused(times):
    with pytest.raises(es.InputError, match="evenly spaced or too few"):
        es.Renewal().fit(es.read_events(times))


def test_a_dead_time_has_its_law_and_is_recovered():
    truth = {"shape": 1.5, "scale": 1, "dead_time": 0.7, "early": 0.05}
    events = es.Renewal(refractory="dead-time", priors=truth).simulate(2000, seed=1)
    law = stats.gamma(1.5)
    residuals = 0.05 * law.cdf(events.gaps) + 0.95 * law.cdf(events.gaps - 0.7)
    np.testing.assert_allclose(es.families.true_fit(events).residuals(), residuals, atol=1e-9)
    assert stats.kstest(residuals, "uniform").pvalue > MIN_P
    table = es.Renewal(refractory="dead-time").fit(events, seed=1, ess=100).summary()
    assert (np.abs(table["mean"] - list(truth.values())) < MAX_Z * table["sd"]).all()
