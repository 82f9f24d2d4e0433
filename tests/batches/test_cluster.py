"""Faults of a cluster, on a real scheduler with workers in processes of their own."""

import shutil
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import eventscope as es
from eventscope.batches import cluster
from eventscope.batches.running import iter_batch
from eventscope.batches.windows import cut
from tests.app.cli.test_commands import COAL, run

WINDOWS = cut(es.read_events(COAL), None, 20)
NODE = """
import asyncio, sys
from distributed import Scheduler, Worker
{prelude}
async def run():
    async with {node}host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as node:
        print(node.address, flush=True)
        await node.finished()
asyncio.run(run())
"""
WITHOUT_EVENTSCOPE = """
class Hide:
    def find_spec(name, *_):
        if name == "eventscope":
            raise ModuleNotFoundError("No module named 'eventscope'", name=name)
sys.meta_path.insert(0, Hide)
"""


class Cluster:
    def __init__(self, folder):
        self._folder, self._processes = folder, []
        # The scheduler has no need of eventscope.
        self.scheduler, self.address = self._start("Scheduler(dashboard=False, ", WITHOUT_EVENTSCOPE)

    def add_worker(self, prelude=""):
        return self._start(f"Worker({self.address!r}, nthreads=1, ", prelude)[0]

    def close(self):
        for process in self._processes:
            process.kill()
            process.communicate()

    def _start(self, node, prelude):
        command = [sys.executable, "-c", NODE.format(node=node, prelude=prelude)]
        process = subprocess.Popen(command, cwd=self._folder, stdout=subprocess.PIPE, text=True)
        self._processes.append(process)
        return process, process.stdout.readline().strip()


@pytest.fixture
def dask(tmp_path):
    with closing(Cluster(tmp_path)) as made:
        yield made


@pytest.fixture
def other_code(tmp_path):
    """A prelude for a worker whose eventscope has the same version number, and doubles each window."""
    ignored = shutil.ignore_patterns("*.nb[ic]")
    package = shutil.copytree(Path(es.__file__).parent, tmp_path / "other/eventscope", ignore=ignored)
    with (package / "__init__.py").open("a") as file:
        file.write(
            "from dataclasses import replace\n"
            "Poisson._prepare = lambda _, x: replace(x, end=2 * x.end - x.start)\n"
        )
    return f"sys.path.insert(0, {str(package.parent)!r})"


def states(dask, folder):
    """Ends with a failure, where a faulty batch would wait for ever."""
    deadline = time.monotonic() + 120
    with closing(iter_batch(es.Poisson(), WINDOWS, folder, seed=1, scheduler=dask.address)) as batches:
        for state in batches:
            assert time.monotonic() < deadline, "The batch hangs."
            yield state


def test_a_worker_without_eventscope_is_named_at_once(dask, tmp_path):
    dask.add_worker(WITHOUT_EVENTSCOPE)
    with pytest.raises(es.InputError, match=r"tcp://127.0.0.1:\d+ lacks eventscope. Install the same"):
        list(states(dask, tmp_path / "batch"))
    arguments = ["--model", "poisson", "--every", 60, "--out", tmp_path / "cli", "--scheduler", dask.address]
    assert run("batch", COAL, *arguments).exit_code == 2


@pytest.mark.slow
def test_a_batch_outlives_its_workers_and_trusts_no_other_code(dask, tmp_path, other_code, monkeypatch):
    folder, victim, notices = tmp_path / "batch", dask.add_worker(), []

    def lose_the_worker_and_gain_a_wrong_one():
        for state in states(dask, folder):
            if state.outcomes and victim.poll() is None:
                victim.kill()
                victim.wait()
                dask.add_worker(other_code)
            notices.append(state.notice)
            if "other code" in state.notice:
                monkeypatch.setattr(cluster, "GIVE_UP_SECONDS", 1)

    with pytest.raises(es.InputError, match=r"No usable worker is left. Gave up after 1 s.*runs other code"):
        lose_the_worker_and_gain_a_wrong_one()
    assert any("No usable worker is left. Waiting up to 60 s" in each for each in notices)
    saved = {path: path.stat().st_mtime_ns for path in folder.glob("*.nc")}
    assert 0 < len(saved) == len(pd.read_csv(folder / "results.csv")) < len(WINDOWS)

    monkeypatch.undo()
    dask.add_worker()
    *_, resumed = states(dask, folder)
    assert "1 worker cannot be used" in resumed.notice
    assert {path: path.stat().st_mtime_ns for path in saved} == saved
    near = es.batch(es.Poisson(), es.read_events(COAL), tmp_path / "near", every=20, seed=1)
    pd.testing.assert_frame_equal(resumed.table(), near.table(), check_exact=True)


@pytest.mark.slow
def test_a_lost_scheduler_is_named_and_no_window_is_blamed(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    dask.add_worker()
    batch = states(dask, tmp_path / "batch")
    next(state for state in batch if state.outcomes)
    dask.scheduler.kill()
    with pytest.raises(es.InputError, match=r"scheduler at .* is gone"):
        list(batch)
    assert pd.read_csv(tmp_path / "batch/results.csv")["error"].isna().all()
