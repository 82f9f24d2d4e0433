"""What rows, lines and columns stand for, and the questions when that is unclear."""

import numpy as np
import pandas as pd
import pytest

import eventscope as es
from eventscope.errors import Question

STREAMS = {"1": [0.5, 2.0, 3.5, 6.0], "2": [], "3": [1.0, 4.0], "4": [0.25, 5.0, 7.0]}


def by_label(events, role="type"):
    labels = events.labels[role]
    return {name: events.times[labels.codes == k].tolist() for k, name in enumerate(labels.names)}


@pytest.mark.parametrize(
    "source",
    [
        "# one neuron a line\n0.5 2 3.5 6\n\n1 4\n0.25 5 7\n\n",
        "0.5,2,3.5,6\n,,,\n1,4,,\n0.25,5,7,\n",
        "0,5\t2\t3,5\t6\n\n1\t4\n0,25\t5\t7\n",
        "1: 0.5 2 3.5 6\n2:\n3: 1 4\n4: 0.25 5 7\n",
        "0.5,,1,0.25\n2,,4,5\n3.5,,,7\n6,,,\n",
        "0.5 NaN 1 0.25\n2 NaN 4 5\n3.5 NaN NaN 7\n6 NaN NaN NaN\n",
        b"[[0.5, 2, 3.5, 6], [], [1, 4], [0.25, 5, 7]]",
        list(STREAMS.values()),
        STREAMS,
    ],
    ids=range(9),
)
def test_a_line_or_column_for_each_neuron_keeps_silent_ones_in_place(source):
    events = es.read_events(source)
    assert by_label(events) == STREAMS
    assert "Kept 1 without events in place: '2'" in " ".join(events.notices)


def test_named_lines_and_columns():
    expected = {"cell 2": [1.5, 3.0], "cell 10": [0.5, 2.5, 4.0]}
    assert by_label(es.read_events("cell 10,0.5,2.5,4\ncell 2,1.5,3\n")) == expected
    assert by_label(es.read_events("cell 10,cell 2\n0.5,1.5\n2.5,3\n4,0\n")) == expected


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("trial,time\n1,0.5\n1,2\n1,3\n2,1\n", {}),
        ("# one trial a line\n0.5 2 3\n1\n", {}),
        ("0.5 2 3\n1\n", {"layout": "line-per-unit"}),
        ("0.5,1\n2\n3\n", {"layout": "column-per-unit"}),
    ],
)
def test_trials_are_units(text, options):
    assert by_label(es.read_events(text, **options), "unit") == {"1": [0.5, 2, 3], "2": [1]}


def test_unit_by_day_by_clock():
    text = "site,date,clock\nA,28/02/2023,09:30\nB,01/03/2023,08:00\nA,01/03/2023,10:15\n"
    events = es.read_events(text, unit="site", day="date")
    assert by_label(events, "day") == {"2023-02-28": [9.5], "2023-03-01": [8, 10.25]}
    assert es.read_events(text, unit="site", time_unit="h").times.tolist() == [9.5, 32, 34.25]


def test_labels_follow_their_events_and_sort_naturally():
    text = "time,Type,site\n3,cell 10,NA\n1,cell 2,007\n2.5,cell 10,7\n"
    events = es.read_events(text, unit="site")
    assert events.labels["type"].names == ("cell 2", "cell 10")
    assert events.to_frame()["unit"].tolist() == ["007", "7", "NA"]
    assert es.read_events(text, type="none").n_labels("type") == 1


def test_nothing_is_changed_silently():
    events = es.read_events("time,type\n5,a\nNA,a\n1,a\n,a\n5,A\n9,b\n", end=6)
    for words in (
        "2 rows with a missing time",
        "Sorted the times: 1 row",
        "Left out 1 event outside 1 to 6. That leaves 1 type without events",
        "starts at the first",
        "1 tie",
        "their own unit",
        "differ only in letter case",
    ):
        assert words in " ".join(events.notices)
    assert "left out 1 other type" in " ".join(events.select(type="a").notices)


def test_filters_on_other_columns_and_roles():
    text = "time,kind,Mag,place\n1,x,2.5,a\n2,y,3,b\n4,x,,a\n7,z,4.5,c\n8,x,3.0,a\n"
    events = es.read_events(text, type="kind")
    strong = events.where("mag >= 3")
    assert (strong.times.tolist(), strong.start, strong.to_frame()["Mag"].tolist()) == (
        [2, 7, 8],
        1,
        [3, 4.5, 3],
    )
    assert "out of 5. Of those left out, 1 had no number" in " ".join(strong.notices)
    assert events.where("place=b", "place = 'c'").times.tolist() == [2, 7]
    assert events.where("mag=3").times.tolist() == [2, 8]
    assert events.where("kind != y", "mag<5").labels["type"].names == ("x", "z")
    for condition, words in {
        "mag": "not a condition",
        "size>1": "'Mag'",
        "mag>9": "0 events",
        "place>1": "no num",
    }.items():
        with pytest.raises(es.InputError, match=words):
            events.where(condition)


def test_gaps_add_up_within_each_stream():
    events = es.read_events("gap,type\n2,a\n0.5,b\n1,a\n4,b\n", gaps=True)
    assert (by_label(events), events.start) == ({"a": [2, 3], "b": [0.5, 4.5]}, 0)
    with pytest.raises(es.InputError, match=r"Row 3.*0 or more"):
        es.read_events("gap\n2\n-1\n3\n", gaps=True)


def test_a_measured_series_becomes_its_exceedances():
    values = np.random.default_rng(0).random(200)
    frame = pd.DataFrame({"day": range(200), "date": pd.date_range("2000", periods=200), "flow": values})
    events = es.read_events(frame, quantile=0.9)
    assert events.times.tolist() == sorted(np.argsort(values)[-20:])
    assert (events.start, events.end, events.labels) == (0, 199, {})
    assert len(es.read_events(frame, series="flow", threshold=0.5)) == (values > 0.5).sum()


def test_jitter_spreads_all_times_within_their_step():
    events = es.read_events(np.round(np.random.default_rng(0).uniform(0, 300, 1000)))
    moved = events.jitter()
    assert (moved.n_ties, moved.times.tolist()) == (0, events.jitter().times.tolist())
    assert 0 < np.abs(moved.times - events.times).max() <= 0.5


DAYS = [f"2020-01-{day:02}" for day in range(1, 31)]
QUESTIONS = {
    "day or month": (
        "time\n01/02/2020\n03/04/2020\n",
        "--time-format day-first or --time-format month-first",
    ),
    "two times": (
        "onset,offset\n1,2\n3.5,4\n6,9\n",
        "--time onset or --time offset or --layout column-per-type",
    ),
    "two dates": (
        "born,seen,time\n2020-01-01,2020-02-01,10:00\n2020-01-02,2020-02-03,11:00\n",
        "--time born+time",
    ),
    "counts": ("date,cases\n2020-01-01,4\n2020-01-02,1\n2020-01-04,2\n", "--count cases or --count none"),
    "unnamed counts": ("date,x\n" + "\n".join(f"{d},{k % 3}" for k, d in enumerate(DAYS)), "--count x"),
    "series": ("date,x\n" + "\n".join(f"{d},{k % 10}.5{k}" for k, d in enumerate(DAYS)), "--quantile 0.95"),
    "gaps": ("isi\n3\n1.5\n2\n", "--gaps"),
    "thousands": ("time\tx\n1,250\ta\n2,500\tb\n", "--decimal , or --decimal ."),
    "points for thousands": ("time\n12\n941\n1.332\n2.050\n", "--decimal , or --decimal ."),
    "one column or two": ("1,5\n3,25\n7,1\n", "--separator none"),
    "spreadsheet": ("date\n43652.5\n43700\n", "--time-format spreadsheet"),
    "past midnight": ("time\n21:00\n22:00\n23:30\n00:10\n01:00\n02:00\n", "--day none"),
    "hours by date": ("date,time\n2020-01-01,9.5\n2020-01-02,8\n2020-01-03,11\n", "--day date"),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_question_names_its_flags_and_each_answer_settles_it(name):
    text, flags = QUESTIONS[name]
    with pytest.raises(Question) as asked:
        es.read_events(text)
    assert flags in asked.value.for_shell
    readings = [es.read_events(text, **answer) for answer in asked.value.answers.values()]
    assert len({(each.origin, *each.times, *each.labels) for each in readings}) == len(readings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time": "when"}, "no column 'when'"),
        ({"start": 5}, "start before the end"),
        ({"start": 1.5, "end": 9}, "holds 1 event"),
        ({"start": "2020-01-01"}, "timed in numbers"),
        ({"time_unit": "weeks"}, "ms, s, min"),
        ({"time_format": "%Y"}, "day-first"),
        ({"quantile": 95}, "between 0 and 1"),
        ({"threshold": 1}, "no column of measurements"),
        ({"encoding": "klingon"}, "not an encoding"),
    ],
)
def test_bad_options_get_their_cause(options, words):
    with pytest.raises(es.InputError, match=words):
        es.read_events("time\n1\n2\n", **options)
