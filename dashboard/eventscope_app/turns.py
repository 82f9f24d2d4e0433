"""Sharing the cores between everyone's fits, a round at a time. Whoever has had least goes next."""

import itertools
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

CORES = os.cpu_count() or 1
# A round that lasts longer stops holding its cores, so that one slow round cannot hold up the rest.
LEASE_SECONDS = 0.5
# Work past this counts as long, and long ones simply take turns.
LONG_SECONDS = 5.0

_changed = threading.Condition()
_arrivals = itertools.count()
_waiting: dict["Ticket", tuple[float, int]] = {}
_running: dict["Ticket", float] = {}


class Ticket:
    """One piece of work's place in the queue. Call it for each round: `with ticket(): ...`."""

    def __init__(self, cores: int = 1) -> None:
        self.cores, self.used = min(cores, CORES), 0.0
        self._cancelled = False

    def cancel(self) -> None:
        """Wait no more, so that stopped work ends at once."""
        with _changed:
            self._cancelled = True
            _changed.notify_all()

    @property
    def is_waiting(self) -> bool:
        return self in _waiting

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with _changed:
            _waiting[self] = (min(self.used, LONG_SECONDS), next(_arrivals))
            while not (self._cancelled or self._may_start()):
                _changed.wait(LEASE_SECONDS / 2)
            del _waiting[self]
            _running[self] = time.monotonic()
            _changed.notify_all()
        try:
            yield
        finally:
            with _changed:
                self.used += (time.monotonic() - _running.pop(self)) * self.cores
                _changed.notify_all()

    def _may_start(self) -> bool:
        now = time.monotonic()
        held = sum(each.cores for each, began in _running.items() if now - began < LEASE_SECONDS)
        return (
            held + self.cores <= CORES
            and len(_running) < 2 * CORES + 2
            and _waiting[self] == min(_waiting.values())
        )


def crowd() -> int:
    """How many pieces of work want the cores."""
    return len(_waiting) + len(_running)
