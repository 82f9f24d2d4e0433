"""Flags that several commands share. Nothing heavy is imported here, so that --help is instant."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _reading(help_text: str, metavar: str, *names: str) -> Any:
    return typer.Option(
        *names, help=help_text, metavar=metavar, rich_help_panel="Reading", show_default=False
    )


def _column(role: str) -> Any:
    return _reading(
        f"The column of {role}s. By default the one named '{role}'; 'none' ignores it.", "COLUMN", f"--{role}"
    )


File = Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file of event times, gzipped or not.")]
TimeColumn = Annotated[str | None, _reading("The column of times: numbers or ISO dates.", "COLUMN", "--time")]
TypeColumn = Annotated[str | None, _column("type")]
UnitColumn = Annotated[str | None, _column("unit")]
DayColumn = Annotated[str | None, _column("day")]
GroupColumn = Annotated[str | None, _column("group")]
CountColumn = Annotated[
    str | None,
    _reading("The column of counts, if each row's time starts an interval.", "COLUMN", "--count"),
]
Start = Annotated[str | None, _reading("The window's start. By default the first event.", "TIME", "--start")]
End = Annotated[str | None, _reading("The window's end. By default the last event.", "TIME", "--end")]
TimeUnit = Annotated[
    str | None,
    _reading("ms, s, min, h, d or y: dates are counted in it, numbers are in it.", "UNIT", "--time-unit"),
]
Where = Annotated[
    list[str] | None,
    _reading("Keep one type, unit, day or group, as in type=up. Repeatable.", "ROLE=LABEL", "--where"),
]

ModelKey = Annotated[str, typer.Option("--model", metavar="MODEL", help="One of the models listed below.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting or a prior. Repeatable.")
]
Seed = Annotated[
    int | None, typer.Option(help="The same seed gives the same result. By default a fresh one.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
