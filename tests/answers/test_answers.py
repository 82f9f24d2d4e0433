from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import eventscope as es
from eventscope.answers import answer_questions, ask, cycle, hidden_rate
from tests.answers.streams import (
    KINDS,
    answers_to,
    grid,
    poisson,
    stream,
    wandering_rate,
    words_of,
    wrong_word,
)
from tests.statistics import keeps_rate, rate_is_within

ETAS = {
    "background": "constant",
    "mark": "mag",
    "mark_reference": 3,
    "mu": 0.5,
    "alpha": 0.2,
    "beta": 1,
    "a": 1.6,
}
CHAINS = [
    hidden_rate.constant(0.8),
    hidden_rate.wandering(0.8, 4.0, 0.7, 0.3),
    hidden_rate.switching(0.8, 2.0, 1.0, 0.2),
]


@pytest.mark.parametrize("chain", CHAINS, ids=["constant", "wandering", "switching"])
def test_the_filter_against_matrix_exponentials(chain):
    rng = np.random.default_rng(0)
    (waits, speeds, excitation), closed = rng.exponential(size=(3, 40)), rng.random(40) < 0.85
    rates, state, expected = chain.generator * chain.roots / chain.roots[:, None], chain.roots**2, []
    np.testing.assert_allclose(rates.sum(axis=1), 0, atol=1e-12)
    for wait, is_closed, speed, added in zip(waits, closed, speeds, excitation, strict=True):
        state = state @ linalg.expm((rates - np.diag(chain.levels)) * wait)
        state = state * (speed * chain.levels + added if is_closed else 1)
        expected.append(np.log(state.sum()))
        state = state / state.sum() if is_closed else chain.roots**2
    found = hidden_rate.log_densities(chain, waits, closed, speeds, excitation)
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_the_kernel_sums_against_all_pairs():
    times, scales = np.sort(np.random.default_rng(0).uniform(0, 30, 30)), np.array([0.1, 3.0])
    weights, waits = np.linspace(1, 2, 30)[:, None], np.diff(times, prepend=0)
    values, areas = hidden_rate.decayed_sums(waits, np.ones(30, bool), np.append(0, weights[:-1]), scales)
    lags = (times[:, None] - times)[..., None]
    left = np.exp(-lags.clip(0) / scales)
    np.testing.assert_allclose(values, ((lags > 0) * weights * left / scales).sum(axis=1), atol=1e-12)
    np.testing.assert_allclose(areas.cumsum(axis=0), (weights * (1 - left)).sum(axis=1), atol=1e-12)


def test_one_stream_of_each_kind_is_mostly_answered_rightly():
    words = {name: answers_to(name, 1000, 0) for name in KINDS}
    wrong = [word == wrong_word(name, key) for name in KINDS for key, word in words[name].items()]
    found = [words[name][key] == "yes" for name in KINDS for key in KINDS[name].has.split()]
    assert rate_is_within(sum(wrong), len(wrong), 0, 0.02)
    assert rate_is_within(sum(found), len(found), 0.9, 1)


def keeps_its_promises(name, n):
    words = cache(partial(answers_to, name, n))

    def is_seldom_wrong(key):
        return keeps_rate(lambda seed: words(seed)[key] != wrong_word(name, key), 0.95, 0.85, 400)

    def is_found(key):
        return keeps_rate(lambda seed: words(seed)[key] == "yes", 0.8, 0.65, 400)

    plain = KINDS[name].has.split() if n == 1000 else []
    return all(map(is_seldom_wrong, words(0))) and all(map(is_found, plain))


@pytest.mark.slow
@pytest.mark.parametrize("n", [200, 1000, 5000])
@pytest.mark.parametrize("name", KINDS)
def test_wrong_answers_stay_under_5_percent_and_plain_effects_are_found(name, n):
    assert keeps_its_promises(name, n)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "constant", "value"),
    [
        ("Poisson", "cycle.LEVEL", 1),
        ("A wandering rate", "stories.SLOW", 300),
        ("Fast bursts", "excitation.CLEAR_LEAD", 1000),
    ],
    ids=["an unpaid search", "no wandering rival", "always unclear"],
)
def test_a_planted_bug_is_caught(name, constant, value, monkeypatch):
    monkeypatch.setattr(f"eventscope.answers.{constant}", value)
    if constant == "stories.SLOW":
        monkeypatch.setattr("eventscope.answers.stories.Stories.hidden", property(lambda self: self.slow))
    assert not keeps_its_promises(name, 1000)


def test_the_chance_of_one_line_is_uniform():
    found = cycle._periodogram(cycle.Baseline(stream("Poisson", 5000, 0)), 0.5)
    chances = found.single_chances[:: cycle.OVERSAMPLING]
    assert rate_is_within((chances < 0.05).sum(), len(chances), 0.05, 0.05)


def test_two_rush_hours_give_the_day_and_not_half_of_it():
    hours = grid(2000) % 24
    rate = 0.2 + np.exp(-((hours - 7) ** 2) / 2) + np.exp(-((hours - 17.5) ** 2) / 2)
    found = ask(es.EventData(poisson(np.random.default_rng(0), 2000, rate), 0.0, 2000.0), "cycle")
    assert found.period == pytest.approx(24, rel=0.005)


def test_the_unit_of_time_changes_no_answer():
    events = stream("Fast bursts on a cycle", 600, 0)
    scaled = replace(events, times=events.times * 1e5, end=events.end * 1e5)
    assert words_of(scaled) == words_of(events)
    assert ask(scaled, "cycle").period == pytest.approx(1e5 * ask(events, "cycle").period)


def test_given_stretches_and_covariates_explain_what_looked_like_a_pattern():
    rng = np.random.default_rng(0)
    events = es.EventData(poisson(rng, 1000, 1.0 * (grid(1000) % 25 < 10)), 0.0, 1000.0)
    hours = pd.DataFrame({"start": np.arange(0, 1000, 25), "end": np.arange(10, 1000, 25)})
    assert ask(events, "cycle").answer == "yes"
    assert ask(es.read_events(events.times, intervals=hours), "cycle").answer != "yes"
    rate = wandering_rate(rng, 1000) * np.where(grid(1000) < 500, 1, 3)
    times, measured = poisson(rng, 1000, rate), pd.DataFrame({"time": grid(1000), "x": rate})
    plain, told = (es.read_events(times, start=0, end=1000, covariates=x) for x in (None, measured))
    assert (ask(plain, "excitation").answer, ask(told, "excitation").answer) == ("unclear", "no")
    assert ask(told, "drift").answer != "yes"


def test_magnitudes_show_triggering_only_if_they_go_with_it():
    quakes = es.Hawkes.from_settings(ETAS).simulate(600, seed=1)
    assert "Larger events" in ask(quakes, "excitation").evidence
    rng, claims = np.random.default_rng(0), 0
    for seed in range(20):
        times = stream("A wandering rate", 300, seed).times
        table = pd.DataFrame({"time": times, "mag": 3 + rng.exponential(0.43, len(times))})
        claims += ask(es.read_events(table), "excitation").answer == "yes"
    assert rate_is_within(claims, 20, 0, 0.05)


def test_too_few_events_get_a_reason():
    for answer in answer_questions(es.read_events(np.arange(10.0) ** 1.5)).values():
        assert (answer.answer, "30 events" in answer.evidence) == ("unclear", True)
