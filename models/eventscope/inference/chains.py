"""The one runner of chains: warm-up, rounds, threads and budgets, for every sampler."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from eventscope.data import Floats
from eventscope.errors import InputError
from eventscope.inference.run import DEFAULT_ESS, WARMING_UP, Progress, Run
from eventscope.inference.stopping import StoppingRule

CHAINS = 4
WARM_UP_WINDOWS = (50, 100, 200)
WARM_UP_SHARE = 0.2
MAX_ROUND = 100
# Draws a chain may take for each effective draw that was asked for, and at the least.
BUDGET_PER_ESS, MIN_BUDGET = 25, 5_000
# Rounds for each effective draw that was asked for, and at the least, before a hopeless fit is ended.
PATIENCE_PER_ESS, MIN_PATIENCE = 0.75, 300
# Under a work budget: the fewest draws, the numbers that a fit may store, and those set aside untouched.
MIN_DRAWS, MAX_STORED, MAX_RESERVED = 300, 16_000_000, 400_000_000


class Sampler(ABC):
    """A row of draws has one column per element of the model's parameters, in their order."""

    # Iterations in a round: few enough to take tens of milliseconds. It must not depend on a clock.
    round_size = MAX_ROUND
    # If a round is too light, threads only wait for the GIL.
    worth_threads = True
    # All chains' `work` after warm-up at the default ESS. A sampler that has one is never given up sooner.
    work_budget = 0
    # At the default ESS, once warm-up has shown what a draw costs. A fit that would need far more ends early.
    affordable_draws = math.inf
    # Set by `adapt` once further warm-up has nothing to teach.
    is_tuned = False

    @abstractmethod
    def initial_state(self, chain: int, rng: Generator) -> Any: ...

    @abstractmethod
    def advance(self, state: Any, rng: Generator, count: int) -> Floats:
        """Move `state` on, and return `count` rows. Runs in a thread, so it should not hold the GIL."""

    @abstractmethod
    def adapt(self, draws: Floats) -> bool | None:
        """Learn from the rows of all chains in a warm-up window. True asks to repeat the last window."""

    @abstractmethod
    def monitored(self, means: Floats) -> list[int]:
        """The columns that must converge, given every column's mean."""

    def advance_chains(
        self, states: Sequence[Any], rngs: Sequence[Generator], count: int, run: Run
    ) -> Floats:
        spread: Any = run.map if self.worth_threads else map
        return np.array(list(spread(lambda c: self.advance(states[c], rngs[c], count), range(len(states)))))

    def work(self, state: Any) -> int:
        """What a chain has done so far, in the units of `work_budget`."""
        return 0


def run_chains(sampler: Sampler, run: Run) -> Iterator[tuple[Floats, Progress]]:
    """After each round, yield the draws so far, shaped (chain, draw, column), and the progress."""
    rngs = np.random.default_rng(run.seed).spawn(CHAINS)
    states = [sampler.initial_state(chain, rng) for chain, rng in enumerate(rngs)]

    def rounds(total: int) -> Iterator[Floats]:
        stored = np.empty((CHAINS, 0, 0))
        size = min(sampler.round_size, MAX_ROUND)
        for done in range(0, total, size):
            count = min(size, total - done)
            rows = sampler.advance_chains(states, rngs, count, run)
            if not done:
                _check_memory(run.ess, rows.shape[2])
                # Untouched pages cost nothing, and rows once written never change, so fits can share them.
                stored = np.empty((CHAINS, total, rows.shape[2]))
            stored[:, done : done + count] = rows
            yield stored[:, : done + count]

    total, done, unsettled = sum(WARM_UP_WINDOWS), 0, False
    for window in itertools.chain(WARM_UP_WINDOWS, itertools.repeat(WARM_UP_WINDOWS[-1])):
        if sampler.is_tuned or (done >= total and not unsettled):
            break
        for draws in rounds(window):
            yield draws, Progress(WARMING_UP, WARM_UP_SHARE * min(done + draws.shape[1], total) / total)
        settled = draws[:, window // 4 :]
        done, unsettled = done + window, bool(sampler.adapt(settled.reshape(-1, settled.shape[2])))

    budget, warm_up_work = max(BUDGET_PER_ESS * run.ess, MIN_BUDGET), sum(map(sampler.work, states))
    patience = max(PATIENCE_PER_ESS * run.ess, MIN_PATIENCE) * min(sampler.round_size, MAX_ROUND)
    if (affordable := sampler.affordable_draws * max(run.ess / DEFAULT_ESS, 1)) < budget:
        budget = max(int(affordable), MIN_DRAWS)
        patience = min(patience, budget / 10)
    rule = StoppingRule(run.ess, budget, budget if sampler.work_budget else patience)
    allowed, spent = sampler.work_budget * max(run.ess / DEFAULT_ESS, 0.25), 0.0
    for draws in rounds(budget):
        if allowed:
            work = sum(map(sampler.work, states)) - warm_up_work
            spent = min(max(work / allowed, draws.size / MAX_STORED), draws.shape[1] / MIN_DRAWS)
        progress = rule.judge(draws, sampler.monitored(draws.mean(axis=(0, 1))), spent)
        progress = progress._replace(fraction=WARM_UP_SHARE + (1 - WARM_UP_SHARE) * progress.fraction)
        if progress.finished:
            yield draws.copy(), progress  # a view would keep the room for the whole budget
            return
        yield draws, progress


def _check_memory(ess: int, columns: int) -> None:
    if ess > (most := MAX_RESERVED // (CHAINS * columns * BUDGET_PER_ESS)):
        raise InputError(
            f"With {columns:,} parameters an ESS of {ess:,} would take too much memory. "
            f"Ask for at most {most:,}, or fit a smaller model."
        )
