"""The part of the rate that is known from outside: by covariates, cycles and the time in the trial.

Its integral is a clock on which that part is gone, and the questions are asked on that clock.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from eventscope.answers.profiles import profile
from eventscope.data import EventData, Floats, Ints
from eventscope.data.arrays import pairs, ranges
from eventscope.errors import InputError

BINS, FEWEST_BINS, COVARIATE_BINS = 96, 8, 32
MAX_PIECES, MAX_COVARIATES = 1_000_000, 8
# Of the mean rate. Without a floor, a stray event in a closed hour would have no chance at all.
FLOOR = 1e-4


class Baseline:
    """A product of one profile for each variable, constant on pieces of the segments.

    Attributes:
        starts, ends, owners: Each piece's, and its segment.
        rates: In each piece, so that they add up to the number of events.
        names: The covariates that it uses.
        phase_profiles: For each period, the factor by phase from the window's start.
    """

    def __init__(
        self, events: EventData, periods: Sequence[float] = (), *, by_trial_time: bool = False
    ) -> None:
        self.events, self.names, segments = events, _usable_covariates(events), events.segments
        steps, cycles = events.covariate_steps(self.names), [*periods, *[events.support.span] * by_trial_time]
        sizes = [int(np.clip(MAX_PIECES * each / events.exposure, FEWEST_BINS, BINS)) for each in cycles]
        cuts = [pairs(steps.owners, steps.starts)]
        for width in np.divide(cycles, sizes):
            low, high = ((edge - events.start) / width for edge in (segments.starts, segments.ends))
            places, owners = ranges(np.floor(low).astype(np.int64) + 1, np.ceil(high).astype(np.int64))
            cuts.append(pairs(owners, events.start + places * width))
        # `np.unique` hashes complex numbers, which takes far longer than merging these sorted runs.
        keys = np.sort(np.concatenate(cuts), kind="stable")
        self._keys = keys[np.append(True, keys[1:] != keys[:-1])]
        self.starts, self.owners = self._keys.imag.copy(), self._keys.real.astype(np.int64)
        is_last = np.append(np.diff(self.owners) != 0, True)
        self.ends = np.where(is_last, segments.ends[self.owners], np.roll(self.starts, -1))
        self.lengths, middles = (self.ends - self.starts).clip(0), (self.starts + self.ends) / 2
        values = steps.values[steps.locate(middles, self.owners)]
        bins = [_quantile_bins(each, self.lengths) for each in values.T]
        bins += [
            (((middles - events.start) / cycle % 1 * size).astype(np.int64).clip(0, size - 1), size)
            for cycle, size in zip(cycles, sizes, strict=True)
        ]
        is_cyclic = [False] * len(self.names) + [True] * len(periods) + [False] * by_trial_time
        self.rates, profiles = self._backfit(bins, is_cyclic)
        self.phase_profiles = profiles[len(self.names) :][: len(periods)]

    def locate(self, times: Floats, segments: Ints) -> Ints:
        return np.searchsorted(self._keys, pairs(segments, times), "right") - 1

    def elapsed(self, times: Floats, segments: Ints) -> Floats:
        """The clock, with the segments laid end to end. A mean gap on it is 1."""
        pieces = self.locate(times, segments)
        before = np.cumsum(self.rates * self.lengths) - self.rates * self.lengths
        return before[pieces] + self.rates[pieces] * (times - self.starts[pieces])

    @cached_property
    def at_events(self) -> Floats:
        return self.elapsed(self.events.segments.times, self.events.segments.owners)

    def expected_by(self, times: Floats) -> Floats:
        """The events expected from the window's start up to these times, in all trials together."""
        knots = np.append(self.starts, self.ends)
        order = np.argsort(knots, kind="stable")
        rates = np.cumsum(np.append(self.rates, -self.rates)[order])[:-1]
        return np.interp(times, knots[order], np.append(0, np.cumsum(rates * np.diff(knots[order]))))

    def _backfit(self, bins: list[tuple[Ints, int]], is_cyclic: list[bool]) -> tuple[Floats, list[Floats]]:
        segments, count = self.events.segments, len(self.events)
        own = self.locate(segments.times, segments.owners)
        rates, factors = np.full(len(self.starts), count / self.lengths.sum()), [np.ones(n) for _, n in bins]
        for k in [*range(len(bins))] * min(len(bins), 2):
            (places, size), rates = bins[k], rates / factors[k][bins[k][0]]
            exposures = np.bincount(places, rates * self.lengths, size).astype(float)
            found = profile(
                np.bincount(places[own], minlength=size).astype(float), exposures, is_cyclic=is_cyclic[k]
            )
            factors[k] = np.maximum(found, FLOOR * count / exposures.sum())
            rates = rates * factors[k][places]
        return rates * count / (rates @ self.lengths), factors


def _usable_covariates(events: EventData) -> tuple[str, ...]:
    names: tuple[str, ...] = ()
    for name in list(events.covariates)[:MAX_COVARIATES]:
        with suppress(InputError):
            names = events.covariate_steps((*names, name)).names
    return names


def _quantile_bins(values: Floats, lengths: Floats) -> tuple[Ints, int]:
    if len(cuts := np.unique(values)) > COVARIATE_BINS:
        order = np.argsort(values)
        shares = np.arange(COVARIATE_BINS) / COVARIATE_BINS * lengths.sum()
        cuts = np.unique(values[order][np.searchsorted(np.cumsum(lengths[order]), shares)])
    return np.searchsorted(cuts, values, "right") - 1, len(cuts)
