"""Turning what a user typed into the value of a model's setting, by that setting's own declaration."""

import inspect
import math
import textwrap
from numbers import Real
from typing import Any

import param

from eventscope.errors import InputError, quoted


class Duration(param.Number):
    """A length of time in the data's own unit, which has no default."""

    def __init__(self, **options: Any) -> None:
        super().__init__(None, bounds=(0, None), inclusive_bounds=(False, True), **options)


class AutoDuration(Duration):
    """None, written "auto", lets the model choose."""


class Names(param.String):
    """Names of covariates, separated by commas."""

    def __init__(self, **options: Any) -> None:
        super().__init__("", **options)


class Column(param.String):
    """The name of one of the events' other columns, or nothing."""

    def __init__(self, **options: Any) -> None:
        super().__init__("", **options)


class AutoNumber(param.Number):
    """Any number. None, written "auto", lets the model choose."""

    def __init__(self, **options: Any) -> None:
        super().__init__(None, bounds=(-1e100, None), **options)


def split_names(value: Any) -> tuple[str, ...]:
    parts = value if isinstance(value, list | tuple) else str(value or "").split(",")
    names = tuple(dict.fromkeys(filter(None, (str(part).strip() for part in parts))))
    return () if names == ("none",) else names


def allowed_values(setting: param.Parameter) -> str:
    if isinstance(setting, Column | AutoNumber):
        return "the name of a column" if isinstance(setting, Column) else "a number, or auto"
    if isinstance(setting, Names):
        return "names of covariates, separated by commas"
    if isinstance(setting, param.Selector) and all(str(x).lower() == x for x in setting.objects):
        return "one of " + ", ".join(setting.objects)
    if not isinstance(setting, param.Number) or (setting.bounds or [None])[0] is None:
        raise InputError(
            f"The setting {setting.name} must offer lower-case words, or numbers from a bound up."
        )
    low, high = setting.bounds
    kind = "a whole number" if isinstance(setting, param.Integer) else "a number"
    if high is None:
        auto = ", or auto" if isinstance(setting, AutoDuration) else ""
        return f"{kind} {'from' if setting.inclusive_bounds[0] else 'above'} {low:g}{auto}"
    return f"{kind} from {low:,} to {high:,}"


def document_settings(model: Any) -> None:
    """Put the declared settings into the docstring as its arguments, so that each is described once."""
    entries = [
        f"{name}: {setting.doc} It takes {allowed_values(setting)}."
        for name, setting in model.declared_settings().items()
    ]
    lines = (
        textwrap.fill(each, 100, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for each in (*entries, f"priors: {model.param.priors.doc}")
    )
    arguments = "\n".join(("Args:", *lines))
    model.__doc__ = inspect.cleandoc(model.__doc__ or "").replace("Example:", f"{arguments}\n\nExample:")


def convert(setting: param.Parameter, value: Any) -> Any:
    """`value`, which may be text, as the setting's type and within its bounds."""
    if isinstance(setting, Names):
        return ",".join(split_names(value))
    if isinstance(setting, Column):
        return "" if str(value).strip().lower() == "none" else str(value).strip()
    blanks = ("", "none", "auto") if isinstance(setting, AutoDuration | AutoNumber) else ("", "none")
    if setting.allow_None and str(value).strip().lower() in blanks:
        return None
    problem = InputError(f"{setting.name} cannot be {quoted(value)}. Use {allowed_values(setting)}.")
    if isinstance(setting, param.Selector):
        choice = str(value).strip().lower()
        if choice not in setting.objects:
            raise problem
        return choice
    try:
        number = float(value) if isinstance(value, str | Real) else math.nan
    except ValueError:
        raise problem from None
    low, high = setting.bounds
    above = number >= low if setting.inclusive_bounds[0] else number > low
    whole = isinstance(setting, param.Integer)
    if not (math.isfinite(number) and above and (high is None or number <= high)) or (whole and number % 1):
        raise problem
    return int(number) if whole else number


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high or value % 1:
        raise InputError(f"{name} cannot be {quoted(value)}. Use a whole number from {low:,} to {high:,}.")
    return int(float(value))
