"""Which columns hold the times and the labels."""

from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from eventscope.data import cells
from eventscope.data.arrays import Floats
from eventscope.data.labels import ROLES
from eventscope.data.reading import ranking
from eventscope.data.reading.candidates import DATED, counts_rows, find_candidates
from eventscope.data.reading.column_names import (
    ID_WORDS,
    MEASUREMENT_WORDS,
    SOURCE_WORDS,
    Meaning,
    has_word,
    is_unnamed,
    words_of,
)
from eventscope.data.reading.options import NEXT_DAY, Reading
from eventscope.data.reading.table import Table
from eventscope.data.reading.times import column_kind
from eventscope.errors import InputError, listed, quoted

EXAMINED = 2000
OTHER_NAMES = {"type": "neuron", "unit": "trial", "day": "trial"}
# What may stand beside a word like 'cluster' in the name of a column of labels.
LABEL_WORDS = ID_WORDS | {"name", "code", "label", "number", "num", "index", "idx", "spike"}


class Roles(NamedTuple):
    time: tuple[str, ...]
    labels: dict[str, str]
    notices: tuple[str, ...]


def assign_roles(table: Table, reading: Reading) -> Roles:
    wanted = {role: getattr(reading, role) for role in (*ROLES, "count", "series")}
    if wanted["day"] == NEXT_DAY and NEXT_DAY not in table.columns:
        wanted["day"] = None
    named = {role: table.require(name, role) for role, name in wanted.items() if _is_name(table, name)}
    labels = {role: name for role, name in named.items() if role in ROLES}
    for role in (role for role in ROLES if wanted[role] is None):
        free = (table.find(name) for name in (role, OTHER_NAMES.get(role, role)))
        if name := next((x for x in free if x and x not in (*named.values(), *labels.values())), None):
            labels[role] = name
    # A column that is merely called 'day' may be the times, or a part of them.
    spare_day = labels.get("day") if "day" not in named else None
    taken = {*named.values(), *labels.values()} - {spare_day}
    free_names = [name for name in table.columns if name not in taken]
    time, notices = _time_columns(table, free_names, labels, reading)
    if spare_day and (len(time) > 1 or column_kind(table.columns[time[0]]) in DATED):
        del labels["day"]
    labels = {role: labels[role] for role in ROLES if role in labels and labels[role] not in time}
    notices += [
        f"Took {quoted(x)} as the {role}."
        for role, x in labels.items()
        if x.lower() != role and role not in named
    ]
    if reading.type is None and "time" not in table.hints:
        notices += _pooled(table, [x for x in free_names if x not in (*time, *labels.values())], labels)
    return Roles(time, labels, tuple(notices))


def _is_name(table: Table, name: object) -> bool:
    return name is not None and (name in table.columns or str(name).casefold() != "none")


def _time_columns(
    table: Table, free: list[str], labels: dict[str, str], reading: Reading
) -> tuple[tuple[str, ...], list[str]]:
    """And a notice, if they were chosen or joined."""
    given = table.hints.get("time") if reading.time is None else str(reading.time)
    day = labels.get("day")
    # Times of day stay apart from their dates if those label the days.
    join = not reading.gaps and reading.day in (None, NEXT_DAY)
    join &= day is None or column_kind(table.columns[day]) == "number"
    is_suspect = any(has_word(name, ID_WORDS | MEASUREMENT_WORDS) for name in free)
    if given is None and len(table.columns) == 1 and not is_suspect:
        return tuple(table.columns), []
    if given is not None:
        parts = [given] if table.find(given) else given.split("+")
        time = tuple(table.require(part, "time") for part in parts)
        if len(time) > 1 or not join or column_kind(table.columns[time[0]]) != "clock":
            return time, [f"Joined {listed(time)} into one time."] * (len(time) > 1)
    found = find_candidates(table, free, list(labels.values()), reading, join=join)
    if given is not None:
        found = [each for each in found if each.columns[-1] == time[0] and len(each.columns) > 1]
        if not found:
            return time, []
    elif any(each.meaning > Meaning.UNKNOWN and each.columns != (day,) for each in found):
        found = [each for each in found if each.columns != (day,)]
    if not join and any(each.form == "clock" and each.meaning != Meaning.OTHER for each in found):
        found = [each for each in found if each.form != "date"]
    if not found:
        raise InputError(
            f"None of the columns {listed(table.columns)} holds times. "
            "Write them as numbers like 12.5, or as dates like 2019-07-06 14:30:00."
        )
    best, losers = ranking.choose(found, reading, len(table.columns))
    rather = f", and not from {listed((each.name for each in losers), 3)}" if losers else ""
    if len(best.columns) > 1:
        joined = f"Joined {listed(best.columns)} into one time."
        return best.columns, [joined, *[f"Took the times from these{rather}."] * bool(losers)]
    is_evident = len(found) == 1 and best.name.casefold() == "time"
    return best.columns, [f"Took the times from {quoted(best.name)}{rather}."] * (not is_evident)


def _pooled(table: Table, names: list[str], labels: dict[str, str]) -> list[str]:
    """A notice if a column tells the events' sources apart, and was not asked to."""
    sources = []
    for name in names:
        words = set(words_of(name))
        is_named = bool(words & SOURCE_WORDS) and words <= SOURCE_WORDS | LABEL_WORDS
        # Simulators write bare pairs of a neuron and a time.
        is_pair = is_unnamed(name) and len(table.columns) == 2 and not labels
        if is_named or is_pair:
            sample = cells.as_text(table.sample().columns[name])
            most = len(sample) if is_named else len(sample) / 2
            if (
                1 < pc.count_distinct(sample).as_py() <= most
                and not cells.matches(sample, r"^\d*\.\d*[1-9]\d*$").any()
            ):
                sources.append(name)
    if not sources:
        return []
    which = "it" if len(sources) == 1 else "one"
    return [
        f"Pooled the events across {listed(sources, 3)}. To keep them apart, make {which} the type column."
    ]


def first_numbers(table: Table, name: str) -> Floats:
    """Good enough to see an order or a range, whatever the decimal mark."""
    numbers = cells.to_numbers(table.columns[name][:EXAMINED], in_doubt=",")
    return numbers[np.isfinite(numbers)]


def is_row_number(table: Table, name: str) -> bool:
    return has_word(name, ID_WORDS) or counts_rows(first_numbers(table, name))
