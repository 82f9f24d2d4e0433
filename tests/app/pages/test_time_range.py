import pytest

import eventscope as es
from eventscope_app.pages.time_range import TimeRange


def opened(close_up):
    time = TimeRange()
    time.follow(es.sample("ridgecrest"), close_up=close_up)
    return time


def test_the_opening_close_up_returns_after_a_view_of_the_whole():
    time = opened(close_up=True)
    close_up = time.zoom()
    for _ in range(2):
        time.suggest(whole=True)
        assert time.zoom() is None
        time.suggest(whole=False)
        assert time.zoom() == pytest.approx(close_up)


@pytest.mark.parametrize("close_up", [True, False])
def test_the_users_own_stretch_stays(close_up):
    time = opened(close_up)
    time.show_whole() if close_up else time.show_close_up()
    chosen = time.zoom()
    for whole in (False, True, False):
        time.suggest(whole=whole)
        assert time.zoom() == chosen
