"""A sheet as a look-up table: some key columns, and one column of numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import prod

import numpy as np

from thiele.errors import InputError, Place, Problem, bad_input, shown, suggest
from thiele.graph.data import Axis, Cells, Integers
from thiele.readers.bands import band
from thiele.readers.sheet import Sheet

MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class Key:
    name: str
    headings: tuple[str, ...]
    """The key's distinct values as text; in rising order if they are numbers or bands."""
    places: tuple[Place, ...]
    table: str

    def axis(self) -> Axis:
        bands = []
        for heading, place in zip(self.headings, self.places, strict=True):
            if (numbers := band(heading) or band(_float(heading))) is None:
                fix = "Write a number, or a band such as 30-39 or 40+."
                raise bad_input(place, f"the key {shown(heading)} is not a number.", fix)
            bands.append(numbers.of(self.name))
        for i, (before, after) in enumerate(pairwise(bands)):
            if after.low <= before.high:
                if before.low < after.low and band(self.headings[i]) != before:
                    bands[i] = type(before)(before.low, before.low)  # 40 beside 40.5 is not a year
                    continue
                message = f"the keys {self.headings[i]} and {self.headings[i + 1]} overlap."
                raise bad_input(self.places[i + 1], message, "Give each value to one row only.")
        lows, highs = zip(*((b.low, b.high) for b in bands), strict=True)
        return Axis(f"{self.name} of {self.table}", lows, highs)


@dataclass(frozen=True)
class KeyedTable:
    keys: tuple[Key, ...]
    cells: Cells


def keyed_table(sheet: Sheet, keys: Sequence[str], column: str, asked_at: Place) -> KeyedTable:
    for name in (*keys, column):
        if name not in sheet.names:
            message = f"{sheet.title} has no column {shown(name)}."
            raise bad_input(asked_at, message, suggest(name, sheet.names))
    found, positions = zip(*(_key(sheet, name) for name in keys), strict=True)
    shape = tuple(len(key.headings) for key in found)
    if prod(shape) > MOST_CELLS:
        message = f"the keys of {sheet.title} make over {MOST_CELLS:,} combinations."
        raise bad_input(asked_at, message, "Use fewer keys, or put them in bands.")
    rows = place_rows(sheet, keys, positions, shape)
    values = np.where(rows >= 0, sheet.numbers(column)[rows], np.nan)

    def source(position: tuple[int, ...]) -> Place:
        return sheet.place(int(rows[position]), column) if rows[position] >= 0 else sheet.origin

    headings = tuple((key.name, key.headings) for key in found)
    return KeyedTable(found, Cells(values, sheet.title, headings, source))


def place_rows(
    sheet: Sheet, keys: Sequence[str], positions: Sequence[Integers], shape: tuple[int, ...]
) -> Integers:
    """The sheet's row for each combination of keys, or -1. Two rows for one is an error."""
    rows, order = np.full(shape, -1), np.arange(len(sheet))
    rows[tuple(position[::-1] for position in positions)] = order[::-1]
    firsts = rows[tuple(positions)]
    if len(repeats := np.flatnonzero(firsts != order)):
        raise InputError(
            *(
                Problem(
                    sheet.place(row),
                    f"{', '.join(f'{key} {shown(sheet.cell(row, key))}' for key in keys)} appears "
                    f"twice; it is also on {sheet.origin.unit} {sheet.lines[firsts[row]]}.",
                    "Keep one of the rows, or add the column that tells them apart to keys.",
                )
                for row in repeats[:5].tolist()
            )
        )
    return rows


def _key(sheet: Sheet, name: str) -> tuple[Key, Integers]:
    texts, codes = sheet.categories(name)
    if (codes < 0).any():
        raise bad_input(sheet.place(int(codes.argmin()), name), "the key is empty.", "Fill it in.")
    bands = [band(text) or band(_float(text)) for text in texts]
    order = sorted(range(len(texts)), key=lambda i: (not bands[i], bands[i] or band(0), texts[i]))
    firsts = np.unique(codes, return_index=True)[1]
    places = tuple(sheet.place(int(firsts[i]), name) for i in order)
    return Key(name, tuple(texts[i] for i in order), places, sheet.title), np.argsort(order)[codes]


def _float(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
