"""A table of data with its source."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from thiele.errors import MOST_PROBLEMS_SHOWN, InputError, Place, Problem, shown
from thiele.graph.data import Floats, Integers
from thiele.readers.arrow import from_numpy, to_numpy

_DEFUSED = re.compile(r"'+(\s*[=+\-@]|[\t\r])")


@dataclass(frozen=True)
class Sheet:
    table: pa.Table
    origin: Place
    lines: Sequence[int] | Integers
    """The line or row of the source that each row came from."""
    digest: str = ""
    """The SHA-256 of the file, as it was when it was read."""

    @property
    def names(self) -> list[str]:
        return list(self.table.column_names)

    @property
    def title(self) -> str:
        return self.origin.file.name if self.origin.file else self.origin.origin or "the table"

    def __len__(self) -> int:
        return int(self.table.num_rows)

    def place(self, row: int, column: str = "") -> Place:
        field = f"column {column}" if column else ""
        return replace(self.origin, line=int(self.lines[row]) or None, field=field)

    def slice(self, start: int, count: int) -> Sheet:
        return replace(
            self, table=self.table.slice(start, count), lines=self.lines[start : start + count]
        )

    def take(self, rows: Integers) -> Sheet:
        """Some rows, which must be in rising order."""
        lines = (
            self.lines.start + rows
            if isinstance(self.lines, range)
            else np.asarray(self.lines)[rows]
        )
        if len(rows) == rows[-1] - rows[0] + 1:  # a slice needs no copy, and no import of compute
            return replace(self, table=self.table.slice(rows[0], len(rows)), lines=lines)
        return replace(self, table=self.table.take(from_numpy(rows)), lines=lines)

    def cell(self, row: int, column: str) -> object:
        return self.table[column][row].as_py()

    def is_numeric(self, column: str) -> bool:
        kind, types = self.table.schema.field(column).type, pa.types
        tests = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean)
        return any(test(kind) for test in tests) or bool(types.is_null(kind))

    def numbers(self, column: str) -> Floats:
        """A column as numbers, with NaN for an empty cell."""
        if self.is_numeric(column):
            return to_numpy(self.table[column])
        texts, codes = self.categories(column)
        values = np.array([*map(_number, texts), np.nan])[codes]
        if len(bad := np.flatnonzero(np.isnan(values) & (codes >= 0))):
            raise InputError(
                *(
                    Problem(
                        self.place(row, column),
                        f"{shown(texts[codes[row]])} is not a number.",
                        "Write a number, such as 1250.5.",
                    )
                    for row in bad[:MOST_PROBLEMS_SHOWN].tolist()
                )
            )
        return values

    def categories(self, column: str) -> tuple[list[str], Integers]:
        """A column's distinct values as text, and each row's position among them (-1 if empty)."""
        values = self.table[column]
        if pa.types.is_dictionary(values.type):
            values = values.cast(values.type.value_type)
        encoded = values.dictionary_encode().combine_chunks()
        texts = [_text(value) for value in encoded.dictionary.to_pylist()]
        return texts, np.nan_to_num(to_numpy(encoded.indices), nan=-1).astype(np.int64)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _text(value: object) -> str:
    """Less the apostrophe that keeps a spreadsheet from running text as a formula."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    return text[1:] if _DEFUSED.match(text) else text
