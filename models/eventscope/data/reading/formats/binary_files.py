"""Workbooks, Parquet and .npy files. Each one's size is checked before it is unpacked."""

import csv
import datetime
import io
import math
import re
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np

from eventscope.data import limits
from eventscope.data.reading import archives
from eventscope.data.reading.delimited import read_text
from eventscope.data.reading.in_memory import from_arrow
from eventscope.data.reading.options import Reading
from eventscope.data.reading.table import Table, check_size
from eventscope.errors import InputError, listed, quoted

PARQUET, NPY = b"PAR1", b"\x93NUMPY"


def is_workbook(names: list[str]) -> bool:
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise InputError("Only xlsx workbooks can be read. Save this one as xlsx or CSV.")
    return "xl/workbook.xml" in names


def read_workbook(content: bytes, reading: Reading) -> Table:
    """The sheet that is wanted, else the longest."""
    from python_calamine import CalamineWorkbook

    _check_workbook(content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = book.sheet_names
    if reading.sheet is not None:
        names = [archives.choose_part(names, reading.sheet, "workbook", "sheet")]
    heights = {name: height for name in names[:-1] if (height := book.get_sheet_by_name(name).height)}
    sheet = book.get_sheet_by_name(names[-1])
    heights |= {names[-1]: sheet.height} if sheet.height or not heights else {}
    name = max(heights, key=heights.__getitem__)
    sheet = sheet if name == names[-1] else book.get_sheet_by_name(name)
    text = io.StringIO()
    if sheet.height:
        rows = sheet.to_python(skip_empty_area=False)
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
    table = read_text(text.getvalue().encode(), replace(reading, separator="tab"))
    table = replace(table, parts=tuple(book.sheet_names))
    if others := [each for each in heights if each != name]:
        return table.noting(f"Read the longest sheet, {quoted(name)}, and not {listed(others)}.")
    return table


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return str(int(value))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return " ".join(str(value).split())


def _check_workbook(content: bytes) -> None:
    """A sheet is held as a full rectangle, so two cells far apart would take gigabytes."""
    limit = min(limits.MAX_DOCUMENT_BYTES, archives.unpacked_limit(len(content)))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        archives.check_unpacked(sum(each.file_size for each in archive.infolist()), limit)
        for entry in archive.infolist():
            xml = archive.read(entry)
            letters = set(re.findall(rb"r=[\"']([A-Z]+)\d+[\"'][^>]*(?<!/)>", xml))
            width = max(map(_column_number, letters), default=0)
            height = max(map(int, set(re.findall(rb"r=[\"'][A-Z]+(\d+)[\"'][^>]*(?<!/)>", xml))), default=0)
            if width * height > limits.MAX_SHEET_CELLS:
                raise InputError(
                    f"A sheet spans {height:,} rows and {width:,} columns, past the limit of "
                    f"{limits.MAX_SHEET_CELLS:,} cells. Clear the stray cells, or save it as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters[:8])))


def read_parquet(content: bytes) -> Table:
    from pyarrow import BufferReader, parquet

    about = parquet.read_metadata(BufferReader(content))
    check_size(about.num_rows, about.num_columns)
    groups = [about.row_group(k) for k in range(about.num_row_groups)]
    parts = [group.column(k) for group in groups for k in range(about.num_columns)]
    archives.check_unpacked(sum(part.total_uncompressed_size for part in parts), limits.MAX_BYTES)
    archives.check_unpacked(4 * sum(part.num_values for part in parts), limits.MAX_BYTES)
    # As dictionaries, or one long text that is repeated in every row would be unpacked for each.
    texts = sorted({part.path_in_schema for part in parts if part.physical_type == "BYTE_ARRAY"})
    return from_arrow(parquet.ParquetFile(BufferReader(content), read_dictionary=texts).read())


def load_npy(content: bytes) -> Any:
    file = io.BytesIO(content)
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    read_header = (
        np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(
            "The .npy file holds pickled objects, which could run code and are never opened. "
            "Save an array of numbers, or a CSV file."
        )
    check_size(max(shape, default=0), 1)
    if math.prod(shape) * dtype.itemsize > len(content):
        raise InputError("The .npy file is cut short. Save or download it again.")
    return np.load(io.BytesIO(content), allow_pickle=False)
