"""Signs that the rows are not events at the times that they seem to have."""

import numpy as np
import pyarrow as pa

from eventscope.data import cells
from eventscope.data.arrays import Flags, Floats
from eventscope.data.labels import Labels
from eventscope.data.reading.column_names import (
    COUNT_WORDS,
    GAP_WORDS,
    Meaning,
    has_word,
    is_unnamed,
    meaning_of,
    time_rank,
)
from eventscope.data.reading.options import Reading
from eventscope.data.reading.ordering import Order, could_be_gaps, is_monotone, is_narrow, order_of
from eventscope.data.reading.roles import Roles, first_numbers
from eventscope.data.reading.rows import measured_columns
from eventscope.data.reading.table import Table
from eventscope.data.reading.times import Times
from eventscope.errors import Question, listed, quoted

AS_EVENTS = {"Each row is one event": {"count": "none"}}
SURE_COUNT_WORDS = COUNT_WORDS - {"n", "num", "freq", "frequency"}
# Months differ by less than this.
EVEN = 1.15
FEW_ROWS, EXAMINED = 10, 100_000


def question_gaps(
    table: Table, roles: Roles, times: Times, labels: dict[str, Labels], reading: Reading
) -> None:
    name, values = roles.time[0], times.values[:EXAMINED]
    if reading.time_format or "time" in table.hints or times.clock.origin is not None or is_monotone(values):
        return
    is_bare = table.is_bare or meaning_of(name) < Meaning.EVENT_TIME
    # Heart monitors head their intervals 'Time (ms)', but only the plainest case is worth doubting.
    is_bare |= (
        len(table.columns) == 1 and time_rank(name) == 3 and len(values) >= FEW_ROWS and is_narrow(values)
    )
    if has_word(name, GAP_WORDS):
        cause = f"Column {quoted(name)} looks like the gaps between events rather than their times."
    elif is_bare and not times.is_clock and could_be_gaps(values, _same_label(labels, len(values))):
        where = (
            "" if table.is_bare or (is_unnamed(name) and len(table.columns) == 1) else f" in {quoted(name)}"
        )
        cause = (
            f"The numbers{where} neither rise nor fall, and stay between {np.nanmin(values):.6g} and "
            f"{np.nanmax(values):.6g}. They may be the gaps between events rather than their times."
        )
    else:
        return
    raise Question(
        cause, "Choose what they are", {"Gaps": {"gaps": True}, "Times": {"time_format": "number"}}
    )


def question_points(table: Table, roles: Roles, times: Times, reading: Reading) -> None:
    """In 941, 1.332, 1.350 the point marks thousands, and the order shows it."""
    column, values = table.columns[roles.time[0]][:EXAMINED], times.values[:EXAMINED]
    if reading.decimal or times.clock.origin is not None or times.is_clock or is_monotone(values):
        return
    if (
        not pa.types.is_string(column.type)
        or not cells.matches(column, r"^(\d{0,3}|[1-9]\d{0,2}\.\d{3})$").all()
    ):
        return
    if order_of(cells.to_numbers(column, ",")) == Order.STRICT:
        example = column[int(cells.matches(column, r"\.").argmax())].as_py()
        answers = {
            f"It is {example.replace('.', '')}": {"decimal": ","},
            f"It is {example}": {"decimal": "."},
        }
        cause = f"In {quoted(example)} the point could mark thousands, which would put the times in order."
        raise Question(cause, "Choose the decimal mark", answers)


def other_readings(table: Table, roles: Roles, times: Times, reading: Reading) -> list[str]:
    """Notices of what the cells cannot settle, where asking would hold up many ordinary files."""
    column = table.columns[roles.time[0]][:EXAMINED]
    found: list[str] = []
    if not pa.types.is_string(column.type) or times.clock.origin is not None or len(column) < FEW_ROWS:
        return found
    first, is_headless = column[0].as_py(), len(table.columns) == 1 and is_unnamed(roles.time[0])
    if is_headless and first == "0" and cells.matches(column[1:], r"\.").all():
        found.append(
            "Took the 0 in the first row for an event. If it is a header, as pandas writes one, delete it."
        )
    if not reading.decimal and cells.matches(column, r"^[1-9]\d{0,2}\.\d{3}$").all():
        found.append(
            f"Took the point in {quoted(first)} for a decimal point. "
            "If it marks thousands, set the decimal mark to a comma."
        )
    return found


def _same_label(labels: dict[str, Labels], count: int) -> Flags:
    same = np.ones(count - 1, dtype=bool)
    for each in labels.values():
        same &= np.diff(each.codes[:count]) == 0
    return same


def question_regular_rows(table: Table, roles: Roles, times: Times) -> list[str]:
    """Rows on a grid are counts or measurements. Off it, a column of counts only earns a notice."""
    if "time" in table.hints or not (measured := measured_columns(table, roles)):
        return []
    values = times.values[:EXAMINED]
    numbers = {name: first_numbers(table, name) for name in measured}
    sure = [name for name in measured if has_word(name, SURE_COUNT_WORDS)]
    measured = [name for name in measured if name in sure or not _keeps_time(numbers[name], values)]
    whole = [name for name in measured if _could_be_counts(numbers[name])]
    named = [name for name in whole if has_word(name, COUNT_WORDS)]
    values = values[np.isfinite(values)]
    steps = np.diff(np.unique(values))
    if len(steps) >= 2 and np.median(steps) <= 3 * steps.min() and not _are_bursts(steps):
        repeats = len(values) > len(steps) + 1 and not roles.labels
        is_even = len(values) >= FEW_ROWS and not repeats and _are_even(steps, times)
        on_grid = np.allclose(steps / steps.min(), np.round(steps / steps.min()), atol=EVEN - 1)
        if counts := (named if on_grid else []) or (whole if is_even else []):
            raise Question(
                f"The times are evenly spaced and {listed(counts)} could be counts, so the rows look like "
                "counts per interval.",
                "Say what a row is",
                {f"A count, in {name}": {"count": name} for name in counts[:4]} | AS_EVENTS,
            )
        if measured and is_even:
            answers = {
                f"An event where {x} is in its top 5%": {"series": x, "quantile": 0.95} for x in measured[:4]
            }
            cause = f"The times are evenly spaced, so {listed(measured)} looks like a measured series."
            raise Question(cause, "Say what a row is", answers | AS_EVENTS)
    return [f"Took each row as one event, whatever its {quoted(name)}." for name in whole if name in sure][:1]


def _keeps_time(numbers: Floats, times: Floats) -> bool:
    """Whether a column is the time again in another unit, like a sample number."""
    own, steps = np.diff(numbers), np.diff(times[: len(numbers)])
    if len(own) < 2 or not (own * steps > 0).all():
        return False
    return bool((own / steps).max() < EVEN * (own / steps).min())


def _could_be_counts(numbers: Floats) -> bool:
    return bool(len(numbers) and numbers.min() >= 0 and not (numbers % 1).any() and np.ptp(numbers) > 0)


def _are_bursts(steps: Floats) -> bool:
    """Short runs between long silences, unlike a grid that only leaves out nights or winters."""
    covered = len(steps) * steps.min() / steps.sum()
    breaks = int((steps > 3 * steps.min()).sum())
    return bool(breaks > 1 and (covered < 0.01 or (covered < 0.1 and len(steps) < 20 * breaks)))


def _are_even(steps: Floats, times: Times) -> bool:
    """As a clock or a calendar makes them. A heart's steady rhythm varies more."""
    short = steps[steps < EVEN * steps.min()]
    if len(short) <= 0.75 * len(steps):
        return False
    is_monthly = times.clock.origin is not None and steps.min() * times.seconds_per_unit > 27 * 86_400
    # Rounding turns one step into two, and a logger's lateness does not add up from row to row.
    is_rounded = len(np.unique(np.round(short / short.min(), 4))) <= 2
    is_late = len(short) >= 30 and np.std(np.cumsum(short - short.mean())) < np.std(short)
    return bool(is_monthly or is_rounded or is_late or np.mean(short < 1.001 * short.min()) > 0.75)
