"""Signs that the observation paused: closed hours of every day or week, and gaps far too long for chance.

Bursts leave long silences too, so neither test takes the events for a Poisson process.
"""

import shlex
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from eventscope.data import SECONDS_PER, Clock, EventData, Floats, Ints, limits
from eventscope.data.arrays import Flags
from eventscope.data.observation import WEEKDAYS
from eventscope.errors import counted

# The chance of a false alarm in each test.
LEVEL = 1e-3
# In minutes.
DAY, WEEK, SHORTEST_CLOSURE = 1440, 10_080, 30
ROUND_TIMES = (DAY, 60, 30, 15, 5)
GUESSED_UNITS = ("h", "min", "s", "d", "ms")
MIN_EVENTS, MIN_CYCLES, MAX_CLOSURES = 40, 3, 3
# A closure must lack so many events, and so many may be missing by chance beside it.
MIN_MISSING, CHANCE_MISSING = 12, 5
# Beside a closure the rate is at least this share of the usual one. A smooth cycle fades out instead.
MIN_EDGE_RATE = 0.35
# Gaps on each side that tell the usual one, and long gaps that tell how heavy their tail is.
NEIGHBOURS, TAIL, FURTHER = 25, 40, 300
# A pause is so many times the usual gap, and so many times the longest that is no pause.
MIN_RATIO, MIN_LEAP = 20, 2.5
# Gaps whose SD is below so many means have a light tail. A Poisson process has 1.
STEADY = 1.2
MAX_GAPS = 100


@dataclass(frozen=True)
class SuggestedPause:
    """Either the `hours` for `EventData.during`, or the `spans` for `EventData.exclude`.

    Attributes:
        finding: What the events show, in a sentence.
        time_unit: The unit in which the hours hold, if the events have none.
    """

    finding: str
    hours: str = ""
    time_unit: str | None = None
    spans: tuple[tuple[str, str], ...] = ()

    @property
    def flags(self) -> str:
        words = ["--time-unit", self.time_unit] if self.time_unit else []
        words += ["--hours", self.hours] if self.hours else []
        return shlex.join(words + [x for span in self.spans for x in ("--exclude", "..".join(span))])


def suggest_pauses(events: EventData) -> list[SuggestedPause]:
    """Closed hours, and then gaps that those do not explain. Only the user can tell if either is a pause."""
    if events.edges is not None or len(events) < MIN_EVENTS:
        return []
    found = []
    # Decimal years are dates at best, whose time of day means nothing.
    known = [events.time_unit] * (events.time_unit != "y" or events.origin is not None)
    for unit in known if events.time_unit else GUESSED_UNITS:
        timed = events if events.time_unit else replace(events, clock=Clock(unit))
        if hours := _opening_hours(timed, is_guess=events.time_unit is None):
            opened = timed.during(hours)
            if len(events) * (events.support.length / opened.support.length - 1) >= MIN_MISSING:
                found.append(_of_hours(hours, timed, is_guess=events.time_unit is None))
                events = opened
                break
    # A silence that all trials share is more likely a response.
    spans = _long_gaps(events) if events.n_trials == 1 else []
    return found + ([_of_gaps(spans, events)] if spans else [])


def _of_hours(hours: str, events: EventData, *, is_guess: bool) -> SuggestedPause:
    days = events.support.span * SECONDS_PER[str(events.time_unit)] / SECONDS_PER["d"]
    zone = " UTC" * (events.origin is not None)
    finding = f"n {counted(round(days), 'day')} no event falls outside {hours}{zone}."
    opening = f"If the times are in {events.clock.unit_name}s, then i" if is_guess else "I"
    return SuggestedPause(opening + finding, hours, events.time_unit if is_guess else None)


def _opening_hours(events: EventData, *, is_guess: bool) -> str:
    scale = SECONDS_PER[str(events.time_unit)] / 60
    if not MIN_CYCLES - 1 <= events.support.span * scale / DAY < limits.MAX_STRETCHES / (MAX_CLOSURES + 1):
        return ""
    if max(-events.start, events.end) * scale > 1e12:
        return ""
    minutes = np.floor(np.round(events.times * scale, 6)).astype(np.int64)
    if events.origin is not None:
        # From a Monday, since 1 January 1970 was a Thursday.
        minutes += (events.origin.astype("datetime64[D]").astype(int) + 3) % 7 * DAY
    firsts = np.flatnonzero(np.append(True, minutes[1:] != minutes[:-1]))
    minutes, counts = minutes[firsts], np.diff(firsts, append=len(minutes))
    # A time that was rounded to the hour or the day stands for all of it.
    spacing = int(np.gcd.reduce(np.diff(minutes)))
    step = int(np.gcd(spacing, DAY))
    minutes = minutes // step * step
    # In some unit, any steady beat comes once a day.
    if spacing > DAY or (is_guess and len(minutes) < 3 * len(np.unique(minutes // DAY))):
        return ""
    is_open = _without_closures(np.ones(DAY, dtype=bool), minutes, counts, step)
    if events.origin is not None:
        weekly = _without_closures(np.tile(is_open, 7), minutes, counts, step).reshape(7, DAY)
        if (weekly != is_open).any():
            return _by_weekday(weekly)
    return "" if is_open.all() else ", ".join(_ranges(is_open, wraps=True))


def _without_closures(was_open: Flags, minutes: Ints, counts: Ints, step: int) -> Flags:
    """For each minute of a day or a week, whether it is open."""
    period, is_open = len(was_open), was_open.copy()
    totals = np.bincount(minutes % period, counts, period)
    if len(busy := np.flatnonzero(totals)) < 4:
        return is_open
    lengths = np.diff(busy, append=busy[0] + period) - step
    for k in np.argsort(-lengths)[:MAX_CLOSURES]:
        start, length = int(busy[k]) + step, int(lengths[k])
        if length < max(SHORTEST_CLOSURE, 2 * step):
            break
        rest = is_open.copy()
        rest[np.arange(start, start + length) % period] = False
        rate = totals.sum() / max(rest.sum(), 1)
        closed = np.arange(_rounded(start, 1, is_open, rate), _rounded(start + length, -1, is_open, rate))
        new = closed[is_open[closed % period]]
        # Part of a week must lack what the other days have then, or any quiet night would do.
        missing = rate * len(new) if period == DAY else totals.reshape(7, DAY).mean(axis=0)[new % DAY].sum()
        if (
            len(new) >= SHORTEST_CLOSURE
            and missing >= MIN_MISSING
            and _has_sharp_edges(np.roll(totals, -start)[np.roll(rest, -start)], length, step)
            and _is_usually_busy_beside(minutes - start, period, length)
            and _chance_of_closure(minutes - start, period, length) < LEVEL
        ):
            is_open[closed % period] = False
    return is_open


def _rounded(minute: int, direction: int, is_open: Flags, rate: float) -> int:
    """The roundest time in that direction before which chance may well have brought no event."""
    for grid in ROUND_TIMES:
        moved = minute + direction * (-direction * minute % grid)
        if rate * is_open[np.arange(*sorted((minute, moved))) % len(is_open)].sum() <= CHANCE_MISSING:
            return moved
    return minute


def _has_sharp_edges(totals: Ints, length: int, step: int) -> bool:
    """`totals` are the events in each open minute, from the closure's end round to its start."""
    width = max(min(length // 2, len(totals) // 8), step)
    return bool(min(totals[:width].mean(), totals[-width:].mean()) >= MIN_EDGE_RATE * totals.mean())


def _is_usually_busy_beside(minutes: Ints, period: int, length: int) -> bool:
    """Or a few bursts beside a quiet time of day would look like its edges."""
    cycles, phases = np.divmod(minutes, period)
    needed = min(MIN_MISSING, 0.6 * len(np.unique(cycles)))
    sides = phases < 1.5 * length, phases >= period - length / 2
    return all(len(np.unique(cycles[each])) >= needed for each in sides)


def _chance_of_closure(minutes: Ints, period: int, length: int) -> float:
    """Of so long a silence anywhere in the cycle, if each cycle's events were turned by a random angle.

    That keeps every burst whole. `minutes` count from the silence's start.
    """
    cycles = minutes // period
    firsts = np.flatnonzero(np.append(True, np.diff(cycles) > 0))
    if len(firsts) < MIN_CYCLES:
        return 1.0
    gaps, lasts = np.diff(minutes, append=0), np.append(firsts[1:], len(minutes)) - 1
    gaps[lasts] = minutes[firsts] + period - minutes[lasts]
    # No single cycle may decide it.
    chances = (np.add.reduceat((gaps - length).clip(0), firsts) / period).clip(0.01)
    places = (np.add.reduceat((gaps >= length).astype(int), firsts) / chances).sum()
    return float(places * np.exp(np.log(chances).sum()))


def _ranges(is_open: Flags, *, wraps: bool = False) -> list[str]:
    runs = np.flatnonzero(np.diff(is_open, prepend=False, append=False)).reshape(-1, 2).tolist()
    if wraps and is_open[0] and is_open[-1]:
        runs = [*runs[1:-1], [runs[-1][0], runs[0][1]]]
    return ["-".join(f"{minute // 60}:{minute % 60:02}" for minute in run) for run in runs]


def _by_weekday(is_open: Flags) -> str:
    parts = []
    for ranges, days in groupby(range(7), lambda day: _ranges(is_open[day])):
        first, *others = (WEEKDAYS[day].title() for day in days)
        parts += [f"{'-'.join([first, *others[-1:]])} {each}" for each in ranges]
    return ", ".join(parts)


def _long_gaps(events: EventData) -> list[tuple[float, float, float]]:
    """The start and end of each, and the usual gap around it. Known pauses do not count towards a gap."""
    times = events.times[np.append(True, np.diff(events.times) > 0)]
    observed = times if events.stretches is None else events.support.observed_by(times)
    if (most := min(len(times) // NEIGHBOURS, MAX_GAPS, len(times) - TAIL - 2)) < 1:
        return []
    # The mean gap on the slower side, since a burst may end or begin with a long one.
    behind = observed - np.append(np.full(NEIGHBOURS, observed[0]), observed[:-NEIGHBOURS])
    ahead = np.append(observed[NEIGHBOURS:], np.full(NEIGHBOURS, observed[-1])) - observed
    sizes = np.arange(len(times)).clip(1, NEIGHBOURS)
    usual = np.maximum((behind / sizes)[:-1], (ahead / sizes[::-1])[1:])
    ratios = np.diff(observed) / np.where(usual > 0, usual, np.inf)
    top = np.argpartition(-ratios, most + TAIL)[: most + TAIL + 1]
    top = top[np.argsort(-ratios[top])]
    others, largest = np.diff(observed), ratios[top].clip(1e-9)
    places = np.sort(top[: _count_outliers(largest, largest, LEVEL / 100)])
    if (rest := np.delete(others, places)).std() > STEADY * rest.mean():
        # The logs of a power law have an exponential tail.
        places = np.sort(top[: _count_outliers(largest, np.log(largest), LEVEL)])
    lengths, others[places] = others[places], 0
    # An ordinary gap between two large bursts has its like a little further off.
    return [
        (times[k], times[k + 1], usual[k])
        for k, length in zip(places, lengths, strict=True)
        if length > MIN_LEAP * others[max(k - FURTHER, 0) : k + FURTHER].max()
    ]


def _count_outliers(ratios: Floats, scores: Floats, level: float) -> int:
    """How many of these, the largest first, stand apart from an exponential tail of their `scores`.

    In such a tail, the leaps between the largest times their ranks are alike exponential.
    """
    ranks, leaps = np.arange(1, len(ratios) - TAIL), -np.diff(scores) * np.arange(1, len(scores))
    sums = np.convolve(leaps[1:], np.ones(TAIL), "valid").clip(1e-9)
    is_unlikely = (1 + leaps[: len(ranks)] / sums) ** -TAIL * ranks * (ranks + 1) < level
    is_far = ratios[ranks - 1] > np.maximum(MIN_RATIO, MIN_LEAP * ratios[ranks])
    return int(ranks[is_unlikely & is_far].max(initial=0))


def _of_gaps(gaps: list[tuple[float, float, float]], events: EventData) -> SuggestedPause:
    def written(time: float, usual: float) -> str:
        rounded = events.clock.rounded(float(time), usual / 4)
        return f"{rounded:.15g}" if events.origin is None else str(rounded)

    # Half a usual gap inside, so that rounding drops neither of the events around it.
    spans = tuple((written(a + usual / 2, usual), written(b - usual / 2, usual)) for a, b, usual in gaps)
    ratios = np.diff(events.support.observed_by(np.array(gaps)[:, :2])).ravel() / np.array(gaps)[:, 2]
    start, end = (text.replace("T", " ") for text in spans[ratios.argmax()])
    times = f"{float(f'{ratios.min():.2g}'):,.0f} times"
    finding = (
        f"No event falls from {start} to {end}, which is {times} the usual gap around it."
        if len(gaps) == 1
        else f"{len(gaps)} gaps are at least {times} the usual one around them, such as {start} to {end}."
    )
    return SuggestedPause(finding, spans=spans)
