"""From a text's first lines: its separator, its header, and where its rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from eventscope.data.cells import MISSING
from eventscope.data.reading.column_names import ID_WORDS, Meaning, has_word, meaning_of, time_rank
from eventscope.data.reading.options import SEPARATORS
from eventscope.data.reading.spellings import TIME_KINDS, kind_of
from eventscope.errors import Question, quoted

# '#word' is left out, since that can be a label or a header.
COMMENT = r"^\s*(```|//|[#%](\s|$|[-#%=*]))"
# Ways to align columns with spaces: any gap; a gap, except within a timestamp; two spaces or more.
GAPS = (r"[ \t]+", r"(?<!\d)[ \t]+|[ \t]+(?![ \t]|\d\d?:\d\d|[AaPp][Mm]\b)|[ \t]{2,}", r" {2,}| *\t[ \t]*")
# The space of '05:30: 3' or '2017/ 2/ 1' stands for a zero, and is no gap.
PADDED = (
    r" (?:(?<=\d: )(?=\d:)|(?<=[\d ]\d:[\d ]\d: )(?=\d)"
    r"|(?<=\d{4}[/-] )(?=\d[/-])|(?<=\d[/-][\d ]\d[/-] )(?=\d))"
)
# The header of a W3C or Zeek log, among other directives.
FIELDS = r"#[Ff]ields:?[ \t]+"
# Even a broken one, which is refused later with its row. A unit such as 'm2' is not.
SEEMS_A_VALUE = r"\d\d|^[-+−.]*\d| \d$|^-?[Ii]nf(inity)?$"
MAX_ABOVE = 60
# By the number of the line: its cells, and what each of them holds.
Rows = dict[int, list[str]]
Kinds = dict[int, list[str | None]]


class Shape(NamedTuple):
    """`separator` is a character, "" for one column, or one of `GAPS`. The data begins at `start`.

    `kinds` are what most cells of each column hold, in the terms of `kind_of`.
    """

    separator: str
    names: list[str]
    start: int
    skipped: int
    kinds: tuple[str | None, ...]


def with_tabs(text: str, gap: str) -> str:
    """Aligned columns with one tab between them."""
    text = text if "\n" in text else text.replace("\r", "\n")
    text = re.sub(r"(?m)^[ \t]+|(?<![ \t])[ \t]+(?=\r?$)", "", text)
    if re.search(PADDED, text[: 1 << 18]):
        text = re.sub(PADDED, "0", text)
    if '"' not in text:
        return re.sub(gap, "\t", text)
    return re.sub(f'("[^"\n]*")|{gap}', lambda found: found[1] or "\t", text)


def split_line(line: str, separator: str) -> list[str]:
    if separator in GAPS:
        line, separator = with_tabs(line, separator), "\t"
    try:
        row = next(csv.reader([line], delimiter=separator or "\x1f", skipinitialspace=True), [])
    except csv.Error:
        row = line.split(separator or "\x1f")
    return [cell.strip() for cell in row]


def sniff(lines: Sequence[str], separator: str | None, *, ragged: bool) -> Shape:
    """`ragged` says that the columns end at different rows."""
    if any(re.match(FIELDS, line) for line in lines):
        lines = [re.sub(FIELDS, "", x) if re.match(FIELDS, x) or not x.startswith("#") else "" for x in lines]
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?\W*', lines[0], re.IGNORECASE):
        lines, marks = ["", *lines[1:]], [declared[1]]
    else:
        marks = ["", "\t", ";", "|", ",", *GAPS]
    if separator is not None:
        marks = list(GAPS) if separator == "space" else [SEPARATORS[separator]]
    _, shape = max((_try(lines, mark, ragged) for mark in marks), key=lambda each: each[0])
    body = [line.strip() for line in lines[shape.start :] if line.strip()]
    # Without closing lines.
    body = body[:-3] + [line for line in body[-3:] if kind_of(line) or not re.search(r"[^\W\d]{2}", line)]
    is_title = len(shape.names) == 1 and not lines[shape.start - 1].strip() and not time_rank(shape.names[0])
    is_bare = is_title or not any(shape.names)
    if separator is None and body and is_bare and _are_two_columns(body, shape):
        return _try(lines, ",", ragged)[1]
    return shape


def _are_two_columns(body: list[str], shape: Shape) -> bool:
    """Whether the comma in lines that each read as one value separates two. A `Question` if it may."""
    decimal, which = ",", "a decimal comma"
    if not shape.separator and all(re.fullmatch(r"[^,]*\d:\d\d,\d+", line) for line in body):
        digits = [line.rpartition(",")[2] for line in body]
        lengths = set(map(len, digits))
        if len(lengths) > 1 or max(lengths) > 9:
            return True
        if lengths != {1} and not 1 < len(set(digits)) <= len(digits) / 10:
            return False
    elif not shape.separator and all(re.fullmatch(r"\d+,\d+\.\d+", line) for line in body):
        decimal, which = ".", "a comma after the thousands"
    elif not all(re.fullmatch(r"-?\d+,\d+", line) for line in body):
        return False
    raise Question(
        f"A line like {quoted(body[0])} could be one number with {which}, or two columns.",
        "Choose the separator",
        {"One number": {"separator": "none", "decimal": decimal}, "Two columns": {"separator": "comma"}},
    )


def _try(lines: Sequence[str], separator: str, ragged: bool) -> tuple[tuple[float, ...], Shape]:
    """The table that this separator gives, and a score that is higher the more like one it is."""
    rows = {
        number: row
        for number, line in enumerate(lines)
        if not re.match(COMMENT, line) and any(row := split_line(line, separator))
    }
    kinds = {number: [kind_of(cell) for cell in row[:200]] for number, row in rows.items()}
    valued = [number for number in rows if any(kinds[number])]
    late = (valued[:3] if ragged else valued[len(valued) // 2 :]) or list(rows)
    widths = Counter(len(rows[number]) for number in late)
    width = max(widths, key=lambda each: (ragged or widths[each], each), default=1)
    if not valued:
        first = next(iter(rows), 0)
        names = rows.get(first, [""])
        return (0, 0, len(names)), Shape(separator, names, first + 1, 0, (None,) * len(names))
    # The columns in which most of the later rows have a number or a date.
    places = Counter(k for number in late for k, kind in enumerate(kinds[number]) if kind)
    value_places = [k for k, count in places.items() if 2 * count >= max(places.values())]
    usual_late = {k: _usual_kind(kinds, late, k) for k in value_places}

    def has_values(number: int) -> bool:
        row = kinds[number]
        is_dated = len(row) == width and any(
            row[k] == "timestamp" == usual_late[k] for k in value_places if k < width
        )
        return is_dated or 2 * sum(k < len(row) and row[k] is not None for k in value_places) >= len(
            value_places
        )

    def is_data(number: int) -> bool:
        row = rows[number]
        missing = all(k >= len(row) or row[k].lower() in MISSING for k in value_places)
        return missing or any(k < len(row) and re.search(SEEMS_A_VALUE, row[k]) for k in value_places)

    def lacks_values(number: int) -> bool:
        return all(
            kinds[number][k] == usual_late[k] or rows[number][k].lower() in MISSING
            for k in value_places
            if k < width
        )

    first = next((n for n in valued if has_values(n) and 2 * len(rows[n]) > width), valued[0])
    header = _find_header(rows, kinds, first, width, value_places)
    if header is None:
        # Rows that lack most of their values are events all the same.
        while len(rows.get(first - 1, ())) == width and first - 1 in valued and lacks_values(first - 1):
            first -= 1
        names, start = _commented_header(lines[:first], separator, width), first
    else:
        names = rows[header]
        start = next((number for number in rows if number > header and is_data(number)), len(lines))
    body = [number for number in rows if number >= start]
    is_aligned = separator in GAPS

    def is_regular(number: int) -> bool:
        if len(rows[number]) == width or ragged or (names and not is_aligned):
            return any(kinds[number])
        # Free text may follow the values.
        row = kinds[number]
        is_dated = any(usual_late[k] in TIME_KINDS for k in value_places)
        return is_dated and not names and all(k < len(row) and row[k] == usual_late[k] for k in value_places)

    share = sum(map(is_regular, body)) / max(len(body), 1)
    fits = _header_fits(names, width, separator)
    if header is None and not any(meaning_of(name) > Meaning.UNKNOWN for name in names):
        fits = 0.5  # a comment may have the right number of words by chance
    if separator and max(width, len(names)) == 1:
        share = 0.0
    is_unsplit = not separator and len(" ".join(names).split()) != 1
    if is_unsplit and any(_ends_in_label(rows[n][0]) for n in body[:9]):
        fits = 0.0
    if is_aligned and any(_are_delimited(part, rows, kinds) for part in (body, list(rows))):
        share = 0.0
    if not separator and any(re.match(r",\d", rows[number][0]) for number in body):
        share = 0.0  # an empty first cell, and no decimal comma
    enough = 0.95 if not separator and any(re.search(r"[,;|\t]", rows[n][0]) for n in body) else 0.6
    if names and len(names) == width - 1 and body:
        # Between commas, R puts row names in quotes.
        may_skip = separator not in ",;|" or lines[body[0]].startswith('"')
        names = ["", *names] if _has_row_names([rows[n] for n in body], names, may_skip) else names
    names = [names[0].lstrip("#% "), *names[1:]] if names else []
    skipped = sum(number < start and number != header for number in rows)
    size = len(names) if is_aligned and names and len(names) < width else max(width, len(names))
    usual = tuple(_usual_kind(kinds, body, place) for place in range(size))
    shape = Shape(separator, [*names, *[""] * (size - len(names))], start, skipped, usual)
    return (1 + (share >= enough), fits, 0 if share >= enough else share), shape


def _ends_in_label(cell: str) -> bool:
    """A short word after a time of day would pass for its zone."""
    word = re.search(r":\d\d\S* +([A-Za-z]+)$", cell)
    return word is not None and not re.fullmatch(r"(?i:[ap]m|z|utc|gmt)|[A-Z]*T", word[1])


def _are_delimited(numbers: list[int], rows: Rows, kinds: Kinds) -> bool:
    """Whether most of these rows, split at spaces, still have a separator between their values."""
    unsplit = (
        any(
            not kind and re.search(r"\d[,;|]\S|[,;|]\d|^[\d:.]+[,;|]$", cell)
            for cell, kind in zip(rows[n], kinds[n], strict=False)
        )
        for n in numbers
    )
    return 2 * sum(unsplit) > len(numbers)


def _usual_kind(kinds: Kinds, numbers: list[int], place: int) -> str | None:
    found = Counter(kinds[number][place] for number in numbers if place < len(kinds[number]))
    return max(found, key=found.__getitem__, default=None)


def _has_row_names(body: list[list[str]], names: list[str], may_skip: bool) -> bool:
    """R writes row numbers without a name for their column, so that every row is longer than the header."""
    if not all(len(row) > len(names) and row[0].isdecimal() for row in body) or not any(x[-1] for x in body):
        return False
    if not may_skip and (int(body[0][0][:18]) > 1 or int(body[-1][0][:18]) > len(body)):
        return False
    # Unless the names suit the cells as they are.
    timed = [k for k, name in enumerate(names) if time_rank(name)]
    dated = [k for k, cell in enumerate(body[0]) if kind_of(cell) in TIME_KINDS]
    is_own_id = has_word(names[0], ID_WORDS) and any(kind_of(x[1]) and not x[1].isdigit() for x in body)
    return not (is_own_id or (dated and dated[0] in timed[:1]))


def _heads_values(first: int, rows: Rows, kinds: Kinds) -> bool:
    """Whether a first row is a header although some of its names are numbers, as in 'onset,1,2'."""
    row, own, below = rows[first], kinds[first], [number for number in rows if number > first]
    usual = [_usual_kind(kinds, below, k) for k in range(len(own))]
    if row == list(map(str, range(len(row)))):
        # As pandas names columns. A lone 0 above numbers may be an event, but not above Unix times.
        cells = zip(*(rows[number][1:] for number in below), strict=False)
        has_fractions = len(below) >= 5 and any(all("." in cell for cell in each) for each in cells)
        is_unix = len(below) >= 5 and all(re.fullmatch(r"1\d{9,18}(\.\d*)?", rows[n][0]) for n in below)
        return has_fractions or is_unix or any(kind in TIME_KINDS for kind in usual)
    if first + 1 not in rows or any(kind in TIME_KINDS for kind in own):
        return False
    words = [k for k, kind in enumerate(own) if usual[k] and not kind and re.match(r"[^\W\d]", row[k])]
    return any(
        row[k].lower() not in MISSING
        and (usual[k] != "number" or k == 0 or meaning_of(row[k]) > Meaning.UNKNOWN)
        for k in words
    )


def _header_fits(names: list[str], width: int, separator: str) -> float:
    if not names:
        return 0.5
    if not separator:
        return float(not re.search(r"[,;|\t]", names[0]))
    return 1.0 if len(names) == width else 0.25 * (len(names) > 1)


def _find_header(rows: Rows, kinds: Kinds, first: int, width: int, value_places: list[int]) -> int | None:
    """Among titles, export details and a row of units, the row that names the columns."""
    if rows[first] == ["", *map(str, range(width - 1))] and width > 1:
        return first  # as pandas writes unnamed columns

    def rank(number: int) -> int:
        return max((time_rank(rows[number][k]) for k in value_places if k < len(rows[number])), default=0)

    def score(number: int) -> tuple[int, ...]:
        row = rows[number]
        return abs(len(row) - width) <= 1, rank(number) > 1, len(set(row) - {""}), rank(number), number

    def is_event(number: int) -> bool:
        """A 'T' for 'true' or 'trace' among the values does not make a header of a row with a time."""
        later = [n for n in rows if n > number]
        return any(
            kind in TIME_KINDS and kind == _usual_kind(kinds, later, k)
            for k, kind in enumerate(kinds[number])
        )

    above = [number for number in rows if number < first and not any(kinds[number])]
    # Export details can look like data, and names can be numbers.
    early = [n for n in list(rows)[:MAX_ABOVE] if n >= first and len(rows[n]) >= width]
    named = [n for n in early if rank(n) > 1 and not is_event(n)]
    if named and not any(rank(number) > 1 for number in above):
        return named[0]
    if not above and _heads_values(first, rows, kinds):
        return first
    best = max(above, key=score, default=None)
    if best is None or (width > 2 and len(set(rows[best]) - {""}) == 1):
        return None
    is_title = len(rows[best]) < width == 2 and best + 1 not in rows
    return None if is_title else best


def _commented_header(above: Sequence[str], separator: str, width: int) -> list[str]:
    for line in reversed(above):
        names = split_line(line.lstrip("#%/ "), separator)
        is_prose = not separator and len(line.split()) > 3
        is_comment = re.match(r"\s*[#%]", line) and re.search(r"[^\W\d]", line)
        if is_comment and len(names) == width and not is_prose:
            return [] if any(map(kind_of, names)) else names
    return []
