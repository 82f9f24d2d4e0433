"""The work of every browser tab, kept for a while after the tab has gone, within a limit on its memory."""

import gc
import os
import sys
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from types import FrameType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eventscope import InputError
from eventscope.errors import quoted
from eventscope_app.state.snapshot import Snapshot

KEEP_HOURS = 12
DEFAULT_MEGABYTES = 1000
# However small they are, since each may hold a batch's folder.
MAX_CLOSED_TABS = 200
# Of a longer container, only so many members are measured.
SAMPLED = 200


class PageState(NamedTuple):
    """What a page keeps beside the workspace, and the `size` in bytes of its files."""

    content: Any
    size: int = 0


class TabState(NamedTuple):
    """`link` is the query that the tab last showed, and `pages` what each page keeps, by its name."""

    link: Mapping[str, Any]
    workspace: Snapshot
    pages: Mapping[str, PageState]


class TabKey(NamedTuple):
    """The `owner` is a browser's secret. Only the `name` is in the page's address."""

    owner: str
    name: str


@dataclass
class _Entry:
    state: TabState
    size: int
    holder: object
    closed_at: float | None = None


class TabStore:
    """An entry has one holder, which is the tab that took it last. Only the holder may change it."""

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self._entries: dict[TabKey, _Entry] = {}
        self._lock = threading.Lock()

    def take(self, key: TabKey, holder: object) -> TabState | None:
        self.prune()
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            entry.holder, entry.closed_at = holder, None
            return entry.state

    def put(self, key: TabKey, holder: object, state: TabState, size: int) -> bool:
        """False if another tab holds the key. What is too large is not kept, and nor is its older state."""
        with self._lock:
            if key in self._entries and self._entries[key].holder is not holder:
                return False
            self._entries[key] = _Entry(state, size, holder)
            if size > self.max_bytes:
                del self._entries[key]
            return True

    def release(self, key: TabKey, holder: object) -> None:
        """The tab has closed, and its time starts to run."""
        with self._lock:
            if (entry := self._entries.get(key)) is not None and entry.holder is holder:
                entry.closed_at = time.monotonic()
        self.prune()

    def prune(self) -> None:
        """Drop what is too old, and then the oldest until the rest fit. Open tabs take no extra memory."""
        with self._lock:
            now, room, places = time.monotonic(), self.max_bytes, MAX_CLOSED_TABS
            ages = {key: now - x.closed_at for key, x in self._entries.items() if x.closed_at is not None}
            for key in sorted(ages, key=ages.__getitem__):
                size = self._entries[key].size
                if ages[key] < KEEP_HOURS * 3600 and size <= room and places:
                    room, places = room - size, places - 1
                else:
                    del self._entries[key]


@cache
def shared_store() -> TabStore:
    text = os.environ.get("EVENTSCOPE_KEEP_MB", "").strip() or str(DEFAULT_MEGABYTES)
    if not text.isdecimal():
        raise InputError(f"EVENTSCOPE_KEEP_MB is {quoted(text)}. Give a whole number of megabytes, or 0.")
    return TabStore(int(text) * 10**6)


def footprint(root: object) -> int:
    """An estimate in bytes, in which a shared part counts once. Code, and what it refers to, is left out."""
    total, seen, pending = 0.0, set[int](), [(root, 1.0)]
    while pending:
        each, weight = pending.pop()
        while isinstance(each, np.ndarray) and isinstance(each.base, np.ndarray):
            each = each.base
        if id(each) in seen or callable(each) or isinstance(each, ModuleType | FrameType):
            continue
        seen.add(id(each))
        total += weight * (each.nbytes if isinstance(each, np.ndarray) else sys.getsizeof(each))
        members: list[object] | np.ndarray
        if isinstance(each, np.ndarray):
            members = each.ravel() if each.dtype == object else []
        else:
            # pandas' own size includes its members.
            members = [] if isinstance(each, pd.DataFrame | pd.Series | pd.Index) else gc.get_referents(each)
        sample = members[:: len(members) // SAMPLED + 1]
        pending += [(member, weight * len(members) / len(sample)) for member in sample]
    return round(total)
