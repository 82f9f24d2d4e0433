"""Every public name says what it takes, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import eventscope
import eventscope_app
from eventscope.families import BUILT_IN, MODELS

PUBLIC = {
    name: getattr(package, name) for package in (eventscope, eventscope_app) for name in package.__all__
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_its_arguments_and_a_working_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(MODELS, "known", dict(MODELS))
    text = inspect.cleandoc((thing := PUBLIC[name]).__doc__)
    described = " ".join(re.findall(r"^    ([\w*, ]+):", text.split("Args:\n")[1], re.MULTILINE))
    if thing in BUILT_IN or not inspect.isclass(thing):
        takes = thing.declared_settings() if thing in BUILT_IN else inspect.signature(thing).parameters
        assert set(takes) <= set(re.findall(r"\w+", described))
    example = doctest.DocTestParser().get_doctest(text, {"__name__": name}, name, None, 0)
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    assert (failed, tried > 1) == (0, True)


@pytest.mark.parametrize("model", BUILT_IN)
def test_the_page_shows_a_model_s_formulas_without_its_code(model):
    assert model._formulas()
    assert not re.search(">>>|Args:", model._formulas())
