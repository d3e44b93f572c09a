"""Reads a sheet as a mortality table, whether it is one column, a grid or a long list."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from thiele.errors import InputError, Place, bad_input, listed, shown
from thiele.graph.data import Floats, Integers
from thiele.mortality.table import OLDEST, MortalityTable
from thiele.readers.files import scaled
from thiele.readers.keyed import key_of, place_rows
from thiele.readers.options import Options
from thiele.readers.sheet import Sheet, squashed

SelectBy = Literal["issue_age", "attained_age"]
RateKind = Literal["q", "l", "m"]

_ISSUE_AGES = ("issue_age", "select_age", "entry_age", "age_at_entry", "[x]")
_AGES = ("age", "x", *_ISSUE_AGES, "attained_age")
_DURATIONS = ("policy_year", "duration", "dur", "select_year")
_KINDS: dict[RateKind, str] = {
    "q": r"(1000)?(q|q\[?x|rate|mortality|mortalityrate|deathrate)(permille|per1000)?",
    "l": r"l\[?x?(\+?\d+)?|survivors",
    "m": r"(1000)?(mx.*|centralrate.*|centraldeathrate)",
}
_OTHER_CONTENT = (
    "Projection Scale",
    "Selection Factors",
    "Claim Cost",
    "spot",
    "Exposure",
    "Deaths",
    "Population",
)
_ULTIMATE = ("ultimate", "ult", "u")
_NOT_RATES = r"x\+\d+|attainedage|sex|gender|smoker|year"


@dataclass(frozen=True)
class Layout:
    """What the user has said of a table."""

    column: str | None = None
    select_by: SelectBy | None = None
    rates: RateKind | None = None
    constant_force: bool = False
    """Whether central rates are forces. Otherwise deaths are spread evenly over the year."""


def age_column(sheet: Sheet) -> str:
    starts_with_age = (name for name in sheet.names if re.match(r"(?i)age\b", name))
    if (heading := sheet.find(*_AGES) or next(starts_with_age, None)) is None:
        raise bad_input(
            sheet.origin,
            f"there is no column of ages among {listed(sheet.names)}.",
            "Head it 'age'.",
        )
    return heading


def whole_numbers(
    sheet: Sheet, column: str, what: str, most: int, *, may_run_on: bool = False
) -> Integers:
    """A column of keys. The last may be open, as `110+` is."""
    key, positions = key_of(sheet, column, may_run_on=may_run_on)
    found = [re.fullmatch(r"([0-9]{1,5})(?:[.,]0*)?\+?", heading) for heading in key.headings]
    values = np.array([int(match[1]) if match else -1 for match in found])[positions]
    if len(bad := np.flatnonzero((values < 0) | (values > most))):
        say = lambda row: f"{shown(sheet.cell(row, column))} is not {what}."
        raise InputError(
            *sheet.problems(bad, column, say, f"Write a whole number from 0 to {most}.")
        )
    return values


def other_keys(sheet: Sheet) -> list[str]:
    """The columns besides age and duration that tell one table in the sheet from another, such as sex."""
    own = {age_column(sheet), sheet.find(*_DURATIONS)}
    usual = [sheet.find(name) for name in ("sex", "gender", "smoker", "year", "calendar_year")]
    keys = sheet.reading.keys or [name for name in usual if name]
    return [name for name in keys if name not in own and len(sheet.categories(name)[0]) > 1]


def mortality_table(sheet: Sheet, layout: Layout, options: Options) -> MortalityTable:
    asked_at, content = options.place, sheet.reading.content
    if any(content == other or content.startswith(f"{other} (") for other in _OTHER_CONTENT):
        fix = "Use it as an improvement under adjust, or in a look-up with keys."
        raise bad_input(
            asked_at,
            f"{sheet.reading.name or sheet.title} is not a table of death rates ({content}).",
            fix,
        )
    for name in other_keys(sheet):
        found = sheet.categories(name)[0]
        how = f"year: {found[-1]}" if "year" in name.lower() else f"where: {{{name}: {found[0]}}}"
        raise bad_input(
            asked_at,
            f"{sheet.title} has a table for each {name}: {listed(found, 6)}.",
            f"Add {how}.",
        )
    age, duration = age_column(sheet), sheet.find(*_DURATIONS)
    ages = whole_numbers(sheet, age, "an age", OLDEST, may_run_on=duration is not None)
    columns = _rate_columns(sheet, age, duration, layout, asked_at)
    kind = layout.rates or _kind_of(columns[0]) or sheet.reading.rates or "q"
    values = np.column_stack([_checked(sheet, name, kind, options) for name in columns])

    # Each cell of `rows` is the sheet's row for that age and year since selection.
    first_age, years = (
        int(ages.min()),
        _years(sheet, duration) if duration else np.zeros(len(sheet), np.int64),
    )
    shape = (int(ages.max()) - first_age + 1, int(years.max()) + 1)
    rows = place_rows(sheet, [age, *filter(None, [duration])], [ages - first_age, years], shape)
    rows, which = (
        (rows, np.zeros(shape[1], np.int64))
        if duration
        else (rows.repeat(len(columns), 1), np.arange(len(columns)))
    )
    select_by = _select_by(sheet, age, layout, asked_at) if rows.shape[1] > 1 else "attained_age"
    grid = np.full((len(rows) + rows.shape[1], rows.shape[1]), -1)
    for year in range(rows.shape[1]):
        later = year if select_by == "issue_age" else 0
        grid[later : later + len(rows), year] = rows[:, year]
    rates = _death_rates(np.where(grid >= 0, values[grid, which], np.nan), kind, layout)
    if (
        duration
        and sheet.reading.select_by
        and not any("+" in text for text in sheet.categories(duration)[0])
    ):
        rates = np.column_stack(
            [rates, np.full(len(rates), np.nan)]
        )  # published with no ultimate part
        grid, which = np.column_stack([grid, np.full(len(grid), -1)]), np.append(which, 0)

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


def _kind_of(heading: str) -> RateKind | None:
    return next(
        (kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, squashed(heading))), None
    )


def _rate_columns(
    sheet: Sheet, age: str, duration: str | None, layout: Layout, asked_at: Place
) -> list[str]:
    if layout.column is not None:
        return [sheet.require(layout.column, asked_at)]
    others = [
        name for name in sheet.names if name not in (age, duration, *(sheet.reading.keys or ()))
    ]
    others = [name for name in others if not re.fullmatch(_NOT_RATES, squashed(name))]
    ultimate = [name for name in others if squashed(name) in _ULTIMATE]
    years = {_year_of(name): name for name in others if name not in ultimate}
    numbers = sorted(year for year in years if year is not None)
    in_order = (
        bool(numbers) and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[-1] + 1))
    )
    if in_order and not duration and len(numbers) + len(ultimate) == len(others):
        return [*(years[year] for year in numbers), *ultimate]
    for kind in [layout.rates] if layout.rates else _KINDS:
        named = [name for name in others if _kind_of(name) == kind]
        if len(named := [name for name in named if name != "Lx"] or named) == 1:
            return named
    if len(others) != 1:
        message = f"it is not clear which column of {sheet.title} holds the rates."
        raise bad_input(
            asked_at,
            message,
            f"Add column: with one of {listed(others or sheet.names, last='or')}.",
        )
    return others


def _year_of(heading: str) -> int | None:
    """The duration in `dur_3`, `3`, `2+` or `q[x]+1`."""
    if re.fullmatch(r"[ql]\[x", squashed(heading)):
        return 0
    match = re.fullmatch(r"\D*([0-9]{1,3})(?:[.,]0+)?\s*\+?", heading)
    return int(match[1]) if match else None


def _years(sheet: Sheet, duration: str) -> Integers:
    """Whole years since selection. Durations count from 0 if there is a 0, and otherwise from 1."""
    texts, codes = sheet.categories(duration)
    is_ultimate = np.array([*(squashed(text) in _ULTIMATE for text in texts), False])[codes]
    years = np.zeros(len(sheet), np.int64)
    if not is_ultimate.all():
        select = whole_numbers(
            sheet.take(np.flatnonzero(~is_ultimate)), duration, "a duration", OLDEST
        )
        years[~is_ultimate] = select - min(int(select.min()), 1)
        years[is_ultimate] = years.max() + 1
    return years


def _select_by(sheet: Sheet, age: str, layout: Layout, asked_at: Place) -> str:
    """What the file itself says comes first."""
    by_heading = (
        "issue_age"
        if age == sheet.find(*_ISSUE_AGES)
        else "attained_age" * (age == sheet.find("attained_age"))
    )
    by_columns = (
        "issue_age"
        * any(re.fullmatch(r"[ql]\[x", squashed(n)) for n in sheet.names)
        * (not any("-" in n for n in sheet.names))
    )
    if found := sheet.reading.select_by or layout.select_by or by_heading or by_columns:
        return found
    message = f"{sheet.title} is a select table, and its ages could mean two things."
    raise bad_input(asked_at, message, "Add select_by: issue_age or select_by: attained_age.")


def _checked(sheet: Sheet, column: str, kind: str, options: Options) -> Floats:
    values = sheet.numbers(column) if kind == "l" else scaled(sheet, column, options)
    if len(bad := np.flatnonzero((values < 0) | (values > {"q": 1, "m": 20, "l": np.inf}[kind]))):
        fix = "Write a rate from 0 to 1. If these are per mille add per: 1000, and if survivors, rates: l."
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
