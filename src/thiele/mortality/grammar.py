"""The forms that `mortality` can take: any value, a table with options, or a choice of these."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

from thiele.errors import NOWHERE, Place, bad_input, shown, suggest
from thiele.mortality.life import FractionalAges
from thiele.mortality.table import EndOfTable, SelectBy
from thiele.values.grammar import (
    READING_OPTIONS,
    Choice,
    Formula,
    Value,
    allow_keys,
    parse_choice,
    parse_formula,
    parse_value,
    table_source,
)
from thiele.values.located import as_written, located, place_of, place_of_key

_WORDS = {
    "select_by": get_args(SelectBy),
    "fractional_ages": get_args(FractionalAges),
    "end_of_table": get_args(EndOfTable),
}
OPTIONS = (*_WORDS, "adjust")
_ADJUSTMENTS = {"scale": ("scale",), "linear_hazard": ("alpha", "beta")}


@dataclass(frozen=True)
class Table:
    source: object
    """The name of a law, a path, or a frame."""
    column: str | None
    options: Mapping[str, Any]
    place: Place


@dataclass(frozen=True)
class Shock:
    """A formula of `base`, the yearly q of another mortality."""

    formula: Formula
    base: Mortality


@dataclass(frozen=True)
class Rates:
    """A value that gives the yearly q."""

    value: Value


@dataclass(frozen=True)
class Adjustment:
    kind: str
    values: Mapping[str, Value]
    place: Place


@dataclass(frozen=True)
class Mortality:
    rates: Table | Shock | Choice[Mortality] | Rates
    place: Place
    select_by: SelectBy | None = None
    fractional_ages: FractionalAges | None = None
    end_of_table: EndOfTable | None = None
    adjust: tuple[Adjustment, ...] = ()


def parse_mortality(raw: Any, place: Place = NOWHERE) -> Mortality:
    place = place_of(raw, place)
    if not isinstance(raw, Mapping):
        return Mortality(Rates(parse_value(raw, place)), place)
    for name, words in _WORDS.items():
        if name in raw and raw[name] not in words:
            message = f"{shown(raw[name])} is not an option."
            raise bad_input(place_of_key(raw, name, place), message, suggest(raw[name], words))
    rest = located({key: item for key, item in raw.items() if key not in OPTIONS}, place)
    rates: Table | Shock | Choice[Mortality] | Rates
    if "table" in rest and "keys" not in rest:
        allow_keys(raw, ("table", "column", *OPTIONS, *READING_OPTIONS), place)
        column = None if raw.get("column") is None else as_written(raw["column"])
        options = {name: raw[name] for name in READING_OPTIONS if name in raw}
        rates = Table(table_source(raw, place), column, options, place_of(raw["table"], place))
    elif "formula" in rest:
        allow_keys(rest, ("formula", "base"), place, required=("base",))
        text = parse_formula(str(raw["formula"]), place_of(raw["formula"], place))
        rates = Shock(text, parse_mortality(raw["base"], place))
    elif "q" in rest:
        allow_keys(raw, ("q", *OPTIONS), place)
        rates = Rates(parse_value(raw["q"], place.at("q")))
    elif not rest:
        fix = "Add table: with a file or a law, or q: with a formula."
        raise bad_input(place, "these options have no rates to apply to.", fix)
    elif "table" in rest:
        rates = Rates(parse_value(rest))
    else:
        rates = parse_choice(rest, place, parse_mortality)
    return Mortality(
        rates,
        place,
        raw.get("select_by"),
        raw.get("fractional_ages"),
        raw.get("end_of_table"),
        _adjustments(raw.get("adjust", []), place_of_key(raw, "adjust", place)),
    )


def _adjustments(raw: Any, place: Place) -> tuple[Adjustment, ...]:
    items = raw if isinstance(raw, list | tuple) else [raw]
    adjustments = []
    for item in items:
        at = place_of(item, place)
        if not isinstance(item, Mapping) or len(item) != 1:
            fix = "Write a list with one adjustment in each item: [{scale: 120%}]."
            raise bad_input(at, f"{shown(item)} is not an adjustment.", fix)
        allow_keys(item, _ADJUSTMENTS, at)
        ((kind, given),) = item.items()
        names = _ADJUSTMENTS[kind]
        if len(names) == 1:
            given = item
        elif not isinstance(given, Mapping):
            fix = f"Write {kind}: {{{', '.join(f'{name}: ...' for name in names)}}}."
            raise bad_input(at, f"{shown(given)} does not say how to adjust.", fix)
        allow_keys(given, names, at)
        values = {str(name): parse_value(value, at.at(name)) for name, value in given.items()}
        adjustments.append(Adjustment(str(kind), values, at))
    return tuple(adjustments)
