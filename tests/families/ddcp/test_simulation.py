import numpy as np
import pytest
from scipy import linalg, stats

import eventscope as es
from eventscope.families.ddcp.model import DDCP
from eventscope.families.ddcp.simulation import draw_stationary, follow
from tests.families.ddcp.scenarios import SIX, model_of, process_of
from tests.statistics import MAX_Z, MIN_P
from tests.twins.ddcp import GridModel

WELL = {"sigma": 0.15, "rho": 0.05, "mu": 1.5}
# The paper's Table 4, recomputed independently: the mean and sd of the count by time 400, and of the tenth
# event's time. The double-well rows start at X = 0, and both use the parameters stated for the exp link.
TABLE_4 = [
    (model_of("ou", "exp", sigma=0.2, rho=0.05), None, (488.6, 102.9), (10.93, 6.95)),
    (model_of("ou", "cdf", delta=3, sigma=0.2, rho=0.05), None, (600.0, 82.8), (8.10, 5.30)),
    (model_of("double-well", "exp", **WELL), 0.0, (684.7, 475.7), (11.43, 6.89)),
    (model_of("double-well", "cdf", delta=3, **WELL), 0.0, (600.0, 354.7), (7.50, 4.22)),
]


def courses(model, start, end, count, limit=10_000):
    process, rng = process_of(model), np.random.default_rng(1)
    for _ in range(count):
        x = draw_stationary(process, rng) if start is None else start
        yield follow(process, x, np.array([0.0, end]), (limit, 10**6), True, rng)


@pytest.mark.parametrize(("model", "start", "total", "tenth"), TABLE_4)
@pytest.mark.parametrize("runs", [500, pytest.param(20_000, marks=pytest.mark.slow)])
def test_table_4(model, start, total, tenth, runs):
    found = np.array([(len(each.times), each.times[9]) for each in courses(model, start, 400, runs)])
    for draws, (mean, sd) in zip(found.T, (total, tenth), strict=True):
        for values, expected in ((draws, mean), ((draws - draws.mean()) ** 2, sd**2)):
            assert abs(values.mean() - expected) < MAX_Z * values.std() * np.sqrt(1 / runs)


@pytest.mark.parametrize(("model", "start", "total"), [row[:3] for row in TABLE_4])
def test_the_tables_counts_are_the_grids_moments(model, start, total):
    grid = GridModel(model.diffusion, model.priors, 101)
    moments = np.kron(np.eye(3), grid.generator) + np.kron(np.eye(3, k=1), np.diag(grid.rate))
    row = (grid.mass if start is None else np.eye(101)[50]) @ linalg.expm(400 * moments)[:101]
    _, mean, half_pairs = row.reshape(3, 101).sum(axis=1)
    assert (mean, np.sqrt(2 * half_pairs + mean - mean**2)) == pytest.approx(total, rel=2e-3)


def test_ou_transitions_are_normal():
    ends = [each.latent[-1] for each in courses(model_of("ou", "cdf"), 4.0, 3, 5000)]
    law = stats.norm(4 * np.exp(-0.9), np.sqrt((1 - np.exp(-1.8)) / 0.6))
    assert stats.kstest(ends, law.cdf).pvalue > MIN_P


@pytest.mark.parametrize(("diffusion", "link"), SIX)
def test_the_end_and_the_first_wait_match_the_grid(diffusion, link):
    model = model_of(diffusion, link)
    grid = GridModel(diffusion, model.priors, 300)
    cell = np.searchsorted(grid.x, 1.0)
    runs = list(courses(model, grid.x[cell], 2, 4000))
    moved = linalg.expm(2 * grid.generator)[cell]
    ends = np.interp([each.latent[-1] for each in runs], grid.x, np.cumsum(moved) - moved / 2)
    assert stats.kstest(ends, "uniform").pvalue > MIN_P
    silence = grid.wait(np.eye(300)[cell], 1.0).sum()
    assert stats.binomtest(sum(not (each.times < 1).any() for each in runs), 4000, silence).pvalue > MIN_P


def test_a_simulation_is_seeded_and_keeps_its_curves():
    model = DDCP(diffusion="double-well", link="cdf")
    events = model.simulate(200, seed=3, start_value=-2)
    np.testing.assert_array_equal(events.times, model.simulate(200, seed=3, start_value=-2).times)
    latent, intensity = events.truth.curves["latent"], events.truth.curves["intensity"]
    assert (latent.values[0], latent.times[0], latent.times[-1]) == (-2, 0, 200)

    part = events.window(50.01, 120)
    truth = DDCP.from_settings(events.truth.settings)._true_fit(part)
    times = latent.times[501:1200]
    np.testing.assert_allclose(truth.latent(times)["mean"], latent.at(times))
    np.testing.assert_allclose(truth.intensity(times)["upper"], intensity.at(times))
    assert truth.summary()["mean"]["mu"] == float(events.truth.settings["prior.mu"])
    assert (truth.summary()["sd"] == 0).all()
    assert abs(truth.expected_events() - len(part)) < MAX_Z * np.sqrt(truth.expected_events())


@pytest.mark.parametrize(
    ("model", "start", "words"),
    [
        (model_of("cauchy", "exp"), 5000, "would be over"),
        (model_of("ou", "exp", level=40), None, "would be over"),
        (model_of("ou", "cdf", rho=1e12), None, "too fast"),
        (model_of("double-well", "cdf"), 1e90, "too fast"),
        (model_of("ou", "exp"), np.nan, "cannot start"),
        (model_of("ou", "exp"), "zero", "cannot start"),
    ],
)
def test_what_cannot_be_simulated_is_refused(monkeypatch, model, start, words):
    monkeypatch.setattr("eventscope.inference.model.MAX_SIMULATED", 10_000)
    monkeypatch.setattr("eventscope.families.ddcp.model.MAX_SIMULATION_STEPS", 100_000)
    with pytest.raises(es.InputError, match=words):
        model.simulate(10, seed=1, start_value=start)
