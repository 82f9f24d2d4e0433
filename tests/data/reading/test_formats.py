"""The formats of neuroscience, seismology and statistics: their events, their parts, and their limits.

The files in `formats/` were written by pynwb and hdf5storage, from `TRAINS`.
"""

import bz2
import io
import lzma
import struct
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
import scipy.io

import eventscope as es
from eventscope.data import limits
from eventscope.errors import Question
from tests.data.reading.test_inputs import INPUTS
from tests.data.reading.test_roles import by_label
from tests.data.reading.test_sources import npy, zipped

FORMATS = Path(__file__).with_name("formats")
RNG = np.random.default_rng(0)
TRAINS = [np.sort(RNG.uniform(0, 20, size)).round(3) for size in (19, 0, 14, 25)]
LISTS = [train.tolist() for train in TRAINS]
MOMENTS = pd.to_datetime(["1955-03-01 10:00:00.250", "2020-03-01 14:09:59.000", "2020-03-05 01:00:00.500"])


def trains_of(events):
    return list(by_label(events).values())


def mat(**variables):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, variables, do_compression=True)
    return buffer.getvalue()


def cell(values, shape=(1, -1)):
    return np.fromiter(values, dtype=object).reshape(shape)


def hdf5(fill, matlab=False):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512 * matlab) as root:
        fill(root)
    return b"MATLAB 7.3 MAT-file" + buffer.getvalue()[19:] if matlab else buffer.getvalue()


def test_nwb_gives_its_units_and_offers_its_trials():
    events = es.read_events(FORMATS / "pynwb.nwb.gz")
    assert (trains_of(events), events.time_unit, events.start, events.end) == (LISTS, "s", 0, 21)
    assert "Read the table 'units', and not 'intervals/trials'." in events.notices
    assert len(events.where("quality = mua")) == 14
    assert es.read_events(FORMATS / "pynwb.nwb.gz", time_unit="ms").end == 21_000
    assert len(es.read_events(FORMATS / "pynwb.nwb.gz", sheet="trials")) == 5


PADDED = np.array([np.pad(train, (0, 25 - len(train)), constant_values=np.nan) for train in TRAINS])
RECORDS = np.array([(f"n{k}", x) for k, x in enumerate(TRAINS)], [("name", object), ("times", object)])


@pytest.mark.parametrize(
    "source",
    [
        mat(spikes=cell(TRAINS), rate=30_000.0, note="sorted"),
        mat(units=RECORDS),
        mat(data={f"cell{k}": train for k, train in enumerate(TRAINS)}),
        mat(data={"session": {"spikes": cell(TRAINS, (-1, 1))}}),
        mat(m=PADDED),
        mat(m=PADDED.T),
        mat(m=np.nan_to_num(PADDED.T)),
        FORMATS / "v73_cell.mat.gz",
        FORMATS / "v73_struct_array.mat.gz",
    ],
    ids=range(9),
)
def test_matlab_trains_keep_the_silent_one(source):
    assert trains_of(es.read_events(source)) == LISTS


def test_a_matlab_struct_of_equal_vectors_is_a_table():
    events = es.read_events(FORMATS / "v73_struct.mat.gz", type="cluster")
    assert (events.times.tolist(), events.n_labels("type")) == (LISTS[0], 3)


def test_several_variables_are_offered_also_within_an_archive():
    content = mat(left=TRAINS[0], right=TRAINS[2], grid=cell(TRAINS, (2, 2)))
    with pytest.raises(Question, match="sheet='left' or sheet='right'"):
        es.read_events(content)
    assert es.read_events(content, sheet="right").times.tolist() == LISTS[2]
    assert trains_of(es.read_events(content, sheet="all variables")) == [LISTS[0], LISTS[2]]
    with pytest.raises(Question, match="2 rows and 2 columns"):
        es.read_events(content, sheet="grid")
    grid = es.read_events(content, sheet="grid", layout="line-per-type")
    assert grid.select(type="2", unit="1").times.tolist() == LISTS[2]
    archive = zipped({"a.mat": content, "b.mat": content})
    with pytest.raises(Question, match=r"sheet='b\.mat/left'"):
        es.read_events(archive, sheet="b.mat")
    assert es.read_events(archive, sheet="b.mat/left").times.tolist() == LISTS[0]


PHY = {
    "spike_times.npy": npy(np.array([[300], [450], [900], [1500]], np.uint64)),
    "spike_clusters.npy": npy(np.array([7, 2, 7, 2], np.int32)),
    "spike_templates.npy": npy(np.array([0, 1, 2, 3])),
    "cluster_group.tsv": b"cluster_id\tgroup\n2\tnoise\n7\tgood\n",
    "params.py": b"raise SystemExit\r\ndat_path = 'raw.dat'\r\nsample_rate = 3e4  # Hz\r\n",
}


def test_a_phy_folder_as_it_is_or_zipped(tmp_path):
    for name, content in PHY.items():
        (tmp_path / name).write_bytes(content)
    for source in (tmp_path, zipped({f"rat/sorted/{name}": content for name, content in PHY.items()})):
        events = es.read_events(source)
        assert (by_label(events), events.time_unit) == ({"2": [0.015, 0.05], "7": [0.01, 0.03]}, "s")
        assert events.where("quality != noise").times.tolist() == [0.01, 0.03]
    unknown = es.read_events(zipped(PHY | {"params.py": b"sample_rate = 3 * 10000\n"}))
    assert (unknown.end, unknown.time_unit, "sample numbers" in " ".join(unknown.notices)) == (
        1500,
        None,
        True,
    )


def quakeml(*events, opening=""):
    body = "".join(f"<event>{each}</event>" for each in events)
    return (
        f'<?xml version="1.0"?>{opening}<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="q">'
        f"<eventParameters>{body}</eventParameters></q:quakeml>"
    ).encode()


def solution(name, day, mag):
    return (
        f'<origin publicID="o{name}"><time><value>2020-01-0{day}T00:00:00Z</value></time>'
        f'<depth><value>2500</value></depth></origin><magnitude publicID="m{name}"><mag><value>{mag}</value>'
        "</mag></magnitude>"
    )


def test_quakeml_takes_the_preferred_origin_and_magnitude():
    preferred = "<preferredOriginID>ob</preferredOriginID><preferredMagnitudeID>mc</preferredMagnitudeID>"
    events = es.read_events(
        quakeml(
            solution("a", 1, 3) + solution("b", 2, 4) + solution("c", 3, 5) + preferred,
            solution("d", 6, 2) + solution("e", 7, 1),
            solution("f", 9, 2) + "<type>not existing</type>",
        )
    )
    frame = events.to_frame()
    assert (frame["time"].dt.day.tolist(), frame["mag"].tolist(), frame["depth"][0]) == ([2, 6], [5, 2], 2.5)
    assert "Took the first origin for 1 event with several and none preferred." in events.notices


@pytest.mark.parametrize("pack", [bytes, bz2.compress, lzma.compress])
def test_an_r_workspace_offers_its_data(pack, tmp_path):
    frame = pd.DataFrame({"time": [1.5, 2, 4.25], "type": pd.Categorical(["Été", "b", "Été"])})
    variables = {"quakes": frame, "trains": TRAINS, "n": 3}
    rdata.write_rda(tmp_path / "a", variables, compression=None)
    content = pack((tmp_path / "a").read_bytes())
    with pytest.raises(Question, match="holds 'quakes', 'trains'"):
        es.read_events(content)
    assert by_label(es.read_events(content, sheet="quakes")) == {"b": [2], "Été": [1.5, 4.25]}
    assert trains_of(es.read_events(content, sheet="trains")) == LISTS


@pytest.mark.parametrize("version", [114, 118])
def test_stata_dates_and_labels(version):
    buffer, frame = io.BytesIO(), pd.DataFrame({"onset": MOMENTS, "type": pd.Categorical(list("aba"))})
    frame.assign(born=MOMENTS).to_stata(buffer, version=version, convert_dates={"onset": "tc", "born": "tm"})
    read = es.read_events(buffer.getvalue(), time_unit="s").to_frame()
    assert (read["time"].tolist(), read["type"].tolist()) == (MOMENTS.tolist(), list("aba"))
    assert read["born"].dt.strftime("%Y-%m-%d").tolist() == ["1955-03-01", "2020-03-01", "2020-03-01"]


def spss(path, **options):
    frame = pd.DataFrame({"date": MOMENTS.date, "time": MOMENTS.floor("s").time, "type": [1, 2, 1]})
    pyreadstat.write_sav(frame, path, variable_value_labels={"type": {1: "up", 2: "down"}}, **options)
    return path.read_bytes()


@pytest.mark.parametrize("compress", [False, True])
def test_spss_dates_and_labels(compress, tmp_path):
    read = es.read_events(spss(tmp_path / "a", compress=compress), time_unit="s").to_frame()
    assert (read["time"].tolist(), read["type"].tolist()) == (
        MOMENTS.floor("s").tolist(),
        ["up", "down", "up"],
    )


def test_spss_keeps_to_the_limit_and_reports_damage(tmp_path, monkeypatch):
    content = spss(tmp_path / "a")
    with pytest.raises(es.InputError, match="damaged"):
        es.read_events(content[:-9])
    monkeypatch.setattr(limits, "MAX_EVENTS", 2)
    with pytest.raises(es.InputError, match="over 2 rows"):
        es.read_events(content)


class Quantity(SimpleNamespace):
    """As much of the `quantities` package as Neo's objects are read through."""

    @property
    def units(self):
        return Quantity(magnitude=1, seconds=self.seconds)

    def rescale(self, unit):
        assert unit == "s"
        return Quantity(magnitude=self.magnitude * self.seconds, seconds=1)


def test_objects_of_pynapple_and_neo_bring_their_unit_and_window():
    support = SimpleNamespace(start=np.array([0, 12.0]), end=np.array([10, 21.0]))
    group = type("TsGroup", (dict,), {"time_support": support})
    events = es.read_events(
        group({k: SimpleNamespace(t=x, time_support=support) for k, x in enumerate(TRAINS)})
    )
    assert trains_of(events) == [[time for time in train if not 10 < time < 12] for train in LISTS]
    assert (events.time_unit, events.stretches.tolist()) == ("s", [[0, 10], [12, 21]])

    def segment(start):
        edges = {
            "t_start": Quantity(magnitude=start, seconds=60),
            "t_stop": Quantity(magnitude=start + 25, seconds=60),
        }
        return SimpleNamespace(
            spiketrains=[Quantity(magnitude=x + start, seconds=60, **edges) for x in TRAINS]
        )

    events = es.read_events(segment(0), time_unit="min")
    np.testing.assert_allclose(events.select(type="3").times, TRAINS[2])
    trials = es.read_events(SimpleNamespace(segments=[segment(0), segment(100)]), time_unit="min")
    np.testing.assert_allclose(trials.select(type="3", unit="2").times, TRAINS[2])
    assert (events.end, trials.end) == (25, 25)


def units_with(**options):
    def fill(root):
        root.create_dataset("units/spike_times", dtype="f8", **options)
        root["units/spike_times_index"] = [options["shape"][0]]

    return hdf5(fill)


def endless(root):
    cells = root.create_dataset("c", (1, 50), h5py.ref_dtype)
    cells[...] = cells.ref


def huge_cell():
    """A cell array that claims a billion cells."""
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, {"c": cell(TRAINS)})
    return buffer.getvalue().replace(struct.pack("<ii", 1, 4), struct.pack("<ii", 1, 10**9), 1)


REFUSED = {
    "entities": (quakeml("&a;", opening='<!DOCTYPE q [<!ENTITY a SYSTEM "other.xml">]>'), "DOCTYPE"),
    "other XML": (b'<?xml version="1.0"?><station/>', "not QuakeML"),
    "other HDF5": (hdf5(lambda root: root.create_dataset("x", data=[1, 2])), "not NWB"),
    "stored elsewhere": (units_with(shape=(4,), external=[("other.bin", 0, 32)]), "another file"),
    "declared huge": (units_with(shape=(40_000_000,), chunks=(1000,)), "200 times its size"),
    "a circle of cells": (hdf5(endless, matlab=True), "200 times its size"),
    "a billion cells": (huge_cell(), "damaged"),
    "packed zeros": (mat(x=np.zeros(200_000)), "200 times its size"),
    "a raster": (mat(x=np.eye(3, 50)), "counts per bin"),
    "pickled clusters": (zipped(PHY | {"spike_clusters.npy": npy(cell([[1], [2]]))}), "pickled"),
    "another sorting": (zipped(PHY | {"spike_clusters.npy": npy([1, 2])}), "same sorting"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_points_elsewhere_or_is_too_large_is_refused(name, monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED", 100_000)
    with pytest.raises(es.InputError, match=REFUSED[name][1]):
        es.read_events(REFUSED[name][0])


def test_a_link_to_another_file_is_not_followed():
    def fill(root):
        root.attrs["nwb_version"] = "2.5.0"
        root["units"] = h5py.ExternalLink(str(INPUTS / "format_units.nwb"), "units")

    with pytest.raises(es.InputError, match="never followed"):
        es.read_events(hdf5(fill))


@pytest.mark.parametrize("path", sorted(INPUTS.glob("format_*")), ids=lambda path: path.name)
def test_every_format_keeps_to_the_limit_and_reports_damage(path, monkeypatch):
    with pytest.raises(es.InputError, match="cut short"):
        es.read_events(path.read_bytes()[: path.stat().st_size // 2])
    monkeypatch.setattr(limits, "MAX_EVENTS", 20)
    with pytest.raises(es.InputError, match="over 20 rows"):
        es.read_events(path)


def test_plain_text_imports_no_format_library():
    code = "import sys, eventscope as es; es.read_events(b'1\\n3\\n'); print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert {"h5py", "rdata", "pyreadstat", "scipy.io"}.isdisjoint(imported.split())
