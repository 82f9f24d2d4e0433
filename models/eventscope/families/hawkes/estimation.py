"""From events to estimates: the starting points, the climbs, and which peak wins."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import linalg

from eventscope.data import Floats
from eventscope.families.hawkes.backgrounds import SplineBackground
from eventscope.families.hawkes.evidence import Evidence
from eventscope.families.hawkes.likelihood import Likelihood, PlainLikelihood
from eventscope.families.hawkes.parameters import BETA, MU, NOTHING, Structure
from eventscope.families.hawkes.scan import Profile, Shape, peaks, scan
from eventscope.families.hawkes.search import Search
from eventscope.families.hawkes.targets import Target
from eventscope.families.hawkes.timeline import Timeline, edge_gaps
from eventscope.inference.newton import Objective, Point, Step
from eventscope.inference.optimisation import Estimate, Unknowns, best_so_far
from eventscope.inference.priors import Fixed, Flat, Prior
from eventscope.process import History

# How often a climb is followed by a search for components that are better placed elsewhere.
MAX_SEARCHES = 3
PILOT_EVENTS = 5000


def estimate_all(
    structure: Structure, runs: Sequence[Iterator[Estimate]], first: list[Estimate]
) -> Iterator[Estimate]:
    """Ever better estimates of all the targets together. Each has its `first` until its run is done."""
    if len(runs) == 1:
        yield from runs[0]
        return
    order = np.argsort(structure.columns.ravel())
    for kind, run in enumerate(runs):
        *_, first[kind] = run
        yield Estimate(
            np.concatenate([each.position for each in first])[order],
            linalg.block_diag(*(each.covariance for each in first))[np.ix_(order, order)],
            all(each.converged for each in first),
            sum(each.log_likelihood for each in first),
            sum(each.log_evidence for each in first),
            np.concatenate([each.shape for each in first]),
        )


def before_fit(target: Target, priors: Sequence[Prior], constant: Estimate | None = None) -> Estimate:
    """A Poisson process, or the `constant` estimate as a varying background that does not vary."""
    structure, unknowns = target.structure, target.unknowns(priors)
    nothing = np.zeros((structure.size,) * 2)
    if constant is None or target.design is None:
        position = unknowns.clip(structure.scales.to_position(target.poisson_values()))
        return Estimate(position, nothing, False, len(target.own) * (math.log(target.rate) - 1))
    position = unknowns.clip(np.insert(constant.position, structure.smoothness, np.inf))
    height, shape = constant.log_likelihood, np.zeros(target.design.splines.size)
    return Estimate(position, nothing, False, height, height, shape)


def _is_classic(target: Target) -> bool:
    """The paper's model, which has a compiled likelihood and a scan of its own."""
    return target.structure.is_plain and not target.structure.names and target.events.earlier is None


def estimate_constant(target: Target, priors: Sequence[Prior]) -> Iterator[Estimate]:
    """Ever better estimates under a constant background."""
    unknowns, events = target.unknowns(priors), target.events
    if _is_classic(target):
        objective: Objective = PlainLikelihood(Timeline.of(events), events.exposure, unknowns)
        starts = _scanned_starts(objective, unknowns, _scan(target, unknowns), np.zeros(3))
        steps = best_so_far(objective, starts)
    else:
        general, pilot = Likelihood(target, unknowns), _pilot(target, priors)
        if pilot is None:
            steps = _searching(target, general, unknowns, _poisson(target, priors), general.background)
        else:
            steps = best_so_far(general, [general.at(unknowns.clip(pilot))])
    for point, covariance, converged in steps:
        yield _sorted(target, priors, Estimate(point.position, covariance, converged, point.details[0]))


def _pilot(target: Target, priors: Sequence[Prior]) -> Floats | None:
    """Each pass of the power law is costly, so a long catalogue starts from the fit to its first events."""
    events, structure = target.events, target.structure
    if not structure.is_power_law or structure.types > 1 or len(events) < 3 * PILOT_EVENTS:
        return None
    part = events.window(end=events.times[PILOT_EVENTS])
    *_, estimate = estimate_constant(Target(part, part, structure), priors)
    # Where those show no background or no triggering, the climb could not get away from that.
    variances = estimate.covariance.diagonal()[[not isinstance(prior, Fixed) for prior in priors]]
    return estimate.position if estimate.converged and ((variances > 0) & (variances < 4)).all() else None


def _poisson(target: Target, priors: Sequence[Prior]) -> Floats:
    """Let the covariates explain all they can first, or a slow kernel would start out in their place."""
    structure, values = target.structure, target.poisson_values()
    if not structure.names:
        return values
    held = [Flat(1), *(Fixed((x,)) for x in values[structure.kernel]), *priors[structure.kernel.stop :]]
    unknowns = target.unknowns(held)
    objective = Likelihood(target, unknowns)
    *_, best = best_so_far(objective, [objective.at(unknowns.clip(structure.scales.to_position(values)))])
    return structure.scales.to_values(best.point.position)


def _searching(
    target: Target,
    objective: Objective,
    unknowns: Unknowns,
    values: Floats,
    background: Callable[[Floats, Point | None], tuple[Floats, float]],
    more: Callable[[Point], Iterator[Point]] = lambda _: iter(()),
) -> Iterator[Step]:
    """Climbs from what a search finds, first from `values` and then from each peak, and from any `more`."""
    scales, search = target.structure.scales, Search(target.triggering)
    reached = Point(np.full(len(values), np.inf), -math.inf, np.zeros(len(values)))

    def improved(values: Floats, near: Point | None) -> Point | None:
        found = search.improve(values, *background(values, near), is_fresh=near is None)
        if found is None:
            return None
        position = scales.to_position(np.where(scales.logged, np.maximum(found, NOTHING), found))
        return objective.at(unknowns.clip(position), near)

    def starts() -> Iterator[Point]:
        yield from filter(None, [improved(values, None)])
        yield from more(reached)
        for _ in range(MAX_SEARCHES if target.structure.components > 1 else 0):
            before = reached
            if reached.details is None or not (
                start := improved(scales.to_values(reached.position), reached)
            ):
                return
            yield start
            if reached.value < before.value + 1e-3:
                return

    for step in best_so_far(objective, starts()):
        reached = step.point
        yield step


def estimate_varying(target: Target, priors: Sequence[Prior], constant: Estimate) -> Iterator[Estimate]:
    """Ever better estimates by the evidence."""
    structure, unknowns, drivers = target.structure, target.unknowns(priors), target.drivers
    objective, smoothness = Evidence(target, unknowns), structure.smoothness
    assert target.design is not None
    values = target.poisson_values()
    structure.coefficients(values)[:] = effects = constant.position[smoothness:]
    values[MU] = target.design.typical_rate() / np.average(
        drivers.factors(effects), weights=drivers.steps.lengths
    )
    values[smoothness] = math.exp(unknowns.clip(structure.scales.to_position(values))[smoothness])
    # A supple background explains all it can, and the start is what excitation is left. The constant model's
    # kernel is a poor start, since it may be slow just to mimic the background.
    free = Evidence(target, target.unknowns([Flat(1)] * structure.size))
    poisson = free.at(structure.scales.to_position(values))
    latest = [poisson]

    def more(reached: Point) -> Iterator[Point]:
        # A slow kernel and the background can share a trend between them.
        scales = structure.table(reached.position)[1] - structure.table(constant.position)[1]
        if np.abs(scales).max() > 1 or reached.position[smoothness] == unknowns.upper[smoothness]:
            yield objective.at(unknowns.clip(_shared(target, constant, values)))
        # The constant model is the limit of large V, and may have a higher peak near it.
        near_constant = _loosened(objective, unknowns, constant.position, smoothness)
        if near_constant.value > latest[0].value or latest[0] is poisson:
            yield near_constant

    def classic_starts() -> Iterator[Point]:
        yield from _supple_starts(target, objective, unknowns, poisson)
        yield from more(latest[0] if latest[0] is not poisson else poisson._replace(position=values + np.inf))

    if _is_classic(target) or poisson.details is None:
        steps = best_so_far(objective, classic_starts())
    else:
        steps = _searching(
            target, objective, unknowns, values, lambda x, near: free.background(near or poisson), more
        )
    for latest[0], covariance, converged in steps:
        mode, position = latest[0].details, latest[0].position
        found = Estimate(position, covariance, converged, mode.log_likelihood, mode.log_evidence, mode.shape)
        yield _sorted(target, priors, found)


def _shared(target: Target, constant: Estimate, poisson: Floats) -> Floats:
    """The constant model's kernels, somewhat lower, over a supple background."""
    structure, values = target.structure, poisson.copy()
    values[structure.kernel] = structure.scales.to_values(constant.position[: structure.kernel.stop])[1:]
    heights = structure.table(values)[0]
    share = heights[0] if structure.is_plain else target.triggering.at(values).area / len(target.own)
    heights[:] = np.maximum(heights * 0.7 / max(share, 1), NOTHING * structure.has_logged_heights)
    values[MU], values[structure.smoothness] = (1 - 0.7 * min(share, 1)) * values[MU], target.supple
    return structure.scales.to_position(values)


def _loosened(objective: Evidence, unknowns: Unknowns, constant: Floats, smoothness: int) -> Point:
    """The constant model's estimate, with V lowered from its cap for as long as that helps."""
    best = objective.at(unknowns.clip(np.insert(constant, smoothness, np.inf)))
    step = 2.5 * np.eye(len(best.position))[smoothness]
    while (lower := objective.at(unknowns.clip(best.position - step), best)).value > best.value:
        best = lower
    return best


def _supple_starts(target: Target, objective: Evidence, unknowns: Unknowns, poisson: Point) -> list[Point]:
    if poisson.details is None or target.design is None:
        return []
    background = SplineBackground(
        target.design, poisson.details.shape + poisson.position[MU], poisson.details
    )
    events, segments, count = target.events, target.events.segments, len(target.events)
    at_events = History(events, segments.times, np.arange(count), segments.owners)
    at_ends = History(events, segments.ends, segments.bounds[1:], np.arange(len(segments)))
    integrals = np.append(background.integrals(at_events), 0.0)
    integrals += np.bincount(at_ends.count, background.integrals(at_ends), count + 1)
    profile = _scan(target, unknowns, Shape(background.rates(segments.times), integrals))
    base = np.array([background.coefficients.mean(), 0, 0, poisson.position[-1]])
    return _scanned_starts(objective, unknowns, profile, base, poisson)


def _scan(target: Target, unknowns: Unknowns, shape: Shape | None = None) -> Profile:
    """With the segments end to end, as if each remembered the last. That is good enough for a start."""
    segments, betas = target.events.segments, (math.exp(unknowns.lower[BETA]), math.exp(unknowns.upper[BETA]))
    return scan(segments.joined, edge_gaps(segments.joined, *segments.joined_edges[[0, -1]]), betas, shape)


def _scanned_starts(
    objective: Objective, unknowns: Unknowns, profile: Profile, base: Floats, near: Point | None = None
) -> list[Point]:
    """The profile's peaks. It knows nothing of fixed values and priors, which can move them."""
    positions = np.tile(base, (len(profile.betas), 1))
    positions[:, :3] += np.column_stack([np.log(profile.factors), profile.alphas, np.log(profile.betas)])
    chosen = peaks(profile.gains, profile.margin)
    if unknowns.is_constrained:
        reached = np.array([objective.at(unknowns.clip(each), near).value for each in positions])
        chosen = list(dict.fromkeys([*peaks(reached, profile.margin), *chosen]))
    return [objective.at(unknowns.clip(positions[index]), near) for index in chosen]


def _sorted(target: Target, priors: Sequence[Prior], estimate: Estimate) -> Estimate:
    """Each source's terms fastest first, and absent ones last, unless their priors tell them apart."""
    structure, order = target.structure, np.arange(target.structure.size)
    places = structure.table(order).reshape(structure.rows, structure.types, structure.terms)
    if structure.terms == 1 or any(
        len({priors[k] for k in each}) > 1 for each in places.reshape(-1, structure.terms)
    ):
        return estimate
    heights, rates = structure.scales.to_values(estimate.position)[places]
    places[:] = np.take_along_axis(
        places, np.argsort(-rates * (heights > 0), axis=1, kind="stable")[None], axis=2
    )
    return estimate._replace(
        position=estimate.position[order], covariance=estimate.covariance[np.ix_(order, order)]
    )
