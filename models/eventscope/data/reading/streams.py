"""Files with a line or a column for each neuron or trial, turned into a long table."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from eventscope.data import cells
from eventscope.data.reading.options import Reading
from eventscope.data.reading.roles import first_numbers, is_row_number
from eventscope.data.reading.spellings import kind_of, time_rank, words_of
from eventscope.data.reading.table import Table, check_size, distinct_names
from eventscope.data.reading.times import column_kind, numbers_of
from eventscope.errors import InputError, counted, listed

COMMENT_MARKS = ("#", "%", "//", "```")
# A row of a table is seldom this wide and in rising order too.
WIDE = 6


def long_table(names: Sequence[object], times: Any, sizes: Sequence[int], role: str, part: str) -> Table:
    """`times` holds those of each name in turn. Names without any stay, as silent ones."""
    check_size(len(times), 2)
    if len(names) == 1:
        return Table.of(["time"], [times])
    labels = distinct_names(names)
    codes = np.repeat(np.arange(len(labels), dtype=np.int32), sizes)
    table = Table.of(["time", role], [times, pa.DictionaryArray.from_arrays(codes, labels)])
    notice = f"Read {counted(len(labels), part)} as one {role} each."
    if silent := [label for label, size in zip(labels, sizes, strict=True) if not size]:
        notice += f" Kept {len(silent):,} without events in place: {listed(silent)}."
    return table.noting(notice)


def role_of(layout: str | None, description: str) -> str:
    """Trials repeat one process, and so are units. Neurons run side by side, and are types."""
    if layout is not None and layout != "table":
        return layout.rpartition("-")[2]
    return "unit" if re.search(r"trial|sweep|repeat", description, re.IGNORECASE) else "type"


def _splitter(lines: Sequence[str]) -> str:
    """Commas separate unless something else does, which leaves them to be decimal commas."""
    text = "\n".join(line[:2000] for line in lines if not line.lstrip().startswith(COMMENT_MARKS))
    if re.search(r"[\d.:] +[-\d]", text) or not re.search(r"[,;|\t]", text):
        return r'[\s,;|\[\]"]+' if re.search(r",\s", text) else r'[\s;|\[\]"]+'
    return r' *[;|\t\[\]"][\s;|\[\]"]*' if re.search(r"[;|\t]", text) else r' *[,\[\]"][\s,\[\]"]*'


def _labelled(line: str, splitter: str) -> tuple[list[str], list[str]]:
    """The words that open a line, and the rest."""
    tokens = [token for token in re.split(splitter, line.strip()) if token]
    count = next((k for k, x in enumerate(tokens) if kind_of(x) or x.lower() in cells.MISSING), len(tokens))
    return tokens[:count], [x for x in tokens[count:] if x.lower() not in cells.MISSING]


def looks_like_lines(lines: Sequence[str]) -> bool:
    """Whether the first lines of a text are lists of times rather than the rows of a table."""
    splitter = _splitter(lines)
    lines = [line for line in lines if line.strip() and not line.lstrip().startswith(COMMENT_MARKS)]
    rows = [_labelled(line, splitter) for line in lines]
    data = [tokens for _, tokens in rows if tokens]
    # The last token may have been cut short.
    if not data or any(kind_of(token) != "number" for row in data for token in row[:-1][:300]):
        return False
    widths = Counter(map(len, data))
    above = lines[: next(k for k, (_, tokens) in enumerate(rows) if tokens)]
    for header in above:
        cell_counts = {len(re.split(mark, header.strip())) for mark in (r"\s+", r"\s\s+", "[,;\t|]")}
        if max(cell_counts) > 1 and cell_counts & {max(widths), max(widths) + 1, widths.most_common(1)[0][0]}:
            return False
    if len(data) == 1:
        return max(widths) > 1 + bool(above)
    if any(re.search(r"(^[,;\t]|,,|;;|\t\t)[^\d]{0,200}\d", line[:2000]) for line in lines):
        return False  # empty cells within rows belong to columns
    numbers = (cells.to_numbers(pa.array([x.replace(",", ".") for x in row[:300]])) for row in data)
    rising = [not any(b < a for a, b in pairwise(row)) for row in numbers if len(row) > 1]
    ragged = max(widths.values()) < 0.8 * len(data) and max(widths) >= 3
    return sum(rising) >= 0.75 * max(len(rising), 1) and (ragged or min(widths) >= WIDE)


def read_lines(text: str, layout: str | None) -> Table:
    """An empty line is a neuron or trial without events."""
    lines = text.rstrip().splitlines()
    comments = [line for line in lines if line.lstrip().startswith(COMMENT_MARKS)]
    lines = [line for line in lines if not line.lstrip().startswith(COMMENT_MARKS)]
    splitter = _splitter(lines[:200])
    openings = [_labelled(line[:300], splitter) for line in lines]
    first = next((k for k, (_, tokens) in enumerate(openings) if tokens), None)
    if first is None:
        raise InputError("No line holds a time. Write each line like 0.12 0.48 1.05.")
    if not openings[first][0] and any(label for label, _ in openings[:first]):
        # Words above unnamed lines are a title.
        comments, lines, openings = comments + lines[:first], lines[first:], openings[first:]
    tokens = pc.split_pattern_regex(pa.array([line.strip() for line in lines], pa.large_string()), splitter)
    flat, line_of = pc.cast(pc.list_flatten(tokens), pa.string()), pc.list_parent_indices(tokens).to_numpy()
    present = ~cells.is_missing(flat)
    flat, line_of = flat.filter(pa.array(present)), line_of[present]
    place = np.arange(len(line_of)) - np.searchsorted(line_of, line_of)
    is_time = place >= np.array([len(label) for label, _ in openings])[line_of]
    sizes = np.bincount(line_of[is_time], minlength=len(lines))
    names = [
        " ".join(label).rstrip(":") or str(number) for number, (label, _) in enumerate(openings, start=1)
    ]
    if np.count_nonzero(sizes) == 1 and not any(label for label, _ in openings):
        names, sizes = names[:1], sizes[sizes > 0]
    role = role_of(layout, " ".join([*comments, names[0]]))
    table = long_table(names, flat.filter(pa.array(is_time)), sizes.tolist(), role, "line")
    return Table(table.columns, pd.Index(line_of[is_time] + 1), table.notices)


def looks_like_columns(table: Table) -> bool:
    """Every column rises, and either they end at different rows or their names form a series."""
    names = [
        name
        for name in table.columns
        if not (is_row_number(table, name) and name == next(iter(table.columns)))
    ]
    stems = {tuple(word for word in words_of(name) if len(word) > 1) for name in names}
    is_series = len(stems) == 1 and stems != {("column",)}
    if len(names) < 2 or (not is_series and any(time_rank(name) for name in names)):
        return False
    lengths = set()
    for name in names:
        missing = cells.is_missing(table.columns[name])
        lengths.add(int((~missing).sum()))
        if missing.all():
            continue
        if column_kind(table.columns[name]) != "number" or (missing[:-1] & ~missing[1:]).any():
            return False
        if (np.diff(np.trim_zeros(first_numbers(table, name), "b")) < 0).any():
            return False
    return len(lengths - {0}) > 1 or (is_series and len(lengths - {0}) > 0)


def read_columns(table: Table, reading: Reading) -> Table:
    """Empty cells and zeros at the foot of a column are padding."""
    names = list(table.columns)
    if len(names) > 2 and is_row_number(table, names[0]):
        names = names[1:]
    columns = [numbers_of(table, name, reading) for name in names]
    columns = [np.trim_zeros(numbers[np.isfinite(numbers)], "b") for numbers in columns]
    labels = [name.removeprefix("column ") for name in names]
    role = role_of(reading.layout, " ".join(names))
    found = long_table(labels, pa.array(np.concatenate(columns)), list(map(len, columns)), role, "column")
    return Table(found.columns, found.rows, (*table.notices, *found.notices))
