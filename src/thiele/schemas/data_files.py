"""Data files, model points and records."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from thiele.readers.options import OPTION_WORDS, TABLE_OPTIONS, WHOLE_OPTIONS
from thiele.schemas.shapes import (
    SCALAR,
    TEXT,
    WHOLE_NUMBER,
    Definitions,
    Schema,
    among,
    described,
    either,
    list_of,
    named,
    of_type,
    one_or_list,
)
from thiele.spec.point_columns import OWN_NAMES
from thiele.spec.point_dates import AGE_BASES, DURATION_BASES
from thiele.spec.point_sources import FILE_SOURCE_KEYS, RANGE_KEYS

_OPTIONS = {
    "sheet": "The sheet of a workbook.",
    "range": "Cells such as A4:F200, a defined name or a table's name.",
    "skip_rows": "The number of rows above the headings.",
    "encoding": "The file's character set, such as cp1250.",
    "delimiter": "The character between cells, or comma, semicolon or tab.",
    "decimal": "The decimal mark, where the figures do not show it.",
    "dates": "Whether the day or the month comes first, where the dates do not show it.",
    "where": "Keeps the rows that have these values, by column.",
    "part": "Which table of a file or sheet that holds several: its number from 1, or its title.",
    "key_columns": "For each key, such as age, duration or sex, its heading in the file.",
    "year": "Keeps the rows of this year.",
    "across": "For a grid, the key that its headings are values of.",
    "per": "1000 for rates per mille, or 100 for per cent with no sign.",
}
_COLUMNS = {
    "id": "A number or name that no other row has.",
    "issue_age": "The age at issue. It need not be whole.",
    "count": "The number of policies; 1 by default.",
    "duration_months": "Months since issue. Below 0 it is future business.",
    "state": "The state at the projection's start; the first by default.",
    "account": "The account at the projection's start.",
    "asset_share": "For business in force, its asset share now; its reserve by default.",
}
_RANGE = {"from": "The first value.", "to": "The highest value.", "step": "The gap; 1 by default."}


def reading_options() -> dict[str, Schema]:
    """What may stand beside the name of a table."""
    shapes = {name: among(words) for name, words in OPTION_WORDS.items()}
    shapes |= {name: WHOLE_NUMBER | {"minimum": least} for name, least in WHOLE_OPTIONS.items()}
    shapes["part"] = of_type("integer", "string") | {"minimum": WHOLE_OPTIONS["part"]}
    shapes["where"] = shapes["key_columns"] = named(SCALAR)
    return {name: described(_OPTIONS[name], shapes.get(name, SCALAR)) for name in TABLE_OPTIONS}


def model_points(definitions: Definitions, value: Schema) -> Schema:
    rows = list_of(_by_column(OWN_NAMES, SCALAR))
    span = {key: described(_RANGE[key], of_type("number")) for key in RANGE_KEYS}
    axis = either(one_or_list(SCALAR), definitions.mapping(span))
    grid = described(
        "A model point for each combination of these values, by column.",
        _by_column((name for name in OWN_NAMES if name != "id"), axis),
    )
    months = described("Which months since the issue date count.", among(DURATION_BASES))
    derive = described("Columns worked out from the others, in order, by name.", named(value))
    more = {"duration_basis": months, "grid": grid, "derive": derive}
    return _rows_or_file(definitions, "model_points", rows, more)


def records(definitions: Definitions) -> Schema:
    return _rows_or_file(definitions, "records", list_of(named(SCALAR)), {})


def _by_column(known: Iterable[str], item: Schema) -> Schema:
    return named(item) | {"properties": {name: described(_COLUMNS[name], item) for name in known}}


def _rows_or_file(
    definitions: Definitions, name: str, rows: Schema, more: Mapping[str, Schema]
) -> Schema:
    known = reading_options() | {
        "file": described("The path of the file.", either(TEXT, rows)),
        "columns": described("For each of Thiele's names, the file's heading.", named(SCALAR)),
        "codes": described("By column, what each of its codes stands for.", named(named(SCALAR))),
        "age_basis": described("How an age is counted from a date of birth.", among(AGE_BASES)),
    }
    fields = {key: known[key] for key in FILE_SOURCE_KEYS if key in known} | dict(more)
    return definitions.refer(
        name,
        ["string", "array", "object"],
        lambda: {"items": rows["items"]} | definitions.only(fields),
    )
