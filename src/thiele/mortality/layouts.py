"""Reads a sheet as a mortality table, whether it is one column, a grid or a long list."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from thiele.errors import InputError, Place, bad_input, listed
from thiele.graph.data import Floats, Integers
from thiele.mortality.headings import (
    RateColumns,
    RateKind,
    is_ultimate,
    rate_columns,
    stated_column,
)
from thiele.mortality.keys import (
    ATTAINED_AGES,
    ISSUE_AGES,
    age_column,
    holds_ages,
    keys_of_mortality,
    several_tables,
    whole_numbers,
)
from thiele.mortality.life_table import OLDEST, MortalityTable
from thiele.readers.files import scaled
from thiele.readers.key_names import DURATIONS, speaks_of_age
from thiele.readers.keyed import place_rows
from thiele.readers.options import Options
from thiele.readers.sheet import Sheet, squashed

SelectBy = Literal["issue_age", "attained_age"]
_OTHER_CONTENT = (
    "Projection Scale",
    "Selection Factors",
    "Claim Cost",
    "spot",
    "Exposure",
    "Deaths",
    "Population",
)
_NOT_RATES = r"x\+\d+|attainedage|sex|gender|smoker|year|calendaryear"


@dataclass(frozen=True)
class Layout:
    """What the user has said of a table."""

    column: str | None = None
    select_by: SelectBy | None = None
    rates: RateKind | None = None
    constant_force: bool = False
    """Whether central rates are forces. Otherwise deaths are spread evenly over the year."""


@dataclass(frozen=True)
class _Placed:
    """Where the sheet's figures go in a table by attained age and year since selection."""

    first_age: int
    rows: Integers
    """The sheet's row for each cell, or -1."""
    by: str
    """What the ages of the sheet's rows were taken to be."""


def mortality_table(sheet: Sheet, layout: Layout, options: Options) -> MortalityTable:
    asked_at, content = options.place, sheet.reading.content
    if any(content == other or content.startswith(f"{other} (") for other in _OTHER_CONTENT):
        fix = "Use it as an improvement under adjust, or in a look-up with keys."
        raise bad_input(
            asked_at,
            f"{sheet.reading.name or sheet.title} is not a table of death rates ({content}).",
            fix,
        )
    for key in keys_of_mortality(sheet):
        raise several_tables(sheet, key, asked_at)
    age, duration = age_column(sheet), sheet.find(*DURATIONS)
    found = (
        rate_columns(
            sheet, _not_keys(sheet, age, duration), layout.rates, asked_at, is_long=bool(duration)
        )
        if layout.column is None
        else stated_column(sheet, layout.column, asked_at)
    )
    columns, kind = found.names, layout.rates or found.kind or sheet.reading.rates or "q"
    placed = (
        _placed_grid(sheet, found, layout, asked_at)
        if len(columns) > 1 or not (duration or _has_a_row_for_each_two_ages(sheet))
        else _placed_list(sheet, duration, layout, asked_at)
    )
    values = np.column_stack([_checked(sheet, name, kind, options) for name in columns])
    grid, first_age, select_by = placed.rows, placed.first_age, placed.by
    which = np.minimum(np.arange(grid.shape[1] + 1), len(columns) - 1)
    rates = _death_rates(np.where(grid >= 0, values[grid, which[:-1]], np.nan), kind, layout)
    if duration and sheet.reading.select_by and "+" not in "".join(sheet.categories(duration)[0]):
        # It was published with no ultimate part.
        rates = np.column_stack([rates, np.full(len(rates), np.nan)])
        grid = np.column_stack([grid, np.full(len(grid), -1)])

    def source(position: tuple[int, ...]) -> Place:
        row = int(grid[position])
        return sheet.place(row, columns[which[position[1]]]) if row >= 0 else sheet.origin

    if (rates < 0).any():
        at = tuple(np.argwhere(rates < 0)[0].tolist())
        raise bad_input(
            source(at), "there are more survivors a year later than here.", "Mend the column."
        )
    if not len(filled := np.flatnonzero(~np.isnan(rates).all(axis=1))):
        raise bad_input(sheet.origin, "the table has no rates.", "Fill them in.")
    what = {"q": "death rates", "l": "survivors", "m": "central rates"}[kind]
    how = f"{what} from {'column' + 's' * (len(columns) > 1)} {listed(columns, 4)}"
    how += f", by {select_by.replace('_', ' ')}" * (rates.shape[1] > 1)
    return MortalityTable(sheet.title, first_age, rates[: filled[-1] + 1], source, how)


def _not_keys(sheet: Sheet, age: str, duration: str | None) -> list[str]:
    keys = (age, duration, *(sheet.reading.keys or ()), *sheet.reading.stated_keys)
    return [
        name
        for name in sheet.names
        if name not in keys
        and not re.fullmatch(_NOT_RATES, squashed(name))
        and not (speaks_of_age(name) and holds_ages(sheet, name))
    ]


def _two_ages(sheet: Sheet) -> tuple[str, str] | None:
    """The columns of the age at issue and the age reached, if there are both."""
    issue, attained, plain = (sheet.find(*n) for n in (ISSUE_AGES, ATTAINED_AGES, ("age", "x")))
    first, second = issue or plain, attained or plain
    return (first, second) if first and second and first != second else None


def _two_ages_by_figures(sheet: Sheet, duration: str) -> tuple[str, str] | None:
    """The ages, and a column under any heading that differs from them by the years since selection."""
    age = age_column(sheet)
    if not (sheet.is_numeric(age) and sheet.is_numeric(duration)):
        return None
    years = _years(sheet, duration)
    for name in sheet.names:
        if name not in (age, duration) and sheet.is_numeric(name) and years.any():
            gap = sheet.numbers(name) - sheet.numbers(age)
            if np.array_equal(np.abs(gap), years):
                return (age, name) if gap.max() > 0 else (name, age)
    return None


def _has_a_row_for_each_two_ages(sheet: Sheet) -> bool:
    pair = _two_ages(sheet)
    return pair is not None and len(sheet.categories(pair[1])[0]) < len(sheet)


def _placed(rows: Integers, first_age: int, older: Sequence[int], by: str) -> _Placed:
    """Moves each year's column of `rows` down by so many years of age."""
    least = min(0, *older)
    grid = np.full((len(rows) + max(older) - least + 1, len(older)), -1)
    for year, later in enumerate(older):
        grid[later - least : later - least + len(rows), year] = rows[:, year]
    below_zero = max(-(first_age + least), 0)
    return _Placed(first_age + least + below_zero, grid[below_zero:], by)


def _placed_grid(sheet: Sheet, columns: RateColumns, layout: Layout, asked_at: Place) -> _Placed:
    """A row for each age, and a column for each year since selection or just one."""
    width, pair, older = len(columns.names), _two_ages(sheet), columns.older
    age = age_column(sheet) if pair is None else pair[width == 1]
    by = "attained_age"
    if width > 1:
        said = ("issue_age" if any(older) else "attained_age") if older else ""
        said = said or ("issue_age" if pair else "")
        if said and layout.select_by not in (None, said):
            raise _contradicted(sheet, layout, "its headings say so", said, asked_at)
        by = said or _select_by(sheet, age, layout, asked_at)
    if older is None or (width == 1 and pair):
        older = [year * (by == "issue_age") for year in range(width)]
    ages = whole_numbers(sheet, age, "an age", OLDEST)
    first = int(ages.min())
    rows = place_rows(sheet, [age], [ages - first], (int(ages.max()) - first + 1,))
    return _placed(rows[:, None].repeat(width, 1), first, older, by)


def _placed_list(sheet: Sheet, duration: str | None, layout: Layout, asked_at: Place) -> _Placed:
    """A row for each age and duration, or for each age at issue and age reached."""
    pair, reading = _two_ages(sheet), sheet.reading
    if duration and pair is None:
        pair = _two_ages_by_figures(sheet, duration)
    age = age_column(sheet) if pair is None else pair[layout.select_by == "attained_age"]
    ages = whole_numbers(sheet, age, "an age", OLDEST, may_run_on=True)
    if duration:
        years, keys = _years(sheet, duration), [age, duration]
    else:
        assert pair
        issue, reached = (whole_numbers(sheet, n, "an age", OLDEST, may_run_on=True) for n in pair)
        years, keys = reached - issue, list(pair)
        if len(bad := np.flatnonzero(years < 0)):
            say = lambda row: f"{reached[row]} is below the age at issue."
            raise InputError(*sheet.problems(bad, pair[1], say, "Mend the row."))
    first, width = int(ages.min()), int(years.max()) + 1
    rows = place_rows(sheet, keys, [ages - first, years], (int(ages.max()) - first + 1, width))
    if reading.published_by and duration:
        by = layout.select_by or reading.published_by
        if by != reading.published_by and reading.why_published_by:
            raise _contradicted(
                sheet, layout, reading.why_published_by, reading.published_by, asked_at
            )
        # The reader may have moved the select rows already. The ultimate ones never move.
        moved = reading.published_by == "issue_age" and reading.select_by == "attained_age"
        older = [year * ((by == "issue_age") - moved) for year in range(width)]
        older[-1] *= "+" not in "".join(sheet.categories(duration)[0])
        return _placed(rows, first, older, by)
    by = "attained_age"
    if width > 1:
        by = (layout.select_by or "issue_age") if pair else _select_by(sheet, age, layout, asked_at)
    return _placed(rows, first, [year * (by == "issue_age") for year in range(width)], by)


def _years(sheet: Sheet, duration: str) -> Integers:
    """Whole years since selection. Durations count from 0 if there is a 0, and otherwise from 1."""
    texts, codes = sheet.categories(duration)
    is_last = np.array([*(is_ultimate(text) for text in texts), False])[codes]
    years = np.zeros(len(sheet), np.int64)
    if not is_last.all():
        select = whole_numbers(sheet.take(np.flatnonzero(~is_last)), duration, "a duration", OLDEST)
        years[~is_last] = select - min(int(select.min()), 1)
        years[is_last] = years.max() + 1
    return years


def _select_by(sheet: Sheet, age: str, layout: Layout, asked_at: Place) -> str:
    """What the user says, or else the heading of the ages."""
    if layout.select_by:
        return layout.select_by
    if age == sheet.find(*ATTAINED_AGES):
        return "attained_age"
    if age == sheet.find(*ISSUE_AGES) or any(
        re.fullmatch(r"[ql]\[x", squashed(n)) for n in sheet.names
    ):
        return "issue_age"
    message = f"{sheet.title} is a select table, and its ages could mean two things."
    fix = (
        "Add select_by: issue_age if a row follows one life as it grows older, "
        "or select_by: attained_age if all its rates are for the same age."
    )
    raise bad_input(asked_at, message, fix)


def _contradicted(sheet: Sheet, layout: Layout, why: str, by: str, asked_at: Place) -> InputError:
    message = (
        f"select_by is {layout.select_by}, but the select rows of {sheet.title} go by {by}: {why}."
    )
    return bad_input(asked_at, message, "Remove select_by.")


def _checked(sheet: Sheet, column: str, kind: str, options: Options) -> Floats:
    values = sheet.numbers(column) if kind == "l" else scaled(sheet, column, options)
    if len(bad := np.flatnonzero((values < 0) | (values > {"q": 1, "m": 20, "l": np.inf}[kind]))):
        fix = (
            "Write a rate from 0 to 1. If these are per 100, 1000 or 100000 lives, "
            "add per: with that number, and if survivors, rates: l."
        )
        say = lambda row: (
            f"{values[row]:g} is not a {'probability' if kind == 'q' else 'possible figure'}."
        )
        raise InputError(*sheet.problems(bad, column, say, fix))
    return values


def _death_rates(grid: Floats, kind: str, layout: Layout) -> Floats:
    if kind == "m":
        return -np.expm1(-grid) if layout.constant_force else np.minimum(grid / (1 + grid / 2), 1)
    if kind == "q":
        return grid
    a_year_on = np.minimum(np.arange(grid.shape[1]) + 1, grid.shape[1] - 1)
    later = np.vstack([grid[1:, a_year_on], np.full(grid.shape[1], np.nan)])
    with np.errstate(all="ignore"):
        return np.where(grid > 0, 1 - later / grid, np.nan)
