"""From UTF-8 text to a table."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from eventscope.data import cells
from eventscope.data.reading import streams
from eventscope.data.reading.options import Reading
from eventscope.data.reading.sniffing import COMMENT, GAPS, Shape, sniff, split_line, with_tabs
from eventscope.data.reading.spellings import kind_of
from eventscope.data.reading.table import Table, check_size
from eventscope.errors import InputError, counted, quoted

HEAD_BYTES, HEAD_LINES = 1 << 18, 200
FOOTERS = r"(grand )?(total|sum|summe|gesamt|average|mean|count|end|source|note)s?\b|\(\d+ rows?\)"


def read_text(content: bytes, reading: Reading) -> Table:
    if not re.search(rb'[^\s,;|"]', content):
        raise InputError("The file is empty. It needs a column of event times.")
    raw = _head(content)
    lines = [line.decode(errors="ignore").rstrip("\r\n") for line in raw]
    layout = reading.layout or ""
    is_undecided = not (layout or reading.time)
    if layout.startswith("line") or (is_undecided and streams.looks_like_lines(lines)):
        return streams.read_lines(content.decode(), reading.layout)
    shape = sniff(lines, reading.separator, ragged=layout.startswith("column"))
    check_size(max(content.count(b"\n"), content.count(b"\r")) - shape.start, len(shape.names))
    offset = sum(map(len, raw[: shape.start]))
    table = _without_asides(_parse(content, offset, shape), shape)
    if shape.skipped:
        table = table.noting(f"Skipped {counted(shape.skipped, 'line')} of titles or units above the data.")
    return replace(table, hints={"decimal": ","} if shape.separator == ";" else {})


def _head(content: bytes) -> list[bytes]:
    """The first lines: all opening comments, and a few hundred more."""
    lines = content[:HEAD_BYTES].splitlines(keepends=True)
    if len(content) > HEAD_BYTES and len(lines) > 10:
        lines.pop()
    opening = next((k for k, line in enumerate(lines) if line.strip()[:1] not in (b"", b"#", b"%")), 0)
    return lines[: opening + HEAD_LINES]


def _parse(content: bytes, offset: int, shape: Shape) -> Table:
    """Arrow splits the rows of the expected width. The others are split here, and put back in their place."""
    separator, width = shape.separator or "\x1f", len(shape.names)
    if shape.separator in GAPS:
        content, offset, separator = with_tabs(content[offset:].decode(), separator).encode(), 0, "\t"
    elif (spaced := f'{separator} "'.encode()) in content[:HEAD_BYTES]:
        content, offset = content[offset:].replace(spaced, f'{separator}"'.encode()), 0
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    keys, has_quotes = [str(k) for k in range(width)], content.find(b'"', offset) >= 0
    columns = [pa.array([], pa.string())] * width
    if offset < len(content):
        columns = csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[offset:]),
            csv.ReadOptions(column_names=keys, use_threads=False, block_size=1 << 24),
            csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=has_quotes,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string()), check_utf8=False),
        ).columns
    if odd:
        columns = _with_odd_rows(columns, odd, shape, separator)
    notices = _check_quotes(columns, content.count(b'"', offset), shape) if has_quotes else ()
    if content.find(b" ", offset) >= 0 or (separator != "\t" and b"\t" in content) or not content.isascii():
        columns = [pc.utf8_trim_whitespace(column) for column in columns]
    is_blank = [
        not name and not pc.max(pc.binary_length(x)).as_py()
        for name, x in zip(shape.names, columns, strict=True)
    ]
    table = Table.of(shape.names, columns, shape.start + 1)
    # Between others, an empty column may be a silent neuron.
    filled = np.flatnonzero(np.logical_not(is_blank))
    kept = list(table.columns.items())[filled[0] : filled[-1] + 1] if len(filled) else table.columns.items()
    return Table(dict(kept), table.rows, notices)


def _with_odd_rows(columns: list[Any], odd: dict[int, str], shape: Shape, separator: str) -> list[Any]:
    width, rows = len(columns), []
    for place, text in odd.items():
        row = [text] if re.match(COMMENT, text) else split_line(re.sub(r"[\r\n]", "\v", text), separator)
        if any(row[width:]):
            is_prose = not any(map(kind_of, row))
            if not (shape.separator in GAPS and not all(map(kind_of, row[width - 1 :]))) and not is_prose:
                raise InputError(
                    f"Row {shape.start + place + 1} has {len(row)} cells where the others have {width}: "
                    f"{quoted(text)}. Put cells that hold the separator in quotes, or remove the extra ones."
                )
            row = [*row[: width - 1], " ".join(row[width - 1 :])]
        rows.append([cell.replace("\v", "\n") for cell in row[:width]] + [""] * (width - len(row)))
    is_odd = np.zeros(len(columns[0]) + len(odd), dtype=bool)
    is_odd[list(odd)] = True
    order = np.where(is_odd, len(columns[0]) + np.cumsum(is_odd), np.cumsum(~is_odd)) - 1
    return [
        pa.chunked_array([*column.chunks, pa.array(more, pa.string())]).take(order)
        for column, more in zip(columns, zip(*rows, strict=True), strict=True)
    ]


def _check_quotes(columns: list[Any], quotes: int, shape: Shape) -> tuple[str, ...]:
    """A quote that is never closed swallows the rows below it."""
    spanning = np.logical_or.reduce([cells.flags(pc.match_substring(x, "\n")) for x in columns])
    if not spanning.any():
        return ()
    row = shape.start + 1 + int(spanning.argmax())
    if quotes % 2:
        raise InputError(f"A quotation mark is never closed, first from row {row}. Close it or remove it.")
    return (
        f"Read {counted(int(spanning.sum()), 'row')} with quoted text over several lines, first row {row}.",
    )


def _without_asides(table: Table, shape: Shape) -> Table:
    """Without empty rows, comments, repeats of the header and a closing total."""
    columns = list(table.columns.values())
    filled = np.logical_or.reduce([cells.flags(pc.not_equal(column, "")) for column in columns])
    first = columns[0]
    aside = np.zeros(len(table), dtype=bool)
    if any(pc.any(pc.starts_with(first, mark)).as_py() for mark in streams.COMMENT_MARKS):
        has_time = np.logical_or.reduce([cells.matches(x, r"^[-+]?\d") for x in columns])
        aside = cells.matches(first, COMMENT) | (cells.matches(first, r"^[#%]\D") & ~has_time)
        aside &= ~cells.is_missing(first)
    if name := next((each for each in shape.names if each in table.columns and not kind_of(each)), None):
        repeats = cells.flags(pc.equal(table.columns[name], name))
        aside |= repeats & cells.flags(pc.equal(columns[-1], list(table.columns)[-1]))
    for place in np.flatnonzero(filled)[:-4:-1].tolist():
        row = [column[place].as_py() for column in columns]
        is_dated = any(kind_of(cell) in ("date", "timestamp") for cell in row)
        if is_dated or not re.match(FOOTERS, next(filter(None, row)), re.IGNORECASE):
            break
        # A label that happens to be 'end' or 'total' occurs further up as well.
        if any(
            pc.sum(pc.equal(x, cell)).as_py() > 1 for x, cell in zip(columns[:1], row, strict=False) if cell
        ):
            break
        aside[place] = True
    kept = table.keep(filled & ~aside)
    if aside.any():
        rows = table.rows[aside]
        kept = kept.noting(
            f"Skipped {counted(len(rows), 'comment, header or total row')}, first row {rows[0]}."
        )
    return kept
