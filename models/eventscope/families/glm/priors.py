"""Priors on the weights, and the coordinates in which they are independent.

A learnt prior is normal around 0, with a standard deviation that the evidence chooses. The filters of events
have one for each time scale, shared by all targets. Every other term has one for each target, and a curve's
is that of a random walk along its splines' weights.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eventscope.data import Flags, Floats, Ints
from eventscope.errors import InputError, quoted
from eventscope.families.glm.basis import OF_EVENTS, Basis, Term
from eventscope.inference.parameters import Parameter
from eventscope.inference.priors import Distribution, Fixed, Flat, Prior

LEARNT = "learnt"


class Learnt(Flat):
    """Until there are events nothing can be drawn from it, as from a flat prior."""

    def __str__(self) -> str:
        return LEARNT


@dataclass(frozen=True)
class Weights(Parameter):
    def parse(self, text: object) -> Prior:
        word = str(text).strip().lower()
        if word in (LEARNT, "learned") and not self.logarithmic:
            return Learnt(0.0)
        if word.startswith(("normal", "flat")) or not word[:1].isalpha():
            return super().parse(text)
        raise InputError(
            f"Prior of {self.name}: the GLM cannot take {quoted(text)}. "
            f"Write {f'{LEARNT}, ' * (not self.logarithmic)}flat, normal(mean,sd), or numbers to fix it."
        )


class Coordinates:
    """Each target's weights are its `origin` plus its `axes` times a position, whose prior is centred on 0.

    Attributes:
        precisions: By target and coordinate, of the prior: 0 if it is flat, and 1 to start learning from.
        groups: Coordinates with the same number share a learnt prior. The others have −1.
        terms: Each coordinate's place among the terms.
        used: By target and column, whether the weight can move.
    """

    def __init__(self, basis: Basis, priors: Mapping[str, Prior]) -> None:
        values = [_centre(priors[term.name], len(term.elements(basis.types))) for term in basis.terms]
        self.origin = basis.to_weights(np.concatenate(values))
        # By target, a row for each coordinate: its axis, precision, group and term.
        found: list[list[Floats]] = [[] for _ in range(basis.types)]
        groups: dict[tuple[int, int], int] = {}
        for place, term in enumerate(basis.terms):
            prior = priors[term.name]
            shape = _shape(term, prior, basis.unit(term))
            precision = float(isinstance(prior, Learnt | Distribution))
            for target, columns in basis.blocks(term):
                axes = np.zeros((shape.shape[1], basis.width))
                axes[:, columns] = shape.T
                # A prior on the intercept is about covariates at 0. A flat one is best left at the centres.
                if not isinstance(priors["intercept"], Flat):
                    axes[:, 0] += axes @ basis.shifts
                for k, axis in enumerate(axes):
                    key = (place, k if term.kind in OF_EVENTS else target)
                    group = groups.setdefault(key, len(groups)) if isinstance(prior, Learnt) else -1
                    found[target].append(np.append(axis, [precision, group, place]))
        rows = np.array(found).reshape(basis.types, -1, basis.width + 3)
        self.axes: Floats = rows[..., :-3].mT.copy()
        self.precisions: Floats = rows[..., -3].copy()
        self.groups: Ints = rows[..., -2].astype(np.int64)
        self.terms: Ints = rows[..., -1].astype(np.int64)
        self.used: Flags = np.abs(self.axes).sum(axis=2) > 0

    def weights(self, position: Floats) -> Floats:
        return self.origin + times(self.axes, position)

    def project(self, gradient: Floats, information: Floats) -> tuple[Floats, Floats]:
        return times(self.axes.mT, gradient), self.axes.mT @ information @ self.axes

    def relearn(self, position: Floats, variances: Floats, precisions: Floats) -> Floats:
        """One step of MacKay's rule, sd² = Σ w² / Σ (1 − variance/sd²), under a half-Cauchy prior on sd.

        Without that prior, a group of a few weights is often shrunk to nothing, and its intervals with it.
        With it the rule is Σ w²/sd² + 1 − 2·sd²/(1 + sd²) = Σ (1 − variance/sd²), a quadratic in sd².
        """
        is_learnt, found = self.groups >= 0, precisions.copy()
        groups = self.groups[is_learnt]
        squares = np.bincount(groups, position[is_learnt] ** 2)
        known = np.bincount(groups, (1 - variances * precisions)[is_learnt].clip(0))
        middle = squares + 1 - known
        learnt = (middle + np.sqrt(middle**2 + 4 * (1 + known) * squares)) / (2 * (1 + known))
        found[is_learnt] = 1 / learnt.clip(1e-12)[groups]
        return found


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Each target's matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


def _centre(prior: Prior, size: int) -> Floats:
    if isinstance(prior, Fixed):
        return prior.spread(size)
    return np.full(size, prior.arguments[0] if isinstance(prior, Distribution) else 0.0)


def _shape(term: Term, prior: Prior, unit: float) -> Floats:
    """A term's weights by coordinate."""
    identity = np.eye(term.size)
    if isinstance(prior, Fixed):
        return identity[:, :0]
    if isinstance(prior, Distribution):
        return identity * prior.arguments[1]
    if term.kind not in ("tuning", "trend"):
        return identity * unit
    # A curve's level is the intercept's, so its weights add up to 0.
    steps = (np.roll(identity, 1, axis=1) - identity)[: term.size - (not term.cyclic)]
    roughness, vectors = np.linalg.eigh(steps.T @ steps)
    shape = vectors[:, 1:] / np.sqrt(roughness[1:])
    return shape / np.sqrt((shape**2).sum(axis=1).mean())
