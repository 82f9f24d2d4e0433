"""QuakeML catalogues: one event for each, at its preferred origin and with its preferred magnitude."""

import io
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import pyarrow as pa

from eventscope.data import cells, limits
from eventscope.data.reading.archives import check_unpacked
from eventscope.data.reading.table import Table
from eventscope.errors import InputError, counted

NAMES = ("time", "mag", "magType", "latitude", "longitude", "depth", "type", "id")


def is_xml(content: bytes) -> bool:
    return re.match(rb"\s*(<\?xml|<(\w+:)?quakeml\b|<!--|<!DOCTYPE \S*quakeml)", content[:200]) is not None


def read_quakeml(content: bytes) -> Table:
    from xml.etree import ElementTree

    check_unpacked(len(content), limits.MAX_DOCUMENT_BYTES)
    # Entities can only be declared there, and the content is UTF-8 by now, so none can hide.
    if b"<!DOCTYPE" in content:
        raise InputError(
            "The XML has a DOCTYPE, which can declare entities and is never read. "
            "Remove it, or download the catalogue again as QuakeML."
        )
    if not re.search(rb"<(\w+:)?quakeml\b", content[:65_536]):
        raise InputError("The file is XML, but not QuakeML. Download or export the events as QuakeML or CSV.")
    rows, seen = [], Counter[str]()
    parser = ElementTree.XMLParser(encoding="utf-8")
    for _, element in ElementTree.iterparse(io.BytesIO(content.lstrip()), ("end",), parser):
        if element.tag.rpartition("}")[2] == "event":
            if _text(element, "type") == "not existing":
                seen["withdrawn"] += 1
            else:
                rows.append(_row(element, seen))
            element.clear()
    if not rows:
        raise InputError(
            "The catalogue has no events, and at least 2 are needed. Widen the search that made it."
        )
    columns = dict(zip(NAMES, map(pa.array, zip(*rows, strict=True)), strict=True))
    # In kilometres, as in every other catalogue.
    columns["depth"] = pa.array(cells.to_numbers(columns["depth"]) / 1000, from_pandas=True)
    columns = {name: x for name, x in columns.items() if name == "time" or not cells.is_missing(x).all()}
    notices = ["Read each event's preferred origin and magnitude, with depths in km."]
    notices += [
        f"Took the first {part} for {counted(seen[part], 'event')} with several and none preferred."
        for part in ("origin", "magnitude")
        if seen[part]
    ]
    if seen["withdrawn"]:
        notices.append(f"Left out {counted(seen['withdrawn'], 'event')} marked 'not existing'.")
    return replace(Table.of(columns, list(columns.values())), hints={"time": "time"}).noting(*notices)


def _row(event: Any, seen: Counter[str]) -> tuple[str, ...]:
    origin, magnitude = (_preferred(event, part, seen) for part in ("origin", "magnitude"))
    place = (_text(origin, name, "value") for name in ("latitude", "longitude", "depth"))
    size = _text(magnitude, "mag", "value"), _text(magnitude, "type")
    return _text(origin, "time", "value"), *size, *place, _text(event, "type"), event.get("publicID", "")


def _preferred(event: Any, part: str, seen: Counter[str]) -> Any:
    found, wanted = event.findall(f"{{*}}{part}"), _text(event, f"preferred{part.title()}ID")
    for each in found:
        if wanted and each.get("publicID", "").strip() == wanted:
            return each
    seen[part] += len(found) > 1
    return found[0] if found else None


def _text(element: Any, *path: str) -> str:
    return "" if element is None else element.findtext("/".join(f"{{*}}{x}" for x in path), "").strip()
