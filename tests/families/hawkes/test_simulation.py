import numpy as np
import pytest
from scipy import stats

import eventscope as es
from eventscope.families import true_fit
from tests.statistics import MIN_P
from tests.twins.hawkes import simulate_by_generations

KERNEL = {"alpha": 0.6, "beta": 3}
JUMP = ([0, 1000, 1000, 1500, 2000, 3000], [0, 1, 8, 0, 0, 2])
RECIPES = {
    "constant": ({}, None),
    "spline": ({"priors": KERNEL | {"V": 5000}}, None),
    "periodic": ({"background": "periodic", "period": 70}, None),
    "points": ({}, JUMP),
    "function": ({}, lambda t: 2 * np.sin(t / 40) ** 2 + 5 * (t > 2500.3)),
}


@pytest.mark.parametrize("name", RECIPES)
def test_residuals_are_independent_and_uniform_under_the_truth(name):
    settings, rate = RECIPES[name]
    events = es.Hawkes(**({"priors": KERNEL} | settings)).simulate(3000, seed=1, background_rate=rate)
    truth = true_fit(events)
    residuals = truth.residuals().to_numpy()
    assert stats.kstest(residuals, "uniform").pvalue > MIN_P
    assert stats.pearsonr(residuals[1:], residuals[:-1]).pvalue > MIN_P
    assert truth.summary()["mean"][list(KERNEL)].to_dict() == KERNEL
    wrong = es.Hawkes(background="constant", priors={"alpha": 0.6, "beta": 1}).fit(events)
    assert stats.kstest(wrong.residuals(), "uniform").pvalue < MIN_P


@pytest.mark.parametrize("alpha", [0, 0.7, 1.3])
def test_counts_and_last_times_match_a_simulation_by_generations(alpha):
    rng = np.random.default_rng(0)
    model = es.Hawkes(background="constant", priors={"mu": 4, "alpha": alpha, "beta": 1})
    fast = [model.simulate(5, seed=k).times for k in range(500)]
    slow = [
        simulate_by_generations(rng.uniform(0, 5, rng.poisson(20)), alpha, 1, 5, rng) for _ in range(4000)
    ]
    for summary in (len, np.max, np.median):
        assert stats.mannwhitneyu(list(map(summary, fast)), list(map(summary, slow))).pvalue > MIN_P


def test_a_given_background_is_saved_with_the_fit(tmp_path):
    events = es.Hawkes().simulate(3000, seed=1, background_rate=JUMP)
    es.Hawkes(background="constant").fit(events).save(tmp_path / "fit.nc")
    again = true_fit(es.load_fit(tmp_path / "fit.nc").events.window(900, 1200))
    assert again.background_rate([900, 1100])["mean"].tolist() == pytest.approx([0.9, 6.4])


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (lambda t: np.sin(t), "negative"),
        (lambda t: 1 if t < 5 else 2, "array of times"),
        (lambda t: 1 + 1e4 * (np.abs(t * 32.768 % 1 - 0.5) < 0.1), "too narrow"),
        (([0, 1], [1]), "cannot be read"),
        (3, "cannot be read"),
        (([2, 1], [1, 1]), "out of order"),
        (([0], [1e9]), "over 30,000,000"),
    ],
)
def test_a_bad_background_is_refused(rate, message):
    with pytest.raises(es.InputError, match=message):
        es.Hawkes().simulate(1000, seed=1, background_rate=rate)


def test_an_explosion_is_cut_short():
    with pytest.raises(es.InputError, match="over 30,000,000"):
        es.Hawkes(priors={"alpha": 2}).simulate(1000, seed=1)
