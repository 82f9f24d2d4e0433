"""Models from outside the package."""

import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import param
import pytest
from typer.testing import CliRunner

import eventscope as es
from eventscope import plugin
from eventscope.exports.tables import tables
from eventscope.families import MODELS
from eventscope_app import plot
from eventscope_app.cli.commands import app
from eventscope_app.cli.records import fit_record
from eventscope_app.plots.reporting import report_html
from tests.plug_ins import GUIDES, MODEL, RESULTS, ROOT, USE, install
from tests.statistics import MAX_Z

COAL = es.sample("coal")
BROKEN = {
    "raises:Model": "raise RuntimeError('no licence key')",
    "exits:Model": "import sys; sys.exit(1)",
    "lacks:Model": "",
    "nameless:Model": "from eventscope.plugin import BayesianModel\nclass Model(BayesianModel): pass",
}


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(MODELS, "known", dict(MODELS))


@pytest.fixture
def guide():
    exec(MODEL, scope := {"__name__": "__main__"})
    return scope


def python(env, *words, cwd=ROOT):
    return subprocess.run(
        [sys.executable, *words], cwd=cwd, env=os.environ | env, capture_output=True, text=True
    )


@pytest.mark.slow
def test_both_guides_models_keep_the_contract(tmp_path):
    words = ["-m", "pytest", "-q", "tests/families/test_contract.py", "tests/process/test_contract.py", "-k"]
    done = python(install(tmp_path, GUIDES), *words, "self-correcting or (weibull and not renewal)")
    assert done.returncode == 0, done.stdout
    assert int(done.stdout.splitlines()[-1].split()[0]) > 30


def test_the_guide_runs_as_written(guide, capsys):
    exec(USE, guide)
    assert "<Forecast" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("target", "truth"),
    [
        ("correcting:SelfCorrecting", {"rate": 2, "strength": 0.4}),
        pytest.param("first_guide:Weibull", {"shape": 3, "scale": 2}, marks=pytest.mark.slow),
    ],
)
def test_a_registered_model_goes_from_simulation_to_report(target, truth, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(GUIDES[target], scope := {"__name__": "__main__"})
    key = es.register_model(scope[target.partition(":")[2]]).key
    values = " ".join(f"--set {name}={value}" for name, value in truth.items())
    for line in (
        f"simulate --model {key} {values} --end 500 --seed 1 --out w.csv",
        f"fit w.csv --start 0 --model {key} --seed 1 --out w.nc",
        f"batch w.csv --model {key} --every 250 --ess 50 --out windows",
        "report w.nc --out w.html",
        "export w.nc --out tables",
    ):
        assert CliRunner().invoke(app, line.split()).exit_code == 0, line
    fit = es.load_fit("w.nc")
    assert (abs(fit.summary()["mean"] - list(truth.values())) < MAX_Z * fit.summary()["sd"]).all()
    assert pd.read_csv("windows/results.csv")["converged"].all()
    assert es.compare(fit.events, [fit.model, es.Hawkes()], seed=1).ranking["model"][0] == key
    assert ("Gap hazard" if key == "weibull" else "Response to a backlog") in (
        tmp_path / "w.html"
    ).read_text()


def test_broken_plug_ins_warn_and_leave_the_rest_working(tmp_path):
    words = ["-m", "eventscope_app", "fit", "sample_data/coal.csv", "--model", "self-correcting", "--json"]
    done = python(install(tmp_path, BROKEN | GUIDES), *words)
    assert json.loads(done.stdout)["drop"] > 0
    assert all(f"The plug-in '{target}' is left out" in done.stderr for target in BROKEN)
    assert "no licence key" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_plug_in_may_be_imported_first(tmp_path):
    code = "import correcting; from eventscope.families import MODELS; print(*MODELS)"
    done = python(install(tmp_path, GUIDES), "-W", "error::UserWarning", "-c", code)
    assert done.stdout.split()[-2:] == ["self-correcting", "weibull"]


def test_a_fit_whose_plug_in_is_missing_names_it_and_imports_nothing(guide, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "planted.py").write_text("")
    guide["SelfCorrecting"].key = "planted"
    guide["SelfCorrecting"]().fit(COAL, seed=1, ess=20).save(tmp_path / "fit.nc")
    with pytest.raises(es.InputError, match="plug-in model 'planted', which is not loaded"):
        es.load_fit(tmp_path / "fit.nc")
    assert "planted" not in sys.modules
    model = es.register_model(guide["SelfCorrecting"])
    assert type(es.load_fit(tmp_path / "fit.nc").model) is model


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"key": "hawkes"}, "the key or the title of Hawkes"),
        ({"title": "DDCP"}, "the key or the title of DDCP"),
        ({"key": "Two words"}, "one lower-case word"),
        ({"purpose": ""}, "needs a title, a purpose"),
        ({"fast": param.Boolean()}, "The setting fast must offer"),
    ],
)
def test_an_unusable_model_is_refused(guide, members, message):
    before = dict(MODELS)
    with pytest.raises(es.InputError, match=message):
        es.register_model(type("Other", (guide["SelfCorrecting"],), members))
    assert dict(MODELS) == before


def test_defining_a_model_again_replaces_it(guide):
    es.register_model(guide["SelfCorrecting"])
    exec(MODEL, guide)
    assert es.register_model(guide["SelfCorrecting"]) is MODELS["self-correcting"]


def test_try_all_includes_plug_ins_and_outlives_a_faulty_one(guide, monkeypatch):
    faulty = {"key": "faulty", "title": "Faulty", "process": lambda self, values: 1 / 0}
    monkeypatch.setattr(MODELS, "known", {"poisson": es.Poisson})
    es.register_model(type("Faulty", (guide["SelfCorrecting"],), faulty))
    es.register_model(guide["SelfCorrecting"])
    comparison = es.compare(COAL, seed=1)
    assert set(comparison.ranking["model"]) == {"poisson", "self-correcting"}
    assert "ZeroDivisionError" in comparison.skipped["Faulty"]


def test_each_kind_of_result_reaches_the_page_json_and_csv(guide):
    exec(RESULTS, guide)
    cells = pd.DataFrame(
        {"size": [1.0, -2, 3, 0]}, pd.MultiIndex.from_product([["a", "b"], ["x", "y"]], names=["m", "n"])
    )
    rows = pd.DataFrame({"mean": [1.0, 2], "lower": 0.0, "upper": 3.0}, pd.Index(["<b>", "c"], name="row"))

    def spiral(table):
        layer = plugin.Layer("dots", {"x": table["mean"], "y": table["upper"]})
        return plugin.Chart("Spiral", "", plugin.Axis("x", (0, 3)), plugin.Axis("y", (0, 4)), [layer])

    class Fit(guide["CorrectionFit"]):
        def describe_results(self, picks):
            yield from super().describe_results(picks)
            yield plugin.Curve(
                "pace", "Pace", "", lambda t: pd.DataFrame({"a": np.sin(t)}, pd.Index(t, name="time"))
            )
            yield plugin.Matrix("sizes", "Sizes", "", cells.copy)
            yield plugin.Table("rows", "Rows", "", rows.copy)
            yield plugin.Table("dots", "Dots", "", rows.copy, picture="estimates")
            yield plugin.Table("spiral", "", "", rows.copy, picture=spiral)

    guide["SelfCorrecting"].fit_type = Fit
    fit = guide["SelfCorrecting"]().fit(COAL, seed=1, ess=20)
    assert {"Response to a backlog", "Pace", "Sizes", "Dots", "Spiral"} <= plot(fit).figures.keys()
    assert all(words in report_html(fit) for words in ("each event lowers the rate", "<td>&lt;b&gt;</td>"))
    record = fit_record(fit)
    assert (record["sizes"][1], record["rows"]["c"]["mean"]) == ({"m": "a", "n": "y", "size": -2}, 2)
    assert {"response", "pace", "sizes", "rows", "dots", "spiral"} <= dict(tables(fit)).keys()
