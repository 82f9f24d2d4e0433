"""Choosing the times among the candidates: one ranking, and a question unless its winner is clear."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from eventscope.data.reading import packed
from eventscope.data.reading.candidates import DATED, Candidate
from eventscope.data.reading.column_names import END_WORDS, GAP_WORDS, Meaning, has_word, time_rank, unit_in
from eventscope.data.reading.dates import DAY
from eventscope.data.reading.options import Reading
from eventscope.data.reading.ordering import Order, could_be_gaps
from eventscope.errors import Question, printable, quoted

NAME_POINTS = {
    Meaning.OTHER: -6,
    Meaning.BOOKKEEPING: -2,
    Meaning.UNKNOWN: 0,
    Meaning.SOME_TIME: 3,
    Meaning.EVENT_TIME: 3,
    Meaning.TIME: 6,
}
FORM_POINTS = {"timestamp": 4, "list": 4, "clock": 3, "date": 2, "number": 0, "unreadable": 0}
ORDER_POINTS = {Order.NONE: 0, Order.ROUGH: 2, Order.RUNS: 3, Order.STRICT: 3}
# A clear lead is worth as much as being in order, or having a time in the name.
LEAD = 3
MAX_OFFERED = 8


def choose(found: Sequence[Candidate], reading: Reading, n_columns: int) -> tuple[Candidate, list[Candidate]]:
    """The clear winner and the losers that are times of some kind too. Raises a `Question` without one."""
    rivals = [each for each in found if not any(_repeats(each, other, found) for other in found)]
    points = {each: _points(each, rivals, reading) for each in rivals}
    best, *others = sorted(rivals, key=points.__getitem__, reverse=True)
    others = [each for each in others if not each.is_constant]
    # With one time at most there is nothing to ask, and the reader says so.
    if best.is_constant and not others:
        return best, []
    close = [
        x for x in others if points[best] - points[x] < LEAD or (_casts_doubt(x, best) and not reading.gaps)
    ]
    if not close and _is_credible(best, reading):
        return best, [each for each in found if each is not best and _is_a_time(each)]
    has_one_rival = len(close) == 1 and close[0].form == "number"
    if best.form == "date" and has_one_rival and close[0].order != Order.STRICT:
        _ask_about_date_and_numbers(best, close[0])
    offered = [x for x in others if x in close or _is_a_time(x) or not _is_credible(best, reading)]
    # Row numbers are in perfect order, and yet the least likely times.
    _ask(sorted([best, *offered][:MAX_OFFERED], key=lambda each: each.is_counter), reading, n_columns)


def _points(candidate: Candidate, rivals: Sequence[Candidate], reading: Reading) -> int:
    points = NAME_POINTS[candidate.meaning] - 12 * candidate.is_constant - 4 * candidate.is_counter
    points -= 6 if candidate.filled < 0.5 else int(candidate.filled < 0.9)
    if reading.gaps:
        # Gaps run no way, and are never dates.
        return points + 3 * (candidate.order != Order.STRICT) - 12 * (candidate.form in DATED)
    points += FORM_POINTS[candidate.form] + ORDER_POINTS[candidate.order]
    # Dates repeat by nature, but numbers that do are labels.
    points -= 3 * (candidate.is_coarse and candidate.form == "number" and candidate.meaning != Meaning.TIME)
    if candidate.form == "date":
        return points - 4 * any(_is_full_time(each) and each.is_sound for each in rivals)
    is_the_time = any(time_rank(name) == 3 for name in candidate.columns) and candidate.form != "clock"
    return points + 7 * (is_the_time and candidate.is_sound and candidate.order == Order.STRICT)


def _is_full_time(candidate: Candidate) -> bool:
    return candidate.form == "timestamp" and candidate.meaning >= Meaning.UNKNOWN


def _is_a_time(candidate: Candidate) -> bool:
    return candidate.meaning > Meaning.UNKNOWN or candidate.form in (*DATED, "clock")


def _repeats(part: Candidate, whole: Candidate, found: Sequence[Candidate]) -> bool:
    """Whether `part` only gives the date, the time of day or a copy of `whole`."""
    if part is whole or part.form not in (*DATED, "clock") or not _is_full_time(whole):
        return False
    lags = (whole.values - part.values)[np.isfinite(part.values)]
    if not len(lags) or np.isnan(lags).any():
        return False
    if part.form == "date":
        # The date may be a local one.
        return bool(((lags > -0.6 * DAY) & (lags < 1.6 * DAY)).all()) and not whole.is_constant
    if part.form == "clock":
        return bool((np.abs((lags + 450) % 900 - 450) < 60).all()) and len(lags) > 2

    known = np.isfinite(part.values)
    if (lags == 0).all():
        return _standing(whole, found) > _standing(part, found)
    # The same times, cut off at the second, the minute or the hour.
    return any((whole.values // step * step == part.values)[known].all() for step in (1, 60, 3600))


def _standing(candidate: Candidate, found: Sequence[Candidate]) -> tuple[int, ...]:
    return len(candidate.known), candidate.meaning, -len(candidate.columns), -found.index(candidate)


def _casts_doubt(rival: Candidate, best: Candidate) -> bool:
    """Whether `rival` has what `best` lacks, so that no number of points should settle it."""
    # Whatever it is called, what always comes before an end may be the start.
    could_start = (
        rival.is_sound and rival.form == best.form != "list" and not (rival.values > best.values).any()
    )
    if could_start and has_word(best.name, END_WORDS):
        return True
    if rival.meaning < Meaning.UNKNOWN:
        return False
    if best.form == "date" and rival.meaning > Meaning.UNKNOWN and rival.form in ("number", "unreadable"):
        # It may be the time within each date.
        is_within = rival.order != Order.STRICT and not (np.abs(rival.known) > 86_400_000).any()
        if is_within and rival.filled >= 0.9:
            return True
    if rival.form == "unreadable":
        return rival.meaning > best.meaning
    if best.is_sound or not rival.is_sound:
        return False
    is_dated = best.form == "timestamp" or (best.form == "date" and best.order != Order.NONE)
    if best.meaning == Meaning.TIME and is_dated and best.filled >= 0.5:
        return _is_a_time(rival) and (best.form == "date" or rival.form != "date")
    return _is_a_time(rival) or rival.order >= Order.RUNS


def _is_credible(best: Candidate, reading: Reading) -> bool:
    """Whether it would pass for the times even if it were alone."""
    if reading.gaps or best.meaning == Meaning.TIME:
        return not best.is_constant
    if best.meaning < Meaning.UNKNOWN or best.is_constant or best.filled < 0.5:
        return best.form in DATED and best.is_sound
    if best.form != "number":
        return True
    if best.meaning == Meaning.UNKNOWN:
        return (
            best.order >= Order.RUNS and not best.is_counter and (best.is_sound or best.order == Order.STRICT)
        )
    # An hour of the day is only a part of a time.
    is_part = best.is_coarse and best.order != Order.STRICT
    return best.meaning == Meaning.EVENT_TIME or (best.order != Order.NONE and not is_part)


def _ask_about_date_and_numbers(date: Candidate, numbers: Candidate) -> None:
    if len(date.columns) > 1:
        return
    known = numbers.known
    is_packed = known.max() > 24 and np.isfinite(packed.to_seconds(known, packed.width_of(known))).all()
    can_join = is_packed or unit_in(numbers.name) in ("ms", "s", "min")
    joined = {"The time of day on each date": {"time": f"{date.name}+{numbers.name}"}} if can_join else {}
    raise Question(
        f"The numbers in {_described(numbers)} start over, and {_described(date)} holds dates.",
        "Choose what they mean",
        joined
        | {
            "Times within each day": {"day": date.name},
            "Only the dates count": {"time": date.name},
            "Only the numbers count": {"time": numbers.name},
        },
    )


def _ask(offered: list[Candidate], reading: Reading, n_columns: int) -> NoReturn:
    answers: dict[str, dict[str, Any]] = {}
    may_be_gaps = not reading.gaps and not any(each.is_sound for each in offered)
    for each in offered:
        answers[each.name] = {"time": each.name}
        is_gap_like = has_word(each.name, GAP_WORDS) or could_be_gaps(each.values)
        if may_be_gaps and each.form == "number" and is_gap_like:
            answers[each.name]["time_format"] = "number"
            answers[f"{each.name}, as gaps"] = {"time": each.name, "gaps": True}
    if 1 < len(offered) == n_columns and all(x.form == "number" and x.is_sound for x in offered):
        answers["Each column is a type of event"] = {"layout": "column-per-type"}
    *firsts, last = map(_described, offered)
    if firsts:
        cause = f"The times could be in {', '.join(firsts)} or {last}."
    else:
        cause = f"Only {last} could hold the times, and it does not look like them."
    raise Question(cause, "Choose the time column", answers)


def _described(candidate: Candidate) -> str:
    shown = candidate.first_cells[: 3 if candidate.form == "number" else 2]
    mark = "; " if any("," in cell for cell in shown) else ", "
    return f"{quoted(candidate.name)} ({mark.join(printable(cell[:32]) for cell in shown)}{mark}…)"
