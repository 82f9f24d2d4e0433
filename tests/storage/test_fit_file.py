from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import eventscope as es
from eventscope.answers import answer_questions
from eventscope.checks.cautions import warnings_of

FORMAT_1 = Path(__file__).parents[1] / "saved/format-1.nc"


def test_format_1_opens_whole():
    fit = es.load_fit(FORMAT_1)
    events = fit.events
    assert (fit.model.family, fit.model.harmonics, fit.model.priors["alpha"], fit.seed) == (
        "lomax",
        1,
        "gamma(6,1)",
        7,
    )
    assert (len(events), events.time_unit, events.origin) == (188, "h", np.datetime64("2019-07-06"))
    assert (events.labels["type"].names, events.labels["type"].present) == (("large", "small"), ("large",))
    assert any("type 'large'" in notice for notice in fit.notices)
    assert fit.converged
    assert fit.summary().loc["beta_cos[1]", "mean"] == pytest.approx(-0.306210505)
    assert fit.intensity(["2019-07-06T12:00"])["mean"].iloc[0] == pytest.approx(3.14333948)


def test_a_hawkes_fit_in_format_1_opens_whole():
    fit = es.load_fit(FORMAT_1.with_stem("format-1-hawkes"))
    assert (len(fit.events), fit.n_basis, fit.converged) == (193, 9, True)
    assert fit.scores["score"] == pytest.approx(6.370382)
    assert fit.constant_fit.summary()["mean"]["alpha"] == pytest.approx(0.86114964)
    assert fit.intensity([60]).iloc[0].tolist() == pytest.approx([3.4911547, 3.0041954, 4.0570469])
    assert fit.events.truth.curves["background"].at(75) == 2


@pytest.mark.parametrize(
    ("key", "count", "name", "value", "rate"),
    [
        ("ddcp", 25, "rho", 0.523916155, 2.12700029),
        ("mfpca", 274, "corr_residual[1,1]", -0.0347316909, 0.13425991),
        ("mrpp", 56, "gamma", 2.68500571, 1.81003314),
    ],
)
def test_other_families_in_format_1_open_whole(key, count, name, value, rate):
    fit = es.load_fit(FORMAT_1.with_stem(f"format-1-{key}"))
    assert (fit.model.key, len(fit.events)) == (key, count)
    assert (fit.events.edges is not None) == (key == "ddcp")
    assert fit.summary()["mean"][name] == pytest.approx(value)
    assert fit.intensity([5])["mean"].iloc[0] == pytest.approx(rate)


def test_format_2_opens_with_its_stretches_trials_and_covariates():
    fit = es.load_fit(FORMAT_1.with_stem("format-2"))
    events = fit.events
    assert (len(events), events.n_trials, events.stretches.tolist()) == (76, 6, [[0, 3], [3.5, 8]])
    assert events.covariate_steps(["dose"]).values[::2, 0].tolist() == [1, 2, 4, 1, 2, 4]
    assert fit.summary()["mean"]["coef[x]"] == pytest.approx(1.073536801)
    assert fit.intensity([5], trial=3)["mean"].iloc[0] == pytest.approx(2.217154477)


def test_format_3_opens_with_its_events_as_given():
    fit = es.load_fit(FORMAT_1.with_stem("format-3"))
    given = fit._as_given
    assert (fit.events.n_ties, given.n_ties, len(given), len(given.earlier)) == (0, 30, 70, 10)
    assert (list(fit.events.others.columns), list(given.others.columns)) == (["depth"], ["depth", "mag"])
    assert given.head(2)[["time", "mag"]].to_numpy().tolist() == [[10.0, 3.6], [10.0, 2.8]]
    assert fit.summary()["mean"]["mu"] == pytest.approx(1.43411229)


def reopened(fit, folder):
    fit.save(folder / "fit.nc")
    return es.load_fit(folder / "fit.nc")


@pytest.mark.parametrize("model", [es.Hawkes(background="constant"), es.Renewal()])
def test_a_reopened_fit_says_the_same_of_rounded_times(model, tmp_path):
    events = es.read_events(np.random.default_rng(1).uniform(0, 900, 600).round())
    fit = model.fit(events, seed=1)
    again = reopened(fit, tmp_path)
    assert "gaps are exactly" in str(es.check_fit(fit))
    assert str(es.check_fit(again)) == str(es.check_fit(fit))
    assert warnings_of(again) == warnings_of(fit)
    assert np.array_equal(reopened(again, tmp_path)._as_given.times, events.times)


def test_a_fit_that_was_saved_without_its_ties_claims_nothing_from_their_rounding(tmp_path):
    events = es.read_events(np.random.default_rng(1).uniform(0, 900, 600).round())
    early = reopened(replace(es.Renewal().fit(events, seed=1), _given=None), tmp_path)
    for found in answer_questions(early._as_given).values():
        assert found.answer == "unclear"
        assert f"{events.n_ties} ties moved apart" in found.evidence


def test_magnitudes_are_kept_for_the_answers_and_other_columns_are_not(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"time": rng.uniform(0, 50, 60), "mag": rng.uniform(2, 5, 60), "patient": "A"})
    given = reopened(es.Poisson().fit(events := es.read_events(table)), tmp_path)._as_given
    assert given.to_frame().equals(events.to_frame()[["time", "mag"]])
    table.loc[3, "mag"] = np.nan
    again = reopened(es.Poisson().fit(es.read_events(table)), tmp_path)
    assert again._as_given is again.events


def test_the_file_is_laid_out_as_arviz_expects():
    with xr.open_datatree(FORMAT_1, engine="h5netcdf") as tree:
        assert tree["posterior"]["w"].dims == ("chain", "draw", "w_index")
        assert tree["posterior"]["w_index"].to_numpy().tolist() == [1, 2]
        assert "time" in tree["observed_data"]


def test_the_truth_is_kept(tmp_path):
    events = es.Poisson(priors={"rate": 2}).simulate(50, seed=1)
    es.Poisson().fit(events).save(tmp_path / "fit.nc")
    assert vars(es.load_fit(tmp_path / "fit.nc").events.truth) == vars(events.truth)


def test_missing_damaged_and_newer_files(tmp_path):
    path = tmp_path / "fit.nc"
    with pytest.raises(es.InputError, match="No such file"):
        es.load_fit(path)
    path.write_bytes(FORMAT_1.read_bytes()[:3000])
    with pytest.raises(es.InputError, match="damaged"):
        es.load_fit(path)
    path.write_bytes(FORMAT_1.read_bytes())
    with h5py.File(path, "r+") as file:
        file.attrs["eventscope_format"] = 99
    with pytest.raises(es.InputError, match="Upgrade"):
        es.load_fit(path)


@pytest.mark.parametrize("kind", ["link", "storage", "empty giant"])
def test_a_fit_that_points_at_other_files_or_unpacks_hugely_is_refused(tmp_path, kind):
    (path := tmp_path / "fit.nc").write_bytes(FORMAT_1.read_bytes())
    (other := tmp_path / "other.bin").write_bytes(bytes(80))
    with h5py.File(path, "r+") as file:
        if kind == "link":
            file["posterior/x"] = h5py.ExternalLink(str(FORMAT_1), "/posterior/alpha")
        elif kind == "storage":
            file["posterior"].create_dataset("x", (10,), "f8", external=[(str(other), 0, 80)])
        else:
            file["posterior"].create_dataset("x", (10**11,), "f8", chunks=(1000,))
    with pytest.raises(es.InputError, match=r"damaged|far more than its size"):
        es.load_fit(path)
