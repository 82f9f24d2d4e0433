"""The one exception that stands for a mistake in what the user gave, and helpers to word it."""

from collections.abc import Iterable


class InputError(ValueError):
    """Data, a setting or a prior cannot be used. The message gives the cause and the remedy."""

    def __init__(self, message: str, *, remedy: str = "", flags: str = "", call: str = "") -> None:
        """Where the `remedy` is typed differently, `flags` spells it for the shell and `call` for Python."""
        self._cause, self._remedy, self._flags = message, remedy, flags
        super().__init__(self._spelled(call))

    @property
    def for_page(self) -> str:
        return self._spelled("")

    @property
    def for_shell(self) -> str:
        return self._spelled(self._flags)

    def _spelled(self, how: str) -> str:
        if not self._remedy:
            return self._cause
        return f"{self._cause} {self._remedy}: {how}" if how else f"{self._cause} {self._remedy}."


def quoted(text: object, limit: int = 60) -> str:
    """A user's text, shortened and on one line, to put inside a message."""
    line = "".join(char if char.isprintable() else " " for char in str(text)[: limit + 1])
    return f"'{line[:limit]}…'" if len(line) > limit else f"'{line}'"


def listed(names: Iterable[object], limit: int = 8) -> str:
    """The first few of some names, to put inside a message."""
    shown = [quoted(name, 30) for name in names]
    more = f" and {len(shown) - limit} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
