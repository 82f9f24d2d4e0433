"""Each term has its view, with the truth beside it."""

import eventscope as es
from eventscope.families import true_fit
from eventscope.results.chart import TRUTH, Chart
from eventscope_app.plots.result_views import results_in
from eventscope_app.plots.scene import Scene
from tests.families.glm.test_likelihood import MODEL, ROWS, SCALES, TERMS


def test_every_term_is_drawn():
    events = MODEL.simulate(9, seed=1, trials=2, covariates=ROWS)
    picks = (("source", "1"), ("target", "2"))
    scene = Scene(events, es.GLM(**TERMS, **SCALES).fit(events), true_fit(events), picks=picks)
    cards = [card for section in ("lead", "fit") for card in results_in(section).draw(scene)]
    charts = {card.title: card for card in cards if isinstance(card, Chart)}
    assert {"Net effects", "Network", "Tuning of all types to a"} <= charts.keys()
    curves = ("Tuning to s", "Tuning to a", "Filter of u", "Time in the trial", "Coupling from 1 to 2")
    for title in (*curves, "Effect of x"):
        assert any(layer.colour == TRUTH for layer in charts[title].layers), title
