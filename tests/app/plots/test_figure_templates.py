"""A copied blank figure against one that HoloViews renders afresh."""

from dataclasses import is_dataclass

import numpy as np
import pytest
from bokeh.model import Model
from bokeh.models import Line

import eventscope as es
from eventscope.results.chart import Chart
from eventscope_app.plots import figure_templates
from eventscope_app.plots.boards import BOARDS
from eventscope_app.plots.choices import first_picks
from eventscope_app.plots.glyphs import render
from eventscope_app.plots.scene import Scene


def described(figure):
    """All its parts and their settings, with identities numbered in the order of appearance."""
    numbers = {}

    def plain(value):
        if isinstance(value, Model):
            if value in numbers:
                return numbers[value]
            numbers[value] = len(numbers)
            settings = value.properties_with_values(include_undefined=True)
            # A line's width is written with its data.
            return type(value), plain(settings | ({"line_width": 0} if isinstance(value, Line) else {}))
        if is_dataclass(value):
            return plain(vars(value))
        if isinstance(value, dict):
            return {key: plain(value[key]) for key in sorted(value)}
        return [plain(each) for each in value] if isinstance(value, list | tuple) else value

    return plain(figure)


@pytest.mark.parametrize(
    ("model", "sample"),
    [
        (es.Hawkes(), "ridgecrest"),
        pytest.param(es.MFPCA(), "simulated-levels", marks=pytest.mark.slow),
        pytest.param(es.MRPP(), "simulated-pair", marks=pytest.mark.slow),
    ],
    ids=lambda each: getattr(each, "key", each),
)
def test_a_blank_is_the_rendered_figure_without_its_data(model, sample):
    events = es.sample(sample)
    fit = next(model.iter_fit(events, seed=1)).stopped()
    scene = Scene(events, fit, picks=tuple(first_picks(fit).items()))
    charts = [card for view in BOARDS["Fit"] for card in scene.cards(view) if isinstance(card, Chart)]
    assert charts
    for chart in charts:
        blank, other = (
            figure_templates.figure_from_template(chart),
            figure_templates.figure_from_template(chart),
        )
        assert not blank.references() & other.references()
        assert not any(np.size(x) for each in blank.renderers for x in each.data_source.data.values())
        assert described(blank) == described(figure_templates._emptied(render(chart))), chart.title
