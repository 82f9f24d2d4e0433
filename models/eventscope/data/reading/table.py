"""`Table`: named columns of cells, which every kind of source is turned into."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa

from eventscope.data import cells, limits
from eventscope.data.arrays import Flags, Floats
from eventscope.data.support import Support
from eventscope.errors import InputError, listed, quoted

RUNS, RUN_ROWS = 4, 500
# The hints of a format that defines its column 'time' to be the events' times, in seconds.
IN_SECONDS = {"time": "time", "time_format": "number", "time_unit": "s"}


@dataclass(frozen=True, eq=False)
class Table:
    """`rows` numbers the rows as the user sees them. `hints` are options that the container implies.

    `parts` are all that the sheet option could pick, and `stretches` the observation if the source knows it.
    `cues` are the columns of its table of trials.
    The times of a bare table came without a name, so that their column's name is no evidence.
    """

    columns: Mapping[str, Any]
    rows: pd.Index
    notices: tuple[str, ...] = ()
    hints: Mapping[str, str] = field(default_factory=dict)
    parts: tuple[str, ...] = ()
    stretches: Floats | None = None
    cues: Mapping[str, Any] = field(default_factory=dict)
    is_bare: bool = False

    @classmethod
    def of(cls, names: Iterable[object], columns: Sequence[Any], first_row: int = 1) -> "Table":
        if not columns:
            raise InputError("There are no columns. A column of event times is needed.")
        check_size(len(columns[0]), len(columns))
        named = dict(zip(distinct_names(names), columns, strict=True))
        return cls(named, pd.RangeIndex(first_row, first_row + len(columns[0])))

    def __len__(self) -> int:
        return len(self.rows)

    def noting(self, *notices: str) -> "Table":
        return replace(self, notices=(*self.notices, *notices))

    def observed(self, streams: Iterable[Floats]) -> "Table":
        """With the stretches of each neuron or trial, as rows of a start and an end in seconds."""
        valid = (each[np.isfinite(each).all(axis=1) & (each[:, 0] < each[:, 1])] for each in streams)
        distinct = list({each.tobytes(): each for each in valid if len(each)}.values())
        if not distinct:
            return self
        spans = np.unique(np.concatenate(distinct), axis=0)
        is_disjoint = (spans[1:, 0] >= spans[:-1, 1]).all()
        table = replace(self, stretches=spans if is_disjoint else Support.covering(spans).stretches)
        if len(distinct) == 1:
            return table
        return table.noting(
            "The source's neurons or trials were not all observed at the same times. Time in which any was "
            "observed counts for all, which lowers the others' rates: narrow the window to the time they "
            "share."
        )

    def keep(self, kept: Flags) -> "Table":
        if kept.all():
            return self
        mask = pa.array(kept)
        columns = {name: column.filter(mask) for name, column in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[kept])

    def sample(self) -> "Table":
        """A few runs of rows from the start to the end, enough to judge a column by."""
        if len(self) <= RUNS * RUN_ROWS:
            return self
        starts = np.linspace(0, len(self) - RUN_ROWS, RUNS).astype(int).tolist()
        columns = {
            name: pa.chunked_array([chunk for k in starts for chunk in _chunks(column[k : k + RUN_ROWS])])
            for name, column in self.columns.items()
        }
        return replace(self, columns=columns, rows=self.rows[np.add.outer(starts, range(RUN_ROWS)).ravel()])

    def head(self, count: int) -> list[list[str]]:
        shown = (cells.as_text(column[:count]).to_pylist() for column in self.columns.values())
        return [list(row) for row in zip(*shown, strict=True)]

    def find(self, name: str) -> str | None:
        """The column of this name, in any letter case."""
        if name in self.columns:
            return name
        return next((each for each in self.columns if each.casefold() == name.strip().casefold()), None)

    def require(self, name: object, role: str) -> str:
        if (found := self.find(str(name))) is None:
            raise InputError(
                f"There is no column {quoted(name)}. Choose the {role} column from {listed(self.columns)}."
            )
        return found

    def refuse_cell(self, name: str, wrong: Flags, complaint: str) -> NoReturn:
        first = int(np.argmax(wrong))
        cell = cells.as_text(self.columns[name][first : first + 1])[0].as_py()
        raise InputError(f"Row {self.rows[first]} of column {quoted(name)} holds {quoted(cell)}, {complaint}")


def is_cue_time(name: str, column: Any) -> bool:
    """NWB asks that the names of columns with moments end like this. A reaction time is a length."""
    is_length = name.startswith(("reaction", "wait", "delay", "hold"))
    return name.endswith(("_time", "_times")) and not is_length and cells.is_numeric(column)


def _chunks(column: Any) -> list[Any]:
    return column.chunks if isinstance(column, pa.ChunkedArray) else [column]


def check_size(rows: int, columns: int) -> None:
    if rows > limits.MAX_EVENTS:
        raise InputError(
            f"There are over {limits.MAX_EVENTS:,} rows, which is the limit. Keep only the stretch you need."
        )
    if columns > limits.MAX_COLUMNS or rows * columns > limits.MAX_CELLS:
        raise InputError(
            f"A table of {rows:,} rows and {columns:,} columns is past the limit of {limits.MAX_COLUMNS:,} "
            f"columns and {limits.MAX_CELLS:,} cells. Keep only the columns you need."
        )


def distinct_names(names: Iterable[object]) -> list[str]:
    found: dict[str, None] = {}
    for position, each in enumerate(names, start=1):
        name = " ".join(str(each).split()) or f"column {position}"
        while name in found:
            name = f"{name} ({position})"
        found[name] = None
    return list(found)
