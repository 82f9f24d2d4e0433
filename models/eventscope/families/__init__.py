"""The registry of models: those that are built in, and plug-ins."""

import re
import threading
import warnings
from collections import UserDict
from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Any, TypeVar

from eventscope.data import EventData
from eventscope.errors import InputError, quoted
from eventscope.families.ddcp.model import DDCP
from eventscope.families.glm.model import GLM
from eventscope.families.hawkes.model import Hawkes
from eventscope.families.mfpca.model import MFPCA
from eventscope.families.mrpp.model import MRPP
from eventscope.families.mtd.model import MTDCPP, MTDPP
from eventscope.families.poisson.model import Poisson
from eventscope.families.renewal.model import Renewal
from eventscope.inference.fit import Fit
from eventscope.inference.model import Model
from eventscope.inference.settings import allowed_values, document_settings

ENTRY_POINTS = "eventscope.models"
BUILT_IN = (MTDPP, MTDCPP, Hawkes, DDCP, MFPCA, MRPP, GLM, Renewal, Poisson)
ModelType = TypeVar("ModelType", bound=type[Model])

for family in BUILT_IN:
    document_settings(family)


class Registry(UserDict[str, type[Model]]):
    """Models by key. Plug-ins load at the first look, and not on import, as each imports this package."""

    def __init__(self) -> None:
        self.known: dict[str, type[Model]] = {model.key: model for model in BUILT_IN}
        self._lock, self._is_loaded = threading.RLock(), False

    @property
    def data(self) -> dict[str, type[Model]]:  # type: ignore[override]
        with self._lock:
            was_loaded, self._is_loaded = self._is_loaded, True
            for entry in () if was_loaded else entry_points(group=ENTRY_POINTS):
                try:
                    register_model(entry.load())
                except (Exception, SystemExit) as error:
                    problem = (
                        f"The plug-in {quoted(entry.value)} is left out. Mend or uninstall it: {error!r}"
                    )
                    warnings.warn(problem, stacklevel=1)
        return self.known


MODELS = Registry()


def register_model(model: ModelType) -> ModelType:
    """Offer a subclass of `Model` wherever models are chosen, and open its saved fits. Returns the class.

    Defining a plug-in again, as in a notebook, replaces it.

    Args:
        model: A class with a `key` of one lower-case word, a `title` and a `purpose`.

    Example:
        >>> import eventscope as es
        >>> @es.register_model
        ... class Chance(es.Poisson):
        ...     key, title, purpose = "chance", "Chance", "A constant rate, under another name."
        >>> Chance().describe()
        'Chance'
    """
    if not (isinstance(model, type) and issubclass(model, Model)):
        raise InputError(f"{quoted(model)} is not a model class. Subclass one from eventscope.plugin.")
    key, title, purpose = (str(getattr(model, name, "")) for name in ("key", "title", "purpose"))
    if not (title and purpose and re.fullmatch(r"[a-z][a-z0-9_-]*", key)):
        raise InputError(f"{model.__name__} needs a title, a purpose, and a key of one lower-case word.")
    for other in MODELS.known.values():
        is_redefined = (other.key, other.__name__) == (key, model.__name__) and other not in BUILT_IN
        if (key == other.key or title == other.title) and not is_redefined:
            raise InputError(f"{model.__name__} has the key or the title of {other.title}. Choose others.")
    # What every list of models will ask of it must fail now, if at all.
    for setting in model.declared_settings().values():
        allowed_values(setting)
    model().candidates()
    MODELS.known[model.key] = model
    return model


def build_model(key: str, settings: Mapping[str, Any]) -> Model:
    for model in MODELS.values() if key.lower() not in MODELS else ():
        for name, preset in model.presets.items():
            if name.lower() == key.lower():
                return model.from_settings({**preset, **settings})
    if key.lower() not in MODELS:
        raise InputError(f"There is no model {quoted(key)}. Choose from {', '.join(MODELS)}.")
    return MODELS[key.lower()].from_settings(settings)


def true_fit(events: EventData) -> Any:
    """The process that simulated these events as a fit without uncertainty, which draws like any other."""
    if events.truth is None:
        return None
    try:
        return build_model(events.truth.model, events.truth.settings)._true_fit(events)
    except InputError:
        return None  # the window is too short for it
