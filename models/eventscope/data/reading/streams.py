"""Files with a line or a column for each neuron or trial, turned into a long table."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from eventscope.data import cells
from eventscope.data.labels import ROLES
from eventscope.data.reading import list_cells
from eventscope.data.reading.column_names import (
    NAMING_WORDS,
    Meaning,
    has_word,
    meaning_of,
    words_of,
)
from eventscope.data.reading.options import Reading
from eventscope.data.reading.roles import OTHER_NAMES, Roles, first_numbers, is_row_number
from eventscope.data.reading.sniffing import split_line
from eventscope.data.reading.spellings import TIME_KINDS, kind_of
from eventscope.data.reading.table import Table, check_size, distinct_names
from eventscope.data.reading.times import column_kind, numbers_of
from eventscope.errors import InputError, counted, listed, quoted

COMMENT_MARKS = ("#", "%", "//", "```")
# A row of a table is seldom this wide and in rising order too.
WIDE = 6


def long_table(
    names: Sequence[object],
    times: Any,
    sizes: Sequence[int],
    role: str,
    part: str,
    details: Mapping[str, Any] | None = None,
) -> Table:
    """`times` holds those of each name in turn. Names without any stay, as silent ones.

    `details` are columns with one cell for each name, such as a neuron's depth.
    """
    check_size(len(times), 2 + len(details or ()))
    if len(names) == 1:
        return replace(Table.of(["time"], [times]), is_bare=True)
    labels = distinct_names(names)
    codes = np.repeat(np.arange(len(labels), dtype=np.int32), sizes)
    columns = {"time": times, role: pa.DictionaryArray.from_arrays(codes, labels)}
    for name, column in (details or {}).items():
        # Or it would be taken for the times or a label.
        is_taken = name.casefold() in ("time", *ROLES, *OTHER_NAMES.values())
        columns[f"{name} of {part}" if is_taken else name] = _repeated(column, codes)
    notice = f"Read {counted(len(labels), part)} as one {role} each."
    if silent := [label for label, size in zip(labels, sizes, strict=True) if not size]:
        notice += f" Kept {len(silent):,} without events in place: {listed(silent)}."
    return replace(Table.of(columns, list(columns.values())), is_bare=True).noting(notice)


def _repeated(column: Any, rows: Any) -> Any:
    """Text as a dictionary, which takes no room for each repeat and keeps the labels of empty rows."""
    is_text = pa.types.is_string(column.type) and column_kind(column) != "number"
    return (pc.dictionary_encode(column) if is_text else column).take(rows)


def read_list_cells(table: Table, roles: Roles, reading: Reading) -> tuple[Table, Roles]:
    """A row for each item of the lists in the time column. Each list is a type, unless labels say more."""
    name = roles.time[0]
    if (cut := cells.matches(cells.as_text(table.columns[name]), r"\.\.\.|…")).any():
        table.refuse_cell(name, cut, "a list that was cut short with '...'. Export the whole lists.")
    times, rows = list_cells.split(table.columns[name])
    check_size(len(times), len(table.columns) + 1)
    texts = {x: cells.as_text(column) for x, column in table.columns.items() if x != name}
    labels = {role: x for role, x in roles.labels.items() if getattr(reading, role) or x.lower() != "unit"}
    keys = pd.DataFrame({role: texts[x].to_pandas() for role, x in labels.items()})
    is_labelled = reading.type is not None or (bool(labels) and not keys.duplicated().any())
    notices = [*table.notices, f"Took the times from the lists in {quoted(name)}."]
    if not is_labelled and len(table) > 1:
        distinct = [x for x, text in texts.items() if pc.count_distinct(text).as_py() == len(table)]
        ids = (x for x in distinct if has_word(x, NAMING_WORDS))
        role = role_of(reading.layout, "")
        labels[role] = next(ids, None) or distinct_names([*table.columns, "row"])[-1]
        texts.setdefault(labels[role], pa.array(map(str, range(1, len(table) + 1))))
        notices.append(f"Read {counted(len(table), 'row')} as one {role} each.")
    columns = {x: _repeated(column, rows) for x, column in table.columns.items() if x != name}
    columns |= {x: pc.dictionary_encode(texts[x]).take(rows) for x in labels.values()}
    found = Table({name: times} | columns, table.rows[rows], tuple(notices), {**table.hints, "time": name})
    return found, Roles(roles.time, {role: labels[role] for role in ROLES if role in labels}, ())


def role_of(layout: str | None, description: str) -> str:
    """Trials repeat one process, and so are units. Neurons run side by side, and are types."""
    if layout is not None and layout != "table":
        return layout.rpartition("-")[2]
    return "unit" if re.search(r"trial|sweep|repeat", description, re.IGNORECASE) else "type"


def _splitter(lines: Sequence[str]) -> str:
    """Commas separate unless something else does, which leaves them to be decimal commas."""
    text = "\n".join(line[:2000] for line in lines)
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
    lines = [line for line in lines if not line.lstrip().startswith(COMMENT_MARKS)]
    splitter = _splitter(lines)
    lines = [line for line in lines if line.strip()]
    rows = [_labelled(line, splitter) for line in lines]
    data = [tokens for _, tokens in rows if tokens]
    # The last token may have been cut short.
    if not data or any(kind_of(token) != "number" for row in data for token in row[:-1][:300]):
        return False
    if any(kind_of(row[-1]) in TIME_KINDS for row in data[:-1]):
        return False
    widths = Counter(map(len, data))
    above = lines[: next(k for k, (_, tokens) in enumerate(rows) if tokens)]
    # Lists within the cells of a table do not make it ragged.
    if above and len(lines) > len(above) + 1 and _have_equal_cells(lines[len(above) - 1 :]):
        return False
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


def _have_equal_cells(lines: Sequence[str]) -> bool:
    # The last line may have been cut short.
    marks = [mark for mark in ",;\t|" if mark in lines[0]]
    return any(len({len(split_line(line, mark)) for line in lines[:-1]}) == 1 for mark in marks)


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
    flat, line_of = flat.filter(present), line_of[present]
    place = np.arange(len(line_of)) - np.searchsorted(line_of, line_of)
    is_time = place >= np.array([len(label) for label, _ in openings])[line_of]
    sizes = np.bincount(line_of[is_time], minlength=len(lines))
    names = [
        " ".join(label).rstrip(":") or str(number) for number, (label, _) in enumerate(openings, start=1)
    ]
    if np.count_nonzero(sizes) == 1 and not any(label for label, _ in openings):
        names, sizes = names[:1], sizes[sizes > 0]
    role = role_of(layout, " ".join([*comments, names[0]]))
    table = long_table(names, flat.filter(is_time), sizes.tolist(), role, "line")
    return replace(table, rows=pd.Index(line_of[is_time] + 1))


def looks_like_columns(table: Table) -> bool:
    """Every column rises, and either they end at different rows or their names form a series."""
    first, *others = table.columns
    names = others if is_row_number(table, first) else [first, *others]
    stems = {tuple(word for word in words_of(name) if len(word) > 1) for name in names}
    # 'n1' and 'n2' are a series, but 't' and 'x' are not.
    is_numbered = all(re.search(r"\d", name) for name in names)
    is_series = len(stems) == 1 and stems != {("column",)} and (stems != {()} or is_numbered)
    if len(names) < 2 or (not is_series and any(meaning_of(name) > Meaning.UNKNOWN for name in names)):
        return False
    lengths = set()
    for name in names:
        missing = cells.is_missing(table.columns[name])
        if missing.all():
            continue
        if column_kind(table.columns[name]) != "number" or (missing[:-1] & ~missing[1:]).any():
            return False
        numbers = first_numbers(table, name)
        unpadded = np.trim_zeros(numbers, "b")
        if (np.diff(unpadded) < 0).any():
            return False
        # Zeros below ones are a flag, and no padding.
        is_padded = len(numbers) > len(unpadded) > 2 and (np.diff(unpadded) > 0).all()
        if len(unpadded) or is_series:
            lengths.add(len(unpadded) if is_padded else int((~missing).sum()))
    return len(lengths) > 1 or (is_series and len(lengths) > 0)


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
    return replace(found, notices=(*table.notices, *found.notices))
