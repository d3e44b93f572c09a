"""Past death rates by age and year, read from a file and checked."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from thiele.errors import InputError, Place, bad_input, listed, shown, suggest
from thiele.graph.data import Floats
from thiele.outputs.manifest import Inputs
from thiele.readers.files import read_table, scaled
from thiele.readers.options import TABLE_OPTIONS, options_from
from thiele.readers.sheet import Sheet

_FEWEST_YEARS = 10
_HIGHEST_RATE = 6
"""The HMD's rates reach this where one life dies early in its year."""


@dataclass(frozen=True)
class History:
    title: str
    ages: range
    years: range
    rates: Floats
    """Central death rates, by age and year."""
    inputs: Inputs


def read_history(
    data: Any,
    column: str | None,
    ages: tuple[int, int] | None,
    years: tuple[int, int] | None,
    settings: Mapping[str, Any],
) -> History:
    for name in settings:
        if name not in TABLE_OPTIONS:
            message = f"{shown(name)} is not a setting of a file."
            raise bad_input(Place(), message, suggest(name, TABLE_OPTIONS))
    options = options_from(settings, Place())
    sheet = read_table(Path(data) if isinstance(data, str) else data, options)
    if sheet.reading.content in ("Exposure", "Deaths", "Population"):
        message = f"this file holds {sheet.reading.content.lower()}, and not death rates."
        raise bad_input(sheet.origin, message, "Use the file of death rates, Mx_1x1.txt.")
    age_column = sheet.require("age", sheet.origin)
    year_column = sheet.find("calendar_year") or sheet.require("year", sheet.origin)
    others = [name for name in sheet.names if name not in (age_column, year_column)]
    if not others:
        raise bad_input(sheet.origin, "there is no column of death rates.", "Add one, headed mx.")
    if column is None:
        others = [name for name in others if _has_figures(sheet, name)] or others
    if column is None and len(others) > 1:
        fix = f"Name the column: {listed(others, last='or')}."
        raise bad_input(sheet.origin, "it is not clear which column holds the death rates.", fix)
    column = sheet.require(column or others[0], sheet.origin)
    age, year = _whole(sheet, age_column), _whole(sheet, year_column)
    age_span, year_span = _span(sheet, "ages", age, ages), _span(sheet, "years", year, years)
    if len(year_span) < _FEWEST_YEARS:
        message = f"too few years to estimate a trend and its spread: {len(year_span)}."
        raise bad_input(sheet.origin, message, f"Give at least {_FEWEST_YEARS} years in a row.")
    rows = np.flatnonzero(np.isin(age, age_span) & np.isin(year, year_span))
    values = scaled(sheet, column, options)
    is_q = re.search(r"(?<![a-z])n?qx?(?![a-z])|probab", column.lower()) is not None

    def check(is_bad: Any, fault: str, fix: str) -> None:
        def say(row: int) -> str:
            return f"the rate for age {age[row]:.0f} in {year[row]:.0f} {fault}."

        if is_bad.any():
            raise InputError(*sheet.problems(rows[is_bad], column, say, fix))

    cells = ((age[rows] - age_span[0]) * len(year_span) + year[rows] - year_span[0]).astype(int)
    is_repeat = np.ones(len(rows), bool)
    is_repeat[np.unique(cells, return_index=True)[1]] = False
    check(is_repeat, "is given twice", "Keep one population, as with where: {sex: M}.")
    narrow, used = "Choose ages or years that leave it out.", values[rows]
    check(np.isnan(used), "is missing", narrow)
    check(used == 0, "is zero: with no deaths, it has no logarithm to fit", narrow)
    check(
        (used < 0) | (used >= 1 if is_q else used > _HIGHEST_RATE),
        "is negative or too high",
        f"{narrow} If the rates are per mille, set per to 1000.",
    )
    rates = np.full((len(age_span), len(year_span)), np.nan)
    rates.flat[cells] = -np.log1p(-used) if is_q else used
    if len(gaps := np.argwhere(np.isnan(rates))):
        message = (
            f"the data have a gap: no row for age {age_span[gaps[0, 0]]} in "
            f"{year_span[gaps[0, 1]]} ({len(gaps):,} missing in all)."
        )
        raise bad_input(sheet.origin, message, f"Add the rows. Or: {narrow.lower()}")
    inputs = Inputs(sheet.origin.file, {}, [sheet])
    return History(f"{sheet.title}, {column}", age_span, year_span, rates, inputs)


def _has_figures(sheet: Sheet, column: str) -> bool:
    """A column of rates with a bad cell still counts, so that another is not taken in its place."""
    return any(re.match(r"\W*\d", text) for text in sheet.categories(column)[0])


def _whole(sheet: Sheet, column: str) -> Floats:
    """NaN for an open group such as `110+`, which is no single age."""
    texts, codes = sheet.categories(column)
    is_good = np.array([*(bool(re.fullmatch(r"\d{1,4}\+?", text)) for text in texts), False])
    if len(bad := np.flatnonzero(~is_good[codes])):
        fix = "Give single ages and single years, as in the HMD's 1x1 files."
        raise InputError(*sheet.problems(bad, column, lambda _: "this is not a whole number.", fix))
    return np.asarray(np.array([np.nan if "+" in text else float(text) for text in texts])[codes])


def _span(sheet: Sheet, name: str, found: Floats, asked: tuple[int, int] | None) -> range:
    if np.isnan(found).all():
        raise bad_input(sheet.origin, f"there are no single {name}.", "Give a row for each.")
    low, high = int(np.nanmin(found)), int(np.nanmax(found))
    first, last = asked or (low, high)
    if not low <= first <= last <= high:
        message = f"{name} {first} to {last} were asked for, and the data have {low} to {high}."
        raise bad_input(sheet.origin, message, f"Choose {name} within those, the lower first.")
    return range(first, last + 1)
