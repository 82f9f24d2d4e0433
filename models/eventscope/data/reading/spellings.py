"""What times look like. The patterns suit Python and Arrow alike."""

import re
import unicodedata

_MONTH = r"(?P<month>[a-zäéû]{3,9})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?"
_CLOCK = (
    r"(?P<hour>\d{1,2})[:h] ?(?P<minute>\d\d?)(?:: ?(?P<second>\d\d?(?:[.,]\d+)?))?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = r"(?: ?(?P<zone>[a-z]{1,5})? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?(?: ?[\[(].*[\])])?)"
_THEN_CLOCK = rf"(?:(?:[t_:]|,? +(?:at |- )?){_CLOCK}{_ZONE})?"

# `first` and `middle` are the day and the month, in an order that the whole column must settle.
DATES = tuple(
    f"^{pattern}$"
    for pattern in (
        rf"(?P<year>\d{{4}})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[日z]?{_THEN_CLOCK}",
        rf"(?P<year>(?:19|20)\d\d):(?P<month>[01]\d):(?P<day>[0-3]\d){_THEN_CLOCK}",
        rf"{_WEEKDAY}(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<middle>\d\d?)[-/.] ?(?P<year>\d{{4}}|\d\d)"
        + _THEN_CLOCK,
        rf"{_WEEKDAY}{_DAY}[-/ ]?{_MONTH},?[-/ ]?(?P<year>\d{{4}}|\d\d){_THEN_CLOCK}",
        rf"{_WEEKDAY}{_MONTH}[-/ ]+{_DAY},?[-/ ]+(?P<year>\d{{4}}){_THEN_CLOCK}",
        rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}{_THEN_CLOCK}",
        rf"{_WEEKDAY}{_MONTH} +{_DAY} {_CLOCK}{_ZONE} (?P<year>\d{{4}})",
        r"(?P<year>[12]\d{3})(?P<month>[01]\d)(?P<day>[0-3]\d)"
        r"(?:[t_ -]?(?P<hour>\d\d):?(?P<minute>\d\d)"
        rf"(?::?(?P<second>\d\d(?:[.,]\d+)?)(?::?(?P<decimals>(?:\d\d\d){{1,3}}))?)?{_ZONE})?",
        r"(?P<year>\d{4})[-/](?P<month>\d\d)",
        rf"{_MONTH}[- ](?P<year>\d{{4}})",
    )
)
# Hours may pass 24, since elapsed times are written this way too.
CLOCK = (
    r"^(?:(?P<days>\d{1,6}) days?,? )?(?P<first>\d{1,6}):(?P<middle>[0-5 ]?\d)(?:: ?(?P<last>\d\d?))?"
    rf"(?P<fraction>[.,]\d+)?(?: ?(?P<half>[ap])\.?m\.?)?{_ZONE}$"
)
MIDNIGHT = r"(?i)[t_ ](0?0:00(:00([.,]0+)?)?($|[^:\d.,])|12:00(:00(\.0+)?)? ?a)"

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+|\d{1,3}([.,'’]\d{3})+([.,]\d+)?)([eE][-+]?\d+)?")
_DATES, _CLOCK_ALONE = [re.compile(each) for each in DATES], re.compile(CLOCK)
LONGEST_TIME = 80
TIME_KINDS = ("timestamp", "date", "clock")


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
