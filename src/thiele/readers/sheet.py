"""A table of data, with where each row came from and how the file was understood."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from thiele.errors import InputError, Place, Problem, bad_input, shown, suggest
from thiele.graph.data import Column, Floats, Integers
from thiele.readers.arrow import from_floats, from_numpy, table_of, text_buffers, to_numpy
from thiele.readers.numbers import MISSING, Readings, marks_among, readings
from thiele.threads import side_by_side

T = TypeVar("T")
K = TypeVar("K")
MOST_PER_FAULT = 5
ERRORS = frozenset(
    {"#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}
    | {"#BEZUG!", "#WERT!", "#ZAHL!", "#VALEUR!", "#NOM?", "#NOMBRE!"}
)
"""What a spreadsheet shows for a formula that has failed. `#N/A` is an empty cell instead."""
_LONG = 20_000
_DEFUSED = re.compile(r"'+(\s*[=+\-@]|[\t\r])")


@dataclass(frozen=True)
class Reading:
    """What a file says of itself, and what was worked out about it."""

    format: str = "a table given in Python"
    name: str = ""
    source: str = ""
    content: str = ""
    """What kind of rates the publisher says these are."""
    notes: tuple[str, ...] = ()
    digest: str = ""
    """The SHA-256 of the file."""
    decimal: str = ""
    """The decimal mark, if the user or the format has said."""
    usual_decimal: str = "."
    """The mark to take for `1.250` where nothing else tells. Nothing, if it could be either."""
    dates: str = ""
    keys: tuple[str, ...] | None = None
    """The key columns, if the format names them."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    stated_keys: tuple[str, ...] = ()
    """The columns that the user has named as keys."""
    caption: str = ""
    """The text above the headings."""
    is_one_of_several: bool = False
    """Whether its sheet holds other tables too."""
    select_by: str = ""
    """What the ages of a select table are, if the format says."""
    published_by: str = ""
    """What the ages of the file's own select rows were taken to be."""
    why_published_by: str = ""
    """Why they can be nothing else, if they cannot."""
    rates: str = ""
    """`m` if the format holds central rates."""


@dataclass(frozen=True)
class Sheet:
    table: pa.Table
    origin: Place
    lines: Sequence[int] | Integers
    """The line or row of the source that each row came from."""
    reading: Reading = field(default_factory=Reading)
    headings: Mapping[str, str] = field(default_factory=dict)
    """The heading in the file, for each column that has since been renamed."""
    derived: Mapping[str, str] = field(default_factory=dict)
    """For each column that was worked out and not read, the words that say how."""

    @property
    def names(self) -> list[str]:
        return list(self._names)

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(self.table.column_names)

    def remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        """Something made from this sheet alone, which is made only once for each key."""
        if key not in self._made:
            self._made[key] = make()
        made: T = self._made[key]
        return made

    @cached_property
    def _made(self) -> dict[Hashable, Any]:
        return {}

    @property
    def title(self) -> str:
        return title_of(self.origin)

    def __len__(self) -> int:
        return int(self.table.num_rows)

    def place(self, row: int, column: str = "") -> Place:
        where = f"column {self.headings.get(column, column)}" if column else ""
        where = f"column {column}, {self.derived[column]}" if column in self.derived else where
        return replace(self.origin, line=int(self.lines[row]) or None, field=where)

    def problems(
        self, rows: Integers, column: str, say: Callable[[int], str], fix: str
    ) -> list[Problem]:
        """A problem for each of the first few rows, and a count of the rest."""
        found = [
            Problem(self.place(row, column), say(row), fix)
            for row in rows[:MOST_PER_FAULT].tolist()
        ]
        if len(rows) > MOST_PER_FAULT:
            where = replace(self.place(0, column), line=None)
            found.append(
                Problem(where, f"{len(rows) - MOST_PER_FAULT:,} more rows are like those.")
            )
        return found

    def find(self, *names: str) -> str | None:
        """The column with the first of these names that there is, whatever its case and spacing."""
        for asked in names:
            name = asked if asked in self._names else self.reading.aliases.get(asked, asked)
            wanted = squashed(name)
            matches = [own for own in self.names if squashed(own) == wanted]
            if name in self.names or len(matches) == 1:
                return name if name in self.names else matches[0]
        return None

    def require(self, name: str, asked_at: Place) -> str:
        if (found := self.find(name)) is None:
            raise bad_input(
                asked_at, f"{self.title} has no column {shown(name)}.", suggest(name, self.names)
            )
        return found

    def slice(self, start: int, count: int) -> Sheet:
        return replace(
            self, table=self.table.slice(start, count), lines=self.lines[start : start + count]
        )

    def take(self, rows: Integers) -> Sheet:
        """Some rows, which must be in rising order."""
        if len(rows) and len(rows) == rows[-1] - rows[0] + 1:
            return self.slice(int(rows[0]), len(rows))
        lines = (
            self.lines.start + rows
            if isinstance(self.lines, range)
            else np.asarray(self.lines)[rows]
        )
        return replace(self, table=self.table.take(from_numpy(rows)), lines=lines)

    def with_columns(self, columns: Mapping[str, pa.Array | pa.ChunkedArray | None]) -> Sheet:
        """With columns added or replaced, and those given as None left out."""
        merged = dict(zip(self.names, self.table.columns, strict=True)) | dict(columns)
        return replace(
            self, table=table_of({name: c for name, c in merged.items() if c is not None})
        )

    def cell(self, row: int, column: str) -> object:
        return self.table[column][row].as_py()

    def is_numeric(self, column: str) -> bool:
        kind, types = self.table.schema.field(column).type, pa.types
        tests = (
            types.is_integer,
            types.is_floating,
            types.is_decimal,
            types.is_boolean,
            types.is_null,
        )
        return any(test(kind) for test in tests)

    def typed(self, as_text: Collection[str] = ()) -> Sheet:
        """With each column of text that is all numbers made numbers. No column is refused until it is used.

        A column with nothing in it stays text, which can still be read as missing numbers.
        """
        names = [n for n in self.names if n not in as_text and self.table[n].type == pa.string()]
        found = zip(names, self.each_column(self._as_numbers, names), strict=True)
        numeric = {name: values for name, values in found if values is not None}
        return self.with_columns(numeric) if numeric else self

    def each_column(self, work: Callable[[K], T], columns: Iterable[K]) -> Iterator[T]:
        """Some work on each of some columns, which is shared among threads if they are long."""
        return side_by_side(work, columns) if len(self) > _LONG else map(work, columns)

    def _as_numbers(self, column: str) -> pa.Array | None:
        cells = self.table[column]
        head = filter(None, cells.slice(0, 20).to_pylist())
        if not all(text.lower() in MISSING or readings(text).is_number for text in head):
            return None
        try:
            values = self.numbers(column)
        except InputError:
            return None
        return None if np.isnan(values).all() else from_floats(values)

    def values(self, column: Column) -> Floats:
        """A column as a graph reads it, with NaN for an empty cell."""
        if not column.labels:
            return self.numbers(column.name)
        texts, codes = self.categories(column.name)
        position = {label: index for index, label in enumerate(column.labels)}
        return np.array([*(position.get(text, -1.0) for text in texts), np.nan], float)[codes]

    def numbers(self, column: str) -> Floats:
        """A column as numbers, with NaN for an empty cell."""
        if self.is_numeric(column):
            return to_numpy(self.table[column])
        if (self.reading.decimal or self.reading.usual_decimal) == "." and (
            plain := self._plain(column)
        ) is not None:
            return plain
        texts, codes = self.categories(column)
        found = [None if text.lower() in MISSING else readings(text) for text in texts]
        mark = self._decimal_mark(column, texts, codes, found)
        values = np.array([*(None if r is None else r.under(mark) for r in found), None], float)[
            codes
        ]
        is_filled = np.array([*(r is not None for r in found), False])[codes]
        if len(bad := np.flatnonzero(np.isnan(values) & is_filled)):

            def say(row: int) -> str:
                is_mixed = readings(texts[codes[row]]).is_number
                how = (
                    f" with a decimal {'comma' if mark == ',' else 'point'}, as the others are"
                    * is_mixed
                )
                return f"{shown(texts[codes[row]])} is not a number{how}."

            raise InputError(
                *self.problems(bad, column, say, f"Write a number, such as 1250{mark}5.")
            )
        return values

    def _plain(self, column: str) -> Floats | None:
        """The quick way, for a column that Arrow can read as it stands."""
        try:
            values = to_numpy(self.table[column].cast(pa.float64()))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return None
        if not pa.types.is_string(self.table[column].type) or np.isinf(values).any():
            return None
        if self.reading.decimal or self._mark_elsewhere(column) != ",":
            return values
        return (
            values
            if (values == np.floor(values)).all() and "." not in "".join(self.categories(column)[0])
            else None
        )

    @cached_property
    def _marks(self) -> dict[str, set[str]]:
        """The decimal marks that the head of each column proves."""
        names = [n for n in self.names[:52] if n != "id" and pa.types.is_string(self.table[n].type)]
        heads = {name: self.table[name].slice(0, 50).to_pylist() for name in names}
        return {name: marks_among(filter(None, head)) for name, head in heads.items()}

    def _mark_elsewhere(self, column: str) -> str:
        marks = {mark for name, own in self._marks.items() if name != column for mark in own}
        return marks.pop() if len(marks) == 1 else ""

    def _decimal_mark(
        self, column: str, texts: list[str], codes: Integers, found: list[Readings | None]
    ) -> str:
        """The user's; or the one that this column proves; or the one that the others do."""
        proofs = [r.evidence for r in found if r and r.evidence]
        mark = self.reading.decimal or (
            max(".,", key=proofs.count) if proofs else self._mark_elsewhere(column)
        )
        for i, reading in enumerate(() if mark else found):
            if (
                reading
                and reading.is_ambiguous
                and ("," in texts[i] or not self.reading.usual_decimal)
            ):
                message = (
                    f"{shown(texts[i])} could be {reading.point:g} or {reading.comma:g}, "
                    "and no number in the file settles which."
                )
                fix = "Add decimal: point or decimal: comma beside the file's name."
                raise bad_input(self.place(int(np.argmax(codes == i)), column), message, fix)
        return mark or "."

    def refuse_errors(self, column: str) -> None:
        """Raises an error if a cell of a column holds a spreadsheet's, such as #REF!."""
        cells = self.table[column]
        chunks = [chunk for chunk in cells.chunks if len(chunk) and cells.type == pa.string()]
        if any((text_buffers(chunk)[1] == ord("#")).any() for chunk in chunks):
            self.categories(column)

    def categories(self, column: str) -> tuple[list[str], Integers]:
        """A column's distinct values as text, and each row's position among them (-1 if empty)."""
        values = self.table[column]
        if pa.types.is_nested(values.type) or pa.types.is_null(values.type):
            return [], np.full(len(self), -1)
        encoded = values.dictionary_encode().combine_chunks()
        texts = [_text(value) for value in encoded.dictionary.to_pylist()]
        indices = to_numpy(encoded.indices)
        codes = (np.nan_to_num(indices, nan=-1) if encoded.null_count else indices).astype(np.int64)
        if not ERRORS.isdisjoint(texts):
            rows = np.flatnonzero(np.isin(codes, [i for i, t in enumerate(texts) if t in ERRORS]))
            say = lambda row: f"the cell holds the error {texts[codes[row]]}."
            raise InputError(*self.problems(rows, column, say, "Mend its formula, and save again."))
        distinct = {text: i for i, text in enumerate(dict.fromkeys(filter(None, texts)))}
        if len(distinct) < len(texts):
            codes = np.array([*(distinct.get(text, -1) for text in texts), -1])[codes]
        return list(distinct), codes


def title_of(origin: Place) -> str:
    """What a table is called in messages: its file's name, and any sheet's."""
    if origin.file is None:
        return origin.origin or "the table"
    return f"{origin.file.name} ({origin.origin})" if origin.origin else origin.file.name


def _text(value: object) -> str:
    """Less the apostrophe that keeps a spreadsheet from running text as a formula."""
    if isinstance(value, float):
        return "" if value != value else f"{value + 0:.15g}"
    text = str(value).strip()
    text = text if text.isascii() else unicodedata.normalize("NFC", text)
    return text[1:] if text[:1] == "'" and _DEFUSED.match(text) else text


@lru_cache(maxsize=4096)
def squashed(heading: str) -> str:
    """A heading without its case, spaces or punctuation."""
    return "".join(
        c for c in unicodedata.normalize("NFC", heading).casefold() if c.isalnum() or c in "+["
    )


def joined(sheets: Iterable[Sheet]) -> Sheet:
    first, *rest = parts = list(sheets)
    if not rest:
        return first
    spans = [part.lines for part in parts if isinstance(part.lines, range)]
    lines: Sequence[int] | Integers
    if len(spans) == len(parts) and all(a.stop == b.start for a, b in pairwise(spans)):
        lines = range(spans[0].start, spans[-1].stop)
    else:
        lines = np.concatenate([np.asarray(part.lines, np.int64) for part in parts])
    return replace(first, table=pa.concat_tables([part.table for part in parts]), lines=lines)


def rebatched(sheets: Iterable[Sheet], size: int) -> Iterator[Sheet]:
    """The sheets' rows, in new sheets of `size`, however they were cut before. The last takes any remainder too."""
    held: list[Sheet] = []
    for sheet in sheets:
        held.append(sheet)
        while sum(map(len, held)) >= 2 * size:
            whole = joined(held)
            yield whole.slice(0, size)
            held = [whole.slice(size, len(whole))]
    yield joined(held)
