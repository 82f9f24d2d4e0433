"""The paper's two benchmarks, against their definitions and against data that they made."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special

import eventscope as es
from eventscope.families.mfpca import benchmarks
from eventscope.families.mfpca.benchmarks import PARTS, RANGES, Events, UnitCox, UnitHawkes, cyclic_basis

DAYS = 60


def layout_of(streams):
    """Each stream holds one unit's times, in days."""
    rows = [(time % 1, unit, int(time)) for unit, times in enumerate(streams) for time in times]
    return es.MFPCA()._layout(
        es.read_events(pd.DataFrame(rows, columns=["time", "unit", "day"]), start=0, end=1)
    )


@pytest.fixture(scope="module")
def bursts():
    model = es.Hawkes(priors={"alpha": 0.5, "beta": 12})
    rate = lambda t: 6 * np.exp(0.6 * np.sin(2 * np.pi * t))  # noqa: E731
    streams = [model.simulate(DAYS, seed=seed, background_rate=rate).times for seed in range(12)]
    return streams, layout_of(streams)


def hawkes_log_likelihood(times, end, coefficients, branching, decay):
    def background(at):
        return np.exp(cyclic_basis((np.floor(at % 1 * 400) + 0.5) / 400) @ coefficients)

    lags = np.where(times[:, None] > times, times[:, None] - times, np.inf)
    rates = background(times) + branching * decay * np.exp(-decay * lags).sum(axis=1)
    area = (
        end * background((np.arange(400) + 0.5) / 400).mean()
        - branching * np.expm1(-decay * (end - times)).sum()
    )
    return np.log(rates).sum() - area


def test_the_splines_add_up_to_one_and_close_the_circle():
    np.testing.assert_allclose(cyclic_basis(np.linspace(0, 1, 50)).sum(axis=1), 1)
    np.testing.assert_allclose(*cyclic_basis(np.array([0.0, 1.0])), atol=1e-12)


def test_hawkes_scores_each_day_by_its_likelihood(bursts):
    streams, layout = bursts
    fitted = UnitHawkes(layout, 0)
    values = list(zip(fitted.coefficients, fitted.branching, fitted.decays, strict=True))
    found = np.cumsum(fitted.later_log_likelihoods(layout))
    for end in (1, 7):
        expected = sum(
            hawkes_log_likelihood(x[x < end], end, *own) for x, own in zip(streams, values, strict=False)
        )
        assert found[end - 1] == pytest.approx(expected, rel=1e-9)


def test_em_reaches_the_maximum_of_a_units_kernel(bursts):
    streams, layout = bursts
    fitted = UnitHawkes(layout, 0)
    start = [fitted.branching[0], fitted.decays[0]]

    def depth(kernel):
        return -hawkes_log_likelihood(streams[0], DAYS, fitted.coefficients[0], *kernel)

    assert depth(start) - optimize.minimize(depth, start, method="Nelder-Mead", tol=1e-3).fun < 0.02
    # One unit's estimate has an sd of about 0.06.
    assert fitted.branching[:-1].mean() == pytest.approx(0.5, abs=4.5 * 0.06 / np.sqrt(12))


def test_the_mean_rate_solves_the_renewal_equation(bursts):
    fitted = UnitHawkes(bursts[1], 0)
    rates, decay, lags = fitted.mean_rates()[0], fitted.decays[0], np.arange(1601)
    excited = integrate.simpson(decay * np.exp(-decay * lags / 400) * rates[(100 - lags) % 400], dx=1 / 400)
    assert rates[100] == pytest.approx(fitted.backgrounds[0, 100] + fitted.branching[0] * excited, rel=1e-5)


def hidden_paths(count, steps, variance, days, rng):
    paths, pull = rng.standard_normal((steps, count)), np.exp(-1 / PARTS / days)
    for step in range(1, steps):
        paths[step] = pull * paths[step - 1] + np.sqrt(1 - pull**2) * paths[step]
    return np.sqrt(variance) * paths.T - variance / 2


def test_the_cox_benchmark_finds_its_covariance_and_scores_a_day_as_simulation_does():
    rng = np.random.default_rng(0)
    counts = rng.poisson(12 / PARTS * np.exp(hidden_paths(20, 150 * PARTS, 0.5, 0.3, rng)))
    streams = [np.sort(np.repeat(np.arange(len(x)), x) + rng.random(x.sum())) / PARTS for x in counts]
    fitted = UnitCox(layout := layout_of(streams), 0)
    variances, ranges = fitted.covariances
    assert 0.35 < np.median(variances[:-1]) < 0.7
    assert 0.15 < np.median(RANGES[ranges[:-1]]) < 0.6

    events = Events.of(layout, 0)
    events = Events(*(each[(events.units == 0) & (events.days == 0)] for each in events))
    logs, rates = hidden_paths(100_000, PARTS, variances[0], RANGES[ranges[0]], rng), fitted.backgrounds[0]
    parts = np.arange(400) * PARTS // 400
    each = logs[:, parts[events.bins]].sum(axis=1) - np.exp(logs) @ np.bincount(parts, rates) / 400
    expected = np.log(rates[events.bins]).sum() + special.logsumexp(each, b=1 / len(each))
    assert fitted.day_log_likelihoods(events, np.array([0]), 1)[0] == pytest.approx(expected, abs=0.05)


def test_the_benchmarks_join_the_divergences_and_the_ranking(monkeypatch):
    events = es.MFPCA(units=30, days=30).simulate(1, seed=1, baseline=lambda t: 2 + 0 * t)
    fit = es.MFPCA(components=2, bandwidth=0.15).fit(events, seed=1)
    days = fit.divergence("day").mean()
    assert days["unit-hawkes"] == days["unit-lgcp"] > 2 * days[2]
    monkeypatch.setattr(es.checks.comparison, "MAX_TRIED", 0)
    ranking = es.compare(events, seed=1).ranking.set_index("model")
    assert (ranking.loc[[each.key for each in benchmarks.BENCHMARKS], "gain"] > 0).all()
