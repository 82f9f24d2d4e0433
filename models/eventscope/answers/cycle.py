"""Does the rate repeat? A line in the periodogram, against the power at the frequencies around it.

Bursts and drift raise whole bands, and so raise the neighbours too. A line's power over the mean of m
neighbours exceeds R with the chance (1 + R/m)^−m. Each octave of periods gets an equal share of the level.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from eventscope.answers.answer import LEVEL, MORE_EVENTS, Answer, Size
from eventscope.answers.baseline import Baseline
from eventscope.answers.charts import extent, level_line
from eventscope.data import SECONDS_PER, EventData, Floats
from eventscope.inference.fit import Z_95
from eventscope.results.chart import FIT, GREY, Axis, Chart, Layer
from eventscope.results.kinds import number

MIN_CYCLES, MAX_NEIGHBOURS, MAX_PERIODS = 4, 30, 2
# Frequencies for each independent one, and bins in the shortest period.
OVERSAMPLING, BINS_A_PERIOD, MAX_BINS = 4, 4, 2**19
# A day, a week and a year are expected beforehand, and so each counts as this many tests.
CALENDAR, CALENDAR_TESTS = (86_400, 7 * 86_400, SECONDS_PER["y"]), 10
# Most cycles of a period under one mean gap hold no event. Few processes have one, so it pays this much more.
UNDER_A_GAP = 4
# Gaps whose neighbours differ by less than this share make a rhythm, which has lines of its own.
STEADY = 0.5
RULED_OUT = 0.4
SIZE = "Swing as a share of the mean rate"


class Periodogram(NamedTuple):
    """By `cycles` in the window: the `powers`, their neighbours' mean, and the chance after the search."""

    cycles: Floats
    powers: Floats
    floors: Floats
    single_chances: Floats
    chances: Floats
    attenuations: Floats


def find_cycles(events: EventData, step: float) -> tuple[Answer, list[float]]:
    """With the answer come the periods, strongest first. `step` is the times' rounding."""
    span, periods = events.support.span, list[float]()
    shortest = max(_shortest_period(events), 2.5 * step, span * BINS_A_PERIOD / MAX_BINS)
    if span / shortest < 4 * MIN_CYCLES:
        return Answer("cycle", "unclear", "The window is too short to search for a period."), []
    first = found = _periodogram(Baseline(events), shortest)
    while len(periods) < MAX_PERIODS and found.chances.min() < LEVEL:
        periods.append(_period(found, events))
        baseline = Baseline(events, periods)
        found = _periodogram(baseline, shortest)
    if periods:
        return _yes(first, baseline, periods), periods
    swings, errors = _swings(first, len(events))
    worst, unit = int((swings + Z_95 * errors).argmax()), f"{events.clock.unit_name}s"
    size = Size(f"Largest {SIZE.lower()}", swings[worst], 0.0, swings[worst] + Z_95 * errors[worst])
    searched = f"No period from {number(shortest, 2)} to {number(span / MIN_CYCLES, 2)} {unit} stands out"
    chart = _search_chart(first, events)
    if size.upper < RULED_OUT and first.chances.min() > 5 * LEVEL:
        return Answer(
            "cycle", "no", f"{searched}, which rules out a swing of {RULED_OUT:.0%}.", size, chart
        ), []
    evidence = f"{searched}, but chance, bursts or a drift could hide one. A longer window would tell."
    return Answer(
        "cycle", "unclear", evidence if len(events) > 500 else f"{searched}. {MORE_EVENTS}", size, chart
    ), []


def _shortest_period(events: EventData) -> float:
    gaps = np.diff(events.stream_times)
    differences = np.abs(np.diff(gaps)) / np.maximum(gaps[1:] + gaps[:-1], 1e-300)
    # For a Poisson process, that ratio is uniform.
    is_rhythm = 2 * np.median(differences) < STEADY
    return 2 * float(np.quantile(gaps, 0.9)) if is_rhythm else events.support.length / len(events) / 8


def _periodogram(baseline: Baseline, shortest: float) -> Periodogram:
    events = baseline.events
    bins = fft.next_fast_len(math.ceil(BINS_A_PERIOD * events.support.span / shortest))
    edges = np.linspace(events.start, events.end, bins + 1)
    excess = np.histogram(events.times, bins, events.support.window)[0] - np.diff(baseline.expected_by(edges))
    top = int(events.support.span / shortest)
    # A row for each whole number of cycles. A line leaks nothing into its own column.
    powers = (np.abs(fft.rfft(excess, OVERSAMPLING * bins)[: 2 * top * OVERSAMPLING]) ** 2).reshape(
        -1, OVERSAMPLING
    )
    rows, totals = np.arange(MIN_CYCLES, top), np.cumsum(powers, axis=0)
    reach = np.minimum(np.maximum(rows * 2 // 3, 3), MAX_NEIGHBOURS)
    around = totals[rows + reach] - totals[rows + 1] + totals[rows - 2] - totals[rows - reach - 1]
    counts = np.repeat(2 * (reach - 1), OVERSAMPLING)
    powers, floors = powers[rows].ravel(), np.maximum(around.ravel() / counts, 1e-12)
    cycles, single = (
        MIN_CYCLES + np.arange(len(powers)) / OVERSAMPLING,
        (1 + powers / floors / counts) ** -counts,
    )
    # Between two independent frequencies, a high peak has about three more chances.
    tests = 3 * cycles * math.log(top / MIN_CYCLES)
    tests[cycles > len(events) * events.support.span / events.support.length] *= UNDER_A_GAP
    for period in _calendar(events):
        tests[np.abs(cycles - events.support.span / period) <= 0.5 / OVERSAMPLING] = CALENDAR_TESTS
    return Periodogram(cycles, powers, floors, single, single * tests, np.sinc(cycles / bins))


def _calendar(events: EventData) -> list[float]:
    return [each / SECONDS_PER[events.time_unit] for each in CALENDAR] if events.time_unit else []


def _period(found: Periodogram, events: EventData) -> float:
    """Two rush hours a day put the strongest line at 12 hours, so a clear line at a fraction of it wins."""
    strongest = int(np.where(found.chances < LEVEL, found.powers, 0).argmax())
    near = slice(max(strongest - 2, 0), strongest + 3)
    cycles = found.cycles[near][found.powers[near].argmax()] + np.linspace(-1, 1, 41) / OVERSAMPLING
    phases = 2j * np.pi * ((events.times - events.start) / events.support.span)[:: 1 + len(events) // 50_000]
    flat = _flat_transform(events, cycles)
    best = cycles[
        np.argmax([abs(np.exp(each * phases).mean() - x) for each, x in zip(cycles, flat, strict=True)])
    ]
    error = 0.39 / math.sqrt(found.powers[strongest] / found.floors[strongest]) + 0.01
    for divisor in (4, 3, 2):
        place = round((best / divisor - MIN_CYCLES) * OVERSAMPLING)
        if place >= 0 and found.single_chances[place] < LEVEL / 10:
            best, error = best / divisor, error / divisor
            break
    span = events.support.span
    return next((x for x in _calendar(events) if abs(span / x - best) < 3 * error), float(span / best))


def _flat_transform(events: EventData, cycles: Floats) -> Floats:
    """What the stretches alone put at these frequencies."""
    support = events.support
    ends = 2j * np.pi * (support.stretches - events.start) / support.span
    sums = np.array([np.diff(np.exp(each * ends)).sum() for each in cycles])
    return sums / (2j * np.pi * cycles) * support.span / support.length


def _swings(found: Periodogram, count: int) -> tuple[Floats, Floats]:
    scale = 2 / count / found.attenuations
    return np.sqrt(found.powers) * scale, np.sqrt(found.floors / 2) * scale


def _yes(found: Periodogram, baseline: Baseline, periods: list[float]) -> Answer:
    events, peak = baseline.events, int(np.where(found.chances < LEVEL, found.powers, 0).argmax())
    swings, errors = _swings(found, len(events))
    size = Size(SIZE, swings[peak], swings[peak] - Z_95 * errors[peak], swings[peak] + Z_95 * errors[peak])
    evidence = (
        f"It repeats every {' and every '.join(events.clock.duration(each, 4) for each in periods)}, with "
        f"{number(found.powers[peak] / found.floors[peak], 2)} times the power of the periods nearby."
    )
    return Answer("cycle", "yes", evidence, size, _folded_chart(baseline, periods[0]), periods[0])


def _folded_chart(baseline: Baseline, period: float) -> Chart:
    events, shape, bins = baseline.events, baseline.phase_profiles[0], 24
    phases = [
        (each - events.start) % period for each in (events.times, (baseline.starts + baseline.ends) / 2)
    ]
    counts, edges = np.histogram(phases[0], bins, (0, period))
    spent = np.histogram(phases[1], edges, weights=baseline.lengths)[0]
    rates = counts / np.where(spent > 0, spent, np.nan)
    fine = np.histogram(phases[1], len(shape), (0, period), weights=baseline.lengths)[0]
    curve, unit = np.where(fine > 0, shape * len(events) / (shape @ fine), np.nan), events.clock.unit_name
    return Chart(
        "Rate over one cycle",
        "All cycles are laid over one another, from the window's start.",
        Axis(f"Time in the cycle ({unit}s)", (0, period)),
        Axis(f"Events per {unit}", extent(0, rates, curve)),
        [
            Layer(
                "bars", {"left": edges[:-1], "right": edges[1:], "y": np.nan_to_num(rates)}, GREY, "Observed"
            ),
            Layer(
                "line",
                {"x": (np.arange(len(shape)) + 0.5) / len(shape) * period, "y": curve},
                FIT,
                "Cycle",
                {"Time": "x", "Rate": "y"},
            ),
        ],
    )


def _search_chart(found: Periodogram, events: EventData) -> Chart:
    firsts = np.unique(np.searchsorted(found.cycles, np.geomspace(MIN_CYCLES, found.cycles[-1], 300)))[:-1]
    periods = events.support.span / found.cycles[firsts]
    heights = -np.log10(np.minimum.reduceat(found.chances, firsts))
    return Chart(
        "Search for a period",
        "A cycle would rise above the dashed line, which allows for the search.",
        Axis(f"Period ({events.clock.unit_name}s)", (periods[-1], periods[0]), "log"),
        Axis("Evidence, −log₁₀ p", extent(heights, -math.log10(LEVEL) + 1)),
        [
            level_line(periods, -math.log10(LEVEL)),
            Layer(
                "line", {"x": periods, "y": heights}, FIT, hover={"Period": "x", "Evidence": "y"}, size=1.2
            ),
        ],
    )
