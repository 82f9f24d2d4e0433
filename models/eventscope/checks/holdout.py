"""The last events or the last trials, which a comparison keeps back from every model."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from eventscope.checks.residuals import rounding_shows
from eventscope.data import EventData, Floats, Ints, rounding
from eventscope.data.days import split_days
from eventscope.errors import InputError, counted
from eventscope.inference.fit import Fit
from eventscope.inference.model import Model
from eventscope.inference.sampled import SampledFit
from eventscope.process import Gaps

SHARE = 0.2
MIN_EVENTS, MIN_REPLICATES = 30, 10
# Earlier stretches join the last one until so many events are scored.
ENOUGH, MAX_STRETCHES = 150, 3
# A predictive score averages over the posterior, and so settles long before the parameters do.
ESS, MAX_DRAWS = 100, 1000
# Rounds are of equal work, so this bounds the wait without letting a clock decide the result.
MAX_ROUNDS = 200


@dataclass(frozen=True, eq=False)
class Holdout:
    """Models are fitted to `earlier`, and scored on the rest of `whole` in pieces: gaps, or days or trials.

    Attributes:
        scored: What a model of whole days or trials is given; otherwise the `whole`.
        counts: Each piece's events.
        poisson: Each piece's log density under a constant rate for each type.
        by_time: Whether the pieces are gaps.
        first_trial: The first that is held out, or 0 if the last events are.
    """

    earlier: EventData
    whole: EventData
    scored: EventData
    counts: Floats
    poisson: Floats
    description: str
    by_time: bool
    first_trial: int = 0

    @cached_property
    def _gaps(self) -> tuple[Gaps, Ints]:
        """Those that are held out, and the one at which each piece begins."""
        whole, per_trial = self.whole, self.whole.segments.per_trial
        gaps = Gaps(whole, 0 if self.first_trial else len(self.earlier), self.first_trial * per_trial)
        if self.by_time:
            return gaps, gaps.runs()
        firsts = np.linspace(self.first_trial * per_trial, len(whole.segments), len(self.counts) + 1)[:-1]
        return gaps, np.searchsorted(gaps.segment, firsts.round())

    def log_densities(self, fit: Fit) -> Floats:
        if fit.model.compares_replicates:
            return fit._later_log_densities(self.scored)
        return fit._piece_log_densities(*self._gaps)[: len(self.counts)]


def quick_fits(model: Model, events: EventData, seed: int) -> Iterator[Fit]:
    """As `iter_fit`, with only the work that a prediction needs. The last one is finished."""
    with closing(model.iter_fit(events, seed=seed, ess=ESS)) as fits:
        for fit in islice(fits, MAX_ROUNDS):
            if isinstance(fit, SampledFit) and fit.samples.shape[1] >= MAX_DRAWS:
                break
            yield fit
    yield fit.stopped()


def rolling(last: Holdout) -> list[Holdout]:
    """The last stretch and as many before it as are needed, latest first. Each has a fit of its own."""
    found, size = [last], len(last.whole) - len(last.earlier)
    while not last.first_trial and len(found) < MAX_STRETCHES and len(found) * size < ENOUGH:
        if (first := len(found[-1].earlier) - size) < MIN_EVENTS:
            break
        try:
            found.append(_last_events(found[-1].earlier, first))
        except InputError:
            break
    return found


def describe(stretches: list[Holdout]) -> str:
    if len(stretches) == 1:
        return stretches[0].description
    whole, earliest = stretches[0].whole, stretches[-1].earlier
    since = whole.describe_roughly(earliest.end)
    return f"the last {len(whole) - len(earliest):,} events (after {since}, in {len(stretches)} stretches)"


def hold_out(events: EventData, by_days: bool = True) -> Holdout:
    """With `by_days`, the dated events of several units are split into days, as MFPCA takes them."""
    events.require_times("A comparison")
    if len(events) < MIN_EVENTS:
        raise InputError(
            f"A comparison needs at least {MIN_EVENTS} events, and there are {len(events)}. Widen the window."
        )
    is_labelled = max(events.n_labels("unit"), events.n_labels("day")) > 1
    if is_labelled and by_days and events.origin is not None and events.stretches is None:
        events = split_days(events, 0)
    if events.n_trials > 1:
        return _last_trials(events)
    if is_labelled and events.stretches is None:
        events.require_trials_or_one_stream("A comparison")
    return _last_events(_separated(events), round((1 - SHARE) * len(events)))


def needs_jitter(events: EventData) -> bool:
    """Equal gaps would reward whichever model can put a spike on them, and fail every model's check."""
    times = events.stream_times
    return (rounding.is_coarse(times) or rounding_shows(times)) and bool(rounding.resolution(events.times))


def _separated(events: EventData) -> EventData:
    return (events.jitter() if needs_jitter(events) else events).without_ties()


def _log_rates(events: EventData, rows: slice, exposure: float) -> Floats:
    """By type. Half an event keeps one that was silent so far from having no chance at all."""
    segments, types = events.segments, events.labels.get("type")
    counts = np.bincount(
        segments.kinds[rows][segments.is_arrival[rows]], minlength=len(types.names) if types else 1
    )
    return np.log(np.maximum(counts, 0.5) / exposure)


def _by_gaps(events: EventData, earlier: EventData, description: str, first_trial: int = 0) -> Holdout:
    segments = events.segments
    gaps = Gaps(events, 0 if first_trial else len(earlier), first_trial * segments.per_trial)
    kinds = segments.kinds[gaps.count[gaps.closed]]
    if len(kinds) < 2:
        raise InputError(f"Hardly any events are left to score in {description}. Widen the window.")
    logs = _log_rates(events, slice(len(earlier)), earlier.exposure)
    poisson = logs[kinds] - np.exp(logs).sum() * np.add.reduceat(gaps.waited, gaps.runs())[:-1]
    return Holdout(earlier, events, events, np.ones(len(kinds)), poisson, description, True, first_trial)


def _last_events(events: EventData, first: int) -> Holdout:
    # A window cannot end on the start of a stretch.
    first = int(np.flatnonzero(events.segments.is_arrival[:first])[-1]) + 1
    earlier = events.window(end=events.times[first - 1])
    since = events.describe_roughly(earlier.end)
    return _by_gaps(events, earlier, f"the last {counted(len(events) - first, 'event')} (after {since})")


def _last_trials(events: EventData) -> Holdout:
    role, labels = next(iter(events.trials.labels.items()))
    names, per_label = labels.names, events.n_trials // len(labels.names)
    is_few = len(names) < MIN_REPLICATES
    first = min(round((1 - SHARE) * len(names)), len(names) - (1 if is_few else 3))
    events = _separated(events)
    # Only some models count an event on a trial's very start, so none is scored on it.
    events = events._take((events.labels[role].codes < first) | ~np.isin(events.times, events.support.starts))
    earlier, later = (events.select(**{role: list(part)}) for part in (names[:first], names[first:]))
    size = len(names) - first
    noun = "trial" if labels.column.casefold() == "trial" else role
    description = f"the last {counted(size, noun) if size > 1 else noun} ({counted(len(later), 'event')})"
    if is_few:
        return _by_gaps(events, earlier, description, first * per_label)
    exposure, pieces = per_label * events.support.length, later.labels[role].codes
    logs = _log_rates(events, slice(len(earlier)), first * exposure)
    kinds = later.labels["type"].codes if "type" in later.labels else np.zeros(len(later), int)
    poisson = np.bincount(pieces, logs[kinds], size) - np.exp(logs).sum() * exposure
    counts = np.bincount(pieces, minlength=size).astype(np.float64)
    return Holdout(earlier, events, later, counts, poisson, description, False, first * per_label)
