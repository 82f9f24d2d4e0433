"""Every spelling of a time."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import eventscope as es

MOMENTS = [datetime(2019, 7, 6, 0, 22, 35), datetime(2019, 7, 6, 12, 5), datetime(2019, 12, 23, 15, 0, 9)]
SECONDS = [(each - datetime(2019, 7, 6)).total_seconds() for each in MOMENTS]
EPOCHS = [int((each - datetime(1970, 1, 1)).total_seconds()) for each in MOMENTS]


def read(cells, header="time", **options):
    return es.read_events("\n".join([header, *map(str, cells)]), **options)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.%f UTC",
        "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%-m/%-d/%y %-I:%M:%S %p",
        "%d.%m.%Y %H:%M:%S,0",
        "%d-%b-%Y %H:%M:%S",
        "%A, %B %-d, %Y at %I:%M:%S%p",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %e %H:%M:%S +0000 %Y",
        "%d/%b/%Y:%H:%M:%S +0000",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M%S",
        "%Y年%m月%d日 %H:%M:%S",
    ],
)
def test_date_spellings(spelling):
    events = read([each.strftime(spelling) for each in MOMENTS], time_unit="s")
    assert (events.origin, events.times.tolist()) == (np.datetime64("2019-07-06"), SECONDS)


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Date;Time", "%d.%m.%Y;%H:%M:%S"),
        ("clock,date", "%I:%M:%S %p,%Y%m%d"),
        ("yr mo dy hr mn sc", "%Y %m %d %H %M %S"),
        ("year,month,day,time", "%Y,%m,%d,%H:%M:%S"),
        ("", "17 %Y %m %d %H %M %S.00 3.5"),
        ("", "%Y/%m/%d %H:%M:%S 3.5"),
        ("time mag", "%Y-%m-%d %H:%M:%S 3.5"),
    ],
)
def test_dates_over_several_columns(header, spelling):
    events = read([each.strftime(spelling) for each in MOMENTS], header, time_unit="s")
    assert (events.times.tolist(), events.labels) == (SECONDS, {})


@pytest.mark.parametrize("zones", [("+01:00", "+02:00"), (" +0100", " +0200"), (" CET", " CEST")])
def test_offsets_that_change_with_daylight_saving(zones):
    cells = [f"2021-03-28 01:30:00{zones[0]}", f"2021-03-28 03:30:00{zones[1]}"]
    assert read(cells, time_unit="h").times.tolist() == [0.5, 1.5]
    assert read(cells, time_unit="h", time_format="wall-clock").times.tolist() == [1.5, 3.5]


def test_old_dates_mixed_precision_and_a_second_of_60():
    cells = ["1511-03-26", "1511-03-26T00:00:60", "1511-03-26 00:01:00.000000125", "2016-12-31T23:59:60Z"]
    events = read(cells, time_unit="s")
    assert events.times[:3].tolist() == [0, 60, 60.000000125]
    assert events.clock.describe(events.end) == "2017-01-01"
    assert len(events.window(end="1600-01-01")) == 3


@pytest.mark.parametrize("zeros", ["", "000", "000000", "000000000", ".0"])
def test_unix_times(zeros):
    events = read([f"{each}{zeros}" for each in EPOCHS], time_unit="s")
    assert (events.origin, events.times.tolist()) == (np.datetime64("2019-07-06"), SECONDS)
    assert len(read([f"{each}{zeros}" for each in EPOCHS], end=f"{EPOCHS[1]}{zeros}")) == 2


@pytest.mark.parametrize("point", ["", "."])
def test_nanoseconds_survive(point):
    events = read([f"1620022329{point}{tail:09}" for tail in (1, 41, 131)], time_unit="s")
    np.testing.assert_allclose(events.gaps, [40e-9, 90e-9], rtol=1e-3)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("date", [1901.25, 1950.5, 2001.75]),
        ("time", [-3.5, 0, 2]),
        ("time", [1812, 900_000_000, 1_700_000_000]),
        ("spike_times", EPOCHS),
    ],
)
def test_other_numbers_keep_their_own_unit_and_origin(header, cells):
    events = read(cells, header)
    assert (events.times.tolist(), events.time_unit, events.origin) == (cells, None, None)


def test_a_name_can_state_the_unit():
    assert [read([1, 2.5], name).time_unit for name in ("time (ms)", "t_s", "hours", "y")] == [
        "ms",
        "s",
        "h",
        None,
    ]


def test_times_of_day_and_a_window_in_them():
    events = read(["07:30:00", "9:15", "13:45:36"], start="07:00", end="14:00")
    assert (events.times.tolist(), events.start, events.end) == ([7.5, 9.25, 13.76], 7, 14)
    assert read(["00:10.5", "59:30.0", "1:00:02.5"], time_unit="s").times.tolist() == [10.5, 3570, 3602.5]


def test_dates_from_python():
    zoned = pd.DatetimeIndex(MOMENTS, tz="UTC").tz_convert("Asia/Tokyo")
    for source in (MOMENTS, zoned, pd.DataFrame({"x": [3, 1, 2]}, zoned), np.array(MOMENTS, "datetime64[s]")):
        assert es.read_events(source, time_unit="s").times.tolist() == SECONDS
    assert es.read_events(np.array(["1511", "1512"], "datetime64[Y]"), time_unit="d").end == 365
    assert es.read_events(pd.to_timedelta([1.5, 4], unit="s")).times.tolist() == [1.5, 4]


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("time", ["13/02/2020", "02/13/2020"], "mix day first"),
        ("time", ["2020-01-01", "2020-01-02", "now"], "Row 4.*'now'"),
        ("time", ["2020-01-01", "2020-02-30"], "Row 3"),
        ("time", ["2020-01-01 10:00 XST", "2020-07-01 10:00 XDT"], "time zone 'XDT', 'XST'"),
        ("time", ["12:09.0", "59:28.6", "15:53.7"], "hour is lost"),
        ("year,month,day", ["2020,1,1", "2021,2,29"], "Row 3 .*2021 2 29"),
        ("time", ["1", "1e300"], "too large"),
    ],
)
def test_broken_times_get_their_cause(header, cells, words):
    with pytest.raises(es.InputError, match=words):
        read(cells, header)
