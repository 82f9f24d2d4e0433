import threading
import time

import pytest

import eventscope as es
from eventscope_app.datasets import DataChoice, Upload
from eventscope_app.jobs import may_compile
from eventscope_app.workspace import Workspace


def wait(workspace, condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
        workspace.poll()


def settle(workspace):
    wait(workspace, lambda: not (workspace.is_loading or workspace.is_fitting))


@pytest.fixture
def workspace():
    may_compile.set()
    workspace = Workspace()
    settle(workspace)
    yield workspace
    workspace.stop()


def test_it_opens_with_a_fit_that_goes_stale_when_settings_change(workspace):
    assert (workspace.fit.converged, workspace.is_stale) == (True, False)
    workspace.priors = {"alpha": "gamma(3,1)"}
    assert workspace.is_stale
    workspace.priors = {}
    assert not workspace.is_stale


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
