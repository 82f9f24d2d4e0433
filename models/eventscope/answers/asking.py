"""The order of the questions: cycles first, since all the others are asked on a clock without them."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from eventscope.answers.answer import QUESTIONS, Answer
from eventscope.answers.baseline import Baseline
from eventscope.answers.cycle import find_cycles
from eventscope.answers.drift import answer_drift
from eventscope.answers.excitation import answer_excitation, shows_triggering
from eventscope.answers.memory import answer_memory
from eventscope.answers.regulation import answer_regulation
from eventscope.answers.stories import MAX_GAPS, Stories, Story
from eventscope.data import EventData, heaping, rounding
from eventscope.data.marks import magnitude_column, marks_of
from eventscope.errors import InputError
from eventscope.inference.fit import memoised
from eventscope.numerics.cores import single_threaded

MIN_EVENTS = 30
# Moving only the tied times hides the rounding of the rest, which then passes for a cycle or for triggering.
MAX_SEPARATED = 10
# A heap blurs the answers if its step is over this many mean gaps, and it holds over this share of the times.
BLURS, SLIGHT = 0.1, 0.1
# The a in a kernel's weight exp(a·m), over the range that catalogues show.
PRODUCTIVITIES = (1.0, 1.75, 2.5)


def answer_questions(events: EventData) -> dict[str, Answer]:
    """By key, in the order of `QUESTIONS`. Several types are taken as one stream."""
    return {key: ask(events, key) for key in QUESTIONS}


@memoised
def ask(events: EventData, key: str, max_gaps: int = MAX_GAPS) -> Answer:
    try:
        with single_threaded():
            return _inquiry(events, max_gaps).answer(key)
    except InputError as error:
        return Answer(key, "unclear", error.for_page)


def heaps_in(events: EventData) -> list[heaping.Heap]:
    """Those that the questions level. There are none in events that the questions do not take."""
    try:
        return _inquiry(events, MAX_GAPS).heaps
    except InputError:
        return []


@memoised
def _inquiry(events: EventData, max_gaps: int) -> "Inquiry":
    events.require_times("This question")
    events.require_trials_or_one_stream("This question")
    events.segments.check_size()
    if np.count_nonzero(np.diff(events.times)) + 1 < MIN_EVENTS:
        raise InputError(f"That takes {MIN_EVENTS} events at different times. Widen the window.")
    if events._n_separated > MAX_SEPARATED:
        raise InputError(
            f"These times have had {events._n_separated:,} ties moved apart, which would mislead the test. "
            "Load the events from their own file."
        )
    return Inquiry(events._sharing_trials(replace(events, earlier=None)), max_gaps)


class Inquiry:
    """A method for each question, and what they share."""

    def __init__(self, events: EventData, max_gaps: int) -> None:
        self._rounded, self.heaps = heaping.levelled(events)
        self._max_gaps, self._step = max_gaps, rounding.resolution(self._rounded.times) or 0.0
        self._events = self._separated(self._rounded)

    def answer(self, key: str) -> Answer:
        """Levelling a heap blurs what happens within its step, so nothing is ruled out there."""
        found, gap = getattr(self, key)(), self._events.exposure / len(self._events)
        heaps = [
            each
            for each in self.heaps
            if each.step > BLURS * gap and key != "drift" and (key == "cycle" or each.share > SLIGHT)
        ]
        if not heaps or found.answer == "yes":
            return found
        heap = max(heaps, key=lambda each: each.share).describe(self._events.clock)
        reason = f"{heap}, as both rounding and a schedule make them."
        if found.answer == "unclear":
            return replace(found, evidence=f"{found.evidence} {reason}")
        evidence = f"{reason} Nothing else stands out, but that may hide it. Finer times would tell."
        return replace(found, answer="unclear", evidence=evidence)

    def excitation(self) -> Answer:
        needs_ties = bool(self._rounded.n_ties) and shows_triggering(self._stories) and self._needs_ties()
        return answer_excitation(self._baseline, self._stories, self._by_magnitude(), needs_ties=needs_ties)

    def regulation(self) -> Answer:
        return answer_regulation(self._rounded, self._events, self._step)

    def memory(self) -> Answer:
        spread = sum(each.share * each.step**2 for each in self.heaps if each.step > 1.5 * self._step)
        return answer_memory(self._baseline, np.sqrt(self._step**2 + spread))

    def cycle(self) -> Answer:
        return self._cycles[0]

    def drift(self) -> Answer:
        has_trials = self._events.n_trials > 1
        baseline = Baseline(self._events, self._cycles[1]) if has_trials else self._baseline
        return answer_drift(baseline, self._stories)

    @cached_property
    def _cycles(self) -> tuple[Answer, list[float]]:
        return find_cycles(self._events, self._step)

    @cached_property
    def _baseline(self) -> Baseline:
        return self._baseline_of(self._events)

    @cached_property
    def _stories(self) -> Stories:
        return Stories(self._baseline, self._step, self._max_gaps)

    def _by_magnitude(self) -> Story | None:
        """The best triggering that grows with an event's magnitude, if the events have one."""
        with suppress(InputError):
            if name := magnitude_column(self._events):
                marks = marks_of(self._events, name)
                weights = np.exp(np.outer(PRODUCTIVITIES, marks - marks.max()))
                found = (Stories(self._baseline, self._step, self._max_gaps, x / x.mean()) for x in weights)
                return max((each.triggering for each in found), key=lambda each: each.gain)
        return None

    def _separated(self, events: EventData) -> EventData:
        return (events.jitter() if self._step else events).without_ties()

    def _baseline_of(self, events: EventData) -> Baseline:
        return Baseline(events, self._cycles[1], by_trial_time=events.n_trials > 1)

    def _needs_ties(self) -> bool:
        rounded, segments = self._rounded, self._rounded.segments
        is_first = np.ones(len(rounded), dtype=bool)
        is_first[segments.order] = np.append(
            True, (np.diff(segments.times) != 0) | (np.diff(segments.owners) != 0)
        )
        baseline = self._baseline_of(self._separated(rounded._sharing_trials(rounded._take(is_first))))
        return not shows_triggering(Stories(baseline, self._step, self._max_gaps))
