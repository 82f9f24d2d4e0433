"""What the user has said was observed: stretches, exclusions, opening hours, covariates and cues."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from eventscope import EventData, InputError
from eventscope.data.alignment import cue_names
from eventscope.data.observation import OWN_TRIALS
from eventscope.errors import listed, quoted
from eventscope_app.state.uploads import Upload

# A start and an end as typed: numbers, or dates.
Span = tuple[str, str]


@dataclass(frozen=True)
class Observation:
    """`intervals` and `cues` are a file, or the name of something in the events. A name is never a path.

    `excluded` is on the recording's clock, and `excluded_in_trials` is timed from the cues.
    """

    intervals: Upload | str = ""
    excluded: tuple[Span, ...] = ()
    hours: str = ""
    covariates: Upload | None = None
    cues: Upload | str = ""
    before: str = ""
    after: str = ""
    excluded_in_trials: tuple[Span, ...] = ()

    @property
    def files(self) -> list[Upload]:
        return [each for each in (self.intervals, self.covariates, self.cues) if isinstance(each, Upload)]

    @property
    def excluded_in_view(self) -> tuple[Span, ...]:
        """Those on the clock that the plots show."""
        return self.excluded_in_trials if self.cues else self.excluded

    def excluding(self, spans: Iterable[Span]) -> "Observation":
        """With these in place of `excluded_in_view`."""
        kept = tuple(dict.fromkeys(spans))
        return replace(self, excluded_in_trials=kept) if self.cues else replace(self, excluded=kept)

    def around(self, cues: Upload | str) -> "Observation":
        return replace(self, cues=cues, before="", after="", excluded_in_trials=())

    def for_other_times(self) -> "Observation":
        """What still holds once the events are read on another clock."""
        return Observation(self.intervals, hours=self.hours, covariates=self.covariates)

    def restrict(self, events: EventData, whole: EventData) -> EventData:
        """A window of the `whole` recording in its observed time, with its covariates."""
        if isinstance(self.intervals, Upload):
            events = events.observed(self.intervals.opened())
        elif self.intervals:
            if not events.cues:
                raise InputError("These events list no trials of their own. Open a file of intervals.")
            events = events.observed(OWN_TRIALS)
        events = _without(events, self.excluded, whole)
        events = events.during(self.hours) if self.hours else events
        return events if self.covariates is None else events.with_covariates(self.covariates.opened())

    def cut(self, recording: EventData) -> EventData:
        if isinstance(self.cues, str) and self.cues not in (names := cue_names(recording)):
            remedy = f"Choose from {listed(names)}" if names else "Open a file of cues"
            raise InputError(f"Nothing called {quoted(self.cues)} marks trials in these events. {remedy}.")
        cues = self.cues if isinstance(self.cues, str) else self.cues.opened()
        trials = recording.align(cues, _length(self.before, "before") or 0.0, _length(self.after, "after"))
        return _without(trials, self.excluded_in_trials, trials)


def _without(events: EventData, spans: tuple[Span, ...], whole: EventData) -> EventData:
    times = [[float(events.clock.to_times(text)[0]) for text in span] for span in spans]
    for span, ends in zip(spans, times, strict=True):
        # It would be listed as excluded, and change nothing.
        if max(ends) <= min(events.start, whole.start) or min(ends) >= max(events.end, whole.end):
            raise InputError(
                f"The excluded stretch {' to '.join(span)} lies outside the events, which run from "
                f"{whole.describe_window()}. Mend it, or undo it."
            )
    return events.exclude(times) if times else events


def _length(text: str, side: str) -> float | None:
    try:
        if not text or math.isfinite(float(text)):
            return float(text) if text else None
    except ValueError:
        pass
    raise InputError(f"The time {side} the cue cannot be {quoted(text)}. Give a number.")


def read_spans(text: str) -> tuple[Span, ...]:
    """From text like "10..12, 30 to 35"."""
    spans = []
    for part in filter(None, map(str.strip, re.split(r"[,;]", text))):
        start, *ends = (each.strip() for each in re.split(r"\.\.|\bto\b", part))
        if len(ends) != 1 or not (start and ends[0]):
            raise InputError(f"{quoted(part)} is not a stretch. Write it like 10..12, with commas between.")
        spans.append((start, ends[0]))
    return tuple(spans)


def write_spans(spans: Iterable[Span], separator: str = ", ") -> str:
    return separator.join(map("..".join, spans))


def span_around(events: EventData, low: float, high: float) -> Span:
    """A dragged stretch, with the digits that a person would type."""
    step = (high - low) / 200
    # Past the window's edge, or rounding could leave a sliver of it.
    ends = low - step * (low - step <= events.start), high + step * (high + step >= events.end)
    start, end = (events.clock.rounded(float(time), step) for time in ends)
    return (f"{start:.15g}", f"{end:.15g}") if events.origin is None else (str(start), str(end))
