"""The MR-PP sampler: direct moves if the types are few, then the Pólya-Gamma sweep, then c and gamma."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats, Ints
from eventscope.errors import InputError
from eventscope.families.mrpp.direct import DirectMoves
from eventscope.families.mrpp.excitation import Problem
from eventscope.families.mrpp.shared import draw_line, move_along
from eventscope.families.mrpp.streams import Streams
from eventscope.families.mrpp.sweep import Swept, sweep_targets
from eventscope.families.mrpp.thinning import candidate_means
from eventscope.families.mrpp.values import FIXED, GAMMA, C, Hierarchy, build_priors, columns_of, split
from eventscope.inference.chains import CHAINS, WARM_UP_WINDOWS, Sampler
from eventscope.inference.coordinates import NEGATIVE_LOGNORMAL
from eventscope.inference.priors import Distribution, Fixed
from eventscope.inference.run import Run
from eventscope.numerics import ess_rhat

MAX_DIRECT_TYPES = 3
# For each event. Direct moves integrate over every step of the covariates, which the sweep never does.
MAX_DIRECT_STEPS = 5
# Work is counted in pairs of an event and a type. One costs a sweep about 50 ns.
# A point costs as much as this many more types.
POINT_WORK = 8
WORK_PER_ROUND = 400_000
WORK_PER_BUNDLE = 20_000
# About 80 s of CPU time. Net effects go on improving even where some parameters will never converge.
WORK_BUDGET = 1_300_000_000
MAX_SWEEPS_PER_DRAW = 4
LINE_POINTS = 5
# Warm-up for one type goes on until a window alone is worth this many independent draws.
SETTLED_ESS, MAX_WINDOWS = 100, 14
# Beside direct moves, the share of draws that also sweep, by the prior.
FLAT_SWEEPS, HIERARCHICAL_SWEEPS = 0.25, 1.0
# With this many points per event, direct moves do better without the sweep.
CROWDED = 8
# Points × types that one target's sweep may hold.
MAX_CELLS = 10_000_000
TOO_MANY_THINNED = (
    "The fit needs millions of thinned events, because the Hawkes factor is far above the rate of events. "
    "Check that the priors of baseline and alpha are in the data's time unit, or raise the prior of b."
)

Mapper = Callable[[Callable[[Any], Swept], Iterable[Any]], Iterable[Swept]]


class Chain(NamedTuple):
    values: Floats
    # One for each bundle of targets, so that the draws do not depend on which thread takes it.
    bundle_rngs: list[Generator]
    rng: Generator
    # One number: the work done so far, which grows with the thinned events.
    spent: Ints


class MRPPSampler(Sampler):
    def __init__(
        self, streams: Streams, priors: Sequence[Fixed | Distribution], hierarchy: Hierarchy
    ) -> None:
        types, counts = streams.types, np.diff(streams.bounds)
        self._hierarchy, self._windows, self.work_budget = hierarchy, 0, WORK_BUDGET
        ranges = {
            prior: prior.quantile([0.01, 0.5, 0.99]) if isinstance(prior, Distribution) else prior.values * 3
            for prior in set(priors)
        }
        self._ranges = np.array([ranges[prior] for prior in priors]).T
        # A coefficient's size depends on its covariate's unit, which its prior knows.
        self._units = np.ones(len(priors))
        if len(streams.axis.covariates):
            own = slice((2 + 3 * types) * types, C)
            self._units[own] = np.maximum(self._ranges[2, own] - self._ranges[0, own], 1e-100) / 4.65
        # Warm-up starts flat, so that no weight is pinned before the kernels have found their place.
        flat = build_priors(priors)
        self.free = np.flatnonzero(flat.kinds != FIXED)
        self.problem = Problem(streams, flat, 0.5 * self._units * (flat.kinds != FIXED))
        self.direct = None
        if types <= MAX_DIRECT_TYPES and len(streams.axis.cuts) <= MAX_DIRECT_STEPS * (counts[-1] + 300):
            starts = np.array([self._start(chain, np.random.default_rng(0)) for chain in range(CHAINS)])
            self.direct = DirectMoves(self.problem, starts, self._units)
        self._sweeps_per_draw, self.sweep_share = 1, 1.0
        self._spacings = min(3 / np.sqrt(counts[-1] + 1), 0.5) * (flat.kinds[C:] != FIXED)
        self._most_points = float(MAX_CELLS // (types + 1))
        self._crowd = min(self._most_points, float(CROWDED * counts[-1] + 1000))

        work = (types + POINT_WORK) * (counts[:-1] + 30) + counts[-1] // 2
        self._sweep_work = int(work.sum())
        self._work = self._sweep_work * (types + 1 if self.direct else 1)
        self.bundles = _bundle(work, 1 if self.direct else self._work // WORK_PER_BUNDLE)
        self.round_size = max(1, WORK_PER_ROUND // self._work)
        # With less, threads spend longer waiting for the GIL than computing.
        self.worth_threads = self._work >= WORK_PER_BUNDLE // 2

    @property
    def _final_sweeps_per_draw(self) -> int:
        """Successive sweeps are so alike that keeping each would only cost memory and checking."""
        return 1 if self.direct else int(np.clip(WORK_PER_ROUND // self._work, 1, MAX_SWEEPS_PER_DRAW))

    def initial_state(self, chain: int, rng: Generator) -> Chain:
        return Chain(self._start(chain, rng), rng.spawn(len(self.bundles)), rng, np.zeros(1, np.int64))

    def advance(self, state: Chain, rng: Generator, count: int) -> Floats:
        return self.advance_together([state], count, map)[0]

    def advance_chains(
        self, states: Sequence[Chain], rngs: Sequence[Generator], count: int, run: Run
    ) -> Floats:
        """A large network's chains move in step, so that the threads share out both chains and targets."""
        if len(self.bundles) > 1:
            return self.advance_together(states, count, run.map)
        return super().advance_chains(states, rngs, count, run)

    def work(self, state: Chain) -> int:
        return int(state.spent[0])

    def advance_together(self, chains: Sequence[Chain], count: int, spread: Mapper) -> Floats:
        """`count` rows of each chain. `spread` maps work over every pair of a chain and a bundle."""
        streams, rows = self.problem.streams, np.empty((len(chains), count, len(chains[0].values)))
        for row in range(count):
            if self.direct:
                for chain in chains:
                    self.direct.apply(chain.values, chain.rng)
                    chain.spent[0] += streams.types**2 * len(self.direct.grid.weights)
                    if chain.rng.random() < self.sweep_share:
                        self._sweep([chain], spread)
            else:
                for _ in range(self._sweeps_per_draw):
                    self._sweep(chains, spread)
            rows[:, row] = [chain.values for chain in chains]
        return rows

    def adapt(self, draws: Floats) -> bool:
        """Returns whether warm-up goes on."""
        streams, priors, _ = self.problem
        moved = draws.copy()
        for name, part in split(moved, streams.types).items():
            part[:] = part if name in ("b", "w", "coef") else np.log(np.maximum(part, 1e-300))
        negative = priors.kinds == NEGATIVE_LOGNORMAL
        moved[:, negative] = np.log(-draws[:, negative])
        spreads = np.mean([chain.std(axis=0) for chain in np.array_split(moved, CHAINS)], axis=0)
        spreads = spreads.clip(1e-3 * self._units, 5.0 * self._units) * (priors.kinds != FIXED)
        for column in (C, GAMMA):
            jumps = np.abs(np.diff(moved[:, column]))
            if jumps.any():
                self._spacings[column] = 0.7 * np.median(jumps[jumps > 0])
        self.problem = Problem(streams, priors._replace(hierarchy=self._hierarchy), spreads)
        self._windows += 1
        if self.direct:
            self.direct.problem = self.problem
            self.direct.adapt(draws)
            self.sweep_share = HIERARCHICAL_SWEEPS if self._hierarchy.threshold else FLAT_SWEEPS
        goes_on = self._windows < len(WARM_UP_WINDOWS) or self._has_more_to_learn(draws)
        if not goes_on:
            self._sweeps_per_draw = self._final_sweeps_per_draw
            self.round_size = max(1, self.round_size // self._sweeps_per_draw)
            # From here on, whether to sweep must not depend on where a chain is.
            typical = np.median(draws, axis=0)
            points = [candidate_means(streams, typical, columns_of(streams, n)) for n in range(streams.types)]
            if np.sum(points, axis=1).max() > self._crowd:
                self.sweep_share = 0.0
            self._crowd = self._most_points
        return goes_on

    def _has_more_to_learn(self, draws: Floats) -> bool:
        """One type's few parameters lie on bent ridges, which the proposals learn a window at a time."""
        if self.problem.streams.types > 1 or self._windows >= MAX_WINDOWS:
            return False
        ess, _ = ess_rhat(draws.reshape(CHAINS, -1, draws.shape[1])[:, :, self.free])
        return not ess.min() >= SETTLED_ESS

    def monitored(self, means: Floats) -> list[int]:
        return self.free.tolist()

    def _sweep(self, chains: Sequence[Chain], spread: Mapper) -> None:
        problem, most_points = self.problem, self._crowd if self.direct else self._most_points
        streams, size = problem.streams, 2 if self.direct else LINE_POINTS
        lines = [
            draw_line(problem.priors, streams.types, self._spacings, size, chain.rng) for chain in chains
        ]
        tasks = [
            (problem, chain.values, targets, line, most_points, chain.bundle_rngs[index])
            for index, targets in enumerate(self.bundles)
            for chain, line in zip(chains, lines, strict=True)
        ]
        swept = list(spread(lambda task: sweep_targets(*task), tasks))
        for index, (chain, line) in enumerate(zip(chains, lines, strict=True)):
            own = swept[index :: len(chains)]
            log_densities = np.sum([each.log_densities for each in own], axis=0)
            if np.isnan(log_densities).all() and not self.direct:
                raise InputError(TOO_MANY_THINNED)
            move_along(problem.priors, streams.types, chain.values, line, log_densities, chain.rng)
            thinned = sum(each.points for each in own) - streams.counts[-1, -1].item()
            chain.spent[0] += self._sweep_work + (streams.types + POINT_WORK) * thinned

    def _start(self, chain: int, rng: Generator) -> Floats:
        """Near a Poisson process. Chains differ in their time scales, so that R-hat can see other peaks."""
        streams, (low, median, high) = self.problem.streams, self._ranges
        values = median.copy()
        parts = split(values, streams.types)
        parts["baseline"][:] = (np.diff(streams.bounds)[:-1] + 1) / streams.axis.length
        parts["gamma"][...] *= 2.0 ** (chain - 1.5)
        parts["delta"][:] *= np.exp(0.5 * rng.standard_normal(parts["delta"].shape))
        parts["alpha"][:] = np.minimum(parts["alpha"], 0.2 * parts["delta"] / streams.types)
        parts["b"][:] += 0.5 * rng.standard_normal(streams.types)
        parts["w"][:] *= (
            self.problem.priors.kinds[2 * streams.types * (streams.types + 1)] == NEGATIVE_LOGNORMAL
        )
        return values.clip(low, high)


def _bundle(work: Ints, wanted: int) -> list[Ints]:
    """The targets in about `wanted` groups of similar work, the heaviest first."""
    groups: list[list[int]] = [[] for _ in range(min(max(wanted, 1), len(work)))]
    for target in np.argsort(-work, kind="stable"):
        min(groups, key=lambda group: work[group].sum()).append(target)
    return [np.array(group, dtype=np.int64) for group in groups]
