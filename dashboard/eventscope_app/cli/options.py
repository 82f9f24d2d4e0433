"""Flags that several commands share. Nothing heavy is imported here, so that --help is instant."""

import functools
import importlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer


class LazyModule:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(importlib.import_module(self._name), attribute)


def _flag(kind: Any, metavar: str, help_text: str, panel: str = "Reading") -> tuple[Any, dict[str, Any]]:
    return kind, {
        "help": help_text,
        "metavar": metavar or None,
        "rich_help_panel": panel,
        "show_default": False,
    }


def _column(role: str, more: str = "") -> Any:
    return _flag(
        str | None,
        "COLUMN",
        f"The column of {role}s. By default the one named '{role}'; 'none' ignores it.{more}",
    )


ROWS, DOUBT = "When a row is not an event", "When the file is ambiguous"
OBSERVED = "What was observed"
READING_FLAGS = {
    "time": _flag(str | None, "COLUMN", "The column of times, or several as in date+clock."),
    "type": _column("type"),
    "unit": _column("unit"),
    "day": _column("day", " With 'next', times of day that start over are in the next day."),
    "group": _column("group"),
    "start": _flag(str | None, "TIME", "The window's start. By default the first event."),
    "end": _flag(str | None, "TIME", "The window's end. By default the last event."),
    "history_start": _flag(str | None, "TIME", "Events from here to --start excite, and are not scored."),
    "time_unit": _flag(
        str | None, "UNIT", "ms, s, min, h, d or y: dates are counted in it, numbers are in it."
    ),
    "where": _flag(
        list[str] | None,
        "CONDITION",
        "Keep some events, as in type=up, 'mag>=3' or 'count(unit)>=50'. Repeatable.",
    ),
    "jitter": _flag(bool, "", "Move every time at random within its rounding step."),
    "intervals": _flag(
        str | None,
        "FILE",
        "The observed stretches, in columns start and end; 'trials' for NWB's own.",
        OBSERVED,
    ),
    "exclude": _flag(
        list[str] | None, "START..END", "Treat this time, or a file's, as unobserved. Repeatable.", OBSERVED
    ),
    "hours": _flag(str | None, "HOURS", "Daily opening hours, as in 9:30-16:00 or 'Mon-Fri 8-17'.", OBSERVED),
    "covariates": _flag(
        str | None, "FILE", "A time column and one for each covariate. A row holds until the next.", OBSERVED
    ),
    "align": _flag(
        str | None,
        "CUES",
        "Cut trials around a file's times, a type, a covariate's onsets or 'trials'.",
        OBSERVED,
    ),
    "before": _flag(float | None, "LENGTH", "How long a trial runs before its cue. By default 0.", OBSERVED),
    "after": _flag(
        float | None, "LENGTH", "How long after its cue. By default as long as all can.", OBSERVED
    ),
    "count": _flag(
        str | None, "COLUMN", "The column of counts, if each row's time starts an interval.", ROWS
    ),
    "gaps": _flag(bool, "", "The time column holds the gaps between events.", ROWS),
    "series": _flag(str | None, "COLUMN", "The column of a measured series.", ROWS),
    "threshold": _flag(float | None, "X", "A measurement above this is an event.", ROWS),
    "quantile": _flag(float | None, "Q", "A measurement above this quantile is an event.", ROWS),
    "time_format": _flag(
        str | None,
        "FORMAT",
        "number, day-first, month-first, year-first, wall-clock, epoch-s, epoch-ms, epoch-us, epoch-ns, "
        "spreadsheet, or packed for times of day like 1430 or 143005.",
        DOUBT,
    ),
    "layout": _flag(
        str | None,
        "LAYOUT",
        "table, line-per-type, line-per-unit, column-per-type or column-per-unit.",
        DOUBT,
    ),
    "sheet": _flag(str | None, "NAME", "Which sheet, variable, table or zipped file to read.", DOUBT),
    "encoding": _flag(str | None, "NAME", "The text's encoding, such as cp1251.", DOUBT),
    "separator": _flag(str | None, "NAME", "comma, semicolon, tab, pipe, space or none.", DOUBT),
    "decimal": _flag(str | None, "MARK", "The decimal mark: a point or a comma.", DOUBT),
}


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command all the reading flags, which reach it as the one dictionary `reading`."""
    if "reading" not in inspect.signature(command).parameters:
        return command

    @functools.wraps(command)
    def wrapped(**values: Any) -> None:
        reading = {name: values.pop(name) for name in READING_FLAGS}
        command(reading=reading, **values)

    parameters = [each for each in inspect.signature(command).parameters.values() if each.name != "reading"]
    for name, (kind, settings) in READING_FLAGS.items():
        annotation = Annotated[kind, typer.Option(f"--{name.replace('_', '-')}", **settings)]  # type: ignore[valid-type]
        default = False if kind is bool else None
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        )
    wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapped


File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="Event times as text, xlsx, Parquet, JSON, .npy, NWB, .mat, QuakeML, or from R, Stata or SPSS; "
        "a Phy folder; - for stdin.",
    ),
]
ModelKey = Annotated[str, typer.Option("--model", metavar="MODEL", help="One of the models listed below.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting or a prior. Repeatable.")
]
Seed = Annotated[
    int | None, typer.Option(help="The same seed gives the same result. By default a fresh one.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
SavedFit = Annotated[Path, typer.Argument(metavar="FIT.nc", help="A fit that was saved with --out.")]
Ess = Annotated[int, typer.Option(help="The effective sample size that every parameter must reach.")]
Threads = Annotated[int | None, typer.Option(help="By default one a core. It does not change the result.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run batches on this Dask scheduler.")]
Table = Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Also write the table here.")]
