"""The saved-fit format: NetCDF groups as ArviZ expects them, and one JSON attribute for the rest."""

import io
import json
import os
from typing import Any, BinaryIO

import numpy as np

from eventscope.data import EventData
from eventscope.errors import InputError, quoted
from eventscope.storage.event_groups import Groups, take_events, to_groups

FORMAT_VERSION = 3
# Of the events before the model moved their ties or dropped their magnitudes. The five answers need those.
GIVEN_PREFIX = "given_"
MAX_GROWTH = 20


def to_bytes(record: dict[str, Any], events: EventData, given: EventData, results: Groups) -> bytes:
    """HDF5 never gets to see the disk, because it crashes the process after a write has failed."""
    import xarray as xr

    about, groups = to_groups(events)
    record, groups = record | {"events": about}, results | groups
    if not np.array_equal(given.times, events.times) or [*given.others.columns] != [*events.others.columns]:
        record["given"], own = to_groups(given)
        groups |= {GIVEN_PREFIX + name: group for name, group in own.items()}
    tree = xr.DataTree.from_dict({name: xr.Dataset(variables) for name, variables in groups.items()})
    for group in tree.children.values():
        # Indices start at 1, as in the summary; ArviZ counts chains and draws from 0.
        for name, size in dict(group.sizes).items():
            if name not in ("event", "point", "row"):
                group.coords[name] = np.arange(size) + (name not in ("chain", "draw"))
    tree.attrs = {"eventscope_format": FORMAT_VERSION, "eventscope": json.dumps(record)}
    tree.to_netcdf(buffer := io.BytesIO(), engine="h5netcdf")
    return buffer.getvalue()


def _check_contents(file: BinaryIO, name: str) -> None:
    """HDF5 can point at other files, and declare arrays far larger than itself. A saved fit does neither."""
    import h5py

    size = 0
    with h5py.File(file, "r") as root:
        parents = [root]
        for parent in parents:
            for key in parent:
                if not isinstance(parent.get(key, getlink=True), h5py.HardLink):
                    raise ValueError("a link")
                if isinstance(item := parent[key], h5py.Group) and parent is root:
                    parents.append(item)
                elif isinstance(item, h5py.Group) or item.is_virtual or item.external:
                    raise ValueError("a nested group, or data in another file")
                else:
                    size += item.size * item.dtype.itemsize
    if size > max(MAX_GROWTH * file.seek(0, os.SEEK_END), 10**7):
        raise InputError(
            f"{quoted(name)} unpacks to far more than its size. Save the fit again, uncompressed."
        )
    file.seek(0)


def read(file: BinaryIO, name: str) -> tuple[dict[str, Any], EventData, EventData, Groups]:
    """What `to_bytes` was given. Raises `InputError` for a newer file, and anything for a damaged one."""
    import xarray as xr

    _check_contents(file, name)
    with xr.open_datatree(file, engine="h5netcdf", phony_dims="access") as tree:
        if (version := tree.attrs["eventscope_format"]) > FORMAT_VERSION:
            raise InputError(
                f"{quoted(name)} is in format {version}, and this eventscope reads up to "
                f"{FORMAT_VERSION}. Upgrade eventscope to open it."
            )
        record = json.loads(tree.attrs["eventscope"])
        groups = {
            name: {key: (variable.dims, variable.to_numpy()) for key, variable in group.data_vars.items()}
            for name, group in tree.children.items()
        }
    own = {x.removeprefix(GIVEN_PREFIX): groups.pop(x) for x in list(groups) if x.startswith(GIVEN_PREFIX)}
    events = take_events(record["events"], groups)
    return record, events, take_events(record["given"], own) if own else events, groups


def to_variables(record: Any, dimensions: dict[str, tuple[str, ...]]) -> dict[str, Any]:
    """A named tuple as a group. A field without `dimensions` is one number, and None is left out."""
    return {name: (dimensions.get(name, ()), x) for name, x in record._asdict().items() if x is not None}


def from_variables(kind: Any, group: dict[str, Any]) -> Any:
    return kind(
        **{name: x if axes else x.item() for name, (axes, x) in group.items() if name in kind._fields}
    )
