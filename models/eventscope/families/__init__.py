"""The registry of model families."""

from collections.abc import Mapping
from typing import Any

from eventscope.data.events import EventData
from eventscope.errors import InputError, quoted
from eventscope.families.ddcp.model import DDCP
from eventscope.families.hawkes.model import Hawkes
from eventscope.families.mfpca.model import MFPCA
from eventscope.families.mrpp.model import MRPP
from eventscope.families.mtd.model import MTDCPP, MTDPP
from eventscope.families.poisson.model import Poisson
from eventscope.inference.fit import Fit
from eventscope.inference.model import Model

MODELS: dict[str, type[Model]] = {
    model.key: model for model in (MTDPP, MTDCPP, Hawkes, DDCP, MFPCA, MRPP, Poisson)
}


def build_model(key: str, settings: Mapping[str, Any]) -> Model:
    if key.lower() not in MODELS:
        raise InputError(f"There is no model {quoted(key)}. Choose from {', '.join(MODELS)}.")
    return MODELS[key.lower()].from_settings(settings)


def true_fit(events: EventData) -> Fit | None:
    """The process that simulated these events as a fit without uncertainty, which draws like any other."""
    if events.truth is None:
        return None
    try:
        return build_model(events.truth.model, events.truth.settings)._true_fit(events)
    except InputError:
        return None  # the window is too short for it
