"""What a fit shows: its curves, the grid filter behind its residuals, and its predictions."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import eventscope as es
from eventscope.families.ddcp import paths
from eventscope.families.ddcp.axis import Axis
from eventscope.families.ddcp.grid_filter import build_grid, run_filter
from eventscope.families.ddcp.model import DDCP
from eventscope.process import History
from tests.families.ddcp.scenarios import SIX, as_counts, model_of, process_of
from tests.statistics import MAX_Z, MIN_P
from tests.twins.ddcp import GridModel

COAL = es.sample("coal")
YEARS = np.linspace(1851, 1963, 57)


@pytest.fixture(scope="module")
def fit():
    return DDCP().fit(COAL, seed=1, threads=1)


def curves_of(fit):
    prediction = fit.predict(10)
    return [
        fit.intensity(YEARS),
        fit.intensity_paths(YEARS, 3),
        fit.latent(YEARS),
        fit.potential([-3, 0, 3]),
        fit.filtered_intensity(YEARS),
        fit.residuals().to_frame(),
        fit.residual_quantiles(),
        prediction.intensity,
        prediction.count,
    ]


def true_fit_of(model, events):
    return DDCP.from_settings(model.settings())._true_fit(events)


def test_the_coal_intensity_falls_around_1890(fit):
    before, after = fit.intensity([1875, 1905]).itertuples()
    assert after.upper < before.lower
    # The filter learns of the fall only afterwards.
    assert fit.filtered_intensity([1892])["mean"].iloc[0] > fit.intensity([1892])["mean"].iloc[0]
    assert fit.intensity_paths(YEARS, 4).shape == (len(YEARS), 4)
    assert fit.potential([2])["mean"].iloc[0] == pytest.approx(2 * fit.draws["rho"].mean(), rel=0.2)


@pytest.mark.parametrize("events", [COAL, as_counts(COAL, 28)])
def test_everything_can_be_drawn_from_the_first_round_on(events):
    fits = DDCP(diffusion="double-well", link="cdf").iter_fit(events, seed=1)
    first = next(fits)
    before = first.latent(YEARS)
    for each in (first, next(fits)):
        assert all(np.isfinite(table.to_numpy()).all() for table in curves_of(each))
    pd.testing.assert_frame_equal(first.latent(YEARS), before)


@pytest.mark.parametrize("counted", [False, True])
def test_saving_and_pickling_keep_the_paths(fit, counted, tmp_path):
    if counted:
        fit = next(DDCP(link="cdf").iter_fit(as_counts(COAL, 28), seed=1)).stopped()
    fit.save(tmp_path / "fit.nc")
    expected = curves_of(fit)
    for again in (es.load_fit(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_array_equal(again.events.edges, fit.events.edges)
        assert again.expected_events() == fit.expected_events()
        for found, table in zip(curves_of(again), expected, strict=True):
            pd.testing.assert_frame_equal(found, table)


def test_threads_do_not_change_the_paths(fit):
    again = DDCP().fit(COAL, seed=1, threads=3)
    pd.testing.assert_frame_equal(again.latent(YEARS), fit.latent(YEARS), check_exact=True)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_time_unit_does_not_change_the_conclusions(fit, factor):
    events = es.read_events(
        COAL.times * factor, start=COAL.start * factor, end=COAL.end * factor, time_format="number"
    )
    other = DDCP().fit(events, seed=2)
    a, b = fit.summary(), other.summary()
    b.loc["level", "mean"] += np.log(factor)
    b.loc["sigma", ["mean", "sd"]] *= np.sqrt(factor)
    b.loc["rho", ["mean", "sd"]] *= factor
    assert (abs(a["mean"] - b["mean"]) < MAX_Z * np.sqrt(a.sd**2 / a.ess + b.sd**2 / b.ess)).all()

    # The same draws in the other unit give the same residuals.
    times, values, latents = fit._paths
    values = (values - [np.log(factor), 0, 0]) / [1, np.sqrt(factor), factor]
    converted = replace(other, _paths=paths.Paths(times * factor, values, latents * np.sqrt(factor)))
    np.testing.assert_allclose(converted.residuals(), fit.residuals(), atol=1e-6)


def test_fixed_parameters_still_give_a_band():
    fit = model_of("ou", "exp").fit(COAL, seed=1)
    band = fit.latent(YEARS)
    assert fit.converged
    assert fit.progress.ess >= 400
    assert (fit.summary()["sd"] == 0).all()
    assert (band["upper"] - band["lower"] > 1).all()


def test_kept_paths_are_bounded_and_evenly_spread():
    store = paths.PathStore(np.linspace(0, 1, 10_000), np.array([0, 9999]))
    for first in range(0, 1400, 7):
        numbers = np.arange(first, first + 7.0)[:, None]
        store.add(numbers, np.broadcast_to(numbers, (7, 10_000)))
    kept = paths.gather([store])
    assert kept.latents.shape == (88, paths.MAX_DISPLAY_KNOTS)
    assert kept.values[:, 0].tolist() == kept.latents[:, -1].tolist() == list(range(0, 1400, 16))
    assert (kept.times[0], kept.times[-1]) == (0, 1)


@pytest.mark.parametrize(
    ("diffusion", "link", "intervals"), [*((*each, 0) for each in SIX), ("ou", "cdf", 10)]
)
def test_the_filter_matches_dense_matrices(diffusion, link, intervals):
    model = model_of(diffusion, link)
    events = model.simulate(30, seed=2, start_value=0)
    latent, values = events.truth.curves["latent"].values, np.array(list(model.priors.values()))
    events = as_counts(events, intervals) if intervals else events
    _, parts, before = GridModel(diffusion, model.priors, 100 if intervals else 400).forward(events)
    grid = build_grid(process_of(model), values, latent, 30)
    found = run_filter(
        grid, Axis(events), values, History(events, events.edges[1:] if intervals else events.times)
    )
    np.testing.assert_allclose(found.intensity, before, rtol=0.02)
    np.testing.assert_allclose(np.transpose([found.below, found.at]), parts, atol=0.01)


@pytest.mark.parametrize(("link", "intervals"), [("exp", 0), ("cdf", 0), ("cdf", 600)])
def test_residuals_are_uniform_and_independent_only_under_the_truth(link, intervals):
    model = model_of("ou", link, sigma=0.8, rho=0.1)
    events = model.simulate(3000, seed=1)
    events = replace(as_counts(events, intervals), truth=events.truth) if intervals else events
    residuals = true_fit_of(model, events).residuals().to_numpy()
    assert len(residuals) == (intervals or len(events))
    assert stats.kstest(residuals, "uniform").pvalue > MIN_P
    assert stats.pearsonr(residuals[1:], residuals[:-1]).pvalue > MIN_P
    calm = true_fit_of(model_of("ou", link, sigma=0.01, rho=0.1), events).residuals()
    assert stats.kstest(calm, "uniform").pvalue < MIN_P


def test_predictions_start_from_the_path_and_follow_the_diffusion():
    model = model_of("ou", "exp", level=2)
    events = model.simulate(0.5, seed=1, start_value=4)
    x = events.truth.curves["latent"].values[-1]
    intensity, count = true_fit_of(model, events).predict(3)
    law = stats.lognorm(0.5 * np.sqrt((1 - np.exp(-1.8)) / 0.6), scale=np.exp(2 + 0.5 * x * np.exp(-0.9)))
    for column, level in {"median": 0.5, "lower": 0.025, "upper": 0.975}.items():
        assert abs(law.cdf(intensity[column][3.5]) - level) < MAX_Z * np.sqrt(level * (1 - level) / 2000)
    assert intensity.iloc[0].tolist() == pytest.approx([np.exp(2 + 0.5 * x)] * 3)
    assert (count.iloc[0] == 0).all()
    assert (count.diff().iloc[1:] >= 0).all(axis=None)


def test_predicted_counts_are_poisson_at_a_steady_rate():
    model = model_of("ou", "exp", sigma=1e-9)
    count = true_fit_of(model, model.simulate(50, seed=1)).predict(100).count
    for column, level in {"median": 0.5, "lower": 0.025, "upper": 0.975}.items():
        margin = MAX_Z * np.sqrt(level * (1 - level) / 2000)
        low, high = stats.poisson.ppf([level - margin, level + margin], 100)
        assert low <= count[column].iloc[-1] <= high


def test_explosive_predictions_have_an_infinite_upper_count():
    model = model_of("cauchy", "exp", sigma=4)
    events = model_of("cauchy", "cdf").simulate(10, seed=1, start_value=0)
    intensity, count = true_fit_of(model, events).predict(5)
    assert count["upper"].iloc[-1] == np.inf
    assert np.isfinite(count["lower"]).all()
    assert np.isfinite(intensity).all(axis=None)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda fit: fit.latent([1700]), "inside the window"),
        (lambda fit: fit.filtered_intensity([np.nan]), "inside the window"),
        (lambda fit: fit.intensity_paths([1900], 0), "count cannot be"),
        (lambda fit: fit.potential(["a"]), "finite numbers"),
        (lambda fit: fit.predict(0), "above 0"),
        (lambda fit: fit.predict("soon"), "above 0"),
        (lambda fit: fit.predict(1e9), "Choose one below"),
    ],
)
def test_bad_questions_get_their_cause(fit, ask, words):
    with pytest.raises(es.InputError, match=words):
        ask(fit)
