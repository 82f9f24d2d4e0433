"""Printing to streams that lack some characters, as Windows' redirected ones do, or that fill a disk."""

import codecs
import errno
import io
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

PLAIN = {
    **dict.fromkeys("−–—·", "-"),
    **dict.fromkeys("‘’", "'"),
    "₀": "0",
    **{"√": "sqrt", "≤": "<=", "≥": ">=", "≈": "~", "×": "x", "±": "+/-", "→": "->", "∞": "inf", "…": "..."},
}


def _plain(char: str) -> str:
    if char in PLAIN:
        return PLAIN[char]
    if (name := unicodedata.name(char, "")).startswith("GREEK") and len(words := name.split()) == 4:
        letter = words[3].replace("LAMDA", "LAMBDA")
        return letter.lower() if char.islower() else letter.title()
    # Anything else may be a user's label, and two labels must stay apart.
    return char.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


@contextmanager
def tolerant_streams() -> Iterator[None]:
    codecs.register_error("eventscope-spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="eventscope-spell-out")
    try:
        try:
            yield
        finally:
            print(end="", flush=True)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE):
            raise
        # Or Python would try again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno == errno.EPIPE:
            raise SystemExit(1) from None
        remedy = "Free some space, or write to another disk."
        print(f"eventscope: Cannot write the output: {error.strerror}. {remedy}", file=sys.stderr)
        raise SystemExit(2) from None
