from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import eventscope as es
from eventscope.checks import iter_compare, per_event
from eventscope.checks.holdout import hold_out
from tests.checks.scenarios import SCENARIOS, comes_first_or_ties
from tests.statistics import MAX_Z, MIN_P

EVENTS = SCENARIOS["Hawkes, constant"].simulate(1, 60)
PAIRS = SCENARIOS["MR-PP, two types"].simulate(1, 60)
MODELS = {
    "poisson": es.Poisson(),
    "mtdpp": es.MTDPP(family="lomax", harmonics=1, period=7),
    "mtdcpp": es.MTDCPP(lags=2),
    "hawkes": es.Hawkes(events_per_basis=20),
    "periodic": es.Hawkes(background="periodic", period=7),
    "ddcp": es.DDCP(priors={"sigma": 0.3}),
    "mrpp": es.MRPP(),
    "glm": es.GLM(spline=3),
}


@pytest.fixture(scope="module", params=MODELS)
def scored(request):
    holdout = hold_out(PAIRS if request.param == "mrpp" else EVENTS)
    fits = MODELS[request.param].iter_fit(holdout.earlier, seed=1, threads=1)
    fit = next(fits).stopped() if request.param in ("ddcp", "mrpp") else list(fits)[-1]
    return fit, holdout.scored


def test_no_score_can_see_the_future(scored):
    fit, events = scored
    before, changed = fit._later_log_densities(events), len(events) - 8
    times = np.append(events.times[:changed], events.times[changed - 1] + np.arange(1, 9) * 0.01)
    after = fit._later_log_densities(replace(events, times=times, end=events.end + 50))
    np.testing.assert_allclose(after[:-8], before[:-8], rtol=1e-9)
    assert np.abs(after[-8:] - before[-8:]).min() > 1e-6


def test_each_score_is_a_density_of_the_next_event(scored):
    """So no family can gain from an error of scale. With several types, it is of the time and the type."""
    fit, events = scored
    count, waits, total = len(fit.events) + 3, np.geomspace(1e-5, 60, 41), 0
    for kind in range(events.n_labels("type")):
        labels = {
            role: replace(each, codes=np.append(each.codes[:count], kind))
            for role, each in events.labels.items()
        }
        heights = []
        for time in events.times[count - 1] + waits:
            longer = replace(events, times=np.append(events.times[:count], time), end=time, labels=labels)
            heights.append(np.exp(fit._later_log_densities(longer)[-1]))
        total += integrate.trapezoid(heights * waits, np.log(waits))
    assert total == pytest.approx(1, abs=0.005)


def test_the_fits_never_meet_the_held_out_events():
    later = np.append(EVENTS.times[:-5], EVENTS.times[-6] + np.arange(1, 6) * 1e-3)
    first, second = (
        es.compare(each, [es.Hawkes()], seed=1) for each in (EVENTS, replace(EVENTS, times=later))
    )
    pd.testing.assert_frame_equal(first.fits[0].summary(), second.fits[0].summary())
    assert first.ranking["gain"][0] != second.ranking["gain"][0]


def test_a_later_day_does_not_change_the_score_of_an_earlier_one():
    holdout = hold_out(SCENARIOS["MFPCA"].simulate(1))
    fit, days = es.MFPCA(components=2).fit(holdout.earlier, seed=1), holdout.scored.labels["day"].names
    fewer = fit._later_log_densities(holdout.scored.select(day=list(days[:-2])))
    np.testing.assert_allclose(fit._later_log_densities(holdout.scored)[:-2], fewer)


def test_without_variation_mfpca_scores_like_poisson():
    levels = {"unit": [], "day": [], "residual": []}
    events = es.MFPCA(units=30, days=40).simulate(8, seed=1, baseline=lambda t: 4, components=levels)
    row = es.compare(events, [es.MFPCA(components=1)], seed=1).ranking.set_index("model").loc["mfpca"]
    assert abs(row["gain"]) < 0.02


def test_the_standard_error_matches_the_spread_of_correlated_scores():
    noise = np.random.default_rng(0).normal(size=(1000, 1001))
    means, errors = np.transpose([per_event(row[1:] + row[:-1], np.ones(1000)) for row in noise])
    assert means.std() / errors.mean() == pytest.approx(1, abs=0.04 + MAX_Z / np.sqrt(2 * len(means)))


def test_a_clear_winner_a_tie_and_what_cannot_be_ranked():
    events = SCENARIOS["Hawkes, constant"].simulate(1, 1000)
    models = [
        es.Hawkes(background="constant"),
        es.Hawkes(),
        es.MFPCA(),
        es.MTDPP(lags=1, harmonics=1, period=9, season="end"),
    ]
    result = es.compare(events, models, seed=1)
    assert result.ranking[["model", "tied"]].to_numpy().tolist() == [["hawkes", True]] * 2 + [
        ["poisson", False]
    ]
    assert "tied within noise" in result.conclusion()
    reasons = list(result.skipped.values())
    assert ("whole days" in reasons[0], "looks at the end" in reasons[1]) == (True, True)


def test_the_candidates_follow_the_shape_of_the_events():
    def first_tried(events):
        return next(iter_compare(events)).running

    assert first_tried(EVENTS).startswith("MTDPP")
    assert first_tried(PAIRS).startswith("Hawkes")
    assert first_tried(SCENARIOS["MFPCA"].simulate(1)).startswith("MTDPP")
    assert first_tried(es.sample("flights")).startswith("MFPCA")
    with pytest.raises(es.InputError, match="at least 30"):
        es.compare(EVENTS.window(end=EVENTS.times[10]))


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENARIOS)
def test_each_family_comes_first_or_ties_on_its_own_data(name):
    misses = sum(not comes_first_or_ties(name, seed) for seed in range(8))
    assert stats.binomtest(misses, 8, 0.1, alternative="greater").pvalue > MIN_P
