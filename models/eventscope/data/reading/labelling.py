"""From a column's cells to labels."""

import re
import unicodedata
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eventscope.data import cells, limits
from eventscope.data.labels import BLANK, Labels, natural_order
from eventscope.data.reading import dates
from eventscope.data.reading.times import column_kind
from eventscope.errors import InputError, listed, quoted


def read_labels(column: Any, name: str, role: str, time_format: str | None) -> Labels:
    """The categories of a categorical column stay, with events or without."""
    if not pa.types.is_dictionary(column.type):
        column = pc.dictionary_encode(column)
    if isinstance(column, pa.ChunkedArray):
        column = column.unify_dictionaries().combine_chunks()
    if (count := len(column.dictionary)) > limits.MAX_LABELS[role]:
        raise InputError(
            f"Column {quoted(name)} has {count:,} different values, past the limit of "
            f"{limits.MAX_LABELS[role]:,} {role}s.",
            remedy=f"Choose another {role} column, or none",
            flags=f"--{role} none",
            call=f'read_events(..., {role}="none")',
        )
    texts = _as_dates(column.dictionary, time_format) or [
        # Composed, since macOS stores an accent as a character of its own.
        re.sub(r"^(-?\d+)\.0$", r"\1", unicodedata.normalize("NFC", text).strip()) or BLANK
        for text in cells.as_text(column.dictionary).to_pylist()
    ]
    texts += [BLANK] * bool(column.null_count)
    names = sorted(set(texts), key=natural_order)
    places = {text: place for place, text in enumerate(names)}
    codes = np.array([places[text] for text in texts], dtype=np.int64)
    return Labels(name, tuple(names), codes[pc.fill_null(column.indices.cast(pa.int64()), count).to_numpy()])


def _as_dates(distinct: Any, time_format: str | None) -> list[str] | None:
    """Dates in ISO form, in which they sort in time, if the labels are clearly dates."""
    if cells.is_numeric(distinct) or column_kind(distinct) != "date":
        return None
    try:
        days = dates.parse_dates(distinct, time_format or "wall-clock")
    except InputError:
        return None
    if not (days.fraction == 0).all() or (days.whole % dates.DAY).any():
        return None
    found = np.datetime_as_string(days.whole.astype("datetime64[s]"), "D").tolist()
    # 'mar 2019' and 20190301 are names as they stand.
    is_spelled = cells.matches(cells.as_text(distinct), r"\d\D+\d.*\D\d|\d\D+\d{4}").all()
    return found if is_spelled else None


def look_alikes(labels: Labels, role: str) -> list[str]:
    """A notice of labels that differ only in letter case, width or a closing full stop."""
    groups: dict[str, list[str]] = {}
    for name in labels.names:
        groups.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), []).append(name)
    alike = [name for group in groups.values() if len(group) > 1 for name in group]
    notice = (
        f"Kept {len(alike):,} {role}s apart that differ only in letter case or punctuation: {listed(alike)}."
    )
    return [f"{notice} Spell them alike if they are the same."] if alike else []
