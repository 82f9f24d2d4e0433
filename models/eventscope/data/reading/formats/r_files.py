"""R's .rds and .RData files. `rdata` parses them, and only their vectors, lists and data frames are used."""

import re
import zoneinfo
from typing import Any

import numpy as np
import pyarrow as pa

from eventscope.data import limits
from eventscope.data.reading.archives import Allowance, check_unpacked
from eventscope.data.reading.formats.variables import MAX_DEPTH, Unreadable, choose_table
from eventscope.data.reading.in_memory import from_columns, from_seconds, joined_cells
from eventscope.data.reading.options import Reading
from eventscope.data.reading.table import Table, distinct_names
from eventscope.errors import InputError

SIGNATURE = (
    rb"(RD[XAB][23]\r?\n)?(X\n\x00{3}[\x02\x03]|B\n[\x02\x03]\x00{3}|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n)"
)
DIFFTIME_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
# The tags that open a text in ASCII and in UTF-8.
TEXT_TAGS = (b"\0\4\0\x09", b"\0\0\x80\x09")
LATIN_1 = 1 << 2


def is_r_data(content: bytes) -> bool:
    return re.match(SIGNATURE, content[:64]) is not None


def read_r(content: bytes, reading: Reading) -> Table:
    from rdata import parser

    check_unpacked(len(content), limits.MAX_DOCUMENT_BYTES)
    if sum(map(content.count, TEXT_TAGS)) > limits.MAX_R_TEXTS:
        raise InputError(
            f"The R file holds over {limits.MAX_R_TEXTS:,} texts, which is the limit. "
            "Turn them into factors, or save the table as CSV or Parquet."
        )
    allowance, is_workspace = Allowance(len(content)), content.startswith(b"RD")

    def within_limits(name: bytes) -> Any:
        """R stores a sequence such as 1:1e9 as its length, its start and its step."""

        def expand(state: Any) -> Any:
            allowance.spend(8 * int(state.value[0]) if name.startswith(b"compact") else 0)
            allowance.spend(
                limits.OBJECT_BYTES * len(state.value[0].value) if name == b"deferred_string" else 0
            )
            return parser.DEFAULT_ALTREP_MAP[name](state)

        return expand

    expanders = {name: within_limits(name) for name in parser.DEFAULT_ALTREP_MAP}
    extension = ".rda" if is_workspace else ".rds"
    root = parser.parse_data(content, altrep_constructor_dict=expanders, extension=extension).object
    items = _pairs(root) if is_workspace else {"": root}
    variables = {name: _value(item, 0) for name, item in items.items() if not name.startswith(".")}
    return choose_table(variables, reading, "R file")


def _pairs(item: Any) -> dict[str, Any]:
    found = {}
    while item is not None and item.info.type.name == "LIST":
        symbol = item.tag.referenced_object or item.tag
        found[_text(symbol.value) or ""], item = item.value
    return found


def _text(item: Any) -> str | None:
    encoding = "latin-1" if item.info.gp & LATIN_1 else "utf-8"
    return None if item.value is None else item.value.decode(encoding, "replace")


def _texts(item: Any) -> list[Any]:
    return list(map(_text, item.value)) if item is not None and item.info.type.name == "STR" else []


def _value(item: Any, depth: int) -> Any:
    """None for functions, environments and whatever else holds no data."""
    kind, attributes = item.info.type.name, _pairs(item.attributes)
    classes = _texts(attributes.get("class"))
    if kind == "STR":
        return pa.array(_texts(item), pa.string())
    if kind in ("INT", "REAL", "LGL"):
        return _numbers(item.value, classes, attributes)
    if kind == "S4":
        return Unreadable("an S4 object. Save its events as a data frame.")
    if kind != "VEC" or depth > MAX_DEPTH:
        return np.empty(0) if kind == "NILVALUE" else None
    if "POSIXlt" in classes:
        return Unreadable("a POSIXlt. Convert it with as.POSIXct.")
    values, names = [_value(each, depth + 1) for each in item.value], _texts(attributes.get("names"))
    if "data.frame" in classes:
        return _frame(names, values)
    return dict(zip(distinct_names(names), values, strict=True)) if names else values


def _numbers(values: Any, classes: list[str], attributes: dict[str, Any]) -> Any:
    missing = np.ma.getmaskarray(values)
    values = np.ma.getdata(values)
    if "factor" in classes:
        codes = pa.array(np.where(missing, 0, values - 1), mask=missing)
        return pa.DictionaryArray.from_arrays(codes, [text or "NA" for text in _texts(attributes["levels"])])
    if "integer64" in classes or "nanotime" in classes:
        whole = values.view(np.int64)
        return pa.array(whole, mask=whole == np.iinfo(np.int64).min)
    values = np.where(missing, np.nan, values) if missing.any() else values
    if "Date" in classes:
        return from_seconds(values * 86_400.0, pa.timestamp("us"))
    if "POSIXct" in classes:
        zone = next(iter(_texts(attributes.get("tzone"))), None)
        return from_seconds(
            values, pa.timestamp("us", zone if zone in zoneinfo.available_timezones() else None)
        )
    if "difftime" in classes or "ITime" in classes:
        unit = next(iter(_texts(attributes.get("units"))), "secs")
        return from_seconds(values * float(DIFFTIME_SECONDS[unit]), pa.duration("us"))
    if "tsp" in attributes and "dim" not in attributes:
        start, _, frequency = attributes["tsp"].value
        return from_columns(["time", "value"], [start + np.arange(len(values)) / frequency, values])
    if "dim" not in attributes:
        return values
    matrix = values.reshape(attributes["dim"].value, order="F")
    names = _texts(attributes["dimnames"].value[-1]) if "dimnames" in attributes else []
    if matrix.ndim == 2 and names:
        return from_columns(names, np.ascontiguousarray(matrix.T))
    return matrix.ravel() if matrix.size == max(matrix.shape) else matrix


def _frame(names: list[str], values: list[Any]) -> Any:
    columns = {}
    for name, value in zip(distinct_names(names), values, strict=True):
        if isinstance(value, Unreadable):
            return Unreadable(f"a data frame whose column {name[:40]!r} is {value.cause}")
        if isinstance(value, list) and all(
            isinstance(x, np.ndarray | pa.Array) and np.ndim(x) == 1 for x in value
        ):
            items, sizes = joined_cells(value)
            value = pa.ListArray.from_arrays(np.cumsum([0, *sizes]), items)
        if isinstance(value, pa.Array) or (isinstance(value, np.ndarray) and value.ndim == 1):
            columns[name] = value
    if len(set(map(len, columns.values()))) > 1:
        raise ValueError("columns of different lengths")
    return from_columns(columns, columns.values()) if columns else None
