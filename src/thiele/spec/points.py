"""Model points: what each must have, and how they are read in batches."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.errors import (
    MOST_PROBLEMS_SHOWN,
    InputError,
    Place,
    Problem,
    bad_input,
    raise_any,
    shown,
)
from thiele.graph.data import Column, Floats, Integers
from thiele.readers.arrow import to_numpy
from thiele.readers.numbers import readings
from thiele.readers.sheet import MOST_PER_FAULT, Sheet, rebatched
from thiele.spec.point_columns import OWN_NAMES, Shaping
from thiele.spec.point_sources import sheets_of, source_of_points
from thiele.spec.run import Run, words_of
from thiele.values.located import as_written, place_of

BATCH = 1 << 17
"""Rows in a batch, but for the last, which also takes any remainder. Totals are added batch by batch,
so this is the same whatever the threads or workers."""
OLDEST = 200
_BATCHES_HELD = 8
"""A file of more batches than this is read again for each pass, and not held in memory."""
_RULES = {
    "issue_age": (0, OLDEST, f"an age from 0 to {OLDEST}"),
    "issue_age_2": (0, OLDEST, f"an age from 0 to {OLDEST}"),
    "count": (0, 1e15, "a number of policies, 0 or more"),
    "duration_months": (-12 * OLDEST, 12 * OLDEST, "a whole number of months"),
}


@dataclass(frozen=True)
class PointSchema:
    """All that a graph needs to know of the model points before it meets them."""

    numeric: frozenset[str]
    text: frozenset[str]
    whole_ages: bool = True
    in_force: bool = False
    """Whether any policy was issued before the projection starts."""
    future: bool = False
    """Whether any is issued after it starts."""

    def __contains__(self, name: str) -> bool:
        return name in self.numeric or name in self.text

    def __or__(self, other: PointSchema) -> PointSchema:
        return PointSchema(
            self.numeric & other.numeric,
            self.text | other.text,
            self.whole_ages and other.whole_ages,
            self.in_force or other.in_force,
            self.future or other.future,
        )


@dataclass(frozen=True)
class ModelPoints:
    """One batch of model points."""

    sheet: Sheet
    words: Collection[str] = ()
    """The words of the run, by which the columns that it may use are known."""

    def __len__(self) -> int:
        return len(self.sheet)

    @property
    def ids(self) -> pa.ChunkedArray:
        return self.sheet.table["id"]

    def id_of(self, row: int) -> str:
        return as_written(self.sheet.cell(row, "id"))

    @cached_property
    def _values(self) -> dict[Column, Floats]:
        return {}

    def numbers(self, name: str) -> Floats:
        return self.values(Column(name))

    def values(self, column: Column) -> Floats:
        if column not in self._values:
            if column.labels:
                texts, codes = self.sheet.categories(column.name)
                position = {label: index for index, label in enumerate(column.labels)}
                self._values[column] = np.array(
                    [*(position.get(text, -1.0) for text in texts), np.nan], float
                )[codes]
            else:
                try:
                    self._values[column] = self.sheet.numbers(column.name)
                except InputError as error:
                    raise InputError(*error.problems, *self.stray_text()) from None
        return self._values[column]

    @property
    def counts(self) -> Floats:
        return self.numbers("count") if "count" in self.sheet.names else np.ones(len(self))

    def stray_text(self) -> Iterator[Problem]:
        """The cells that keep each column that the run names, and that is mostly numbers, from being so."""
        for name in self.sheet.names:
            if (
                name != "id"
                and name in (*self.words, *OWN_NAMES)
                and not self.sheet.is_numeric(name)
            ):
                sample = [
                    readings(str(cell)).is_number
                    for cell in self.sheet.table[name][:200].to_pylist()
                ]
                try:
                    if 2 * sum(sample) >= len(sample):
                        self.sheet.numbers(name)
                except InputError as error:
                    yield from error.problems

    def faults(self) -> Iterator[Problem]:
        if self.ids.null_count or not self.sheet.is_numeric("id"):
            is_empty = np.isnan(
                to_numpy(self.ids if self.sheet.is_numeric("id") else _lengths(self.ids))
            )
            fix = "Give each model point its own id. If this is a total or a note, remove the row."
            yield from self.sheet.problems(
                np.flatnonzero(is_empty), "id", lambda _: "the id is empty.", fix
            )
        for name, (low, high, what) in _RULES.items():
            try:
                values = self.numbers(name) if name in self.sheet.names else np.zeros(1)
            except InputError as error:
                yield from error.problems
                continue
            is_part_month = name == "duration_months" and (values != np.floor(values))
            if not (values.min() >= low and values.max() <= high) or np.any(is_part_month):

                def say(row: int, values: Floats = values) -> str:
                    message = (
                        "the cell is empty"
                        if np.isnan(values[row])
                        else f"{shown(values[row])} will not do"
                    )
                    return f"{message} (model point {self.id_of(row)})."

                bad = np.flatnonzero(~((values >= low) & (values <= high)) | is_part_month)
                yield from self.sheet.problems(bad, name, say, f"Write {what}.")

    def schema(self) -> PointSchema:
        names = self.sheet.names
        numeric = frozenset(name for name in names if self.sheet.is_numeric(name))
        months = self.numbers("duration_months") if "duration_months" in names else np.zeros(1)
        is_whole = all(
            pa.types.is_integer(self.sheet.table[name].type) or not (self.numbers(name) % 1).any()
            for name in ("issue_age", "issue_age_2")
            if name in names
        )
        return PointSchema(
            numeric,
            frozenset(names) - numeric,
            bool(is_whole),
            bool(months.max() > 0),
            bool(months.min() < 0),
        )


def _lengths(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    from pyarrow import compute

    return compute.binary_length(texts.cast(pa.string()))


@dataclass(frozen=True)
class Book:
    """All the model points of a run, checked, and ready to be gone through in batches."""

    read: Callable[[Collection[str]], Iterator[ModelPoints]]
    """Reads them afresh, keeping some columns as text."""
    schema: PointSchema
    count: int
    policies: float
    head: ModelPoints
    """The first batch."""
    held: Sequence[ModelPoints] = field(default_factory=list)

    def __len__(self) -> int:
        return self.count

    def batches(self) -> Iterator[ModelPoints]:
        if self.held:
            yield from self.held
            return
        for points in self.read(self.schema.text):
            if points.sheet.reading.digest != self.head.sheet.reading.digest:
                raise bad_input(
                    points.sheet.origin, "the file changed during the run.", "Run it again."
                )
            yield points

    def require_numbers(self, name: str) -> None:
        """Raises the error that says which cells keep a column from being numbers."""
        for points in self.batches():
            points.numbers(name)

    def only(self, row: int) -> Book:
        """One model point. It keeps the schema of all, so its projection is the one that it has among them."""
        for points in self.batches():
            if row < len(points):
                break
            row -= len(points)
        one = replace(points, sheet=points.sheet.take(np.array([row])))
        return replace(self, count=1, policies=float(one.counts[0]), head=one, held=[one])

    def rows_of(self, ids: Sequence[object], place: Place) -> list[int]:
        wanted, found, first = {as_written(i) for i in ids}, dict[str, int](), 0
        for points in self.batches():
            texts, codes = points.sheet.categories("id")
            for row in np.flatnonzero(
                np.isin(codes, [i for i, text in enumerate(texts) if text in wanted])
            ):
                found[texts[codes[row]]] = first + int(row)
            if len(found) == len(wanted):
                return [found[as_written(i)] for i in ids]
            first += len(points)
        missing = next(i for i in ids if as_written(i) not in found)
        message = f"no model point has the id {shown(as_written(missing))}."
        raise bad_input(place_of(missing, place), message, f"The first id is {self.head.id_of(0)}.")


def read_points(run: Run, given: Any = None) -> Book:
    """The run's model points, or those `given` in their place."""
    if isinstance(given, Book):
        return given
    place = run.place("model_points")
    source = source_of_points(run.model_points, given, place)
    shape = Shaping(
        source,
        place,
        words_of(run),
        run.valuation_date,
        given is None or isinstance(given, Mapping),
        run.product.is_plan,
    )

    def read(as_text: Collection[str]) -> Iterator[ModelPoints]:
        for sheet in rebatched(sheets_of(source, place), BATCH):
            yield ModelPoints(shape(sheet, as_text), shape.words)

    book, ids, is_uniform = _surveyed(read, ())
    if not is_uniform:  # a column is numbers in one batch and text in another
        book, ids, _ = _surveyed(read, book.schema.text)
    if len(repeated := ids.repeated()):
        raise_any(_repeats(book.batches(), repeated))
    return book


def _surveyed(
    read: Callable[[Collection[str]], Iterator[ModelPoints]], as_text: Collection[str]
) -> tuple[Book, _Ids, bool]:
    """The book, its ids, and whether every batch has the same columns of text."""
    held: list[ModelPoints] = []
    schemas, faults, ids, count, policies = [], list[Problem](), _Ids(), 0, 0.0
    for points in read(as_text):
        if own := list(points.faults()):
            faults += [
                *own,
                *points.stray_text(),
                *_repeats([points], _Ids([_keys(points)]).repeated()),
            ]
            if len(faults) > MOST_PROBLEMS_SHOWN:
                break
            continue
        schemas.append(points.schema())
        ids.parts.append(_keys(points))
        count, policies = count + len(points), policies + float(points.counts.sum())
        held.append(points)
        if len(schemas) > _BATCHES_HELD and points.sheet.origin.file:
            del held[1:]
    raise_any(faults)
    schema = reduce(PointSchema.__or__, schemas)
    book = Book(read, schema, count, policies, held[0], held if len(held) == len(schemas) else [])
    return book, ids, all(own.text == schema.text for own in schemas)


@dataclass
class _Ids:
    parts: list[Integers] = field(default_factory=list)

    def repeated(self) -> Integers:
        """The keys that two rows share."""
        ends = [part[[0, -1]] for part in self.parts]
        if all((part[1:] > part[:-1]).all() for part in self.parts) and all(
            a[1] < b[0] for a, b in pairwise(ends)
        ):
            return np.zeros(0, np.int64)
        keys = np.concatenate(self.parts)
        self.parts.clear()
        keys.sort()
        return np.asarray(keys[1:][keys[1:] == keys[:-1]][:1000])


def _keys(points: ModelPoints) -> Integers:
    """A number for each id, which is the same for equal ids and all but never for others."""
    if points.ids.type == pa.int64() and not points.ids.null_count:
        chunks = [
            np.frombuffer(c.buffers()[1], np.int64, c.offset + len(c))[c.offset :]
            for c in points.ids.chunks
            if len(c)
        ]
        return np.asarray(chunks[0] if len(chunks) == 1 else np.concatenate(chunks))
    return np.fromiter(map(hash, map(str, points.ids.to_pylist())), np.int64, len(points))


def _repeats(batches: Iterable[ModelPoints], keys: Integers) -> Iterator[Problem]:
    first: dict[str, int] = {}
    shown_so_far = 0
    for points in batches:
        for row in np.flatnonzero(np.isin(_keys(points), keys)).tolist():
            name, sheet = points.id_of(row), points.sheet
            if name in first and sheet.cell(row, "id") is not None:
                message = (
                    f"the id {name} appears twice; it is also on {sheet.origin.unit} {first[name]}."
                )
                yield Problem(sheet.place(row, "id"), message, "Give each model point its own id.")
                if (shown_so_far := shown_so_far + 1) == MOST_PER_FAULT:
                    return
            first.setdefault(name, int(sheet.lines[row]))
