"""Functionals of the hidden rate, against the sampler's exact integral, prediction and known paths."""

import numpy as np
import pytest
from scipy import stats

import eventscope as es
from tests.statistics import MAX_Z, MIN_P

TRUTH = es.DDCP(priors={"level": 0.5, "sigma": 0.3, "rho": 0.2})


@pytest.fixture(scope="module")
def fit():
    return TRUTH.fit(TRUTH.simulate(60, seed=1), seed=1, ess=1500)


def test_the_integral_over_the_window_is_the_samplers_exact_one(fit):
    summary, draws = fit.functionals((0, 60))
    error = draws["integral"].std() * np.sqrt(2 / len(draws))
    assert abs(draws["integral"].mean() - fit.expected_events()) < MAX_Z * error
    assert (summary["grid_error"] < draws.std() / 10).all()


def test_stretches_lie_on_the_same_paths(fit):
    draws = fit.functionals("10..30", against=(10, 30), level=0).draws
    np.testing.assert_allclose(draws[["ratio", "share_above"]], 1)
    np.testing.assert_allclose(draws["integral"], 20 * draws["mean_rate"])


def test_far_ahead_the_rate_has_its_stationary_law(fit):
    draws, sd = fit.functionals((150, 250), level=np.exp(0.8), against=(50, 70)).draws, 0.3 / np.sqrt(0.4)
    for name, expected in (("mean_rate", np.exp(0.5 + sd**2 / 2)), ("share_above", stats.norm.sf(0.3 / sd))):
        assert stats.ttest_1samp(draws[name], expected).pvalue > MIN_P


def test_pauses_do_not_count_and_covariates_do():
    model = es.DDCP(covariates="x", priors={"level": 0, "sigma": 1e-6, "rho": 1, "coef": np.log(3)})
    events = model.simulate(
        30, seed=1, intervals=[(0, 10), (20, 30)], covariates={"time": [0, 25], "x": [0, 1]}
    )
    fit = model.fit(events, seed=1, ess=20)
    low, high = fit.intensity([1, 29])["mean"]
    found = fit.functionals((5, 32), level=2 * low).summary["median"]
    assert found.tolist() == pytest.approx(
        [10 * low + 7 * high, (10 * low + 7 * high) / 17, 7 / 17], rel=1e-4
    )
    with pytest.raises(es.InputError, match="lies in a pause"):
        fit.functionals((12, 15))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"stretch": "5"}, "not a stretch"),
        ({"stretch": (9, 3)}, "is empty"),
        ({"stretch": "a..b"}, "not one"),
        ({"stretch": (0, 1e12)}, "Choose one below"),
        ({"stretch": (0, 5), "level": "high"}, "Give a rate"),
    ],
)
def test_bad_input(fit, arguments, words):
    with pytest.raises(es.InputError, match=words):
        fit.functionals(**arguments)


@pytest.mark.slow
def test_functionals_are_calibrated():
    """The truth's rank among the draws must be uniform, inside the window and across its end."""
    ranks = []
    for seed in range(150):
        whole = TRUTH.simulate(40, seed=seed)
        times, rates = whole.truth.curves["intensity"]
        own, other = rates[(times > 22) & (times < 38)], rates[(times > 5) & (times < 15)]
        draws = (
            TRUTH.fit(whole.window(0, 30), seed=seed, ess=200, threads=1)
            .functionals((22, 38), level=1.7, against=(5, 15))
            .draws
        )
        truth = [16 * own.mean(), own.mean(), (own > 1.7).mean(), own.mean() / other.mean()]
        ranks.append((draws < truth).mean())
    assert stats.kstest(ranks, "uniform").pvalue.min() > MIN_P
