"""Each lesson's claim holds, and each draws at the ends of its controls."""

import itertools

import numpy as np
import pytest

from eventscope.families import build_model
from eventscope.results.chart import Chart
from eventscope_app.lessons import LESSONS, contagion, opening, quiz
from eventscope_app.lessons.lesson import Choice, Marks, Slider, Taps
from eventscope_app.state.datasets import load
from tests.statistics import MAX_Z, rate_is_within


def facts(key, **values):
    return LESSONS[key].compute(**LESSONS[key].defaults() | values).facts


def extremes(control):
    if isinstance(control, Slider):
        return control.low, control.high
    if isinstance(control, Marks):
        return "", control.parse(",".join(str(k / 10) for k in range(999)))
    if isinstance(control, Taps):
        return "", "0,1", control.parse(",".join(str(k**0.6) for k in range(999)))
    return (control.options[0], control.options[-1]) if isinstance(control, Choice) else (7,)


@pytest.mark.parametrize("key", LESSONS)
def test_it_draws_at_every_extreme_and_goes_to_explore_with_its_truth(key):
    lesson = LESSONS[key]
    for values in itertools.product(*map(extremes, lesson.controls.values())):
        outcome = lesson.compute(*values)
        for chart in (card for card in outcome.cards if isinstance(card, Chart)):
            assert np.isfinite([chart.x.limits, chart.y.limits]).all()
            assert chart.x.limits[0] < chart.x.limits[1]
        setup = outcome.setup
        events = load(setup.choice).events
        build_model(setup.model, {**setup.settings, **setup.priors}).check(events)
        assert events.truth is not None or key == "tapping"


def test_taps_by_chance_are_called_otherwise_one_time_in_twenty_and_steady_ones_regulating():
    def word(shape, seed):
        times = np.cumsum(np.random.default_rng(seed).gamma(shape, 0.7 / shape, 50))
        return facts("tapping", taps=",".join(map(str, times)))["word"]

    assert rate_is_within(
        sum(word(1, seed) != "as uneven as chance" for seed in range(1, 400)), 399, 0.05, 0.05
    )
    assert word(5, 1) == "self-regulating"


def test_equal_rates_give_fano_factors_above_near_and_below_one():
    bursty, chance, regular = (facts("opening", memory=each) for each in (1.0, 0.0, -1.0))
    assert [len(each["events"]) for each in (bursty, chance, regular)] == [opening.EVENTS] * 3
    error = MAX_Z * np.sqrt(2 / (opening.EVENTS / 10))
    assert regular["fano"] < 1 - error < chance["fano"] < 1 + error < bursty["fano"]
    assert regular["cv"] < 0.5 < 0.9 < chance["cv"] < 1.1 < 1.5 < bursty["cv"]


def test_the_pattern_morphs_rather_than_reshuffles():
    gaps = [np.log(opening.pattern(step / 10).gaps) for step in range(-10, 11)]
    assert min(np.corrcoef(a, b)[0, 1] for a, b in itertools.pairwise(gaps)) > 0.99
    assert (np.diff([facts("opening", memory=step / 10)["cv"] for step in range(-10, 11)]) > 0).all()


@pytest.mark.parametrize("effect", [-1, 1])
def test_an_event_moves_the_intensity_after_it_and_never_before(effect):
    without, with_it = (facts("intensity", events=x, effect=effect)["fit"] for x in ("3", "3,10"))
    before, after = (
        with_it.intensity([3.5, 9.99, 10.1])["mean"] - without.intensity([3.5, 9.99, 10.1])["mean"]
    ).iloc[1:]
    assert (before, np.sign(after)) == (0, effect)


def test_a_click_adds_or_removes():
    marks = LESSONS["intensity"].controls["events"]
    assert (marks.toggled("3,9", 5.04), marks.toggled("3,9", 9.1), marks.parse("x,99,nan,2")) == (
        "3,5,9",
        "3",
        "2,20",
    )


@pytest.mark.parametrize("ratio", [0.0, 0.5, 0.9])
def test_families_have_the_size_that_the_ratio_gives(ratio):
    found = facts("branching", ratio=ratio)
    error = np.sqrt(ratio / (1 - ratio) ** 3 / 2500)
    assert found["size"] == pytest.approx(1 / (1 - ratio), abs=MAX_Z * error + 1e-9)
    assert (found["parents"] < np.arange(len(found["parents"]))).all()
    assert (found["parents"] >= 0).any() == (ratio > 0)


def test_a_lag_weight_shows_in_the_autocorrelation_with_its_echoes():
    noise = MAX_Z / np.sqrt(15_000)
    alike, opposed = (
        facts("gaps", kind=x, lag=3, weight=1.0)["correlations"]
        for x in LESSONS["gaps"].controls["kind"].options
    )
    assert alike[2] > alike[5] > alike[8] > noise
    assert opposed[2] < -noise < noise < opposed[5]
    assert np.abs(opposed[[0, 1, 3, 4]]).max() < 2 * noise


@pytest.mark.parametrize("cause", contagion.CAUSES)
def test_only_the_constant_fit_is_fooled(cause):
    found = [facts("contagion", cause=cause, draw=seed) for seed in range(1, 7)]
    constant, changing = (np.median([each[name] for each in found]) for name in ("constant", "changing"))
    assert changing < 0.25 < 0.45 < constant
    assert facts("contagion", cause=cause, swing=0)["constant"] < 0.2


def test_excitation_makes_the_peak_and_inhibition_the_dip():
    noise = MAX_Z / np.sqrt(400)
    excited, inhibited = facts("neurons", inhibition=0), facts("neurons", excitation=0)
    assert (excited["after"] > 2, excited["before"] > 1 - noise) == (True, True)
    assert (inhibited["before"] < 0.3, abs(inhibited["after"] - 1) < noise) == (True, True)


def test_one_score_scales_the_day_and_another_tilts_it():
    busy, early = facts("levels", busy=1, early=0), facts("levels", busy=0, early=1)
    np.testing.assert_allclose(busy["rates"], np.e * busy["baseline"])
    assert (np.diff(early["rates"] / early["baseline"]) < 0).all()
    expected = 10 * 24 * busy["rates"].mean()
    assert len(busy["events"]) == pytest.approx(expected, abs=MAX_Z * np.sqrt(expected))


def test_only_the_right_model_straightens_the_qq_plot():
    for data, right in (("Bursty", "Self-exciting"), ("Regular", "Self-regulating")):
        models = LESSONS["rescaling"].controls["model"].options
        assert [each for each in models if facts("rescaling", data=data, model=each)["fits"]] == [right]


def test_the_data_outvote_the_prior():
    errors = np.abs(np.array(facts("priors", guess=6, strength=200)["means"]) - 2)
    assert errors[0] > 2 > errors[1] > 0.4 > errors[2]


def test_the_quizs_evidence_is_true_of_its_patterns():
    rounds = [facts("quiz", round=number) for number in range(1, 17)]
    assert {each["kind"] for each in rounds[:4]} == set(quiz.KINDS)
    for each in rounds:
        short, long, cv, fano = each["factors"][3], each["factors"][-3], each["cv"], each["fano"]
        assert {
            "Pure chance": abs(cv - 1) < 0.15 and abs(fano - 1) < MAX_Z * np.sqrt(2 / 120),
            "Self-exciting": min(cv, fano) > 1.2 and short > 1.5,
            "Self-regulating": max(cv, fano) < 0.85,
            "A changing rate": short < 1.5 < 2 < long,
        }[each["kind"]], each
