import json
import shutil
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import LocalCluster

import eventscope as es
from eventscope.batches import cluster as dask_cluster
from eventscope.batches.running import iter_batch
from eventscope.batches.signals import interrupting_on_termination
from eventscope.batches.windows import cut

COAL = es.sample("coal")
FORMAT_1 = Path(__file__).parents[1] / "saved/batch-format-1"


def test_windows_of_time_are_aligned_and_lose_no_event():
    events = es.sample("ridgecrest")
    windows = cut(events, None, "1d")
    assert [each.label for each in windows[:3]] == ["2019-07-06 03:22:35.63", "2019-07-07", "2019-07-08"]
    np.testing.assert_array_equal(np.concatenate([each.events.times for each in windows]), events.times)
    assert [len(each.events) for each in cut(es.read_events([0, 1, 2, 2.5, 4]), None, 2)] == [2, 3]


def test_trials_share_the_window_and_sessions_keep_their_own():
    table = pd.DataFrame({"time": [1, 5, 2, 7, 8.5], "run": [10, 10, 9, 9, 9], "session": list("abacc")})
    events = es.read_events(table, start=0, end=10)
    assert [(x.label, x.events.start, x.events.end) for x in cut(events, "run", None)] == [
        ("9", 0, 10),
        ("10", 0, 10),
    ]
    assert [(x.events.start, x.events.end) for x in cut(events, "Session", None)] == [
        (1, 2),
        (5, 5),
        (7, 8.5),
    ]
    assert [len(x.events.labels) for x in cut(es.sample("sp500"), "type", None)] == [0, 0]


def test_each_window_is_the_fit_it_would_be_alone_and_a_failure_stops_nothing(tmp_path):
    result = es.batch(es.MTDPP(lags=8), COAL, tmp_path, every=25, seed=3, ess=100)
    table = pd.read_csv(tmp_path / "results.csv")
    assert table.loc[table["error"].notna(), "window"].tolist() == [1950]
    assert "at least 10 gaps" in result.outcomes[-1].error
    alone = es.MTDPP(lags=8).fit(COAL.window(1875, 1900), seed=3, ess=100)
    np.testing.assert_array_equal(result.fit(1875).samples, alone.samples)
    np.testing.assert_allclose(table.query("window == 1875")["mean"], alone.summary()["mean"])


def test_an_interrupted_batch_resumes_with_its_own_seed(tmp_path):
    windows = cut(COAL, None, 10)
    with closing(iter_batch(es.Poisson(), windows, tmp_path, threads=1)) as states:
        part = next(each for each in states if len(each.outcomes) >= 3)
    assert len(pd.read_csv(tmp_path / "results.csv")) == len(part.outcomes) < part.total
    part.outcomes[0].path.write_bytes(b"half a file")
    kept = part.outcomes[1].path.stat().st_mtime_ns
    resumed = es.batch(es.Poisson(), COAL, tmp_path, every=10)
    assert part.outcomes[1].path.stat().st_mtime_ns == kept
    fresh = es.batch(es.Poisson(), COAL, tmp_path / "fresh", every=10, seed=part.seed)
    pd.testing.assert_frame_equal(resumed.table(), fresh.table())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"events": COAL.window(end=1960)}, "other events"),
        ({"every": 50}, "other events or windows"),
        ({"model": es.Hawkes()}, "another model"),
        ({"model": es.Poisson(priors={"rate": "gamma(2,1)"})}, "other settings"),
        ({"seed": 2}, "another seed"),
        ({"ess": 500}, "another target ESS"),
        ({"every": None}, "by=COLUMN"),
        ({"every": "soon"}, "cannot last"),
        ({"every": 1e-4}, "past the limit"),
        ({"model": es.MFPCA()}, "at least two units"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_stored_batch_opens_and_refuses_to_mix(tmp_path, changes, words):
    folder = shutil.copytree(FORMAT_1, tmp_path / "batch")
    before = {path.name: path.read_bytes() for path in folder.glob("*.nc")}
    same = {"model": es.Poisson(), "events": COAL, "folder": folder, "every": 100}
    assert es.batch(**same).describe() == "2 of 2 windows done, 2 converged"
    with pytest.raises(es.InputError, match=words):
        es.batch(**same | changes)
    assert {path.name: path.read_bytes() for path in folder.glob("*.nc")} == before


def test_a_stored_batch_with_pauses_opens(tmp_path):
    folder = shutil.copytree(FORMAT_1.with_name("batch-format-2"), tmp_path / "batch")
    written = (folder / "0001-1851.nc").stat().st_mtime_ns
    batch = es.batch(es.Hawkes(background="constant"), COAL.exclude((1880, 1885)), folder, every=100)
    assert batch.fit("1851").events.stretches.tolist() == [[1851, 1880], [1885, 1900]]
    assert (folder / "0001-1851.nc").stat().st_mtime_ns == written


def test_trials_of_another_condition_are_not_silent_in_a_window():
    trials = np.arange(120) % 6
    table = pd.DataFrame(
        {"time": np.arange(120) ** 1.5, "trial": trials, "side": trials // 4, "day": trials // 3}
    )
    for column, counts in (("side", [4, 2]), ("day", [3, 3])):
        assert [each.events.n_trials for each in cut(es.read_events(table), column, None)] == counts


def test_a_newer_or_unlabelled_folder_is_refused(tmp_path):
    record = shutil.copytree(FORMAT_1, tmp_path / "batch") / "batch.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"eventscope_batch_format": 9}))
    with pytest.raises(es.InputError, match="newer"):
        es.batch(es.Poisson(), COAL, record.parent, every=100)
    record.unlink()
    with pytest.raises(es.InputError, match=r"no batch\.json"):
        es.batch(es.Poisson(), COAL, record.parent, every=100)


@pytest.mark.slow
def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(tmp_path, monkeypatch):
    model, windows = es.Poisson(), cut(es.sample("heartbeats"), None, 100)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, local_directory=str(tmp_path)) as cluster:
        address, victim = cluster.scheduler_address, psutil.Process(cluster.workers[0].pid)
        for state in iter_batch(model, windows, tmp_path / "far", seed=1, ess=2000, scheduler=address):
            if state.outcomes and victim is not None:
                assert len(state.outcomes) < state.total
                victim, _ = None, victim.kill()
    near = es.batch(model, es.sample("heartbeats"), tmp_path / "near", every=100, seed=1, ess=2000)
    assert state.describe() == "36 of 36 windows done, 36 converged"
    pd.testing.assert_frame_equal(state.table(), near.table(), check_exact=True)

    monkeypatch.setattr(dask_cluster, "CONNECT_SECONDS", 0.3)
    with pytest.raises(es.InputError, match="No Dask scheduler answers"):
        es.batch(model, COAL, tmp_path / "gone", every=50, scheduler=address)


def test_an_interrupt_that_lands_in_a_finaliser_is_not_lost():
    class Interrupted:
        def __del__(self):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), interrupting_on_termination():  # noqa: PT012
        Interrupted()
        for _ in range(500):
            time.sleep(0.01)
