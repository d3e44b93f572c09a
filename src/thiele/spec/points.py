"""Model points: where they come from, and what each must have."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.errors import InputError, Place, Problem, bad_input, shown
from thiele.graph.data import Column, Floats
from thiele.readers.numbers import readings
from thiele.readers.sheet import Sheet, joined
from thiele.spec.point_columns import OWN_NAMES, Shaping
from thiele.spec.point_sources import sheets_of, source_of_points
from thiele.spec.run import Run, words_of
from thiele.values.located import as_written, place_of

OLDEST = 200
LONGEST_MONTHS = 12 * OLDEST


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


@dataclass(frozen=True)
class ModelPoints:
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
    def _numbers(self) -> dict[str, Floats]:
        return {}

    def numbers(self, name: str) -> Floats:
        if name not in self._numbers:
            try:
                self._numbers[name] = self.sheet.numbers(name)
            except InputError as error:
                raise InputError(*error.problems, *self.stray_text()) from None
        return self._numbers[name]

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

    def values(self, column: Column) -> Floats:
        if not column.labels:
            return self.numbers(column.name)
        texts, codes = self.sheet.categories(column.name)
        position = {label: index for index, label in enumerate(column.labels)}
        return np.array([*(position.get(text, -1.0) for text in texts), np.nan], float)[codes]

    @property
    def counts(self) -> Floats:
        return self.numbers("count") if "count" in self.sheet.names else np.ones(len(self))

    @cached_property
    def policies(self) -> float:
        return float(self.counts.sum() if "count" in self.sheet.names else len(self))

    @cached_property
    def schema(self) -> PointSchema:
        names = self.sheet.names
        numeric = frozenset(name for name in names if self.sheet.is_numeric(name))
        ages = self.numbers("issue_age")
        months = self.numbers("duration_months") if "duration_months" in names else np.zeros(1)
        return PointSchema(
            numeric,
            frozenset(names) - numeric,
            whole_ages=bool((ages == np.floor(ages)).all()),
            in_force=bool(months.max() > 0),
            future=bool(months.min() < 0),
        )

    def rows_of(self, ids: Sequence[object], place: Place) -> list[int]:
        texts, codes = self.sheet.categories("id")
        row_of = dict(zip((texts[code] for code in codes.tolist()), range(len(self)), strict=True))
        for wanted in ids:
            if as_written(wanted) not in row_of:
                message = f"no model point has the id {shown(as_written(wanted))}."
                fix = f"The first id is {self.id_of(0)}."
                raise bad_input(place_of(wanted, place), message, fix)
        return list(dict.fromkeys(row_of[as_written(wanted)] for wanted in ids))


def read_points(run: Run, given: Any = None) -> ModelPoints:
    """The run's model points, or those `given` in their place."""
    place = run.place("model_points")
    source = source_of_points(run.model_points, given, place)
    shape = Shaping(
        source,
        place,
        words_of(run),
        run.valuation_date,
        is_own=given is None or isinstance(given, Mapping),
    )
    points = ModelPoints(shape(joined(sheets_of(source, place))), shape.words)
    if faults := list(_faults(points)):
        raise InputError(*faults, *points.stray_text())
    return points


def _faults(points: ModelPoints) -> Iterator[Problem]:
    sheet = points.sheet
    yield from _id_faults(points)
    rules = {
        "issue_age": (0, OLDEST, f"an age from 0 to {OLDEST}"),
        "count": (0, 1e15, "a number of policies, 0 or more"),
        "duration_months": (-LONGEST_MONTHS, LONGEST_MONTHS, "a whole number of months"),
    }
    for name, (low, high, what) in rules.items():
        if name not in sheet.names:
            continue
        try:
            values = points.numbers(name)
        except InputError as error:
            yield from error.problems
            continue
        sound = (values >= low) & (values <= high)
        if name == "duration_months":
            sound &= values == np.floor(values)
        if not sound.all():

            def say(row: int, values: Floats = values) -> str:
                message = (
                    "the cell is empty"
                    if np.isnan(values[row])
                    else f"{shown(values[row])} will not do"
                )
                return f"{message} (model point {points.id_of(row)})."

            yield from sheet.problems(np.flatnonzero(~sound), name, say, f"Write {what}.")


def _id_faults(points: ModelPoints) -> Iterator[Problem]:
    sheet = points.sheet
    if pa.types.is_integer(points.ids.type):
        ids = points.sheet.numbers("id")
        if (ids[1:] > ids[:-1]).all() and not np.isnan(ids[0]):
            return
    if not points.ids.null_count and len(points.ids.unique()) == len(sheet):
        return
    _, codes = sheet.categories("id")
    fix = "Give each model point its own id. If this is a total or a note, remove the row."
    yield from sheet.problems(np.flatnonzero(codes < 0), "id", lambda _: "the id is empty.", fix)
    _, firsts, inverse = np.unique(codes, return_index=True, return_inverse=True)

    def say(row: int) -> str:
        first = f"{sheet.origin.unit} {sheet.lines[firsts[inverse[row]]]}"
        return f"the id {points.id_of(row)} appears twice; it is also on {first}."

    repeats = np.flatnonzero((firsts[inverse] != np.arange(len(codes))) & (codes >= 0))
    yield from sheet.problems(repeats, "id", say, "Give each model point its own id.")
