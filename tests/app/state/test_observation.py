"""Pauses, covariates and trials in a tab's state."""

from dataclasses import replace
from urllib.parse import parse_qs, urlencode

import numpy as np
import pytest

import eventscope as es
from eventscope_app.state.datasets import DataChoice, load
from eventscope_app.state.links import Setup, read_setup, write_setup
from eventscope_app.state.observation import Observation, read_spans, span_around
from eventscope_app.state.tab_store import footprint
from eventscope_app.state.uploads import Upload
from eventscope_app.state.workspace import Workspace

TIMES = np.sort(np.random.default_rng(0).uniform(0, 480, 3000))


def table(name, header, rows):
    return Upload(name, "\n".join([header, *map(str, rows)]).encode())


def light(name="light"):
    return table("light.csv", f"time,{name}", (f"{t},{t // 10 % 2}" for t in range(0, 480, 10)))


def opened(source, **observation):
    workspace = Workspace(
        Setup(DataChoice(source, observation=Observation(**observation)), "poisson", ess=20)
    )
    workspace.finish()
    return workspace


@pytest.fixture
def workspace():
    source = table("own.csv", "time,later", (f"{t},{t + 1}" for t in TIMES))
    return opened(source, covariates=light(), excluded=(("100", "120"),))


def test_the_script_and_the_saved_fit_repeat_every_step(tmp_path, monkeypatch):
    files = {"intervals": table("on.csv", "start,end", ["0,200", "240,480"]), "covariates": light()}
    source = table("own.csv", "time", TIMES)
    cutting = {"cues": "light", "before": "2", "after": "8", "excluded_in_trials": (("0", "1"),)}
    fit = opened(source, excluded=(("100", "120"),), **files, **cutting).fit
    assert (fit.events.n_trials, fit.events.support.stretches.tolist()) == (21, [[-2, 0], [1, 8]])
    monkeypatch.chdir(tmp_path)
    for each in (source, *files.values()):
        (tmp_path / each.name).write_bytes(each.content)
    exec(es.to_script(fit), script := {})
    for events in (script["events"], load(DataChoice(Upload("fit.nc", fit._saved()))).events):
        assert events.times.tolist() == fit.events.times.tolist()
        assert (events.exposure, list(events.covariates)) == (fit.events.exposure, ["light"])


def test_a_type_cues_the_trials_whichever_type_is_kept():
    rows = [f"{t},{'ab'[k % 2]}" for k, t in enumerate(TIMES)] + [f"{t},tone" for t in range(10, 470, 10)]
    choice = DataChoice(
        table("x.csv", "time,type", rows), keep={"type": "a"}, observation=Observation(cues="tone")
    )
    events = load(choice).events
    assert (events.n_trials, events.labels["type"].present) == (46, ("a",))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"hours": "9-17"}, "unknown unit"),
        ({"excluded": (("5", "3"),)}, "does not end after it starts"),
        ({"excluded": (("-1", "999"),)}, "leaves 0 events"),
        ({"intervals": table("on.csv", "start,end", ["0,200", "100,480"])}, "overlap"),
        ({"excluded": (("5000", "6000"),)}, "lies outside the events"),
        ({"intervals": "trials"}, "no trials of their own"),
        ({"covariates": table("x.csv", "time,x", ["50,1", "60,2"])}, "starts at 50"),
        ({"cues": "light", "after": "soon"}, "Give a number"),
        ({"cues": "light", "after": "50"}, "would overlap"),
        ({"cues": "pyproject.toml"}, "Nothing called 'pyproject.toml' marks trials"),
    ],
)
def test_bad_input_gets_its_message_and_loses_nothing(workspace, change, words):
    before = workspace.dataset, workspace.fit
    workspace.observe(replace(workspace.observation, **change))
    workspace.finish()
    assert words in workspace.data_error
    assert (workspace.dataset, workspace.fit) == before
    workspace.exclude([("300", "310")])
    workspace.finish()
    assert (workspace.data_error, len(workspace.fit.events.support.pauses)) == ("", 2)


def test_names_leave_the_settings_with_their_covariates(workspace):
    workspace.settings = {"covariates": "light"}
    workspace.exclude([("300", "310")])
    workspace.finish()
    assert "coef[light]" in workspace.fit.summary().index
    workspace.observe(replace(workspace.observation, covariates=light("sound")))
    workspace.finish()
    assert (workspace.problem, list(workspace.fit.summary().index)) == ("", ["rate"])


def test_naming_the_unit_keeps_everything_and_another_clock_only_the_files(workspace):
    given = workspace.observation
    for unit in ("h", "min", None):
        workspace.reread({"time_unit": unit})
        workspace.finish()
        assert (workspace.observation, workspace.dataset.events.time_unit) == (given, unit)
    workspace.reread({"time": "later"})
    workspace.finish()
    assert workspace.observation == Observation(covariates=given.covariates)


def test_an_offer_is_taken_in_one_step_or_declined_for_good():
    workspace = opened(table("shop.csv", "time", TIMES[(TIMES % 24 > 9) & (TIMES % 24 < 17)]))
    other = Workspace(workspace.snapshot())
    other.decline_pause(other.suggested_pause)
    assert Workspace(other.snapshot()).suggested_pause is None
    workspace.accept_pause(workspace.suggested_pause)
    workspace.finish()
    assert (workspace.observation.hours, workspace.suggested_pause) == ("9:00-17:00", None)
    assert workspace.fit.summary().at["rate", "mean"] == pytest.approx(3000 / 480, rel=0.1)


def test_a_link_holds_what_was_typed():
    spans = read_spans("2019-07-08..2019-07-08 12:30; 2019-07-10 to 2019-07-11")
    for name, observation in (
        ("ridgecrest", Observation(excluded=spans, hours="Mon-Fri 8-17, Sat 9-12")),
        ("sp500", Observation(cues="up", after="1", excluded_in_trials=(("-0.5", "0.25"),))),
    ):
        setup = Setup(replace(DataChoice.of_sample(name), observation=observation), "poisson")
        assert read_setup(parse_qs(urlencode(write_setup(setup), doseq=True))) == setup
    with pytest.raises(es.InputError, match="is not a stretch"):
        read_setup({"exclude": ["10-12"]})


def test_a_sample_with_a_file_of_one_s_own_is_private_and_counts_towards_the_memory():
    rows = (f"{1850 + k / 400},{k % 7}" for k in range(48_000))
    plain, own = opened("coal"), opened("coal", covariates=table("x.csv", "time,x", rows))
    assert (write_setup(own.setup), own.snapshot().is_beyond_a_link) == ({}, True)
    assert load(own.choice) is not own.dataset
    assert footprint(own.snapshot()) > footprint(plain.snapshot()) + 1_000_000


def test_a_drag_to_the_window_s_edge_leaves_no_sliver():
    for events in (es.read_events(TIMES), es.sample("ridgecrest")):
        rest = events.exclude([span_around(events, events.start, events.start + events.support.span / 3)])
        assert rest.stretches is None
