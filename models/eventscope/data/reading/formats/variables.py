"""From the named variables of a MATLAB or R file to the one table that is wanted.

A variable is an array, a `Table`, a list (a cell array), a dictionary (a struct), `Records` or `Unreadable`.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from eventscope.data import cells
from eventscope.data.reading import archives
from eventscope.data.reading.column_names import NAMING_WORDS, has_word
from eventscope.data.reading.in_memory import from_columns, from_object, from_streams, joined_cells, to_cells
from eventscope.data.reading.options import Reading
from eventscope.data.reading.ordering import is_monotone
from eventscope.data.reading.table import Table, check_size
from eventscope.data.reading.times import column_kind
from eventscope.errors import InputError, Question, listed, quoted

ALL = "all variables"
MAX_DEPTH = 12
Parts = Iterator[tuple[str, Callable[[], Table]]]


class Records(NamedTuple):
    """A struct array: for each field, its value in every element."""

    fields: dict[str, list[Any]]


class Unreadable(NamedTuple):
    """It may hold the events, and so must be offered rather than passed over."""

    cause: str


def choose_table(variables: Mapping[str, Any], reading: Reading, whole: str) -> Table:
    parts = dict(part for name, value in variables.items() for part in _parts(name, value, reading))
    if not parts:
        raise InputError(f"The {whole} holds no vector, list or table, and at least 2 times are needed.")
    vectors = {name: value for name, value in variables.items() if _is_vector(value)}
    if together := _together(vectors, reading):
        parts = {ALL: together} | parts  # first, or a long list would hide it
    name = next(iter(parts))
    if len(parts) > 1 or reading.sheet is not None:
        name = archives.choose_part(list(parts), reading.sheet, whole, "variable")
    table = replace(parts[name](), parts=tuple(parts))
    others = [each for each in parts if each not in (name, ALL)] if name != ALL else []
    notice = f"Read {quoted(name)}" + (f", and not {listed(others)}." if others else ".")
    return replace(table, notices=(notice, *table.notices)) if name else table


def _is_vector(value: Any, least: int = 2) -> bool:
    is_flat = isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype != object
    return (is_flat or isinstance(value, pa.Array)) and len(value) >= least


def _holds_times(value: Any) -> bool:
    """Names and flags are not worth offering."""
    if isinstance(value, np.ndarray):
        return value.dtype != bool
    is_text = pa.types.is_string(value.type) or pa.types.is_dictionary(value.type)
    return not is_text or column_kind(value) is not None


def _parts(name: str, value: Any, reading: Reading) -> Parts:
    if isinstance(value, Table):
        yield name, lambda: value
    elif isinstance(value, Unreadable):
        yield name, partial(_refuse, name, value)
    elif isinstance(value, Records):
        yield from _record_parts(name, value, reading)
    elif isinstance(value, dict):
        yield from _struct_parts(name, value, reading)
    elif isinstance(value, list):
        if len(value) > 1 and all(_is_vector(each, 0) for each in value) and any(map(len, value)):
            yield name, partial(_lists, range(1, len(value) + 1), value, name, reading)
        elif len(value) > 1 and all(isinstance(x, dict) and x.keys() == value[0].keys() for x in value):
            yield from _record_parts(name, Records({k: [x[k] for x in value] for k in value[0]}), reading)
        else:
            for place, each in enumerate(value, start=1):
                yield from _parts(f"{name}[{place}]" if len(value) > 1 else name, each, reading)
    elif _is_vector(value) and _holds_times(value):
        yield name, partial(_vector, name, value)
    elif isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype == object:
        if all(_is_vector(each, 0) for each in value.flat):
            yield name, partial(_grid, name, value, reading)
    elif isinstance(value, np.ndarray) and value.ndim == 2 and value.size and _holds_times(value):
        yield name, partial(_matrix, name, value, reading)


def _refuse(name: str, value: Unreadable) -> Table:
    raise InputError(f"{quoted(name) if name else 'The file'} is {value.cause}")


def _vector(name: str, values: Any) -> Table:
    column = name.rpartition(".")[2] if name else "time"
    return replace(from_columns([column], [values]), is_bare=not name)


def _matrix(name: str, values: Any, reading: Reading) -> Table:
    is_wide = values.shape[1] > max(len(values), 5)
    if is_wide and values.dtype.kind in "iuf" and np.isin(values, (0, 1, 2, 3)).all():
        raise InputError(f"{quoted(name)} holds counts per bin, and no times. Save the time of each event.")
    # MATLAB's users keep variables in rows as often as in columns.
    rows_rise = is_wide and all(is_monotone(np.trim_zeros(row, "b").astype(float)) for row in values[:100])
    if (rows_rise and reading.layout is None) or (reading.layout or "").startswith("line"):
        return _lists(range(1, len(values) + 1), [np.trim_zeros(row, "b") for row in values], name, reading)
    return from_object(values.T if is_wide and reading.layout is None else values, reading)


def _lists(names: Any, lists: list[Any], name: str, reading: Reading, details: Any = None) -> Table:
    if all(len(each) <= 1 for each in lists) and not details:
        return _vector(name, joined_cells(lists)[0])
    return from_streams(list(names), lists, reading, about=name, details=details)


def _grid(name: str, grid: Any, reading: Reading) -> Table:
    """A cell array of neurons by trials, or of trials by neurons."""
    if reading.layout in (None, "table"):
        raise Question(
            f"{quoted(name)} has {len(grid):,} rows and {grid.shape[1]:,} columns of lists.",
            "Say which are the types, such as neurons, and the others will be units, such as trials",
            {
                "Each row is a type": {"layout": "line-per-type"},
                "Each column is a type": {"layout": "column-per-type"},
            },
        )
    grid = grid if reading.layout in ("line-per-type", "column-per-unit") else grid.T
    times, sizes = joined_cells(list(grid.flat))
    check_size(len(times), 3)
    codes = np.unravel_index(np.repeat(np.arange(grid.size), sizes), grid.shape)
    labels = [
        pa.DictionaryArray.from_arrays(each, [str(k + 1) for k in range(count)])
        for each, count in zip(codes, grid.shape, strict=True)
    ]
    return replace(Table.of(["time", "type", "unit"], [times, *labels]), is_bare=True)


def _together(vectors: Mapping[str, Any], reading: Reading) -> Callable[[], Table] | None:
    """Vectors of one length are the columns of a table, and rising ones of any length are types."""
    if len(vectors) < 2:
        return None
    if len(set(map(len, vectors.values()))) == 1:
        return lambda: from_columns(vectors, vectors.values())
    numeric = [x for x in vectors.values() if isinstance(x, np.ndarray) and x.dtype.kind in "iuf"]
    if len(numeric) == len(vectors) and all(is_monotone(x.astype(float)) for x in numeric):
        return lambda: from_streams(list(vectors), list(vectors.values()), reading)
    return None


def _struct_parts(name: str, fields: dict[str, Any], reading: Reading) -> Parts:
    # A neuron with one spike or none must keep its place, but a sample rate is no neuron.
    stems = {key.rstrip("0123456789") for key, value in fields.items() if _is_vector(value)}
    vectors = {
        key: value
        for key, value in fields.items()
        if _is_vector(value) or (_is_vector(value, 0) and key.rstrip("0123456789") in stems)
    }
    lengths = [len(value) for value in vectors.values()]
    longest = {key: value for key, value in vectors.items() if len(value) == max(lengths)}
    is_series = len(stems) == 1 and len(vectors) > 1
    if is_series:
        yield name, lambda: from_streams(list(vectors), list(vectors.values()), reading)
    elif together := _together(vectors, reading) or _together(longest, reading):
        yield name, together
    covered = vectors if is_series else longest if len(longest) > 1 else {}
    for key, value in fields.items():
        path = f"{name}.{key}" if name else key
        if key not in covered or path == reading.sheet:
            yield from _parts(path, value, reading)


def _record_parts(name: str, records: Records, reading: Reading) -> Parts:
    lists = {key: each for key, each in records.fields.items() if all(_is_vector(x, 0) for x in each)}
    singles = {key: _singles(each) for key, each in lists.items() if max(map(len, each), default=0) == 1}
    ragged = [key for key, each in lists.items() if max(map(len, each), default=0) > 1]
    if singles and not ragged:
        yield name, lambda: Table.of(singles, list(singles.values()))
    for key in ragged:
        ids = (x for x in singles if has_word(x, NAMING_WORDS))
        named_by = next((x for x in ids if len(singles[x].unique()) == len(lists[key])), None)
        names = cells.as_text(singles[named_by]).to_pylist() if named_by else range(1, len(lists[key]) + 1)
        details = {x: column for x, column in singles.items() if x != named_by}
        path = f"{name}.{key}" if name else key
        yield path, partial(_lists, names, lists[key], path, reading, details)
    for key in records.fields.keys() - lists.keys():
        for place, each in enumerate(records.fields[key], start=1):
            yield from _parts(f"{name}[{place}].{key}", each, reading)


def _singles(values: list[Any]) -> Any:
    return to_cells(
        [(x.to_pylist() if isinstance(x, pa.Array) else x.tolist())[0] if len(x) else None for x in values]
    )
