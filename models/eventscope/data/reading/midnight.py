"""Times of day that start over while no date does."""

import numpy as np

from eventscope.data.arrays import Floats, Ints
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
    is_dated = len(roles.time) > 1
    if (
        not (times.is_clock or is_dated)
        or reading.day not in (None, NEXT_DAY)
        or ("day" in labels and reading.day)
    ):
        return times
    seconds = times.values * times.seconds_per_unit
    rows = np.flatnonzero(np.isfinite(seconds))
    signs = np.sign(np.diff(seconds[rows]))
    if not ((signs < 0).any() and (signs > 0).any()):
        return times
    rows = rows if signs.sum() >= 0 else rows[::-1]
    rows, is_first = _in_streams(rows, seconds, labels)
    steps = np.where(is_first[1:], 0, np.diff(seconds[rows]))
    if is_dated or "day" in labels:
        # Within one date, only a fall from the evening to the morning is more than disorder.
        wraps = (steps < -DAY / 2) & (np.diff(seconds[rows] // DAY) == 0)
        is_doubtful = wraps.any() and wraps.sum() == (steps < 0).sum() and wraps.mean() < 0.1
    else:
        # A row that is a little late is no new day.
        wraps = steps < -min(3600, np.ptp(seconds[rows]) / 4)
        is_doubtful = wraps.any() and (
            (wraps.sum() == 1 and steps.min() < -DAY / 2) or (steps < 0).sum() < SHUFFLED * (steps != 0).sum()
        )
    if reading.day == NEXT_DAY:
        return _carried(
            times, rows, wraps, is_first | np.r_[False, is_dated & (np.diff(seconds[rows] // DAY) != 0)]
        )
    if not is_doubtful:
        return times
    where = (
        f"The times of day in {quoted(roles.time[-1])} start over at row {table.rows[rows[1:][wraps].min()]}"
    )
    carry = {"They run on into the next day": {"day": NEXT_DAY}}
    if "day" in labels:
        keep = {"Keep them in the day that they have": {"day": roles.labels["day"]}}
        raise Question(
            f"{where}, within one {quoted(roles.labels['day'])}.", "Say which day they are in", keep | carry
        )
    if is_dated:
        keep = {"The dates are right": {"time": "+".join(roles.time), "day": "none"}}
        raise Question(f"{where}, but the date stays the same.", "Say which day they are in", carry | keep)
    raise Question(
        f"{where}, and no column dates them.",
        "Add the dates, name a day column, or say which day they are in",
        carry | {"Treat them as one day": {"day": "none"}},
    )


def _in_streams(rows: Ints, seconds: Floats, labels: dict[str, Labels]) -> tuple[Ints, np.ndarray]:
    """The rows stream by stream if the file lists them so, and which of them start one."""
    is_first = np.zeros(len(rows), dtype=bool)
    if not labels:
        return rows, is_first
    codes = [each.codes[rows] for each in labels.values()]
    drops = np.diff(seconds[rows]) < 0
    is_first[1:] = np.any(np.diff(codes) != 0, axis=0)
    order = np.lexsort(codes)
    starts = np.r_[False, np.any(np.diff(np.array(codes)[:, order]) != 0, axis=0)]
    is_blocked = is_first.sum() == starts.sum()
    # One night's rows are in the order of time, even if its evening and morning have other labels.
    is_one_night = (
        drops.sum() == 1 and seconds[rows[-1]] < seconds[rows[0]] and np.diff(seconds[rows]).min() < -DAY / 2
    )
    if "day" not in labels and (
        is_one_night
        or (not is_blocked and drops.sum() <= (np.diff(seconds[rows[order]])[~starts[1:]] < 0).sum())
    ):
        return rows, np.zeros(len(rows), dtype=bool)
    return rows[order], starts


def _carried(times: Times, rows: Ints, wraps: np.ndarray, is_first: np.ndarray) -> Times:
    passed = np.r_[0, np.cumsum(wraps)]
    passed -= np.maximum.accumulate(np.where(is_first, passed, 0))
    values = times.values.copy()
    values[rows] += passed * DAY / times.seconds_per_unit
    notice = (
        f"Went on to the next day where the times start over, {counted(int(wraps.sum()), 'time')} in all."
    )
    return times._replace(values=values, notices=(*times.notices, notice))
