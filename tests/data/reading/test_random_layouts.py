"""Known events in a random layout, beside random distracting columns, give those events or a question."""

import numpy as np
import pandas as pd
import pytest

import eventscope as es
from eventscope.data import SECONDS_PER
from eventscope.errors import Question

TIME_NAMES = ["time", "Timestamp", "t", "onset", "origin_time", "eventStart", "occurred", "x", "Zeit"]
SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%d %H:%M:%S.%f",
    "%Y:%m:%d %H:%M:%S",
    "%Y%m%d %H%M%S000",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
]
FOOTERS = ["", "", "", "\nNumber of events: {}\n", "{} rows\n", "Downloaded from the data centre\n"]


def pick(rng, options):
    return options[rng.integers(len(options))]


def time_columns(rng, moments):
    """One of the ways to write the moments down."""
    name, seconds = pick(rng, TIME_NAMES), moments.as_unit("s").astype("int64").to_numpy()
    date, clock = pick(rng, [("date", "time"), ("Date", "Clock"), ("occur_date", "occur_time")])
    days = moments.strftime(pick(rng, ["%Y-%m-%d", "%Y%m%d", "%Y-%m-%dT00:00:00.000"]))
    parts = ("year", "month", "day", "hour", "minute", "second")
    ways = [
        {name: moments.strftime(pick(rng, SPELLINGS))},
        {name: moments.strftime(pick(rng, SPELLINGS))},
        {name: seconds * pick(rng, [1, 10**3, 10**6])},
        {name: seconds - seconds[0] + 0.25},
        {date: days, clock: moments.strftime(pick(rng, ["%H:%M:%S", "%H%M%S", "%k:%_M:%_S"]))},
        {part: getattr(moments, part) for part in parts},
    ]
    return pick(rng, ways)


def distractors(rng, moments):
    count = len(moments)
    later = moments[-1] + pd.to_timedelta(rng.integers(1, 9_000_000, count), unit="s")
    return {
        pick(rng, ["id", "Unnamed: 0", "k"]): np.arange(count) + pick(rng, [0, 1, 220_400_100]),
        "event_id": np.cumsum(rng.integers(1, 40, count)) + 7000,
        pick(rng, ["price", "level"]): (2800 + np.cumsum(rng.normal(0.05, 0.03, count))).round(4),
        pick(rng, ["response_time", "RT", "dwell_time"]): rng.uniform(0.3, 1.8, count).round(3),
        "Duration (s)": rng.exponential(2, count).round(2),
        pick(rng, ["cluster", "sender", "probe"]): rng.integers(1, 6, count),
        pick(rng, ["mag", "M"]): rng.uniform(2, 5, count).round(1),
        pick(rng, ["updated", "review_date", "seen"]): later.strftime(pick(rng, ["%Y-%m-%d", SPELLINGS[0]])),
        "classificationTimestamp": np.where(rng.random(count) < 0.2, later.strftime(SPELLINGS[0]), ""),
        "Observation date": [moments[0].strftime(SPELLINGS[0])] * count,
        "hour of day": moments.hour,
        "place": rng.choice(["Rio", "Oslo", "T", "time"], count),
    }


def random_file(seed):
    """The text, and the seconds from the first of its events to each."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(15, 90))
    offsets = np.cumsum(1 + rng.exponential(pick(rng, [20, 900, 40_000]), count).round())
    moments = pd.Timestamp("2019-07-06") + pd.to_timedelta(offsets + rng.integers(0, 9e6), unit="s")
    others = distractors(rng, moments)
    blocks = [
        time_columns(rng, moments),
        *({x: others[x]} for x in rng.permutation(list(others))[: rng.integers(5)]),
    ]
    frame = pd.DataFrame(
        {str(k): x for place in rng.permutation(len(blocks)) for k, x in blocks[place].items()}
    )
    frame = frame[:: pick(rng, [1, 1, -1])]
    text = frame.to_csv(index=False, header=rng.random() < 0.75, sep=pick(rng, ",,;\t|"))
    title = pick(rng, ["", "", "# exported by the logger\n", "Survey of 2019\n\n"])
    return title + text + pick(rng, FOOTERS).format(count), offsets - offsets[0]


def are_the_events(events, offsets):
    seconds = (events.times - events.times[0]) * (SECONDS_PER[events.time_unit] if events.origin else 1)
    return len(seconds) == len(offsets) and np.abs(seconds - offsets).max() < 1e-3


def can_be_reached(text, offsets, options, depth=3):
    try:
        return are_the_events(es.read_events(text, **options), offsets)
    except Question as question:
        answers = question.answers.values() if depth else ()
        return any(can_be_reached(text, offsets, options | dict(each), depth - 1) for each in answers)
    except es.InputError:
        return False


def is_read_at_once(seed):
    text, offsets = random_file(seed)
    try:
        events = es.read_events(text)
    except Question:
        assert can_be_reached(text, offsets, {}), f"no answer gives the events of seed {seed}"
        return False
    assert are_the_events(events, offsets), f"seed {seed} is misread: {events.notices}"
    return True


@pytest.mark.parametrize("first", [0, pytest.param(100, marks=pytest.mark.slow)])
def test_the_events_or_a_question_that_leads_to_them(first):
    # Always asking would be safe, and useless.
    assert np.mean([is_read_at_once(seed) for seed in range(first, first + 100)]) > 0.75
