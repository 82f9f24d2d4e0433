"""From the sidebar's data choices to events."""

import io
import re
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from eventscope import EventData, Fit, InputError, sample
from eventscope.data.reader import from_table, named
from eventscope.data.reading.formats.hdf5 import is_saved_fit
from eventscope.data.reading.options import TABLE_OPTIONS, Reading
from eventscope.data.reading.sources import to_table
from eventscope.data.reading.table import Table
from eventscope.errors import Question
from eventscope.families import true_fit
from eventscope.inference.parameters import DataScale
from eventscope.loading import read_fit
from eventscope.samples import Sample, catalogue

MAX_UPLOAD_BYTES = 200_000_000
MAX_SHARED = 40


class Upload:
    """A file's content, and the last table and events read from it. Its name is never opened as a path."""

    def __init__(self, name: str, content: bytes) -> None:
        self.name, self.content = name, content
        # Kept even if reading then fails, so that columns can be offered.
        self.table: Table | None = None
        # The sheets, variables or files within, once the reader has seen them.
        self.parts: tuple[str, ...] = ()
        self._table_options: Any = None
        self._last: tuple[Reading, EventData] | None = None
        self._lock = threading.Lock()

    def read(self, reading: Reading) -> EventData:
        if len(self.content) > MAX_UPLOAD_BYTES:
            raise InputError(
                f"The file is over {MAX_UPLOAD_BYTES // 10**6} MB. Gzip it, or drop unused columns."
            )
        with self._lock:
            if self._last is None or self._last[0] != reading:
                options = [bool(reading.time), *(getattr(reading, name) for name in TABLE_OPTIONS)]
                if self.table is None or options != self._table_options:
                    self._read_table(reading)
                    self._table_options = options
                assert self.table is not None
                events = named(from_table(self.table, reading), self.name, reading)
                self._last = reading, replace(events, name=self.name)
            return self._last[1]

    def _read_table(self, reading: Reading) -> None:
        try:
            self.table = to_table(self.content, reading)
        except InputError as error:
            # Or the page would show the rows and columns of another part of the file.
            self.table = None
            answers = error.answers.values() if isinstance(error, Question) else ()
            self.parts = tuple(each["sheet"] for each in answers if "sheet" in each) or self.parts
            raise
        self.parts = self.table.parts


@dataclass(frozen=True)
class DataChoice:
    """`source` is a sample's name, an upload or ready events. `reading` holds arguments of `read_events`."""

    source: str | Upload | EventData
    reading: Mapping[str, Any] = field(default_factory=dict)
    keep: Mapping[str, str | list[str]] = field(default_factory=dict)
    pool: tuple[str, ...] = ()
    start: Any = None
    end: Any = None
    where: str = ""
    jitter: bool = False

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
    saved_fit: Fit | None = None

    @property
    def sample(self) -> Sample | None:
        return catalogue()[self.choice.source] if isinstance(self.choice.source, str) else None


def of_fit(fit: Fit) -> Dataset:
    return replace(_load(DataChoice(fit.events)), saved_fit=fit)


def part_of(dataset: Dataset, events: EventData) -> Dataset:
    """Some of its events as a dataset of their own, which still counts as the same data."""
    return Dataset(DataChoice(replace(events, name=f"{events.name}, first 80%")), dataset.whole, events, None)


def load(choice: DataChoice) -> Dataset:
    """All tabs get the very same events for the same choice of a sample, so that they can share its fits."""
    source = choice.source
    if isinstance(source, Upload) and is_saved_fit(source.content):
        return of_fit(read_fit(io.BytesIO(source.content), source.name))
    if not isinstance(source, str):
        return _load(choice)
    dataset = _samples.pop(repr(choice), None) or _load(choice)
    _samples[repr(choice)] = dataset
    for key in list(_samples)[:-MAX_SHARED]:
        _samples.pop(key, None)
    return dataset


_samples: dict[str, Dataset] = {}


def _load(choice: DataChoice) -> Dataset:
    source = choice.source
    if isinstance(source, Upload):
        whole = source.read(Reading(**choice.reading))
    else:
        whole = sample(source) if isinstance(source, str) else source
    conditions = re.split(r"\s+and\s+", choice.where) if choice.where else []
    events = whole.window(choice.start, choice.end).where(*conditions).select(**choice.keep)
    if choice.pool:
        events = events.pool(*choice.pool)
    if choice.jitter:
        events = events.jitter()
    # The page asks for these at once, and on millions of events they would hold it up.
    _ = (
        events.n_ties,
        DataScale.of(events),
        [each.present for x in (whole, events) for each in x.labels.values()],
    )
    return Dataset(choice, whole, events, true_fit(events))
