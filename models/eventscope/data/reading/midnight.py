"""Times of day that start over while no date does."""

import numpy as np

from eventscope.data.arrays import Flags, Floats, Ints
from eventscope.data.labels import Labels
from eventscope.data.reading.dates import DAY
from eventscope.data.reading.options import NEXT_DAY, Reading
from eventscope.data.reading.roles import Roles
from eventscope.data.reading.table import Table
from eventscope.data.reading.times import Times
from eventscope.errors import Question, counted, quoted

# Half of all steps go back among shuffled rows.
SHUFFLED = 0.4


def settle(table: Table, roles: Roles, times: Times, labels: dict[str, Labels], reading: Reading) -> Times:
    """The times, carried into the next day if that is wanted. Raises a `Question` if nothing was said."""
    is_dated = len(roles.time) > 1 and not times.is_clock
    if not (times.is_clock or is_dated) or reading.day not in (None, NEXT_DAY):
        return times
    seconds = times.values * times.seconds_per_unit
    rows = np.flatnonzero(np.isfinite(seconds))
    signs = np.sign(np.diff(seconds[rows]))
    if not ((signs < 0).any() and (signs > 0).any()):
        return times
    rows, is_first = _in_streams(rows if signs.sum() >= 0 else rows[::-1], seconds, labels)
    steps = np.where(is_first[1:], 0, np.diff(seconds[rows]))
    is_first[1:] |= is_dated & (np.diff(seconds[rows] // DAY) != 0)
    falls = int((steps < 0).sum())
    if is_dated or "day" in labels:
        # Within one day, only a fall from the evening to the morning is more than disorder.
        wraps = (steps < -DAY / 2) & ~is_first[1:]
        is_doubtful = wraps.sum() == falls < len(steps) / 10
    else:
        # A row that is a little late is no new day.
        wraps = steps < -min(3600, np.ptp(seconds[rows]) / 4)
        is_doubtful = falls < SHUFFLED * (steps != 0).sum() or (falls == 1 and steps.min() < -DAY / 2)
    if not wraps.any():
        return times
    if reading.day == NEXT_DAY:
        return _carried(times, rows, wraps, is_first)
    if is_doubtful:
        raise _question(roles, is_dated, table.rows[rows[1:][wraps].min()])
    return times


def _question(roles: Roles, is_dated: bool, row: int) -> Question:
    where = f"The times of day in {quoted(roles.time[-1])} start over at row {row}"
    carry, remedy = {"They run on into the next day": {"day": NEXT_DAY}}, "Say which day they are in"
    if day := roles.labels.get("day"):
        keep = {"They are early on the same day": {"day": day}}
        return Question(f"{where}, within one {quoted(day)}.", remedy, carry | keep)
    if is_dated:
        keep = {"The dates are right": {"time": "+".join(roles.time), "day": "none"}}
        return Question(f"{where}, but the date stays the same.", remedy, carry | keep)
    return Question(
        f"{where}, and no column dates them.",
        "Add the dates, name a day column, or say which day they are in",
        carry | {"Treat them as one day": {"day": "none"}},
    )


def _in_streams(rows: Ints, seconds: Floats, labels: dict[str, Labels]) -> tuple[Ints, Flags]:
    """The rows stream by stream if the file is ordered so, and which of them start one."""
    as_one = rows, np.zeros(len(rows), dtype=bool)
    if not labels:
        return as_one
    codes = np.array([each.codes[rows] for each in labels.values()])
    order = np.lexsort(codes)
    is_first = np.r_[False, np.diff(codes[:, order]).any(axis=0)]
    if "day" in labels:
        return rows[order], is_first
    steps = np.diff(seconds[rows])
    falls, own_falls = (steps < 0).sum(), (np.diff(seconds[rows[order]])[~is_first[1:]] < 0).sum()
    # One night's rows are in the order of time, even if its evening and morning have other labels.
    is_one_night = falls == 1 and steps.min() < -DAY / 2 and seconds[rows[-1]] < seconds[rows[0]]
    are_mingled = np.diff(codes).any(axis=0).sum() > is_first.sum() and falls <= own_falls
    return as_one if is_one_night or are_mingled else (rows[order], is_first)


def _carried(times: Times, rows: Ints, wraps: Flags, is_first: Flags) -> Times:
    passed = np.r_[0, np.cumsum(wraps)]
    passed -= np.maximum.accumulate(np.where(is_first, passed, 0))
    values = times.values.copy()
    values[rows] += passed * DAY / times.seconds_per_unit
    notice = f"Went on to the next day at {counted(int(wraps.sum()), 'row')} where the times start over."
    return times._replace(values=values, notices=(*times.notices, notice))
