"""The same events in every container, and the refusal of what is broken or too large."""

import gzip
import io
import json
import pickle
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import eventscope as es
from eventscope.data import limits

PLAIN = "time,type,mag\n1.5,Été,3.5\n2,b,2\n4.25,Été,4\n"
FRAME = pd.read_csv(io.StringIO(PLAIN))
RECORDS = FRAME.to_dict("records")


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for place, value in rows.items() if isinstance(rows, dict) else ():
            sheet[place] = value
        for row in rows if isinstance(rows, list) else ():
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
SHEET = [["Survey"], [], list(FRAME), *FRAME.to_numpy().tolist()]
SAME = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "pipes under a commented header": "#" + PLAIN.replace(",", " | "),
    "semicolons and decimal commas": EUROPEAN,
    "quoted decimal commas": 'time,type,mag\n"1,5",Été,"3,5"\n2,b,2\n"4,25",Été,4\n',
    "aligned": FRAME.to_string(index=False),
    "aligned with row numbers": FRAME.to_string(),
    "as R writes": '"time" "type" "mag"\n"1" 1.5 "Été" 3.5\n"2" 2 "b" 2\n"3" 4.25 "Été" 4\n',
    "as numpy writes": "# time type mag\n1.5e+00 Été 3.5\n2.0e+00 b 2\n4.25e+00 Été 4\n",
    "markdown": "```\n| time | type | mag |\n|---|---|---|\n|1.5|Été|3.5|\n|2|b|2|\n|4.25|Été|4|\n```\n",
    "byte-order mark and CRLF": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "old Mac": PLAIN.replace("\n", "\r"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "cp1252": EUROPEAN.encode("cp1252"),
    "one stray byte": PLAIN.encode().replace("É".encode(), b"\xc9", 1),
    "decomposed accents": PLAIN.replace("Été", "E\u0301te\u0301", 1),
    "capitals and spaces": PLAIN.replace("time,type,mag", "TIME , Type , MAG").replace(",", ", "),
    "titles": "Survey of 2019\n\nExported,2024-01-31\nRows,3\n" + PLAIN,
    "padded export details": "Survey,,\n3,rows,3\n,,\n" + PLAIN,
    "units": PLAIN.replace("mag\n", "mag\n(s),,Mw\n"),
    "group names": "When,What,\n" + PLAIN,
    "comments": "# made by, hand\n" + PLAIN.replace("2,b", "# pause, 5 min, then, more\n  \n\n2,b"),
    "two files joined": PLAIN.replace("2,b", "time,type,mag\n2,b"),
    "total": PLAIN + "Total,,9.5\n,,\n",
    "sep line": "sep=;\n" + EUROPEAN,
    "trailing separators": PLAIN.replace("\n", ",\n").replace("mag,", "mag"),
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    "zip": zipped({"data/a.csv": PLAIN, "README.txt": "hello", "__MACOSX/._a.csv": "x"}),
    "xlsx": workbook(About=[["hello"]], Events=SHEET),
    "parquet": FRAME.to_parquet(),
    "json": json.dumps(RECORDS),
    "json under a key": json.dumps({"meta": {"v": 1}, "events": RECORDS}, indent=2),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json of lists": json.dumps(FRAME.to_dict("list")),
    "json of pandas": FRAME.to_json(),
    "json split": FRAME.to_json(orient="split"),
    "npy": npy(
        np.array(FRAME.to_records(index=False), dtype=[("time", ">f4"), ("type", "U5"), ("mag", "f8")])
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_every_container_gives_the_same_events(name, tmp_path):
    content = SAME[name]
    (tmp_path / "events").write_bytes(content.encode() if isinstance(content, str) else content)
    events = es.read_events(tmp_path / "events")
    assert events.times.tolist() == [1.5, 2, 4.25]
    assert events.to_frame()["type"].tolist() == ["Été", "b", "Été"]
    assert events.where("mag ≥ 3").times.tolist() == [1.5, 4.25]


@pytest.mark.parametrize(
    "source",
    [
        "1.5\n2\n4.25",
        "time\n1,5\n2\n4,25\n",
        "1.5, 2, 4.25\n",
        "1,5;2;4,25\n",
        "spikes\n1.5 2 4.25\n",
        "[1.5  2.   4.25]\n",
        b"[1.5, 2, null, 4.25]",
        ",0\n0,1.5\n1,2\n2,4.25\n",
        "name;onset\na;1.5\nb;2\nc;4.25\n",
        "id,level,x\n1,7.5,1.5\n2,3.5,2\n3,5.5,4.25\n",
        "day,mag\n1.5,3\n2,1\n4.25,2\n",
        "time,note\n1.5\n2,late\n4.25\n",
        "time  place\n1.5  New York\n2  Rio\n4.25  San Luis Obispo\n",
        io.StringIO("t\n1.5\n2\n4.25\n"),
        npy(np.array([[1.5, 2, 4.25]])),
        npy(np.array([[1.5, 7], [2, 3], [4.25, 5]])),
        [4.25, 1.5, 2],
        np.array([4.25, 1.5, 2], dtype=np.float32),
        pd.Series([1.5, 2, 4.25], name="x"),
        pd.DataFrame({"mag": [3, 1, 2]}, index=pd.Index([1.5, 2, 4.25], name="time")),
        [("a", 1.5), ("b", 2), ("a", 4.25)],
    ],
    ids=lambda source: repr(source)[:30] if isinstance(source, str) else type(source).__name__,
)
def test_sources_of_one_stream(source):
    events = es.read_events(source)
    assert (events.times.tolist(), events.time_unit, events.labels) == ([1.5, 2, 4.25], None, {})


@pytest.mark.parametrize(
    ("encoding", "label"), [("cp1251", "Землетрясение сильное"), ("cp932", "地震の震源はここです")]
)
def test_other_code_pages_are_guessed_or_named(encoding, label):
    content = f"time,type\n1,{label}\n2.5,{label}\n".encode(encoding)
    assert es.read_events(content, encoding=encoding).labels["type"].names == (label,)
    guessed = es.read_events(content)
    assert guessed.labels["type"].names == (label,)
    assert f"read as {encoding}" in guessed.notices[0]


def test_usgs_geojson_before_and_after_1970():
    features = [
        {"properties": {"mag": 6.1, "time": time, "updated": 1}, "geometry": {"coordinates": [1, 2, depth]}}
        for time, depth in ((86_400_500, 10), (-86_400_000, 30), (0, 40))
    ]
    events = es.read_events(json.dumps({"features": features}).encode(), time_unit="s")
    assert (events.origin, events.times.tolist()) == (np.datetime64("1969-12-31"), [0, 86400, 172800.5])
    assert len(events.where("depth > 20")) == 2


def test_a_workbook_keeps_its_dates_and_names_its_other_sheets():
    dates = [["when"], [datetime(2020, 1, 1)], [datetime(2020, 1, 1, 6, 0, 0, 500_000)]]
    content = workbook(Dates=dates, Events=SHEET)
    assert "and not 'Dates'" in es.read_events(content).notices[1]
    assert es.read_events(content, sheet="dates", time_unit="s").times.tolist() == [0, 21600.5]


def test_what_is_skipped_is_counted():
    notices = " ".join(es.read_events("Survey\nof 2019\n" + SAME["comments"] + "Total,,9.5\n").notices)
    assert "Skipped 2 lines" in notices
    assert "Skipped 2 comment, header or total rows, first row 6" in notices


def test_labels_that_look_like_comments_or_totals_stay():
    events = es.read_events("type,time\n#help,1\nend,2.5\n#help,3\nend,7\n")
    assert (len(events), events.labels["type"].names) == (4, ("#help", "end"))


BROKEN = {
    "empty": (b" \n,,\n", "empty"),
    "header only": (b"time,type\n", "at least 2"),
    "one time": (b"time\n4\n4\n", "at least 2"),
    "a word": (b"time\n1\n\n2\nabc\n4\n", "Row 5 .*'abc'"),
    "infinity": (b"time\n1\n2\ninf\n", "Row 4"),
    "extra cells": (b"time,x\n1,2\n2,3,4\n3,4\n5,5\n", "Row 3 has 3 cells"),
    "open quote": (b'time,x\n1,a\n2,"b\n3,c\n5,d\n', "never closed"),
    "no times": (b"a,b\nx,y\nz,w\n", "None of the columns"),
    "picture": (b"\x89PNG\r\n" + bytes(range(256)), "not text"),
    "web page": (b"<!DOCTYPE html><p>404</p>", "web page"),
    "pickle": (pickle.dumps([1.0, 2.0]), "pickle"),
    "pickled npy": (npy(np.array([[1], [2, 3]], dtype=object)), "pickled"),
    **{f"short {name}": (SAME[name][:-9], "cut short") for name in ("gzip", "zip", "xlsx", "parquet", "npy")},
    "short json": (SAME["json"][:-9].encode(), "line 1"),
    "deep json": (b"[" * 100_000, "damaged"),
    "two files": (zipped({"a.csv": PLAIN, "b.csv": PLAIN}), "sheet='a.csv' or sheet='b.csv'"),
    "nested": (gzip.compress(gzip.compress(gzip.compress(SAME["gzip"]))), "archive within archives"),
    "far cells": (workbook(A={"A1": 1, "XFD1000000": 2}), "Clear the stray cells"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_broken_files_get_their_cause(name):
    with pytest.raises(es.InputError, match=BROKEN[name][1]):
        es.read_events(BROKEN[name][0])


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda content: zipped({"a.csv": content})], ids=["gzip", "zip"]
)
def test_a_small_archive_of_something_huge_is_refused(pack):
    with pytest.raises(es.InputError, match="over 200 times its size"):
        es.read_events(pack(bytes(limits.ALWAYS_UNPACKED + 1)))


@pytest.mark.parametrize("name", ["plain", "parquet", "npy", "json", "xlsx"])
def test_too_many_rows_are_refused(name, monkeypatch):
    monkeypatch.setattr(limits, "MAX_EVENTS", 2)
    with pytest.raises(es.InputError, match="over 2 rows"):
        es.read_events(SAME[name].encode() if isinstance(SAME[name], str) else SAME[name])


def test_too_many_types_are_refused():
    frame = pd.DataFrame({"time": np.arange(10_001) ** 1.5, "type": np.arange(10_001)})
    with pytest.raises(es.InputError, match="limit of 10,000 types"):
        es.read_events(frame)


@pytest.mark.parametrize(
    ("text", "count", "words"),
    [
        ("0\n" + "".join(f"{k * k}.25\n" for k in range(1, 13)), 13, "If it is a header"),
        ("0\n" + "".join(f"{1_600_000_000 + k * k}.25\n" for k in range(12)), 12, "Unix seconds"),
        ("time\tkind\n" + "".join(f"{k * k}.812\ta\n" for k in range(1, 13)), 12, "If it marks thousands"),
    ],
)
def test_what_the_cells_cannot_settle_is_said(text, count, words):
    events = es.read_events(text)
    assert (len(events), words in " ".join(events.notices)) == (count, True)
