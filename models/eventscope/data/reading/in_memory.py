"""From DataFrames, arrays, lists and dictionaries to a table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from eventscope.data import cells
from eventscope.data.arrays import Floats
from eventscope.data.reading import streams
from eventscope.data.reading.column_names import Meaning, meaning_of
from eventscope.data.reading.dates import PER_SECOND
from eventscope.data.reading.options import Reading
from eventscope.data.reading.table import Table, check_size
from eventscope.errors import InputError


def from_object(source: Any, reading: Reading) -> Table:
    if isinstance(source, pd.Series):
        # Under an index of dates, numbers are what was measured at them.
        unnamed = "value" if source.index.dtype.kind in "Mm" and source.dtype.kind != "M" else "time"
        table = _from_frame(source.to_frame(unnamed if source.name is None else source.name))
        return replace(table, is_bare=source.name is None and len(table.columns) == 1)
    if isinstance(source, pd.DataFrame):
        return _from_frame(source)
    if hasattr(source, "__arrow_c_stream__") and hasattr(source, "columns"):
        return from_arrow(pa.table(source))
    if isinstance(source, Mapping):
        return _from_mapping(source, reading)
    if isinstance(source, np.ndarray) and source.dtype.names:
        return from_columns(source.dtype.names, (source[name] for name in source.dtype.names))
    if not _is_list(source) or getattr(source, "ndim", 1) > 2:
        raise InputError(
            "Give a file's path, a DataFrame, a sequence of times, or one sequence for each type."
        )
    if len(source) and isinstance(source[0], Mapping):
        return from_records(source)
    if len(source) and all(map(_is_list, source[:100])):
        return _from_rows(source, reading)
    return replace(from_columns(["time"], [source]), is_bare=True)


def from_columns(names: Iterable[object], columns: Iterable[Any]) -> Table:
    return Table.of(names, [to_cells(column) for column in columns])


def from_arrow(table: Any) -> Table:
    kept = [k for k, name in enumerate(table.column_names) if not _is_stored_row_number(table, name)]
    return Table.of([table.column_names[k] for k in kept], [_plain(table.column(k)) for k in kept])


def from_records(records: Sequence[Any]) -> Table:
    """The keys of nested dictionaries are joined with dots."""
    rows = [_flattened(record) if isinstance(record, Mapping) else {"time": record} for record in records]
    names = dict.fromkeys(name for row in rows for name in row)
    check_size(len(rows), len(names))
    return from_columns(names, ([row.get(name) for row in rows] for name in names))


def to_cells(values: Any) -> Any:
    if isinstance(values, pa.Array):
        return _plain(values)
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "Mm" and np.datetime_data(values.dtype)[0] not in PER_SECOND:
            values = values.astype(f"{values.dtype.kind}8[s]")
        values = values.astype(values.dtype.newbyteorder("="), copy=False)
    try:
        return _plain(pa.array(values, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
        return _as_strings(values)


def _as_strings(values: Any) -> Any:
    return pa.array(
        ["" if x is None else str(x).strip().encode(errors="replace") for x in values], pa.string()
    )


def _plain(column: Any) -> Any:
    """As numbers, timestamps, durations, labels or trimmed text."""
    kind = column.type
    if pa.types.is_float16(kind) or pa.types.is_float32(kind):
        # Through text, or 0.1 would become 0.10000000149.
        return pc.cast(pc.cast(pc.cast(column, pa.float32()), pa.string()), pa.float64())
    if cells.is_numeric(column) or pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
        return column
    if pa.types.is_dictionary(kind) and "string" in str(kind.value_type):
        return column
    try:
        if pa.types.is_list(kind) or pa.types.is_large_list(kind):
            items = pc.binary_join(pc.cast(column, pa.list_(pa.string())), ", ")
            # A list with a missing item has no join, and takes the slow way.
            if items.null_count == column.null_count:
                return cells.as_text(pc.binary_join_element_wise("[", items, "]", ""))
        return pc.utf8_trim_whitespace(cells.as_text(column))
    except pa.ArrowException:
        return _as_strings(column.to_pylist())


def _is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence | pd.Index | pd.Series) and not isinstance(value, str | bytes)


def _is_stored_row_number(table: Any, name: str) -> bool:
    return name.startswith("__index_level_") and pa.types.is_integer(table.schema.field(name).type)


def _flattened(record: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        flat |= (
            _flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
        )
    return flat


def _from_frame(frame: pd.DataFrame) -> Table:
    names, columns = list(frame.columns), [frame.iloc[:, k] for k in range(frame.shape[1])]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name is not None or values.dtype.kind in "Mm":
            names, columns = [*names, name or "timestamp"], [*columns, values]
    if list(frame.columns) == list(range(frame.shape[1])):
        names = ["" if isinstance(name, int) else name for name in names]
    return from_columns(names, columns)


def _from_mapping(source: Mapping[Any, Any], reading: Reading) -> Table:
    """Columns by name, or the times of each type."""
    if not source or not all(map(_is_list, source.values())):
        raise InputError("A dictionary must hold columns by name, or a list of times for each type.")
    if len({len(values) for values in source.values()}) == 1 and reading.layout in (None, "table"):
        return from_columns(source, source.values())
    return from_streams(list(source), list(source.values()), reading)


def _from_rows(rows: Any, reading: Reading) -> Table:
    """The rows of a table, or the times of each type."""
    if not all(map(_is_list, rows if isinstance(rows, list | tuple) else [])):
        raise InputError(
            "The list mixes times and lists. Give either times, or one list of times for each type."
        )
    is_matrix = getattr(rows, "ndim", 1) == 2
    widths = {rows.shape[1]} if is_matrix else set(map(len, rows))
    if (reading.layout or "").startswith("line") or len(widths) > 1 or _are_lines(rows, reading):
        return from_streams(list(range(1, len(rows) + 1)), list(rows), reading)
    check_size(len(rows), max(widths))
    columns = rows.T if is_matrix else [list(column) for column in zip(*rows, strict=True)]
    return from_columns([""] * len(columns), columns)


def _are_lines(rows: Any, reading: Reading) -> bool:
    head = [" ".join(map(str, row[:300])) for row in rows[:200]]
    return not (reading.layout or reading.time) and streams.looks_like_lines(head)


def from_streams(
    names: list[Any],
    lists: list[Any],
    reading: Reading,
    about: str = "",
    details: Mapping[str, Any] | None = None,
) -> Table:
    """`about` is what the source calls the lists together, which may say that they are trials."""
    role = streams.role_of(reading.layout, " ".join(map(str, [about, *names])))
    table = streams.long_table(names, *joined_cells(lists), role, "list", details)
    return replace(table, is_bare=meaning_of(about) < Meaning.EVENT_TIME)


def joined_cells(lists: Sequence[Any]) -> tuple[Any, list[int]]:
    """The cells of all lists in turn, without missing ones, and how many each list gave."""
    parts = [cells.without_missing(to_cells(values)) for values in lists]
    filled = [part for part in parts if len(part)]
    if len({part.type for part in filled}) > 1:
        filled = [cells.as_text(part) for part in filled]
    return pa.concat_arrays(filled) if filled else pa.array([], pa.float64()), list(map(len, parts))


def from_seconds(seconds: Floats, kind: Any) -> Any:
    """As Arrow's timestamps or durations. Numbers that are not finite are missing."""
    ticks = np.round(seconds * PER_SECOND[kind.unit])
    missing = ~(np.abs(ticks) < 2**62)
    return pa.array(np.where(missing, 0, ticks).astype(np.int64), mask=missing).cast(kind)
