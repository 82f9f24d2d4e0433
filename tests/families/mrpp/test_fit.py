"""Fits of several types: threads, budgets, saving, edge cases and bad input."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eventscope as es
from eventscope.data import Labels
from eventscope.families import true_fit
from eventscope.families.mrpp import sampler
from eventscope.families.mrpp.model import MRPP
from eventscope.inference import chains
from tests.families.mrpp.networks import fit_until, random_network
from tests.twins.mrpp import TRIO, labelled

NETWORK = MRPP.from_settings(random_network(4, np.random.default_rng(0)).settings()).simulate(25, seed=1)


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(chains, "WARM_UP_WINDOWS", (12, 12, 12))
    monkeypatch.setattr(sampler, "WORK_BUDGET", 1)
    monkeypatch.setattr(chains, "MIN_DRAWS", 24)
    monkeypatch.setattr(sampler, "WORK_PER_ROUND", 20_000)


def everything(fit):
    first, last, times = fit.types[0], fit.types[-1], np.linspace(fit.events.start, fit.events.end, 9)
    return [
        fit.summary()[["mean", "sd", "lower", "upper"]],
        fit.intensity(times),
        fit.hawkes_factor(times, last),
        fit.thinning_probability(times, last),
        fit.resting_rates(),
        fit.net_effects()[["mean", "lower", "upper", "excites", "inhibits"]],
        fit.effect(last, first),
        fit.residuals().to_frame(),
        *(fit.residual_quantiles(label) for label in (None, *fit.types)),
    ]


def assert_finite(fit):
    assert all(np.isfinite(table.to_numpy()).all() for table in everything(fit))


@pytest.mark.parametrize("bundle", [500, 10**9])
def test_threads_do_not_change_a_networks_draws(bundle, monkeypatch):
    monkeypatch.setattr(sampler, "WORK_PER_BUNDLE", bundle)
    one, many = (MRPP().fit(NETWORK, seed=1, threads=threads) for threads in (1, 5))
    assert len(one.model._sampler(NETWORK).bundles) == (4 if bundle == 500 else 1)
    np.testing.assert_array_equal(one.samples, many.samples)


def test_a_run_shows_everything_from_its_first_round_and_says_what_to_trust():
    first, *_, last = fits = list(MRPP().iter_fit(NETWORK, seed=1))
    assert_finite(first)
    assert not first.net_effects()["trusted"].any()
    assert [fit.progress.finished for fit in fits] == [False] * (len(fits) - 1) + [True]
    assert (np.diff([fit.progress.fraction for fit in fits]) >= 0).all()
    assert last.progress.stage == "not converged"
    assert last.progress.ess == pytest.approx(last.summary()["ess"].min())
    table = last.net_effects()
    assert table["trusted"].equals((table["ess"] >= 100) & (table["rhat"] <= 1.05))
    assert f"{table['trusted'].sum()} of 16 net effects have settled" in last.notices[-2]


def test_a_network_is_saved_and_reproduced(tmp_path):
    fit = MRPP().fit(NETWORK, seed=1)
    assert (fit.model.types, fit.model.hierarchy) == (4, "flat")
    assert list(fit.draws)[8:10] == ["alpha[1,1]", "alpha[1,2]"]
    fit.save(tmp_path / "fit.nc")
    copies = es.load_fit(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit)), fit.model.fit(NETWORK, seed=1)
    for again in copies:
        assert (again.types, again.notices) == (fit.types, fit.notices)
        for ours, theirs in zip(everything(fit), everything(again), strict=True):
            pd.testing.assert_frame_equal(ours, theirs)


def test_default_priors_follow_the_time_unit():
    pooled = MRPP(hierarchy="hierarchical")
    slow = replace(NETWORK, times=NETWORK.times * 1e6, end=NETWORK.end * 1e6)
    ours, theirs = (next(pooled.iter_fit(events, seed=1)).model for events in (NETWORK, slow))
    assert ours.threshold == pytest.approx(theirs.threshold * 1e6, rel=1e-3)
    assert pooled.resolved_priors(NETWORK) == ours.resolved_priors()
    for each in ours.parameters()[:5]:
        a, b = (model.resolved_priors()[each.name].quantile([0.1, 0.9]) for model in (ours, theirs))
        np.testing.assert_allclose(a * 1e6**each.time_power, b, rtol=2e-3)


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [({}, "flat"), ({"w": "normal(-1,1)"}, "hierarchical"), ({"threshold": 2}, "hierarchical")],
)
def test_the_hierarchy_comes_with_a_normal_prior_or_one_of_its_constants(settings, wanted):
    assert MRPP.from_settings(settings)._settled_for(NETWORK).hierarchy == wanted


@pytest.mark.parametrize("names", ["abc", "abcde"])
def test_ties_and_types_with_one_event_or_none(names):
    events = labelled([0, 1, 1, 1, 2, 3.5, 3.5, 4], [0, 0, 0, 1, 0, 0, 0, 0], names, 0.0, 4.0)
    fit = MRPP().fit(events, seed=1)
    assert fit.types == tuple(names)
    assert_finite(fit)
    assert [len(fit.residuals(label)) for label in "abc"] == [6, 1, 0]
    assert (fit.net_effects().loc["c", "verdict"] == "unclear").all()
    assert any("rest on the priors" in notice for notice in fit.notices)


def test_chosen_types_are_renumbered():
    fit = fit_until(MRPP(), NETWORK.select(type=["2", "4"]), 1, seed=1)
    assert fit.types == ("2", "4")
    assert len(fit.residuals("4")) == (NETWORK.labels["type"].codes == 3).sum()


@pytest.mark.parametrize("fixed", [{"w": 0}, {"alpha": 0}, {"baseline": 1, "b": 2, "delta": 3, "gamma": 3}])
@pytest.mark.parametrize("types", [["1", "2"], ["1", "2", "3", "4"]])
def test_fixed_parameters_stay_fixed(fixed, types):
    fit = MRPP(priors=fixed).fit(NETWORK.select(type=types), seed=1)
    for name, draws in fit.draws.items():
        value = (fixed | {"c": 1}).get(name.partition("[")[0])
        assert np.ptp(draws) > 0 if value is None else (draws == value).all(), name
    assert_finite(fit)


def test_a_runaway_simulation_is_refused_unless_inhibition_holds_it():
    settings = {"baseline": 1, "b": 2, "alpha": 3, "delta": 1, "c": 1, "gamma": 1}
    with pytest.raises(es.InputError, match="runs away"):
        MRPP(priors=settings | {"w": 0}).simulate(100, seed=1)
    assert 100 < len(MRPP(priors=settings | {"w": -2}).simulate(100, seed=1)) < 1000
    with pytest.raises(es.InputError, match="earlier end"):
        MRPP(priors=settings | {"w": -2}).simulate(1e12, seed=1)


def test_a_selection_of_simulated_types_has_no_truth():
    assert true_fit(NETWORK).net_effects()["trusted"].all()
    assert true_fit(NETWORK.select(type=["1", "2"])) is None
    assert true_fit(NETWORK.pool()) is None


def many(types, each):
    return labelled(
        np.arange(types * each), np.arange(types * each) % types, map(str, range(types)), 0.0, 1e6
    )


def truth():
    return MRPP.from_settings(TRIO.settings()).fit(many(3, 4).window(0, 6.5))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: MRPP().fit(many(31, 2)), "at most 30 types"),
        (lambda: MRPP().fit(many(30, 2500)), "too much memory"),
        (lambda: MRPP().fit(many(25, 2), ess=20_000), "Ask for at most"),
        (lambda: MRPP().fit(labelled([0, 0], [0, 1], "ab", 0.0, 1.0)), "window's start"),
        (lambda: MRPP().fit([1.0, 2.0]), "read_events"),
        (
            lambda: MRPP().fit(replace(many(2, 1), labels={"group": Labels("u", ("a", "b"), np.arange(2))})),
            "2 groups",
        ),
        (lambda: MRPP(priors={"baseline": 1e9}).fit(NETWORK), "millions of thinned"),
        (lambda: MRPP(hierarchy="hierarchical", priors={"w": "uniform(-1,1)"}), "normal prior"),
        (lambda: MRPP(priors={"alpha": -1}), "cannot be fixed"),
        (lambda: truth().intensity([1.0], "x"), "no type 'x'"),
        (lambda: truth().effect("0", "1", [-1]), "negative"),
        (lambda: truth().held_out_log_likelihood(many(3, 4).window(8, 20)), "does not carry on"),
        (lambda: truth().held_out_log_likelihood(many(4, 4)), "no type '3'"),
    ],
)
def test_bad_input(action, message):
    with pytest.raises(es.InputError, match=message):
        action()
