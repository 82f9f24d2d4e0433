"""Heaped times: some were rounded more coarsely than the rest, and so pile up on round values.

Heaps repeat, and put events together and then apart. So they pass for a cycle, triggering and regulation.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from eventscope.data import rounding
from eventscope.data.arrays import Flags, Floats, Ints
from eventscope.data.clock import SECONDS_PER, Clock

if TYPE_CHECKING:
    from eventscope.data.events import EventData

HOUR, DAY = 3600, 86_400
CLOCK_STEPS = (60, 300, 600, 900, 1800, HOUR, DAY)
# A heap's step holds this many of the finest, and the window this many of its own.
MIN_FINE_STEPS, MIN_POINTS = 4, 12
# In standard errors: a heap's height over its neighbours, and the line that it would put in a periodogram.
MIN_SCORE, MIN_LINE = 3.5, 1.5
# A heap off the round values was picked from many places, so it must also be this many times its neighbours.
SHIFTED_RATIO, MAX_HEAPS = 2, 8
# Rounding all times to a heap's step loses little if it holds this share, or under this many of the finest.
MOST, FEW_STEPS = 1 / 3, 5.5
# In steps: the most that breaking a tie adds to a time, and the most noise that is added to every time.
NEAR, TRACE = 0.04, 0.003
NEARLY_ALL = 0.95

# The precision may change during a record, so the share of round times is taken among this many.
NEARBY = 100


class Heap(NamedTuple):
    """The `share` of all times that lie on `phase` plus a multiple of `step`, beyond chance."""

    step: float
    phase: float
    share: float

    def describe(self, clock: Clock) -> str:
        share = "Nearly all" if self.share > NEARLY_ALL else f"About {self.share:.0%}"
        return f"{share} of the times pile up on steps of {clock.describe_step(self.step)}"


def find_heap(events: "EventData") -> Heap | None:
    """The coarsest one."""
    times, steps, fine = events.times, _round_steps(events), _finest_step(events)
    free = _unscheduled(events, fine)
    # A response follows a stimulus by a fixed delay, and a rush hour fills one step of hourly times.
    is_hourly = events.time_unit is not None and fine * SECONDS_PER[events.time_unit] > 0.9 * HOUR
    is_round_only = is_hourly or not free.all()
    # On a shorter step, hardly two times would meet.
    shortest = max(MIN_FINE_STEPS * fine, MIN_POINTS * events.support.span / len(times) ** 2)
    for step in steps[steps > shortest][::-1]:
        room = _room(times, step, fine)
        if _has_broken_ties(events, step, room):
            return Heap(float(step), 0.0, 1.0)
        divisors = steps[(steps < step) & (steps > 4 * room)]
        shifts = np.append(divisors[np.abs(_offsets(step / divisors, 1)) < 1e-6], max(fine, 4 * room))
        for phase in [0.0] if is_round_only else [0.0, _commonest_phase(times, step, room)]:
            ratio = SHIFTED_RATIO if phase else 1
            if share := _excess(times[free] - phase, step, shifts, room, ratio) / len(times):
                return Heap(float(step), float(phase), float(share))
    return None


def levelled(events: "EventData") -> tuple["EventData", list[Heap]]:
    """With a large heap, all times are rounded to its step. A small one is spread over its step."""
    heaps: list[Heap] = []
    rng, fine = np.random.default_rng(rounding.JITTER_SEED), _finest_step(events)
    if fine and (exact := rounding.on_their_step(events.times, fine)) is not events.times:
        events = _moved(events, exact, 0.0)
    while len(heaps) < MAX_HEAPS and (heap := find_heap(events)):
        heaps.append(heap)
        times, room = events.times, _room(events.times, heap.step, fine)
        if heap.share >= MOST or heap.step < FEW_STEPS * fine:
            return _moved(events, times - _offsets(times - heap.phase, heap.step), heap.step), heaps
        is_on = _is_on(times, heap.step, heap.phase, room) & _unscheduled(events, fine)
        rows = _heaped_rows(is_on, heap.share, rng)
        shifts = np.zeros(len(times))
        shifts[rows] = rng.uniform(-heap.step / 2, heap.step / 2, len(rows))
        events = _moved(events, times + shifts - (_offsets(shifts, fine) if fine else 0), 0.0)
    return events, heaps


def _finest_step(events: "EventData") -> float:
    times = events.times[:: 1 + len(events) // rounding.MAX_EXAMINED]
    whole = [step for step in _round_steps(events) if _is_on(times, step, 0, _room(times, step, 0)).all()]
    written, found = max(whole, default=0.0), rounding.resolution(events.times) or 0.0
    # A round step is exact, and one that was found from the gaps is not.
    return found if found > 1.1 * written else float(written)


def _room(times: Floats, step: float, fine: float) -> float:
    """How far from a round value a time may lie. Times summed from gaps have gathered some error."""
    return max(rounding.float_noise(times), 1e-6 * step, fine / 4)


def _round_steps(events: "EventData") -> Floats:
    """What people and instruments round to. Times without a unit may be seconds."""
    clock, shortest = events.clock, 1000 * rounding.float_noise(events.times)
    second = 1 / SECONDS_PER[clock.unit or "s"]
    decimals = np.outer(10.0 ** np.arange(-12, 13), [1, 5]).ravel()
    if clock.origin is not None:
        decimals = second * decimals[decimals <= 10]
    steps = np.unique(np.concatenate([decimals, second * np.array([15, 30, *CLOCK_STEPS])]))
    steps = steps[np.diff(steps, prepend=0) > 1e-9 * steps]
    return steps[(steps >= shortest) & (steps <= events.support.span / MIN_POINTS)]


def _commonest_phase(times: Floats, step: float, room: float) -> float:
    """A heap is off the round values at noon, in another zone, or if times count from the first event."""
    phases = np.sort(times[:: 1 + len(times) // rounding.MAX_EXAMINED] % step)
    counts = np.searchsorted(phases, phases + room, "right") - np.arange(len(phases))
    return float(phases[counts.argmax() + counts.max() // 2])


def _offsets(times: Floats, step: float) -> Floats:
    return times - np.floor(times / step + 0.5) * step


def _is_on(times: Floats, step: float, phase: float, room: float) -> Flags:
    return np.abs(_offsets(times - phase, step)) <= room


def _unscheduled(events: "EventData", fine: float) -> Flags:
    """A type that keeps to a coarser step than the others, and never ties on it, is a stimulus."""
    free = np.ones(len(events), dtype=bool)
    if events.n_labels("type") > 1:
        for _, rows in pd.Series(events.times).groupby(events.labels["type"].codes):
            is_coarse = (rounding.resolution(rows.to_numpy()) or 0) > MIN_FINE_STEPS * fine
            free[rows.index] = not (is_coarse and (rows.is_unique or events.n_trials > 1))
    return free


def _has_broken_ties(events: "EventData", step: float, room: float) -> bool:
    """Whether a little was added to rounded times: a trace to all, or somewhat more to all but a tie's first.

    A steady rhythm never has two events in a step, and a nightly job's do not start on the dot.
    """
    times, owners = events.segments.times, events.segments.owners
    distances = np.abs(_offsets(times, step))
    if np.mean(distances < NEAR * step) < NEARLY_ALL or events.n_ties >= MIN_POINTS:
        return False
    is_later = np.append(False, (np.diff(times) < step / 2) & (np.diff(owners) == 0))
    is_round = np.mean(distances[~is_later] <= max(room, TRACE * step)) > NEARLY_ALL
    return bool(is_round and is_later.sum() >= MIN_POINTS)


def _excess(times: Floats, step: float, shifts: Floats, room: float, ratio: float) -> float:
    """The times on a grid less those on its fullest shifted copy, or 0 if that is too few to matter."""
    offsets, least = _offsets(times, step), MIN_LINE * np.sqrt(len(times))
    if np.count_nonzero(is_on := np.abs(offsets) <= room) <= least:
        return 0.0
    sides = (_is_on(offsets, step, shift, room) for shift in np.append(shifts, -shifts))
    is_beside = max(sides, key=np.count_nonzero)
    if is_on.sum() < ratio * is_beside.sum():
        return 0.0
    signs = is_on.astype(int) - is_beside
    # Summed by grid point, so that one burst or one batch of imported rows counts once.
    points = np.unique(np.floor(times[signs != 0] / step + 0.5), return_inverse=True)[1]
    heights = np.bincount(points, signs[signs != 0])
    return float(heights.sum()) * (heights.sum() > max(least, MIN_SCORE * np.sqrt(heights @ heights)))


def _heaped_rows(is_on: Flags, share: float, rng: np.random.Generator) -> Ints:
    """Some round times are round by chance, so the likeliest go first: those among many others."""
    rows, by_chance = np.flatnonzero(is_on), is_on.mean() - share
    nearby = ndimage.uniform_filter1d(is_on.astype(float), NEARBY)[rows]
    ranks = rng.random(len(rows)) / np.maximum(1 - by_chance / nearby, 0.01)
    return rows[np.argsort(ranks)[: round(share * len(is_on))]]


def _moved(events: "EventData", times: Floats, step: float) -> "EventData":
    """A time that would leave its stretch goes a `step` back, or else stays."""
    starts, ends = events.support.stretches[events.support.locate(events.times)].T
    times = times + step * (times < starts) - step * (times > ends)
    times = np.where((times < starts) | (times > ends), events.times, times)
    return events._sharing_trials(events._retimed(times))
