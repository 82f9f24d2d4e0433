"""Which columns hold the times and the labels."""

from typing import NamedTuple

import numpy as np

from eventscope.data import cells
from eventscope.data.arrays import Floats
from eventscope.data.labels import ROLES
from eventscope.data.reading.options import Reading
from eventscope.data.reading.spellings import time_rank, words_of
from eventscope.data.reading.table import Table
from eventscope.data.reading.times import column_kind, is_monotone
from eventscope.errors import InputError, Question, listed, quoted

EXAMINED = 2000
MAX_CANDIDATES = 100
OTHER_NAMES = {"type": "neuron", "unit": "trial", "day": "trial"}
CALENDAR = (
    ("year", "yr", "yyyy"),
    ("month", "mon", "mo", "mm"),
    ("day", "dy", "dd", "da"),
    ("hour", "hr", "hh", "ho", "h"),
    ("minute", "min", "mi", "mn", "mm", "m"),
    ("second", "sec", "ss", "se", "sc", "s"),
)
CALENDAR_RANGES = ((1000, 2200), (1, 12), (1, 31), (0, 24), (0, 60), (0, 61))
ID_WORDS = {"id", "eventid", "no", "nr", "row", "unnamed"}
DATED = ("date", "timestamp")


class Roles(NamedTuple):
    time: tuple[str, ...]
    labels: dict[str, str]
    notices: tuple[str, ...]


def assign_roles(table: Table, reading: Reading) -> Roles:
    wanted = {role: getattr(reading, role) for role in (*ROLES, "count", "series")}
    named = {role: table.require(name, role) for role, name in wanted.items() if _is_name(table, name)}
    labels = {role: name for role, name in named.items() if role in ROLES}
    for role in (role for role in ROLES if wanted[role] is None):
        free = (table.find(name) for name in (role, OTHER_NAMES.get(role, role)))
        if name := next((x for x in free if x and x not in (*named.values(), *labels.values())), None):
            labels[role] = name
    # A column that is merely called 'day' may be the times, or a part of them.
    spare_day = labels.get("day") if "day" not in named else None
    taken = {*named.values(), *labels.values()} - {spare_day}
    kinds = {
        name: column_kind(table.columns[name])
        for name in sorted(table.columns, key=time_rank, reverse=True)[:MAX_CANDIDATES]
        if name not in taken
    }
    if reading.time is None:
        time = _guess_time(table, kinds, spare_day, reading)
    elif table.find(str(reading.time)) or "+" not in str(reading.time):
        time = (table.require(reading.time, "time"),)
    else:
        time = tuple(table.require(part, "time") for part in reading.time.split("+"))
    if len(time) == 1 and "day" not in labels and reading.day is None and not reading.gaps:
        time = _with_date(table, kinds, time[0], reading)
    if len(time) > 1 or kinds.get(time[0]) in DATED:
        labels = {role: name for role, name in labels.items() if name != spare_day}
    labels = {role: labels[role] for role in ROLES if role in labels and labels[role] not in time}
    notices = [
        f"Took {quoted(x)} as the {role}."
        for role, x in labels.items()
        if x.lower() != role and role not in named
    ]
    if len(time) > 1:
        notices.insert(0, f"Joined {listed(time)} into one time.")
    elif reading.time is None and len(table.columns) > 1 and time_rank(time[0]) < 3:
        notices.insert(0, f"Took the times from {quoted(time[0])}.")
    return Roles(time, labels, tuple(notices))


def _is_name(table: Table, name: object) -> bool:
    return name is not None and (name in table.columns or str(name).casefold() != "none")


def _guess_time(
    table: Table, kinds: dict[str, str | None], spare_day: str | None, reading: Reading
) -> tuple[str, ...]:
    if len(table.columns) == 1:
        return tuple(table.columns)
    if (name := table.find("time")) in kinds and kinds[name] != "clock":
        return (name,)
    candidates = [name for name, kind in kinds.items() if kind]
    stamps, clocks = ([name for name in kinds if kinds[name] == kind] for kind in ("timestamp", "clock"))
    if not any(map(time_rank, stamps)) and (calendar := _calendar_columns(table, candidates)):
        return (*calendar, *clocks[:1]) if len(calendar) == 3 else calendar
    others = [name for name in candidates if name != spare_day]
    best = max(map(time_rank, others), default=0)
    found = [name for name in others if time_rank(name) == best] if best else []
    found = found or stamps or clocks or [name for name in others if kinds[name] == "date"]
    # A date alone says less than a column that has the time of day too.
    if all(kinds[name] in ("date", "clock", "timestamp") for name in found):
        finer = [name for name in found if kinds[name] == "timestamp"]
        found = finer or ([*clocks] if len(clocks) == 1 and found and not set(found) & set(stamps) else found)
    found = (
        found
        or _rising(table, others, reading)
        or _rising(table, candidates, reading)
        or others
        or candidates
    )
    if len(found) == 1:
        return tuple(found)
    if not found:
        raise InputError(
            f"None of the columns {listed(table.columns)} holds times. "
            "Write them as numbers like 12.5, or as dates like 2019-07-06 14:30:00."
        )
    answers = {name: {"time": name} for name in found[:8]}
    if len(found) == len(table.columns) and all(kind == "number" for kind in kinds.values()):
        answers["Each column is a type of event"] = {"layout": "column-per-type"}
    raise Question(f"The times could be in any of {listed(found)}.", "Choose the time column", answers)


def first_numbers(table: Table, name: str) -> Floats:
    """Good enough to see an order or a range, whatever the decimal mark."""
    numbers = cells.to_numbers(table.columns[name][:EXAMINED], in_doubt=",")
    return numbers[np.isfinite(numbers)]


def is_row_number(table: Table, name: str) -> bool:
    steps = np.diff(first_numbers(table, name))
    return bool(set(words_of(name)) & ID_WORDS) or (len(steps) > 1 and bool((np.abs(steps) == 1).all()))


def _rising(table: Table, names: list[str], reading: Reading) -> list[str]:
    """The columns that run one way, as times do, and are not ids. Gaps run no way."""
    found = []
    for name in names:
        if column_kind(table.columns[name]) != "number":
            found.append(name)
        elif not is_row_number(table, name) or name.casefold() == "day":
            numbers = first_numbers(table, name)
            if reading.gaps or (2 * len(np.unique(numbers)) > len(numbers) > 1 and _runs_one_way(numbers)):
                found.append(name)
    return found


def _runs_one_way(numbers: Floats) -> bool:
    """Roughly, since the ends of overlapping spells are times too."""
    ranks = numbers.argsort(kind="stable").argsort()
    return bool(abs(np.corrcoef(ranks, np.arange(len(ranks)))[0, 1]) > 0.9)


def _calendar_columns(table: Table, candidates: list[str]) -> tuple[str, ...]:
    found: list[str] = []
    for spellings in CALENDAR:
        free = (name for name in candidates if name not in found)
        name = next(
            (
                x
                for x in free
                if "".join(words_of(x)).removesuffix("s") in spellings or x.lower() in spellings
            ),
            None,
        )
        if name is None or column_kind(table.columns[name]) != "number":
            break
        found.append(name)
    if len(found) >= 3:
        return tuple(found)
    unnamed = [name for name in table.columns if name in candidates and words_of(name) == ["column"]]
    for first in range(len(unnamed) - 4):
        run: list[str] = []
        for name, (low, high) in zip(unnamed[first:], CALENDAR_RANGES, strict=False):
            numbers = first_numbers(table, name)
            is_whole = len(run) == 5 or not (numbers % 1).any()
            if not (len(numbers) and is_whole and low <= numbers.min() and numbers.max() <= high):
                break
            run.append(name)
        if len(run) >= 5:
            return tuple(run)
    return ()


def _with_date(table: Table, kinds: dict[str, str | None], name: str, reading: Reading) -> tuple[str, ...]:
    """A time of day with the column that dates it, if there is one."""
    days = [
        x for x, kind in kinds.items() if x != name and (kind == "date" or (kind and x.lower() == "date"))
    ]
    days = [x for x in days if time_rank(x) >= 2] or days
    if kinds.get(name) == "clock" and len(days) > 1:
        answers = {day: {"time": f"{day}+{name}"} for day in days}
        raise Question(f"The dates could be in any of {listed(days)}.", "Choose the date column", answers)
    if kinds.get(name) == "clock":
        return (*days, name)
    if days and kinds.get(name) == "number" and reading.time is None:
        numbers = first_numbers(table, name)
        if not is_monotone(numbers) and numbers.max() < 240_000:
            raise Question(
                f"The numbers in {quoted(name)} start over, and {quoted(days[0])} holds dates.",
                "Choose what they mean",
                {
                    "Times within each day": {"day": days[0]},
                    "Only the dates count": {"time": days[0]},
                    "Only the numbers count": {"time": name},
                },
            )
    return (name,)
