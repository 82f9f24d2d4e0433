"""From UTF-8 text to a table."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from eventscope.data import cells
from eventscope.data.cells import MISSING
from eventscope.data.reading import list_cells, logs, streams
from eventscope.data.reading.asides import CLOSING, without_asides
from eventscope.data.reading.options import Reading
from eventscope.data.reading.sniffing import COMMENT, GAPS, Shape, sniff, split_line, with_tabs
from eventscope.data.reading.spellings import TIME_KINDS, kind_of
from eventscope.data.reading.table import Table, check_size
from eventscope.errors import InputError, counted, quoted

HEAD_BYTES, HEAD_LINES = 1 << 18, 200


def read_text(content: bytes, reading: Reading) -> Table:
    if not re.search(rb'[^\s,;|"]', content):
        raise InputError("The file is empty. It needs a column of event times.")
    content = list_cells.one_cell_each(content)
    raw = _head(content)
    lines = [line.decode(errors="ignore").rstrip("\r\n") for line in raw]
    if pattern := logs.log_pattern(lines, reading):
        return logs.read_log(content, pattern)
    layout = reading.layout or ""
    is_undecided = not (layout or reading.time)
    if layout.startswith("line") or (is_undecided and streams.looks_like_lines(lines)):
        return streams.read_lines(content.decode(), reading.layout)
    shape = sniff(lines, reading.separator, ragged=layout.startswith("column"))
    line_ends = max((content.count(end) for end in (b"\n", b"\r") if end in content), default=0)
    check_size(line_ends - shape.start, len(shape.names))
    offset = sum(map(len, raw[: shape.start]))
    table = without_asides(_parse(content, offset, shape), shape.names)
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
    columns, notices = _with_odd_rows(columns, odd, shape, separator) if odd else (columns, ())
    notices += _check_quotes(columns, content.count(b'"', offset), shape) if has_quotes else ()
    if content.find(b" ", offset) >= 0 or (separator != "\t" and b"\t" in content) or not content.isascii():
        columns = [pc.utf8_trim_whitespace(column) for column in columns]
    table = Table.of(shape.names, columns, shape.start + 1)
    # Between others, an empty column may be a silent neuron.
    filled = [k for k, x in enumerate(columns) if shape.names[k] or pc.max(pc.binary_length(x)).as_py()]
    kept = list(table.columns.items())[filled[0] : filled[-1] + 1] if filled else table.columns.items()
    return Table(dict(kept), table.rows, notices)


def _with_odd_rows(
    columns: list[Any], odd: dict[int, str], shape: Shape, separator: str
) -> tuple[list[Any], tuple[str, ...]]:
    """And a notice if any were too long."""
    width, rows, long = len(columns), [], []
    for place, text in odd.items():
        row = [text] if re.match(COMMENT, text) else split_line(re.sub(r"[\r\n]", "\v", text), separator)
        if any(row[width:]):
            fitted, has_lost = _shortened(row, shape)
            if fitted is None:
                raise InputError(
                    f"Row {shape.start + place + 1} has {len(row)} cells where the others have {width}: "
                    f"{quoted(text)}. Put cells that hold the separator in quotes, or remove the extra ones."
                )
            row = fitted
            long += [shape.start + place + 1] * has_lost
        rows.append([cell.replace("\v", "\n") for cell in row[:width]] + [""] * (width - len(row)))
    notices = tuple(
        f"Left out the cells past the last column in {counted(len(long), 'row')}, first row {x}."
        for x in long[:1]
    )
    is_odd = np.zeros(len(columns[0]) + len(odd), dtype=bool)
    is_odd[list(odd)] = True
    order = np.where(is_odd, len(columns[0]) + np.cumsum(is_odd), np.cumsum(~is_odd)) - 1
    return [
        pa.chunked_array([*column.chunks, pa.array(more, pa.string())]).take(order)
        for column, more in zip(columns, zip(*rows, strict=True), strict=True)
    ], notices


def _shortened(row: list[str], shape: Shape) -> tuple[list[str] | None, bool]:
    """A long row at the table's width, and whether cells were lost. None if its cells may have shifted."""
    width, is_aligned = len(shape.names), shape.separator in GAPS
    extra, glue = len(row) - width, " " if is_aligned else f"{shape.separator} "

    def joined(place: int) -> list[str]:
        end = place + extra + 1
        return [*row[:place], glue.join(row[place:end]), *row[end:]]

    def fits(texts: list[str]) -> bool:
        pairs = zip(texts, shape.kinds, strict=False)
        return all(not kind or cell.lower() in MISSING or _alike(kind_of(cell), kind) for cell, kind in pairs)

    is_text = [not kind for kind in shape.kinds]
    if fits(row):
        if is_aligned and is_text[-1]:
            return joined(width - 1), False
        # In 2,3,4 the first number may be 2.3. A date in its place shows that nothing has moved.
        is_dated = any(kind in TIME_KINDS for kind in shape.kinds)
        may_be_split = shape.separator == "," and any(
            kind and a.lstrip("-").isdigit() and b.isdigit()
            for a, b, kind in zip(row, row[1:], shape.kinds, strict=False)
        )
        return (row[:width], True) if is_dated or not may_be_split else (None, False)
    # Or a text holds the separator.
    if found := next((joined(k) for k in range(width) if is_text[k] and fits(joined(k))), None):
        return found, False
    is_prose = not any(map(kind_of, row)) or re.match(CLOSING, " ".join(row))
    return (joined(width - 1) if is_prose or is_aligned else None), False


def _alike(kind: str | None, other: str) -> bool:
    return kind == other or {kind, other} == {"date", "timestamp"}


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
