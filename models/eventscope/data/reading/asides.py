"""Rows of a text that are not data: empty ones, comments, repeats of the header and closing lines."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc

from eventscope.data import cells
from eventscope.data.arrays import Flags
from eventscope.data.reading.sniffing import COMMENT
from eventscope.data.reading.spellings import TIME_KINDS, kind_of
from eventscope.data.reading.streams import COMMENT_MARKS
from eventscope.data.reading.table import Table
from eventscope.data.reading.times import column_kind
from eventscope.errors import counted

CLOSING = (
    r"(?i)\W*((grand )?(total|sum|summe|gesamt|average|mean|count|end|eof|source|note)s?\b|(number|no\.) of\b"
    r"|n ?[=:]|\d[\d,]* (\w+ )?(event|row|record|line|entr|result|item|spike|earthquake)\w*\b)|[-=_* ]{3,}$"
    r"|(</\w+>\s*)+$"
)
TOTAL = r"(?i)(grand )?(total|sum|summe|gesamt|average|mean|count)s?\b"
MAX_CLOSING, TAIL = 8, 100_000


def without_asides(table: Table, header: Sequence[str]) -> Table:
    columns = list(table.columns.values())
    filled = np.logical_or.reduce([cells.flags(pc.not_equal(column, "")) for column in columns])
    first = columns[0]
    aside = np.zeros(len(table), dtype=bool)
    if any(pc.any(pc.starts_with(first, mark)).as_py() for mark in COMMENT_MARKS):
        has_time = np.logical_or.reduce([cells.matches(x, r"^[-+]?\d") for x in columns])
        aside = cells.matches(first, COMMENT) | (cells.matches(first, r"^[#%]\D") & ~has_time)
        aside &= ~cells.is_missing(first)
    if name := next((each for each in header if each in table.columns and not kind_of(each)), None):
        repeats = cells.flags(pc.equal(table.columns[name], name))
        if repeats.any():
            aside |= repeats & cells.flags(pc.equal(columns[-1], list(table.columns)[-1]))
    aside[_closing_rows(columns, filled & ~aside)] = True
    kept = table.keep(filled & ~aside)
    if not aside.any():
        return kept
    rows = table.rows[aside]
    return kept.noting(f"Skipped {counted(len(rows), 'comment, header or total row')}, first row {rows[0]}.")


def _closing_rows(columns: list[Any], is_row: Flags) -> list[int]:
    total, tail = int(np.count_nonzero(is_row)), max(len(is_row) - TAIL, 0)
    last = (tail + np.flatnonzero(is_row[tail:]))[::-1][:MAX_CLOSING].tolist()
    kinds = [column_kind(column[: max(min(total - 1, 20), 1)]) for column in columns[:100]]
    closing: list[int] = []
    for place in last:
        row = [column[place].as_py() for column in columns]
        # Some closing lines above this one are not rows either.
        counts = range(total - len(closing) - 3, total - len(closing))
        if not _is_closing(row, kinds, counts) or _has_known_label(row, columns):
            break
        closing.append(place)
    return closing


def _is_closing(row: list[str], kinds: list[str | None], counts: range) -> bool:
    """A lone word or a broken time is no closing line, and is refused later with its row."""
    line = " ".join(filter(None, row))
    valued = [(cell, kind) for cell, kind in zip(row, kinds, strict=False) if kind]
    if any(kind != "number" and kind_of(cell) in TIME_KINDS for cell, kind in valued):
        return False
    has_word = any(kind_of(cell) is None and cell.lower() not in cells.MISSING for cell, _ in valued)
    numbers = [int(each) for each in re.findall(r"(?<![\w.:/-])\d{1,9}(?![\w.:/-])", line)]
    is_count = len(numbers) == 1 and numbers[0] in counts
    # 'end of trial,400.5' has a value wherever the other rows have, and is an event.
    is_complete = bool(valued) and all(kind_of(cell) for cell, _ in valued)
    if re.match(CLOSING, line) and (is_count or not is_complete or re.match(TOTAL, line)):
        return True
    is_short = sum(map(bool, row)) == 1 and len(valued) > 1
    if is_count and numbers[0] >= 5 and (has_word or is_short):
        return not re.search(r"\d[.:/-]\d", line)
    opens_with_word = bool(valued) and kind_of(valued[0][0]) is None and not re.match(r"\W*\d", line)
    is_prose = len(re.findall(r"[^\W\d]{2,}", line)) > 1 or re.search(r"[^\W\d] ?[:=]", line) is not None
    are_few = 2 * sum(bool(kind_of(x)) for x, _ in valued[1:]) <= max(len(valued) - 1, 2)
    return has_word and opens_with_word and is_prose and are_few


def _has_known_label(row: list[str], columns: list[Any]) -> bool:
    """A label that happens to be 'end' or 'total' occurs further up as well."""
    words = [(cell, column) for cell, column in zip(row, columns, strict=True) if re.search(r"[^\W\d]", cell)]
    return any(pc.sum(pc.equal(column, cell)).as_py() > 1 for cell, column in words[:2])
