"""Seeded properties of the reader: what is written comes back, and damage raises only its own error."""

import gzip
from datetime import datetime

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import eventscope as es
from tests.data.reading.test_roles import QUESTIONS
from tests.data.reading.test_sources import SAME

quick = settings(derandomize=True, deadline=None, max_examples=120, database=None)
NUMBERS = st.lists(st.floats(-1e7, 1e7), min_size=2, max_size=9, unique=True)
DATES = st.lists(
    st.datetimes(datetime(1400, 1, 1), datetime(2200, 1, 1)), min_size=2, max_size=9, unique=True
)
LABELS = st.lists(
    st.sampled_from(["a", "b c", "é", 'say "hi"', "x,y;z|w", "7", "NA"]), min_size=9, max_size=9
)
SEEDS = [
    each.encode() if isinstance(each, str) else each
    for each in (
        *SAME.values(),
        *(text for text, _ in QUESTIONS.values()),
        "time,type\n2020-01-01T10:00+01:00,a\n6 Jul 2020 11:00 PM,b\n2020-01-04T09:30,a\n",
        "year month day hour minute second\n2021 5 3 6 12 9.5\n2021 5 4 6 12 60.0\n",
        "# trials\n0.5 2 3.5 6\n\n1 4\n",
        "a,b\n0.5,1\n2,3\n4,\n",
        "ts\n1620022329000\n1620022332227\n",
    )
]


@quick
@given(
    NUMBERS | DATES,
    LABELS,
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
)
def test_what_is_written_is_read(times, labels, marks, encoding, line_end, packed):
    frame = pd.DataFrame({"time": times, "type": labels[: len(times)]})
    text = frame.to_csv(index=False, sep=marks[0], decimal=marks[1], lineterminator=line_end)
    content = gzip.compress(text.encode(encoding)) if packed else text.encode(encoding)
    read = es.read_events(content).to_frame()
    expected = frame.sort_values("time")
    if isinstance(times[0], float):
        assert read["time"].tolist() == expected["time"].tolist()
        assert read["type"].tolist() == expected["type"].tolist()
    else:
        assert np.abs(read["time"].to_numpy() - expected["time"].to_numpy()).max() <= np.timedelta64(8, "us")
        assert sorted(read["type"]) == sorted(expected["type"])


@settings(quick, max_examples=500)
@given(
    st.integers(0, len(SEEDS) - 1),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=2) | st.sampled_from(
        [b"\n", b",", b'"', b" ", b"-", b"9999", b"e9", b":", b"#", b"[", b"{"]
    )), min_size=1, max_size=4),
    st.none() | st.floats(0, 1),
)  # fmt: skip
def test_a_damaged_file_reads_or_raises_input_error(seed, changes, kept):
    content = bytearray(SEEDS[seed])
    for place, length, replacement in changes:
        start = int(place * len(content))
        content[start : start + length] = replacement
    try:
        events = es.read_events(bytes(content[: None if kept is None else int(kept * len(content))]))
    except es.InputError:
        return
    assert events.start < events.end
    assert len(events.to_frame()) == len(events)
