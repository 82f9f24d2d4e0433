"""The fast estimators against literal sums, on times that already lie at the bins' centres."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special

import eventscope as es
from eventscope.families.mfpca import pairs
from eventscope.families.mfpca.covariances import single_level_covariance
from eventscope.families.mfpca.grid import Grid
from tests.statistics import MAX_Z
from tests.twins import mfpca as twin

GRID, BANDWIDTH = 50, 0.3
POINTS = np.linspace(0, 1, GRID)


def small_table(sizes, days, types=1, count=900):
    rng = np.random.default_rng(0)
    group_of = np.repeat(np.arange(len(sizes)), sizes)
    unit = rng.choice(len(group_of), count, p=rng.dirichlet(np.full(len(group_of), 3)))
    day = rng.choice(days, count, p=rng.dirichlet(np.full(days, 3)))
    times = rng.beta(1 + unit % 2 / 3, 1 + (unit * day) % 3 / 4)
    table = {"time": (np.floor(times * 4 * GRID) + 0.5) / (4 * GRID), "unit": unit, "day": day}
    return pd.DataFrame(table | {"group": group_of[unit], "type": rng.integers(types, size=count)})


def fit_table(table, **settings):
    model = es.MFPCA(**({"bandwidth": BANDWIDTH, "grid": GRID, "components": 2} | settings))
    return model.fit(es.read_events(table, start=0, end=1), seed=1)


@pytest.mark.parametrize("sparse_cost", [0, 10**9])
@pytest.mark.parametrize(("sizes", "days"), [([7], 5), ([2, 5, 3], 4), ([7], 1), ([4, 3], 1)])
def test_covariances_and_cross_covariances(sizes, days, sparse_cost, monkeypatch):
    monkeypatch.setattr(pairs, "SPARSE_COST", sparse_cost)
    table = small_table(sizes, days, types=2, count=1400)
    fit, (first, second) = fit_table(table), (table[table["type"] == kind] for kind in (0, 1))
    for index, both in enumerate([(first, first), (first, second), (second, second)]):
        expected = twin.covariances(*both, np.array(sizes), days, POINTS, BANDWIDTH)
        assert set(fit.levels) == expected.keys()
        for level, matrix in expected.items():
            np.testing.assert_allclose(fit.found[level].covariances[index], matrix, atol=1e-9)


def test_cells_with_one_event_or_none():
    table = small_table([40], 30, count=1500)
    expected = twin.covariances(table, table, np.array([45]), 33, POINTS, BANDWIDTH)
    fit = fit_table(table, units=45, days=33)
    for level, matrix in expected.items():
        np.testing.assert_allclose(fit.covariance(level), matrix, atol=1e-9)
    assert np.abs(fit.component_scores("unit").loc["(silent 1)"]).max() < 3


def test_days_alone_are_the_single_level_model():
    table = small_table([7], 1)
    by_day = fit_table(table.rename(columns={"unit": "day", "day": "unit"}))
    assert by_day.levels == ("day",)
    np.testing.assert_allclose(by_day.covariance("day"), fit_table(table).covariance("unit"))


def test_the_single_level_baseline_pools_the_days():
    table = small_table([7], 5)
    found = single_level_covariance(pairs.Pairs(fit_table(table).layout, 0, 0), 5, Grid(GRID), BANDWIDTH)
    np.testing.assert_allclose(found, fit_table(table.drop(columns="day")).covariance("unit"), atol=1e-9)


@pytest.fixture(scope="module")
def plain():
    table = small_table([9], 6, count=1500)
    return table, fit_table(table)


def at_times(curves, times):
    return np.column_stack(
        [np.interp(times, POINTS, column) for column in np.atleast_2d(np.asarray(curves).T)]
    )


def test_eigenfunctions_solve_the_integral_equation(plain):
    for level in plain[1].levels:
        functions, matrix = plain[1].eigenfunctions(level).to_numpy(), plain[1].covariance(level).to_numpy()
        values = plain[1].eigenvalues(level).query("kept")["eigenvalue"].to_numpy()
        applied = integrate.trapezoid(matrix[:, :, None] * functions, POINTS, axis=1)
        np.testing.assert_allclose(applied, functions * values, atol=1e-10)
        np.testing.assert_allclose(integrate.trapezoid(functions**2, POINTS, axis=0), 1)
        assert (integrate.trapezoid((1 - POINTS)[:, None] * functions, POINTS, axis=0) > 0).all()


@pytest.mark.parametrize("level", ["unit", "day"])
def test_scores_maximise_the_conditional_likelihood(plain, level):
    table, fit = plain
    functions = at_times(fit.eigenfunctions(level), table["time"])
    variance = at_times(np.diag(fit.covariance(level)), table["time"])[:, 0]
    values, scores = fit.eigenvalues(level)["eigenvalue"].to_numpy()[:2], fit.component_scores(level)
    for label, found in scores.iterrows():
        expected = twin.conditional_scores(
            table[level] == int(label), functions, variance, len(scores) - 1, values
        )
        np.testing.assert_allclose(found, expected, atol=2e-3)


def test_residual_scores_maximise_the_cells_likelihood(plain):
    table, fit = plain
    functions, values = (
        fit.eigenfunctions("residual"),
        fit.eigenvalues("residual")["eigenvalue"].to_numpy()[:2],
    )
    usual = (
        fit.intensity(POINTS, unit=2)["mean"]
        * fit.intensity(POINTS, day=3)["mean"]
        / fit.intensity(POINTS)["mean"]
    )
    usual *= np.exp(-(functions**2) @ values / 2)
    own = at_times(functions, table.query("unit == 2 and day == 3")["time"]).sum(axis=0)

    def loss(scores):
        expected = integrate.trapezoid(usual * np.exp(functions @ scores), POINTS)
        return expected - own @ scores + scores**2 @ (0.5 / values)

    best = optimize.minimize(loss, [0, 0]).x
    np.testing.assert_allclose(fit.residual_scores(2).loc["3"], best, atol=1e-4)
    np.testing.assert_allclose(
        fit.intensity(POINTS, unit=2, day=3)["mean"], usual * np.exp(functions @ best), 1e-3
    )


def test_the_baseline_and_the_divergence(plain):
    table, fit = plain
    fine = (np.arange(20_000) + 0.5) / 20_000
    rate = twin.kernel(POINTS, table["time"].to_numpy(), BANDWIDTH).sum(axis=1) / (9 * 6)
    rate /= twin.kernel(POINTS, fine, BANDWIDTH).mean(axis=1)
    variances = {level: np.diag(fit.covariance(level)) for level in fit.levels}
    np.testing.assert_allclose(fit.baseline(), rate * np.exp(-sum(variances.values()) / 2), rtol=1e-4)

    edges = np.unique([0, *table["time"].quantile(np.arange(1, 20) / 20), 1])
    observed = pd.crosstab(table["unit"], pd.cut(table["time"], edges), normalize="columns").to_numpy()
    curves = rate * np.exp(
        fit.component_scores("unit") @ fit.eigenfunctions("unit").T - variances["unit"] / 2
    )
    fitted = pd.DataFrame(at_times(curves.T, fine)).groupby(np.searchsorted(edges, fine)).sum().to_numpy().T
    fitted = fitted / fitted.sum(axis=0)
    divergence = special.rel_entr(observed, fitted).sum(axis=0)
    np.testing.assert_allclose(fit.divergence("unit")[2], divergence, rtol=1e-3)
    np.testing.assert_allclose(
        fit.shares("unit", 4)[["observed", "fitted"]].T, [observed[4], fitted[4]], 1e-3
    )
    assert fit.scores["kl_unit"] == pytest.approx(divergence @ np.diff(edges), rel=1e-3)


@pytest.mark.parametrize("count", [1500, 40_000])
def test_the_noise_level_is_the_mean_divergence_of_a_true_model(count):
    fit = fit_table(small_table([60], 3, count=count))
    tally, expected = fit._tally("unit", 0)
    total, shares = tally.totals[5], expected[:, 5] / tally.totals[5]
    draws = special.rel_entr(np.random.default_rng(0).multinomial(total, shares, 1000) / total, shares).sum(
        axis=1
    )
    assert abs(fit.divergence("unit")["noise"][5] - draws.mean()) < MAX_Z * draws.std() / np.sqrt(1000)
