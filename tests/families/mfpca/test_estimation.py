"""Reference answers, and what simulations should give back."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import eventscope as es
from tests.statistics import MAX_Z, MIN_P

CASES = Path(__file__).parents[2] / "cases"
NAMES = [f"cross_{level}[{k},{j}]" for level in ("unit", "day", "residual") for k in (1, 2) for j in (1, 2)]
# The paper's Table 1, from 500 runs: means and standard deviations in the order of NAMES.
TABLE_1 = {
    100: (
        [0.180, 0.127, 0.129, 0.082, 0.183, 0.128, 0.127, 0.077, 0.201, 0.144, 0.139, 0.088],
        [0.115, 0.056, 0.060, 0.036, 0.111, 0.058, 0.056, 0.035, 0.045, 0.030, 0.028, 0.020],
    ),
    300: (
        [0.196, 0.142, 0.138, 0.091, 0.189, 0.140, 0.137, 0.089, 0.203, 0.143, 0.142, 0.089],
        [0.080, 0.037, 0.036, 0.025, 0.065, 0.036, 0.036, 0.023, 0.026, 0.014, 0.016, 0.009],
    ),
}


@pytest.mark.parametrize("name", ["mfpca", "mfpca-bivariate"])
def test_reference_cases(name):
    case = json.loads((CASES / name / "case.json").read_text())
    fit = es.MFPCA.from_settings(case["set"]).fit(es.read_events(CASES / name / case["file"], start=0, end=1))
    for key, (value, tolerance) in case["expect"].items():
        kind, name = key.split(".")[:2]
        found = fit.scores[name] if kind == "scores" else fit.summary()["mean"][name]
        assert found == pytest.approx(value, abs=tolerance)


def cross_covariances_signed_as_the_truth(fit):
    table, signs = fit.summary().loc[NAMES], []
    for level in fit.levels:
        found = [fit.eigenfunctions(level, kind) for kind in fit.types]
        true = np.column_stack([fit.events.truth.curves[f"{level}_{k}"].at(found[0].index) for k in (1, 2)])
        signs += list(np.outer(*(np.sign((each * true).sum()) for each in found)).ravel())
    return table.assign(mean=table["mean"] * signs)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "runs"), [(100, 100), (300, 40)])
def test_the_papers_table_1(size, runs):
    truth = es.MFPCA(types=2, units=size, days=size)
    fits = (es.MFPCA(components=2).fit(truth.simulate(1, seed=k), seed=k) for k in range(runs))
    tables = [cross_covariances_signed_as_the_truth(fit) for fit in fits]
    found, errors = (pd.DataFrame([each[column] for each in tables]) for column in ("mean", "sd"))
    means, spreads = map(np.array, TABLE_1[size])
    z = (found.mean() - means) / np.hypot(found.sem(), spreads / np.sqrt(500))
    print(
        pd.DataFrame({"mean": found.mean(), "paper": means, "z": z, "sd": found.std(), "se": errors.mean()})
    )
    assert z.abs().max() < MAX_Z


def test_simulated_counts_have_the_moments_of_the_model():
    """One level at a time, so that the rows are independent."""
    fine = np.linspace(0, 1, 401)
    baseline, second = 1 + 0.3 * np.cos(2 * np.pi * fine), np.sqrt(3) * (1 - 2 * fine)
    rate = baseline * np.exp((0.5 + 0.2 * second**2) / 2)
    own = 0.5 + 0.2 * np.outer(second, second)
    cross = 0.2 + 0.15 * np.add.outer(second, second) + 0.1 * np.outer(second, second)
    events = es.MFPCA(units=200_000, days=1, types=2).simulate(1, seed=1)
    first, other = (
        np.bincount(events.labels["unit"].codes[events.labels["type"].codes == k], minlength=200_000)
        for k in (0, 1)
    )

    def pairs(covariance):
        return integrate.simpson(integrate.simpson(np.outer(rate, rate) * np.exp(covariance), fine), fine)

    for values, expected in (
        (other, integrate.simpson(rate, fine)),
        (first * (first - 1), pairs(own)),
        (first * other, pairs(cross)),
    ):
        assert abs(values.mean() - expected) < MAX_Z * stats.sem(values)


def test_each_level_of_the_nested_model_finds_its_own_variance():
    sizes = {"group": 0.05, "unit": 0.1, "day": 0.02, "group_day": 0.15, "residual": 0.25}
    components = {level: [(size, np.ones_like)] for level, size in sizes.items()}
    truth, model = es.MFPCA(units=120, days=40, groups=30), es.MFPCA(components=1, bandwidth=0.5, grid=20)
    fits = [model.fit(truth.simulate(1, seed=k, components=components), seed=k) for k in range(30)]
    for level, size in sizes.items():
        found = [fit.covariance(level).to_numpy().mean() for fit in fits]
        assert abs(np.mean(found) - size) < MAX_Z * stats.sem(found) < 0.04


@pytest.mark.slow
def test_bootstrap_errors_match_the_spread_between_simulations():
    components = {"unit": [(0.1, np.ones_like)], "day": [(0.1, np.ones_like)], "residual": []}
    cross = {"unit": [[0.05]], "day": [[0.05]]}
    truth, model = es.MFPCA(units=64, days=125, types=2), es.MFPCA(components=1, bandwidth=0.5, grid=20)
    runs = 60
    summaries = [
        model.fit(truth.simulate(1, seed=k, components=components, cross=cross), seed=k).summary()
        for k in range(runs)
    ]
    for name in summaries[0].filter(regex="unit|day", axis=0).index:
        values, errors = np.array([each.loc[name, ["mean", "sd"]] for each in summaries]).T
        assert abs(np.log(np.sqrt(np.mean(errors**2)) / values.std(ddof=1))) < MAX_Z / np.sqrt(2 * runs)


@pytest.fixture(scope="module")
def paper_fit():
    return es.MFPCA(components=2).fit(es.sample("simulated-levels"), seed=1)


def test_each_level_finds_its_own_shape_and_not_another_levels(paper_fit):
    for level in paper_fit.levels:
        found, curves = paper_fit.eigenfunctions(level), paper_fit.events.truth.curves
        held = {
            name: np.linalg.norm(curves[f"{name}_2"].at(found.index) @ found) for name in paper_fit.levels
        }
        assert max(held, key=held.get) == level


def test_cross_validation_smooths_a_line_more_than_a_wave(paper_fit):
    curves = paper_fit.cross_validation()
    assert paper_fit.bandwidths == {**curves.idxmin(), "residual": curves.sum(axis=1).idxmin()}
    assert paper_fit.bandwidths["unit"] > paper_fit.bandwidths["day"]


def test_the_right_number_of_components_brings_the_divergence_down_to_noise(paper_fit):
    for level in ("unit", "day"):
        means = paper_fit.divergence(level).mean()
        assert means[2] < 1.5 * means["noise"] < means[1]
    assert means["single_level"] > means[1]


def test_residuals_are_uniform_with_the_residual_level_and_not_without(paper_fit):
    assert stats.kstest(paper_fit.residuals(), "uniform").pvalue > MIN_P
    too_few = es.MFPCA(components=1, bandwidth=0.1).fit(paper_fit.events, seed=1)
    assert stats.kstest(too_few.residuals(), "uniform").pvalue < MIN_P
