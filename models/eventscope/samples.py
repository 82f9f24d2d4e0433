"""The sample catalogue: real data sets, and simulated scenarios that carry their truth."""

import tomllib
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from eventscope.data import Clock, EventData
from eventscope.data.reader import read_events
from eventscope.errors import InputError, quoted
from eventscope.families import build_model
from eventscope.storage.files import shipped_folder

FOLDER = shipped_folder(Path(__file__).parent, "sample_data")


@dataclass(frozen=True)
class Sample:
    """An entry of `catalogue.toml`, where the fields are explained."""

    title: str
    about: str
    credit: str
    model: str
    settings: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, str] = field(default_factory=dict)
    file: str | None = None
    covariates: str | None = None
    reading: dict[str, Any] = field(default_factory=dict)
    simulation: dict[str, Any] = field(default_factory=dict)
    keep: dict[str, str] = field(default_factory=dict)
    pool: list[str] = field(default_factory=list)
    nouns: dict[str, str] = field(default_factory=dict)
    close_up: bool = False
    jitter: bool = False
    none_passes: bool = False


@cache
def catalogue() -> dict[str, Sample]:
    entries = tomllib.loads((FOLDER / "catalogue.toml").read_text(encoding="utf-8"))
    return {name: Sample(**entry) for name, entry in entries.items()}


@cache
def sample(name: str) -> EventData:
    """A bundled data set, such as "coal" or "ridgecrest", whole and with its unit and window set.

    Args:
        name: One of the samples. An unknown name raises an `InputError` that lists them.

    Example:
        >>> import eventscope as es
        >>> events = es.sample("coal")
        >>> len(events), events.time_unit
        (191, 'y')
    """
    if name not in catalogue():
        raise InputError(f"There is no sample {quoted(name)}. Choose from {', '.join(catalogue())}.")
    entry = catalogue()[name]
    if entry.file:
        covariates = entry.covariates and FOLDER / entry.covariates
        events = read_events(FOLDER / entry.file, covariates=covariates, **entry.reading)
    else:
        recipe = entry.simulation
        arguments = {key: value for key, value in recipe.items() if key not in ("model", "settings")}
        events = build_model(recipe["model"], recipe["settings"]).simulate(**arguments)
        events = replace(events, clock=Clock(entry.reading.get("time_unit")))
    labels = {
        role: replace(each, column=entry.nouns.get(role, each.column)) for role, each in events.labels.items()
    }
    return replace(events, labels=labels, name=entry.title, steps=(("sample", {"name": name}),))
