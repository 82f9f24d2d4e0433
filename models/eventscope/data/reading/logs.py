"""Web-server and application logs: a time somewhere near the start of each line, then free text."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from eventscope.data import cells
from eventscope.data.labels import ROLES
from eventscope.data.reading import dates
from eventscope.data.reading.column_names import Meaning, is_unnamed, meaning_of
from eventscope.data.reading.options import Reading
from eventscope.data.reading.spellings import kind_of
from eventscope.data.reading.table import IN_SECONDS, Table, check_size
from eventscope.errors import InputError, counted, quoted

LEVEL = r"\b(?P<level>TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|SEVERE|CRITICAL|FATAL)\b"
COLOUR = r"\x1b\[[\d;]*m"
_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_CLOCK = r"\d\d?:\d\d:\d\d(?:[.,]\d+)?"
_ZONES = "|".join(sorted(map(str.upper, dates.ZONE_HOURS), key=len, reverse=True))
_ZONE = rf"(?: [AP]M\b)?(?: ?[-+]\d\d:?\d\d\b| ?(?:{_ZONES})\b)?"
_DATE = rf"\d{{4}}[-/.]\d\d[-/.]\d\d|\d\d?[-/.](?:\d\d?|{_MONTH})[-/.]\d{{4}}|{_MONTH} \d\d?, \d{{4}}"
STAMP = rf"(?:{_DATE})[T :_]{_CLOCK}{_ZONE}|[A-Z][a-z][a-z] {_MONTH} +\d\d? {_CLOCK}{_ZONE} \d{{4}}"
YEARLESS = rf"(?:{_MONTH} +\d\d?|[01]\d-[0-3]\d|[IWEF][01]\d[0-3]\d) {_CLOCK}"
# The more particular come first. All suit Python and Arrow alike.
WEB = (
    rf'^(?P<host>\S+) [^\[]*\[(?P<time>{STAMP})\] "(?P<method>[^ "]*) ?(?P<path>[^ "]*).*?" '
    r"(?P<status>\d{3}) (?P<bytes>\S+)"
)
BRACKETED = rf"^[^#\t;|]{{0,120}}?\[(?P<time>{STAMP}) *[\] :](?P<message>.*)"
KEYED = rf'^(?:\S+=\S+ )*(?:time|ts|timestamp|t)="?(?P<time>{STAMP})"?(?P<message>.*)'
SYSLOG = rf"^(?:<\d+>)?(?P<time>{YEARLESS}) (?P<message>.*)"
UNDATED = rf"^\[ *(?P<time>\d+\.\d+|{_CLOCK})\] (?P<message>.*)"
OPENING = rf"^(?P<before>)(?P<time>{STAMP})(?:[: ] ?(?P<message>.*))?$"
INSIDE = rf'^(?P<before>[^#,;|\t"]{{0,80}}?)\b(?P<time>{STAMP})(?:[: ] ?(?P<message>.*))?$'


def log_pattern(lines: Sequence[str], reading: Reading) -> str | None:
    """The pattern of the log's lines. None if these are not a log, or are wanted as a table."""
    options = [part for name in ("time", *ROLES) for part in str(getattr(reading, name)).split("+")]
    if reading.separator or reading.layout or any(map(is_unnamed, options)):
        return None
    above = [re.sub(COLOUR, "", line[:1000]).replace("\xa0", " ") for line in lines]
    lines = [line for line in above if line.strip() and not line.startswith("#")]
    found = {
        x: [re.match(x, line) for line in lines]
        for x in (WEB, BRACKETED, KEYED, SYSLOG, UNDATED, OPENING, INSIDE)
    }
    counts = {pattern: sum(map(bool, each)) for pattern, each in found.items()}
    # A looser pattern must do far better, since a banner or a quoted time is no entry.
    pattern = next(x for x, count in counts.items() if count >= 0.7 * max(counts.values()))
    matched = [each for each in found[pattern] if each]
    if len(matched) < 2 or _has_header(above[: above.index(matched[0].string)]):
        return None
    # Stack traces can take many more lines than the entries do.
    if 2 * sum(bool(re.search(LEVEL, each.string)) for each in matched) > len(matched):
        return pattern if len(matched) >= len(lines) / 20 else None
    if len(matched) < 0.6 * len(lines):
        return None
    return pattern if pattern not in (OPENING, INSIDE) or _is_free_text(matched) else None


def _has_header(above: Sequence[str]) -> bool:
    for line in above:
        names = re.split(r"[,;|\t]| {2,}" if re.search(r"[,;|\t]", line) else r"\s+", line.strip("#% "))
        is_named = any(meaning_of(name) > Meaning.UNKNOWN for name in names) or "yy" in line.lower()
        if is_named and not re.search(r"\d\d", line):
            return True
    return False


def _is_free_text(matched: Sequence[re.Match[str]]) -> bool:
    """Lines with a time are the rows of a table if the rest of them lines up."""
    rests = [f"{each['before']} {each['message'] or ''}" for each in matched]
    words = [rest.split() for rest in rests]
    if not all(words) or all(re.match(r"\s*[|;,]", rest) for rest in rests):
        return False
    has_numbers = any(all(map(kind_of, place)) for place in zip(*words, strict=False))
    return "," in matched[0]["time"] or (len(set(map(len, words))) > 1 and not has_numbers)


def read_log(content: bytes, pattern: str) -> Table:
    check_size(content.count(b"\n"), 6)
    plain = re.sub(COLOUR.encode(), b"", content).replace("\xa0".encode(), b" ")
    text = pa.array([plain], pa.large_string())
    lines = pc.list_flatten(pc.split_pattern(text, "\n" if b"\n" in content else "\r"))
    lines = pc.cast(pc.utf8_rtrim_whitespace(lines), pa.string())
    found = pc.extract_regex(lines, pattern)
    is_entry = cells.flags(pc.is_valid(found))
    others = ~is_entry & cells.flags(pc.not_equal(lines, ""))
    # An entry of another shape, like a malformed request, is an event all the same.
    if pattern == WEB and cells.matches(lines.filter(others), BRACKETED).any():
        return read_log(content, BRACKETED)
    found, lines = found.filter(is_entry), lines.filter(is_entry)
    names = [field.name for field in found.type if field.name != "before"]
    columns = {name: pc.utf8_trim_whitespace(pc.struct_field(found, name)) for name in names}
    if pattern != WEB and (levels := pc.extract_regex(lines, LEVEL)).null_count < len(lines) / 2:
        columns["level"] = cells.as_text(pc.struct_field(levels, "level"))
    rows = pd.Index(np.flatnonzero(is_entry) + 1)
    table = Table({"time": columns["time"]} | columns, rows, hints={"time": "time"})
    table = table.noting("Read the file as a log, with an event for each entry.")
    if others.any():
        table = table.noting(
            f"Skipped {counted(int(others.sum()), 'line')} with no time in its place, "
            f"first line {others.argmax() + 1}."
        )
    return _without_year(table) if pattern == SYSLOG else table


def _without_year(table: Table) -> Table:
    """Times from the first day's midnight, since a made-up year would give wrong dates and weekdays."""
    text = pc.replace_substring_regex(table.columns["time"], r"^[IWEF](\d\d)(\d\d) ", r"\1-\2 ")
    is_leap = cells.matches(text, r"^(Feb +|02-)29 ").any()
    spaced = pc.replace_substring_regex(text, " +", " ")
    dated = pc.binary_join_element_wise("2000" if is_leap else "2001", spaced, "-")
    seconds = dates.parse_dates(dated, None).rough
    if np.isnan(seconds).any():
        table.refuse_cell("time", np.isnan(seconds), "which is not a date. Mend it.")
    year = (365 + is_leap) * dates.DAY
    turns = np.cumsum(np.round(np.diff(seconds, prepend=seconds[0]) / -year / 1.5))
    if is_leap and turns.any():
        raise InputError(
            "The log gives no year, and spans both New Year and 29 February. Split it at New Year."
        )
    seconds += turns * year
    first = " ".join(text[int(seconds.argmin())].as_py().split()[:-1])
    seconds -= seconds.min() // dates.DAY * dates.DAY
    return replace(
        table, columns={**table.columns, "time": pa.array(seconds.round(6))}, hints=IN_SECONDS
    ).noting(
        f"The log gives no year, so the times count from 00:00 on {quoted(first)}, "
        f"in a year of {year // dates.DAY} days."
    )
