"""Each fast formula against its slow twin."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from eventscope.families.mrpp import effects
from eventscope.families.mrpp.excitation import count_parents
from eventscope.families.mrpp.hierarchy import draw_weights_given, log_weight_prior
from eventscope.families.mrpp.likelihood import build_grid, exposure, log_likelihood
from eventscope.families.mrpp.model import MRPP
from eventscope.families.mrpp.polya_gamma import polya_gamma
from eventscope.families.mrpp.streams import locate, streams_of
from eventscope.families.mrpp.thinning import draw_points
from eventscope.families.mrpp.values import build_priors, columns_of
from eventscope.families.mrpp.weights import log_evidence
from eventscope.inference.parameters import DataScale
from eventscope.inference.priors import Distribution
from tests.statistics import MAX_Z, MIN_P
from tests.twins.mrpp import TRIO, labelled

# Rounding makes ties within and between types, and the first event is on the window's start.
TIMES = np.concatenate([[5.0], np.sort(np.random.default_rng(0).uniform(5.1, 17, 45)).round(1)])
CODES = np.random.default_rng(1).integers(3, size=len(TIMES))
EVENTS = labelled(TIMES, CODES, "abc", 5.0, 18.0)
STREAMS = streams_of(EVENTS, 3)
TRUTH = MRPP.from_settings(TRIO.settings())


@pytest.fixture(scope="module")
def fit():
    return TRUTH.fit(EVENTS)


@pytest.mark.parametrize("count", [0, 1, 2, 3, 8, len(TIMES)])
def test_history_is_strictly_earlier(count):
    streams = streams_of(labelled(TIMES[:count], CODES[:count], "abc", 5.0, 18.0), 3)
    points = np.concatenate([TIMES, TIMES + 0.05])
    np.testing.assert_array_equal(
        locate(streams, points, 0).counts[-1], np.searchsorted(TIMES[:count], points)
    )


def test_curves(fit):
    times = np.concatenate([TIMES, np.linspace(18, 5, 40)])
    expected = np.array([[TRIO.factors(TIMES, CODES, time, n) for time in times] for n in range(3)])
    for (hawkes, kept), label in zip(expected.transpose(0, 2, 1), "abc", strict=True):
        np.testing.assert_allclose(fit.hawkes_factor(times, label)["mean"], hawkes, rtol=1e-12)
        np.testing.assert_allclose(fit.thinning_probability(times, label)["mean"], kept, rtol=1e-12)
        np.testing.assert_allclose(fit.intensity(times, label)["mean"], hawkes * kept, rtol=1e-12)
    np.testing.assert_allclose(fit.intensity(times)["mean"], expected.prod(axis=2).sum(axis=0), rtol=1e-12)
    np.testing.assert_allclose(fit.resting_rates()["mean"], TRIO.baseline * special.expit(TRIO.b))


def test_residuals(fit):
    for target, label in enumerate("abc"):
        ends = TIMES[(target == CODES) & (TIMES > 5)]
        areas = [TRIO.integral(TIMES, CODES, *gap, target) for gap in zip([5, *ends], ends, strict=False)]
        np.testing.assert_allclose(fit.residuals(label), -np.expm1(-np.array(areas)), atol=1e-4)
        np.testing.assert_array_equal(fit.residuals(label).index, ends)
    np.testing.assert_array_equal(fit.residuals().index, EVENTS.arrivals)
    np.testing.assert_array_equal(fit.residual_quantiles()["mean"], np.sort(fit.residuals()))
    total = sum(TRIO.integral(TIMES, CODES, 5, 18, target) for target in range(3))
    assert fit.expected_events() == pytest.approx(total, rel=1e-5)


@pytest.mark.parametrize("target", range(3))
def test_direct_likelihood(target):
    found = log_likelihood(STREAMS, build_grid(STREAMS, 0.1, 2), TRIO.row(), target)
    assert found == pytest.approx(TRIO.log_likelihood(TIMES, CODES, 5, 18, target), abs=1e-5)


def test_held_out_likelihood_is_given_the_past():
    fit = TRUTH.fit(EVENTS.window(5, 12.05))
    expected = [TRIO.log_likelihood(TIMES, CODES, 12.05, 18, target) for target in range(3)]
    for events in (EVENTS, EVENTS.window(12.05, 18)):
        table = fit.held_out_log_likelihood(events)
        np.testing.assert_allclose(table["log_likelihood"], expected, atol=1e-3)
    rates = np.bincount(CODES[(TIMES > 5) & (TIMES < 12.05)]) / 7.05
    np.testing.assert_allclose(
        table["poisson"], np.bincount(CODES[TIMES > 12.05]) * np.log(rates) - 5.95 * rates
    )


@pytest.mark.parametrize("delta", [1e-9, 0.3, 8.0, 1e4])
def test_exposure(delta):
    expected = -np.expm1(-delta * (18 - TIMES[CODES == 1])).sum() / delta
    assert exposure(STREAMS, 1, delta) == pytest.approx(expected, rel=1e-12)


def test_an_effect_is_the_change_that_one_event_makes(fit):
    lags = np.linspace(0.01, 3, 20)
    rates = [TRIO.rate(np.zeros(1), np.array([2]), lag, 0) for lag in lags]
    resting = fit.resting_rates()["mean"]["a"]
    np.testing.assert_allclose(fit.effect("c", "a", lags)["mean"], np.array(rates) - resting, atol=1e-12)
    curve = fit.effect("c", "a")["mean"].abs()
    assert curve.iloc[-1] < 0.01 * curve.max()


@pytest.mark.parametrize("changes", [{}, {"w": 8 * TRIO.w}, {"gamma": 0.003}, {"gamma": 500.0}])
def test_a_net_effect_is_the_area_under_the_effect(changes):
    row, lags = TRIO._replace(**changes).row()[None], np.geomspace(1e-9, 1e5, 4001)
    curves = [effects.effect_curves(row, 3, pair, lags)[0] for pair in np.ndindex(3, 3)]
    areas = integrate.simpson(np.array(curves) * lags, x=np.log(lags))
    np.testing.assert_allclose(effects.net_effects(row, 3)[0], areas, rtol=0.005, atol=1e-6)


def test_thinned_events_have_the_rate_of_rejected_points():
    rng, edges, repeats = np.random.default_rng(0), np.linspace(5, 18, 14), 3000
    drawn = [draw_points(STREAMS, TRIO.row(), columns_of(STREAMS, 0), rng) for _ in range(repeats)]
    counts = np.array([np.histogram(each.times[each.observed :], edges)[0] for each in drawn])
    rejecting = TRIO._replace(b=-TRIO.b, w=-TRIO.w)
    means = np.array([rejecting.integral(TIMES, CODES, low, low + 1, 0) for low in edges[:-1]])
    assert stats.chi2.sf((repeats * (counts.mean(axis=0) - means) ** 2 / means).sum(), len(means)) > MIN_P
    spread = counts.sum(axis=1).var() / means.sum()
    assert abs(spread - 1) < MAX_Z * np.sqrt((2 + 1 / means.sum()) / repeats)


def test_parents_follow_their_shares():
    table = np.repeat([[0.5], [0.0], [0.2]], 20_000, axis=1)
    counts = count_parents(table, np.ones(20_000), np.random.default_rng(0))
    assert counts[1] == 0
    assert stats.chisquare(counts[[0, 2, 3]], [10_000, 4_000, 6_000]).pvalue > MIN_P


def polya_gamma_cdf(x, tilt):
    """The density's series in exponentials, integrated term by term."""
    n = np.arange(400)[:, None]
    rates = (2 * n + 1) ** 2 * np.pi**2 / 2 + tilt**2 / 2
    return 1 - np.cosh(tilt / 2) * ((-1) ** n * 2 * np.pi * (2 * n + 1) / rates * np.exp(-rates * x)).sum(
        axis=0
    )


@pytest.mark.parametrize("tilt", [0.0, -1.0, 3.0, 3.3, 12.0])
@pytest.mark.parametrize("count", [10_000, pytest.param(400_000, marks=pytest.mark.slow)])
def test_polya_gamma_draws_follow_their_law(tilt, count):
    rng = np.random.default_rng(0)
    draws = np.array([polya_gamma(tilt, rng) for _ in range(count)])
    levels = np.concatenate([polya_gamma_cdf(part, tilt) for part in draws.reshape(-1, 1000)])
    assert stats.kstest(levels, "uniform").pvalue > MIN_P


@pytest.mark.parametrize("tilt", [49.0, 51.0, 1e4])
def test_polya_gamma_draws_far_out(tilt):
    rng = np.random.default_rng(0)
    draws = np.array([polya_gamma(tilt, rng) for _ in range(3000)])
    assert stats.kstest(draws, stats.invgauss(2 / tilt, scale=1 / 4).cdf).pvalue > MIN_P
    assert polya_gamma(np.nan, rng) == polya_gamma(np.inf, rng) == 0


@pytest.mark.parametrize("alpha", [0.1, 0.75, 3.0])
def test_the_hierarchy_makes_a_weight_student_t(alpha):
    constants = MRPP(types=2, threshold=1)._constants(DataScale())
    priors = build_priors([Distribution("normal", (-2.0, 2.0))], constants)
    switch = special.expit(20 * (alpha - 1))
    shape = 800 * switch + 2
    law = stats.t(2 * shape, -1 / (100 * switch + 0.5), np.sqrt(4 * 2 / shape))
    offsets = [log_weight_prior(priors, 0, alpha, w) - law.logpdf(w) for w in (-3.0, 0.0, 0.4)]
    np.testing.assert_allclose(offsets, np.log(4 * np.sqrt(np.pi)))
    draws = draw_weights_given(np.full(3000, alpha), constants, np.random.default_rng(0))
    assert stats.kstest(draws, law.cdf).pvalue > MIN_P


def test_the_collapsed_evidence():
    area = integrate.quad(lambda w: np.exp(0.7 * w - 1.5 * w**2) * stats.norm.pdf(w, -1, 0.5), -9, 9)[0]
    assert log_evidence(3.0, 0.7, -1.0, 4.0) == pytest.approx(np.log(area))
