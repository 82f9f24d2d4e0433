"""What every registered model promises."""

import copy
import itertools
import pickle
import threading
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest

import eventscope as es
from eventscope.exports.tables import files
from eventscope.families import MODELS, build_model, true_fit
from eventscope.inference.sampled import SampledFit
from tests.statistics import MAX_Z

COAL = es.sample("coal")
# Models that need more than one stream, and events that suit them.
LABELLED = {"mfpca": es.MFPCA(units=24, days=20).simulate(112, seed=1)}
ONE_STREAM = [key for key in MODELS if key not in LABELLED]


def events_for(model):
    return LABELLED.get(model.key, COAL)


@pytest.fixture(scope="module", params=MODELS)
def model(request):
    return MODELS[request.param]()


@pytest.fixture(scope="module")
def fit(model):
    return model.fit(events_for(model), seed=1)


def test_defaults_converge(fit):
    summary = fit.summary()
    assert fit.converged
    assert list(summary.columns) == ["mean", "sd", "lower", "upper", "ess", "rhat"]
    summary = summary[summary["sd"] != 0]
    monitored = summary[~(summary.index.str.fullmatch(r"w\[\d+\]") & (summary["mean"] < 0.02))]
    if isinstance(fit, SampledFit):
        assert monitored["ess"].min() >= 400
        assert monitored["rhat"].max() <= 1.01
    assert not (summary["lower"] >= summary["upper"]).any()
    assert np.isfinite(summary["mean"]).all()
    assert fit.expected_events() == pytest.approx(len(fit.events), rel=0.15)
    assert fit.timing.cpu > 0


def test_the_seed_alone_decides_the_draws(model, fit):
    for threads in (1, 3):
        pd.testing.assert_frame_equal(
            model.fit(events_for(model), seed=1, threads=threads).summary(), fit.summary(), check_exact=True
        )
    if isinstance(fit, SampledFit):
        assert not model.fit(events_for(model), seed=2).summary().equals(fit.summary())


def test_a_fits_settings_reproduce_it(fit):
    again = build_model(fit.model.key, fit.model.settings()).fit(events_for(fit.model), seed=fit.seed)
    pd.testing.assert_frame_equal(again.summary(), fit.summary(), check_exact=True)


def test_fits_are_immutable(model):
    fits = model.iter_fit(events_for(model), seed=1)
    first = next(fits)
    before = copy.deepcopy(first.results())
    progress = [first.progress, *(fit.progress for fit in fits)]
    np.testing.assert_equal(first.results(), before)
    assert [step.finished for step in progress] == [False] * (len(progress) - 1) + [True]
    assert all(a.fraction <= b.fraction for a, b in itertools.pairwise(progress))
    with pytest.raises(FrozenInstanceError):
        first.seed = 2
    with pytest.raises(TypeError):
        first.model.priors = {}


def test_a_stopped_fit_keeps_its_draws_and_frees_its_threads(model):
    before = set(threading.enumerate())
    fits = model.iter_fit(events_for(model), seed=1, ess=20_000, threads=2)
    stopped = next(fit for fit in fits if fit.progress.stage != "warming up").stopped()
    fits.close()
    assert not stopped.converged
    assert "Stopped before" in stopped.notices[-1]
    assert np.isfinite(stopped.summary()["mean"]).all()
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_time_unit_does_not_change_the_conclusions(model, fit, factor):
    events, sampled = events_for(model), isinstance(fit, SampledFit)
    rescaled = replace(
        events, times=events.times * factor, start=events.start * factor, end=events.end * factor
    )
    a, b = fit.summary(), model.fit(rescaled, seed=2 if sampled else 1).summary()
    owners = {name: each for each in fit.model.parameters() for name in each.names}
    for name in a.index[a["sd"] != 0]:
        scale, shift = factor ** (owners[name].time_power if name in owners else 0), 0
        if name in owners and owners[name].logarithmic:
            scale, shift = 1, np.log(scale)
        error = np.hypot(a.sd[name] / np.sqrt(a.ess[name]), b.sd[name] / scale / np.sqrt(b.ess[name]))
        allowed = MAX_Z * error if sampled else 1e-3 * abs(a["mean"][name])
        assert abs(a["mean"][name] - (b["mean"][name] - shift) / scale) < allowed


@pytest.mark.parametrize("key", ONE_STREAM)
def test_a_dozen_events_fit_with_a_notice(key):
    fit = MODELS[key]().fit(es.read_events(COAL.times[:12]), seed=1)
    assert fit.converged
    assert any("With only 12 events" in notice for notice in fit.notices)


def test_several_types_are_never_pooled_silently(model):
    neurons = es.sample("neurons").window(0, 60)
    if model.max_types > 1:
        assert next(model.iter_fit(neurons)).types == neurons.labels["type"].names
    else:
        with pytest.raises(es.InputError, match=r"types.*events\.pool"):
            model.fit(neurons)


def test_counts_are_never_taken_for_times(model):
    counts = es.read_events(pd.DataFrame({"time": range(30), "n": [3, 5, 1] * 10}), count="n")
    with pytest.raises(es.InputError, match="cdf link"):
        model.fit(counts)


def test_curves(fit):
    band = fit.intensity(np.linspace(fit.events.start, fit.events.end, 50)[1:])
    assert ((band["lower"] > 0) & (band["lower"] < band["mean"]) & (band["mean"] < band["upper"])).all()
    assert fit.residuals().between(0, 1).all()
    assert len(fit.residuals()) == len(fit.events)
    with pytest.raises(es.InputError, match="inside the window"):
        fit.intensity([2000])


def test_simulation_is_seeded_and_carries_its_truth(model):
    events = model.simulate(300, seed=4)
    np.testing.assert_array_equal(events.times, model.simulate(300, seed=4).times)
    assert events.truth.values or (true_fit(events).summary()["sd"] == 0).all()


def test_saving_and_pickling_keep_everything(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    for again in (es.load_fit(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert type(again) is type(fit)
        assert (again.seed, again.notices, again.progress) == (fit.seed, fit.notices, fit.progress)
        assert again.model.settings() == fit.model.settings()
        pd.testing.assert_frame_equal(again.summary(), fit.summary())
        pd.testing.assert_frame_equal(again.intensity(fit.events.times), fit.intensity(fit.events.times))


def test_a_reopened_fit_gives_the_same_verdict_forecast_and_tables(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    again = es.load_fit(tmp_path / "fit.nc")
    assert str(es.check_fit(again)) == str(es.check_fit(fit))
    pd.testing.assert_frame_equal(es.forecast(again).counts, es.forecast(fit).counts)
    assert dict(files(again)) == dict(files(fit))


def test_its_script_repeats_it(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit.save("fit.nc")
    exec(es.to_script(fit), scope := {})
    np.testing.assert_equal(scope["fit"].results(), fit.results())
