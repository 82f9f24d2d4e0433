"""From the sidebar's data choices to events."""

import io
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from eventscope import EventData, Fit, InputError, sample
from eventscope.checks import SuggestedPause, suggest_pauses
from eventscope.data import ROLES
from eventscope.data.alignment import cue_names
from eventscope.data.marks import Shortage, magnitude_column, missed_small_events
from eventscope.data.reading.formats.hdf5 import is_saved_fit
from eventscope.data.reading.options import Reading
from eventscope.families import true_fit
from eventscope.inference.parameters import DataScale
from eventscope.loading import read_fit
from eventscope.samples import Sample, catalogue
from eventscope_app.state.first_look import first_model
from eventscope_app.state.observation import Observation
from eventscope_app.state.uploads import Upload

MAX_SHARED = 40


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
    observation: Observation = field(default_factory=Observation)
    # Earlier events in the window are history.
    scored_from: str = ""

    @property
    def is_public(self) -> bool:
        """Whether it holds nothing of the user's own, so that a link can name it and tabs can share it."""
        return isinstance(self.source, str) and not self.observation.files

    def can_take(self, pause: SuggestedPause) -> bool:
        """New hours would replace the user's own, and only a file can be given a unit."""
        has_unit = pause.time_unit is None or isinstance(self.source, Upload)
        return has_unit and not (pause.hours and self.observation.hours)

    def without(self, pause: SuggestedPause) -> "DataChoice":
        given = self.observation
        observation = replace(given, excluded=given.excluded + pause.spans, hours=pause.hours or given.hours)
        reading = {**self.reading, "time_unit": pause.time_unit} if pause.time_unit else self.reading
        return replace(self, reading=reading, observation=observation)

    @classmethod
    def of_sample(cls, name: str) -> "DataChoice":
        entry = catalogue()[name]
        return cls(name, keep=entry.keep, pool=tuple(entry.pool), jitter=entry.jitter)


@dataclass(frozen=True, eq=False)
class Dataset:
    """`whole` is everything in the source, and `events` what the choice leaves of it.

    `recording` is the same before it is cut into trials, and `cues` what in it can mark those.
    """

    choice: DataChoice
    whole: EventData
    recording: EventData
    events: EventData
    truth: Fit | None = None
    cues: tuple[str, ...] = ()
    pauses: tuple[SuggestedPause, ...] = ()
    # The key and settings that suit a user's own events at a first look.
    first_model: tuple[str, dict[str, Any]] | None = None
    saved_fit: Fit | None = None

    @cached_property
    def shortage(self) -> Shortage | None:
        """Of small earthquakes after a large one."""
        with suppress(InputError):
            return missed_small_events(self.events, name) if (name := magnitude_column(self.events)) else None
        return None

    @property
    def sample(self) -> Sample | None:
        return catalogue()[self.choice.source] if isinstance(self.choice.source, str) else None


def of_fit(fit: Fit) -> Dataset:
    return replace(_load(DataChoice(fit._as_given)), saved_fit=fit)


def part_of(dataset: Dataset, events: EventData) -> Dataset:
    """Some of its events as a dataset of their own, which still counts as the same data."""
    return Dataset(
        DataChoice(replace(events, name=f"{events.name}, first 80%")), dataset.whole, events, events
    )


def load(choice: DataChoice) -> Dataset:
    """All tabs get the very same events for the same choice of a sample, so that they can share its fits."""
    source = choice.source
    if isinstance(source, Upload) and is_saved_fit(source.content):
        return of_fit(read_fit(io.BytesIO(source.content), source.name))
    if not choice.is_public:
        return _load(choice)
    dataset = _samples.pop(repr(choice), None) or _load(choice)
    _samples[repr(choice)] = dataset
    for key in list(_samples)[:-MAX_SHARED]:
        _samples.pop(key, None)
    return dataset


_samples: dict[str, Dataset] = {}


def load_again(last: Dataset, choice: DataChoice) -> Dataset:
    """The same file under other reading options. Times that the user has given stay, if the events' do."""
    assert isinstance(choice.source, Upload)
    old, new = last.whole, choice.source.read(Reading(**choice.reading))
    if old.describe_window() != new.describe_window():
        return _load(choice)
    given = last.choice.observation
    # The time around a cue is counted in the unit, and a cue may be one of the labels.
    keeps_cues = old.end == new.end and old.labels.keys() == new.labels.keys()
    observation = given if keeps_cues else given.around("")
    return _load(replace(choice, start=last.choice.start, end=last.choice.end, observation=observation))


def _load(choice: DataChoice) -> Dataset:
    source = choice.source
    if isinstance(source, Upload):
        whole = source.read(Reading(**choice.reading))
    else:
        whole = sample(source) if isinstance(source, str) else source
    conditions = re.split(r"\s+and\s+", choice.where) if choice.where else []
    observation = choice.observation
    observed = observation.restrict(whole.window(choice.start, choice.end), whole)
    if observation.cues:
        # Cues may be events of one type, which must not be filtered away before they have served.
        recording = _labelled(observed, choice, set(ROLES) - {"type"})
        events = _labelled(observation.cut(recording).where(*conditions), choice, {"type"})
    else:
        recording = events = _labelled(observed.where(*conditions), choice, set(ROLES))
    if choice.scored_from:
        events = events.scored_from(choice.scored_from)
    if choice.jitter:
        events = events.jitter()
    # The page asks for these at once, and on millions of events they would hold it up.
    _ = (
        events.n_ties,
        DataScale.of(events),
        [each.present for x in (whole, events) for each in x.labels.values()],
    )
    # A silence of one type, or of large events, is no pause if others were recorded in it.
    pauses = () if observation.cues else tuple(filter(choice.can_take, suggest_pauses(observed)))
    first = None if isinstance(source, str) else first_model(events)
    return Dataset(
        choice, whole, recording, events, true_fit(events), tuple(cue_names(observed)), pauses, first
    )


def _labelled(events: EventData, choice: DataChoice, roles: set[str]) -> EventData:
    events = events.select(**{role: kept for role, kept in choice.keep.items() if role in roles})
    pooled = [role for role in choice.pool if role in roles]
    return events.pool(*pooled) if pooled else events
