"""Every term, the integral and the derivatives, against the twin and against differences."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import eventscope as es
from eventscope.families.glm import design, likelihood
from eventscope.families.glm.features import Features
from eventscope.families.glm.likelihood import Likelihood
from eventscope.process import History
from tests.statistics import MAX_Z, MIN_P
from tests.twins.glm import Twin

RNG = np.random.default_rng(0)
STRETCHES = [(0, 4), (5, 9)]
ROWS = pd.DataFrame(
    {
        "time": np.append(-0.2, np.sort(RNG.uniform(0, 9, 39))),
        "x": RNG.normal(3, 1, 40),
        "s": RNG.uniform(-2, 5, 40),
        "a": RNG.uniform(-180, 180, 40) % 360,
        "u": RNG.normal(1, 1, 40),
    }
)
TERMS = {"covariates": "x", "smooth": "s", "circular": "a", "lagged": "u", "spline": 3, "pieces": 5}
SCALES = {"history": 3, "coupling": 2, "shortest": 0.05, "longest": 0.6, "max_lag": 0.8, "period": 360}
BARE = es.GLM(types=2, **TERMS, **SCALES)
PRIORS = {each.name: RNG.normal(0, 0.4, len(each.names)).round(3) for each in BARE.parameters()}
PRIORS |= {"own": -np.abs(PRIORS["own"]) * 2, "coef[x]": [0.2, -0.1], "intercept": [1, 2]}
MODEL = es.GLM(types=2, priors=PRIORS, **TERMS, **SCALES)


@pytest.fixture(scope="module")
def fit():
    """With events on a stretch's start, on a covariate's row, and at one time in both types."""
    times = np.concatenate([[5, 1.5, 1.5, ROWS["time"][7]], np.random.default_rng(1).uniform(0, 9, 70)])
    table = pd.DataFrame({"time": times, "type": ["1", "2"] * 37, "trial": ["a"] * 40 + ["b"] * 34})
    return MODEL.fit(es.read_events(table, unit="trial", intervals=STRETCHES, covariates=ROWS))


@pytest.fixture(scope="module")
def twins(fit):
    frame, values = fit.events.to_frame(), fit.summary()["mean"].to_dict()
    parts = (frame[frame["unit"] == trial] for trial in "ab")
    return [
        Twin(MODEL, values, x["time"].to_numpy(), x["type"].cat.codes.to_numpy(), ROWS, STRETCHES)
        for x in parts
    ]


def smooth_range(fit):
    values = fit.events.covariate_steps(["s"]).values
    return values.min(), values.max()


def test_the_rate_is_the_twins(fit, twins):
    times = np.append(fit.events.times, fit.events.support.grid(50))
    for trial, twin in zip("ab", twins, strict=True):
        for target, label in enumerate(fit.types):
            found = np.log(fit.intensity(times, label, trial)["mean"])
            np.testing.assert_allclose(found, twin.log_rate(target, times, smooth_range(fit)), atol=1e-9)


def test_the_likelihood_is_the_twins(fit, twins):
    expected = sum(twin.log_likelihood(smooth_range(fit)) for twin in twins)
    assert fit.scores["log_likelihood"] == pytest.approx(expected, abs=1e-4)


def test_the_compensator_is_the_twins_at_any_times_in_any_order(fit, twins):
    now = np.array([3.3, 0.01, 8.2, 3.31, 9, 3.305, 5, 3.3])
    history = History(fit.events, now, segment=fit.events.segments.locate(now, 1))
    expected = [
        twins[1].integral(1, *each, smooth_range(fit)) for each in zip(history.last, now, strict=True)
    ]
    np.testing.assert_allclose(fit._estimated.of_type(1).compensator_increments(history), expected, rtol=1e-4)


@pytest.mark.parametrize("by_gaps", [False, True])
def test_the_derivatives_are_the_likelihoods(fit, by_gaps, monkeypatch):
    monkeypatch.setattr(likelihood, "NETWORK_COLUMNS", 1 if by_gaps else 100)
    monkeypatch.setattr(design, "BLOCK_CELLS", 1)
    whole, weights = Likelihood(Features(fit.basis, fit.events), 2, 2, keep=by_gaps), fit.estimate.weights
    used, move = np.ones(weights.shape, bool), 1e-6 * np.random.default_rng(2).normal(size=weights.shape)
    middle, above, below = (
        likelihood.slopes_of(whole.parts, weights + side * move, used) for side in (0, 1, -1)
    )
    np.testing.assert_allclose(middle.value, whole.values(weights))
    np.testing.assert_allclose(
        (above.value - below.value) / 2, (middle.gradient * move).sum(axis=1), rtol=1e-5
    )
    bends = (middle.information @ move[..., None])[..., 0]
    np.testing.assert_allclose((below.gradient - above.gradient) / 2, bends, rtol=1e-5, atol=1e-11)


def test_simulated_events_rescale_to_a_poisson_process():
    events = MODEL.simulate(9, seed=1, trials=60, intervals=STRETCHES, covariates=ROWS)
    fit = MODEL.fit(events)
    assert len(events) > 1000
    for label in fit.types:
        assert stats.kstest(fit.residuals(label), "uniform").pvalue > MIN_P
    assert abs(len(events) - fit.expected_events()) < MAX_Z * len(events) ** 0.5


def test_a_sharp_rate_gets_finer_nodes():
    fit = es.GLM().fit(es.sample("heartbeats").window(0, 300))
    exact = Likelihood(Features(fit.basis, fit.events), 64).values(fit.estimate.weights).sum()
    assert fit.converged
    assert fit.estimate.splits > 1
    assert fit.scores["log_likelihood"] == pytest.approx(exact, abs=0.06)
