"""From any source to a table. A file's kind is told by its content, never by its name."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from eventscope.data import limits
from eventscope.data.reading import archives
from eventscope.data.reading.delimited import read_text
from eventscope.data.reading.encodings import to_utf8
from eventscope.data.reading.formats import (
    binary_files,
    hdf5,
    json_files,
    matlab,
    nwb,
    phy,
    quakeml,
    r_files,
    spike_trains,
    stata_spss,
)
from eventscope.data.reading.in_memory import from_object
from eventscope.data.reading.options import Reading
from eventscope.data.reading.table import Table
from eventscope.errors import InputError, Question, quoted

MAX_NESTING = 2
FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel workbook. Save it as xlsx or CSV",
    b"%PDF": "a PDF. Copy its table into a spreadsheet, and save that",
    b"\x80\x04\x95": "a pickle, which could run code and is never opened. Save the events as CSV or Parquet",
    b"\x80\x05\x95": "a pickle, which could run code and is never opened. Save the events as CSV or Parquet",
    b"7z\xbc\xaf": "packed with 7-Zip. Unpack it, or use gzip or zip",
    b"<!DOCTYPE": "a web page, as a failed download leaves. Download the data itself",
    b"<html": "a web page, as a failed download leaves. Download the data itself",
}


def is_path(source: Any) -> bool:
    return isinstance(source, os.PathLike) or (isinstance(source, str) and "\n" not in source)


def to_table(source: Any, reading: Reading) -> Table:
    if isinstance(source, Table):
        return source
    if is_path(source):
        return _from_path(Path(source), reading)
    if isinstance(source, str):
        source = source.encode(errors="replace")
    elif hasattr(source, "read"):
        source = archives.read_limited(source)
    if not isinstance(source, bytes):
        trains = spike_trains.from_spike_trains(source, reading)
        return from_object(source, reading) if trains is None else trains
    archives.check_unpacked(len(source), limits.MAX_BYTES)
    return _from_content(source, reading, 0)


def _from_path(path: Path, reading: Reading) -> Table:
    with _reporting_absence(path):
        if path.is_dir():
            return _from_folder(path)
        if path.is_file():
            with path.open("rb") as file:
                if file.read(len(hdf5.SIGNATURE)) == hdf5.SIGNATURE:
                    with _reporting_damage("NWB or HDF5 file"):
                        return nwb.read_nwb(file, reading)
    return _from_content(_read_file(path), reading, 0)


def _from_folder(folder: Path) -> Table:
    names = set(os.listdir(folder))
    if phy.TIMES not in names:
        raise InputError(
            f"{quoted(folder, 200)} is a folder without {phy.TIMES}. Name a file, or a Phy folder."
        )
    with _reporting_damage("Phy folder"):
        return phy.read_phy(names, lambda name: _read_file(folder / name))


def _read_file(path: Path) -> bytes:
    with _reporting_absence(path), path.open("rb") as file:
        archives.check_unpacked(os.fstat(file.fileno()).st_size, limits.MAX_BYTES)
        return file.read() if path.is_file() else archives.read_limited(file)


@contextmanager
def _reporting_absence(path: Path) -> Iterator[None]:
    try:
        yield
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
    if content.startswith(archives.ZIP) or archives.compression_of(content):
        return _from_archive(content, reading, depth)
    for kind, is_one, read in _binary_formats(content, reading):
        if is_one:
            with _reporting_damage(kind):
                return read()
    for start, advice in FOREIGN.items():
        if content.startswith(start) and not quakeml.is_xml(content):
            raise InputError(f"The file is {advice}.")
    if content[257:262] == b"ustar":
        raise InputError("The file is a tar archive. Unpack it, and open the file inside.")
    content, notices = to_utf8(content, reading.encoding)
    if quakeml.is_xml(content):
        with _reporting_damage("XML"):
            return quakeml.read_quakeml(content)
    if json_files.looks_like_json(content):
        with _reporting_damage("JSON"):
            return json_files.read_json(content, reading).noting(*notices)
    return read_text(content, reading).noting(*notices)


def _binary_formats(content: bytes, reading: Reading) -> list[tuple[str, bool, Callable[[], Table]]]:
    """What each is called, whether this content is one, and how to read it."""
    opens = content.startswith
    return [
        ("Parquet file", opens(binary_files.PARQUET), lambda: binary_files.read_parquet(content)),
        (".npy file", opens(binary_files.NPY), lambda: from_object(binary_files.load_npy(content), reading)),
        ("NWB or HDF5 file", opens(hdf5.SIGNATURE), lambda: nwb.read_nwb(io.BytesIO(content), reading)),
        ("MATLAB file", matlab.is_mat(content), lambda: matlab.read_mat(content, reading)),
        ("R file", r_files.is_r_data(content), lambda: r_files.read_r(content, reading)),
        ("Stata file", stata_spss.is_stata(content), lambda: stata_spss.read_stata(content)),
        ("SPSS file", opens(stata_spss.SPSS), lambda: stata_spss.read_spss(content)),
    ]


def _from_archive(content: bytes, reading: Reading, depth: int) -> Table:
    if depth > MAX_NESTING:
        raise InputError("The file is an archive within archives. Unpack it, and open the file inside.")
    if compression := archives.compression_of(content):
        with _reporting_damage(f"{compression} file"):
            content = archives.decompress(content, compression)
        return _from_content(content, reading, depth + 1)
    with _reporting_damage("zip file or workbook"):
        archive = archives.Archive(content)
        if binary_files.is_workbook(archive.names):
            return binary_files.read_workbook(content, reading)
        folders = _phy_folders(archive.names)
        parts = [
            *folders,
            *(x for x in archive.names if not any(x in each.values() for each in folders.values())),
        ]
        name, inner = _choose_member(parts, archive.names, reading.sheet)
        if name in folders:
            table = phy.read_phy(folders[name], lambda each: archive.read(folders[name][each]))
            return replace(table, parts=tuple(parts))
        content = archive.read(name)
    # With several files, a part of one is written like 'day1.mat/spikes'.
    prefix = f"{name}/" * (len(parts) > 1)
    try:
        table = _from_content(content, replace(reading, sheet=inner), depth + 1)
    except Question as question:
        raise question.with_answers(
            {
                label: {**x, "sheet": prefix + x["sheet"]} if "sheet" in x else x
                for label, x in question.answers.items()
            }
        ) from None
    own = [prefix + each for each in table.parts] or [name]
    parts = [each for part in parts for each in (own if part == name else [part])]
    return replace(table, parts=tuple(parts)).noting(f"Read {quoted(name)} from the archive.")


def _phy_folders(names: list[str]) -> dict[str, dict[str, str]]:
    """For each, its files' full names by their names within it."""
    starts = [name.removesuffix(phy.TIMES) for name in names if name.rpartition("/")[2] == phy.TIMES]
    folders = {
        start.rstrip("/") or ".": {x.removeprefix(start): x for x in names if x.startswith(start)}
        for start in starts
    }
    return {name: files for name, files in folders.items() if phy.is_phy(files)}


def _choose_member(parts: list[str], files: list[str], wanted: str | None) -> tuple[str, str | None]:
    """A file or a Phy folder, and the part that is wanted within it."""
    known = {spelling.casefold() for name in (*parts, *files) for spelling in (name, name.rpartition("/")[2])}
    if wanted is not None and wanted.casefold() in known:
        return archives.choose_part([*parts, *files], wanted, "archive", "file"), None
    for name in files:
        if wanted is not None and wanted.startswith(f"{name}/"):
            return name, wanted.removeprefix(f"{name}/")
    if len(parts) == 1:
        return parts[0], wanted
    return archives.choose_part(parts, wanted, "archive", "file"), None
