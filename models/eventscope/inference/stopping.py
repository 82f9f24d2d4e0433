"""When chains stop: every monitored column needs the target ESS and an R-hat of at most 1.01."""

import numpy as np

from eventscope.data import Floats
from eventscope.inference.run import CONVERGED, NOT_CONVERGED, Progress
from eventscope.numerics import Diagnostics, ess_rhat, spaced

FIRST_CHECK = 100
# Once its patience is used up, a fit ends if at its pace so far it would need this many budgets.
HOPELESS = 1.5
# Among more than `MANY_COLUMNS`, only the `WATCHED` slowest are checked while they are `FAR_OFF`.
MANY_COLUMNS, WATCHED, FAR_OFF = 40, 8, 3.0
SCREENED_CELLS = 400_000


class StoppingRule:
    """Checking all columns can cost more than a round, so between full checks only the slowest is watched."""

    def __init__(self, target_ess: int, budget: int, patience: float) -> None:
        """Both limits are in draws of a chain."""
        self._target, self._budget, self._patience = target_ess, budget, patience
        self._slowest: int | None = None
        self._watched: list[int] = []
        self._worst = Diagnostics()
        self._checked_at = self._fully_checked_at = self._screened_at = 0
        self._fraction = 0.0

    def judge(self, draws: Floats, columns: list[int], spent: float) -> Progress:
        """`spent` is the share that has been used of any other budget than that of draws."""
        if not columns:
            return CONVERGED
        count, watched = draws.shape[1], self._watched or columns
        # By the last check, whose shortfall says how many times its own draws are needed.
        needed = self._checked_at * self._shortfall if self._checked_at else 0
        last = max(count / self._budget, spent) >= 1
        last |= count >= self._patience and needed > HOPELESS * self._budget
        if not last and count >= max(1.05 * self._checked_at, FIRST_CHECK):
            self._checked_at = count
            if is_quick := self._slowest in watched and count < 3 * self._fully_checked_at:
                self._worst = ess_rhat(draws[:, :, self._slowest])
            if not is_quick or self._shortfall <= 1:
                self._check(draws, watched)
        if last or (self._watched and self._shortfall <= 1):
            self._check(draws, columns)
            last = True
        self._fraction = min(1.0, max(self._fraction, 1 / self._shortfall, count / self._budget, spent, last))
        ending = CONVERGED if self._shortfall <= 1 else NOT_CONVERGED if last else None
        if ending is None and len(columns) > MANY_COLUMNS and count >= max(1.5 * self._screened_at, 50):
            self._screen(draws, columns)
        ess, rhat = (each if np.isfinite(each) else None for each in self._worst)
        return (ending or Progress("sampling", self._fraction))._replace(ess=ess, rhat=rhat)

    @property
    def _shortfall(self) -> float:
        return float(self._worst.shortfall(self._target))

    def _check(self, draws: Floats, columns: list[int]) -> None:
        found = ess_rhat(draws[:, :, columns])
        self._slowest = columns[found.shortfall(self._target).argmax()]
        self._worst = Diagnostics(float(found.ess.min()), float(found.rhat.max()))
        self._fully_checked_at = draws.shape[1]

    def _screen(self, draws: Floats, columns: list[int]) -> None:
        """List the columns that are farthest from converging, judged from some of the draws."""
        self._screened_at = draws.shape[1]
        some = spaced(draws, max(SCREENED_CELLS // (len(draws) * len(columns)), 40))[:, :, columns]
        slowest = [columns[k] for k in np.argsort(ess_rhat(some).ess)[:WATCHED]]
        self._watched = (
            slowest if ess_rhat(draws[:, :, slowest]).shortfall(self._target).max() > FAR_OFF else []
        )
