"""Unpacking compressed files and zip archives, within limits."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Sequence
from typing import Any

from eventscope.data import limits
from eventscope.errors import InputError, Question, listed, quoted

ZIP = b"PK\x03\x04"
# R saves with any of these.
COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
CHUNK = 1 << 24
NOT_DATA = ("readme", "license", "licence", ".")


class Allowance:
    """How many more bytes may be unpacked from a file that has `packed` of them."""

    def __init__(self, packed: int) -> None:
        self.left = self._limit = unpacked_limit(packed)

    def spend(self, size: int) -> None:
        self.left -= size
        check_unpacked(self._limit - self.left, self._limit)


def compression_of(content: bytes) -> str | None:
    return next((name for name, (start, _) in COMPRESSIONS.items() if re.match(start, content[:10])), None)


def decompress(content: bytes, compression: str) -> bytes:
    """Such a file does not tell its full size, so the limit follows how much of it has been read."""
    packed = io.BytesIO(content)
    return read_limited(COMPRESSIONS[compression][1](packed), lambda: unpacked_limit(packed.tell()))


class Archive:
    """A zip file. `names` are those of its files that may hold data."""

    def __init__(self, content: bytes) -> None:
        self._zip, self._allowance = zipfile.ZipFile(io.BytesIO(content)), Allowance(len(content))
        files = [each.filename for each in self._zip.infolist() if not each.is_dir()]
        self.names = [x for x in files if not x.rpartition("/")[2].lower().startswith(NOT_DATA)] or files

    def read(self, name: str) -> bytes:
        entry = self._zip.getinfo(name)
        if entry.flag_bits & 1:
            raise InputError("The archive is locked with a password. Unpack it, and open the file inside.")
        self._allowance.spend(entry.file_size)
        with self._zip.open(entry) as file:
            return read_limited(file)


def choose_part(names: Sequence[str], wanted: str | None, whole: str, part: str) -> str:
    if not names:
        raise InputError(f"The {whole} is empty. It needs a {part} with event times.")
    if wanted in names:
        return str(wanted)
    for name in names:
        if wanted is not None and wanted.casefold() in (name.casefold(), name.rpartition("/")[2].casefold()):
            return name
    missing = "" if wanted is None else f", and no {quoted(wanted)}"
    raise Question(
        f"The {whole} holds {listed(names)}{missing}.",
        f"Choose the {part} to read",
        {name: {"sheet": name} for name in names},
    )


def unpacked_limit(packed: int) -> int:
    return min(limits.MAX_BYTES, max(limits.ALWAYS_UNPACKED, limits.MAX_PACKING * packed))


def check_unpacked(size: int, limit: int) -> None:
    if size <= limit:
        return
    if limit in (limits.MAX_BYTES, limits.MAX_DOCUMENT_BYTES):
        raise InputError(
            f"The file holds over {limit // 10**6:,} MB, the limit for its kind. "
            "Save only the rows and columns you need, as CSV or Parquet."
        )
    raise InputError(
        f"The file unpacks to over {limits.MAX_PACKING} times its size, which is past the limit. "
        "If it does hold events, unpack it, or save them without compression."
    )


def read_limited(file: Any, limit: Callable[[], int] = lambda: limits.MAX_BYTES) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(CHUNK):
        size += len(chunk)
        check_unpacked(size, limit())
        chunks.append(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
    return b"".join(chunks)
