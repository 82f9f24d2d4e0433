import numpy as np

from eventscope.data.support import Support
from eventscope.process import Gaps, History, no_events
from tests.twins.mrpp import labelled

EVENTS = labelled(np.array([1.0, 2.0, 2.0, 5.0]), np.array([0, 1, 0, 1]), "ab", 1.0, 6.0)


def test_an_event_does_not_count_at_its_own_time():
    history = History(EVENTS, np.array([1.0, 2.0, 2.5, 6.0]))
    assert (history.count.tolist(), history.last.tolist()) == ([0, 1, 3, 4], [1, 1, 2, 5])


def test_gaps_skip_an_event_on_the_start_and_keep_ties_and_the_open_gap():
    gaps = Gaps(EVENTS)
    assert gaps.waited.tolist() == [1, 0, 3, 1]
    assert (gaps.closed_by(1)[0].tolist(), gaps.closed_by(1)[1].now.tolist()) == ([0, 2], [2, 5])
    assert Gaps(EVENTS, first=3).waited.tolist() == [3, 1]


def test_the_history_after_the_window_holds_every_event():
    assert (History.after(EVENTS.window(end=5)).count, History.after(no_events(3.0)).last) == (4, 3)


def test_a_support_counts_only_observed_time():
    support = Support(np.array([[0.0, 2.0], [5.0, 6.0]]))
    assert (support.length, support.span, support.window) == (3, 6, (0, 6))
    assert support.grid(7).tolist() == [0, 1, 2, 5, 6]
