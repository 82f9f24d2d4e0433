"""Unpacking gzip and zip files, within limits."""

import gzip
import io
import zipfile
from collections.abc import Callable, Sequence
from typing import IO, Any

from eventscope.data import limits
from eventscope.errors import InputError, Question, listed, quoted

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
CHUNK = 1 << 24
NOT_DATA = ("readme", "license", "licence", ".")


def gunzip(content: bytes) -> bytes:
    """A gzip file does not tell its full size, so the limit follows how much of it has been read."""
    packed = io.BytesIO(content)
    return read_limited(gzip.GzipFile(fileobj=packed), lambda: unpacked_limit(packed.tell()))


def unzip(content: bytes, wanted: str | None) -> tuple[bytes, str]:
    """The one data file in an archive, or the one that is wanted, and its name."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = [each.filename for each in archive.infolist() if not each.is_dir()]
        names = [name for name in files if not name.rpartition("/")[2].lower().startswith(NOT_DATA)] or files
        name = names[0] if len(names) == 1 else choose_part(names, wanted, "archive", "file")
        entry = archive.getinfo(name)
        if entry.flag_bits & 1:
            raise InputError("The archive is locked with a password. Unpack it, and open the file inside.")
        check_unpacked(entry.file_size, unpacked_limit(len(content)))
        with archive.open(entry) as file:
            return read_limited(file), name


def choose_part(names: Sequence[str], wanted: str | None, whole: str, part: str) -> str:
    if not names:
        raise InputError(f"The {whole} is empty. It needs a {part} with event times.")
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
        f"The archive unpacks to over {limits.MAX_PACKING} times its size, which is past the limit. "
        "If it does hold events, unpack it and open the file inside."
    )


def read_limited(file: IO[Any] | gzip.GzipFile, limit: Callable[[], int] = lambda: limits.MAX_BYTES) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(CHUNK):
        size += len(chunk)
        check_unpacked(size, limit())
        chunks.append(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
    return b"".join(chunks)
