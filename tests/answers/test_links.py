import numpy as np
import pytest

import eventscope as es
from eventscope.answers import links
from tests.answers.networks import delayed_copies, shared_input, suppressed
from tests.statistics import MAX_Z, rate_is_within


def test_close_pairs_against_all_pairs_and_real_jitter():
    rng = np.random.default_rng(0)
    times, kinds = np.sort(rng.uniform(0, 12, 60) ** 1.2), rng.integers(3, size=60)

    def counted(times):
        lags = times - times[:, None]
        return np.eye(3)[kinds].T @ ((lags > 0) & (lags <= links.SHARE)) @ np.eye(3)[kinds]

    seen, expected = (each.sum(axis=0) for each in links.close_pairs(times, kinds, 3))
    np.testing.assert_array_equal(seen, counted(times))
    jittered = np.array([counted(np.floor(times) + rng.random(60)) for _ in range(4000)])
    assert (np.abs(jittered.mean(axis=0) - expected) < MAX_Z * jittered.std(axis=0) / np.sqrt(4000)).all()


def false_links(runs, **options):
    return sum(np.isfinite(links.standing_out(shared_input(seed, **options))).any() for seed in range(runs))


@pytest.mark.parametrize("runs", [60, pytest.param(600, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("types", "duration"), [(2, 2), (2, 20), (6, 5)])
def test_a_shared_input_gives_a_link_in_under_5_percent_of_recordings(types, duration, runs):
    assert rate_is_within(false_links(runs, types=types, duration=duration), runs, 0, 0.05)


def test_allowing_for_no_shared_change_is_caught(monkeypatch):
    monkeypatch.setattr(links, "FASTEST_SHARED", 1e9)
    monkeypatch.setattr(links, "_busy_gap", lambda *_: 20.0)
    assert not rate_is_within(false_links(30, types=2, duration=2), 30, 0, 0.05)


@pytest.mark.parametrize(("make", "sign"), [(delayed_copies, 0), (suppressed, 1)])
def test_a_plain_link_stands_out_on_top_of_a_shared_input(make, sign):
    found = sum(np.isfinite(links.standing_out(make(seed))[sign][0, 1]) for seed in range(30))
    assert rate_is_within(found, 30, 0.9, 1)


@pytest.mark.parametrize("model", [es.Hawkes(background="constant"), es.GLM()], ids=["Hawkes", "GLM"])
def test_a_fitted_effect_stays_visible_but_is_named_only_if_it_stands_out(model):
    shared, linked = (model.fit(make(0), seed=1).net_effects() for make in (shared_input, delayed_copies))
    assert (shared["under_model"].iloc[1], shared["verdict"].iloc[1]) == ("excites", "unclear")
    assert shared["lower"].iloc[1] > 0
    assert (linked["verdict"].iloc[1], linked["time_scale"].iloc[1] > 0) == ("excites", True)
