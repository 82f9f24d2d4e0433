"""The units tables of an NWB file, and its tables of trials or other intervals."""

import os
from dataclasses import replace
from typing import IO, Any

import numpy as np
import pyarrow as pa

from eventscope.data.reading import archives, streams
from eventscope.data.reading.formats import hdf5
from eventscope.data.reading.in_memory import to_cells
from eventscope.data.reading.options import Reading
from eventscope.data.reading.table import IN_SECONDS, Table, check_size
from eventscope.data.support import Support
from eventscope.errors import InputError, counted, listed, quoted

TRIALS, INVALID = "intervals/trials", "intervals/invalid_times"


def read_nwb(file: IO[bytes], reading: Reading) -> Table:
    """Only the chosen table is read, so the recordings beside it may be of any size."""
    allowance = archives.Allowance(file.seek(0, os.SEEK_END))
    with hdf5.opened(file) as root:
        if "eventscope_format" in root.attrs:
            raise InputError("The file is a saved fit, and not a file of events. Open it with load_fit.")
        tables = _tables(root)
        if not tables and "nwb_version" in root.attrs:
            raise InputError(
                "The NWB file holds no table of units or of intervals. Open the one with the sorted spikes. "
                "Links to other files are never followed."
            )
        if not tables:
            raise InputError("The file is HDF5 or NetCDF, but not NWB or MATLAB. Export the events as CSV.")
        units = [name for name, members in tables.items() if "spike_times" in members]
        likely = list(tables) if reading.sheet is not None else units or list(tables)
        name = likely[0]
        if len(likely) > 1:
            name = archives.choose_part(
                [*units, *(x for x in tables if x not in units)], reading.sheet, "NWB file", "table"
            )
        table = (
            _units(tables[name], allowance, reading) if name in units else _intervals(tables[name], allowance)
        )
        table = _with_session(table, tables, allowance) if name in units else table
    others = [each for each in tables if each != name]
    notice = f"Read the table {quoted(name)}" + (f", and not {listed(others)}." if others else ".")
    return replace(table, parts=tuple(tables), notices=(notice, *table.notices))


def _with_session(table: Table, tables: dict[str, dict[str, Any]], allowance: archives.Allowance) -> Table:
    """With the file's trials, and without the times that it marks as invalid."""
    found = {
        name: _plain_columns(members, len(members["start_time"]), allowance)
        for name in (TRIALS, INVALID)
        if {"start_time", "stop_time"} <= (members := tables.get(name, {})).keys()
        and len(members["start_time"])
    }
    if TRIALS in found:
        table = replace(table, cues=found[TRIALS]).noting(
            f"The file lists {counted(len(found[TRIALS]['start_time']), 'trial')}. "
            "To cut the recording into them, align it to 'trials'."
        )
    if INVALID in found and len(table):
        times = np.asarray(table.columns["time"])
        whole = (
            np.array([[np.nanmin(times), np.nanmax(times)]]) if table.stretches is None else table.stretches
        )
        invalid = np.column_stack([found[INVALID]["start_time"], found[INVALID]["stop_time"]])
        table = table.observed([Support(whole).without(Support.covering(invalid)).stretches])
        table = table.noting(f"Took the file's {counted(len(invalid), 'invalid interval')} as unobserved.")
    return table


def _tables(root: Any) -> dict[str, dict[str, Any]]:
    found = {}

    def note(name: str, item: Any) -> None:
        if hdf5.is_group(item) and ("colnames" in item.attrs or name == "units"):
            members = hdf5.members(item)
            if {"spike_times", "start_time"} & members.keys():
                found[name] = members

    root.visititems(note)
    return found


def _plain_columns(members: dict[str, Any], count: int, allowance: archives.Allowance) -> dict[str, Any]:
    """Those with one number or text in each row."""
    import h5py

    return {
        name: to_cells(hdf5.values(item, allowance))
        for name, item in members.items()
        if not (hdf5.is_group(item) or name.endswith("_index") or f"{name}_index" in members)
        and item.shape == (count,)
        and (item.dtype.kind in "biuf" or h5py.check_string_dtype(item.dtype))
    }


def _units(members: dict[str, Any], allowance: archives.Allowance, reading: Reading) -> Table:
    check_size(members["spike_times"].size, 2)
    times, ends = (hdf5.values(members[name], allowance) for name in ("spike_times", "spike_times_index"))
    sizes = np.diff(ends.astype(np.int64), prepend=0)
    if (sizes < 0).any() or sizes.sum() != len(times):
        raise ValueError("the index does not match the spikes")
    details = _plain_columns({k: x for k, x in members.items() if k != "spike_times"}, len(sizes), allowance)
    names = details.pop("id").to_pylist() if "id" in details else range(len(sizes))
    role = streams.role_of(reading.layout, "")
    table = streams.long_table(names, pa.array(times.astype(float)), sizes.tolist(), role, "neuron", details)
    table = replace(table, hints=IN_SECONDS)
    if "obs_intervals" not in members:
        return table
    spans = hdf5.values(members["obs_intervals"], allowance).reshape(-1, 2).astype(float)
    ends = hdf5.values(members["obs_intervals_index"], allowance) if "obs_intervals_index" in members else []
    return table.observed(np.split(spans, ends))


def _intervals(members: dict[str, Any], allowance: archives.Allowance) -> Table:
    check_size(members["start_time"].size, len(members))
    columns = _plain_columns(members, len(members["start_time"]), allowance)
    table = Table.of(["time", *columns], [columns["start_time"], *columns.values()])
    return replace(table, hints=IN_SECONDS).noting(
        "Each interval is an event at its 'start_time', in seconds."
    )
