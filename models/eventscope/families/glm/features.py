"""Rows of the design: what each weight multiplies at some times."""

import math
from functools import cached_property

import numpy as np
import pandas as pd

from eventscope.data import Covariate, EventData, Floats, Ints, Steps
from eventscope.data.steps import segment_keys
from eventscope.families.glm.basis import INTEGRALS, Basis, Term
from eventscope.numerics.jit import jit, vector_jit

# Anything that has faded to this counts as 0, since far smaller numbers slow the processor down.
FADED = 1e-30


class Features:
    """Of some events under a basis. `steps` may reach past their end."""

    def __init__(self, basis: Basis, events: EventData, steps: Steps | None = None) -> None:
        self.basis, self.events = basis, events
        self.steps = events.covariate_steps(basis.covariates) if steps is None else steps
        self._stimuli = {term: self._stimulus(term) for term in basis.of_kind("filter")}

    def at(self, now: Floats, segments: Ints, counts: Ints) -> Floats:
        """With so many `counts` of the events in the past, as in a `History`."""
        basis, found = self.basis, np.zeros((len(now), self.basis.width))
        self._fill_outside(found, now, segments)
        if len(basis.scales) and len(self.events):
            lasts = np.where(counts > self.events.segments.bounds[segments], counts - 1, -1)
            ages = now - self.events.segments.times[lasts]
            _fade(found, basis.first_source, self._traces, lasts, ages, basis.scales)
        return found

    def outside(self, now: Floats, segments: Ints, steps: Ints | None = None) -> Floats:
        """The columns that do not depend on events. Given `steps` hold, whatever the time."""
        found = np.zeros((len(now), self.basis.first_source))
        self._fill_outside(found, now, segments, steps)
        return found

    def rows_in_reach(self, term: Term, now: Floats, segments: Ints) -> tuple[Ints, Ints]:
        """The covariate's rows that hold at the filter's longest lag, and at lag 0."""
        covariate, keys, _ = self._stimuli[term]
        keys = keys[segments]
        # Before its first row, a covariate is taken to have had its first value.
        firsts = np.searchsorted(covariate.keys, keys)
        lows, highs = (covariate.rows_at(times, keys) for times in (now - self.basis.span(term)[1], now))
        return np.maximum(lows, firsts), np.maximum(highs, firsts)

    def _fill_outside(self, found: Floats, now: Floats, segments: Ints, steps: Ints | None = None) -> None:
        basis = self.basis
        if basis.of_kind("coef", "tuning"):
            values = self.steps.values[self.steps.locate(now, segments) if steps is None else steps]
        for term, columns in basis.outside.items():
            if term.kind == "intercept":
                found[:, columns] = 1
            elif term.kind == "trend":
                found[:, columns] = basis.splines(term, now)
            elif term.kind == "filter":
                covariate, _, centred = self._stimuli[term]
                rows, width = self.rows_in_reach(term, now, segments), basis.cell_width(term)
                found[:, columns] = _convolve(
                    np.array(now), *rows, covariate.times, centred, width, term.size
                )
            else:
                own = values[:, basis.covariates.index(term.covariate)]
                is_linear = term.kind == "coef"
                found[:, columns] = (
                    own[:, None] - basis.centre(term) if is_linear else basis.splines(term, own)
                )

    def _stimulus(self, term: Term) -> tuple[Covariate, Ints, Floats]:
        """A filter looks back into unobserved time, where a missing value is taken to be the last known."""
        covariate = self.events.covariates[term.covariate]
        values = covariate.values
        if np.isnan(values).any():
            values = pd.Series(values).groupby(covariate.keys).ffill().bfill().to_numpy()
        return covariate, segment_keys(self.events, covariate), values - self.basis.centre(term)

    @cached_property
    def _traces(self) -> Floats:
        segments, basis = self.events.segments, self.basis
        kinds = segments.kinds.astype(np.int64) * (basis.types > 1)
        return _accumulate(np.array(segments.times), segments.owners, kinds, basis.types, basis.scales)


@jit
def _accumulate(times: Floats, owners: Ints, kinds: Ints, types: int, scales: Floats) -> Floats:
    """By event, source and time scale: Σ exp(−lag/scale) over the segment's events up to this one."""
    traces = np.zeros((len(times), types, len(scales)))
    for i in range(len(times)):
        for k in range(len(scales)):
            if i and owners[i] == owners[i - 1]:
                decay = math.exp((times[i - 1] - times[i]) / scales[k])
                for source in range(types):
                    left = traces[i - 1, source, k] * decay
                    traces[i, source, k] = left if left > FADED else 0.0
            traces[i, kinds[i], k] += 1.0
    return traces


@vector_jit
def _fade(found: Floats, first: int, traces: Floats, lasts: Ints, ages: Floats, scales: Floats) -> None:
    """Write, from the column `first` on, the traces of the `lasts` events (−1 for none) at their `ages`."""
    for row in range(len(lasts)):
        for k in range(len(scales) if lasts[row] >= 0 else 0):
            decay = math.exp(-ages[row] / scales[k])
            for source in range(traces.shape[1] if decay > FADED else 0):
                found[row, first + source * len(scales) + k] = traces[lasts[row], source, k] * decay


@vector_jit
def _convolve(
    now: Floats, lows: Ints, highs: Ints, times: Floats, values: Floats, width: float, cells: int
) -> Floats:
    """∫ spline(lag)·x(now − lag) d lag, exactly, for the step function x with these rows.

    A jump of x adds its height times each spline's integral up to the jump's lag. Within a cell that is a
    polynomial in the fraction u, so the jumps reduce to Σ height·uᵖ.
    """
    found, moments = np.zeros((len(now), cells)), np.empty((cells, 5))
    areas = INTEGRALS.sum(axis=1)
    for i in range(len(now)):
        moments[:] = 0.0
        for row in range(lows[i] + 1, highs[i] + 1):
            position = min((now[i] - times[row]) / width, cells)
            cell, term = min(int(position), cells - 1), values[row] - values[row - 1]
            for power in range(5):
                moments[cell, power] += term
                term *= position - cell
        level = values[lows[i]]
        for cell in range(cells - 1, -1, -1):
            for piece in range(min(4, cells - cell)):
                total = level * areas[piece]
                for power in range(1, 5):
                    total += INTEGRALS[piece, power] * moments[cell, power]
                found[i, cell + piece] += width * total
            level += moments[cell, 0]
    return found
