"""From events to estimates: the starting points, the climbs, and which peak wins."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from eventscope.data import EventData, Floats
from eventscope.families.hawkes.backgrounds import Background, ConstantBackground, SplineBackground
from eventscope.families.hawkes.designs import Design
from eventscope.families.hawkes.drivers import Drivers
from eventscope.families.hawkes.evidence import Evidence
from eventscope.families.hawkes.excitation import Timeline, edge_gaps
from eventscope.families.hawkes.likelihood import DrivenLikelihood, Likelihood
from eventscope.families.hawkes.parameters import ALPHA, BETA, MU, V, scales_for, to_position
from eventscope.families.hawkes.process import HawkesProcess
from eventscope.families.hawkes.scan import Profile, Shape, peaks, scan
from eventscope.inference.newton import Objective, Point
from eventscope.inference.optimisation import Estimate, Unknowns, best_so_far
from eventscope.inference.priors import Fixed, Flat, Prior
from eventscope.process import History

MAX_ALPHA = 100.0
# Of a coefficient, for one standard deviation of its covariate.
MAX_EFFECT = 100.0


def longest_stretch(events: EventData) -> float:
    return float(np.diff(events.support.stretches).max())


def bounded(
    priors: Sequence[Prior], events: EventData, design: Design | None = None, units: Sequence[float] = ()
) -> Unknowns:
    """A kernel that outlasts every stretch is a trend, and past the largest V the background is flat."""
    rate, priors = len(events) / events.exposure, list(priors)
    # Where the covariates are 0, the rate may be far from any that was seen.
    reach = 1e80 if len(units) else 1.0
    limits = [
        (1e-6 / events.exposure / reach, 1e9 * rate * reach),
        (0.0, MAX_ALPHA),
        (1 / longest_stretch(events), 1e15 * rate),
    ]
    if design is not None:
        cap = 10 * len(events) * design.extent
        limits.append((_supple(design) / 1000, cap))
        if isinstance(smoothness := priors[V], Fixed):
            # Beyond the cap nothing changes but the rounding error.
            priors[V] = Fixed((min(smoothness.values[0], cap),))
    limits += [(-MAX_EFFECT * unit, MAX_EFFECT * unit) for unit in units]
    return Unknowns(scales_for(design is not None, len(units)), priors[: len(limits)], limits)


def estimate_constant(events: EventData, priors: Sequence[Prior], drivers: Drivers) -> Iterator[Estimate]:
    """Ever better estimates under a constant background."""
    timeline, unknowns = Timeline.of(events), bounded(priors, events, None, drivers.units.tolist())
    objective: Objective = Likelihood(timeline, events.exposure, unknowns)
    base, shape = np.zeros(V + len(drivers)), None
    if len(drivers):
        # Let the covariates explain all they can first, or a slow kernel would start out in their place.
        objective, rate = DrivenLikelihood(timeline, drivers, unknowns), len(events) / events.exposure
        held = bounded(
            [Flat(1), Fixed((0.0,)), Fixed((rate,)), *priors[V:]], events, None, drivers.units.tolist()
        )
        poisson = DrivenLikelihood(timeline, drivers, held)
        *_, best = best_so_far(poisson, [poisson.at(held.clip(np.append(math.log(rate), base[1:])))])
        base[V:] = best.point.position[V:]
        shape = _shape(events, ConstantBackground(1.0), drivers, base)
    starts = _starts(objective, unknowns, _scan(events, unknowns, shape), base)
    for point, covariance, converged in best_so_far(objective, starts):
        yield Estimate(point.position, covariance, converged, point.details[0])


def estimate_varying(
    design: Design, priors: Sequence[Prior], drivers: Drivers, constant: Estimate
) -> Iterator[Estimate]:
    """Ever better estimates by the evidence."""
    unknowns = bounded(priors, design.events, design, drivers.units.tolist())
    objective, effects = Evidence(design, drivers, unknowns), constant.position[V:]
    reached = Point(np.full(4, np.inf), -math.inf, np.zeros(4))
    typical_rate = design.typical_rate() / np.average(drivers.factors(effects), weights=drivers.steps.lengths)

    def starts() -> Iterator[Point]:
        yield from _supple_starts(objective, unknowns, design, drivers, np.append(typical_rate, effects))
        # A slow kernel and the background can share a trend between them.
        if (
            abs(reached.position[BETA] - constant.position[BETA]) > 1
            or reached.position[V] == unknowns.upper[V]
        ):
            alpha = 0.7 * min(constant.position[ALPHA], 1)
            mu, beta = (1 - alpha) * typical_rate, math.exp(constant.position[BETA])
            values = [mu, alpha, beta, _supple(design)]
            yield objective.at(unknowns.clip(np.append(to_position(values), effects)))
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
    best = objective.at(unknowns.clip(np.insert(constant, V, np.inf)))
    step = 2.5 * np.eye(len(best.position))[V]
    while (lower := objective.at(unknowns.clip(best.position - step), best)).value > best.value:
        best = lower
    return best


def _supple_starts(
    objective: Evidence, unknowns: Unknowns, design: Design, drivers: Drivers, poisson: Floats
) -> list[Point]:
    """Let a supple background explain all it can, and see what excitation is left.

    The constant model's β is a poor start, since it may be slow just to mimic the background.
    `poisson` holds a typical rate, and the covariates' coefficients.
    """
    events, flat = design.events, [Flat(1)] * len(unknowns.lower)
    start = np.append(
        to_position([poisson[0], 0.0, len(events) / events.exposure, _supple(design)]), poisson[1:]
    )
    start[V] = unknowns.clip(start)[V]
    point = Evidence(design, drivers, bounded(flat, events, design, drivers.units.tolist())).at(start)
    if point.details is None:
        return []
    background = SplineBackground(design, point.details.shape + point.position[MU], point.details)
    profile = _scan(events, unknowns, _shape(events, background, drivers, start))
    base = np.array([background.coefficients.mean(), 0, 0, *start[V:]])
    return _starts(objective, unknowns, profile, base, point)


def _shape(events: EventData, background: Background, drivers: Drivers, position: Floats) -> Shape:
    process = HawkesProcess(background, 0.0, 1.0, drivers.names, drivers.coefficients(position))
    segments, count = events.segments, len(events)
    at_events = History(events, segments.times, np.arange(count), segments.owners)
    at_ends = History(events, segments.ends, segments.bounds[1:], np.arange(len(segments)))
    integrals = np.append(process.compensator_increments(at_events), 0.0)
    integrals += np.bincount(at_ends.count, process.compensator_increments(at_ends), count + 1)
    return Shape(background.rates(segments.times) * process.factors(at_events), integrals)


def _scan(events: EventData, unknowns: Unknowns, shape: Shape | None) -> Profile:
    """With the segments end to end, as if each remembered the last. That is good enough for a start."""
    times, betas = events.segments.joined, (math.exp(unknowns.lower[BETA]), math.exp(unknowns.upper[BETA]))
    return scan(times, edge_gaps(times, events.start, events.segments.joined_edges[-1]), betas, shape)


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
