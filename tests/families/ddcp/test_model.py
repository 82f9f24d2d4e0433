"""Bursts and extreme priors end in draws, a notice or a refusal, and each round's work is bounded."""

import itertools

import numpy as np
import pandas as pd
import pytest

import eventscope as es
from eventscope.families.ddcp import sampler
from eventscope.families.ddcp.model import DDCP
from eventscope.inference.run import WARMING_UP
from tests.families.ddcp.scenarios import as_counts, model_of
from tests.statistics import MAX_Z

COAL = es.sample("coal")
CALM = np.linspace(1, 99, 40)
BURST = es.read_events([*CALM, *np.linspace(50, 50.0001, 2000)], start=0, end=100)
TIES = es.read_events([*CALM, *[50] * 500], start=0, end=100)
SPIKE = es.read_events(pd.DataFrame({"time": range(50), "n": [0] * 20 + [5000] + [1] * 29}), count="n")
VAGUE = {"level": "normal(0,1e6)", "sigma": "gamma(0.001,0.001)", "rho": "gamma(0.001,0.001)"}


@pytest.mark.parametrize(
    ("model", "events"),
    [
        (DDCP(), BURST),
        (DDCP(diffusion="cauchy"), TIES),
        (DDCP(link="cdf"), SPIKE),
        (DDCP(), es.read_events([1, 2])),
        (DDCP(priors=VAGUE), COAL),
        (DDCP(priors={"level": -50, "rho": 30}), COAL),
        (DDCP(priors={"level": "gamma(1,1)", "sigma": "beta(0.01,0.01)", "rho": 1e-50}), COAL),
        (DDCP(link="cdf", priors={"delta": 1e-6, "sigma": 1e-50}), COAL),
    ],
)
def test_hard_cases_give_finite_draws(model, events):
    *_, fit = itertools.islice(model.iter_fit(events, seed=1), 4)
    assert np.isfinite(fit.samples).all()
    assert np.isfinite(fit.intensity(np.linspace(events.start, events.end, 50))).all(axis=None)
    assert fit.residuals().between(0, 1).all()


@pytest.mark.parametrize(
    ("model", "events", "words"),
    [
        (DDCP(priors={"sigma": 1e50}), COAL, "too fast"),
        (DDCP(priors={"rho": "uniform(1e6,1e9)"}), COAL, "too fast"),
        (DDCP(priors={"level": 1e9}), COAL, "too fast"),
        (DDCP(diffusion="double-well", priors={"mu": 1e6}), COAL, "too fast"),
        (DDCP(diffusion="cauchy"), es.read_events(COAL.times * 1e6, time_format="number"), "longer unit"),
        (DDCP(diffusion="double-well", priors={"sigma": 1e-40}), COAL, "floating point"),
        (DDCP(), es.read_events(np.arange(200_001)), "up to 200,000 events"),
        (DDCP(), as_counts(COAL, 28), r"ceiling.*link=\"cdf\""),
        (DDCP(link="cdf"), es.sample("sp500"), "2 types"),
    ],
)
def test_impossible_cases_are_refused(model, events, words):
    with pytest.raises(es.InputError, match=words):
        model.fit(events, seed=1)


def test_more_knots_make_for_fewer_iterations_a_round():
    sizes = [model_of("ou", "exp", rho=rho)._sampler(COAL).round_size for rho in (0.1, 10, 100)]
    assert sizes[0] > 4 * sizes[1] > 16 * sizes[2] > 0


def test_running_out_of_room_for_points_gives_a_notice(monkeypatch):
    monkeypatch.setattr(sampler, "POOL_PER_KNOT", 1)
    monkeypatch.setattr(sampler, "MIN_POOL", 100)
    fits = DDCP().iter_fit(COAL, seed=1)
    fit = next(fit for fit in fits if fit.progress.stage != WARMING_UP)
    assert any("Turned down" in notice for notice in fit.notices)


def test_the_cauchy_diffusion_warns_about_the_time_unit():
    fit = next(DDCP(diffusion="cauchy").iter_fit(es.sample("sp500").pool(), seed=1))
    assert any("once a day" in notice and "longer unit" in notice for notice in fit.notices)


@pytest.mark.slow
def test_warm_up_follows_a_burst_far_from_the_start():
    rng = np.random.default_rng(0)
    events = es.read_events([*rng.uniform(0, 100, 100), *rng.uniform(50, 50.3, 200)], start=0, end=100)
    fits = (fit for fit in DDCP().iter_fit(events, seed=1) if fit.progress.stage != WARMING_UP)
    fit = next(fit for fit in fits if fit.samples.shape[1] >= 1000)
    assert fit.draws["sigma"].min() > 5 * fit.model.element_priors()["sigma"].quantile(0.5)
    # Under the default normal(m, 1) prior on the level, E∫g = n − (E level − m), and ∫g has variance n.
    expected = 300 - (fit.draws["level"].mean() - np.log(3))
    assert abs(fit.expected_events() - expected) < MAX_Z * np.sqrt(300 / fit.summary()["ess"]["level"])
