import numpy as np
import pytest

import eventscope as es
from eventscope.data.rounding import resolution


def test_selecting_and_pooling_say_what_they_did():
    moves = es.sample("sp500")
    assert (len(moves.select(type="up")), moves.select(type="up").n_labels("type")) == (229, 1)
    assert "229 events of type 'up'" in moves.select(type="up").notices[0]
    assert moves.pool().notices[-1] == "Pooled 2 types into one stream."
    with pytest.raises(es.InputError, match="Choose from 'down', 'up'"):
        moves.select(type="sideways")
    with pytest.raises(es.InputError, match="no 'unit' labels"):
        moves.pool("unit")


def test_the_same_time_on_another_day_is_no_tie():
    flights = es.sample("flights")
    assert flights.n_ties == flights.to_frame().duplicated(["time", "unit", "day"]).sum()
    assert flights.pool().n_ties == flights.to_frame().duplicated("time").sum()


def test_ties_are_separated_within_the_rounding_step_and_the_window():
    times = np.sort(np.random.default_rng(0).integers(0, 60, 150)).astype(float)
    events = es.read_events(times)
    apart = events.without_ties()
    assert (len(apart), apart.n_ties) == (150, 0)
    assert np.abs(apart.times - times).max() <= 0.5
    np.testing.assert_array_equal(apart.times, events.without_ties().times)


@pytest.mark.parametrize(("name", "step"), [("coal", 1 / 365.25), ("grasshopper", 0.1), ("sp500", 1)])
def test_resolution(name, step):
    assert resolution(es.sample(name).times) == pytest.approx(step, rel=1e-3)


def test_a_window_typed_back_in_keeps_its_end_events():
    events = es.sample("ridgecrest")
    assert len(events.window(events.clock.describe(events.start), events.clock.describe(events.end))) == 829


def test_events_are_immutable_and_in_order():
    with pytest.raises(ValueError, match="read-only"):
        es.sample("coal").times[0] = 0
    with pytest.raises(es.InputError, match="sorted"):
        es.EventData([2, 1], 0, 3)


def test_a_window_keeps_silent_labels_and_a_selection_drops_the_others():
    flights = es.sample("flights")
    early = flights.window(7, 7.02)
    assert len(early.labels["unit"].present) < len(early.labels["unit"].names) == 121
    laguardia = flights.select(group="LGA")
    assert (len(laguardia.labels["unit"].names), laguardia.labels["group"].names) == (26, ("LGA",))
    assert laguardia.to_frame()["unit"].astype(str).str.startswith("LGA-").all()


def test_units_are_kept_by_their_number_of_events():
    events = es.read_events({"time": [1, 2, 3, 4, 5, 6.5], "unit": list("abacab")})
    assert events.where("count(unit) >= 2").labels["unit"].names == ("a", "b")
    with pytest.raises(es.InputError, match="from 1 to 3 events"):
        events.where("count(unit) > 3")
    with pytest.raises(es.InputError, match="no column 'day'"):
        events.where("count(day) > 3")


def test_exceedances_keep_their_series():
    events = es.read_events({"time": [3, 1, 2, 4], "flow": [9, 7, 1, 2]}, threshold=5).window(1, 3.5)
    name, times, values, threshold = events.series
    assert (name, times.tolist(), values.tolist(), threshold) == ("flow", [1, 2, 3, 4], [7, 1, 9, 2], 5)
