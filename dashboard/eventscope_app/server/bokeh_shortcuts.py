"""Two shortcuts inside Bokeh, where a third of the server's time would otherwise go.

Bokeh works out a property's default anew each time that it is read. It reads all of them to build or send a
model, and to list a page's models, which it does after most changes. It has no public way to change that, so
a Bokeh that is built otherwise is left as it is.
"""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any

from bokeh import plotting
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.model import util

PLAIN = {type(None), bool, int, float, str}


@cache
def take_shortcuts() -> None:
    """Each stays only if Bokeh then finds the same in a trial figure."""
    for owner, name, shorten in (
        (PropertyDescriptor, "_get_default", remembering_defaults),
        (util, "visit_immediate_value_references", skipping_defaults),
    ):
        if (original := getattr(owner, name, None)) is None:
            continue
        expected = _survey()
        setattr(owner, name, shorten(original))
        try:
            is_same = _survey() == expected
        except (AttributeError, TypeError):
            is_same = False
        if not is_same:
            setattr(owner, name, original)
            logging.getLogger("eventscope").warning(f"With this Bokeh, pages are slower: {name} has changed.")


def remembering_defaults(original: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    known: dict[tuple[Any, type], Any] = {}

    def get_default(descriptor: Any, model: Any) -> Any:
        themed = model.__dict__.get("__themed_values__")
        if themed and descriptor.name in themed:
            return original(descriptor, model)
        if (value := known.get(key := (descriptor, type(model)), known)) is known:
            value = original(descriptor, model)
            if type(value) in PLAIN and not descriptor.has_unstable_default(model):
                known[key] = value
        return value

    return get_default


def skipping_defaults(original: Callable[[Any, Any], None]) -> Callable[[Any, Any], None]:
    """A default that is a model or a container is made with its owner, and no other can hold a model."""

    def visit(value: Any, visitor: Any) -> None:
        if not isinstance(value, HasProps) or value.__dict__.get("__themed_values__"):
            return original(value, visitor)
        names = value.properties_with_refs()
        for name, child in (value._unstable_default_values | value._property_values).items():
            if name in names and type(child) not in PLAIN and (not isinstance(child, list | dict) or child):
                util.visit_value_and_its_immediate_references(child, visitor)
        return None

    return visit


def _survey() -> list[str]:
    figure = plotting.figure()
    figure.line([0], [0])
    plain = (
        (
            type(model).__name__,
            sorted(x for x in model.properties_with_values().items() if type(x[1]) in PLAIN),
        )
        for model in figure.references()
    )
    return sorted(map(repr, plain))
