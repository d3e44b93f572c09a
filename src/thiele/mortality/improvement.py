"""Mortality improvement. See Dickson, Hardy and Waters (3rd ed.), section 3.12."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from thiele.errors import InputError, Place, bad_input, listed
from thiele.graph import nodes as g
from thiele.graph.data import Axis, Cells, Rule
from thiele.graph.nodes import Node
from thiele.mortality.keys import (
    age_column,
    is_open_below,
    keys_of_scale,
    several_tables,
    whole_numbers,
)
from thiele.mortality.life_table import OLDEST
from thiele.readers.files import scaled
from thiele.readers.grid import melted
from thiele.readers.key_names import GROUPS, YEARS
from thiele.readers.keyed import place_rows
from thiele.readers.options import Options
from thiele.readers.sheet import Sheet
from thiele.values.columns import chosen_column

_YEAR = r"[12][0-9]{3}(\.0)?\s*(\+|(and|or) (over|more))?"


@dataclass(frozen=True, eq=False)
class Scale:
    """Its last age serves for all above, and its last year for all after."""

    name: str
    ages: range
    base_year: int
    years: range | None
    last_rates: Cells
    """The yearly rate of improvement by age: the only one, or that of the last year."""
    factors: Cells | None
    """By age and year: the product of (1 - rate) from the base year."""
    is_open_below: bool = False
    """Whether its first age serves for all below."""

    @property
    def summary(self) -> str:
        years = f", years {self.years[1]} to {self.years[-1]}" if self.years else ""
        return f"Improvement from {self.base_year}; ages {self.ages[0]} to {self.ages[-1]}{years}"

    def factor(self, age: Node, year: Node) -> Node:
        young = Rule(
            f"age {{value}} is below {self.name}, which starts at {self.ages[0]}", "Extend it."
        )
        first = self.ages[0]
        age = g.maximum(age, first) if self.is_open_below else g.check(age, age >= first, young)
        age = g.minimum(g.floor(age), self.ages[-1])
        row = g.find(Axis.exact("age", list(map(float, self.ages))), age)
        if self.years is None or self.factors is None:
            return (1 - g.take(self.last_rates, row)) ** (year - self.base_year)
        tabled = g.minimum(year, self.years[-1])
        column = g.find(Axis.exact(f"year of {self.name}", list(map(float, self.years))), tabled)
        return g.take(self.factors, row, column) * (1 - g.take(self.last_rates, row)) ** (
            year - tabled
        )


def improvement_scale(sheet: Sheet, column: str | None, base_year: int, options: Options) -> Scale:
    if sheet.reading.content not in ("", "Projection Scale"):
        message = f"{sheet.reading.name or sheet.title} is not an improvement scale ({sheet.reading.content})."
        raise bad_input(options.place, message, "Search for one: thiele table projection scale.")
    for key in keys_of_scale(sheet):
        raise several_tables(sheet, key, options.place)
    age = age_column(sheet)
    keys = [age, *map(sheet.find, GROUPS), *sheet.reading.stated_keys]
    others = [name for name in sheet.names if name not in keys]
    years_across = [name for name in others if re.fullmatch(_YEAR, name)]
    if column is None and years_across == others:
        sheet = melted(
            sheet.with_columns({n: None for n in sheet.names if n not in (age, *others)}),
            [age],
            "calendar_year",
        )
    elif column is None and len(years_across) > 1:
        odd = listed(name for name in others if name not in years_across)
        message = f"{sheet.title} has years across the top, and also {odd}."
        raise bad_input(options.place, message, "Leave the other columns out with range:.")
    year = sheet.find(*YEARS)
    column = chosen_column(sheet, column, [*keys, year], options.place, "column")
    values = scaled(sheet, column, options)
    if len(bad := np.flatnonzero(np.abs(values) >= 0.5)):
        fix = "For one and a half per cent a year write 1.5% or 0.015, or add per: 100."
        raise InputError(
            *sheet.problems(
                bad, column, lambda row: f"{values[row]:g} is not a rate of improvement.", fix
            )
        )

    ages = whole_numbers(sheet, age, "an age", OLDEST, may_run_on=year is not None)
    years = whole_numbers(sheet, year, "a year", 2500) if year else np.zeros(len(sheet), np.int64)
    age_span, year_span = (range(int(keys.min()), int(keys.max()) + 1) for keys in (ages, years))
    positions = [ages - age_span[0], years - year_span[0]]
    rows = place_rows(
        sheet, [age, *filter(None, [year])], positions, (len(age_span), len(year_span))
    )
    rates = np.where(rows >= 0, values[rows], np.nan)

    def source(position: tuple[int, ...]) -> Place:
        row = int(rows[position[0], position[1] - 1 if len(position) > 1 else -1])
        return sheet.place(row, column) if row >= 0 else sheet.origin

    by_age = ("age", tuple(map(str, age_span)))
    last = Cells(rates[:, -1].copy(), sheet.title, (by_age,), source)
    is_open = is_open_below(sheet, age)
    if year is None:
        return Scale(sheet.title, age_span, base_year, None, last, None, is_open)
    span = range(year_span[0] - 1, year_span[-1] + 1)
    if base_year not in span:
        message = f"{sheet.title} covers {year_span[0]} to {year_span[-1]}, and cannot start from {base_year}."
        raise bad_input(
            options.place, message, "Check base_year, which is the year of the table's rates."
        )
    before = base_year - span[0]
    back, on = (
        np.cumprod(1 - rates[:, :before][:, ::-1], axis=1),
        np.cumprod(1 - rates[:, before:], axis=1),
    )
    products = np.column_stack([1 / back[:, ::-1], np.ones(len(rates)), on])
    name, headings = (
        f"{sheet.title}, cumulated from {base_year}",
        (by_age, ("year", tuple(map(str, span)))),
    )
    return Scale(
        sheet.title,
        age_span,
        base_year,
        span,
        last,
        Cells(products, name, headings, source),
        is_open,
    )
