"""A mortality table: yearly death rates by attained age and years since selection."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from thiele.errors import InputError, Place, Problem, bad_input, listed, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Axis, Cells, Floats, Rule
from thiele.graph.nodes import Node
from thiele.readers.keyed import place_rows
from thiele.readers.sheet import Sheet

SelectBy = Literal["issue_age", "attained_age"]
EndOfTable = Literal["close", "repeat"]

_AGE_HEADINGS = ("age", "x", "attained_age", "issue_age")
_RATE_HEADINGS = ("q", "qx", "q_x", "rate", "mortality")


@dataclass(frozen=True, eq=False)
class MortalityTable:
    name: str
    first_age: int
    rates: Floats
    """By attained age and by whole years since selection. The last column is the ultimate one."""
    source: Callable[[tuple[int, ...]], Place]

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.rates) - 1

    @property
    def select_period(self) -> int:
        return int(self.rates.shape[1]) - 1

    @cached_property
    def ages(self) -> Axis:
        return Axis.exact("age", [float(age) for age in range(self.first_age, self.last_age + 1)])

    @cached_property
    def cells(self) -> Cells:
        ages = tuple(str(age) for age in range(self.first_age, self.last_age + 1))
        years = (*(str(year + 1) for year in range(self.select_period)), "ultimate")
        if not self.select_period:
            return Cells(
                self.rates[:, 0], self.name, (("age", ages),), lambda p: self.source((*p, 0))
            )
        return Cells(self.rates, self.name, (("age", ages), ("policy year", years)), self.source)

    def rate(self, age: Node, year: Node, end: EndOfTable | None) -> Node:
        """The rate at a whole attained age, `year` whole years after selection."""
        ages = f"{self.name}, which runs from age {self.first_age} to {self.last_age}"
        too_young = Rule(f"age {{value}} is below {ages}", "Use a table that covers this age.")
        too_old = Rule(
            f"a life can reach age {{value}}, past the end of {ages}",
            "Add end_of_table: close (all die in the next year) or repeat (the last rate goes on).",
        )
        known = g.check(age, age >= self.first_age, too_young)
        inside = known <= self.last_age
        known = g.minimum(known, self.last_age) if end else g.check(known, inside, too_old)
        duration = [g.minimum(year, self.select_period)] if self.select_period else []
        rate = g.take(self.cells, g.find(self.ages, known), *duration)
        return g.where(inside, rate, 1) if end == "close" else rate


def table_of_sheet(
    sheet: Sheet, column: str | None, select_by: SelectBy | None, asked_at: Place
) -> MortalityTable:
    """Reads ages down the rows, and one column of rates or one for each year since selection."""
    heading = next((name for name in sheet.names if name.lower() in _AGE_HEADINGS), None)
    if heading is None:
        message = f"there is no column of ages among {listed(sheet.names)}."
        raise bad_input(sheet.origin, message, "Head it 'age'.")
    ages = sheet.numbers(heading)
    if len(bad := np.flatnonzero(~((ages >= 0) & (ages <= 200) & (ages == np.floor(ages))))):
        message = f"{shown(sheet.cell(int(bad[0]), heading))} is not an age."
        raise bad_input(sheet.place(int(bad[0]), heading), message, "Write a whole number to 200.")
    first_age, columns = int(ages.min()), _rate_columns(sheet, heading, column, asked_at)
    positions = ages.astype(np.int64) - first_age
    rows = place_rows(sheet, [heading], [positions], (int(positions.max()) + 1,))

    if len(columns) > 1 and select_by is None:
        if heading.lower() not in ("issue_age", "attained_age"):
            message = f"{sheet.title} is a select table, and its ages could mean two things."
            raise bad_input(
                asked_at, message, "Add select_by: issue_age or select_by: attained_age."
            )
        select_by = "issue_age" if heading.lower() == "issue_age" else "attained_age"
    grid = np.full((len(rows) + len(columns), len(columns)), -1)
    for year in range(len(columns)):
        later = year if select_by == "issue_age" else 0
        grid[later : later + len(rows), year] = rows
    values = np.column_stack([_probabilities(sheet, name) for name in columns])
    rates = np.where(grid >= 0, values[grid, np.arange(len(columns))], np.nan)
    if not len(filled := np.flatnonzero(~np.isnan(rates).all(axis=1))):
        raise bad_input(sheet.origin, "the table has no rates.", "Fill them in.")

    def source(position: tuple[int, ...]) -> Place:
        row = int(grid[position])
        return sheet.place(row, columns[position[1]]) if row >= 0 else sheet.origin

    return MortalityTable(sheet.title, first_age, rates[: filled[-1] + 1], source)


def _rate_columns(sheet: Sheet, age: str, column: str | None, asked_at: Place) -> list[str]:
    others = [name for name in sheet.names if name != age]
    if column is not None:
        if column not in others:
            message = f"{sheet.title} has no column {shown(column)}."
            raise bad_input(asked_at, message, suggest(column, others))
        return [column]
    years = {int(m[1]): n for n in others if (m := re.fullmatch(r"\D*([0-9]{1,2})\+?", n))}
    ultimate = [name for name in others if name.lower() in ("ultimate", "ult")]
    start = min(years, default=0)
    in_order = start <= 1 and sorted(years) == list(range(start, start + len(years)))
    if years and in_order and len(years) + len(ultimate) == len(others):
        return [*(years[year] for year in sorted(years)), *ultimate]
    rates = [name for name in others if name.lower() in _RATE_HEADINGS] or others
    if len(rates) != 1:
        message = f"it is not clear which column of {sheet.title} holds the rates."
        raise bad_input(asked_at, message, f"Add column: with one of {listed(others, last='or')}.")
    return rates


def _probabilities(sheet: Sheet, column: str) -> Floats:
    values = sheet.numbers(column)
    if len(bad := np.flatnonzero((values < 0) | (values > 1))):
        fix = "Write a rate from 0 to 1."
        raise InputError(
            *(
                Problem(sheet.place(row, column), f"{values[row]:g} is not a probability.", fix)
                for row in bad[:5].tolist()
            )
        )
    return values
