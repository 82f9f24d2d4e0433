"""The terms of the log rate, and the columns that they take in the design that all types share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from eventscope.data import Floats, Ints
from eventscope.numerics.splines import PIECES, Splines

Kind = Literal["intercept", "coef", "tuning", "trend", "filter", "own", "cross"]
OF_EVENTS = ("own", "cross")
# Overlapping exponentials partly cancel, so their weights are larger than their effect.
EVENT_UNIT = 3.0
# The four pieces of a B-spline, integrated from their cell's start.
INTEGRALS = np.ascontiguousarray(polynomial.polyint(PIECES, axis=1))
DIMENSIONS: dict[str, tuple[str, ...]] = dict.fromkeys(("lows", "highs", "centres", "spreads"), ("term",))


class Term(NamedTuple):
    """`size` is the number of its weights for one target, and for `cross` for one source too."""

    kind: Kind
    size: int = 1
    covariate: str = ""
    cyclic: bool = False

    @property
    def name(self) -> str:
        return f"{self.kind}[{self.covariate}]" if self.covariate else self.kind

    def elements(self, types: int) -> tuple[str, ...]:
        """Indexed by covariate, source, target and number, less those that there is no need for."""
        numbers = range(1, types + 1)
        owners = [[n] if types > 1 else [] for n in numbers]
        if self.kind == "cross":
            owners = [[m, n] for m in numbers for n in numbers if m != n]
        ends = [[]] if self.kind in ("intercept", "coef") else [[k + 1] for k in range(self.size)]
        places = ([*filter(None, [self.covariate]), *owner, *end] for owner in owners for end in ends)
        return tuple(f"{self.kind}[{','.join(map(str, at))}]" if at else self.kind for at in places)


class Extents(NamedTuple):
    """What the terms take from the events and the settings. A fit keeps them.

    Attributes:
        shortest, longest: The time scales of the filters of events.
        lows, highs: By term, the range of its curve: in its covariate, in time, or in lag.
        centres, spreads: By term, its covariate's mean and standard deviation over the observed time.
    """

    shortest: float
    longest: float
    lows: Floats
    highs: Floats
    centres: Floats
    spreads: Floats


@dataclass(frozen=True, eq=False)
class Basis:
    """The design has the columns of the outside terms, and then one for each source and time scale.

    `weights` have a row for each target and these columns. They differ from the reported `values` in
    order, and in that their intercept holds with covariates at their centres.
    """

    terms: tuple[Term, ...]
    types: int
    extents: Extents

    def of_kind(self, *kinds: str) -> list[Term]:
        return [term for term in self.terms if term.kind in kinds]

    def span(self, term: Term) -> tuple[float, float]:
        place = self.terms.index(term)
        return float(self.extents.lows[place]), float(self.extents.highs[place])

    def centre(self, term: Term) -> float:
        return float(self.extents.centres[self.terms.index(term)])

    def cells(self, term: Term) -> int:
        """A filter goes without the last three splines, so that it fades out smoothly."""
        return term.size if term.cyclic or term.kind == "filter" else term.size - 3

    def cell_width(self, term: Term) -> float:
        low, high = self.span(term)
        return (high - low) / self.cells(term)

    def unit(self, term: Term) -> float:
        """The size of an ordinary weight, which changes the log rate by about 1."""
        spread = float(self.extents.spreads[self.terms.index(term)])
        if term.kind == "filter":
            return 1 / spread / self.cell_width(term)
        return 1 / spread if term.kind == "coef" else EVENT_UNIT if term.kind in OF_EVENTS else 1.0

    def splines(self, term: Term, values: Floats) -> Floats:
        """A row for each value. Beyond its range a curve stays level, unless it goes round."""
        (low, high), splines = self.span(term), Splines(self.cells(term), cyclic=term.cyclic)
        fractions = (values - low) / (high - low)
        rows = splines.rows(fractions % 1 if term.cyclic else fractions.clip(0, 1))
        found = np.zeros((len(values), splines.size))
        heights = np.vander(rows.fractions, 4, increasing=True) @ PIECES.T
        np.put_along_axis(found, splines.columns[rows.cells], heights, axis=1)
        return found[:, : term.size]

    def scales_of(self, term: Term) -> Floats:
        shortest, longest = self.extents[:2]
        return np.geomspace(shortest, longest, term.size) if term.size > 1 else np.sqrt([shortest * longest])

    @cached_property
    def scales(self) -> Floats:
        return np.unique(np.concatenate([[], *map(self.scales_of, self.of_kind(*OF_EVENTS))]))

    @cached_property
    def covariates(self) -> tuple[str, ...]:
        return covariates_of(self.terms)

    @cached_property
    def finest(self) -> float:
        """The narrowest cell of a curve over time or lag; infinite without one."""
        return min(map(self.cell_width, self.of_kind("trend", "filter")), default=np.inf)

    @cached_property
    def outside(self) -> dict[Term, slice]:
        """The columns of the terms that do not depend on events."""
        terms = [term for term in self.terms if term.kind not in OF_EVENTS]
        ends = np.cumsum([term.size for term in terms]).tolist()
        return {term: slice(end - term.size, end) for term, end in zip(terms, ends, strict=True)}

    @cached_property
    def first_source(self) -> int:
        return sum(term.size for term in self.outside)

    @property
    def width(self) -> int:
        return self.first_source + self.types * len(self.scales)

    def columns(self, term: Term, source: int = 0) -> Ints:
        if term in self.outside:
            return np.arange(self.width)[self.outside[term]]
        own = np.searchsorted(self.scales, self.scales_of(term))
        return self.first_source + source * len(self.scales) + own

    def blocks(self, term: Term) -> list[tuple[int, Ints]]:
        """The target and the columns of each run of its elements."""
        types, columns = range(self.types), [self.columns(term, m) for m in range(self.types)]
        if term.kind == "cross":
            return [(n, columns[m]) for m in types for n in types if m != n]
        return list(enumerate(columns))

    @cached_property
    def places(self) -> tuple[Ints, Ints]:
        """Of each reported value among the weights."""
        blocks = [block for term in self.terms for block in self.blocks(term)]
        targets = np.concatenate([np.full(len(columns), n) for n, columns in blocks])
        return targets, np.concatenate([columns for _, columns in blocks])

    @cached_property
    def shifts(self) -> Floats:
        """What centring takes off each column."""
        found = np.zeros(self.width)
        for term in self.of_kind("coef"):
            found[self.outside[term]] = self.centre(term)
        for term in self.of_kind("filter"):
            areas = np.convolve(np.ones(term.size), INTEGRALS.sum(axis=1))[: term.size]
            found[self.outside[term]] = self.centre(term) * self.cell_width(term) * areas
        return found

    def to_weights(self, values: Floats) -> Floats:
        weights = np.zeros((self.types, self.width))
        weights[self.places] = values
        weights[:, 0] += weights @ self.shifts
        return weights

    def to_values(self, weights: Floats) -> Floats:
        return np.column_stack([weights[:, 0] - weights @ self.shifts, weights[:, 1:]])[self.places]

    def errors(self, covariance: Floats) -> Floats:
        """Of the values, from each target's covariance of the weights."""
        variances, contrast = covariance.diagonal(axis1=1, axis2=2).copy(), np.append(1, -self.shifts[1:])
        variances[:, 0] = covariance @ contrast @ contrast
        return np.sqrt(variances.clip(0))[self.places]


def covariates_of(terms: Sequence[Term]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(term.covariate for term in terms if term.covariate))
