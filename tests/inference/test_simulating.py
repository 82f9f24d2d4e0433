"""New events from a fit, in the place of the fitted ones."""

import numpy as np
import pytest
from scipy import stats

import eventscope as es
from tests.statistics import MAX_Z, MIN_P

LAYOUT = {"trials": 4, "intervals": [(0, 3), (5, 9)]}


def test_counts_follow_the_posterior_predictive_law():
    """With a gamma prior on a Poisson rate, that is negative binomial, and wider than a Poisson count."""
    events = es.read_events(np.linspace(0.3, 9.9, 30) ** 1.0 + np.sin(np.arange(30)) / 10, start=0, end=10)
    fit = es.Poisson(priors={"rate": "gamma(2,1)"}).fit(events, seed=1, ess=4000)
    counts, law = np.array([len(fit.simulate(seed=seed)) for seed in range(1500)]), stats.nbinom(32, 11 / 21)
    levels = law.cdf(counts) - np.random.default_rng(0).random(len(counts)) * law.pmf(counts)
    assert stats.kstest(levels, "uniform").pvalue > MIN_P
    assert counts.var() > (1 + MAX_Z * np.sqrt(2 / len(counts))) * counts.mean()


@pytest.mark.parametrize(
    "model", [es.Renewal(), es.MTDPP(family="copula", lags=1), es.Hawkes(), es.DDCP(), es.GLM()], ids=repr
)
def test_trials_and_pauses_stay(model):
    events = es.Poisson(priors={"rate": 5}).simulate(9, seed=1, **LAYOUT)
    fit = model.fit(events, seed=1, ess=20)
    first, again, other = (fit.simulate(seed=seed) for seed in (1, 1, 2))
    assert (first.n_trials, first.stretches.tolist(), first.truth) == (4, [[0, 3], [5, 9]], None)
    assert first.to_frame().equals(again.to_frame())
    assert not first.to_frame().equals(other.to_frame())
    assert np.diff(first.segments.bounds).min() > 0


def test_types_marks_dates_and_counts_stay():
    pair = es.GLM().fit(es.sample("simulated-pair").window(0, 60)).simulate(seed=1)
    assert pair.labels["type"].present == ("1", "2")
    quakes = (
        es.Hawkes(background="constant", mark="mag").fit(es.sample("ridgecrest")).simulate(seed=1).to_frame()
    )
    assert (list(quakes), quakes["time"].dt.year[0], quakes["mag"].min() > 2.4) == (
        ["time", "mag"],
        2019,
        True,
    )
    counted = es.read_events({"time": range(20), "n": [3, 1, 4, 1, 5] * 4}, count="n")
    assert len(es.DDCP(link="cdf").fit(counted, seed=1, ess=20).simulate(seed=1).counts) == 20


def test_units_keep_their_patterns_on_new_days():
    events = es.MFPCA(units=40, days=40).simulate(2, seed=1)
    new = es.MFPCA(bandwidth=0.3).fit(events).simulate(seed=1)
    units, days = (
        np.corrcoef(*(np.bincount(x.labels[role].codes) for x in (events, new)))[0, 1]
        for role in ("unit", "day")
    )
    assert (units > 0.8, abs(days) < MAX_Z / np.sqrt(40), new.end) == (True, True, 2)
