import json
import re
import socket
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import eventscope as es
from eventscope.samples import FOLDER
from eventscope_app.cli.commands import app

COAL, MOVES = FOLDER / "coal.csv", FOLDER / "sp500_moves.csv"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def record(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_inspect():
    quakes = record("inspect", FOLDER / "ridgecrest.csv", "--time-unit", "min")
    assert (quakes["n_events"], quakes["time_unit"], quakes["n_ties"]) == (829, "min", 0)
    assert quakes["span_seconds"] == pytest.approx(602708.64) == quakes["span"] * 60
    flights = record("inspect", FOLDER / "flight_delays.csv.gz")
    assert [flights[key] for key in ("n_types", "n_units", "n_days", "span_seconds")] == [2, 121, 184, None]
    assert "2 types: 'down', 'up'" in run("inspect", MOVES).stdout


def test_inspect_suggests_the_flags_that_exclude_a_pause(tmp_path):
    times = np.sort(np.random.default_rng(0).uniform(0, 720, 4000))
    times = times[(times % 24 > 9) & (times % 24 < 17) & (times // 24 != 11)]
    np.savetxt(path := tmp_path / "shop.txt", times)
    flags = " ".join(re.findall(r"Possible pause: .* add (.*)", run("inspect", path).stdout))
    assert flags.startswith("--time-unit h --hours 9:00-17:00 --exclude 25")
    after = run("inspect", path, *flags.split()).stdout
    assert (after.startswith(f"{len(times):,} events"), "Possible pause" in after) == (True, False)


def test_fit_matches_the_library_and_saves(tmp_path):
    settings = ["--set", "lags=2", "--set", "prior.alpha=3"]
    found = record("fit", COAL, "--model", "mtdcpp", *settings, "--seed", 5, "--out", tmp_path / "fit.nc")
    fit = es.MTDCPP(lags=2, priors={"alpha": 3}).fit(es.read_events(COAL), seed=5)
    assert found["parameters"]["w[2]"] == fit.summary().loc["w[2]"].to_dict()
    assert found["parameters"]["alpha"] == {
        "mean": 3,
        "sd": 0,
        "lower": 3,
        "upper": 3,
        "ess": None,
        "rhat": None,
    }
    assert found["settings"]["prior.mu"].startswith("gamma(1,")
    assert found["endogenous_share"]["mean"] == pytest.approx(1 - found["parameters"]["pi0"]["mean"])
    assert (found["converged"], found["seed"], set(found["timing"])) == (True, 5, {"wall", "cpu"})
    assert es.load_fit(tmp_path / "fit.nc").summary().equals(fit.summary())


def test_fit_as_text_with_progress_on_stderr():
    result = run("fit", MOVES, "--model", "poisson", "--where", "type=up")
    assert all(words in result.stdout for words in ("229 events", "rate", "R-hat", "Note: Kept"))
    assert "Warming up" in result.stderr


@pytest.mark.parametrize("name", ["events.csv", "events.csv.gz"])
def test_simulate_writes_what_the_library_simulates(tmp_path, name):
    settings = ["--set", "family=lomax", "--set", "alpha=5", "--set", "prior.weights=0.5,0.3,0.2"]
    found = record(
        "simulate", "--model", "mtdpp", *settings, "--end", 200, "--seed", 3, "--out", tmp_path / name
    )
    expected = es.MTDPP(family="lomax", priors={"alpha": 5, "weights": [0.5, 0.3, 0.2]}).simulate(200, seed=3)
    assert es.read_events(tmp_path / name).times.tolist() == expected.times.tolist()
    assert found["settings"] == expected.truth.settings


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["inspect", "absent.csv"], "No such file"),
        (["fit", MOVES, "--model", "mtdpp"], "--where type=LABEL or --type none"),
        (["fit", COAL, "--model", "arima"], "Choose from mtdpp"),
        (["fit", COAL, "--model", "mtdpp", "--set", "lags"], "--set lags=3"),
        (["fit", COAL, "--model", "mtdpp", "--set", "harmonics=1"], "--set period="),
        (["fit", COAL, "--model", "mtdpp", "--set", "prior.kappa=[bold]"], "'[bold]' is not a prior"),
        (["fit", COAL, "--model", "poisson", "--seed", -1], "seed cannot be"),
        (["fit", COAL, "--model", "poisson", "--threads", 0], "threads cannot be"),
        (["fit", COAL, "--model", "poisson", "--out", "absent/fit.nc"], "folder that exists"),
        (["simulate", "--model", "poisson", "--end", -1, "--out", "x.csv"], "end above 0"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(arguments, words):
    result = run(*arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert words in result.stderr


def test_reading_flags_reach_the_reader(tmp_path):
    (path := tmp_path / "dates.txt").write_text("when;mag\n01/02/2020;3,5\n03/02/2020;1\n09/02/2020;4\n")
    assert "--time-format day-first or --time-format month-first" in run("inspect", path).stderr
    found = record("inspect", path, "--time-format", "day-first", "--where", "mag>=3")
    assert (found["n_events"], found["span_seconds"]) == (2, 8 * 86400)
    piped = CliRunner().invoke(app, ["inspect", "-", "--gaps", "--json"], input="1.5 2 0.5\n")
    assert json.loads(piped.stdout)["span"] == 2.5


def test_compare_ranks_named_models_and_lag_orders(tmp_path):
    ranking = record(
        "compare", COAL, "--model", "hawkes", "--model", "mtdpp:family=lomax,prior.alpha=gamma(3,1)"
    )["ranking"]
    assert sorted(each["model"] for each in ranking) == [*["hawkes"] * 4, "mtdpp", "poisson"]
    assert [each["gain"] for each in ranking] == sorted((each["gain"] for each in ranking), reverse=True)
    assert all(each["se"] >= 0 and "settings" in each for each in ranking)
    text = run("compare", COAL, "--lags", "1,3", "--seed", 1, "--out", tmp_path / "ranking.csv").stdout
    assert ("lags 1" in text, "lags 3" in text, "lags 2" in text) == (True, True, False)
    assert len((tmp_path / "ranking.csv").read_text().splitlines()) == 4


def test_what_follows_from_a_saved_fit(tmp_path):
    run("fit", COAL, "--model", "poisson", "--seed", 1, "--out", saved := tmp_path / "fit.nc")
    fit, found = es.load_fit(saved), record("forecast", saved, "--horizon", 10, "--at-least", 20)
    assert found["at_least"]["20"] == es.forecast(fit, 10).chance_of_at_least(20)
    assert found["count"]["lower"] < 17 < found["count"]["upper"]
    assert record("check", saved)["next_step"] == es.check_fit(fit).next_step
    assert len(record("preview", COAL, "--model", "poisson")["counts"]) == 100
    assert "repeat_fit.py" in run("export", saved, "--out", tmp_path / "tables").stdout
    assert run("report", saved, "--out", saved).exit_code == 2
    assert "damaged" in run("forecast", COAL).stderr


def test_batch_prints_a_fit_for_each_window(tmp_path):
    windows = record("batch", MOVES, "--model", "poisson", "--by", "type", "--out", tmp_path)["windows"]
    assert [(each["label"], each["n_events"], each["converged"]) for each in windows] == [
        ("down", 260, True),
        ("up", 229, True),
    ]
    assert (
        "2 of 2 windows done"
        in run("batch", MOVES, "--model", "poisson", "--by", "type", "--out", tmp_path).stdout
    )


def test_the_input_is_never_overwritten(tmp_path):
    path = tmp_path / "events.csv"
    path.write_bytes(COAL.read_bytes())
    assert run("fit", path, "--model", "poisson", "--out", path).exit_code == 2
    assert path.read_bytes() == COAL.read_bytes()


@pytest.mark.slow
def test_a_busy_port_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [
            sys.executable,
            "-m",
            "eventscope_app",
            "serve",
            "--no-browser",
            "--port",
            str(taken.getsockname()[1]),
        ]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "--port" in done.stderr) == (2, True)


def test_help_lists_what_the_models_declare():
    text = run("fit", "--help").stdout
    assert all(words in text for words in ("--model mtdcpp", "prior.rho", "prior.beta", "from 1 to 100"))


def test_the_command_starts_without_the_library():
    code = "import sys, eventscope_app.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_saved_fit_is_simulated_and_its_hidden_rate_measured(tmp_path):
    saved, out = tmp_path / "fit.nc", tmp_path / "new.csv"
    last = run("fit", COAL, "--model", "ddcp", "--seed", 1, "--ess", 50, "--out", saved).stdout.splitlines()[
        -1
    ]
    assert last.startswith("Next: 'eventscope forecast")
    assert record("simulate", "--from", saved, "--out", out, "--seed", 3)["n_events"] == len(
        es.read_events(out)
    )
    np.testing.assert_allclose(es.read_events(out).times, es.load_fit(saved).simulate(seed=3).times)
    found = record("functionals", saved, "--stretch", "1860..1880", "--against", "1900..1920")["functionals"]
    assert 1.5 < found["ratio"]["lower"] < found["ratio"]["upper"] < 10
    for wrong in (["--from", saved, "--end", 5], ["--model", "poisson"]):
        assert "Give either --model and --end" in run("simulate", "--out", out, *wrong).stderr
