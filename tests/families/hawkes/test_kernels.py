"""Power laws, sums of exponentials, marks, history and several types, against the sum over all pairs."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import eventscope as es
from eventscope.families import build_model
from eventscope.families.hawkes.evidence import Evidence
from eventscope.families.hawkes.likelihood import Likelihood
from eventscope.process import Gaps, History
from tests.families.hawkes.test_likelihood import differences
from tests.layouts import OBSERVATION
from tests.statistics import MAX_Z, MIN_P
from tests.twins import hawkes as twin

RNG = np.random.default_rng(0)
# Gaps over six decades.
TIMES = np.cumsum(10 ** RNG.uniform(-5, 0.5, 240))
KINDS, MARKS = RNG.integers(2, size=240), (2 + RNG.exponential(0.5, 240)).round(1)
TABLE = pd.DataFrame({"time": TIMES, "type": KINDS, "mag": MARKS})
START, END = TIMES[40] + 1e-6, TIMES[-1] + 1
POWER = {"kernel": "power-law", "K": 0.03, "c": 0.002, "p": 1.1}
MARKED = {"mark": "mag", "mark_reference": 2.5, "a": 1.2}
KERNELS = {
    "history": {"alpha": 0.5, "beta": 3},
    "two terms": {"terms": 2, "alpha": "0.3,0.2", "beta": "40,0.5"},
    "marked terms": {"terms": 2, "alpha": "0.15,0.1", "beta": "40,0.5"} | MARKED,
    "power law": POWER,
    "ETAS": POWER | MARKED,
    "types": {"types": 2, "alpha": "0.3,0.1,0.2,0.4", "beta": "2,30,7,0.6"},
    "types and terms": {"types": 2, "terms": 2, "alpha": 0.15, "beta": "30,2,20,1,50,3,9,0.4"},
    "ETAS of types": POWER | MARKED | {"types": 2, "K": "0.01,0.02,0.005,0.015", "a": "1.2,0.4"},
}


def model_of(settings, **more):
    return build_model("hawkes", {"background": "constant", "mu": 0.4} | settings | more)


def free(model, **more):
    return model.from_settings({k: x for k, x in model.settings().items() if "." not in k} | more)


def catalogue(types=1):
    label = "type" if types > 1 else "none"
    return es.read_events(TABLE, time="time", type=label, history_start=0, start=START, end=END)


def by_twin(model):
    values = {name: prior.median for name, prior in model.element_priors().items()}
    return twin.all_pairs(values, TIMES, KINDS * (model.types > 1), MARKS - 2.5, START, END, model.types)


@pytest.mark.parametrize("name", KERNELS)
def test_the_likelihood_the_process_and_the_parents_are_those_of_all_pairs(name):
    model = model_of(KERNELS[name])
    fit, (expected, added) = model.fit(catalogue(model.types)), by_twin(model)
    assert fit.scores["log_likelihood"] == pytest.approx(expected, abs=1e-5)
    assert fit._estimated.log_likelihood(Gaps(fit.events)) == pytest.approx(expected, abs=1e-5)
    rates, parents = 0.4 + added.sum(axis=1), fit.parents()
    np.testing.assert_allclose(parents["background"], 0.4 / rates, rtol=1e-6)
    np.testing.assert_allclose(parents["probability"], np.maximum(added.max(axis=1), 0.4) / rates, rtol=1e-6)
    np.testing.assert_array_equal(
        parents["parent"], np.where(added.max(axis=1) > 0.4, TIMES[added.argmax(axis=1)], np.nan)
    )


@pytest.mark.parametrize("c", [1e-6, 1e-2, 5])
@pytest.mark.parametrize("p", [0.2, 0.3, 0.5, 1, 1.01, 2, 3, 5, 10])
def test_the_fast_power_law_across_the_range_of_p(c, p):
    """Without a background, so that nothing hides an error far down the tail."""
    model = model_of(POWER | MARKED, c=c, p=p, K=0.1 * c ** (p - 1) if p > 1 else 0.01, mu=0)
    fit, (expected, added) = model.fit(catalogue()), by_twin(model)
    found = fit.intensity(fit.events.times[::-1])["mean"].to_numpy()[::-1]
    np.testing.assert_allclose(found, added.sum(axis=1), rtol=2e-6 if p <= 5 else 2e-5)
    assert fit.scores["log_likelihood"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "background", "trials"),
    [*product(KERNELS, ["constant", "spline"], [6]), ("types and terms", "spline", 70)],
)
def test_the_derivatives_over_trials_pauses_and_covariates(name, background, trials):
    truth = model_of(KERNELS[name], covariates="x", coef=0.3, mu=1)
    events = truth.simulate(8, seed=1, trials=trials, **OBSERVATION).scored_from(0.7)
    values = list(truth.element_priors().values())
    model = free(truth, background=background)
    structure, target = truth._structure(), model._targets(events)[-1]
    position = structure.scales.to_position([values[k].median for k in structure.columns[-1]])
    unknowns = target.unknowns(model._own_priors()[-1])
    if background == "constant":
        objective = Likelihood(target, unknowns)
    else:
        objective, position = Evidence(target, unknowns), np.insert(position, structure.smoothness, 6.0)
    point = objective.at(position)
    heights, slopes = (differences(lambda x, k=k: objective.at(x)[k], position, 1e-5) for k in (1, 2))
    np.testing.assert_allclose(point.gradient, heights, atol=2e-4, rtol=1e-5)
    scale = np.sqrt(np.abs(np.outer(slopes.diagonal(), slopes.diagonal())))
    assert (np.abs(objective.curvature(point) + slopes) < 0.01 + 1e-3 * scale).all()


@pytest.mark.parametrize("name", KERNELS)
def test_simulation_follows_the_compensator_afresh_and_onward(name):
    model = model_of(KERNELS[name])
    fit = model.fit(model.simulate(3000, seed=1))
    for label in fit.types or [None]:
        assert stats.kstest(fit.residuals(label), "uniform").pvalue > MIN_P
    past = catalogue(model.types).window(end=TIMES[MARKS[60:].argmax() + 60] + 1e-3)
    process, later = model.fit(past)._estimated, past.window(end=past.end + 200)
    firsts = [
        past.end + x.times[0] for x in process.futures(past, 200.0, 600, 10**5, np.random.default_rng(1))
    ]
    rises = process.compensator_increments(History(later, np.append(past.end, firsts)))
    assert stats.kstest(rises[1:] - rises[0], "expon").pvalue > MIN_P


ETAS = model_of(POWER | MARKED, mu=0.5, K=0.02, c=0.01, p=1.3, a=1.1)


def errors(truth, end, seeds):
    """By run, whether each interval holds the truth; and the same for the branching ratio."""
    values, rows = [prior.median for prior in truth.element_priors().values()], []
    for seed in seeds:
        events = truth.simulate(end, seed=seed)
        fit, ratio = free(truth).fit(events), true_ratio(truth)
        table = pd.concat([fit.summary(), fit.branching_ratio().to_frame().T])
        rows.append((table["lower"] <= [*values, ratio]) & ([*values, ratio] <= table["upper"]))
    return pd.DataFrame(rows)


def true_ratio(truth):
    values = {name: prior.median for name, prior in truth.element_priors().items()}
    pairs = np.ndindex(truth.types, truth.types)
    areas = [-twin.kernel_of(values, *pair, truth.types)[1](0.0) for pair in pairs]
    weight = np.log(10) / (np.log(10) - values.get("a", 0))
    return weight * np.abs(np.linalg.eigvals(np.reshape(areas, (truth.types,) * 2))).max()


COVERED = {
    "ETAS": ETAS,
    "power law": model_of(POWER, mu=0.5, K=0.04, c=0.01, p=1.3),
    "two terms": model_of(KERNELS["two terms"], mu=0.5),
    "types": model_of(KERNELS["types"], mu=0.25),
}


@pytest.mark.parametrize(
    ("name", "runs"), [("ETAS", 30), *(pytest.param(name, 400, marks=pytest.mark.slow) for name in COVERED)]
)
def test_intervals_cover(name, runs):
    for hits in errors(COVERED[name], 2000, range(runs)).sum():
        assert stats.binomtest(hits, runs, 0.95).pvalue > MIN_P


def swarm(times):
    return 0.3 + 3 * np.exp(-(((times - 800) / 60) ** 2))


def swarm_fits(seed):
    return free(ETAS, background="spline").fit(ETAS.simulate(2000, seed=seed, background_rate=swarm))


def test_a_spline_background_under_etas_finds_a_swarm_that_a_constant_one_calls_triggering():
    fit, truth = swarm_fits(1), np.array([0.02, 0.01, 1.3, 1.1])
    assert fit.scores["score"] > fit.constant_fit.scores["score"] + 10
    ours, theirs = (each.summary().loc[["K", "c", "p", "a"]] for each in (fit, fit.constant_fit))
    assert (abs(ours["mean"] - truth) < MAX_Z * ours["sd"]).all()
    assert (abs(theirs["mean"] - truth) > MAX_Z * theirs["sd"]).any()
    np.testing.assert_allclose(fit.background_rate([300, 800])["mean"], swarm(np.array([300, 800])), rtol=0.4)


def test_terms_come_fastest_first_and_one_too_many_is_named():
    fit = es.Hawkes(background="constant", terms=4).fit(COVERED["two terms"].simulate(2000, seed=1))
    rates = fit.summary()["mean"].filter(like="beta").dropna()
    assert rates.is_monotonic_decreasing
    assert "do not tell 4 terms apart" in " ".join(fit.notices)


def test_a_network_shows_its_links_and_no_others():
    truth = es.Hawkes(
        background="constant", types=4, priors={"alpha": (0.4 * np.eye(4, k=1)).ravel().tolist()}
    )
    effects = es.Hawkes(background="constant").fit(truth.simulate(1500, seed=1)).net_effects()
    assert effects.query("verdict == 'excites'").index.tolist() == [("1", "2"), ("2", "3"), ("3", "4")]


def test_without_a_branching_ratio_the_offspring_in_the_window_are_given():
    fit = build_model("etas", {}).fit(es.sample("ridgecrest").scored_from(12))
    assert fit.summary()["mean"]["p"] < 1
    assert fit.branching_ratio()["mean"] == np.inf
    assert 0.5 < fit.offspring_in_window()["mean"] < 1
    kept = [len(fit.declustered(seed)) for seed in range(200)]
    assert np.mean(kept) == pytest.approx(
        fit.background_probability().sum(), abs=1e-3 + MAX_Z * stats.sem(kept)
    )


def test_a_forecast_draws_magnitudes_by_their_b_value():
    fit = model_of(POWER | MARKED, mu=2, K=0).fit(ETAS.simulate(4000, seed=1))
    ahead, chance = es.forecast(fit, 10), 1 - np.exp(-20 * 10**-1.5)
    assert ahead.chance_above(4) == pytest.approx(chance, abs=0.08)
    assert "no official hazard forecast" in ahead.method


def test_a_saved_fit_and_its_script_keep_marks_and_history(tmp_path):
    TABLE.to_csv(tmp_path / "quakes.csv", index=False)
    events = es.read_events(
        tmp_path / "quakes.csv", time="time", type="none", history_start=0, start=START
    ).where("mag >= 2.1")
    fit = build_model("etas", {}).fit(events)
    fit.save(tmp_path / "fit.nc")
    exec(es.to_script(fit), scope := {})
    for again in (es.load_fit(tmp_path / "fit.nc"), scope["fit"]):
        assert len(again.events.earlier) == ((TIMES < START) & (MARKS >= 2.1)).sum()
        pd.testing.assert_frame_equal(again.parents(), fit.parents())
    batch = es.batch(fit.model, events, tmp_path / "batch", every=END / 2)
    assert len(batch.fit(batch.outcomes[0].label).events.earlier) == len(events.earlier)


def test_tied_events_keep_the_order_of_their_rows():
    events = es.read_events(
        {"time": np.repeat(np.arange(30.0) ** 1.1, 2), "mag": np.tile([6, 3], 30)}, time="time"
    )
    assert events.without_ties().to_frame()["mag"].tolist() == [6, 3] * 30


def with_cell(cell):
    lines = TABLE[["time", "mag"]].astype(str)
    lines.iloc[7, 1] = cell
    return es.read_events(lines.to_csv(index=False), time="time")


@pytest.mark.parametrize(
    ("settings", "events", "words"),
    [
        ({"mark": "mag"}, lambda: with_cell(""), "Row 9 of column 'mag' is empty"),
        ({"mark": "mag"}, lambda: with_cell("3.1 ML"), "Row 9 of column 'mag' holds '3.1 ML'"),
        ({"mark": "size"}, catalogue, "no column 'size'"),
        ({"mark": "auto"}, lambda: es.sample("coal"), "No column looks like a magnitude"),
        ({"mu": 0}, lambda: es.sample("coal"), "keep that as history"),
        ({"mu": 0, "background": "spline"}, catalogue, "no background to vary"),
        ({}, lambda: es.read_events(TIMES, history_start=0), "none was given"),
    ],
)
def test_bad_input(settings, events, words):
    with pytest.raises(es.InputError, match=words):
        model_of(settings).fit(events())
