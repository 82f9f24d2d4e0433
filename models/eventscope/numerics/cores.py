"""How many cores this process may use. In a container or a cluster's job, fewer than the machine has."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> int:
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
