"""Newton's method on all targets at once, in turn with learning the priors.

The problem is concave, so there is one peak. It is accepted once finer nodes give the same likelihood.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from eventscope.data import EventData, Flags, Floats, Ints
from eventscope.families.glm.basis import Basis
from eventscope.families.glm.features import Features
from eventscope.families.glm.likelihood import Likelihood, load, slopes_of
from eventscope.families.glm.priors import Coordinates, times
from eventscope.families.glm.simulation import count_runaways
from eventscope.inference.newton import CLOSE_ENOUGH
from eventscope.inference.priors import Flat, Prior

MAX_STEPS, MAX_HALVINGS, MAX_SPLITS = 150, 50, 16
# Rounds of learning between two passes over the data, and the change in a prior's variance that ends them.
LEARNING_ROUNDS, LEARNT_WITHIN = 4, 0.02
# Finer nodes may change the log-likelihood by this much in all, or for each event.
INTEGRAL_ERROR, ERROR_PER_EVENT, CHECK_EVERY = 0.05, 2e-5, 15
# With this standard error in the log rate, a weight under a flat prior has no finite best value.
UNBOUNDED = 1000.0
# Parts of the observed time that the jackknife leaves out in turn.
PARTS = 20
BOUNDED, SEPARATED, TANGLED = range(3)
DIMENSIONS = {
    "weights": ("target", "column"),
    "covariance": ("target", "column", "other"),
    "faults": ("target", "term"),
    "deletions": ("part", "target", "column"),
}


class Estimate(NamedTuple):
    """The weights at the peak of the posterior, or on the way there.

    Attributes:
        value: The log-likelihood, without the priors.
        effective: The number of weights, each counted by the share of it that the data decide.
        faults: By target and term: whether it is `SEPARATED` or `TANGLED`.
        is_rough: Whether the finest nodes that were allowed still did not settle the integral.
        runaways, runs: How many simulations exploded, and how many were made.
        deletions: How the weights move without each part of the observed time; only at the peak.
    """

    weights: Floats
    covariance: Floats
    value: float
    effective: float
    splits: int
    faults: Ints
    converged: bool = False
    is_rough: bool = False
    runaways: int = 0
    runs: int = 0
    deletions: Floats | None = None


def estimates(basis: Basis, priors: Mapping[str, Prior], events: EventData) -> Iterator[Estimate]:
    """Every step. The last is `converged` unless the climb failed."""
    features, coordinates = Features(basis, events), Coordinates(basis, priors)
    climb = Climb(features, coordinates, isinstance(priors["intercept"], Flat))
    is_rough = False
    for step in range(1, MAX_STEPS + 1):
        is_at_peak = climb.look()
        yield climb.estimate()
        if (is_at_peak or step % CHECK_EVERY == 0) and not climb.is_integrated():
            is_rough = climb.splits == MAX_SPLITS or load(features, 2 * climb.splits) > 1
            if not is_rough:
                climb.refine()
                continue
        if is_at_peak or is_rough or step == MAX_STEPS or not climb.advance():
            break
    found = climb.estimate()
    converged = is_at_peak and not is_rough and not found.faults.any()
    runaways, runs = count_runaways(basis, found.weights, events)
    deletions = climb.deletions() if converged and len(basis.scales) and climb.position.size else None
    yield found._replace(
        converged=converged, is_rough=is_rough, runaways=runaways, runs=runs, deletions=deletions
    )


class Climb:
    position: Floats
    _precisions: Floats
    _move: Floats
    _promise: float

    def __init__(self, features: Features, coordinates: Coordinates, has_flat_intercept: bool) -> None:
        self._features, self._coordinates, self.splits = features, coordinates, 1
        self._likelihood = Likelihood(features, 1, PARTS)
        means, peaks = self._likelihood.columns()
        # Half an event keeps the rate of a silent type above 0.
        self._extra = np.outer((self._likelihood.counts == 0) * has_flat_intercept / 2, means)
        self._reaches = (np.abs(coordinates.axes) * peaks[:, None]).max(axis=1)
        self._start = np.zeros(coordinates.precisions.shape)
        if (coordinates.terms[:, :1] == 0).any():
            rates = np.maximum(self._likelihood.counts, 0.5) / features.events.exposure
            self._start[:, 0] = (np.log(rates) - coordinates.origin @ means) / coordinates.axes[:, 0, 0]
        self._tangled: Flags | None = None
        self._restart()

    def look(self) -> bool:
        """Work out the next move, and tell whether there is any need for it."""
        coordinates, weights = self._coordinates, self._coordinates.weights(self.position)
        self._slopes = slopes_of(self._likelihood.parts, weights, coordinates.used)
        gradient, self._information = coordinates.project(
            self._slopes.gradient + self._extra, self._slopes.information
        )
        self._aim(gradient)
        if self._tangled is None:
            self._tangled = self._unbounded()
        is_learning = self._is_learning and self._learn(gradient)
        return not is_learning and self._promise < CLOSE_ENOUGH

    def advance(self) -> bool:
        """Each target halves its own move until it gains. False if one cannot."""
        before = self._objective(self.position, self._slopes.value)
        slack, sizes = 1e-12 * (np.abs(before) + self._likelihood.counts), np.ones((len(before), 1))
        for _ in range(MAX_HALVINGS):
            position = self.position + sizes * self._move
            if not (loses := ~(self._objective(position) >= before - slack)).any():
                self.position = position
                return True
            sizes[loses] /= 2
        return False

    def is_integrated(self) -> bool:
        basis = self._features.basis
        if not len(basis.scales) and np.isinf(basis.finest):
            return True
        finer = Likelihood(self._features, 2 * self.splits, keep=False)
        error = np.abs(finer.values(self._coordinates.weights(self.position)) - self._slopes.value).sum()
        return bool(error < max(INTEGRAL_ERROR, ERROR_PER_EVENT * finer.counts.sum()))

    def refine(self) -> None:
        self.splits *= 2
        del self._likelihood
        self._likelihood, self._is_learning = Likelihood(self._features, self.splits, PARTS), True
        # The climb may have hidden a huge rate between the coarse nodes.
        if not (self._objective(self.position) >= self._objective(self._start) - 1e-6).all():
            self._restart()

    def estimate(self) -> Estimate:
        coordinates, covariance, unbounded = self._coordinates, self._covariance, self._unbounded()
        faults = np.zeros((len(covariance), len(self._features.basis.terms)), np.int64)
        for target, place in zip(*np.nonzero(unbounded), strict=True):
            is_tangled = self._tangled is not None and self._tangled[target, place]
            faults[target, coordinates.terms[target, place]] = TANGLED if is_tangled else SEPARATED
        return Estimate(
            coordinates.weights(self.position),
            coordinates.axes @ covariance @ coordinates.axes.mT,
            float(self._slopes.value.sum()),
            float((1 - covariance.diagonal(axis1=1, axis2=2) * self._precisions).sum()),
            self.splits,
            faults,
        )

    def deletions(self) -> Floats:
        """One Newton step from the peak, without each part in turn."""
        coordinates, weights, found = self._coordinates, self._coordinates.weights(self.position), []
        for part in self._likelihood.parts:
            slopes = slopes_of([part], weights, coordinates.used)
            gradient, information = coordinates.project(slopes.gradient, slopes.information)
            covariance = _inverse(self._information - information, self._precisions)
            found.append(times(coordinates.axes, times(covariance, -gradient)))
        return np.array(found)

    def _restart(self) -> None:
        self.position, self._precisions, self._is_learning = self._start, self._coordinates.precisions, True

    def _aim(self, gradient: Floats) -> None:
        self._covariance = _inverse(self._information, self._precisions)
        pull = gradient - self._precisions * self.position
        self._move = times(self._covariance, pull)
        self._promise = float((self._move * pull).sum(axis=1).max())

    def _learn(self, gradient: Floats) -> bool:
        """On the likelihood's quadratic approximation, which costs no pass. False once the priors stand."""
        before = self._precisions
        if not (is_learnt := self._coordinates.groups >= 0).any():
            return False
        for _ in range(LEARNING_ROUNDS):
            variances = self._covariance.diagonal(axis1=1, axis2=2)
            self._precisions = self._coordinates.relearn(
                self.position + self._move, variances, self._precisions
            )
            self._aim(gradient)
        change = np.abs(np.log(self._precisions[is_learnt] / before[is_learnt])).max()
        self._is_learning = bool(change > LEARNT_WITHIN or self._promise > 1)
        return self._is_learning

    def _objective(self, position: Floats, values: Floats | None = None) -> Floats:
        weights = self._coordinates.weights(position)
        values = self._likelihood.values(weights) if values is None else values
        return values + (self._extra * weights).sum(axis=1) - (self._precisions * position**2).sum(axis=1) / 2

    def _unbounded(self) -> Flags:
        errors = np.sqrt(self._covariance.diagonal(axis1=1, axis2=2))
        return (self._precisions == 0) & ((errors * self._reaches > UNBOUNDED) | (self._reaches == 0))


def _inverse(information: Floats, precisions: Floats) -> Floats:
    """Of each target's posterior precision. Where nothing is known the variance is huge, and yet finite."""
    identity = np.eye(precisions.shape[1])
    total = information + precisions[:, None] * identity
    sizes = np.sqrt(total.diagonal(axis1=1, axis2=2).clip(1e-30))
    scales = sizes[:, None] * sizes[..., None]
    try:
        roots = np.linalg.inv(np.linalg.cholesky(total / scales + 1e-13 * identity))
        return roots.mT @ roots / scales
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(total / scales)
        return (vectors / values.clip(1e-13)[:, None]) @ vectors.mT / scales
