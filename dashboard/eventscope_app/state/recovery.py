"""One tab's way back to its work after a reload: a name in its address, and a secret in its browser."""

import hashlib
import secrets
from typing import Any

from eventscope_app.state.links import WORK_KEY, Query, last
from eventscope_app.state.tab_store import KEEP_HOURS, TabKey, TabState, TabStore, footprint

NAME_LENGTH = 8
EXPIRED = (
    "Your earlier events and fits could not be restored. The server has restarted, had no room for them, "
    f"or last saw this tab over {KEEP_HOURS} hours ago. Open your file or a saved fit to go on."
)
FOREIGN = (
    "This link was made with someone's own events, which stay with the browser that opened them, "
    "until it is closed. A sample is shown instead."
)
AT_RISK = "A reload or a lost connection would lose this tab's events and fits, since {}. Save what you need."
TOO_LARGE = AT_RISK.format("they take more memory than this server keeps for closed tabs")
NO_COOKIES = AT_RISK.format("this browser refuses cookies")


class Recovery:
    """`loss` says why the link's work is not there, and `risk` why the present work cannot be kept."""

    def __init__(self, store: TabStore, query: Query, secret: str, user: str = "") -> None:
        self._store, self._user = store, user
        # Not the tab itself, which the store would then keep alive.
        self._holder = object()
        self._key: TabKey | None = None
        self._measured: Any = None
        self._size = 0
        self._restored: TabState | None = None
        self.loss = self.risk = ""
        if not (name := last(query, WORK_KEY)):
            return
        if (key := self._key_for(secret, name[:NAME_LENGTH])).name != name:
            self.loss = "" if "sample" in query else FOREIGN
        elif (state := store.take(key, self._holder)) is None:
            self.loss = EXPIRED
        else:
            self._key, self._restored = key, state

    def claim(self) -> TabState | None:
        """The work that the link leads to. It is handed over once, so that it can be freed."""
        restored, self._restored = self._restored, None
        return restored

    def link(self) -> dict[str, str]:
        return {} if self._key is None else {WORK_KEY: self._key.name}

    def keep(self, state: TabState, secret: str, is_connected: bool = True) -> None:
        """A tab that has gone cannot be given a new name, so it keeps its work only under its present one."""
        if self._key is None and not (state.workspace.is_beyond_a_link or state.pages):
            return
        version = state.workspace.version, tuple(each.size for each in state.pages.values())
        if version != self._measured or not is_connected:
            self._measured, self._size = version, footprint(state) + sum(version[1])
        self.risk = NO_COOKIES if not secret else TOO_LARGE if self._size > self._store.max_bytes else ""
        is_own = self._key is not None and self._key == self._key_for(secret, self._key.name[:NAME_LENGTH])
        if not (is_own and self._put(state, secret)) and is_connected:
            # It is new, its browser has a new secret, or a duplicate of the tab has taken over its name.
            self.close()
            self.loss = ""
            self._key = self._key_for(secret, secrets.token_hex(NAME_LENGTH // 2))
            self._put(state, secret)

    def close(self) -> None:
        if self._key is not None:
            self._store.release(self._key, self._holder)

    def _put(self, state: TabState, secret: str) -> bool:
        assert self._key is not None
        return not secret or self._store.put(self._key, self._holder, state, self._size)

    def _key_for(self, secret: str, stem: str) -> TabKey:
        """The name ends in a hash of its owner, which tells work that is lost from another's link."""
        owner = repr((self._user, secret))
        return TabKey(owner, stem + hashlib.sha256(f"{stem!r}{owner}".encode()).hexdigest()[:6])
