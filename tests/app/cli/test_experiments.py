"""Trials, pauses and covariates from the shell: simulate, fit, save, check, rank, forecast and batch."""

import runpy

import pandas as pd
import pytest

import eventscope as es
from tests.app.cli.test_commands import record, run


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "on.csv").write_text("start,end\n0,3\n4,8\n")
    (tmp_path / "light.csv").write_text("time,light\n0,0\n2,1\n6,0\n")
    model = [
        "--model",
        "poisson",
        "--set",
        "covariates=light",
        "--set",
        "rate=0.2",
        "--set",
        "coef[light]=1.2",
    ]
    observed = ["--intervals", "on.csv", "--covariates", "light.csv"]
    record("simulate", *model, *observed, "--trials", 200, "--end", 8, "--seed", 1, "--out", "events.csv")
    return ["events.csv", *observed]


def test_the_whole_way_from_a_simulation_to_its_script(files):
    found = record("inspect", *files)
    assert [found[key] for key in ("n_trials", "n_stretches", "exposure", "covariates")] == [
        200,
        2,
        1400,
        ["light"],
    ]
    assert found["n_units"] < 200
    assert "adding the covariate 'light'" in run("fit", *files, "--model", "poisson").stdout

    fitted = record("fit", *files, "--model", "poisson", "--set", "covariates=light", "--out", "fit.nc")
    effect = fitted["parameters"]["coef[light]"]
    assert abs(effect["mean"] - 1.2) < 4.5 * effect["sd"]
    ahead = record("forecast", "fit.nc")
    assert (ahead["start"], ahead["horizon"], ahead["count"]["median"] in (2, 3, 4)) == (0, 8, True)
    assert min(test["p"] for test in record("check", "fit.nc")["tests"]) > 1e-5

    run("export", "fit.nc", "--out", "tables")
    assert pd.read_csv("tables/stretches.csv").to_numpy().tolist() == [[0, 3], [4, 8]]
    assert pd.read_csv("tables/covariates.csv")["value"].tolist() == [0, 1, 0]
    assert pd.read_csv("tables/residuals.csv")["trial"].nunique() == found["n_units"]
    again = runpy.run_path("tables/repeat_fit.py")["fit"]
    pd.testing.assert_frame_equal(again.summary(), es.load_fit("fit.nc").summary())


def test_a_ranking_holds_out_the_last_trials_however_few(files):
    found = record("compare", *files, "--model", "hawkes:background=constant,covariates=light")
    assert "the last 40 trials" in found["held_out"]
    assert found["ranking"][0]["gain"] > 2 * found["ranking"][0]["se"]

    events = es.Renewal(priors={"shape": 5, "scale": 0.1}).simulate(100, seed=1, trials=2)
    few = es.compare(events, [es.Renewal(), es.MFPCA()], seed=1)
    assert (few.held_out[:14], few.ranking["tied"].tolist()) == ("the last trial", [True, False])
    assert "takes 10" in next(iter(few.skipped.values()))


def test_a_batch_keeps_the_pauses_and_covariates_of_each_window(files):
    options = ["--model", "poisson", "--every", 1, "--exclude", "5..5.5", "--out", "batch"]
    windows = record("batch", *files, *options)["windows"]
    assert [each["label"] for each in windows] == list("0124567")
    part = es.load_fit(f"batch/{windows[4]['file']}").events
    assert (part.exposure, list(part.covariates)) == (100, ["light"])
    assert "other events" in run("batch", *files, *options, "--exclude", "7.2..7.3").stderr
