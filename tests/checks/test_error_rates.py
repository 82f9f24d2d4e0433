"""How often the verdict, the forecast and the ranking are right about each family's own events."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from eventscope.checks import forecasting
from tests.checks.scenarios import SCENARIOS, comes_first_or_ties, runs_of, tally_trials
from tests.statistics import keeps_rate, rate_is_within

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_right_model_is_seldom_rejected_and_its_forecasts_cover_nine_times_in_ten(name):
    tally = tally_trials(name, runs := runs_of(name, 200))
    assert rate_is_within(tally.pop("rejected"), runs, 0, 0.05)
    assert rate_is_within(tally.pop("count"), runs, 0.9, 0.9)
    assert rate_is_within(tally.pop("wait"), runs, 0.9, 0.9)
    for parameter, held in tally.items():
        assert rate_is_within(held, runs, 0.9, 1), parameter


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_planted_spread_is_caught(factor, monkeypatch):
    def stretched(*arguments, original=forecasting.simulate_onward):
        ahead = original(*arguments)
        middle = np.median(ahead.totals)
        return SimpleNamespace(totals=np.round(middle + factor * (ahead.totals - middle)), waits=ahead.waits)

    monkeypatch.setattr(forecasting, "simulate_onward", stretched)
    assert not rate_is_within(tally_trials("Hawkes, constant", 200)["count"], 200, 0.9, 0.9)


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_family_comes_first_or_ties_on_its_own_data_19_times_in_20(name):
    assert keeps_rate(partial(comes_first_or_ties, name), 0.95, 0.8, 200)
