import numpy as np
import pytest
from scipy import stats

import eventscope as es
from eventscope.families.mtd.season import adjust, build_season, phases_of, restore, tabulate_speed
from tests.statistics import MAX_Z, MIN_P, z_score
from tests.twins.mtd import TWINS


@pytest.mark.parametrize("name", [name for name in TWINS if name != "end"])
def test_residuals_of_the_true_model_are_independent_uniforms(name):
    model = TWINS[name].model()
    residuals = model.fit(model.simulate(15_000, seed=1)).residuals().to_numpy()
    assert stats.kstest(residuals, "uniform").pvalue > MIN_P
    for lag in (1, 2, 3):
        assert abs(np.corrcoef(residuals[lag:], residuals[:-lag])[0, 1]) < MAX_Z / np.sqrt(len(residuals))


@pytest.mark.parametrize("name", ["burr", "scaled-lomax", "gamma", "mtdcpp", "copula", "general"])
def test_half_of_the_gaps_are_below_the_stationary_median(name):
    model = TWINS[name].model()
    events = model.simulate(30_000, seed=2)
    assert z_score(events.gaps < model.fit(events).median_gap(), 0.5) < MAX_Z


@pytest.mark.parametrize("name", ["burr", "gamma", "mtdcpp", "general"])
def test_the_first_gaps_follow_the_start_up_rule(name):
    twin = TWINS[name]
    process = twin.model().process(np.array([*twin.values.values(), *twin.weights]))
    rng = np.random.default_rng(0)
    starts = [np.diff(process._times(np.empty(0), 0.0, np.inf, 2, rng)[:3], prepend=0) for _ in range(4000)]
    survivals = np.exp([process.terms(gaps, np.arange(3), np.arange(3), gaps)[1] for gaps in starts])
    assert stats.kstest(survivals, "uniform").pvalue.min() > MIN_P


@pytest.mark.parametrize("at_end", [False, True])
def test_restoring_the_season_inverts_taking_it_out(at_end):
    season, rng = build_season(2, 7.0, at_end), np.random.default_rng(0)
    speed = tabulate_speed(season, np.array([1.2, -0.5, 0.4, 0.8]))
    starts, wanted = rng.uniform(-20, 20, 500), np.exp(rng.uniform(-14, 5, 500))
    gaps = np.array([restore(season, speed, start, each) for start, each in zip(starts, wanted, strict=True)])
    found, _ = adjust(season, speed, phases_of(season, starts), phases_of(season, starts + gaps), gaps)
    np.testing.assert_allclose(found, wanted, rtol=1e-7)


@pytest.mark.slow
def test_a_runaway_simulation_is_refused():
    with pytest.raises(es.InputError, match="earlier end"):
        es.MTDPP(family="lomax", priors={"alpha": 5, "phi": 1e-9}).simulate(1e6, seed=1)
