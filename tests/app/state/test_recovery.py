"""Keeping a tab's work, without a browser."""

import gc
import time
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from eventscope_app.state import recovery, tab_store
from eventscope_app.state.links import is_same_link
from eventscope_app.state.recovery import Recovery
from eventscope_app.state.tab_store import TabState, TabStore, footprint
from eventscope_app.state.uploads import Upload
from eventscope_app.state.workspace import Workspace

CONTENT = "\n".join(map(str, np.random.default_rng(0).exponential(1, 5000).cumsum())).encode()


def uploaded(name="mine.csv"):
    workspace = Workspace({"sample": ["coal"], "model": ["poisson"]})
    workspace.open_own(Upload(name, bytes(bytearray(CONTENT))))
    workspace.finish()
    return workspace


def keep(tab, workspace, secret="ada", is_connected=True):
    """The query that leads back to it."""
    tab.keep(TabState({}, workspace.snapshot(), {}), secret, is_connected)
    return {name: [value] for name, value in tab.link().items()}


def closed_tab(store, workspace):
    query = keep(tab := Recovery(store, {}, ""), workspace)
    tab.close()
    return query


@pytest.fixture(scope="module")
def workspace():
    return uploaded()


def test_work_is_for_its_own_browser_and_user(workspace):
    query = closed_tab(store := TabStore(10**8), workspace)
    for secret, user in (("bob", ""), ("", ""), ("ada", "another")):
        other = Recovery(store, query, secret, user)
        assert (other.claim(), other.loss) == (None, recovery.FOREIGN)
    assert Recovery(store, query | {"sample": ["coal"]}, "bob").loss == ""
    restored = Workspace(Recovery(store, query, "ada").claim().workspace)
    assert (restored.fit, restored.setup, restored.is_stale) == (workspace.fit, workspace.setup, False)


def test_a_sample_with_one_fit_needs_no_keeping():
    (plain := Workspace({"model": ["poisson"]})).finish()
    assert closed_tab(TabStore(10**8), plain) == {}


def test_a_duplicated_tab_goes_its_own_way(workspace):
    first = Recovery(store := TabStore(10**8), {}, "")
    second = Recovery(store, query := keep(first, workspace), "ada")
    copy = Workspace(second.claim().workspace)
    copy.fit_store.rename(copy.fit_store.fits[0], "renamed")
    assert keep(second, copy) == keep(first, workspace, is_connected=False) == query
    links = query, keep(first, workspace)
    names = [Recovery(store, link, "ada").claim().workspace.fit_store.fits[0].name for link in links]
    assert names == ["renamed", workspace.fit.model.describe()]


def test_a_fit_or_a_load_that_was_cut_off_starts_again():
    first = uploaded()
    first.options.seed = 5
    first.start()
    first.interrupt()
    (second := Workspace(first.snapshot())).poll()
    second.finish()
    assert (second.fit.seed, second.fit.converged) == (5, True)
    second.open_own(Upload("next.csv", b"1\n2\n4\n"))
    (third := Workspace(second.snapshot())).finish()
    assert len(third.fit.events) == 3


def test_closed_tabs_expire_and_open_ones_do_not(workspace, monkeypatch):
    store = TabStore(10**8)
    queries = closed_tab(store, workspace), keep(Recovery(store, {}, ""), workspace)
    later = time.monotonic() + tab_store.KEEP_HOURS * 3600
    monkeypatch.setattr(tab_store, "time", SimpleNamespace(monotonic=lambda: later))
    assert [Recovery(store, query, "ada").loss for query in queries] == [recovery.EXPIRED, ""]


@pytest.mark.parametrize(("room", "secret", "risk"), [(10**4, "ada", "memory"), (10**8, "", "cookies")])
def test_what_cannot_be_kept_is_announced_before_and_after(workspace, room, secret, risk):
    query = keep(tab := Recovery(store := TabStore(room), {}, ""), workspace, secret)
    assert risk in tab.risk
    assert Recovery(store, query, secret).loss == recovery.EXPIRED


def test_memory_stays_level_over_100_closed_tabs():
    store, queries, sizes = TabStore(2 * 10**6), [], []
    tracemalloc.start()
    try:
        for number in range(100):
            (workspace := Workspace({"sample": ["coal"], "model": ["poisson"]})).fits_on_load = False
            workspace.open_own(Upload(f"{number}.txt", np.random.default_rng(number).bytes(200_000)))
            queries.append(closed_tab(store, workspace))
            workspace.wait_for_data(60)
            if number in (19, 99):
                gc.collect()
                sizes.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert sizes[1] - sizes[0] < store.max_bytes / 2
    assert [Recovery(store, queries[k], "ada").loss for k in (0, -1)] == [recovery.EXPIRED, ""]


def test_a_footprint_counts_shared_arrays_once_and_text_too():
    values, words = np.zeros(10**6), [f"{k:050}" for k in range(10**5)]
    assert footprint({"a": values, "b": [values[:5], values]}) == pytest.approx(8e6, rel=0.01)
    for text in (words, np.array(words, object), pd.Series(words)):
        assert 5e6 < footprint(text) < 12e6


def test_an_edited_address_is_told_from_a_reload():
    link = {"sample": "coal", "set.lags": 3, "pool": ["type", "unit"]}
    query = {"sample": ["coal"], "set.lags": ["3"], "pool": ["type", "unit"], "tab": ["save"], "work": ["1"]}
    edits = ({}, {"set.lags": ["4"]}, {"seed": ["2"]})
    assert [is_same_link(query | edit, link) for edit in edits] == [True, False, False]


def test_a_finished_fit_keeps_no_room_for_further_draws(workspace):
    assert footprint(workspace.fit.samples) == workspace.fit.samples.nbytes
