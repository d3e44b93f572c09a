"""A sheet as a look-up table: some key columns, and one column of numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import prod

import numpy as np

from thiele.errors import InputError, Place, bad_input, shown
from thiele.graph.data import Axis, Cells, Floats, Integers
from thiele.readers.bands import YEAR_LONG, Band, band
from thiele.readers.numbers import readings
from thiele.readers.sheet import Sheet

MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class Key:
    name: str
    headings: tuple[str, ...]
    """The key's distinct values as text; in rising order if they are numbers or bands."""
    sheet: Sheet
    rows: Integers
    """A row that has each."""
    bands: tuple[Band | None, ...]

    def axis(self, meaning: str) -> Axis:
        """`meaning` is the name that is looked up, which decides whether a whole number covers a year."""
        found = []
        for heading, row, numbers in zip(
            self.headings, self.rows.tolist(), self.bands, strict=True
        ):
            if numbers is None or numbers.high < numbers.low:
                fix = "Write a number, or a band such as 30-39 or 40+."
                raise bad_input(
                    self.sheet.place(row, self.name),
                    f"the key {shown(heading)} is not a number.",
                    fix,
                )
            found.append(numbers)
        for i, (before, after) in enumerate(pairwise(found)):
            if after.low <= before.high:
                message = f"the keys {self.headings[i]} and {self.headings[i + 1]} overlap."
                raise bad_input(
                    self.sheet.place(self.rows[i + 1], self.name),
                    message,
                    "Give each to one row only.",
                )
        if meaning in YEAR_LONG and all(b.low == int(b.low) for b in found):
            found = [b.of(meaning) for b in found]
        lows, highs = zip(*((b.low, b.high) for b in found), strict=True)
        return Axis(f"{self.name} of {self.sheet.title}", lows, highs)


@dataclass(frozen=True)
class KeyedTable:
    keys: tuple[Key, ...]
    cells: Cells


def keyed_table(
    sheet: Sheet, keys: Sequence[str], column: str, values: Floats, asked_at: Place
) -> KeyedTable:
    """`values` are the numbers of `column`. With no keys, the sheet has just one."""
    pairs = [key_of(sheet, name, may_run_on=name != keys[-1]) for name in keys]
    found, positions = tuple(key for key, _ in pairs), [position for _, position in pairs]
    shape = tuple(len(key.headings) for key in found)
    if prod(shape) > MOST_CELLS:
        message = f"the keys of {sheet.title} make over {MOST_CELLS:,} combinations."
        raise bad_input(asked_at, message, "Use fewer keys, or put them in bands.")
    rows = place_rows(sheet, keys, positions, shape) if keys else np.zeros(1, np.int64)

    def source(position: tuple[int, ...]) -> Place:
        return sheet.place(int(rows[position]), column) if rows[position] >= 0 else sheet.origin

    headings = tuple((key.name, key.headings) for key in found) or (("row", ("1",)),)
    return KeyedTable(
        found, Cells(np.where(rows >= 0, values[rows], np.nan), sheet.title, headings, source)
    )


def place_rows(
    sheet: Sheet, keys: Sequence[str], positions: Sequence[Integers], shape: tuple[int, ...]
) -> Integers:
    """The sheet's row for each combination of keys, or -1. Two rows for one is an error."""
    rows, order = np.full(shape, -1), np.arange(len(sheet))
    rows[tuple(position[::-1] for position in positions)] = order[::-1]
    firsts = rows[tuple(positions)]
    if len(repeats := np.flatnonzero(firsts != order)):

        def say(row: int) -> str:
            key = ", ".join(f"{name} {shown(sheet.cell(row, name))}" for name in keys)
            return f"{key} appears twice; it is also on {sheet.origin.unit} {sheet.lines[firsts[row]]}."

        fix = "Keep one of the rows, or tell them apart: by another key, or with where: {column: value}."
        raise InputError(*sheet.problems(repeats, "", say, fix))
    return rows


def key_of(sheet: Sheet, name: str, *, may_run_on: bool = False) -> tuple[Key, Integers]:
    """A key, and each row's position on it.

    An outer key `may_run_on` down empty cells, as merged cells are saved, if every one of its values does.
    """
    texts, codes = sheet.categories(name)
    if (is_empty := codes < 0).any():
        starts = np.flatnonzero(~is_empty)
        if not (may_run_on and not is_empty[0] and (np.diff([*starts, len(codes)]) > 1).all()):
            raise InputError(
                *sheet.problems(
                    np.flatnonzero(is_empty), name, lambda _: "the key is empty.", "Fill it in."
                )
            )
        codes = codes[starts[np.cumsum(~is_empty) - 1]]
    bands = [_band(text) for text in texts]
    ranks = [
        (0, b.low, b.high, t) if b else (1, 0, 0, t) for b, t in zip(bands, texts, strict=True)
    ]
    order = sorted(range(len(texts)), key=ranks.__getitem__)
    firsts = np.unique(codes, return_index=True)[1]
    key = Key(
        name, tuple(texts[i] for i in order), sheet, firsts[order], tuple(bands[i] for i in order)
    )
    return key, np.argsort(order)[codes]


def _band(text: str) -> Band | None:
    if len(text) < 16 and text.isascii() and text.isdigit():
        return Band(float(text), float(text))
    if plain := band(text):
        return plain
    number = readings(text)
    return (
        None
        if number.is_ambiguous
        else band(number.comma if number.point is None else number.point)
    )
