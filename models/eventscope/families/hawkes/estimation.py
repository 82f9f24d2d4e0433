"""From events to estimates: the starting points, the climbs, and which peak wins."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from eventscope.data import EventData, Floats
from eventscope.families.hawkes.designs import Design, edge_gaps
from eventscope.families.hawkes.evidence import Evidence
from eventscope.families.hawkes.likelihood import Likelihood
from eventscope.families.hawkes.parameters import ALPHA, BETA, MU, SCALES, V, to_position
from eventscope.families.hawkes.scan import Profile, Shape, peaks, scan
from eventscope.inference.newton import Objective, Point
from eventscope.inference.optimisation import Estimate, Unknowns, best_so_far
from eventscope.inference.priors import Fixed, Flat, Prior
from eventscope.process import History

MAX_ALPHA = 100.0


def bounded(priors: Sequence[Prior], events: EventData, design: Design | None = None) -> Unknowns:
    """A kernel that outlasts the window is a trend, and past the largest V the background is flat."""
    length = events.support.length
    rate = len(events) / length
    limits = [(1e-6 / length, 1e9 * rate), (0.0, MAX_ALPHA), (1 / length, 1e15 * rate)]
    if design is None:
        return Unknowns(SCALES, priors[:V], limits)
    smoothness, cap = priors[V], 10 * len(events) * design.extent
    if isinstance(smoothness, Fixed):
        # Beyond the cap nothing changes but the rounding error.
        smoothness = Fixed((min(smoothness.values[0], cap),))
    return Unknowns(SCALES, [*priors[:V], smoothness], [*limits, (_supple(design) / 1000, cap)])


def estimate_constant(events: EventData, priors: Sequence[Prior]) -> Iterator[Estimate]:
    """Ever better estimates under a constant background."""
    gaps, unknowns = edge_gaps(events), bounded(priors, events)
    objective = Likelihood(gaps, events.support.length, unknowns)
    profile = scan(events.times, gaps, _betas(unknowns))
    starts = _starts(objective, unknowns, profile, np.zeros(3))
    for point, covariance, converged in best_so_far(objective, starts):
        yield Estimate(point.position, covariance, converged, point.details[0])


def estimate_varying(design: Design, priors: Sequence[Prior], constant: Estimate) -> Iterator[Estimate]:
    """Ever better estimates by the evidence."""
    unknowns = bounded(priors, design.events, design)
    objective = Evidence(design, unknowns)
    reached = Point(np.full(4, np.inf), -math.inf, np.zeros(4))

    def starts() -> Iterator[Point]:
        yield from _supple_starts(objective, unknowns, design)
        # A slow kernel and the background can share a trend between them.
        if (
            abs(reached.position[BETA] - constant.position[BETA]) > 1
            or reached.position[V] == unknowns.upper[V]
        ):
            alpha = 0.7 * min(constant.position[ALPHA], 1)
            mu, beta = (1 - alpha) * design.typical_rate(), math.exp(constant.position[BETA])
            values = [mu, alpha, beta, _supple(design)]
            yield objective.at(unknowns.clip(to_position(values)))
        # The constant model is the limit of large V, and may have a higher peak near it.
        near_constant = _loosened(objective, unknowns, constant.position)
        if near_constant.value > reached.value:
            yield near_constant

    for reached, covariance, converged in best_so_far(objective, starts()):
        mode = reached.details
        yield Estimate(
            reached.position, covariance, converged, mode.log_likelihood, mode.log_evidence, mode.shape
        )


def _supple(design: Design) -> float:
    """The V at which the background changes by about a third from knot to knot."""
    return 10 * design.extent / design.splines.cells


def _loosened(objective: Evidence, unknowns: Unknowns, constant: Floats) -> Point:
    """The constant model's estimate, with V lowered from its cap for as long as that helps."""
    best = objective.at(unknowns.clip(np.append(constant, np.inf)))
    while (lower := objective.at(unknowns.clip(best.position - [0, 0, 0, 2.5]), best)).value > best.value:
        best = lower
    return best


def _supple_starts(objective: Evidence, unknowns: Unknowns, design: Design) -> list[Point]:
    """Let a supple background explain all it can, and see what excitation is left.

    The constant model's β is a poor start, since it may be slow just to mimic the background.
    """
    events, splines = design.events, design.splines
    rate = len(events) / events.support.length
    poisson = to_position([design.typical_rate(), 0.0, rate, _supple(design)])
    poisson[V] = unknowns.clip(poisson)[V]
    point = Evidence(design, bounded([Flat(1)] * 4, events, design)).at(poisson)
    if point.details is None:
        return []
    coefficients = point.details.shape + point.position[MU]
    rates = np.exp(splines.values(design.steps, coefficients))
    ends = History(events, np.append(events.times, events.end), np.arange(len(events) + 1))
    shape = Shape(rates[design.step_at(events.times)], design.integrals(rates, ends))
    profile = scan(events.times, edge_gaps(events), _betas(unknowns), shape)
    base = np.array([coefficients.mean(), 0, 0, poisson[V]])
    return _starts(objective, unknowns, profile, base, point)


def _betas(unknowns: Unknowns) -> tuple[float, float]:
    return math.exp(unknowns.lower[BETA]), math.exp(unknowns.upper[BETA])


def _starts(
    objective: Objective, unknowns: Unknowns, profile: Profile, base: Floats, near: Point | None = None
) -> list[Point]:
    """The profile's peaks. It knows nothing of fixed values and priors, which can move them."""
    positions = np.tile(base, (len(profile.betas), 1))
    positions[:, :V] += np.column_stack([np.log(profile.factors), profile.alphas, np.log(profile.betas)])
    chosen = peaks(profile.gains, profile.margin)
    if unknowns.is_constrained:
        reached = np.array([objective.at(unknowns.clip(each), near).value for each in positions])
        chosen = list(dict.fromkeys([*peaks(reached, profile.margin), *chosen]))
    return [objective.at(unknowns.clip(positions[index]), near) for index in chosen]
