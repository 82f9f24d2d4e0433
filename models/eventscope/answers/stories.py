"""Rival stories of why events cluster, each fitted by maximum likelihood: triggering, a hidden rate, or both.

The kernel is a gamma mixture of exponentials, which runs from one exponential to a power law. Durations of
the hidden rate are in mean gaps.
"""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from eventscope.answers import hidden_rate
from eventscope.answers.baseline import Baseline
from eventscope.answers.hidden_rate import Chain
from eventscope.answers.profiles import log_linear
from eventscope.data import Floats
from eventscope.inference.newton import Point, ascend
from eventscope.process import Gaps

MAX_GAPS, TREND_BINS, TREND_DEGREE = 10_000, 64, 3
# In mean gaps: a rate that lasts this long is slow, and triggering is prompt within this time.
SLOW, PROMPT = 3.0, 2.0
SCALE_RATIO, MAX_STEPS, SETTLED, NUDGE = 1.5, 30, 0.01, 1e-5
MEAN, DURATION, SPREAD, FORM, OFFSPRING, DELAY, SHARPNESS = range(7)
Kind = Callable[[Floats], Chain]


def _constant(x: Floats) -> Chain:
    return hidden_rate.constant(math.exp(x[MEAN]))


def _wandering(x: Floats) -> Chain:
    return hidden_rate.wandering(math.exp(x[MEAN]), math.exp(x[DURATION]), x[SPREAD], x[FORM] / 8 + 0.5)


def _switching(x: Floats) -> Chain:
    return hidden_rate.switching(math.exp(x[MEAN]), math.exp(x[DURATION]), 2 * x[SPREAD], math.exp(x[FORM]))


class Story(NamedTuple):
    """`gain` is the log-likelihood over that of the baseline alone."""

    kind: Kind
    position: Floats
    gain: float
    offspring_error: float

    @property
    def offspring(self) -> float:
        return float(self.position[OFFSPRING])

    @property
    def duration(self) -> float:
        return math.exp(self.position[DURATION])

    @property
    def delay(self) -> float:
        return math.exp(self.position[DELAY])


class Stories:
    """Of up to `max_gaps` first gaps. No kernel is faster than the rounding `step`.

    Each event's kernel may have one of the `weights`, which average 1.
    """

    def __init__(self, baseline: Baseline, step: float, max_gaps: int, weights: Floats | None = None) -> None:
        gaps, part = Gaps(baseline.events), slice(max_gaps)
        now, segment, self.closed = gaps.now[part], gaps.segment[part], gaps.closed[part]
        self.waits = (baseline.elapsed(now, segment) - baseline.elapsed(gaps.last[part], segment)).clip(0)
        self.speeds, waited = baseline.rates[baseline.locate(now, segment)], gaps.waited[part]
        self.gap = float(1 / np.median(self.speeds[self.closed]))
        fastest = max(step, np.quantile(waited[self.closed], 0.005), 1e-6 * self.gap)
        self.prompt = max(PROMPT * self.gap, 2 * fastest)
        fastest, slowest = (
            min(fastest, self.gap / 4 + step),
            max(baseline.events.support.span / 4, self.prompt),
        )
        self.log_scales = np.arange(math.log(fastest), math.log(slowest), math.log(SCALE_RATIO))
        opening = 1.0 if weights is None else weights[baseline.events.segments.order][gaps.count[part] - 1]
        added = (gaps.depth[part] > 0) * opening
        self.sums = hidden_rate.decayed_sums(waited, self.closed, added, np.exp(self.log_scales))
        self.level = math.log(self.closed.sum() / self.waits.sum())
        self.plain = float(self.log_densities(_constant, np.eye(7)[MEAN] * self.level, 0).sum())

    def log_densities(self, kind: Kind, x: Floats, scales: int) -> Floats:
        """With a kernel made of so many of the shortest time `scales`."""
        excitation = areas = np.zeros(len(self.waits))
        if x[OFFSPRING]:
            ratios = x[DELAY] - self.log_scales[:scales]
            weights = np.exp(math.exp(x[SHARPNESS]) * (1 + ratios - np.exp(ratios)))
            excitation, areas = (
                each[:, :scales] @ (x[OFFSPRING] * weights / weights.sum()) for each in self.sums
            )
        return hidden_rate.log_densities(kind(x), self.waits, self.closed, self.speeds, excitation) - areas

    @cached_property
    def triggering(self) -> Story:
        """Over a constant rate, with a kernel of any length."""
        starts = (
            self._with_kernel(self._start(), x, delay) for delay in self.log_scales[::3] for x in (0.15, 0.6)
        )
        return self._fit(_constant, starts, scales=len(self.log_scales))

    @cached_property
    def hidden(self) -> Story:
        """A hidden rate of any pace, without triggering."""
        return _best(
            [*self._slow, *(self._fit_hidden(each.kind, self._fastest, SLOW) for each in self._slow)]
        )

    @cached_property
    def slow(self) -> Story:
        return _best(self._slow)

    @cached_property
    def both(self) -> Story:
        """Prompt triggering over a slow hidden rate."""
        return _best(self._over(each, (0.1, 0.4)) for each in self._slow if each.gain > self.slow.gain - 10)

    @cached_property
    def trend(self) -> float:
        """The gain of a log-cubic rate, which follows a steady rise better than a chain of levels can."""
        clock = np.cumsum(self.waits)
        counts = np.histogram(clock[self.closed], TREND_BINS, (0, clock[-1]))[0] * 1.0
        powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, TREND_BINS), TREND_DEGREE)[:, 1:].astype(
            float
        )
        rates = log_linear(counts, np.full(TREND_BINS, counts.mean()), powers)
        return float(counts @ np.log(rates.clip(1e-300)))

    @cached_property
    def best_slow_gain(self) -> float:
        """The search with a kernel may find a better hidden rate, which must not count for the kernel."""
        start = self.both.position * (np.arange(7) != OFFSPRING)
        return max(self.slow.gain, self.trend, self._fit(self.both.kind, [start], shortest=SLOW).gain)

    def holding(self, offspring: float) -> Story:
        """As `both`, with this many offspring."""
        return self._over(self.slow, (offspring,), is_held=True)

    @cached_property
    def _slow(self) -> list[Story]:
        return [self._fit_hidden(kind, SLOW, 10 * self.waits.sum()) for kind in (_wandering, _switching)]

    @property
    def _fastest(self) -> float:
        return min(math.exp(self.log_scales[0]) / self.gap, SLOW / 2)

    def _start(self, duration: float = 1.0, spread: float = 0.0, form: float = 0.0) -> Floats:
        return np.array([self.level, math.log(duration), spread, form, 0, self.log_scales[0], 1])

    def _with_kernel(self, x: Floats, offspring: float, delay: float) -> Floats:
        return np.array([x[MEAN] + math.log(1 - offspring), *x[DURATION:OFFSPRING], offspring, delay, 1])

    def _fit_hidden(self, kind: Kind, shortest: float, longest: float) -> Story:
        durations = np.geomspace(shortest, longest, 7)[:-1]
        starts = (self._start(each, spread, -1.0) for each in durations for spread in (0.15, 0.5, 1.2))
        return self._fit(kind, starts, shortest=shortest)

    def _over(self, slow: Story, sizes: Iterable[float], *, is_held: bool = False) -> Story:
        delays, slower = self.log_scales[np.exp(self.log_scales) <= self.prompt], slow.position.copy()
        slower[DURATION], slower[SPREAD] = (
            math.log(max(slow.duration, self.waits.sum() / 10)),
            slower[SPREAD] / 2,
        )
        starts = (
            self._with_kernel(x, size, delay)
            for x in (slow.position, slower)
            for size in sizes
            for delay in delays[::-3]
        )
        return self._fit(slow.kind, starts, shortest=SLOW, scales=len(delays), is_held=is_held)

    def _fit(
        self,
        kind: Kind,
        starts: Iterable[Floats],
        *,
        shortest: float = 0.0,
        scales: int = 0,
        is_held: bool = False,
    ) -> Story:
        """Without a `shortest` duration there is no hidden rate, and without `scales` no kernel."""
        first = max(starts, key=lambda x: self.log_densities(kind, x, scales).sum())
        lower, upper = first.copy(), first.copy()
        lower[MEAN], upper[MEAN] = self.level - 12, self.level + 3
        if shortest:
            lower[DURATION:OFFSPRING] = math.log(shortest), 0.01, -4 if kind is _wandering else -9
            upper[DURATION:OFFSPRING] = math.log(100 * self.waits.sum()), 3, 4
        if scales:
            lower[DELAY:], upper[DELAY:] = (self.log_scales[0], -3), (self.log_scales[scales - 1], 2.8)
        if scales and not is_held:
            lower[OFFSPRING], upper[OFFSPRING] = 0, 2
        objective, last = _Objective(lambda x: self.log_densities(kind, x, scales), lower, upper), -math.inf
        for point, covariance, _ in islice(ascend(objective, objective.at(first)), MAX_STEPS):
            error = math.sqrt(covariance[OFFSPRING, OFFSPRING])
            if point.value < last + SETTLED:
                break
            last = point.value
        return Story(kind, point.position, point.value - self.plain, error)


def _best(stories: Iterable[Story]) -> Story:
    return max(stories, key=lambda each: each.gain)


class _Objective:
    """The gaps' scores by differences, and their outer product as the curvature (Berndt and others, 1974)."""

    is_damped = True

    def __init__(self, log_densities: Callable[[Floats], Floats], lower: Floats, upper: Floats) -> None:
        self._log_densities, self.lower, self.upper = log_densities, lower, upper
        self.units = np.array([0.5, 0.7, 0.2, 1.5, 0.15, 0.7, 0.7])

    def at(self, position: Floats, near: Point | None = None) -> Point:
        logs = self._log_densities(position)
        scores = np.zeros((len(position), len(logs)))
        # A point that is no higher is dropped, and needs no gradient.
        for k in np.flatnonzero(self.lower < self.upper) if near is None or logs.sum() > near.value else ():
            scores[k] = (self._log_densities(position + NUDGE * np.eye(len(position))[k]) - logs) / NUDGE
        return Point(position, float(logs.sum()), scores.sum(axis=1), scores)

    def curvature(self, point: Point) -> Floats:
        return point.details @ point.details.T
