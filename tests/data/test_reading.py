import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eventscope as es
from eventscope.data.tables import parse_table

quick = settings(derandomize=True, deadline=None, max_examples=150, database=None)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "events.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return es.read_events(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "time\n1.5\n2\n4\n",
        "1.5\n2\n4",
        "\ufeffTime , note\r\n1.5,a\r\n\r\n 2 ,b\r\n4,c\r\n,\r\n",
        "name;onset\na;1.5\nb;2\nc;4\n",
        "id\ttimestamp\n1\t1.5\n2\t2\n3\t4\n",
        gzip.compress(b"time\n1.5\n2\n4\n", mtime=0),
    ],
)
def test_plain_files(read, content):
    events = read(content)
    assert (events.times.tolist(), events.start, events.end, events.time_unit) == ([1.5, 2, 4], 1.5, 4, None)


def test_dates_are_counted_in_utc_from_the_first_midnight(read):
    events = read("time\n2020-03-01T06:00:00Z\n2020-03-01T13:30:00.5+01:00\n2020-03-02\n", time_unit="h")
    np.testing.assert_allclose(events.times, [6, 12.5 + 0.5 / 3600, 24])
    assert events.origin == np.datetime64("2020-03-01")
    assert events.to_frame()["time"][1] == pd.Timestamp("2020-03-01T12:30:00.5")
    assert len(events.window("2020-03-01 12:00", pd.Timestamp("2020-03-03"))) == 2


def test_arrays_and_frames():
    times = np.array([3.0, 1.0, 2.5])
    assert es.read_events(times).times.tolist() == [1, 2.5, 3]
    assert times.flags.writeable
    dates = pd.date_range("2020-01-01", periods=3, freq="2D", tz="Asia/Tokyo")
    assert es.read_events(pd.DataFrame({"when": dates, "what": list("abc")})).gaps.tolist() == [2, 2]


def test_nothing_is_changed_silently(read):
    notices = " ".join(read("time,x\n5,a\nNA,a\n1,a\n,a\n5,a\n9,a\n", end=6).notices)
    for words in ("2 rows with a missing time", "Sorted", "Left out 1 event", "starts at the first", "1 tie"):
        assert words in notices


def test_labels_follow_their_events_and_sort_naturally(read):
    content = "time,Type,site\n3,cell 10,NA\n1,cell 2,007\n2,cell 10,7\n"
    events = read(content, unit="site")
    assert events.labels["type"].names == ("cell 2", "cell 10")
    assert events.to_frame()["unit"].tolist() == ["007", "7", "NA"]
    assert read(content, type="none").n_labels("type") == 1


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("", {}, "empty"),
        ("time\n", {}, "at least 2"),
        ("time\n4\n4\n", {}, "at least 2"),
        ("time\n1\n2\nabc\n4\n", {}, "Row 4 .*'abc'"),
        ("time\n1\n2\ninf\n", {}, "Row 4"),
        ("time\n01/02/2020\n03/02/2020\n", {}, "ISO dates"),
        ("time\n2020-01-01\nnow\n", {}, "'now'"),
        ("time\n1\n2,3\n", {}, "not a plain table"),
        ("onset,offset\n1,2\n3,4\n", {}, "'onset', 'offset'"),
        ("a,b\nx,y\nz,w\n", {}, "None of the columns"),
        ("date,count\n2020-01-01,4\n2020-01-02,0\n2020-01-03,2\n", {}, "counts per interval.*count='count'"),
        ("time\n1\n2\n", {"time": "when"}, "no column 'when'"),
        ("time\n1\n2\n", {"start": 5}, "start before the end"),
        ("time\n1\n2\n", {"start": 1.5, "end": 9}, "holds 1 event"),
        ("time\n1\n2\n", {"start": "2020-01-01"}, "timed in numbers"),
        ("time\n1\n2\n", {"time_unit": "weeks"}, "ms, s, min"),
        ("time\n1\n2\n".encode("utf-16"), {}, "UTF-8"),
        (gzip.compress(b"time\n1\n2\n", mtime=0)[:-9], {}, "damaged"),
    ],
)
def test_bad_input_gets_its_cause(read, content, options, words):
    with pytest.raises(es.InputError, match=words):
        read(content, **options)


@quick
@given(st.lists(st.floats(-1e12, 1e12), min_size=2, max_size=30, unique=True))
def test_numbers_are_read_exactly(times):
    table = parse_table("\n".join(["time", *map(repr, times)]).encode())
    assert es.read_events(table).times.tolist() == sorted(times)


@quick
@given(st.lists(st.tuples(st.integers(0, 69), st.integers(0, 127)), max_size=4), st.integers(0, 70))
def test_a_damaged_file_reads_or_raises_input_error(changes, length):
    content = bytearray(b"time,type\n2020-01-01T10:00,a\n2020-01-02T11:00,b\n2020-01-04T09:30,a\n   ")
    for position, byte in changes:
        content[position] = byte
    try:
        events = es.read_events(parse_table(bytes(content[:length])))
    except es.InputError:
        return
    assert events.start < events.end
