"""The key columns of a mortality table or an improvement scale: ages, and what tells its tables apart."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from itertools import pairwise

import numpy as np

from thiele.errors import InputError, Place, bad_input, listed, shown
from thiele.graph.data import Integers
from thiele.mortality.life_table import OLDEST
from thiele.readers.key_names import DURATIONS, GROUPS, YEARS, speaks_of_age
from thiele.readers.keyed import key_of
from thiele.readers.rows import run_on
from thiele.readers.sheet import Sheet

ISSUE_AGES = (
    "issue_age",
    "select_age",
    "entry_age",
    "age_at_entry",
    "[x]",
    "age [x]",
    "age_at_issue",
    "age_at_selection",
    "selection_age",
)
ATTAINED_AGES = ("attained_age", "age_attained")
_WHOLE = re.compile(
    r"""(?P<before>\u2264|<=?|\u2265|>=)? \s* (?P<number>[0-9]{1,5}) (?:[.,]0*)? \s*
    (?:years?|jahre?|ans?|a\u00f1os?|anni|anno)? \s*
    (?: \+ | (?:and|or|&|und|et|ou|y|e) \s* (?:over|older|above|more|\u00e4lter|mehr|plus|m\u00e1s|oltre)
      | (?P<under>(?:and|or|&|und|et|ou) \s* (?:under|younger|below|less|j\u00fcnger|moins)) )?""",
    re.VERBOSE | re.IGNORECASE,
)
_INTERVAL = re.compile(r"([0-9]{1,3})\s*(?:-|\u2013|to)\s*([0-9]{1,3})")


def _wholes(texts: Iterable[str]) -> list[int]:
    """Each text's whole number, or -1. `0-1`, `1-2` and so on are years of age, named by their starts."""
    texts = list(texts)
    spans = sorted((int(m[1]), int(m[2]), m[0]) for m in map(_INTERVAL.fullmatch, texts) if m)
    are_years = len(spans) > 1 and all(a[1] == b[0] == b[1] - 1 for a, b in pairwise(spans))
    starts = {text: low for low, high, text in spans if are_years and high == low + 1}
    return [
        int(match["number"]) - (match["before"] == "<")
        if (match := _WHOLE.fullmatch(text))
        else starts.get(text, -1)
        for text in texts
    ]


def whole_numbers(
    sheet: Sheet, column: str, what: str, most: int, *, may_run_on: bool = False
) -> Integers:
    """A column of keys. The first and last may be open, as `20 and under` and `110+` are."""
    key, positions = key_of(sheet, column, may_run_on=may_run_on)
    values = np.array(_wholes(key.headings))[positions]
    if len(bad := np.flatnonzero((values < 0) | (values > most))):
        say = lambda row: f"{shown(sheet.cell(row, column))} is not {what}."
        raise InputError(
            *sheet.problems(bad, column, say, f"Write a whole number from 0 to {most}.")
        )
    return values


def is_open_below(sheet: Sheet, column: str) -> bool:
    """Whether a key stands for all below it too, as `<= 20` does."""
    found = filter(None, map(_WHOLE.fullmatch, sheet.categories(column)[0]))
    return any(match["under"] or match["before"] in ("\u2264", "<", "<=") for match in found)


def holds_ages(sheet: Sheet, column: str) -> bool:
    """Whether most of a column could be ages, so that a misprint in it is reported as one."""
    ages = _wholes(
        map(str, filter(lambda cell: cell is not None, sheet.table[column][:200].to_pylist()))
    )
    return 2 * sum(0 <= age <= OLDEST for age in ages) > len(ages)


def age_column(sheet: Sheet) -> str:
    """By its heading; or a first column with none, unless that could be a count of the rows."""
    if heading := sheet.find("age", "x", *ISSUE_AGES, *ATTAINED_AGES):
        return heading
    possible = [name for name in sheet.names if holds_ages(sheet, name)]
    worded = [name for name in possible if speaks_of_age(name)]
    if len(worded) == 1:
        return worded[0]
    if heading := next((name for name in sheet.names if re.match(r"(?i)age\b", name)), None):
        return heading
    first = sheet.names[0]
    is_alone = possible == [first] and re.fullmatch(r"column \d+", first)
    if is_alone and str(sheet.cell(0, first)) not in ("0.0", "1.0"):
        return first
    choices = worded or possible or sheet.names
    example = choices[0] if len(choices) == 1 else "HEADING"
    message = f"it is not clear which of {listed(sheet.names)} is the column of ages."
    raise bad_input(sheet.origin, message, f"Name it: key_columns: {{age: {_quoted(example)}}}.")


def _quoted(text: str) -> str:
    """As it must be written inside braces in YAML."""
    return text if re.fullmatch(r"\w[\w .+-]*", text) else "'" + text.replace("'", "''") + "'"


def keys_of_mortality(sheet: Sheet) -> list[str]:
    """The columns besides age and duration that tell one table in the sheet from another, such as sex."""
    ages = [sheet.find(*names) for names in (ISSUE_AGES, ATTAINED_AGES)]
    return _other_keys(sheet, [age_column(sheet), *ages, sheet.find(*DURATIONS)])


def keys_of_scale(sheet: Sheet) -> list[str]:
    """The columns besides age and year that tell one improvement scale in the sheet from another."""
    return _other_keys(sheet, [age_column(sheet), sheet.find(*YEARS)])


def _other_keys(sheet: Sheet, own: Collection[str | None]) -> list[str]:
    """Those that are named as keys, or else any of few values that are needed to tell rows apart."""
    reading = sheet.reading
    named = [*(reading.keys or map(sheet.find, (*GROUPS, *YEARS))), *reading.stated_keys]
    keys = [
        name
        for name in dict.fromkeys(named)
        if name and name in sheet.names and name not in own and len(sheet.categories(name)[0]) > 1
    ]

    def distinct(names: Iterable[str | None]) -> int:
        codes = [run_on(sheet, name).categories(name)[1] for name in names if name]
        return len(np.unique(np.column_stack(codes), axis=0))

    found, count = list(keys), distinct([*own, *keys])
    for name in sheet.names:
        if count < len(sheet) and name not in (*own, *found):
            is_code = not sheet.is_numeric(name) or not np.nansum(sheet.numbers(name) % 1)
            is_few = is_code and 2 * len(sheet.categories(name)[0]) <= len(sheet)
            if is_few and (more := distinct([*own, *found, name])) > count:
                found, count = [*found, name], more
    return found if count == len(sheet) else keys


def several_tables(sheet: Sheet, key: str, asked_at: Place) -> InputError:
    """The error for a key that the model points do not choose by."""
    found, heading = sheet.categories(key)[0], _quoted(sheet.headings.get(key, key))
    numbers = _wholes(found)
    if min(numbers) > 1700:
        how = (
            f"year: {found[-1]}"
            if key == sheet.find("year")
            else f"where: {{{heading}: {found[-1]}}}"
        )
        fix = f"Add {how} to use one year's rates."
        if key != sheet.find(*YEARS):
            fix += f" For an improvement scale, add key_columns: {{year: {heading}}} instead."
    else:
        fix = (
            f"Give the model points a column {key}, or name theirs: key_columns: {{THEIRS: {heading}}}. "
            f"Only if one table is to serve for every life, choose it with where: {{{heading}: ...}}."
        )
        if min(numbers) in (0, 1) and key not in map(sheet.find, GROUPS):
            fix = f"If it counts the years since selection, add key_columns: {{duration: {heading}}}. If not: {fix}"
    return bad_input(
        asked_at, f"{sheet.title} has a table for each {key}: {listed(found, 6)}.", fix
    )
