"""A look-up in a table, as a node."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.values import formula
from thiele.values.filling import require_numeric_keys, words_for
from thiele.values.grammar import Formula, Lookup, Value, parse_formula
from thiele.values.names import Names, TextColumn, field_name
from thiele.values.positions import Position, position_on, value_at


def look_up(lookup: Lookup, names: Names, key_of: Callable[[Value], Node]) -> Node:
    table, positions = names.table(lookup), []
    given = lookup.keys or {
        key.name: parse_formula(names.key_named(key.name) or "", lookup.place) for key in table.keys
    }
    texts = {heading: names.text(name) for heading, v in given.items() if (name := _name_in(v))}
    numeric = [heading for heading in given if texts.get(heading) is None]
    require_numeric_keys(lookup.fills, numeric, [key for key in given if key not in numeric])
    for key, (heading, value) in zip(table.keys, given.items(), strict=True):
        text = texts.get(heading)
        if isinstance(text, TextColumn):
            positions.append(Position(g.named(g.column(text.name, key.headings), Label(text.name))))
        elif text is not None:
            rule = Rule(f"{table.cells.name} has no row for {key.name} '{text[0]}'", "Add one.")
            found = [key.headings.index(word) for word in text if word in key.headings]
            row = g.as_node(found[0]) if found else g.check(g.ZERO, g.ZERO, rule)
            positions.append(Position(row))
        else:
            words = words_for(lookup.fills, heading)
            # A line runs from the very number that is written, so no age covers its whole year.
            axis = key.axis("" if "linear" in words else _name_in(value))
            positions.append(position_on(axis, key_of(value), words, key.name, lookup.place))
    label = Label(field_name(lookup.place), lookup.place, f"from {table.cells.name}")
    return g.named(value_at(positions or [Position(g.ZERO)], partial(g.take, table.cells)), label)


def _name_in(value: Value) -> str:
    """The name that is the whole of a value, or nothing."""
    expression = value.expression if isinstance(value, Formula) else None
    return expression.name if isinstance(expression, formula.Name) else ""
