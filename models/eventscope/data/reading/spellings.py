"""What times look like, and what their columns are called. The patterns suit Python and Arrow alike."""

import re
import unicodedata

_MONTH = r"(?P<month>[a-zäéû]{3,9})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?"
_CLOCK = (
    r"(?P<hour>\d{1,2})[:h](?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d+)?))?(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = r"(?: ?(?P<zone>[a-z]{1,5})? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?(?: ?[\[(].*[\])])?)"
_THEN_CLOCK = rf"(?:(?:[t_:]|,? +(?:at |- )?){_CLOCK}{_ZONE})?"

# `first` and `middle` are the day and the month, in an order that the whole column must settle.
DATES = tuple(
    f"^{pattern}$"
    for pattern in (
        rf"(?P<year>\d{{4}})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)[日z]?{_THEN_CLOCK}",
        rf"{_WEEKDAY}(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<middle>\d\d?)[-/.] ?(?P<year>\d{{4}}|\d\d)"
        + _THEN_CLOCK,
        rf"{_WEEKDAY}{_DAY}[-/ ]?{_MONTH},?[-/ ]?(?P<year>\d{{4}}|\d\d){_THEN_CLOCK}",
        rf"{_WEEKDAY}{_MONTH}[-/ ]+{_DAY},?[-/ ]+(?P<year>\d{{4}}){_THEN_CLOCK}",
        rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}{_THEN_CLOCK}",
        rf"{_WEEKDAY}{_MONTH} +{_DAY} {_CLOCK}{_ZONE} (?P<year>\d{{4}})",
        r"(?P<year>[12]\d{3})(?P<month>[01]\d)(?P<day>[0-3]\d)"
        rf"(?:[t_ -]?(?P<hour>\d\d):?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:\.\d+)?))?{_ZONE})?",
        r"(?P<year>\d{4})[-/](?P<month>\d\d)",
        rf"{_MONTH}[- ](?P<year>\d{{4}})",
    )
)
# Hours may pass 24, since elapsed times are written this way too.
CLOCK = (
    r"^(?:(?P<days>\d{1,6}) days?,? )?(?P<first>\d{1,6}):(?P<middle>[0-5]?\d)(?::(?P<last>\d\d?))?"
    rf"(?P<fraction>[.,]\d+)?(?: ?(?P<half>[ap])\.?m\.?)?{_ZONE}$"
)

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+|\d{1,3}([.,'’]\d{3})+([.,]\d+)?)([eE][-+]?\d+)?")
_DATES, _CLOCK_ALONE = [re.compile(each) for each in DATES], re.compile(CLOCK)
LONGEST_TIME = 80

PLAIN_NAMES = {"time", "times", "timestamp", "timestamps", "datetime", "date", "t", "ts"}
TIME_WORDS = PLAIN_NAMES | {
    *("clock", "epoch", "utc", "when", "spikes", "sample", "samples", "zeit", "datum", "uhrzeit"),
    *("fecha", "hora", "heure", "temps", "tiempo", "日期", "时间", "日時", "дата", "время"),
}
UNIT_WORDS = {
    word: unit
    for unit, words in {
        "ms": "ms msec millis milliseconds",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "d days",
        "y": "y yr year years",
    }.items()
    for word in words.split()
}


def kind_of(cell: str) -> str | None:
    """number, date, timestamp or clock; None for anything else."""
    cell = cell.strip()
    if len(cell) > LONGEST_TIME or not re.search(r"\d", cell):
        return None
    cell = unicodedata.normalize("NFKC", re.sub("[\xa0\u202f](?=\\d{3})", "'", cell)).lower()
    if _NUMBER.fullmatch(cell):
        return "number"
    for pattern in _DATES:
        if found := pattern.match(cell):
            return "timestamp" if found.groupdict().get("hour") else "date"
    return "clock" if _CLOCK_ALONE.match(cell) else None


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def unit_in(name: str) -> str | None:
    """The unit that a name such as 'time (ms)' or 'seconds' states."""
    words = words_of(name)
    stated = len(words) > 1 or (len(words) == 1 and len(words[0]) > 1)
    return UNIT_WORDS.get(words[-1]) if stated else None


def time_rank(name: str) -> int:
    """How surely a name means the events' times: from 3 for 'time' to 0 for no sign of it."""
    words = words_of(name)
    bare = "".join(words[:-1] if len(words) > 1 and words[-1] in (*UNIT_WORDS, "utc") else words)
    if bare in PLAIN_NAMES:
        return 3 if bare == "time" else 2
    is_unit = len(words) == 1 and unit_in(name) is not None
    return int(is_unit or any(word in TIME_WORDS or word.endswith(("time", "times")) for word in words))
