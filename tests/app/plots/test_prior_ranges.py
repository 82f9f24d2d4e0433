import math

import numpy as np
import pytest

from eventscope.inference.parameters import Parameter
from eventscope_app.plots.prior_ranges import handle_places, moved, ruler_for
from eventscope_app.plots.prior_sketch import sketch

NOTHING = np.empty((0, 0))
RATE = Parameter("x", "", "", typical=2.0)
KINDS = [
    (RATE, "gamma(3,2)", "gamma"),
    (RATE, "exponential(2)", "gamma"),
    (RATE, "lognormal(-9,1.5)", "lognormal"),
    (RATE, "normal(2,1)", "normal"),
    (RATE, "flat", "lognormal"),
    (Parameter("x", "", "", lower=1), "gamma(6,1)", "gamma"),
    (Parameter("x", "", "", upper=1), "beta(1,1)", "beta"),
    (Parameter("x", "", "", lower=-math.inf), "normal(5000,2)", "normal"),
    (Parameter("x", "", "", lower=-math.inf), "uniform(-1,3)", "uniform"),
    (Parameter("x", "", "", lower=-math.inf), "-lognormal(-1,2)", "-lognormal"),
]


@pytest.mark.parametrize(("parameter", "text", "kind"), KINDS)
@pytest.mark.parametrize("places", [(0.3, 0.6), (0.45, 0.5), (0.6, 0.8)])
def test_the_written_prior_has_its_handles_where_they_were_dropped(parameter, text, kind, places):
    ruler = ruler_for(parameter, prior := parameter.parse(text), NOTHING)
    after = parameter.parse(moved(parameter, prior, ruler, places))
    assert after.kind == kind
    # A normal law that is cut at 0 cannot have every range.
    if (text, places) != ("normal(2,1)", (0.3, 0.6)):
        np.testing.assert_allclose(handle_places(after, ruler), places, atol=0.01)


@pytest.mark.parametrize(("parameter", "text", "kind"), KINDS)
@pytest.mark.parametrize("places", [(0, 0), (1, 1), (1, 0), (0.5, 0.5)])
def test_handles_at_the_ends_or_crossed_still_give_a_prior(parameter, text, kind, places):
    ruler = ruler_for(parameter, prior := parameter.parse(text), NOTHING)
    assert np.isfinite(parameter.parse(moved(parameter, prior, ruler, places)).median)


def test_one_handle_moves_a_fixed_value_or_the_weights_mean_lag():
    weights = Parameter("w", "", "", upper=1, elements=("a", "b", "c"), weights=True)
    for parameter, text in ((RATE, "3"), (weights, "cdp(5,1,2)")):
        ruler = ruler_for(parameter, prior := parameter.parse(text), NOTHING)
        after = parameter.parse(moved(parameter, prior, ruler, [0.8]))
        assert handle_places(after, ruler) == pytest.approx([0.8], abs=0.01)


@pytest.mark.parametrize(
    "text", ["gamma(0.001,0.001)", "lognormal(0,50)", "normal(5,1e-12)", "uniform(0,1e90)", "3"]
)
def test_extreme_priors_can_be_sketched(text):
    ruler = ruler_for(RATE, prior := RATE.parse(text), NOTHING)
    drawing = sketch(RATE, prior, ruler, np.array([[1.0, 2.0]]), NOTHING)
    assert "nan" not in drawing
    assert "inf" not in drawing
    assert np.isfinite(handle_places(prior, ruler)).all()
