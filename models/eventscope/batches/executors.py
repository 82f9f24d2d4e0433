"""Where windows are fitted: in local threads, or on a Dask cluster through its own executor."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from eventscope.errors import InputError, quoted

# For a task that raises. One whose worker dies is moved to another by the scheduler itself.
RETRIES = 2
CONNECT_SECONDS = 10


@contextmanager
def executor_for(scheduler: str | None, threads: int | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many windows to hand it at a time."""
    if scheduler is None:
        count = threads or os.cpu_count() or 1
        with ThreadPoolExecutor(count, "eventscope-batch") as pool:
            yield pool, count
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with: pip install dask distributed") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {quoted(scheduler)}. Start one with 'dask scheduler', "
            "and give the address that it prints."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler has no workers. Start some with: dask worker {scheduler}"
            ) from None
        yield client.get_executor(retries=RETRIES, pure=False), max(4 * sum(client.nthreads().values()), 32)
