"""A column's cells as text or as numbers. Cells are Arrow arrays, which stay fast at any length."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eventscope.data.arrays import Flags, Floats
from eventscope.errors import Question, quoted

MISSING = ("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "-", "--", "–", "?", ".")
PLAIN_NUMBER = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$"
GROUPED = r"^[-+]?[1-9][0-9]{0,2}(MARK[0-9]{3})+([.,][0-9]*)?$"


def flags(booleans: Any) -> Flags:
    return np.asarray(pc.fill_null(booleans, False).to_numpy(zero_copy_only=False), dtype=bool)


def matches(text: Any, pattern: str) -> Flags:
    return flags(pc.match_substring_regex(text, pattern))


def is_numeric(cells: Any) -> bool:
    return bool(pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type))


def as_text(cells: Any) -> Any:
    return pc.fill_null(pc.cast(cells, pa.string()), "")


def is_missing(cells: Any) -> Flags:
    if not pa.types.is_string(cells.type):
        return flags(pc.is_null(cells, nan_is_null=True))
    return flags(pc.is_in(pc.ascii_lower(as_text(cells)), pa.array(MISSING)))


def without_missing(cells: Any) -> Any:
    return cells.filter(pa.array(~is_missing(cells)))


def to_numbers(cells: Any, decimal: str | None = None, in_doubt: str | None = None) -> Floats:
    """NaN where a cell holds no finite number. By default the cells themselves tell the `decimal` mark."""
    try:
        if decimal == "," and not is_numeric(cells):
            raise pa.ArrowInvalid
        numbers = pc.cast(cells, pa.float64(), safe=False)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        numbers = pc.cast(_plain_numbers(as_text(cells), decimal, in_doubt), pa.float64())
    values = numbers.to_numpy(zero_copy_only=False)
    return values if np.isfinite(values).all() else np.where(np.isfinite(values), values, np.nan)


def _plain_numbers(text: Any, decimal: str | None, in_doubt: str | None) -> Any:
    """Numbers written like 1234.5, however they were written, and null for other cells."""
    plain = pc.match_substring_regex(text, PLAIN_NUMBER)
    if decimal == "," or not (flags(plain) | is_missing(text)).all():
        text = pc.replace_substring(pc.utf8_normalize(text, "NFKC"), "−", "-")
        text = _ungrouped(text, "[ '’]")
        if (decimal or _decimal_mark(text, in_doubt)) == ",":
            text = pc.replace_substring(_ungrouped(text, r"\."), ",", ".")
        else:
            text = _ungrouped(text, ",")
        plain = pc.match_substring_regex(text, PLAIN_NUMBER)
    return pc.if_else(plain, pc.utf8_ltrim(text, "+"), None)


def _decimal_mark(text: Any, in_doubt: str | None) -> str:
    """The mark that the numbers themselves show. A `Question` if all commas are like that of 1,234."""
    if matches(text, r"^[-+]?[0-9]+(,[0-9]{3}\.[0-9]*|,[0-9]{3}(,[0-9]{3})+(\.[0-9]*)?)$").any():
        return "."
    commas = matches(text, r"^[-+]?[0-9.]*,[0-9]+([eE][-+]?[0-9]+)?$")
    doubtful = matches(text, r"^[-+]?[1-9][0-9]{0,2},[0-9]{3}$")
    if (commas & ~doubtful).any() or matches(text, r"^[-+]?[0-9]+(\.[0-9]{3}){2,}$").any():
        return ","
    if doubtful.any() and in_doubt:
        return in_doubt
    if doubtful.any():
        example = text[int(doubtful.argmax())].as_py()
        raise Question(
            f"In {quoted(example)} the comma could be a decimal comma or mark thousands.",
            "Choose the decimal mark",
            {
                f"It is {example.replace(',', '.')}": {"decimal": ","},
                f"It is {example.replace(',', '')}": {"decimal": "."},
            },
        )
    return "."


def _ungrouped(text: Any, mark: str) -> Any:
    grouped = pc.match_substring_regex(text, GROUPED.replace("MARK", mark))
    if not flags(grouped).any():
        return text
    return pc.if_else(grouped, pc.replace_substring_regex(text, mark, ""), text)
