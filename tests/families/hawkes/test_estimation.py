"""Whether the fit finds the right peak, and whether that peak tells the truth."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import eventscope as es
from eventscope.families import build_model
from eventscope.families.hawkes import scan
from eventscope.families.hawkes.timeline import Timeline
from tests.statistics import MAX_Z, MIN_P
from tests.twins.hawkes import simulate_by_generations

CASES = Path(__file__).parents[2] / "cases"
CONSTANT = es.Hawkes(background="constant")
TRUTH = es.Hawkes(priors={"alpha": 0.4, "beta": 0.5})


def u_shape(times):
    return 0.02 + 0.12 * (times / 11_100 - 1) ** 2


def covers(fits, name, value):
    return [fit.summary()["lower"][name] < value < fit.summary()["upper"][name] for fit in fits]


def is_95_percent(hits):
    return stats.binomtest(sum(hits), len(hits), 0.95).pvalue > MIN_P


def mean_z(values, expected):
    return (np.mean(values) - expected) / stats.sem(values)


@pytest.mark.parametrize("name", ["hawkes-constant", "hawkes-ushape"])
def test_reference_cases(name):
    case = json.loads((CASES / name / "case.json").read_text())
    events = es.read_events(CASES / name / "events.csv", start=0, end=case["args"][-1])
    fit = build_model("hawkes", case["set"]).fit(events)
    for key, (value, tolerance) in case["expect"].items():
        kind, name = key.split(".")[:2]
        found = fit.scores[name] if kind == "scores" else fit.summary()["mean"][name]
        assert found == pytest.approx(value, abs=tolerance)


@pytest.mark.parametrize("runs", [40, pytest.param(400, marks=pytest.mark.slow)])
def test_the_spline_recovers_alpha_where_the_constant_model_overestimates_it(runs):
    fits = [es.Hawkes().fit(TRUTH.simulate(22_200, seed=k, background_rate=u_shape)) for k in range(runs)]
    assert all(fit.converged for fit in fits)
    assert abs(mean_z([fit.summary()["mean"]["alpha"] for fit in fits], 0.4)) < MAX_Z
    assert min(fit.constant_fit.summary()["mean"]["alpha"] for fit in fits) > 0.42
    assert min(fit.scores["score"] - fit.constant_fit.scores["score"] for fit in fits) > 10
    assert is_95_percent(covers(fits, "alpha", 0.4))
    assert is_95_percent(covers(fits, "beta", 0.5))


@pytest.mark.parametrize("runs", [200, pytest.param(3000, marks=pytest.mark.slow)])
def test_constant_intervals_and_bands_cover_the_truth(runs):
    values = {"mu": 0.5, "alpha": 0.5, "beta": 2}
    truth = es.Hawkes(background="constant", priors=values)
    fits = [CONSTANT.fit(truth.simulate(2000, seed=k)) for k in range(runs)]
    for name, value in values.items():
        assert is_95_percent(covers(fits, name, value))
    bands = [(fit.intensity(1000).iloc[0], truth.fit(fit.events).intensity(1000).iloc[0]) for fit in fits]
    assert is_95_percent([band["lower"] < true["mean"] < band["upper"] for band, true in bands])
    kernels = [fit.kernel(1).iloc[0] for fit in fits]
    assert is_95_percent([band["lower"] < np.exp(-2) < band["upper"] for band in kernels])


@pytest.mark.parametrize("runs", [40, pytest.param(500, marks=pytest.mark.slow)])
def test_a_cycle_drawn_from_the_prior_is_covered(runs):
    truth = es.Hawkes(background="periodic", period=24, priors={"alpha": 0.4, "beta": 8, "V": 0.3})
    fits = [
        es.Hawkes(background="periodic", period=24).fit(truth.simulate(1000, seed=k)) for k in range(runs)
    ]
    assert is_95_percent(covers(fits, "alpha", 0.4))
    bands = [
        (fit.background_rate(500).iloc[0], fit.events.truth.curves["background"].at(500)) for fit in fits
    ]
    assert is_95_percent([band["lower"] < true < band["upper"] for band, true in bands])
    np.testing.assert_allclose(*fits[0].background_rate([5.01, 29.01])["mean"])


@pytest.mark.parametrize("background", ["constant", "spline", "periodic"])
def test_hours_and_milliseconds_agree(background):
    path, factor = es.samples.FOLDER / "ridgecrest.csv", 3_600_000
    hours = es.Hawkes(background=background, period=24).fit(es.read_events(path, time_unit="h"))
    millis = es.Hawkes(background=background, period=24 * factor).fit(es.read_events(path, time_unit="ms"))
    scaled = millis.summary().mul([factor, 1, factor, 1][: len(hours.summary())], axis=0)
    np.testing.assert_allclose(scaled, hours.summary(), rtol=1e-3)
    assert millis.scores["score"] + 829 * np.log(factor) == pytest.approx(hours.scores["score"], abs=1e-5)
    np.testing.assert_allclose(millis.residuals(), hours.residuals(), atol=1e-4)


@pytest.mark.parametrize(("end", "fast"), [(3000, 0.07), (3000, 0.2), (40_000, 0.07), (40_000, 0.2)])
def test_the_higher_of_two_distant_peaks_in_beta_wins(end, fast):
    rng = np.random.default_rng(1)
    slow = simulate_by_generations(rng.uniform(0, end, end // 10), 0.9, 0.1, end, rng)
    events = es.read_events(simulate_by_generations(slow, fast, 300, end, rng), start=0, end=end)
    betas = np.geomspace(1e-3, 1e4, 22)
    profile = [es.Hawkes(background="constant", priors={"beta": b}).fit(events).estimate.value for b in betas]
    assert len(scan.peaks(np.array(profile), np.inf)) == 2
    assert CONSTANT.fit(events).scores["log_likelihood"] >= max(profile)


def test_merging_the_history_between_stretches_barely_changes_their_profile():
    events = es.Hawkes(priors={"alpha": 0.8, "beta": 0.3}).simulate(20_000, seed=1)
    gaps = Timeline.of(events).gaps
    merged = scan._stretches(events.times, gaps)
    scored = np.isin(np.arange(len(gaps)), [*merged.events, len(events)])
    exact = scan.Excerpt(gaps, np.minimum(np.arange(len(gaps)), 1.0), scored, merged.events)
    quick, slow = (scan._profile(excerpt, (1e-4, 10), None).gains for excerpt in (merged, exact))
    np.testing.assert_allclose(quick, slow, atol=0.01 * slow.max())


@pytest.mark.parametrize("name", ["mu", "alpha", "beta", "V"])
def test_any_parameter_can_be_fixed(name):
    events = es.sample("simulated-u-shape")
    free = es.Hawkes().fit(events)
    best = free.summary()["mean"]
    same, moved = (es.Hawkes(priors={name: best[name] * factor}).fit(events) for factor in (1, 1.5))
    np.testing.assert_allclose(same.summary()["mean"], best, rtol=1e-3)
    assert same.scores["score"] == pytest.approx(free.scores["score"] + 1)
    assert moved.converged
    assert moved.summary().loc[name, ["mean", "sd"]].tolist() == [best[name] * 1.5, 0]
    assert moved.scores["log_evidence"] < free.scores["log_evidence"]


def test_the_evidence_is_not_lured_to_where_laplace_fails():
    fit = es.Hawkes(events_per_basis=30).fit(es.sample("neurons").select(type="adn_6"))
    assert fit.converged
    assert fit.summary()["mean"]["V"] > 100


def test_a_place_field_may_put_the_baseline_far_below_any_rate_that_was_seen():
    times = np.arange(0, 300, 0.2)
    place = 50 + 50 * np.sin(times)
    values = {"mu": np.exp(-25), "alpha": 0.2, "coef[x]": 0.8, "coef[x2]": -0.0058}
    model = es.Hawkes(background="constant", covariates="x,x2")
    truth = model.from_settings(model.settings() | values)
    events = truth.simulate(300, seed=1, covariates={"time": times, "x": place, "x2": place**2})
    table = model.fit(events).summary().loc[["coef[x]", "coef[x2]"]]
    assert (abs(table["mean"] - [0.8, -0.0058]) < 4.5 * table["sd"]).all()
