"""The one exception that stands for a mistake in what the user gave, and helpers to word it."""

import shlex
from collections.abc import Iterable, Mapping
from typing import Any


class InputError(ValueError):
    """Data, a setting or a prior cannot be used. The message gives the cause and the remedy.

    Args:
        message: What is wrong.
        remedy: What to do about it, if the message does not say.

    Example:
        >>> import eventscope as es
        >>> try:
        ...     es.MTDPP(lags=0)
        ... except es.InputError as error:
        ...     print("from 1 to 100" in str(error))
        True
    """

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


class Question(InputError):
    """A file can be read in several ways. Each of the `answers` holds arguments of `read_events`."""

    def __init__(self, message: str, remedy: str, answers: Mapping[str, Mapping[str, Any]]) -> None:
        self.cause, self.answers = message, answers
        offered = list(answers.values())[:8]
        flags = (" ".join(_flag(*each) for each in answer.items()) for answer in offered)
        calls = (", ".join(f"{name}={value!r}" for name, value in answer.items()) for answer in offered)
        call = f"read_events(..., {' or '.join(calls)})"
        super().__init__(message, remedy=remedy, flags=" or ".join(flags), call=call)

    def with_answers(self, answers: Mapping[str, Mapping[str, Any]]) -> "Question":
        return Question(self.cause, self._remedy, answers)


def _flag(name: str, value: Any) -> str:
    flag = f"--{name.replace('_', '-')}"
    return flag if value is True else f"{flag} {shlex.quote(printable(str(value)[:200]))}"


def printable(text: str) -> str:
    """On one line, and without the control codes that a terminal would obey."""
    return "".join(char if char.isprintable() else " " for char in text)


def quoted(text: object, limit: int = 60) -> str:
    """A user's text, shortened and on one line, to put inside a message."""
    line = printable(str(text)[: limit + 1])
    return f"'{line[:limit]}…'" if len(line) > limit else f"'{line}'"


def listed(names: Iterable[object], limit: int = 8) -> str:
    """The first few of some names, to put inside a message."""
    shown = [quoted(name, 30) for name in names]
    more = f" and {len(shown) - limit} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('ch') else 's'}"
