import threading
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from urllib.parse import parse_qs, urlencode

import pytest

import eventscope as es
from eventscope.inference.run import Progress, Timing
from eventscope.samples import FOLDER
from eventscope_app.controls.run import slow_advice
from eventscope_app.plots.note_views import log_likelihood
from eventscope_app.state import by_hand, fit_store
from eventscope_app.state.datasets import DataChoice
from eventscope_app.state.jobs import Job
from eventscope_app.state.links import Setup, read_setup, write_setup
from eventscope_app.state.uploads import Upload
from eventscope_app.state.workspace import Workspace


def wait(workspace, condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
        workspace.poll()


def settle(workspace):
    wait(workspace, lambda: not (workspace.is_loading or workspace.is_fitting or workspace.owes_refit))


@pytest.fixture
def workspace():
    workspace = Workspace(Setup(DataChoice("ridgecrest"), "mtdpp", {"family": "lomax", "lags": 8}))
    settle(workspace)
    yield workspace
    workspace.stop()


def test_it_opens_with_a_fit_that_goes_stale_when_settings_change(workspace):
    assert (workspace.fit.converged, workspace.is_stale) == (True, False)
    workspace.priors = {"alpha": "gamma(3,1)"}
    assert workspace.is_stale
    workspace.priors = {}
    assert not workspace.is_stale


def test_twenty_quick_changes_leave_one_fit_running_and_the_last_one_on_show(workspace, monkeypatch):
    monkeypatch.setattr("eventscope_app.state.pace.FRAME_SECONDS", 0)
    monkeypatch.setattr("eventscope_app.state.pace.GESTURE_SECONDS", 60)
    first, jobs = workspace.fit, []
    for shape in range(20):
        workspace.priors = {"alpha": f"gamma({shape + 2},1)"}
        workspace.poll()
        jobs.append(workspace.job)
    assert len(set(jobs)) == 20
    assert all(job._stopping for job in jobs[:-1])
    settle(workspace)
    wait(workspace, lambda: all(job.done for job in jobs))
    assert (workspace.fit.model.priors["alpha"], workspace.fit.converged) == ("gamma(21,1)", True)
    assert (workspace.ghost_fit, len(workspace.fit_store.fits)) == (first, 2)


def test_the_ghost_can_be_pinned_and_undone(workspace, monkeypatch):
    monkeypatch.setattr("eventscope_app.state.pace.GESTURE_SECONDS", 0)
    fits = [workspace.fit]
    for value in ("3", "4", "5"):
        workspace.priors = {"alpha": value}
        settle(workspace)
        fits.append(workspace.fit)
        if value == "4":
            workspace.pin(workspace.ghost)
    assert workspace.ghost_fit is fits[1]
    workspace.pin(None)
    workspace.undo()
    assert (workspace.fit, workspace.ghost_fit, workspace.priors) == (fits[1], fits[3], {"alpha": "3"})
    assert not workspace.owes_refit


def test_a_slow_model_and_the_switch_wait_for_fit(workspace):
    workspace.choose_model("mrpp")
    assert (workspace.is_stale, workspace.owes_refit) == (True, False)
    workspace.choose_model("poisson")
    assert workspace.owes_refit
    workspace.refits = False
    assert not workspace.owes_refit


@pytest.mark.parametrize("key", ["poisson", "mtdpp", "hawkes", "renewal", "glm"])
def test_values_set_by_hand_start_behind_the_fit_and_the_priors_come_back(workspace, key):
    workspace.choose_model(key)
    settle(workspace)
    fitted = workspace.fit
    by_hand.switch(workspace, is_on=True)
    settle(workspace)
    assert (workspace.problem, workspace.fit_error, workspace.ghost_fit) == ("", "", fitted)
    assert log_likelihood(workspace.fit) < log_likelihood(fitted) - 1
    by_hand.switch(workspace, is_on=False)
    assert (workspace.priors, workspace.is_pinned) == ({}, False)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("heartbeats", "MTDPP (family burr"),
        ("ridgecrest", "ETAS"),
        ("coal", "Hawkes"),
        ("sp500_moves", "GLM"),
    ],
)
def test_a_file_opens_on_a_look_at_its_events_unless_the_user_has_chosen(name, words):
    upload = Upload("mine.csv", (FOLDER / f"{name}.csv").read_bytes())
    for query, expected in (({"sample": ["grasshopper"]}, words), ({"model": ["renewal"]}, "Renewal")):
        workspace = Workspace(query)
        workspace.fits_on_load = False
        workspace.open_own(upload)
        wait(workspace, lambda own=workspace: not own.is_loading)
        assert workspace.bare_model().describe().startswith(expected)


def test_a_released_link_that_names_a_model_opens_the_same_fit():
    setup = read_setup(parse_qs("sample=sp500&model=mtdpp&set.family=lomax&set.lags=5"))
    assert setup == Setup(DataChoice("sp500", pool=("type",)), "mtdpp", {"family": "lomax", "lags": 5})
    assert read_setup({"model": ["etas"]}).settings["kernel"] == "power-law"


def test_stop_keeps_the_draws_and_ends_the_threads(workspace):
    workspace.options.ess = 20_000
    workspace.start()
    workspace.start()
    wait(workspace, lambda: workspace.fit.progress.stage == "sampling")
    workspace.stop()
    assert workspace.fit.progress.stage == "stopped while sampling"
    wait(
        workspace,
        lambda: not any(thread.name.startswith("eventscope-chain") for thread in threading.enumerate()),
    )
    assert not workspace.fit.converged


def test_new_data_during_a_fit_replaces_it(workspace):
    workspace.options.ess = 20_000
    workspace.start()
    workspace.options.ess = 400
    workspace.open_sample("coal")
    settle(workspace)
    assert (len(workspace.fit.events), workspace.fit.converged) == (191, True)


@pytest.mark.parametrize(
    "choice", [DataChoice(Upload("x.csv", b"time\nabc\n")), DataChoice("coal", start="1990")]
)
def test_data_that_fails_to_load_loses_nothing(workspace, choice):
    before = workspace.dataset, workspace.fit
    workspace.choose_data(choice)
    settle(workspace)
    assert workspace.data_error
    assert (workspace.dataset, workspace.fit) == before


def test_a_crash_inside_a_fit_is_shown_and_keeps_the_last_fit(workspace, monkeypatch):
    before = workspace.fit
    workspace.options.seed = 555
    monkeypatch.setattr(es.MTDPP, "_sampler", lambda *_: 1 / 0)
    workspace.start()
    settle(workspace)
    assert "ZeroDivisionError" in workspace.fit_error
    assert workspace.fit is before


def test_typed_priors_survive_a_change_of_family(workspace):
    workspace.priors = {"alpha": "4"}
    workspace.settings = {"family": "gamma"}
    assert workspace.model.priors == {}
    workspace.settings = {"family": "lomax"}
    assert workspace.model.priors == {"alpha": "4"}


def test_finished_and_stopped_fits_are_kept_and_reopen_with_their_settings(workspace):
    first = workspace.fit
    workspace.open_sample("coal")
    workspace.choose_model("poisson")
    workspace.priors = {"rate": "gamma(3,1)"}
    settle(workspace)
    workspace.start()
    settle(workspace)
    assert [each.name for each in workspace.fit_store.fits] == ["MTDPP (family lomax, lags 8)", "Poisson"]
    workspace.reopen(workspace.fit_store.fits[0])
    assert (workspace.fit, workspace.dataset.events.name, workspace.priors) == (
        first,
        "Ridgecrest aftershocks",
        {},
    )
    assert not workspace.is_stale


def test_a_tab_keeps_only_so_many_fits_and_so_much_memory(workspace, monkeypatch):
    kept = workspace.fit_store.fits[0]
    for seed in range(40):
        workspace.fit_store.add(replace(kept, fit=replace(kept.fit, seed=100 + seed)))
    assert (len(workspace.fit_store.fits), workspace.fit_store.dropped) == (fit_store.MAX_FITS, 11)
    monkeypatch.setattr(fit_store, "MAX_BYTES", 3.5 * kept.size)
    workspace.fit_store.add(kept)
    assert len(workspace.fit_store.fits) == 3


def test_a_saved_fit_opens_like_any_file(workspace):
    workspace.open_own(
        Upload("fit.nc", (Path(__file__).parents[2] / "saved/format-1-hawkes.nc").read_bytes())
    )
    settle(workspace)
    assert (workspace.model_key, workspace.fit.n_basis, workspace.is_stale) == ("hawkes", 9, False)


def test_a_saved_fit_brings_back_its_ties_for_other_models(workspace):
    workspace.open_own(Upload("fit.nc", (Path(__file__).parents[2] / "saved/format-3.nc").read_bytes()))
    settle(workspace)
    assert (workspace.dataset.events.n_ties, workspace.fit.events.n_ties) == (30, 0)
    assert (workspace.problem, workspace.is_stale) == ("", False)


def test_a_link_restores_the_setup():
    choice = DataChoice(
        "flights", keep={"unit": ["A", "B&C"], "type": "x"}, start="8", where="a > 1", jitter=True
    )
    setup = Setup(choice, "mtdpp", {"lags": 5, "period": None}, {"kappa": "gamma(3,0.5)"}, 800, 7)
    for each in (
        setup,
        Setup.of_sample("sp500"),
        replace(Setup.of_sample("sp500"), choice=DataChoice("sp500")),
    ):
        assert read_setup(parse_qs(urlencode(write_setup(each), doseq=True))) == each
    assert write_setup(replace(setup, choice=DataChoice(Upload("secret.csv", b"")))) == {}


@pytest.mark.parametrize(
    "query", [{"sample": ["../pyproject.toml"]}, {"set.terms": ["-1"]}, {"start": ["x"]}]
)
def test_a_bad_link_says_so_and_opens_a_sample(query):
    workspace = Workspace(query)
    settle(workspace)
    assert (bool(workspace.data_error), len(workspace.fit.events)) == (True, 829)


def test_thirty_tabs_share_one_fit_of_a_sample_and_none_of_a_file(monkeypatch):
    runs, iter_fit = [], es.Poisson.iter_fit
    monkeypatch.setattr(es.Poisson, "iter_fit", lambda *a, **k: runs.append(1) or iter_fit(*a, **k))
    files = [Upload("same.csv", f"time\n1\n2.5\n{4 + k}\n".encode()) for k in range(30)]
    for choices, expected in (([DataChoice("coal")] * 30, 1), (list(map(DataChoice, files)), 31)):
        tabs = [Workspace(Setup(choice, "poisson", seed=987)) for choice in choices]
        for tab in tabs:
            tab.wait_for_data(60)
            tab.poll()
        tabs[0].stop()
        for tab in tabs[1:]:
            settle(tab)
        assert len(runs) == expected
        assert all(tab.fit.converged for tab in tabs[1:])
    assert [tab.fit.events.end for tab in tabs[1:]] == list(range(5, 34))


def test_a_long_fit_does_not_starve_a_short_one():
    order = []

    def rounds(name, count):
        for number in range(count):
            time.sleep(0.01)
            order.append(name)
            yield number

    long = [Job(partial(rounds, "long", 10**6)) for _ in range(5)]
    while len(order) < 100:
        time.sleep(0.01)
    assert any(any(job.is_waiting for job in long) or time.sleep(0.01) for _ in range(100))
    short = Job(partial(rounds, "short", 8))
    short.wait(60)
    for job in long:
        job.stop()
        job.wait(60)
    turns = [place for place, name in enumerate(order) if name == "short"]
    # In plain rotation its 8 rounds would spread over 43 turns.
    assert (short.latest, turns[-1] - turns[0] < 30) == (7, True)


def test_a_fit_that_is_slow_to_settle_says_why():
    first = next(es.DDCP().iter_fit(es.sample("coal"), seed=1))
    slow = replace(first, timing=Timing(20, 40))
    assert "bursts" in slow_advice(slow)
    assert not slow_advice(replace(first, timing=Timing(1, 2)))
    assert not slow_advice(replace(slow, progress=Progress("sampling", 0.5, ess=5000, rhat=1.0)))
    assert not slow_advice(slow.stopped())
    assert "Do not rely" in slow_advice(replace(first, progress=Progress("not converged", 1, True, False, 6)))


def test_the_fits_of_try_all_make_room_before_the_users_own(workspace, monkeypatch):
    monkeypatch.setattr(fit_store, "MAX_FITS", 3)
    store = fit_store.FitStore()
    for seed in range(6):
        fit = es.Poisson().fit(es.sample("coal"), seed=seed)
        store.add(fit_store.StoredFit(str(seed), fit, workspace.dataset, {}, {}, is_ranked=seed > 0))
    assert [each.name for each in store.fits] == ["0", "4", "5"]
