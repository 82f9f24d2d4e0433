"""The chain runner: warm-up, rounds, threads and the stopping rule, for every sampler."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from eventscope.data.arrays import Floats
from eventscope.inference.diagnostics import Mixing, mixing
from eventscope.inference.run import Progress, Run

CHAINS = 4
WARM_UP_WINDOWS = (50, 100, 200)
MAX_ROUND = 100
# Draws a chain may take for each effective draw that was asked for, and at the least.
BUDGET_PER_ESS = 25
MIN_BUDGET = 5_000
# Rounds for each effective draw that was asked for, after which a fit ends if at its pace so far it would
# need this many budgets. Only fits with costly draws have so many rounds.
PATIENCE_PER_ESS, HOPELESS = 0.75, 1.5
MIN_PATIENCE = 300
WARMING_UP, NOT_CONVERGED = "warming up", "not converged"
WARM_UP_SHARE = 0.2


class Sampler(Protocol):
    """A row of draws has one column per element of the model's parameters, in their order."""

    # Iterations in a round: few enough to take tens of milliseconds. It must not depend on a clock.
    round_size: int

    def initial_state(self, chain: int, rng: Generator) -> Any: ...

    def advance(self, state: Any, rng: Generator, count: int) -> Floats:
        """Move `state` on, and return `count` rows. Runs in a thread, so it should not hold the GIL."""

    def adapt(self, draws: Floats) -> bool | None:
        """Learn from the rows of all chains in a warm-up window. True asks to repeat the last window."""

    def monitored(self, means: Floats) -> list[int]:
        """The columns that must converge, given every column's mean."""


def run_chains(sampler: Sampler, run: Run, *, gives_up: bool = True) -> Iterator[tuple[Floats, Progress]]:
    """After each round, yield the draws so far, shaped (chain, draw, column), and the progress."""
    rngs = np.random.default_rng(run.seed).spawn(CHAINS)
    states = [sampler.initial_state(chain, rng) for chain, rng in enumerate(rngs)]

    def rounds(total: int) -> Iterator[Floats]:
        stored = np.empty((CHAINS, 0, 0))
        size = min(sampler.round_size, MAX_ROUND)
        for done in range(0, total, size):
            count = min(size, total - done)
            rows = np.array(run.map(lambda c, n=count: sampler.advance(states[c], rngs[c], n), range(CHAINS)))  # type: ignore[misc]
            if not done:
                # Untouched pages cost nothing, and rows once written never change, so fits can share them.
                stored = np.empty((CHAINS, total, rows.shape[2]))
            stored[:, done : done + count] = rows
            yield stored[:, : done + count]

    total, done, unsettled = sum(WARM_UP_WINDOWS), 0, False
    for window in itertools.chain(WARM_UP_WINDOWS, itertools.repeat(WARM_UP_WINDOWS[-1])):
        if done >= total and not unsettled:
            break
        for draws in rounds(window):
            yield draws, Progress(WARMING_UP, WARM_UP_SHARE * min(done + draws.shape[1], total) / total)
        settled = draws[:, window // 4 :]
        done, unsettled = done + window, bool(sampler.adapt(settled.reshape(-1, settled.shape[2])))

    budget = max(BUDGET_PER_ESS * run.ess, MIN_BUDGET)
    patience = max(PATIENCE_PER_ESS * run.ess, MIN_PATIENCE) * min(sampler.round_size, MAX_ROUND)
    rule = StoppingRule(run.ess, budget, patience if gives_up else budget)
    for draws in rounds(budget):
        progress = rule.judge(draws, sampler.monitored(draws.mean(axis=(0, 1))))
        yield draws, progress
        if progress.finished:
            return


class StoppingRule:
    """Every monitored column needs the target ESS and R-hat ≤ 1.01.

    Checking all columns can cost more than a round, so between full checks only the slowest is watched.
    """

    def __init__(self, target_ess: int, budget: int, patience: float) -> None:
        """Both limits are in draws of a chain."""
        self._target, self._budget, self._patience = target_ess, budget, patience
        self._slowest: int | None = None
        self._worst = Mixing()
        self._checked_at = 0
        self._fully_checked_at = 0
        self._fraction = 0.0

    def judge(self, draws: Floats, columns: list[int]) -> Progress:
        count = draws.shape[1]
        if not columns:
            return Progress("converged", 1.0, finished=True, converged=True)
        # By the last check, whose shortfall says how many times its own draws are needed.
        needed = self._checked_at * self._worst.shortfall(self._target)
        last = count >= self._budget or (count >= self._patience and needed > HOPELESS * self._budget)
        if last or count >= max(1.05 * self._checked_at, MAX_ROUND):
            self._checked_at = count
            if self._slowest in columns and not last and count < 3 * self._fully_checked_at:
                self._worst = mixing(draws[:, :, self._slowest])
                if self._worst.shortfall(self._target) <= 1:
                    self._check_all(draws, columns)
            else:
                self._check_all(draws, columns)
        shortfall = self._worst.shortfall(self._target)
        converged = bool(shortfall <= 1)
        self._fraction = min(1.0, max(self._fraction, 1 / shortfall, count / self._budget, last))
        return Progress(
            "converged" if converged else NOT_CONVERGED if last else "sampling",
            WARM_UP_SHARE + (1 - WARM_UP_SHARE) * self._fraction,
            finished=converged or last,
            converged=converged,
            ess=self._worst.ess if math.isfinite(self._worst.ess) else None,
            rhat=self._worst.rhat if math.isfinite(self._worst.rhat) else None,
        )

    def _check_all(self, draws: Floats, columns: list[int]) -> None:
        found = {column: mixing(draws[:, :, column]) for column in columns}
        self._slowest = max(found, key=lambda column: found[column].shortfall(self._target))
        sizes, rhats = np.array(list(found.values())).T
        self._worst = Mixing(float(sizes.min()), float(rhats.max()))
        self._fully_checked_at = draws.shape[1]
