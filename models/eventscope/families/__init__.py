"""The registry of model families."""

from collections.abc import Mapping
from typing import Any

from eventscope.errors import InputError, quoted
from eventscope.families.mtd.models import MTDCPP, MTDPP
from eventscope.families.poisson import Poisson
from eventscope.inference.model import Model

MODELS: dict[str, type[Model]] = {model.key: model for model in (MTDPP, MTDCPP, Poisson)}


def build_model(key: str, settings: Mapping[str, Any]) -> Model:
    if key.lower() not in MODELS:
        raise InputError(f"There is no model {quoted(key)}. Choose from {', '.join(MODELS)}.")
    return MODELS[key.lower()].from_settings(settings)
