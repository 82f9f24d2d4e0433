"""Running a network's chains: threads by target type, a budget by size, and checks that stay cheap."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from eventscope.data.arrays import Floats
from eventscope.errors import InputError
from eventscope.families.mrpp.sampler import Chain, MRPPSampler
from eventscope.inference.chains import (
    BUDGET_PER_ESS,
    CHAINS,
    NOT_CONVERGED,
    WARM_UP_SHARE,
    WARMING_UP,
    run_chains,
)
from eventscope.inference.column_diagnostics import column_mixing, spaced
from eventscope.inference.diagnostics import MAX_RHAT
from eventscope.inference.fit import DEFAULT_ESS
from eventscope.inference.run import Progress, Run

# All chains' work after warm-up at the default ESS, in the sampler's units: about 80 s of CPU time.
WORK_BUDGET = 1_300_000_000
MIN_DRAWS = 300
# Numbers that a fit may store, and that the runner may set aside without touching them.
MAX_STORED = 16_000_000
MAX_RESERVED = 400_000_000
# With more columns than this, the stopping rule watches only so many of the slowest while they lag.
WATCHED = 8
MANY_COLUMNS = 40
SCREENED_CELLS = 400_000
FAR_OFF = 3.0


class Team:
    """A `Sampler` that moves all chains in step, so that one `Run.map` covers chains and targets."""

    def __init__(self, sampler: MRPPSampler, run: Run) -> None:
        self._sampler, self._run = sampler, run
        self._chains: list[Chain] = []
        self._rows = np.empty(0)
        self._watched: list[int] = []
        self._screened_at = 0
        self.round_size = sampler.round_size

    def initial_state(self, chain: int, rng: Generator) -> int:
        self._chains.append(self._sampler.initial_state(chain, rng))
        return chain

    def advance(self, state: int, rng: Generator, count: int) -> Floats:
        """The runner must ask for the chains in order, from one thread."""
        sampler, chains = self._sampler, self._chains
        if state == 0 and len(sampler.bundles) > 1:
            self._rows = sampler.advance_together(chains, count, self._run.map)
        elif state == 0:
            spread = self._run.map if sampler.worth_threads else map
            self._rows = np.array(
                list(spread(lambda chain: sampler.advance(chain, chain.rng, count), chains))
            )
        return self._rows[state]

    def adapt(self, draws: Floats) -> bool:
        goes_on = self._sampler.adapt(draws)
        self.round_size = self._sampler.round_size
        for chain in self._chains:
            chain.spent[0] = 0
        return goes_on

    @property
    def spent(self) -> int:
        """All chains' work since the last warm-up window."""
        return sum(int(chain.spent[0]) for chain in self._chains)

    def monitored(self, means: Floats) -> list[int]:
        return self._watched or self._sampler.monitored(means)

    def screen(self, draws: Floats) -> None:
        """Each time the draws have grown by half, list the columns that are farthest from converging."""
        free = self._sampler.free
        if len(free) > MANY_COLUMNS and draws.shape[1] >= max(1.5 * self._screened_at, 50):
            self._screened_at = draws.shape[1]
            some = spaced(draws, max(SCREENED_CELLS // (CHAINS * len(free)), 40))[:, :, free]
            slowest = free[np.argsort(column_mixing(some)[0])[:WATCHED]]
            lagging = _shortfalls(*column_mixing(draws[:, :, slowest]), self._run.ess).max() > FAR_OFF
            self._watched = slowest.tolist() if lagging else []

    def verdict(self, draws: Floats, progress: Progress) -> Progress:
        """The last word, from every column, unless the stopping rule has just given it."""
        if progress.finished and not self._watched:
            return progress
        ess, rhat = (found[self._sampler.free] for found in column_mixing(draws))
        converged = bool(_shortfalls(ess, rhat, self._run.ess).max() <= 1)
        worst = [float(value) if np.isfinite(value) else None for value in (ess.min(), rhat.max())]
        return Progress("converged" if converged else NOT_CONVERGED, 1.0, True, converged, *worst)


def _shortfalls(ess: Floats, rhat: Floats, target: int) -> Floats:
    return np.nan_to_num(np.maximum(target / ess, (rhat - 1) / (MAX_RHAT - 1)), nan=np.inf)


def run_network(sampler: MRPPSampler, run: Run) -> Iterator[tuple[Floats, Progress]]:
    """`run_chains`, ended early once a large network has had its share of work or of memory."""
    row = CHAINS * len(sampler.problem.spreads)
    if run.ess > (most := MAX_RESERVED // (row * BUDGET_PER_ESS)):
        raise InputError(
            f"With {sampler.problem.streams.types} types an ESS of {run.ess:,} would take too much memory. "
            f"Ask for at most {most:,}, or fit fewer types."
        )
    most_draws, most_work = MAX_STORED // row, WORK_BUDGET * max(run.ess / DEFAULT_ESS, 0.25)
    team = Team(sampler, run)
    # Net effects go on improving even where some parameters will never converge.
    for draws, progress in run_chains(team, Run(run.seed, run.ess, threads=1), gives_up=False):
        if progress.stage != WARMING_UP:
            count = draws.shape[1]
            used = min(max(team.spent / most_work, count / most_draws), count / MIN_DRAWS)
            if progress.finished or used >= 1:
                yield draws, team.verdict(draws, progress)
                return
            team.screen(draws)
            spent = WARM_UP_SHARE + (1 - WARM_UP_SHARE) * used
            progress = progress._replace(fraction=max(progress.fraction, spent))
        yield draws, progress
