"""Cells that each hold a list of times, as in a table of sorted units."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eventscope.data import cells
from eventscope.data.arrays import Ints
from eventscope.data.reading.spellings import kind_of

# As JSON, Python, numpy, R, MATLAB and SQL write them.
WRAPPING = r"np\.\w+\(|array\(|Timestamp\(|^c\(|numeric\(0\)|,? *dtype=\w+|[\[\](){}'\"]"
EXAMINED, LONGEST = 50, 400
# A header, and below it a cell like [0.5, 1.2] whose commas are no separators.
UNQUOTED = rb"[^\n\[]*,[^\n\[]*\n[^\n\[]*, ?\[[-\d. ]*[,\]]"
# numpy breaks a long list into lines.
WRAPPED = rb'"\[[-+\d.e, ]*\r?\n[-+\d.e,\s]*\]"'
HEAD_BYTES = 1 << 18


def one_cell_each(content: bytes) -> bytes:
    """A text in which every list in brackets is one cell on one line."""
    if re.match(UNQUOTED, content[:HEAD_BYTES]) and b'"' not in content:
        return re.sub(rb"(\[[^\[\]\n]*\])", rb'"\1"', content)
    if re.search(WRAPPED, content[:HEAD_BYTES]):
        return re.sub(WRAPPED, lambda found: b" ".join(found[0].split()), content)
    return content


def holds_lists(column: Any) -> bool:
    if not (pa.types.is_string(column.type) or pa.types.is_dictionary(column.type)):
        return False
    head = cells.as_text(column[:EXAMINED])
    head = pc.utf8_slice_codeunits(cells.without_missing(head), 0, LONGEST)
    texts = head.to_pylist()
    several = [not kind_of(text) and re.search(r"\d[^\d]*[\s,;|][^\d]*\d", text) for text in texts]
    if not any(several):
        return False
    items = split(head)[0].to_pylist()[:LONGEST]
    kinds = [kind_of(item) for item in items if item != "..."]
    commonest = max(set(kinds), key=kinds.count)
    if commonest is None or kinds.count(commonest) < 0.9 * len(kinds):
        return False
    # Without brackets, '2019 07 06' is a date of an unknown spelling, and '12 345' a number.
    is_ragged = len({len(re.findall(r"[\s,;|]+", text)) for text in texts}) > 2
    return is_ragged or all(
        re.match(r"(array\(|c\(|[\[({])", x) for x, y in zip(texts, several, strict=True) if y
    )


def split(column: Any) -> tuple[Any, Ints]:
    """The items of all lists, and the row of each."""
    text = pc.replace_substring_regex(cells.as_text(column), WRAPPING, " ")
    head = text[:EXAMINED]
    # A space within '2019-07-06 14:30' separates nothing, nor does the comma of '0,5; 1,25'.
    spaces = "" if cells.matches(head, r"\d \d\d?:\d\d").any() else r"\s"
    commas = "" if cells.matches(head, r"\d,\d+\s*[;|\s]\s*-?\d+,\d").any() else ","
    lists = pc.split_pattern_regex(text, f"[;|\n{commas}{spaces}]+")
    items = pc.utf8_trim_whitespace(pc.list_flatten(lists))
    present = ~cells.is_missing(items)
    return items.filter(present), np.asarray(pc.list_parent_indices(lists))[present]
