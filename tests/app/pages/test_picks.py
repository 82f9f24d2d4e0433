import numpy as np
import pandas as pd
import pytest

import eventscope as es
from eventscope_app.pages.picks import Picks


@pytest.mark.parametrize(("column", "shown"), [("route", "route"), ("day", "unit")])
def test_the_level_of_units_takes_their_name_unless_another_level_has_it(column, shown):
    rng = np.random.default_rng(0)
    table = {"time": rng.random(900), column: rng.integers(0, 8, 900), "session": rng.integers(0, 8, 900)}
    events = es.read_events(pd.DataFrame(table), unit=column, day="session", start=0, end=1)
    picks, fit = Picks(), es.MFPCA(bandwidth=0.2).fit(events, seed=1)
    picks.offer(events, fit)
    options = next(each.options for each in picks.view if each.label == "Level shown")
    assert list(options.values()) == list(fit.choices()["level"])
    assert options[shown] == "unit"
