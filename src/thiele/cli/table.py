"""`thiele table`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from thiele.cli.console import say, say_columns, say_notes, set_option
from thiele.errors import InputError, Place, bad_input
from thiele.mortality.grammar import Table, parse_mortality
from thiele.mortality.keys import holds_ages
from thiele.mortality.layouts import Layout
from thiele.mortality.life import LAWS
from thiele.mortality.life_table import MortalityTable
from thiele.readers import soa
from thiele.readers.key_names import speaks_of_age
from thiele.readers.sheet import Sheet
from thiele.spec.table_cache import Tables
from thiele.spec.yaml_file import parse_yaml
from thiele.values.located import as_written

_FEW_ROWS, _FEW_COLUMNS, _FEW_MATCHES = 5, 8, 40


def table(
    what: Annotated[
        list[str],
        typer.Argument(metavar="FILE_OR_WORDS", help="A file, soa:ID, or words to search for."),
    ],
    settings: Annotated[
        list[str] | None, set_option("An option of the table, as in sheet=Rates.", "OPTION")
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Show every row, column or match.")
    ] = False,
) -> None:
    """Show how a table file is understood, or search the SOA's tables by name.

    \b
    Example:
      thiele table 2017 CSO female
      thiele table rates.xlsx --set sheet=Male --set select_by=issue_age
    """
    name = what[0]
    if name in LAWS:
        fix = f"Use it in a basis: mortality: {{table: {name}}}."
        raise bad_input(Place(), f"{name} is a law that is built in, with no file to read.", fix)
    is_file = (
        name.lower().startswith("soa:") or Path(name).is_file() or Path(name).suffix[1:].isalpha()
    )
    if len(what) > 1 or not is_file:
        _search(" ".join(what).split(), everything)
        return
    raw: dict[str, Any] = {"table": name}
    for setting in settings or ():
        key, _, value = setting.partition("=")
        raw[key.strip()] = parse_yaml(value, Place(origin="--set", field=key))
    mortality, tables = parse_mortality(raw), Tables()
    if not isinstance(mortality.rates, Table):
        raise bad_input(
            Place(origin="--set"), "keys belong to a look-up in a run.", "Leave them out."
        )
    source = mortality.rates.source
    sheet = tables.sheet(source)
    say_notes(sheet.reading.notes)
    _show_sheet(sheet, source.column, everything)
    layout = Layout(
        source.column,
        mortality.select_by,
        mortality.rates.rates,
        mortality.fractional_ages == "constant_force",
    )
    try:
        rates = tables.mortality(source, layout)
    except InputError as error:
        if {"select_by", "rates", "fractional_ages"} & raw.keys():
            raise
        problem = error.problems[0]
        if any(
            holds_ages(sheet, name) and speaks_of_age(name) for name in sheet.names
        ) and not sheet.find("id"):
            say(f"\nNot read as mortality: {problem.message}\n  {problem.fix}")
        return
    _show_mortality(rates, everything)


def _search(words: list[str], everything: bool) -> None:
    found = list(soa.search(words))
    if not found:
        raise bad_input(
            Place(),
            f"no SOA table matches '{' '.join(words)}', and no file has that name.",
            "Try fewer words.",
        )
    say_columns(
        [
            [f"soa:{id}", name, content]
            for id, name, content in found[: None if everything else _FEW_MATCHES]
        ],
        3,
    )
    if len(found) > _FEW_MATCHES and not everything:
        say(f"\n{len(found) - _FEW_MATCHES:,} more match. Add words, or --all.")


def _say_some(rows: list[list[str]], everything: bool) -> None:
    """Headings and rows, less the middle ones of each unless `everything`."""
    if not everything and len(rows) > 2 * _FEW_ROWS + 2:
        rows = [*rows[: _FEW_ROWS + 1], ["..."] * len(rows[0]), *rows[-_FEW_ROWS:]]
    if not everything and len(rows[0]) > _FEW_COLUMNS + 1:
        rows = [[*row[: _FEW_COLUMNS - 2], "...", *row[-2:]] for row in rows]
    say_columns(rows, left=0)


def _show_sheet(sheet: Sheet, column: str | None, everything: bool) -> None:
    reading, size = sheet.reading, len(sheet)
    facts = [("Name", reading.name), ("Source", reading.source), ("Content", reading.content)]
    facts += [
        ("Read as", reading.format),
        ("Keys", ", ".join(reading.keys or ())),
        ("Rows", f"{size:,}"),
    ]
    say(f"{sheet.title}\n")
    say_columns([[name, text] for name, text in facts if text], left=2)
    names = (
        [*(reading.keys or sheet.names[:1]), sheet.require(column, Place())]
        if column
        else sheet.names
    )
    shown = (
        range(size)
        if everything or size < 50
        else [*range(_FEW_ROWS + 2), *range(size - _FEW_ROWS - 2, size)]
    )
    rows = [
        [
            str(sheet.lines[i]),
            *("" if (c := sheet.cell(i, n)) is None else as_written(c) for n in names),
        ]
        for i in shown
    ]
    say()
    _say_some(
        [[sheet.origin.unit, *(n if sheet.is_numeric(n) else f"{n} (text)" for n in names)], *rows],
        everything,
    )


def _show_mortality(rates: MortalityTable, everything: bool) -> None:
    """Along each row, as one life meets them: the select years, then the ultimate rate that follows."""
    period = rates.select_period
    say(f"\nAs mortality: {rates.summary}.\n")
    headings = (
        ["issue age", *(f"year {k + 1}" for k in range(period)), "then"] if period else ["age", "q"]
    )
    padded = np.vstack([rates.rates, np.full((period, period + 1), np.nan)])
    rows = [
        [
            str(rates.first_age + i),
            *("" if np.isnan(q) else f"{q:.10g}" for q in padded[i:].diagonal()),
        ]
        for i in range(len(rates.rates))
    ]
    _say_some([headings, *(row for row in rows if any(row[1:]))], everything)
    last = rates.rates[-1, -1]
    if last != 1:
        say(
            f"\nThe last rate is not 1, so a run that reaches age {rates.last_age + 1} needs end_of_table."
        )
