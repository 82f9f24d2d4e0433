"""Sharing the cores between everyone's work, a round at a time. Whoever has had least goes next."""

import itertools
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from eventscope.numerics.cores import usable_cores

# Work past this many seconds counts as long, and long ones simply take turns.
LONG_SECONDS = 5.0


class Queue:
    """A round that outlasts `lease` seconds stops holding its cores, so that it cannot hold up the rest."""

    def __init__(self, cores: int, lease: float) -> None:
        self.cores, self.lease = cores, lease
        self.lock, self.arrivals = threading.Lock(), itertools.count()
        self.waiting: dict[Ticket, tuple[float, int]] = {}
        self.running: dict[Ticket, float] = {}

    def __len__(self) -> int:
        return len(self.waiting) + len(self.running)

    def admit(self) -> None:
        """With the lock held."""
        while self.waiting and len(self.running) < 2 * self.cores + 2:
            now, first = time.monotonic(), min(self.waiting, key=self.waiting.__getitem__)
            held = sum(each.cores for each, began in self.running.items() if now - began < self.lease)
            if held + first.cores > self.cores:
                return
            del self.waiting[first]
            self.running[first] = now
            first.admitted.set()


FITS = Queue(usable_cores(), lease=0.5)
# Painting holds the GIL, so more tabs at once would only slow every click.
PAINTING = Queue(1, lease=3.0)


class Ticket:
    """One piece of work's place in a queue. Call it for each round: `with ticket(): ...`."""

    def __init__(self, cores: int = 1, queue: Queue = FITS) -> None:
        self.cores, self.admitted = min(cores, queue.cores), threading.Event()
        self._queue, self._used, self._cancelled = queue, 0.0, False

    def cancel(self) -> None:
        """Wait no more, so that stopped work ends at once."""
        self._cancelled = True
        self.admitted.set()

    @property
    def is_waiting(self) -> bool:
        return self in self._queue.waiting

    @contextmanager
    def __call__(self) -> Iterator[None]:
        queue = self._queue
        self.admitted.clear()
        with queue.lock:
            queue.waiting[self] = (min(self._used, LONG_SECONDS), next(queue.arrivals))
            queue.admit()
        while not (self._cancelled or self.admitted.wait(queue.lease)):
            with queue.lock:
                queue.admit()
        began = time.monotonic()
        try:
            yield
        finally:
            self._used += (time.monotonic() - began) * self.cores
            with queue.lock:
                queue.waiting.pop(self, None)
                queue.running.pop(self, None)
                queue.admit()
