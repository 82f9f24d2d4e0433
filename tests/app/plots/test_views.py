"""Every view on every sample, and on awkward data, without a browser."""

import gc
import html
import io
import itertools
import weakref

import numpy as np
import pandas as pd
import pytest

import eventscope as es
import eventscope_app
from eventscope.families import MODELS, build_model
from eventscope.results.chart import TRUTH, Axis, Chart, Layer
from eventscope.samples import catalogue
from eventscope_app import plot
from eventscope_app.plots import intensity_view
from eventscope_app.plots.boards import BOARDS
from eventscope_app.plots.choices import parameter_groups
from eventscope_app.plots.live import LivePlot
from eventscope_app.plots.paper import saved
from eventscope_app.plots.scene import Scene
from eventscope_app.state.datasets import DataChoice, load
from eventscope_app.text.markup import tag
from eventscope_app.text.wording import parameter_labels

GAP_CHARTS = ("Conditional intensity", "Lag weights", "Gap distribution", "Gap hazard")
OWN_CHARTS = {
    "mtdpp": GAP_CHARTS,
    "mtdcpp": GAP_CHARTS,
    "renewal": ("Conditional intensity", "Gap distribution", "Gap hazard"),
    "hawkes": ("Conditional intensity", "Background rate", "Branching ratio by background", "Kernel"),
    "ddcp": ("Posterior intensity", "Latent diffusion", "Potential"),
    "mrpp": ("Conditional intensity", "Hawkes factor", "Thinning probability", "Resting rates"),
    "glm": ("Conditional intensity",),
    "mfpca": ("Eigenfunctions: unit", "Eigenfunctions: residual", "Baseline ± residual component 2"),
}


def draw_everything(events, fit=None, truth=None, zoom=None):
    picked = sum(parameter_groups(fit.model).values(), ()) if fit else ()
    picks = tuple((kind, labels[-1]) for kind, labels in fit.choices().items() if labels) if fit else ()
    if fit and picks:
        picked = fit.parameters_for(dict(picks))
    scene = Scene(events, fit, truth, zoom, zoom is not None, picked, picks)
    cards = [card for views in BOARDS.values() for view in views for card in view.draw(scene)]
    charts = [card for card in cards if isinstance(card, Chart)]
    for chart in charts:
        assert chart.caption
        is_labelled = chart.title and chart.x.label and (chart.y.label or chart.y.names)
        assert chart.x.names == () or chart.navigator or is_labelled
        assert chart.navigator or any(layer.hover for layer in chart.layers)
        for axis in (chart.x, chart.y):
            if axis.limits is not None:
                assert np.isfinite(axis.limits).all(), chart.title
                assert axis.limits[0] != axis.limits[1], chart.title
                assert axis.scale != "log" or 1e-12 < axis.limits[0] / axis.limits[1] < 1, chart.title
    return {chart.title: chart for chart in charts}


def test_fifteen_neurons_draw_while_the_fit_runs():
    events = es.sample("neurons").window(0, 10)
    charts = draw_everything(events, next(es.MRPP().iter_fit(events, seed=1)).stopped())
    assert len(charts["Net effects"].layers[0].columns["x"]) == 225
    assert charts["Net effects"].layers[1].columns["text"].str.endswith("?").all()


QUICK_SAMPLES = ("sp500", "coal", "simulated-gamma", "simulated-news", "simulated-exp-ou")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name not in QUICK_SAMPLES))
        for name in catalogue()
        if name != "neurons"
    ],
)
def test_each_sample_converges_and_draws(name):
    entry, dataset = catalogue()[name], load(DataChoice.of_sample(name))
    fit = build_model(entry.model, entry.settings | entry.priors).fit(dataset.events, seed=1)
    charts = draw_everything(dataset.events, fit, dataset.truth)
    assert fit.converged
    assert entry.credit
    for title in OWN_CHARTS[entry.model]:
        assert any(layer.colour == TRUTH for layer in charts[title].layers) == bool(entry.simulation)


@pytest.mark.parametrize("key", MODELS)
def test_the_first_frame_of_a_few_events_draws_even_when_zoomed_between_two(key):
    table = pd.DataFrame({"time": [0, 1, 1, 3, 4, 9, 11, 12, 20], "unit": list("aababbaab")})
    events = es.read_events(table, unit=None if key == "mfpca" else "none")
    assert "Residual QQ plot" in draw_everything(
        events, next(MODELS[key]().iter_fit(events, seed=1)), zoom=(5, 6)
    )


@pytest.mark.parametrize("times", [[1, 2], [1, 1, 2], np.arange(100.0), [0] * 30 + [1] * 30])
def test_degenerate_events_draw(times):
    events = es.read_events(times)
    assert "Gaps between events" in draw_everything(events, es.Poisson().fit(events, seed=1))


@pytest.mark.parametrize("name", ["neurons", "flights"])
def test_labelled_events_draw_a_row_each(name):
    events = es.sample(name)
    assert draw_everything(events)["Events"].y.names == events.labels["type"].names


@pytest.mark.slow
def test_views_follow_what_a_fit_offers():
    coal = es.sample("coal")
    seasonal = draw_everything(coal, es.MTDPP(lags=15, harmonics=1, period=1).fit(coal, seed=1))
    assert "Seasonal curve" in seasonal
    assert "Which events are self-driven" in draw_everything(coal, es.MTDCPP().fit(coal, seed=1))
    assert (
        not {"Lag weights", "Seasonal curve"} & draw_everything(coal, es.Poisson().fit(coal, seed=1)).keys()
    )


def test_the_intensity_grid_stays_small_for_a_million_events():
    times = intensity_view.intensity_times(np.sort(np.random.default_rng(0).random(10**6)), 0, 1)
    assert 400 < len(times) < 4000


@pytest.mark.parametrize(
    "settings",
    [
        {"days": 1},
        *(
            pytest.param(x, marks=pytest.mark.slow)
            for x in ({"types": 2, "groups": 3}, {"units": 1}, {"units": 3, "days": 2})
        ),
    ],
)
def test_every_stage_of_every_layout_of_levels_draws(settings):
    events = es.MFPCA(**({"units": 12, "days": 12} | settings)).simulate(8, seed=1, baseline=lambda t: 5)
    fits = list(es.MFPCA(grid=40).iter_fit(events, seed=1))
    for fit in (fits[0], fits[1], fits[-2].stopped(), fits[-1]):
        charts = draw_everything(events, fit)
    assert "Conditional intensity" not in charts
    assert {"Unit scores", "Day scores"} & charts.keys()
    assert ("Cross-correlations: group–day" in charts) == ("types" in settings)


@pytest.mark.parametrize("zoom", [None, (1900.2, 1900.4), (1851, 1851.5)])
def test_counts_draw_as_bars_and_without_gaps(zoom):
    counts, edges = np.histogram(es.sample("coal").times, np.arange(1851, 1964))
    events = es.read_events(pd.DataFrame({"time": edges[:-1], "n": counts}), count="n")
    charts = draw_everything(events, next(es.DDCP(link="cdf").iter_fit(events, seed=1)), zoom=zoom)
    assert {"Counts", "Residual QQ plot", "Events past the window"} <= charts.keys()
    assert not any("aps" in title for title in charts)
    if zoom is None:
        np.testing.assert_array_equal(charts["Posterior intensity"].layers[0].columns["y"], counts)


def test_timestamps_are_drawn_by_hour_of_the_day():
    events = es.read_events(es.samples.FOLDER / "ridgecrest.csv", time_unit="min")
    axis = draw_everything(events, es.MFPCA(day_start=4).fit(events, seed=1))["Eigenfunctions: day"].x
    assert axis.label == "Hour of the day (UTC)"
    assert axis.limits == pytest.approx((4, 28), abs=0.1)


@pytest.mark.parametrize("zoom", [None, (1000, 30_000), (1000, 1200), (1000, 1010)])
def test_no_spike_is_lost_at_any_zoom(zoom):
    model = es.Hawkes(background="constant", priors={"mu": 1, "alpha": 0.5, "beta": 300})
    fit = model.fit(model.simulate(100_000, seed=1))
    scene = Scene(fit.events, fit, zoom=zoom)
    line = next(layer for layer in next(intensity_view.intensity(scene)).layers if layer.label == "Fit")
    assert len(line.columns["x"]) < 8000
    tops = fit.intensity_at_events()["after"]
    for low, high in itertools.pairwise(np.linspace(*scene.visible, 11)):
        if len(inside := tops.loc[low:high]):
            drawn = line.columns["y"].loc[low:high]
            assert drawn.max() >= inside.max() * (1 - 1e-6)
            assert drawn.min() == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("settings", "sample", "shown", "absent"),
    [
        ({"background": "periodic", "period": 24}, "ridgecrest", "Background over one cycle", "Lag weights"),
        ({"background": "constant"}, "coal", "Kernel", "Basis functions"),
        ({}, "grasshopper", "Basis functions", "Kernel"),
    ],
)
@pytest.mark.slow
def test_hawkes_views_follow_the_background_and_the_kernel(settings, sample, shown, absent):
    events = es.sample(sample)
    charts = draw_everything(events, es.Hawkes(**settings).fit(events))
    assert shown in charts
    assert absent not in charts


@pytest.mark.parametrize(
    "name",
    [
        "ridgecrest",
        "simulated-levels",
        *(pytest.param(x, marks=pytest.mark.slow) for x in ("simulated-pair", "head_direction")),
    ],
)
def test_every_chart_saves_for_a_paper_with_its_title_legend_and_numbers(name):
    entry = catalogue()[name]
    model = build_model(entry.model, entry.settings)
    fit = list(itertools.islice(model.iter_fit(es.sample(name), seed=1), 40))[-1].stopped()
    plots, marks = eventscope_app.plot(fit), set()
    for chart in (each for each in plots._cards if isinstance(each, Chart)):
        if (own := {layer.mark for layer in chart.layers}) <= marks:
            continue
        marks |= own
        drawing, table = saved(chart, "svg").decode(), pd.read_csv(io.BytesIO(saved(chart, "csv")))
        for words in (chart.title, *(x.label for x in chart.layers if x.mark not in ("cells", "image"))):
            assert html.escape(words, quote=False) in drawing
        assert len(table) >= sum(len(next(iter(x.columns.values()))) for x in chart.layers)
    assert list(plots.to_matplotlib()) == list(plots.figures)


def test_dollar_signs_and_formulas_stay_text_in_a_saved_chart():
    layer = Layer("dots", {"x": [0.0], "y": [1.0]}, label="=1+$x^$")
    chart = Chart("$\\bad$", "", Axis("", (-1, 1), names=("$a_$",)), Axis("", (0, 2)), [layer])
    assert "$a_$" in saved(chart, "svg").decode()
    assert "'=1+" in saved(chart, "csv").decode()
    assert saved(chart, "png").startswith(b"\x89PNG")


def test_parameters_go_by_the_types_own_labels():
    events = es.sample("head_direction")
    labels = parameter_labels(es.GLM(covariates="heading").sized_for(events), events)
    assert (labels["cross[1,2,3]"], labels["coef[heading,2]"]) == (
        "cross: adn_0 → adn_1, no. 3",
        "coef[heading]: adn_1",
    )


def test_text_is_escaped_and_elements_are_not():
    assert tag("p", "<b>", tag("i", "&"), title='"') == '<p title="&#34;">&lt;b&gt;<i>&amp;</i></p>'


def test_nothing_holds_on_to_a_figure():
    line = Layer("line", {"x": [0, 1], "y": [0, 1]})
    figure = weakref.ref(LivePlot(Chart("", "", Axis("", (0, 1)), Axis("", (0, 1)), [line])).figure)
    gc.collect()
    assert figure() is None


def test_a_background_that_is_as_good_as_zero_does_not_stretch_the_log_axis():
    model = es.Hawkes(kernel="power-law", mark="mag", background="constant")
    fit = model.fit(es.sample("ridgecrest").scored_from(22))
    assert fit.summary().loc["mu", "mean"] < 1e-6
    (axes,) = plot(fit, "Conditional intensity").to_matplotlib()["Conditional intensity"].axes
    assert (axes.get_yscale(), axes.get_ylim()[0] > 0.1) == ("log", True)
