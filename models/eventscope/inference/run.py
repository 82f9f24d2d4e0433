"""One run of a fit: its options, its threads, its clock and how far it has come."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

DEFAULT_ESS = 400
MAX_SEED = 10**15
WARMING_UP, STOPPED = "warming up", "stopped"


class Timing(NamedTuple):
    """Seconds spent on the fit alone: not on compiling, nor by whoever consumes the fits."""

    wall: float = 0.0
    cpu: float = 0.0


class Progress(NamedTuple):
    """`stage` is a few words for the user. `ess` and `rhat` are those of the slowest parameter."""

    stage: str
    fraction: float
    finished: bool = False
    converged: bool = False
    ess: float | None = None
    rhat: float | None = None


CONVERGED = Progress("converged", 1.0, finished=True, converged=True)
NOT_CONVERGED = Progress("not converged", 1.0, finished=True)


class Run:
    def __init__(self, seed: int, ess: int, threads: int) -> None:
        self.seed, self.ess = seed, ess
        self.timing = Timing()
        self._pool = ThreadPoolExecutor(threads, "eventscope-chain") if threads > 1 else None

    @contextmanager
    def clocked(self) -> Iterator[None]:
        # Per-thread CPU time, because other fits may be running in the same process.
        wall, cpu = time.perf_counter(), time.thread_time()
        yield
        self._charge(time.perf_counter() - wall, time.thread_time() - cpu)

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Do `work` on each item in this run's threads."""
        if self._pool is None:
            return [work(item) for item in items]

        def timed(item: Item) -> tuple[Result, float]:
            began = time.thread_time()
            return work(item), time.thread_time() - began

        results = list(self._pool.map(timed, items))
        self._charge(0.0, sum(seconds for _, seconds in results))
        return [result for result, _ in results]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def _charge(self, wall: float, cpu: float) -> None:
        self.timing = Timing(self.timing.wall + wall, self.timing.cpu + cpu)
