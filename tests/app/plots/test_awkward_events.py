"""Awkward events end in a fit whose every view draws, or in a plain refusal."""

import numpy as np
import pytest

import eventscope as es
from eventscope.families import MODELS
from eventscope.results.chart import Chart
from eventscope_app.plots.boards import BOARDS
from eventscope_app.plots.glyphs import source_data
from eventscope_app.plots.scene import Scene

COAL = es.sample("coal")
AWKWARD = {
    "three events": es.read_events(COAL.times[:3]),
    "perfectly regular": es.read_events(np.arange(60.0)),
    "huge times": es.read_events(COAL.times[:60] * 1e6, time_format="number"),
    "tiny times": es.read_events(COAL.times[:60] * 1e-6),
}
REFUSED = {("three events", key): "Widen the window" for key in ("mtdpp", "mtdcpp", "hawkes")} | {
    ("perfectly regular", key): "evenly spaced" for key in ("mtdpp", "mtdcpp", "renewal")
}


@pytest.mark.parametrize(
    "key", [pytest.param(x, marks=[pytest.mark.slow] * MODELS[x]._is_slow) for x in MODELS]
)
@pytest.mark.parametrize("name", AWKWARD)
def test_every_view_draws(name, key):
    events = AWKWARD[name]
    if words := "units" if key == "mfpca" else REFUSED.get((name, key)):
        with pytest.raises(es.InputError, match=words):
            MODELS[key]().fit(events)
        return
    fit = MODELS[key]().fit(events, seed=1, ess=20, threads=1)
    assert fit.converged or any("onverge" in notice for notice in fit.notices)
    scene = Scene(events, fit, model=MODELS[key]())
    charts = [
        card
        for views in BOARDS.values()
        for view in views
        for card in scene.cards(view)
        if isinstance(card, Chart)
    ]
    assert len(charts) > 10
    for chart in charts:
        for low, high in filter(None, (chart.x.limits, chart.y.limits)):
            assert 0 < abs(high - low) < np.inf, chart.title
        for layer in chart.layers:
            columns = source_data(layer, chart)
            assert len({len(each) for each in columns.values()}) == 1, chart.title
    if name == "perfectly regular":
        assert any("too coarsely rounded" in notice for notice in fit.notices)
        assert es.check_fit(fit).fits is False
