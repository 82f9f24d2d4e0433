"""The columns that came with the events and play no role, and conditions on them such as `mag >= 3`."""

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eventscope.data import cells
from eventscope.data.arrays import Flags, Floats, Ints
from eventscope.errors import InputError, quoted

ORDERINGS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
SPELLINGS = {"≥": ">=", "≤": "<=", "≠": "!=", "==": "="}
# The separator that the user gave, and the one to take where the cells leave it open.
DecimalSeparators = tuple[str | None, str | None]


@dataclass(frozen=True, eq=False)
class ExtraColumns:
    """Event `i` came from row `rows[i]`. Cells are only picked and parsed when someone asks for them."""

    columns: Mapping[str, Any] = field(default_factory=dict)
    rows: Ints | None = None
    decimal_separators: DecimalSeparators = (None, None)
    # How the user numbers the rows.
    numbers: Any = None

    @classmethod
    def of_numbers(cls, columns: Mapping[str, Floats]) -> "ExtraColumns":
        rows = next((np.arange(len(each)) for each in columns.values()), None)
        return cls({name: pa.array(each) for name, each in columns.items()}, rows)

    def row_number(self, event: int) -> int:
        assert self.rows is not None
        return int(self.rows[event] + 1 if self.numbers is None else self.numbers[self.rows[event]])

    def take(self, rows: Any) -> "ExtraColumns":
        return self if self.rows is None else replace(self, rows=self.rows[rows])

    def cells(self, name: str) -> Any:
        return self.columns[name].take(self.rows)

    def values(self, name: str) -> Any:
        """Numbers if the column holds nothing else, and otherwise its cells as they are."""
        found = self.cells(name)
        if pa.types.is_string(found.type):
            try:
                numbers = cells.to_numbers(found, *self.decimal_separators)
            except InputError:
                return found.to_pandas()
            if (np.isfinite(numbers) | cells.is_missing(found)).all():
                return numbers
        return found.to_pandas()


class Condition(NamedTuple):
    column: str
    sign: str
    value: str

    @classmethod
    def readings(cls, text: str) -> list["Condition"]:
        """One for each sign in the text, since a name or a label may hold signs too."""
        found = []
        for sign in re.finditer(r">=|<=|!=|==|[=<>≥≤≠]", text):
            sides = text[: sign.start()].strip(), text[sign.end() :].strip()
            column, value = (re.sub(r"^(['\"])(.*)\1$", r"\2", each) for each in sides)
            found += [cls(column, SPELLINGS.get(sign[0], sign[0]), value)] * all(sides)
        if not found:
            raise InputError(f"{quoted(text)} is not a condition. Write it like mag>=3 or type=up.")
        return found

    def __str__(self) -> str:
        return f"{self.column} {self.sign} {self.value}"

    def test(self, column: Any, decimal_separators: DecimalSeparators = (None, None)) -> tuple[Flags, int]:
        """Which cells meet it, and how many could not be compared."""
        number = float(cells.to_numbers(pa.array([self.value.replace(",", ".")]))[0])
        if self.sign not in ORDERINGS:
            equal = cells.flags(pc.equal(cells.as_text(column), self.value))
            if np.isfinite(number):
                equal = equal | (cells.to_numbers(column, *decimal_separators) == number)
            return (equal if self.sign == "=" else ~equal), 0
        if not np.isfinite(number):
            raise InputError(f"In {quoted(self)}, {quoted(self.value)} is not a number. Write it like 2.5.")
        numbers = cells.to_numbers(column, *decimal_separators)
        if np.isnan(numbers).all():
            raise InputError(f"Column {quoted(self.column)} holds no numbers. Compare text with = or !=.")
        return ORDERINGS[self.sign](numbers, number), int(np.isnan(numbers).sum())
