"""Every view, with pauses, trials and covariates."""

import numpy as np
import pandas as pd
import pytest

import eventscope as es
from eventscope.families import MODELS
from eventscope.results.chart import Chart
from eventscope_app.plots import (
    comparison_views,
    count_views,
    covariate_views,
    data_views,
    gap_views,
    trial_views,
)
from eventscope_app.plots.boards import BOARDS
from eventscope_app.plots.choices import choices_for, first_scene
from eventscope_app.plots.glyphs import source_data
from eventscope_app.plots.reporting import Gallery
from eventscope_app.plots.scene import Scene

RATE = 5.0
STRETCHES = [(0, 20), (30, 50), (55, 70)]
DRIVE = pd.DataFrame({"time": np.arange(70.0), "drive": np.random.default_rng(0).normal(size=70)})
PSTH = "Rate across trials (PSTH)"


def poisson(end, **observation):
    return es.Poisson(priors={"rate": RATE}).simulate(end, seed=1, **observation)


def cards_of(scene, boards=BOARDS):
    views = [view for name in boards for view in BOARDS[name] if not view.before_fit]
    return [card for view in views for card in scene.cards(view)]


def check(chart, events):
    """It can be drawn, and if it runs over time, it shades the pauses and draws nothing in or across one."""
    for low, high in filter(None, (chart.x.limits, chart.y.limits)):
        assert 0 < abs(high - low) < np.inf, chart.title
    for layer in chart.layers:
        if layer.mark != "image":
            assert len({len(each) for each in source_data(layer, chart).values()}) == 1, chart.title
    if chart.x.limits is not None and not chart.navigator:
        return
    assert (chart.layers[-1].mark == "spans") == (events.stretches is not None), chart.title
    for middle in events.support.pauses.mean(axis=1):
        for layer in chart.layers:
            columns = {name: np.asarray(values) for name, values in layer.columns.items()}
            if layer.mark == "bars":
                assert not ((columns["left"] < middle) & (columns["right"] > middle)).any(), chart.title
            elif layer.mark in ("line", "band") and chart.title != "Basis functions":
                is_drawn = np.isfinite(columns["y" if layer.mark == "line" else "upper"])
                crosses = (columns["x"][:-1] < middle) & (columns["x"][1:] >= middle)
                assert not (crosses & is_drawn[:-1] & is_drawn[1:]).any(), chart.title


@pytest.mark.parametrize("trials", [pytest.param(1, marks=pytest.mark.slow), 4])
@pytest.mark.parametrize("key", [key for key, model in MODELS.items() if model.takes_segments])
def test_no_view_bridges_a_pause(key, trials):
    events = poisson(70, intervals=STRETCHES, covariates=DRIVE, trials=trials)
    model = MODELS[key](covariates="drive")
    fit = next(model.iter_fit(events, seed=1, ess=20, threads=1)).stopped()
    picks = tuple((kind, labels[-1]) for kind, labels in choices_for(events, fit).items())
    # A forecast is drawn alike for every model, and is slow to simulate.
    boards = ["Fit", "Residuals", *["Forecast"] * (key == "poisson")]
    for zoom in (None, (15.0, 40.0), (22.0, 28.0)):
        scene = Scene(events, fit, es.families.true_fit(events), zoom, picks=picks)
        cards = cards_of(scene, boards) + cards_of(Scene(events, zoom=zoom), ["Data"])
        cards += comparison_views.intensities(
            comparison_views.OverlayScene(Scene(events, zoom=zoom), (("1", fit),))
        )
        charts = {card.title: card for card in cards if isinstance(card, Chart)}
        assert {"Covariate drive", "Residuals against drive", "Cumulative residual", "Intensities"} <= set(
            charts
        )
        assert (PSTH in charts) == (trials > 1)
        for card in cards:
            if isinstance(card, Chart):
                check(card, events)


def test_the_report_shades_the_pauses_too():
    events = poisson(70, intervals=STRETCHES, covariates=DRIVE)
    cards = Gallery(first_scene(es.Poisson().fit(events, seed=1, ess=20))).cards(["Fit"])
    charts = {card.title: card for card in cards if isinstance(card, Chart)}
    for title in ("Conditional intensity", "Covariate drive"):
        check(charts[title], events)


@pytest.mark.parametrize("stretches", [3, 500, 20_000])
def test_rates_are_per_observed_time_however_many_the_pauses(stretches):
    starts = np.arange(stretches) * 12_000 / stretches
    events = poisson(12_000).observed(np.column_stack([starts, starts + 4000 / stretches]))
    charts = {card.title: card for card in cards_of(Scene(events), ["Data"])}
    bars, spans = (layer.columns for layer in charts["Event rate"].layers)
    assert bars["y"] == pytest.approx(RATE, rel=0.25)
    assert max(len(bars["y"]), len(spans["left"])) <= 1000
    shaded = (spans["right"] - spans["left"]) @ spans["shade"]
    assert shaded == pytest.approx(events.support.span - events.support.length)


def test_short_trials_of_a_poisson_process_look_like_one():
    events = poisson(0.6, trials=4000)
    (chart,) = gap_views.gap_histogram(Scene(events))
    bars, curve = (layer.columns for layer in chart.layers)
    expected = np.interp((bars["left"] + bars["right"]) / 2, curve["x"], curve["y"])
    assert bars["y"][:15] == pytest.approx(expected[:15], rel=0.2)
    assert not list(gap_views.gap_correlations(Scene(events)))
    assert next(trial_views.psth(Scene(events))).layers[0].columns["y"] == pytest.approx(RATE, rel=0.25)
    raster = next(data_views.raster(Scene(events)))
    assert "200 of the 4,000 are shown" in raster.caption
    assert next(data_views.counting_process(Scene(events))).layers[1].columns["y"][-1] == len(events) / 4000


def test_a_raster_of_few_long_trials_shows_each_to_its_end():
    ticks = next(data_views.raster(Scene(poisson(20_000, trials=3)))).layers[0].columns
    assert len(ticks["x"]) < 7000
    assert all(ticks["x"][ticks["row"] == name].max() > 19_980 for name in "123")


def test_a_missed_covariate_shows_and_a_fitted_one_does_not():
    switch = pd.DataFrame({"time": [0, 1], "light": [0, 1]})
    truth = es.Poisson(covariates="light", priors={"rate": RATE, "coef[light]": 1})
    events = truth.simulate(2, seed=1, trials=60, covariates=switch)
    for names, strays in (("", True), ("light", False)):
        scene = Scene(events, es.Poisson(covariates=names).fit(events, seed=1, ess=50))
        band, _, dots = (layer.columns for layer in next(count_views.against_covariates(scene)).layers)
        assert ((dots["y"] > band["upper"][::2]) | (dots["y"] < band["lower"][::2])).any() == strays
    fitted = next(trial_views.psth(scene)).layers[2].columns["y"]
    assert fitted[[0, -1]] == pytest.approx([RATE, RATE * np.e], rel=0.15)


def test_thinning_a_long_covariate_keeps_a_brief_pulse_brief():
    values = np.random.default_rng(0).random(200_000)
    values[123_456] = 9
    events = poisson(200).with_covariates(pd.DataFrame({"time": np.arange(200_000) / 1000, "x": values}))
    line = next(covariate_views.covariates(Scene(events))).layers[0].columns
    assert len(line["x"]) < 5000
    assert line["x"][line["y"] == 9] == pytest.approx([123.456, 123.457])


def test_a_covariate_of_single_trials_shows_its_range_or_the_picked_trial():
    rows = [(trial, time, trial * time, trial % 2) for trial in (1, 2, 3) for time in (0, 1)]
    events = poisson(2, trials=3).with_covariates(
        pd.DataFrame(rows, columns=["trial", "time", "ramp", "side"])
    )
    ramp, side = covariate_views.covariates(Scene(events))
    assert [list(ramp.layers[0].columns[name])[-1] for name in ("lower", "y", "upper")] == [1, 2, 3]
    assert list(side.layers[0].columns["y"]) == [1, 0, 1]
    fit = es.Poisson(covariates="ramp").fit(events, seed=1, ess=20)
    ramp, _ = covariate_views.covariates(Scene(events, fit, picks=(("trial", "3"),)))
    assert ramp.layers[0].columns["y"][-1] == 3
