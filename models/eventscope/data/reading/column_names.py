"""What a column's name says about its cells."""

import re
import unicodedata
from collections.abc import Set
from enum import IntEnum


def _words(*lines: str) -> frozenset[str]:
    return frozenset(" ".join(lines).split())


PLAIN_NAMES = _words("time times timestamp timestamps datetime date t ts")
TIME_WORDS = PLAIN_NAMES | _words(
    "clock epoch utc when spikes sample samples zeit datum uhrzeit",
    "fecha hora heure temps tiempo 日期 时间 日時 дата время",
)
END_WORDS = _words("offset offsets end ended stop")
EVENT_WORDS = END_WORDS | _words(
    "onset onsets start started begin arrival arrivals occurred created",
    "spike spikes spiketimes elapsed sample samples frame frames",
)
BOOKKEEPING = re.compile(
    r"updat|modif|review|classif|revis|edited|export|import|ingest|insert|upload|download|loaded|lddate"
    r"|process|publish|report|rptd|entered|verif|approv|checked|annotat|birth|dob$|expir|sync"
)
ID_WORDS = _words("id ids eventid evid objectid no nr row unnamed")
GAP_WORDS = _words("gap gaps isi isis iei ibi rr rri nn interval intervals interarrival waiting")
COUNT_WORDS = _words("count counts n cases freq frequency num events anzahl")
SOURCE_WORDS = _words(
    "sender senders cluster clusters channel channels chan ch neuron neurons cell unit units electrode",
    "tetrode template templates gid node station sensor device source camera subject animal participant",
    "patient user host symbol ticker species",
)
# In the name of a column that says which neuron or other source a list of times belongs to.
NAMING_WORDS = ID_WORDS | SOURCE_WORDS | {"name", "label"}
MEASUREMENT_WORDS = _words(
    "duration dur rt reaction response latency delay lag length error err uncertainty rms zone",
    "price bid ask volume qty quantity amount size mag magnitude lat latitude lon long longitude depth",
    "amplitude amplitudes amp temperature weight height rate speed score distance",
)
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


class Meaning(IntEnum):
    """From the least to the most likely to be the events' times."""

    OTHER = 0  # an id or a measurement, such as 'price' or 'reaction time'
    BOOKKEEPING = 1  # when the record was handled, such as 'updated'
    UNKNOWN = 2
    SOME_TIME = 3  # 'peak_time', 'seconds'
    EVENT_TIME = 4  # 'onset', 'spike_times'
    TIME = 5  # 'time', 'timestamp', 'date'


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def has_word(name: str, words: Set[str]) -> bool:
    return not words.isdisjoint(words_of(name))


def is_unnamed(name: str) -> bool:
    return re.fullmatch(r"column \d+", name) is not None


def unit_in(name: str) -> str | None:
    """The unit that a name such as 'time (ms)' or 'seconds' states."""
    words = words_of(name)
    stated = len(words) > 1 or (len(words) == 1 and len(words[0]) > 1)
    return UNIT_WORDS.get(words[-1]) if stated else None


def time_rank(name: str) -> int:
    """How plainly a name says 'time': from 3 for that very word to 0 for no sign of it."""
    # The T of an ISO date is no name.
    words = [] if re.search(r"\d[Tt]\d", name) else words_of(name)
    bare = "".join(words[:-1] if len(words) > 1 and words[-1] in (*UNIT_WORDS, "utc") else words)
    if bare in PLAIN_NAMES:
        return 3 if bare == "time" else 2
    is_unit = len(words) == 1 and unit_in(name) is not None
    return int(is_unit or any(word in TIME_WORDS or word.endswith(("time", "times")) for word in words))


def meaning_of(name: str, *, dated: bool = False) -> Meaning:
    """`dated` says that the cells are dates, which a duration or a measurement cannot be."""
    words, rank = words_of(name), time_rank(name)
    if rank > 1:
        return Meaning.TIME
    if any(map(BOOKKEEPING.match, words)):
        return Meaning.BOOKKEEPING
    is_id = has_word(name, ID_WORDS) or (bool(words) and words[-1] in SOURCE_WORDS | COUNT_WORDS)
    if is_id or (not dated and has_word(name, MEASUREMENT_WORDS | GAP_WORDS)):
        return Meaning.OTHER
    if has_word(name, EVENT_WORDS) or (rank and {"event", "origin", "occur", "occ"} & set(words)):
        return Meaning.EVENT_TIME
    has_unit = unit_in(name) is not None and "/" not in name and words[-1] not in ("y", "d", "h")
    return Meaning.SOME_TIME if rank or has_unit or words in (["week"], ["month"]) else Meaning.UNKNOWN
