import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eventscope as es
from eventscope.exports.tables import to_csv

NASTY = ["=cmd|' /C calc'!A0", "+1+1", "-2+3", "@SUM(A1)", '"); import os #\n']


def repeated(fit):
    scope = {}
    exec(es.to_script(fit), scope)
    return scope["fit"]


def test_the_script_repeats_every_step_from_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    dates = np.datetime64("2020-01-13") + np.sort(rng.integers(0, 3000, 400)).astype("timedelta64[m]")
    table = pd.DataFrame({"when": dates, "kind": rng.choice(NASTY[:3], 400), "m\"a'g": rng.random(400)})
    table.to_csv(name := 'it\'s "odd".csv', index=False)
    events = es.read_events(name, type="kind", time_unit="h", end=pd.Timestamp("2020-01-15"))
    events = events.window("2020-01-13T02:00").where("m\"a'g > 0.2").select(type=NASTY[:2]).pool().jitter()
    fit = es.MTDPP(family="lomax", lags=2).fit(events, seed=4, ess=100)
    fit.save("fit.nc")
    for each in (fit, es.load_fit("fit.nc")):
        np.testing.assert_array_equal(repeated(each).samples, fit.samples)


def test_events_without_a_source_are_listed():
    events = es.MRPP(types=2).simulate(20, seed=1)
    labels = {"type": replace(events.labels["type"], names=(NASTY[-1].strip(), "b"))}
    fit = es.MRPP(priors={"alpha": 0, "w": 0, "delta": 1, "gamma": 1}).fit(
        replace(events, labels=labels), seed=1, ess=20
    )
    np.testing.assert_array_equal(repeated(fit).samples, fit.samples)


def test_a_saved_fit_cannot_put_code_into_its_script():
    fit = es.Poisson().fit(es.sample("coal"), seed=1)
    for steps in ((("system", {"x": 1}),), (("sample", {"name": "coal", "x=print(1), y": 1}),)):
        script = es.to_script(replace(fit, events=replace(fit.events, steps=steps)))
        assert ("system" in script, "print(1)" in script) == (False, False)


def test_text_in_a_csv_stays_text():
    table = pd.DataFrame({"=x": [*NASTY, "-3.5", None], "number": -1.5}, pd.Index(["@a"] * 7, name="+i"))
    read = pd.read_csv(io.BytesIO(to_csv(table)), dtype=str, keep_default_na=False)
    assert list(read) == ["'+i", "'=x", "number"]
    assert read["'=x"].tolist() == [*(f"'{each}" for each in NASTY[:4]), NASTY[4], "-3.5", ""]
    assert (set(read["'+i"]), set(read["number"])) == ({"'@a"}, {"-1.5"})


def test_curves_of_dated_events_carry_dates(tmp_path):
    fit = es.Hawkes().fit(es.sample("ridgecrest"))
    es.export(fit, tmp_path / "new" / "folder")
    curve = pd.read_csv(tmp_path / "new/folder/intensity.csv")
    assert curve["time"][0].startswith("2019-07-06 03:22:35.63")
    assert curve["mean"].iloc[-1] == pytest.approx(fit.intensity([fit.events.end])["mean"].iloc[0])
