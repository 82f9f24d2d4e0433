"""Sharing the machine: how many cores this process may use, and keeping BLAS to one of them."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from threadpoolctl import ThreadpoolController

CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_lock, _limit, _holders = threading.Lock(), ExitStack(), 0
_controller = cache(ThreadpoolController)


def usable_cores() -> int:
    """In a container or a cluster's job, fewer than the machine has."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *_quotas()])


def _quotas() -> Iterator[int]:
    """Linux's limits on CPU time, as `docker --cpus` sets them. Each group above the process's binds it."""
    folders = {CGROUPS, CGROUPS / "cpu"}
    with suppress(OSError, ValueError):
        for line in OWN_CGROUPS.read_text(encoding="utf-8").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                root, group = CGROUPS / "cpu" if controllers else CGROUPS, Path(name.lstrip("/"))
                folders.update(root / each for each in (group, *group.parents))
    for folder in folders:
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            # No limit is "max" in version 2 and -1 in version 1.
            with suppress(OSError, ValueError):
                quota, period = map(int, b" ".join((folder / x).read_bytes() for x in names).split())
                if quota > 0:
                    yield math.ceil(quota / period)


@contextmanager
def single_threaded() -> Iterator[None]:
    """On small matrices BLAS's threads only spin. The limit lasts until the last thread here is done."""
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()
