"""What the numbers on the time axis mean: their unit and, for dated events, the date at zero."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data.arrays import Floats
from eventscope.errors import InputError, quoted

SECONDS_PER = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0, "y": 365.25 * 86400}
UNIT_NAMES = {"ms": "millisecond", "s": "second", "min": "minute", "h": "hour", "d": "day", "y": "year"}


def parse_dates(values: Any) -> Any:
    """ISO dates as UTC `datetime64`, NaT where a value is not one."""
    dates = pd.to_datetime(pd.Series(values), format="ISO8601", utc=True, errors="coerce")
    return dates.dt.tz_localize(None).to_numpy()


@dataclass(frozen=True)
class Clock:
    unit: str | None = None
    origin: np.datetime64 | None = None

    def __post_init__(self) -> None:
        if self.unit is not None and self.unit not in SECONDS_PER:
            raise InputError(f"{quoted(self.unit)} is not a time unit. Use one of {', '.join(SECONDS_PER)}.")

    @property
    def unit_name(self) -> str:
        return UNIT_NAMES[self.unit] if self.unit else "time unit"

    def duration(self, length: float, digits: int = 3) -> str:
        """In words, such as "1 day" or "2.5 days"."""
        written = format(float(f"{length:.{digits}g}"), ",.12g")
        return f"{written} {self.unit_name}{'s' * (written != '1')}"

    def describe_step(self, length: float) -> str:
        """In the longest unit of which it is a whole number, such as "5 minutes"."""
        if self.unit is None or self.unit == "y":
            return self.duration(length)
        for unit in ("d", "h", "min", "s", "ms"):
            count = length * SECONDS_PER[self.unit] / SECONDS_PER[unit]
            if math.isclose(count, round(count)):
                return Clock(unit).duration(count)
        return self.duration(length)

    def to_times(self, values: Any) -> Floats:
        """Numbers as they are; dates as time since the origin."""
        values = np.atleast_1d(np.asarray(values))
        try:
            if values.dtype.kind != "M":
                return values.astype(np.float64)
        except (TypeError, ValueError):
            pass
        clock = re.fullmatch(r"(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?", str(values[0]).strip())
        if self.origin is None and self.unit is not None and clock and len(values) == 1:
            seconds = int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3] or 0)
            return np.array([seconds / SECONDS_PER[self.unit]])
        if self.origin is None or self.unit is None:
            raise InputError(f"These events are timed in numbers, and {quoted(values[0])} is not one.")
        dates = values if values.dtype.kind == "M" else parse_dates(values)
        if np.isnat(dates).any():
            wrong = values[np.isnat(dates)][0]
            raise InputError(f"{quoted(wrong)} is not a date. Write it like 2019-07-06 or 2019-07-06T14:30.")
        whole = dates.astype("datetime64[s]")
        second = np.timedelta64(1, "s")
        return ((whole - self.origin) / second + (dates - whole) / second) / SECONDS_PER[self.unit]

    def to_dates(self, times: Any) -> Any:
        assert self.origin is not None
        assert self.unit is not None
        microseconds = np.round(np.asarray(times) * SECONDS_PER[self.unit] * 1e6)
        return self.origin + microseconds.astype("timedelta64[us]")

    def rounded(self, time: float, step: float) -> Any:
        """A number or a date with no more digits than are needed to tell steps this long apart."""
        if self.origin is None:
            return round(time, -math.floor(math.log10(step)))
        date, later = self.to_dates([time, time + step])
        unit = next((unit for unit in ("D", "m", "s", "ms") if later - date >= np.timedelta64(1, unit)), "us")
        return date.astype(f"datetime64[{unit}]")

    def describe(self, time: float) -> str:
        """One time as a person would write it."""
        if self.origin is None or not abs(time) * SECONDS_PER[str(self.unit)] < 1e12:
            return f"{time:.12g}"
        text = str(self.to_dates(time)).replace("T", " ").rstrip("0").rstrip(".")
        return text.removesuffix(" 00:00:00")
