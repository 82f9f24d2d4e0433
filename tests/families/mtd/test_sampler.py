"""Whole fits, against independent references, the Gibbs twin and the truth."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import eventscope as es
from eventscope.families import build_model
from tests.families.mtd.calibration import MODELS, draw_events, draw_values
from tests.statistics import MAX_Z, MIN_P, standard_error, z_score
from tests.twins.mtd import TWINS
from tests.twins.mtd_gibbs import PAPER_PRIORS, gibbs

CASES = [x for name in ("mtd*", "copula*") for x in sorted((Path(__file__).parents[2] / "cases").glob(name))]


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_reference_case(folder):
    case = json.loads((folder / "case.json").read_text())
    events = es.read_events(folder / case["file"], start=case["args"][1], end=case["args"][3])
    fit = build_model(case["model"], case["set"]).fit(events, seed=1)
    assert fit.converged
    for path, (value, tolerance) in case["expect"].items():
        _, name, column = path.split(".")
        assert fit.summary().loc[name, column] == pytest.approx(value, abs=tolerance), path


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "model"),
    [
        ("burr", es.MTDPP(priors=PAPER_PRIORS["burr"])),
        ("mtdcpp", es.MTDCPP(lags=3, priors=PAPER_PRIORS["mtdcpp"])),
        (
            "clock",
            es.MTDPP(
                family="scaled-lomax", harmonics=1, period=7, season="end", priors=PAPER_PRIORS["seasonal"]
            ),
        ),
    ],
)
def test_agrees_with_the_papers_gibbs_sampler(truth, model):
    events = TWINS[truth].model().simulate(60, seed=1)
    ours, theirs = model.fit(events, seed=1, ess=4000).samples, gibbs(model, events, 1000, 12_000)
    for column in range(ours.shape[2]):
        a, b = ours[:, :, column], theirs[:, :, column]
        assert abs(a.mean() - b.mean()) < MAX_Z * np.hypot(standard_error(a), standard_error(b))


def rank_p_values(truth, model, runs):
    """Simulation-based calibration: the truth's rank among the draws must be uniform."""
    rng, ranks = np.random.default_rng(0), []
    while len(ranks) < runs:
        values = draw_values(truth, rng)
        events = draw_events(truth, values, rng, 60, 80)
        if len(events) >= truth.lags + 2:
            fit = model.fit(events, seed=len(ranks), ess=200, threads=1)
            ranks.append([np.mean(draws < values[name]) for name, draws in fit.draws.items()])
    return stats.kstest(ranks, "uniform").pvalue


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_whole_fits_are_calibrated(name):
    assert rank_p_values(MODELS[name], MODELS[name], 400).min() > MIN_P


@pytest.mark.slow
def test_calibration_catches_the_papers_improper_seasonal_density():
    truth = MODELS["seasonal"]
    assert rank_p_values(truth, build_model("mtdpp", truth.settings() | {"season": "end"}), 400).min() < MIN_P


def test_weights_follow_their_prior_when_the_lags_carry_no_information():
    priors = {"shape": 3, "scale": 1, "rho": 0, "weights": "cdp(5,1,6)"}
    model = es.MTDPP(family="gamma", lags=15, priors=priors)
    fit = model.fit(model.simulate(60, seed=1), seed=1, ess=6000)
    assert np.isfinite(fit.samples).all()
    np.testing.assert_allclose(fit.samples[:, :, -15:].sum(axis=2), 1)
    for lag, prior in fit.lag_weights()["prior"].iloc[:8].items():
        assert z_score(fit.draws[f"w[{lag}]"], prior) < MAX_Z


def test_the_data_can_switch_on_a_lag_that_the_prior_all_but_rules_out():
    truth = es.MTDPP(
        family="gamma", lags=15, priors={"shape": 8, "scale": 1, "rho": 0.8, "weights": [0] * 14 + [1]}
    )
    fit = es.MTDPP(family="gamma", lags=15).fit(truth.simulate(600, seed=1), seed=1)
    assert fit.converged
    assert fit.lag_weights().loc[15, "prior"] < 1e-6
    assert fit.lag_weights().loc[15, "lower"] > 0.5


@pytest.mark.parametrize(
    "model",
    [
        es.MTDPP(lags=1),
        es.MTDPP(priors={"weights": [0.5, 0, 0.5], "kappa": 3}),
        es.MTDPP(priors={"lambda": "normal(1,1e-7)"}),
        es.MTDPP(lags=30, priors={"weights": "cdp(0.1,1,50)"}),
        es.MTDPP(harmonics=2, period=30, priors={"beta": 0.1}),
        es.MTDCPP(priors={"pi0": 0}),
        es.MTDCPP(priors={"pi0": 1}),
    ],
    ids=repr,
)
def test_fixed_and_extreme_priors(model):
    fit = model.fit(es.sample("coal"), seed=1)
    assert fit.converged
    assert np.isfinite(fit.intensity([1900, 1950]).to_numpy()).all()
    assert np.isfinite(fit.gap_hazard([0.1, 2]).to_numpy()).all()


@pytest.mark.parametrize(
    ("times", "model", "words"),
    [
        (np.arange(50) * 0.1, es.MTDPP(), "evenly spaced"),
        ([1, 2, 4, 7, 12, 20], es.MTDCPP(lags=5), "at most 3 lags"),
        ([1, 2, 4, 7, 12, 20], es.MTDPP(lags=1, harmonics=1), "need a period"),
    ],
)
def test_what_cannot_be_fitted_says_why(times, model, words):
    with pytest.raises(es.InputError, match=words):
        model.fit(es.read_events(times))


def test_notices():
    def notices(model, events):
        return " ".join(next(model.iter_fit(events)).notices)

    assert "Separated 1 tie" in notices(es.MTDPP(), es.sample("coal"))
    assert "coarsely rounded" in notices(es.MTDPP(), es.sample("sp500").pool())
    assert "coarsely rounded" not in notices(es.MTDPP(), es.sample("grasshopper"))
    assert "Prefer 'clock'" in notices(es.MTDPP(harmonics=1, period=1, season="end"), es.sample("coal"))
