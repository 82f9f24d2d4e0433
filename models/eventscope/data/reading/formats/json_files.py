"""JSON, JSON Lines and GeoJSON."""

import json
import re
from dataclasses import replace
from typing import Any

from eventscope.data import limits
from eventscope.data.reading.archives import check_unpacked, choose_part
from eventscope.data.reading.in_memory import from_object, from_records
from eventscope.data.reading.options import Reading
from eventscope.data.reading.table import Table
from eventscope.errors import InputError

# Left by copying from a chat or a script.
ASIDE = rb"(?m)^[ \t]*(```|//|#).*$"


def looks_like_json(content: bytes) -> bool:
    """Brackets round numbers without commas are a printed array, and round a word a title."""
    is_kernel_log = re.match(rb"\[ *\d+\.\d+\] +[A-Za-z]", content[:100])
    return not is_kernel_log and bool(
        re.match(
            rb'\s*(\{\s*["}]|\[\s*([\]\[{"]|(null|NaN|[-+.\deE]+)\s*[,\]]))',
            re.sub(ASIDE, b"", content[:4096]),
        )
    )


def read_json(content: bytes, reading: Reading) -> Table:
    check_unpacked(len(content), limits.MAX_DOCUMENT_BYTES)
    return _from_document(_parse(re.sub(ASIDE, b"", content).decode()), reading)


def _parse(text: str) -> Any:
    """The one document, or a list of those that follow one another."""
    decoder, blank, documents = json.JSONDecoder(), re.compile(r"\s*"), []
    place = len(text) - len(text.lstrip())
    try:
        while place < len(text):
            document, place = decoder.raw_decode(text, place)
            documents.append(document)
            place = blank.match(text, place).end()  # type: ignore[union-attr]
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON is damaged or cut short at line {error.lineno}, column {error.colno}. "
            "Export or download it again."
        ) from None
    return documents[0] if len(documents) == 1 else documents


def _from_document(document: Any, reading: Reading) -> Table:
    if isinstance(document, list) and document and all(_is_feature(each) for each in document):
        return _from_features(document)
    if not isinstance(document, dict):
        return from_object(document, reading)
    if isinstance(document.get("features"), list):
        return _from_features(document["features"])
    if _is_feature(document):
        return _from_features([document])
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return from_records([dict(zip(document["columns"], row, strict=False)) for row in document["data"]])
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    nested = [key for key, value in lists.items() if value and isinstance(value[0], dict | list)]
    if lists and not nested:
        return from_object(lists, reading)
    inner = [key for key, value in document.items() if isinstance(value, dict)]
    if not nested and _are_columns_by_row(document):
        return from_object({key: list(value.values()) for key, value in document.items()}, reading)
    if not (parts := nested or [key for key in inner if _holds_list(document[key])]):
        raise InputError(
            "The JSON holds no list of events. It needs at least 2 times, or records with a time."
        )
    key = parts[0] if len(parts) == 1 else choose_part(parts, reading.sheet, "JSON", "list")
    table = _from_document(document[key], reading)
    return table if len(parts) == 1 else replace(table, parts=tuple(parts))


def _is_feature(document: Any) -> bool:
    return isinstance(document, dict) and document.get("type") == "Feature"


def _holds_list(document: dict[str, Any]) -> bool:
    return any(isinstance(x, list) or (isinstance(x, dict) and _holds_list(x)) for x in document.values())


def _are_columns_by_row(document: dict[str, Any]) -> bool:
    """As pandas writes a DataFrame by default."""
    columns = list(document.values())
    return bool(columns) and all(
        isinstance(each, dict) and each.keys() == columns[0].keys() and not _holds_list(each)
        for each in columns
    )


def _from_features(features: list[Any]) -> Table:
    records = []
    for feature in features:
        point = (feature.get("geometry") or {}).get("coordinates") or []
        place = zip(("longitude", "latitude", "depth"), point, strict=False)
        records.append(
            {k: x for k, x in place if not isinstance(x, list)} | (feature.get("properties") or {})
        )
    if not records:
        raise InputError(
            "The GeoJSON has no features, and at least 2 are needed. Widen the search that made it."
        )
    # The USGS counts milliseconds, which for old earthquakes are too small or negative to be told.
    is_usgs = {"time", "mag"} <= records[0].keys() and isinstance(records[0]["time"], int)
    return replace(from_records(records), hints={"time_format": "epoch-ms"} if is_usgs else {})
