"""Which column holds the times, which rows are events, and the question when the evidence is not clear."""

import numpy as np
import pandas as pd
import pytest

import eventscope as es
from eventscope.data import SECONDS_PER
from eventscope.errors import Question

RNG, COUNT = np.random.default_rng(1), 40
STEPS = np.cumsum(1 + RNG.exponential(1, COUNT).round(2))
SECONDS = (STEPS * 9000).round()
DAYS = pd.Timestamp("2021-05-13") + pd.to_timedelta(SECONDS, unit="s")
NIGHT = pd.Timestamp("2021-05-13 23:00") + pd.to_timedelta((STEPS * 100).round(), unit="s")
ISO, DATE, CLOCK = (DAYS.strftime(each) for each in ("%Y-%m-%dT%H:%M:%S", "%Y-%m-%d", "%H:%M:%S"))
UNIX = DAYS.as_unit("s").astype("int64").to_numpy()
NOISE, SIDES = RNG.uniform(0.3, 1, COUNT).round(3), RNG.choice(["a", "b"], COUNT)
RR = (800 + np.cumsum(RNG.normal(0, 6, COUNT))).round()
CALENDAR = {"y": DAYS.year, "m": DAYS.month, "d": DAYS.day}
ZMAP_END = {"mag": NOISE, "depth": NOISE * 9, "h": DAYS.hour, "min": DAYS.minute, "s": DAYS.second}


def csv(header=True, sep=",", **columns):
    return pd.DataFrame(columns).to_csv(index=False, header=header, sep=sep)


def lines(spelling, moments=DAYS):
    return "".join(f"{line}{' more' * (k % 3)}\n" for k, line in enumerate(moments.strftime(spelling)))


def elapsed(events):
    return (events.times - events.times[0]) * SECONDS_PER[events.time_unit or "s"]


SAME_TIMES = {
    "reaction times": csv(stim=SECONDS, reaction_time=NOISE),
    "an unordered 'time'": csv(timestamp=ISO, time=NOISE),
    "old Mac line ends, aligned": pd.DataFrame({"t": SECONDS, "k": 1})
    .to_string(index=False)
    .replace("\n", "\r")
    .encode(),
    "a short label after the time": csv(False, " ", t=ISO, side=SIDES),
    "a last event with a new label": csv(type=["a"] * (COUNT - 1) + ["end of trial"], time=SECONDS),
    "a kernel's log": "".join(f"[{each:14.6f}] usb 1: new device\n" for each in SECONDS),
    "a number after the seconds": csv(False, t=ISO, n=range(COUNT)),
    "a lone hour": csv(seen=ISO, hour=DAYS.hour),
    "a constant date": csv(date="2020-01-01", x=SECONDS),
    "a date alone": csv(date=DATE, x=ISO),
    "a copy without seconds": csv(datetime=ISO, date=DATE, time=DAYS.strftime("%H:%M")),
    "sorted by magnitude": csv(time=RNG.permutation(ISO), mag=np.sort(NOISE)),
    "date and HHMMSS": csv(date=DAYS.strftime("%Y%m%d"), time=DAYS.strftime("%H%M%S").astype(int)),
    "date and the clock's parts": csv(date=DATE, hour=DAYS.hour, minute=DAYS.minute, second=DAYS.second),
    "day of the year": csv(year=2021, doy=DAYS.day_of_year, hr=DAYS.hour, min=DAYS.minute, sec=DAYS.second),
    "17 digits": csv(x=DAYS.strftime("%Y%m%d%H%M%S250"), y=NOISE),
    "padded and aligned": lines("%Y/%_m/%e %k:%_M:%_S 3.5"),
    "ZMAP with decimal years": csv(False, " ", a=NOISE, b=NOISE, **CALENDAR | {"y": 2021.37}, **ZMAP_END),
    "a header with numbers": "onset,1,2\n" + csv(False, t=SECONDS, a=0, b=1),
    "pandas' header": "0,1\n" + csv(False, t=SECONDS, a=NOISE),
    "a first row with gaps": csv(False, t=SECONDS, **dict.fromkeys("abc", np.r_[np.nan, NOISE[1:]])),
    "every row too long": "event_id,t,mag\n" + csv(False, k=range(COUNT), t=SECONDS, a=NOISE, b=NOISE),
    "a comma in a text": "place,time\n"
    + csv(False, a=["Oslo", "Oslo", "Oslo", "Rio, BR"] * 10, t=SECONDS).replace('"', ""),
    **{
        f"closing with {line}": csv(sep=sep, t=SECONDS, m=NOISE) + line
        for sep, line in (
            (",", "40"),
            (" ", "40 events"),
            (" ", "Anzahl: 40"),
            (",", "---\nMade by hand, in May"),
        )
    },
    "nginx": lines(
        '::1 - bob [%d/%b/%Y:%H:%M:%S -0700] "GET /a,b HTTP/1.1" 200 12 "-" "Mozilla (X11; a, b)"'
    ),
    "Apache's errors": lines("[%a %b %d %H:%M:%S.%f %Y] [core:error] no; such, file"),
    "syslog": lines("%b %e %H:%M:%S host sshd[12]: accepted, at last"),
    "glog": lines("I%m%d %H:%M:%S.123456 1 main.go:12] hello"),
    "logfmt": lines('time="%Y-%m-%dT%H:%M:%SZ" level=info msg="a b"'),
    "a level first": lines("INFO:root:%Y-%m-%d %H:%M:%S,123:hello"),
    "stack traces": lines("%Y-%m-%d %H:%M:%S,100 ERROR x\n  at a(B.java:1)\n  at c"),
    "W3C": "#Date: 2021-05-13 00:00:00\n#Fields: date time status\n"
    + csv(False, " ", a=DATE, b=CLOCK, c=200),
}


@pytest.mark.parametrize("name", SAME_TIMES)
def test_the_times_are_found_without_help(name):
    np.testing.assert_allclose(elapsed(es.read_events(SAME_TIMES[name])), SECONDS - SECONDS[0], atol=1e-3)


ASKED = {
    "two that rise": (csv(a=SECONDS, b=STEPS, c=SIDES), rf"'a' \({SECONDS[0]}, .* or 'b'", {"time": "a"}),
    "an unordered 'time'": (csv(stim=SECONDS, time=NOISE), "'time'.* or 'stim'", {"time": "stim"}),
    "a mostly empty 'time'": (csv(time=np.where(NOISE < 0.4, ISO, ""), x=SECONDS), "or 'x'", {"time": "x"}),
    "an end beside a start": (csv(x=SECONDS, offset=SECONDS + 2), "or 'x'", {"time": "x"}),
    "only a price": (csv(price=SECONDS, side=SIDES), "Only 'price'", {"time": "price"}),
    "packed": (csv(time=DAYS.strftime("%H%M%S")), "HHMMSS", {"time_format": "packed"}),
    "seconds of the day": (csv(date=DATE, seconds=SECONDS % 86_400), "start over", {"time": "date+seconds"}),
    "year first": (lines("%y/%m/%d %H:%M:%S INFO"), "year could come first", {"time_format": "year-first"}),
}


@pytest.mark.parametrize("name", ASKED)
def test_an_unclear_choice_is_asked_about(name):
    text, words, answer = ASKED[name]
    with pytest.raises(Question, match=words) as asked:
        es.read_events(text)
    assert answer in asked.value.answers.values()
    more = {"day": "next"} if name == "packed" else {}
    np.testing.assert_allclose(
        elapsed(es.read_events(text, **answer, **more)), SECONDS - SECONDS[0], atol=1e-3
    )


def test_a_choice_among_several_is_told():
    notices = es.read_events(csv(updated=ISO[::-1], time=ISO, channel=SIDES)).notices
    assert "Took the times from 'time', and not from 'updated'." in notices
    assert any(each.startswith("Pooled the events across 'channel'") for each in notices)
    assert "Pooled" not in " ".join(es.read_events(csv(time=ISO, channel=SIDES), type="channel").notices)


@pytest.mark.parametrize(
    "source",
    [
        RR.tolist(),
        csv(False, x=RR),
        csv(**{"Time (ms)": RR}),
        csv(beat=range(COUNT), value=RR),
        " ".join(map(str, RR)) + "\n",
    ],
    ids=range(5),
)
def test_intervals_are_never_sorted_into_times(source):
    with pytest.raises(Question) as asked:
        es.read_events(source)
    assert "--gaps" in asked.value.for_shell
    answer = next(each for each in asked.value.answers.values() if "gaps" in each)
    assert es.read_events(source, **answer).times.tolist() == np.cumsum(RR).tolist()


def test_row_numbers_are_offered_last():
    with pytest.raises(Question) as asked:
        es.read_events(csv(**{"": np.arange(1, COUNT + 1), "waiting": RR, "duration": NOISE}))
    assert list(asked.value.answers)[-1] == "column 1"


def test_shuffled_times_are_sorted():
    assert es.read_events(csv(False, x=RNG.permutation(SECONDS))).times.tolist() == SECONDS.tolist()


@pytest.mark.parametrize(
    ("unix", "words"),
    [
        (np.r_[UNIX[:30], UNIX[30:] * 1000], "Row 32 .* milliseconds, while the rows above are in seconds"),
        (np.r_[UNIX[:30], 0, UNIX[31:]], "Row 32 .* among Unix times"),
    ],
)
def test_unix_times_that_jump_are_refused_whatever_is_beside_them(unix, words):
    with pytest.raises(es.InputError, match=words):
        es.read_events(csv(date=DATE, level=STEPS, ts=unix))


@pytest.mark.parametrize(
    "beside",
    [{}, {"type": SIDES}, {"type": NIGHT.day}, {"trial": range(COUNT)}, {"day": 1}, {"date": "2021-05-13"}],
    ids=lambda columns: "".join(columns),
)
def test_times_of_day_that_pass_midnight(beside):
    text = csv(time=NIGHT.strftime("%H:%M:%S"), **beside)
    with pytest.raises(Question, match=f"row {(NIGHT.day == 13).sum() + 2}") as asked:
        es.read_events(text)
    assert all(len(es.read_events(text, **answer)) == COUNT for answer in asked.value.answers.values())
    np.testing.assert_allclose(elapsed(es.read_events(text, day="next")), (NIGHT - NIGHT[0]).total_seconds())


def test_small_counts_beside_a_date_are_no_packed_clock():
    events = es.read_events(csv(date=DATE, x=[120, *RNG.permutation(COUNT - 1)]), count="none", time_unit="d")
    assert not (events.times % 1).any()


def test_a_clock_in_parts_needs_no_date():
    assert es.read_events("hour,minute,x\n9,30,5\n9,45,2\n13,0,7\n").times.tolist() == [9.5, 9.75, 13]


def test_times_of_day_may_start_over_with_each_type():
    text = "time,type\n09:00,a\n12:00,a\n22:00,a\n08:00,b\n11:00,b\n23:00,b\n"
    assert es.read_events(text).times.tolist() == [8, 9, 11, 12, 22, 23]


def test_a_steady_rhythm_and_bursts_are_events_and_a_grid_is_not():
    samples = np.cumsum(RNG.choice([220, 221, 222], COUNT))
    assert (
        len(es.read_events(csv(time=samples / 250, sample=samples, rr=np.diff(samples, prepend=0)))) == COUNT
    )
    bursts = np.repeat(DAYS[:8], 5) + pd.to_timedelta(list(range(5)) * 8, unit="s")
    events = es.read_events(csv(timestamp=bursts, count=RNG.integers(1, 4, COUNT)))
    assert "Took each row as one event, whatever its 'count'." in events.notices
    with pytest.raises(Question, match="counts per interval"):
        es.read_events(
            csv(year=np.repeat(range(2000, 2004), 12), month=[*range(1, 13)] * 4, deaths=[*range(8)] * 6)
        )


def test_a_log_keeps_its_fields_and_counts_what_it_skips():
    text = "2024-02-12 08:00:19,855 INFO a, b\n2024-02-12 08:00:21,100 ERROR c\n"
    text += "  at d\n2024-02-12 08:00:30,000 ERROR e\n"
    events = es.read_events(text, type="level")
    assert events.to_frame()["type"].tolist() == ["INFO", "ERROR", "ERROR"]
    assert "Skipped 1 line with no time in its place, first line 3." in events.notices
    over_new_year = es.read_events("Dec 31 23:59:50 host a: b\nJan  1 00:00:20 host a: c\n")
    assert (over_new_year.gaps.tolist(), over_new_year.origin) == ([30], None)


LISTS = [np.sort(RNG.uniform(0, 20, size)).round(3) for size in (19, 0, 4, 7)]


@pytest.mark.parametrize(
    "write",
    [
        lambda frame: frame,
        lambda frame: frame.to_parquet(),
        lambda frame: frame.to_json(orient="records").encode(),
        lambda frame: frame.to_csv(index=False),
        lambda frame: frame.assign(spikes=[";".join(map(str, x)) for x in LISTS]).to_csv(index=False),
        lambda frame: frame.assign(spikes=[x.tolist() for x in LISTS]).to_csv(index=False).replace('"', ""),
    ],
    ids=["frame", "parquet", "json", "as numpy prints", "semicolons", "unquoted"],
)
def test_cells_with_lists_give_a_type_for_each_row(write):
    events = es.read_events(write(pd.DataFrame({"unit": [3, 7, 9, 12], "depth": STEPS[:4], "spikes": LISTS})))
    assert (list(events.labels), events.labels["type"].names) == (["type"], ("3", "7", "9", "12"))
    assert events.select(type="9").times.tolist() == LISTS[2].tolist()
    assert len(events.where(f"depth > {STEPS[2]}")) == 7


def test_a_list_that_was_cut_short_is_refused():
    with pytest.raises(es.InputError, match=r"Row 3.*cut short"):
        es.read_events("id,times\n1,[0.5 0.7 1.2]\n2,[0.1 0.2 ... 9.1 9.2]\n")
