"""A Python script that repeats a fit draw for draw. Users' text only ever enters it as string literals."""

import keyword
import textwrap
from typing import Any

from eventscope.data import EventData
from eventscope.inference.fit import Fit
from eventscope.inference.model import Model

SOURCES = {"sample": "name", "read_events": "source"}
METHODS = {
    "window": None,
    "scored_from": None,
    "select": None,
    "jitter": None,
    "pool": "roles",
    "where": "conditions",
}
# These take one argument by position.
OBSERVATIONS = dict.fromkeys(("observed", "exclude", "with_covariates", "align"), "source") | {
    "during": "hours"
}
# More events than this are read back from the saved fit instead of being listed.
MAX_LISTED = 20_000


def to_script(fit: Fit) -> str:
    """Python source that repeats a fit. It reads the events from where they came, or else lists them.

    Args:
        fit: The fit to repeat, with its selections, settings and seed.

    Example:
        >>> import eventscope as es
        >>> fit = es.Poisson().fit(es.sample("coal"), seed=1)
        >>> "seed=1" in es.to_script(fit)
        True
    """
    model = fit.model
    declared = model.declared_settings()
    settings = {name: value for name, value in model.settings().items() if name in declared}
    settings = {
        x: value
        for x, value in settings.items()
        if value != declared[x].default or (x in model.active_settings() and value)
    }
    priors = "".join(f"        {name!r}: {str(prior)!r},\n" for name, prior in model.priors.items())
    arguments = [f"    {name}={value!r},\n" for name, value in settings.items()]
    arguments += [f"    priors={{\n{priors}    }},\n"] * bool(priors)
    return "\n".join(
        [
            f"import eventscope as es\n{_import_line(type(model))}",
            *_events_lines(fit._as_given, model.mark_name),
            f"model = {'' if model._is_plug_in() else 'es.'}{type(model).__name__}(\n{''.join(arguments)})",
            f"fit = model.fit(events, seed={int(fit.seed)}, ess={int(fit.target_ess)})",
            *["# The original was stopped early. This run passes through the same draws, and goes on."]
            * fit.progress.stage.startswith("stopped"),
            "print(fit.summary())",
            "print(es.check_fit(fit))\n",
        ]
    )


def _import_line(model: type[Model]) -> str:
    if model.__module__ == "__main__":
        return f"\n# Define {model.__name__} here, as it was when this was fitted.\n"
    return f"from {model.__module__} import {model.__name__}\n" * model._is_plug_in()


def _events_lines(events: EventData, mark: str) -> list[str]:
    steps = events.steps
    if steps and steps[0][0] in SOURCES and all(call in METHODS | OBSERVATIONS for call, _ in steps[1:]):
        (source, arguments), rest = steps[0], steps[1:]
        first = SOURCES[source]
        lines = [f"events = es.{source}({_arguments([arguments[first]], arguments, first)})"]
        for call, arguments in rest:
            name = (METHODS | OBSERVATIONS)[call]
            positional = [] if name is None else arguments[name] if call in METHODS else [arguments[name]]
            written = _arguments(positional, arguments, name)
            lines.append(f"events = events.{call}({written})")
        return lines
    is_plain = events.edges is None and events.stretches is None and not events.covariates
    is_plain &= events.earlier is None and not mark
    if len(events) > MAX_LISTED or len(events.labels) > 1 or not is_plain:
        return [
            "# Save the fit as fit.nc beside this script: it holds the events.",
            'events = es.load_fit("fit.nc").events',
        ]
    options: dict[str, Any] = {
        "start": events.start,
        "end": events.end,
        "time_unit": events.time_unit,
        "time_format": "number",
        "count": "none",
    }
    lines = [f"times = {_wrapped(events.times.tolist())}"]
    if not events.labels:
        return [*lines, f"events = es.read_events(times, {_arguments([], options, None)})"]
    ((role, labels),) = events.labels.items()
    codes, names = _wrapped(labels.codes.tolist()), list(map(str, labels.names))
    return [
        "import pandas as pd\n",
        *lines,
        f"labels = pd.Categorical.from_codes({codes}, {names!r})",
        f"table = pd.DataFrame({{'time': times, {str(role)!r}: labels}})",
        f"events = es.read_events(table, {_arguments([], options, None)})",
    ]


def _wrapped(numbers: list[float]) -> str:
    return (
        "[\n"
        + textwrap.fill(
            repr(numbers)[1:-1], 100, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
        )
        + "\n]"
    )


def _arguments(positional: list[Any], named: dict[str, Any], without: str | None) -> str:
    """A saved fit may come from anyone, so only plain names are written as names."""
    parts = [repr(value) for value in positional]
    for name, value in named.items():
        if name != without and value is not None and name.isidentifier() and not keyword.iskeyword(name):
            parts.append(f"{name}={value!r}")
    return ", ".join(parts)
