"""What a table goes by: a column of the records, or a year that changes as a record runs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from thiele.errors import InputError, Place, bad_input, shown, suggest
from thiele.experience.clocks import INSTANT, whole_years
from thiele.experience.spells import Pieces, Spells
from thiele.graph.data import Floats, Integers
from thiele.readers.arrow import from_numpy, from_texts
from thiele.readers.sheet import Sheet

YEARS = ("age", "policy_year", "calendar_year")
_AT_ISSUE = ("issue_age", "issue_year")


@dataclass(frozen=True)
class Key:
    """Its codes are whole numbers: the years themselves, or else positions among its labels."""

    name: str
    of_pieces: Callable[[Pieces], Floats]
    of_records: Floats | None = None
    """For a key that stays the same all through a record."""
    labels: Sequence[str] | Floats | None = None
    """The position after the last is that of an empty cell."""

    def values(self, codes: Floats) -> pa.Array:
        positions = codes.astype(np.int64)
        if self.labels is None:
            return from_numpy(positions)
        if not isinstance(self.labels, np.ndarray):
            return from_texts([*self.labels, None]).take(from_numpy(positions))
        numbers = np.append(self.labels, 0)[positions]
        is_whole = not (self.labels % 1).any() and np.abs(self.labels).max(initial=0) < 2**53
        numbers = numbers.astype(np.int64) if is_whole else numbers
        return from_numpy(numbers, positions < len(self.labels))


class Keys:
    """Makes each key once."""

    def __init__(self, spells: Spells) -> None:
        self._spells, self._made = spells, dict[str, Key]()
        for name in spells.spec.bands:
            self.named(name, spells.spec.place("bands", name))

    def all_named(self, names: Sequence[str], place: Place) -> list[Key]:
        if len(set(names)) < len(names):
            raise bad_input(place, "a name is given twice.", "Keep one.")
        return [self.named(name, place) for name in names]

    def of_columns(self, names: Sequence[str], place: Place) -> list[Key]:
        for name in set(names) & set(YEARS):
            message = f"{name} changes as a record runs, so it cannot sort records into groups."
            raise bad_input(place, message, "Use a column, issue_age or issue_year.")
        return self.all_named(names, place)

    def named(self, name: str, place: Place) -> Key:
        if name not in self._made:
            self._made[name] = (self._banded_year if name in YEARS else self._column)(name, place)
        return self._made[name]

    def single_year(self, name: str, place: Place) -> Key:
        spells = self._spells
        if name == "policy_year":
            return Key(name, lambda pieces: pieces.years[name].number + 1)
        (spells.ages if name == "age" else spells.calendar)(place)
        if name == "age" and spells.has_whole_ages and (ages := spells.issue_age) is not None:
            return Key(name, lambda pieces: ages[pieces.rows] + pieces.years["policy_year"].number)
        return Key(name, lambda pieces: pieces.years[name].number)

    def _banded_year(self, name: str, place: Place) -> Key:
        year, bands = self.single_year(name, place), self._spells.spec.bands
        if name not in bands:
            return year
        labels = [text for _, text in self._spells.spec.bands_of(name)]
        return Key(name, lambda p: self._bands(name, year.of_pieces(p), p.rows), labels=labels)

    def _column(self, name: str, place: Place) -> Key:
        spells, sheet = self._spells, self._spells.records.sheet
        rows = np.arange(len(sheet))
        labels: Sequence[str] | Floats
        if name == "issue_age":
            spells.ages(place)
            numbers: Floats | None = np.floor(np.asarray(spells.issue_age) + INSTANT)
        elif name == "issue_year" and name not in sheet.names:
            numbers = whole_years(spells.calendar(place), rows, spells.records.issue - 1)
        elif (column := sheet.find(name)) is None:
            fix = suggest(name, [*YEARS, *_AT_ISSUE, *sheet.names])
            raise bad_input(place, f"the records have no column {shown(name)}.", fix)
        elif name in spells.spec.bands or is_numeric(sheet, column):
            numbers = sheet.numbers(column)
        else:
            numbers, (texts, positions) = None, categories(spells, column)
            labels = sorted(texts)
            ranks = {text: rank for rank, text in enumerate(labels)}
            codes = np.array([*(ranks[text] for text in texts), len(texts)], float)[positions]
        if numbers is not None and name in spells.spec.bands:
            labels = [text for _, text in spells.spec.bands_of(name)]
            codes = self._bands(name, np.where(spells.is_seen, numbers, np.nan), rows)
        elif numbers is not None:
            labels = np.unique(numbers[~np.isnan(numbers)])
            codes = np.searchsorted(labels, numbers).astype(float)
        return Key(name, lambda pieces: codes[pieces.rows], codes, labels)

    def _bands(self, name: str, values: Floats, rows: Integers) -> Floats:
        spec, sheet = self._spells.spec, self._spells.records.sheet
        lows, highs = np.array([limits for limits, _ in spec.bands_of(name)]).T
        positions = np.searchsorted(lows, values, "right") - 1
        is_outside = (positions < 0) | (values > highs[positions])
        if is_outside.any():
            value = dict(zip(rows[is_outside].tolist(), values[is_outside].tolist(), strict=True))
            raise InputError(
                *sheet.problems(
                    rows[is_outside],
                    "",
                    lambda row: f"{name} {shown(value[row])} is in none of the bands.",
                    f"Add a band that covers it ({spec.place('bands', name)}).",
                )
            )
        return np.where(np.isnan(values), len(lows), positions).astype(float)


def is_numeric(sheet: Sheet, column: str) -> bool:
    alone = sheet.typed([name for name in sheet.names if name != column])
    return alone.is_numeric(column)


def categories(spells: Spells, column: str) -> tuple[list[str], Integers]:
    """As `Sheet.categories`, but with each state spelt as the study spells it."""
    records = spells.records
    if column == "state" and records.state is not None:
        return records.causes, records.state
    return records.sheet.categories(column)
