import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import eventscope as es
from eventscope.checks import iter_compare, per_event
from eventscope.checks.holdout import hold_out
from eventscope.checks.ranking import ties
from tests.answers.streams import stream
from tests.checks.scenarios import SCENARIOS
from tests.statistics import MAX_Z, rate_is_within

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


def untied(runs):
    """How often one of two equally good models is called worse."""
    counts = np.ones(500)
    errors = np.transpose(
        [per_event(each, counts) for each in np.random.default_rng(0).normal(size=(runs, 500))]
    )
    return sum(not ties(np.array([0, abs(mean)]), np.array([0, se]), counts)[1] for mean, se in errors.T)


def test_two_equal_models_fail_to_tie_one_time_in_twenty():
    assert rate_is_within(untied(3000), 3000, 0.04, 0.05)


@pytest.mark.parametrize("level", [0.005, 0.05])
def test_a_planted_tie_rule_is_caught(level, monkeypatch):
    monkeypatch.setattr("eventscope.checks.ranking.LEVEL", level)
    assert not rate_is_within(untied(3000), 3000, 0.04, 0.05)


def test_neither_noise_nor_more_candidates_widen_a_tie():
    counts, behind, errors = np.ones(200), np.array([0, 0.03, 0.05, 0.2]), np.array([0, 0.02, 0.02, 0.5])
    assert ties(behind, errors, counts).tolist() == [True, True, False, False]
    more = ties(np.append(behind, np.ones(40)), np.append(errors, np.ones(40)), counts)
    assert more.sum() == 2


def test_few_events_are_ranked_on_several_stretches_and_each_row_is_checked():
    result = es.compare(es.sample("coal"), [es.Hawkes()], seed=1)
    assert "in 3 stretches" in result.held_out
    assert result.ranking[["model", "fits"]].to_numpy().tolist() == [["hawkes", True], ["poisson", False]]


def test_a_slow_model_comes_last_and_is_stopped_when_far_behind():
    steps = list(iter_compare(es.sample("grasshopper"), [es.MRPP(priors={"w": 0}), es.Renewal()], seed=1))
    rows = steps[-1].ranking.set_index("model")
    assert steps[0].running.startswith("Renewal")
    assert (rows["stopped_early"].to_dict(), rows.loc["mrpp", "fits"]) == (
        {"renewal": False, "mrpp": True, "poisson": False},
        None,
    )


def test_when_nothing_fits_it_says_where_how_badly_and_what_stands():
    conclusion = es.compare(es.sample("grasshopper"), [es.Hawkes()], seed=1).conclusion()
    assert re.search(
        "gross misfit. Short gaps are rarer.*No model that was tried passes.*still stand", conclusion
    )


@pytest.mark.parametrize(
    ("kind", "family", "setting"),
    [
        ("Opening hours", "hawkes", "period"),
        pytest.param("Regular gaps that slow down", "renewal", "trend", marks=pytest.mark.slow),
    ],
)
def test_try_all_follows_what_it_finds_and_takes_the_users_model(kind, family, setting, monkeypatch):
    monkeypatch.setattr(
        "eventscope.checks.comparison.MODELS", {x: es.families.MODELS[x] for x in ("poisson", family)}
    )
    own = es.Renewal(priors={"shape": 1})
    result = list(iter_compare(stream(kind, 800, 0), seed=1, also=own))[-1]
    assert result.ranking["settings"][0][setting] > 0
    assert any(each is own for each in result.models)


def test_the_users_own_model_is_not_ranked_twice():
    events, listed = es.sample("ridgecrest"), es.Hawkes(kernel="power-law", mark="mag", background="constant")
    own = es.Hawkes(kernel="power-law", mark="auto", background="constant", events_per_basis=80)
    assert len(list(iter_compare(events, [listed], seed=1, also=own))[-1].ranking) == 2


def test_the_conclusion_tells_when_the_best_has_not_converged():
    result = es.compare(es.sample("coal"), [es.Hawkes()], seed=1)
    assert "did not converge" not in result.conclusion()
    assert "did not converge" in replace(result, ranking=result.ranking.assign(converged=False)).conclusion()
