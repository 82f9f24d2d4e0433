"""From the sidebar's data choices to events."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from eventscope import EventData, Fit, InputError, read_events, sample
from eventscope.data.tables import parse_table
from eventscope.families import true_fit
from eventscope.samples import catalogue

MAX_UPLOAD_BYTES = 200_000_000


@dataclass(eq=False)
class Upload:
    name: str
    content: bytes
    # Set once the file has parsed, so that columns can be offered even if reading then fails.
    columns: tuple[str, ...] = ()

    @cached_property
    def table(self) -> pd.DataFrame:
        if len(self.content) > MAX_UPLOAD_BYTES:
            raise InputError(
                f"The file is over {MAX_UPLOAD_BYTES // 10**6} MB. Gzip it, or drop unused columns."
            )
        table = parse_table(self.content)
        self.columns = tuple(table.columns)
        return table


@dataclass(frozen=True)
class DataChoice:
    """`source` is a sample's name or an upload. `reading` holds arguments of `read_events`."""

    source: str | Upload
    reading: Mapping[str, str] = field(default_factory=dict)
    keep: Mapping[str, str | list[str]] = field(default_factory=dict)
    pool: tuple[str, ...] = ()
    start: Any = None
    end: Any = None

    @classmethod
    def of_sample(cls, name: str) -> "DataChoice":
        entry = catalogue()[name]
        return cls(name, keep=entry.keep, pool=tuple(entry.pool))


@dataclass(frozen=True, eq=False)
class Dataset:
    """`whole` is everything in the source, and `events` what the choice leaves of it."""

    choice: DataChoice
    whole: EventData
    events: EventData
    truth: Fit | None


def load(choice: DataChoice) -> Dataset:
    source = choice.source
    if isinstance(source, Upload):
        whole = replace(read_events(source.table, **choice.reading), name=source.name)
    else:
        whole = sample(source)
    events = whole.window(choice.start, choice.end).select(**choice.keep)
    if choice.pool:
        events = events.pool(*choice.pool)
    return Dataset(choice, whole, events, true_fit(events))
