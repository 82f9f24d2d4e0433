"""Events as a saved fit holds them: groups of arrays, and a record in JSON for the rest."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eventscope.data import Clock, Covariate, EventData, Labels, Polyline, Truth, earlier
from eventscope.data.extra_columns import ExtraColumns
from eventscope.data.marks import marks_of

EVENTS_GROUP = "observed_data"
INTERVALS_GROUP = "intervals"
STRETCHES_GROUP = "stretches"
COVARIATE_PREFIX = "covariate_"
TRUTH_PREFIX = "true_"
DETAILS = ("column", "reference", "spread")
MARKS = ("mark", "second_mark")

# Group → variable → (dimensions, values).
Groups = dict[str, dict[str, Any]]


def to_groups(events: EventData) -> tuple[dict[str, Any], Groups]:
    # History is stored as the first of the events.
    scored_from, events = None if events.earlier is None else events.start, earlier.joined(events)
    marks = dict(zip(MARKS, events.others.columns, strict=False))
    about = {
        "scored_from": scored_from,
        **marks,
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
    columns |= {key: marks_of(events, name) for key, name in marks.items()}
    groups: Groups = {EVENTS_GROUP: {name: ("event", values) for name, values in columns.items()}}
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
    return about, groups


def take_events(about: dict[str, Any], groups: Groups) -> EventData:
    """The reverse of `to_groups`. The groups that it uses are removed."""
    columns = _columns(groups.pop(EVENTS_GROUP))
    stretches = _columns(groups.pop(STRETCHES_GROUP, {}))
    curves = {
        name.removeprefix(TRUTH_PREFIX): Polyline(**{key: each[1] for key, each in groups.pop(name).items()})
        for name in list(groups)
        if name.startswith(TRUTH_PREFIX)
    }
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
        others=ExtraColumns.of_numbers({about[x]: columns[x] for x in MARKS if about.get(x) is not None}),
        stretches=np.column_stack([stretches["start"], stretches["end"]]) if stretches else None,
        covariates={
            each["name"]: _covariate(each, _columns(groups.pop(f"{COVARIATE_PREFIX}{number}")))
            for number, each in enumerate(about.get("covariates", ()), start=1)
        },
    )
    if about.get("scored_from") is not None:
        events = replace(events.scored_from(about["scored_from"]), steps=events.steps, truth=events.truth)
    return events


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
