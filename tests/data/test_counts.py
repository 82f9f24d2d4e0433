import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import eventscope as es
from eventscope_app.cli.commands import app

DAILY = "date,count\n2022-01-01,0\n2022-01-03,1\n2022-01-02,5\n2022-01-04,0\n2022-01-05,2\n"


def read(content, count="count", **options):
    return es.read_events(content, count=count, **options)


def test_each_row_starts_an_interval():
    events = read(DAILY)
    assert (events.edges.tolist(), events.counts.tolist()) == ([0, 1, 2, 3, 4, 5], [0, 5, 1, 0, 2])
    assert (len(events), events.n_ties, events.start, events.end, events.time_unit) == (8, 0, 0, 5, "d")
    assert "the last to 2022-01-06" in events.notices[-1]
    assert "8 events in 5 intervals" in repr(events)


def test_the_calendar_ends_the_last_month():
    events = read("date,count\n2022-01-01,3\n2022-02-01,4\n2022-03-01,5\n", time_unit="d")
    assert np.diff(events.edges).tolist() == [31, 28, 31]
    assert "left out" not in events.notices[-1]


def test_uneven_intervals_get_a_notice():
    assert "with a count of 0" in read("t,count\n0,3\n1,4\n5,5\n").notices[-1]


def test_a_window_keeps_whole_intervals():
    events = read(DAILY).window(0.5, "2022-03-01")
    assert (events.start, events.end, events.counts.tolist()) == (1, 5, [5, 1, 0, 2])
    assert "Narrowed the window to whole intervals" in events.notices[-1]
    assert read(DAILY, start=2).counts.tolist() == [1, 0, 2]


def test_labelled_counts_can_be_selected_pooled_and_tabulated():
    events = read("time,type,count\n0,a,1\n0,b,2\n1,a,0\n1,b,4\n2,a,3\n2,b,0\n")
    assert events.select(type="a").counts.tolist() == [1, 0, 3]
    assert events.pool().counts.tolist() == [3, 4, 3]
    assert events.to_frame()["count"].tolist() == [1, 2, 0, 4, 3, 0]


def test_the_table_reads_back():
    events = read(DAILY)
    again = es.read_events(events.to_frame(), count="count")
    np.testing.assert_array_equal(again.times, events.times)
    assert again.origin == events.origin


def test_none_reads_the_rows_as_events():
    events = read(DAILY, "none")
    assert (len(events), events.edges) == (5, None)
    with pytest.raises(es.InputError, match="not counts"):
        _ = events.counts


def test_what_needs_event_times_refuses_counts():
    with pytest.raises(es.InputError, match=r"own time.*DDCP"):
        es.MTDPP().fit(es.read_events(pd.DataFrame({"time": range(20), "n": 3}), count="n"))


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("time,count\n0,1\n1,-2\n", {}, "Row 3 .*'-2'.*not a count"),
        ("time,count\n0,1.5\n1,2\n", {}, "Row 2 .*whole number"),
        ("time,count\n0,1\n1,\n2,3\n", {}, "Row 3 .*0 where nothing"),
        ("time,count\n0,1\n1,inf\n", {}, "not a count"),
        ("time,count\n0,1\n,2\n2,3\n", {}, "Row 3 has no time"),
        ("time,count\n0,0\n1,1\n", {}, "add up to 1,"),
        ("time,count\n0,1e300\n1,1\n", {}, "between 2 and 20,000,000"),
        ("time,count\n0,1\n0,2\n1,3\n", {}, "Several rows"),
        ("time,count\n1e16,1\n10000000000000002,2\n", {}, "too short"),
        ("count\n1\n2\n", {}, "both the times and the counts"),
        ("time,n\n0,1\n1,2\n", {}, "no column 'count'"),
        (DAILY, {"start": 1.2, "end": 3.5}, "1 whole interval,"),
    ],
)
def test_bad_counts_get_their_cause(content, options, words):
    with pytest.raises(es.InputError, match=words):
        read(content, **options)


def test_the_shell_names_the_flag_and_takes_it(tmp_path):
    path = tmp_path / "counts.csv"
    path.write_text(DAILY)
    refusal = CliRunner().invoke(app, ["inspect", str(path)])
    assert (refusal.exit_code, "--count count" in refusal.stderr) == (2, True)
    result = CliRunner().invoke(app, ["inspect", str(path), "--count", "count", "--json"])
    assert json.loads(result.stdout)["n_events"] == 8
