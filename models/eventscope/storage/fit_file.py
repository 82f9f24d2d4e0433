"""The saved-fit format: NetCDF groups as ArviZ expects them, and one JSON attribute for the rest."""

import io
import json
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from eventscope.data import Clock, Covariate, EventData, Labels, Polyline, Truth, earlier
from eventscope.data.marks import marks_of, with_marks
from eventscope.errors import InputError, quoted

FORMAT_VERSION = 2
EVENTS_GROUP = "observed_data"
INTERVALS_GROUP = "intervals"
STRETCHES_GROUP = "stretches"
COVARIATE_PREFIX = "covariate_"
TRUTH_PREFIX = "true_"
MAX_GROWTH = 20
DETAILS = ("column", "reference", "spread")


def to_bytes(record: dict[str, Any], events: EventData, results: dict[str, Any]) -> bytes:
    """HDF5 never gets to see the disk, because it crashes the process after a write has failed."""
    import xarray as xr

    # History is stored as the first of the events.
    scored_from, events = None if events.earlier is None else events.start, earlier.joined(events)
    about = {
        "scored_from": scored_from,
        "mark": next(iter(events.others.columns), None),
        "name": events.name,
        "start": events.start,
        "end": events.end,
        "time_unit": events.time_unit,
        "origin": None if events.origin is None else str(events.origin),
        "labels": _label_names(events.labels),
        "covariates": [
            {
                "name": name,
                "labels": _label_names(each.labels),
                **{key: getattr(each, key) for key in DETAILS},
            }
            for name, each in events.covariates.items()
        ],
        "notices": events.history,
        "steps": events.steps,
        "truth": events.truth
        and {key: getattr(events.truth, key) for key in ("model", "settings", "values")},
    }
    columns = {"time": events.times} | {role: each.codes for role, each in events.labels.items()}
    if about["mark"] is not None:
        columns["mark"] = marks_of(events, str(about["mark"]))
    groups = results | {EVENTS_GROUP: {name: ("event", values) for name, values in columns.items()}}
    if events.edges is not None:
        groups[INTERVALS_GROUP] = {"edges": ("edge", events.edges), "count": ("interval", events.counts)}
    if events.stretches is not None:
        groups[STRETCHES_GROUP] = {
            "start": ("stretch", events.support.starts),
            "end": ("stretch", events.support.ends),
        }
    # By number, since a name may hold anything.
    for number, each in enumerate(events.covariates.values(), start=1):
        rows = {"time": each.times, "value": each.values} | {role: x.codes for role, x in each.labels.items()}
        groups[f"{COVARIATE_PREFIX}{number}"] = {name: ("row", values) for name, values in rows.items()}
    for name, curve in events.truth.curves.items() if events.truth else ():
        groups[TRUTH_PREFIX + name] = {key: ("point", values) for key, values in curve._asdict().items()}
    tree = xr.DataTree.from_dict({name: xr.Dataset(variables) for name, variables in groups.items()})
    for group in tree.children.values():
        # Indices start at 1, as in the summary; ArviZ counts chains and draws from 0.
        for name, size in dict(group.sizes).items():
            if name not in ("event", "point", "row"):
                group.coords[name] = np.arange(size) + (name not in ("chain", "draw"))
    tree.attrs = {"eventscope_format": FORMAT_VERSION, "eventscope": json.dumps(record | {"events": about})}
    tree.to_netcdf(buffer := io.BytesIO(), engine="h5netcdf")
    return buffer.getvalue()


def _label_names(labels: Mapping[str, Labels]) -> dict[str, Any]:
    return {role: {"column": each.column, "names": each.names} for role, each in labels.items()}


def _labels(names: dict[str, Any], columns: dict[str, Any]) -> dict[str, Labels]:
    return {role: Labels(each["column"], tuple(each["names"]), columns[role]) for role, each in names.items()}


def _columns(group: dict[str, Any]) -> dict[str, Any]:
    return {name: values for name, (_, values) in group.items()}


def _covariate(about: dict[str, Any], rows: dict[str, Any]) -> Covariate:
    return Covariate(
        rows["time"], rows["value"], _labels(about["labels"], rows), *(about[key] for key in DETAILS)
    )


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


def read(file: BinaryIO, name: str) -> tuple[dict[str, Any], EventData, dict[str, Any]]:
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
    columns = _columns(groups.pop(EVENTS_GROUP))
    stretches = _columns(groups.pop(STRETCHES_GROUP, {}))
    curves = {
        name.removeprefix(TRUTH_PREFIX): Polyline(**{key: each[1] for key, each in groups.pop(name).items()})
        for name in list(groups)
        if name.startswith(TRUTH_PREFIX)
    }
    about = record["events"]
    events = EventData(
        columns["time"],
        about["start"],
        about["end"],
        Clock(about["time_unit"], about["origin"] and np.datetime64(about["origin"])),
        _labels(about["labels"], columns),
        about["name"],
        tuple(about["notices"]),
        about["truth"] and Truth(**about["truth"], curves=curves),
        groups.pop(INTERVALS_GROUP)["edges"][1] if INTERVALS_GROUP in groups else None,
        steps=tuple((call, arguments) for call, arguments in about.get("steps", ())),
        stretches=np.column_stack([stretches["start"], stretches["end"]]) if stretches else None,
        covariates={
            each["name"]: _covariate(each, _columns(groups.pop(f"{COVARIATE_PREFIX}{number}")))
            for number, each in enumerate(about.get("covariates", ()), start=1)
        },
    )
    if about.get("mark") is not None:
        events = with_marks(events, about["mark"], columns["mark"])
    if about.get("scored_from") is not None:
        events = replace(events.scored_from(about["scored_from"]), steps=events.steps, truth=events.truth)
    return record, events, groups


def to_variables(record: Any, dimensions: dict[str, tuple[str, ...]]) -> dict[str, Any]:
    """A named tuple as a group. A field without `dimensions` is one number, and None is left out."""
    return {name: (dimensions.get(name, ()), x) for name, x in record._asdict().items() if x is not None}


def from_variables(kind: Any, group: dict[str, Any]) -> Any:
    return kind(
        **{name: x if axes else x.item() for name, (axes, x) in group.items() if name in kind._fields}
    )
