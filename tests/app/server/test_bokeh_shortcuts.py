from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.model import util

import eventscope as es
from eventscope_app import plot
from eventscope_app.server import bokeh_shortcuts


def test_the_shortcuts_change_nothing_that_bokeh_finds_in_our_figures(monkeypatch):
    figures = list(plot(es.Hawkes().fit(es.sample("coal"))).figures.values())

    def found():
        return {each: repr(each.properties_with_values()) for each in util.collect_models(figures)}

    expected, name = found(), "visit_immediate_value_references"
    monkeypatch.setattr(util, name, bokeh_shortcuts.skipping_defaults(getattr(util, name)))
    remembering = bokeh_shortcuts.remembering_defaults(PropertyDescriptor._get_default)
    monkeypatch.setattr(PropertyDescriptor, "_get_default", remembering)
    assert len(expected) > 100
    assert found() == found() == expected


def test_a_shortcut_that_loses_models_is_not_taken(monkeypatch, caplog):
    original = util.visit_immediate_value_references
    monkeypatch.setattr(bokeh_shortcuts, "remembering_defaults", lambda function: function)
    monkeypatch.setattr(bokeh_shortcuts, "skipping_defaults", lambda _: lambda value, visitor: None)
    bokeh_shortcuts.take_shortcuts.__wrapped__()
    assert util.visit_immediate_value_references is original
    assert "pages are slower" in caplog.text
