"""Full disks, locked files, narrow encodings and signals, as the command meets them."""

import json
import os
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import eventscope as es
from eventscope_app.cli import printing
from tests.app.cli.test_commands import COAL, run

COMMAND = [sys.executable, "-m", "eventscope_app"]
# In a process of its own, since the limit binds every file and HDF5 may crash.
UNDER_A_SIZE_LIMIT = """
import json, resource, sys
from typer.testing import CliRunner
from eventscope_app.cli.commands import app

results = []
for limit, arguments in json.loads(sys.argv[1]):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    results.append([result.exit_code, result.stdout, result.stderr])
print(json.dumps(results))
"""


@pytest.fixture(scope="module")
def fit():
    return es.Poisson().fit(es.sample("coal"), seed=1)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_every_writer_survives_a_full_disk(tmp_path, fit):
    fit.save(tmp_path / "saved.nc")
    es.export(fit, tmp_path / "tables")
    es.batch(es.Poisson(), es.read_events(COAL), tmp_path / "batch", every=60).outcomes[0].path.unlink()
    (tmp_path / "old").write_text("old")
    before, poisson = contents(tmp_path), [str(COAL), "--model", "poisson"]
    runs = [
        (8192, ["fit", *poisson, "--out", "old"]),
        (8192, ["report", "saved.nc", "--out", "old"]),
        (64, ["export", "saved.nc", "--out", "tables"]),
        (64, ["forecast", "saved.nc", "--out", "old"]),
        (64, ["compare", *poisson, "--out", "old"]),
        (64, ["simulate", "--model", "poisson", "--set", "prior.rate=9", "--end", "9", "--out", "old"]),
        (64, ["batch", *poisson, "--every", "60", "--out", "batch"]),
        (0, ["fit", *poisson, "--out", "new.nc"]),
    ]
    command = [sys.executable, "-c", UNDER_A_SIZE_LIMIT, json.dumps(runs)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)
    for code, _, messages in results:
        assert (code, messages.count("eventscope:")) == (2, 1)
        assert messages.endswith("File too large. Free some space, or write to another disk.\n")
    assert "R-hat" in results[0][1]  # the result is still printed
    assert results[-1][2].count("\n") == 1  # and with no room at all, the fit does not start
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["x" * 300, "dangling", "loop"], ids=["long", "dangling", "loop"])
def test_an_unwritable_out_is_found_before_the_fit(tmp_path, name):
    (tmp_path / "dangling").symlink_to(tmp_path / "absent/fit.nc")
    (tmp_path / "loop").symlink_to(tmp_path / "loop")
    result = run("fit", COAL, "--model", "poisson", "--out", tmp_path / name)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)


def test_the_fit_is_saved_before_it_is_printed(tmp_path, monkeypatch):
    def close_the_pipe(*_):
        raise BrokenPipeError

    monkeypatch.setattr(printing, "print_fit", close_the_pipe)
    with pytest.raises(BrokenPipeError):
        run("fit", COAL, "--model", "poisson", "--out", tmp_path / "fit.nc")
    assert es.load_fit(tmp_path / "fit.nc").converged


def test_replacing_keeps_permissions_and_follows_links(tmp_path, fit):
    (real := tmp_path / "real.nc").write_text("old")
    real.chmod(0o640)
    (link := tmp_path / "link.nc").symlink_to(real.name)
    fit.save(link)
    assert (link.is_symlink(), stat.S_IMODE(real.stat().st_mode)) == (True, 0o640)
    assert es.load_fit(real).seed == 1


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        run("simulate", "--model", "poisson", "--set", "prior.rate=2", "--end", 9, "--out", pipe)
        assert (pipe.is_fifo(), reader.read(5)) == (True, b"time\n")


def test_a_table_that_is_open_in_excel_does_not_end_a_batch(tmp_path, monkeypatch, caplog):
    def replace_as_windows_does(draft, target):
        if target.name == "results.csv":
            raise PermissionError(13, "Access is denied")
        os.replace(draft, target)

    arguments = ["batch", COAL, "--model", "poisson", "--every", 60, "--out", tmp_path]
    run(*arguments)
    monkeypatch.setattr(Path, "replace", replace_as_windows_does)
    assert run(*arguments).exit_code == 0
    assert "the table is in results-2.csv" in caplog.text
    assert (tmp_path / "results-2.csv").read_bytes() == (tmp_path / "results.csv").read_bytes()


@pytest.mark.slow
def test_sigterm_ends_a_batch_as_ctrl_c_does(tmp_path):
    arguments = ["batch", COAL.with_name("heartbeats.csv"), "--model", "poisson", "--every", "5"]
    with subprocess.Popen([*COMMAND, *arguments, "--out", tmp_path], stdout=subprocess.PIPE) as process:
        deadline = time.monotonic() + 120
        while len(list(tmp_path.glob("0*.nc"))) < 3 and time.monotonic() < deadline:
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
        printed = process.communicate(timeout=60)[0]
    assert (process.returncode, b"to resume" in printed) == (130, True)
    assert len(pd.read_csv(tmp_path / "results.csv")) >= 2
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("error", [es.InputError("These events will not do."), MemoryError("no room")])
def test_a_batch_that_fits_nothing_fails(tmp_path, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(es.Poisson, "iter_fit", fail)
    result = run("batch", COAL, "--model", "poisson", "--every", 60, "--out", tmp_path)
    assert (result.exit_code, str(error) in result.stderr) == (1, True)


def test_output_in_a_narrow_encoding_is_spelled_out():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([*COMMAND, "fit", "--help"], env=environment, capture_output=True)
    assert (done.returncode, b"sqrt" in done.stdout, b"\\u" in done.stdout) == (0, True, False)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_output_to_a_full_disk_is_one_message():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "--help"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n"), "No space" in done.stderr) == (2, 1, True)
