"""How to read a source. `read_events` explains each option."""

import math
from dataclasses import dataclass
from typing import Any

from eventscope.errors import InputError, quoted

EPOCHS = {"epoch-s": 1, "epoch-ms": 10**3, "epoch-us": 10**6, "epoch-ns": 10**9}
TIME_FORMATS = (
    "number",
    "day-first",
    "month-first",
    "year-first",
    "wall-clock",
    *EPOCHS,
    "spreadsheet",
    "packed",
)
LAYOUTS = ("table", "line-per-type", "line-per-unit", "column-per-type", "column-per-unit")
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " ", "none": ""}
CHOICES = {
    "time_format": TIME_FORMATS,
    "layout": LAYOUTS,
    "separator": tuple(SEPARATORS),
    "decimal": (".", ","),
}
# As the day column: times of day that start over belong to the next day.
NEXT_DAY = "next"
# Those that decide how a file becomes a table.
TABLE_OPTIONS = ("sheet", "encoding", "separator", "layout")


@dataclass(frozen=True)
class Reading:
    time: str | None = None
    type: str | None = None
    unit: str | None = None
    day: str | None = None
    group: str | None = None
    start: Any = None
    end: Any = None
    time_unit: str | None = None
    time_format: str | None = None
    count: str | None = None
    gaps: bool = False
    series: str | None = None
    threshold: float | None = None
    quantile: float | None = None
    layout: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for name, mark in SEPARATORS.items():
            if self.separator == mark:
                object.__setattr__(self, "separator", name)
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                words = name.replace("_", " ")
                raise InputError(f"{quoted(value)} is not a {words}. Use one of: {'  '.join(choices)}")
        for name in ("threshold", "quantile"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _number(name, value))
        if self.quantile is not None and not 0 < self.quantile < 1:
            raise InputError(
                f"The quantile cannot be {self.quantile:g}. Give one between 0 and 1, like 0.95."
            )
        if self.threshold is not None and self.quantile is not None:
            raise InputError("A threshold and a quantile both set the level of events. Give only one.")
        if self.gaps + self.is_series + (self.count not in (None, "none")) > 1:
            raise InputError("The rows can be gaps, counts or a measured series, but only one. Choose one.")

    @property
    def is_series(self) -> bool:
        return any(each is not None for each in (self.series, self.threshold, self.quantile))


def _number(name: str, value: Any) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"The {name} cannot be {quoted(value)}. Give a number.")
