"""The exact sampler's set-up and warm-up: where chains start, and what is learnt between windows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats, Ints
from eventscope.errors import InputError
from eventscope.families.ddcp import moves
from eventscope.families.ddcp.axis import Axis
from eventscope.families.ddcp.blocks import draw_points
from eventscope.families.ddcp.bridges import POINT
from eventscope.families.ddcp.guide import GUIDE
from eventscope.families.ddcp.knots import Sketch, build_mesh, lay_knots, required_knots, spread_counts
from eventscope.families.ddcp.likelihood import PATH
from eventscope.families.ddcp.moves import CARRY, CARRY_FAR, HOLD, SHIFT, SWEEP, TALLY, State, Target
from eventscope.families.ddcp.paths import Paths, PathStore, gather
from eventscope.families.ddcp.process import EXP, OU, rates_along
from eventscope.families.ddcp.starting import first_sketch, poisson_effects, starting_mode
from eventscope.inference.chains import WARM_UP_WINDOWS, Sampler
from eventscope.inference.coordinates import build_coordinates, to_position, to_values
from eventscope.inference.modes import Mode
from eventscope.inference.priors import Distribution, Fixed
from eventscope.inference.proposals import initial_proposal, learn_proposal

# Knots and points that a chain's moves visit in a round, which keeps rounds near 20 ms.
VISITS_PER_ROUND = 200_000
# By diffusion. The further it is from the Gaussian guide, the more moves a draw needs.
CYCLES = (1, 2, 4)
# How fast the moves' sizes adapt in the first warm-up window, and in the others.
LEARNING_RATES = (0.3, 0.1)
# Warm-up goes on while a parameter's mean moves by this many sds from one window to the next.
MAX_DRIFT = 0.6
MAX_WINDOWS = 20
# And only until a chain has visited so many knots besides those that the data bring. Chasing sharp bursts
# adds knots without end.
MAX_ADDED_VISITS = 10_000_000
# The same after warm-up, which is about half a CPU minute for all chains.
ADDED_VISITS_BUDGET = 80_000_000
# Iterations at the start of a window that the next sketch leaves out.
SETTLING = 20
# Room for a chain's points. A sweep stops drawing them once it is full, which bounds its work too.
POOL_PER_KNOT, MIN_POOL = 12, 10_000
# In steps between knots, how far X may be from 0.
MAX_REACH = 1e10
# Where in the window the path itself must converge.
PROBES = (0.25, 0.75)
# Of the chains' starting points, in each parameter's coordinate.
MAX_SPREAD = 0.4


@dataclass
class Chain:
    state: State
    knots: Floats
    store: PathStore
    window: int = 0
    iterations: int = 0
    overflows: int = 0


class DDCPSampler(Sampler):
    """A row of draws holds the values, then ∫g, then the intensity at each probe."""

    target: Target

    def __init__(
        self,
        diffusion: int,
        link: int,
        priors: Sequence[Fixed | Distribution],
        defaults: Sequence[float],
        axis: Axis,
    ) -> None:
        events, steps = axis.events, axis.steps
        self.diffusion, self.link, self.events, self.axis = diffusion, link, events, axis
        self.coordinates = build_coordinates(priors)
        self._totals = steps.offsets[steps.locate(events.segments.times, events.segments.owners)].sum(axis=0)
        guess, widest = np.array(defaults), np.full(len(defaults), MAX_SPREAD)
        if size := len(steps.names):
            spreads = np.array([events.covariates[name].spread for name in steps.names])
            lift, guess[-size:] = poisson_effects(axis, self._totals, spreads)
            guess[0], widest[-size:] = (
                guess[0] - lift if link == EXP else guess[0] / math.exp(lift),
                0.1 / spreads,
            )
        self.mode = starting_mode(priors, guess.tolist(), self.coordinates, widest)
        self.proposal = initial_proposal([self.mode])
        self.chains: list[Chain] = []
        self.window, self.learning_rate = 0, LEARNING_RATES[0]
        self._centre, self._added_visits = self.mode.position, 0
        self._required = required_knots(axis)
        self._follow(first_sketch(diffusion, link, self._values(self.mode.position), axis, self._required))

    def initial_state(self, chain: int, rng: Generator) -> Chain:
        position = self.mode.position + np.sqrt(np.diag(self.mode.covariance)) * rng.standard_normal(
            len(self.mode.position)
        )
        scaled_x = np.interp(self.knots, self._sketch.knots, self._sketch.scaled_x)
        log_sizes = np.log([16.0, 0.3, 0.3, 0.7, 1.0])
        state = self._state(position, log_sizes, scaled_x / self._values(position)[1], rng)
        self.chains.append(Chain(state, self.knots, self._store()))
        return self.chains[-1]

    def advance(self, chain: Chain, rng: Generator, count: int) -> Floats:
        if chain.window != self.window:
            self._open_window(chain, rng)
        settling = SETTLING - chain.iterations
        if 0 < settling < count:
            return np.concatenate(
                [self.advance(chain, rng, settling), self.advance(chain, rng, count - settling)]
            )
        size = len(self.coordinates.fixed)
        draws, latents = np.empty((count, size + 1 + len(PROBES))), np.empty((count, len(self.knots)))
        plan = self.target, self.coordinates, self.proposal, self.schedule, self.learning_rate
        chain.overflows += moves.advance(*plan, chain.state, draws, latents, rng)
        if not np.abs(latents[-1]).max() < MAX_REACH * math.sqrt(self.target.mesh["width"].mean()):
            raise InputError(
                "These priors let X stray so far that its steps are lost in floating point. "
                "Keep sigma and rho away from 0, and check that the priors are in the data's time unit."
            )
        chain.iterations += count
        if settling > 0:
            chain.state.tally[:] = 0
        draws[:, size + 1 :] = rates_along(self.link, draws, latents[:, self._probes])
        chain.store.add(draws[:, :size], latents)
        return draws

    def adapt(self, draws: Floats) -> bool:
        """Returns whether warm-up goes on. A burst can put the posterior far from where chains start."""
        drifting = False
        if len(self.coordinates.free):
            positions = to_position(self.coordinates, draws)
            # The starting guess is no peak of the posterior, so these draws stand in for one.
            spread = np.atleast_2d(np.cov(positions.T)) + 0.01 * self.mode.covariance
            found = Mode(positions.mean(axis=0), spread)
            drifting = bool((abs(found.position - self._centre) > MAX_DRIFT * np.sqrt(np.diag(spread))).any())
            self.proposal, self._centre = learn_proposal(positions, [found]), found.position
        count = sum(chain.iterations - SETTLING for chain in self.chains)
        scaled_x, rate, root_slack = (
            np.sum([chain.state.tally[name] for chain in self.chains], axis=0) / count
            for name in moves.TALLIED
        )
        level = float(np.mean(draws[:, 0] if self.link == EXP else np.log(draws[:, 0])))
        sketch = Sketch(
            self.knots,
            level,
            scaled_x,
            rate,
            root_slack[:-1] ** 2,
            draws[:, : len(self.coordinates.fixed)].mean(axis=0),
        )
        self.window += 1
        added = len(self.knots) - len(self._required)
        self._added_visits += self.chains[0].iterations * len(self.schedule) * added
        may_go_on = drifting and self._added_visits < MAX_ADDED_VISITS
        if self.window < (MAX_WINDOWS if may_go_on else len(WARM_UP_WINDOWS)):
            self.learning_rate = LEARNING_RATES[1]
            self._follow(sketch)
            return True
        self.affordable_draws = ADDED_VISITS_BUDGET / (len(self.schedule) * max(added, 1))
        # The knots and their padding stay now, so that the chains keep their bridges and stay settled.
        mesh = build_mesh(self.axis, self.link, self.knots, sketch)
        mesh["padding"] = self.target.mesh["padding"]
        self.target, self.learning_rate = self.target._replace(mesh=mesh), 0.0
        return False

    def monitored(self, means: Floats) -> list[int]:
        first_probe = len(self.coordinates.fixed) + 1
        return [*self.coordinates.free.tolist(), *range(first_probe, len(means))]

    def paths(self) -> Paths:
        """The paths kept so far in the current warm-up window, or since warm-up."""
        return gather([chain.store for chain in self.chains])

    def overflows(self) -> int:
        """Blocks turned down in that time because their points would not fit in memory."""
        return sum(chain.overflows for chain in self.chains)

    def _schedule(self, visits: int) -> Ints:
        """The moves of one iteration."""
        free = self.coordinates.free.tolist()
        if not free:
            return np.array([SWEEP, SWEEP])
        shift = [SHIFT] if 0 in free else []
        if (self.diffusion, self.link) == (OU, EXP):
            # The guide is nearly the posterior, so independent draws are mostly accepted. After a sharp
            # burst they are not, and a free sigma then needs the short steps.
            return np.array([SWEEP, CARRY_FAR, *shift, CARRY_FAR, *[CARRY] * (1 in free or max(free) > 2)])
        cycle = [SWEEP, CARRY, CARRY_FAR, SWEEP, *shift, CARRY, HOLD]
        affordable = max(1, VISITS_PER_ROUND // (len(cycle) * visits))
        return np.array(cycle * (1 if free == [0] else min(CYCLES[self.diffusion], affordable)))

    def _store(self) -> PathStore:
        return PathStore(self.knots, np.flatnonzero(self.target.mesh["is_edge"]))

    def _values(self, position: Floats) -> Floats:
        values = np.empty_like(self.coordinates.fixed)
        to_values(self.coordinates, position, values)
        return values

    def _follow(self, sketch: Sketch) -> None:
        events = self.events
        self._sketch, self.knots = sketch, lay_knots(self._required, sketch)
        mesh = build_mesh(self.axis, self.link, self.knots, sketch)
        self.target = Target(
            self.diffusion,
            self.link,
            events.edges is not None,
            mesh,
            events.n_trials,
            self.axis.steps.offsets,
            self._totals,
        )
        self._probes = np.searchsorted(self.knots, self.knots[0] + np.array(PROBES) * np.ptp(self.knots))
        self._hidden = 0 if events.edges is None else len(events)
        visits = len(self.knots) + 3 * self._hidden
        self.schedule = self._schedule(visits)
        self.round_size = max(1, VISITS_PER_ROUND // (len(self.schedule) * visits))

    def _open_window(self, chain: Chain, rng: Generator) -> None:
        if chain.knots is not self.knots:
            # This drops the bridges, so it is no move of the chain, and only warm-up may do it.
            old = chain.state
            latent = refine(chain.knots, old.paths[0]["x"], self.knots, rng)
            chain.state = self._state(old.position, old.log_sizes, latent, rng)
        chain.knots, chain.store = self.knots, self._store()
        chain.window, chain.iterations, chain.overflows = self.window, 0, 0

    def _state(self, position: Floats, log_sizes: Floats, latent: Floats, rng: Generator) -> State:
        count, mesh = len(self.knots), self.target.mesh
        paths = np.zeros((2, count), PATH)
        # Untouched pages cost nothing.
        pools = np.empty((2, POOL_PER_KNOT * count + 3 * self._hidden + MIN_POOL), POINT)
        path = paths[0]
        path["x"], path["layer"] = latent, 1.0
        if self._hidden:
            rate = np.interp(self.knots, self._sketch.knots, self._sketch.rate)
            path["hidden"][:-1] = spread_counts(self.events, self.knots, rate)
        draw_points(mesh, path, pools[0], 0, 0, count - 1, rng)
        return State(position, log_sizes, paths, np.zeros((2, count), GUIDE), pools, np.zeros(count, TALLY))


def refine(knots: Floats, latent: Floats, new_knots: Floats, rng: Generator) -> Floats:
    """A path at new knots, by Brownian bridges between its values at the old ones."""
    both = np.union1d(knots, new_knots)
    walk = np.cumsum(np.sqrt(np.diff(both, prepend=both[0])) * rng.standard_normal(len(both)))
    at_old, at_new = (walk[np.searchsorted(both, each)] for each in (knots, new_knots))
    return at_new + np.interp(new_knots, knots, latent - at_old)
