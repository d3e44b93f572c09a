"""Model points: where they come from, and what each must have."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.errors import InputError, Place, Problem, bad_input, raise_any, shown, suggest
from thiele.graph.data import Column, Floats
from thiele.readers.arrow import from_floats, from_numpy, from_texts
from thiele.readers.files import read_sheet, sheet_of_frame
from thiele.readers.sheet import Sheet
from thiele.values.formula import number_in
from thiele.values.grammar import allow_keys
from thiele.values.located import as_written, file_named, place_of, place_of_key

REQUIRED = ("id", "issue_age")
OLDEST = 200
LONGEST_MONTHS = 12 * OLDEST
_DEFAULTS = {"count": 1, "duration_months": 0, "account": 0}
_MOST_PER_FAULT = 5
LARGEST_GRID = 5_000_000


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
            self._numbers[name] = self.sheet.numbers(name)
        return self._numbers[name]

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


def read_points(source: Any, place: Place) -> ModelPoints:
    """Model points from a list of rows, a path, `{file, columns}` or a frame."""
    place = place_of(source, place)
    sheet = _sheet_of(source, place)
    for name in REQUIRED:
        if name not in sheet.names:
            fix = (
                f"Add it, or name yours: model_points: {{file: ..., columns: {{{name}: heading}}}}."
            )
            message = (
                f"the model points have no column '{name}'; they have {', '.join(sheet.names)}."
            )
            raise bad_input(sheet.origin, message, fix)
    points = ModelPoints(sheet)
    raise_any(_faults(points))
    return points


def _sheet_of(source: Any, place: Place) -> Sheet:
    if isinstance(source, str | Path):
        return read_sheet(file_named(source), place)
    if isinstance(source, list | tuple) and source:
        return _sheet_of_rows(source, place)
    if isinstance(source, Mapping) and "grid" in source:
        allow_keys(source, ["grid"], place)
        return _sheet_of_grid(source["grid"], place_of_key(source, "grid", place))
    if isinstance(source, Mapping):
        allow_keys(source, ("file", "columns", "grid"), place, required=("file",))
        if isinstance(source["file"], Mapping | list):
            raise bad_input(place_of_key(source, "file"), "this is not a path.", "Name a file.")
        return _renamed(_sheet_of(source["file"], place), source.get("columns") or {}, place)
    if hasattr(source, "__arrow_c_stream__"):
        return sheet_of_frame(source, "the model points")
    fix = "Write model_points: with the path of a file, or a list such as [{id: 1, issue_age: 40}]."
    what = "there are no model points" if not source else f"{shown(source)} is not model points"
    raise bad_input(place, f"{what}.", fix)


def _renamed(sheet: Sheet, columns: Any, place: Place) -> Sheet:
    if not isinstance(columns, Mapping):
        fix = "Write columns: {our_name: their_heading}."
        raise bad_input(place_of(columns, place), f"{shown(columns)} is not a mapping.", fix)
    kept = {name: sheet.table[name] for name in sheet.names}
    for ours, theirs in columns.items():
        if as_written(theirs) not in sheet.names:
            message = f"{sheet.title} has no column {shown(theirs)}."
            raise bad_input(place_of(theirs, place), message, suggest(theirs, sheet.names))
        if as_written(theirs) not in columns:
            kept.pop(as_written(theirs), None)
        kept[as_written(ours)] = sheet.table[as_written(theirs)]
    return replace(sheet, table=pa.Table.from_arrays(list(kept.values()), names=list(kept)))


def _sheet_of_rows(rows: Sequence[Any], place: Place) -> Sheet:
    for row in rows:
        if not isinstance(row, Mapping):
            fix = "Write each as {id: 1, issue_age: 40, ...}."
            raise bad_input(place_of(row, place), f"{shown(row)} is not a model point.", fix)
        for name, value in row.items():
            if not isinstance(name, str) or isinstance(value, Mapping | list):
                fix = "Write one number or word for each name, with no thousands separators."
                message = f"{shown(as_written(name))} is not a column with a value."
                raise bad_input(place_of(name, place), message, fix)
    names = list(dict.fromkeys("".join(name) for row in rows for name in row))
    columns = [
        _column(name, [row.get(name, _DEFAULTS.get(name)) for row in rows]) for name in names
    ]
    table = pa.Table.from_arrays(columns, names=names)
    if not place.file:
        return Sheet(table, Place(origin="model_points", unit="row"), range(1, len(rows) + 1))
    return Sheet(table, Place(place.file), [place_of(row).line or 0 for row in rows])


def _sheet_of_grid(grid: Any, place: Place) -> Sheet:
    """Every combination, numbered from 1, with the last name changing fastest."""
    if not isinstance(grid, Mapping) or not grid or "id" in grid:
        fix = "Write grid: {issue_age: [30, 40, 50], sex: [M, F]}, with no id."
        raise bad_input(place, f"{shown(grid)} is not a grid.", fix)
    axes = {
        as_written(name): _grid_values(raw, place_of(name, place)) for name, raw in grid.items()
    }
    shape = [len(values) for values in axes.values()]
    if (count := math.prod(shape)) > LARGEST_GRID:
        message = f"the grid has {count:,} model points, and the limit is {LARGEST_GRID:,}."
        raise bad_input(place, message, "Use fewer values, or a file of model points.")
    positions = np.unravel_index(np.arange(count), shape)
    columns = [
        _column(n, axes[n]).take(from_numpy(at)) for n, at in zip(axes, positions, strict=True)
    ]
    table = pa.Table.from_arrays(
        [from_numpy(np.arange(1, count + 1)), *columns], names=["id", *axes]
    )
    origin = Place(place.file, origin="" if place.file else "model_points.grid")
    return Sheet(table, origin, np.broadcast_to(place.line or 0, count))


def _grid_values(raw: Any, place: Place) -> list[Any]:
    if isinstance(raw, Mapping):
        allow_keys(raw, ("from", "to", "step"), place, required=("from", "to"))
        low, high, step = raw["from"], raw["to"], raw.get("step", 1)
        numeric = all(isinstance(x, int | float) and abs(x) < 1e15 for x in (low, high, step))
        if not numeric or step <= 0 or not 0 <= (high - low) / step <= LARGEST_GRID:
            fix = f"Write {{from: 30, to: 60, step: 5}}, rising, with at most {LARGEST_GRID:,} values."
            raise bad_input(place, f"{shown(raw)} is not a range.", fix)
        return [round(low + i * step, 10) for i in range(int((high - low) / step + 1e-9) + 1)]
    values = list(raw) if isinstance(raw, list | tuple | range) else [raw]
    texts = {as_written(value) for value in values}
    if (
        not values
        or len(texts) < len(values)
        or any(isinstance(v, Mapping | list | None) for v in values)
    ):
        raise bad_input(place, f"{shown(raw)} will not do.", "List numbers or words, each once.")
    return values


def _column(name: str, values: list[Any]) -> pa.Array:
    texts = [None if value is None else as_written(value) for value in values]
    if name == "id":
        whole = all(t and t.isdecimal() and len(t) < 19 and str(int(t)) == t for t in texts)
        if whole and not any(isinstance(value, str) for value in values):
            return from_numpy(np.array(texts, np.int64))
        return from_texts(texts)
    numbers = [number_in(v) if isinstance(v, str) and v.endswith("%") else v for v in values]
    if all(v is None or hasattr(n, "__float__") for v, n in zip(values, numbers, strict=True)):
        return from_floats(np.array([np.nan if n is None else n for n in numbers], float))
    return from_texts(texts)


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
            for row in np.flatnonzero(~sound)[:_MOST_PER_FAULT].tolist():
                empty = np.isnan(values[row])
                message = "the cell is empty" if empty else f"{shown(values[row])} will not do"
                message += f" (model point {points.id_of(row)})."
                yield Problem(sheet.place(row, name), message, f"Write {what}.")


def _id_faults(points: ModelPoints) -> Iterator[Problem]:
    sheet = points.sheet
    if pa.types.is_integer(points.ids.type):
        ids = points.numbers("id")
        if (ids[1:] > ids[:-1]).all() and not np.isnan(ids[0]):
            return
    values = points.ids
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    if not values.null_count and len(values.unique()) == len(sheet):
        return
    _, codes = sheet.categories("id")
    for row in np.flatnonzero(codes < 0)[:_MOST_PER_FAULT].tolist():
        yield Problem(sheet.place(row, "id"), "the id is empty.", "Give each model point an id.")
    _, firsts, inverse = np.unique(codes, return_index=True, return_inverse=True)
    repeats = np.flatnonzero((firsts[inverse] != np.arange(len(codes))) & (codes >= 0))
    for row in repeats[:_MOST_PER_FAULT].tolist():
        first = f"{sheet.origin.unit} {sheet.lines[firsts[inverse[row]]]}"
        message = f"the id {points.id_of(row)} appears twice; it is also on {first}."
        yield Problem(sheet.place(row, "id"), message, "Give each model point its own id.")
