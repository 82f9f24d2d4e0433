"""From any source to a table. A file's kind is told by its content, never by its name."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from eventscope.data import limits
from eventscope.data.reading import archives, binary_files, json_files
from eventscope.data.reading.delimited import read_text
from eventscope.data.reading.encodings import to_utf8
from eventscope.data.reading.in_memory import from_object
from eventscope.data.reading.options import Reading
from eventscope.data.reading.table import Table
from eventscope.errors import InputError, quoted

MAX_NESTING = 2
FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel workbook. Save it as xlsx or CSV",
    b"\x89HDF": "HDF5 or NetCDF. Open a saved fit with load_fit, and export other events as CSV",
    b"MATLAB": "a MATLAB file. Export the times with writematrix",
    b"%PDF": "a PDF. Copy its table into a spreadsheet, and save that",
    b"\x80\x04\x95": "a pickle, which could run code and is never opened. Save the events as CSV or Parquet",
    b"\x80\x05\x95": "a pickle, which could run code and is never opened. Save the events as CSV or Parquet",
    b"BZh": "packed with bzip2. Unpack it, or use gzip or zip",
    b"\xfd7zXZ": "packed with xz. Unpack it, or use gzip or zip",
    b"7z\xbc\xaf": "packed with 7-Zip. Unpack it, or use gzip or zip",
    b"<?xml": "XML. Download or export the events as CSV",
    b"<!DOCTYPE": "a web page, as a failed download leaves. Download the data itself",
    b"<html": "a web page, as a failed download leaves. Download the data itself",
}


def is_path(source: Any) -> bool:
    return isinstance(source, os.PathLike) or (isinstance(source, str) and "\n" not in source)


def to_table(source: Any, reading: Reading) -> Table:
    if isinstance(source, Table):
        return source
    if is_path(source):
        source = _read_file(Path(source))
    elif isinstance(source, str):
        source = source.encode(errors="replace")
    elif hasattr(source, "read"):
        source = archives.read_limited(source)
    if not isinstance(source, bytes):
        return from_object(source, reading)
    archives.check_unpacked(len(source), limits.MAX_BYTES)
    return _from_content(source, reading, 0)


def _read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            archives.check_unpacked(os.fstat(file.fileno()).st_size, limits.MAX_BYTES)
            return file.read() if path.is_file() else archives.read_limited(file)
    except OSError as error:
        raise InputError(f"Cannot read {quoted(path, 200)}: {error.strerror}. Check the path.") from None


@contextmanager
def _reporting_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        # Each format's library has its own exceptions, and a Rust one's panic is not even an Exception.
        raise InputError(f"The {kind} is damaged or cut short. Save or download it again.") from error


def _from_content(content: bytes, reading: Reading, depth: int) -> Table:
    if content.startswith((archives.GZIP, archives.ZIP)):
        return _from_archive(content, reading, depth)
    if content.startswith(binary_files.PARQUET):
        with _reporting_damage("Parquet file"):
            return binary_files.read_parquet(content)
    if content.startswith(binary_files.NPY):
        with _reporting_damage(".npy file"):
            return binary_files.read_npy(content, reading)
    for start, advice in FOREIGN.items():
        if content.startswith(start):
            raise InputError(f"The file is {advice}.")
    if content[257:262] == b"ustar":
        raise InputError("The file is a tar archive. Unpack it, and open the file inside.")
    content, notices = to_utf8(content, reading.encoding)
    if json_files.looks_like_json(content):
        with _reporting_damage("JSON"):
            return json_files.read_json(content, reading).noting(*notices)
    return read_text(content, reading).noting(*notices)


def _from_archive(content: bytes, reading: Reading, depth: int) -> Table:
    if depth > MAX_NESTING:
        raise InputError("The file is an archive within archives. Unpack it, and open the file inside.")
    if content.startswith(archives.GZIP):
        with _reporting_damage("gzip file"):
            content = archives.gunzip(content)
        return _from_content(content, reading, depth + 1)
    with _reporting_damage("zip file or workbook"):
        if binary_files.is_workbook(content):
            return binary_files.read_workbook(content, reading)
        content, name = archives.unzip(content, reading.sheet)
    if reading.sheet is not None and name.casefold().endswith(reading.sheet.casefold()):
        reading = replace(reading, sheet=None)
    return _from_content(content, reading, depth + 1).noting(f"Read {quoted(name)} from the archive.")
