"""A look-up in a table, as a node."""

from __future__ import annotations

from collections.abc import Callable

from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.values import formula
from thiele.values.grammar import Formula, Lookup, Value, parse_formula
from thiele.values.names import Names, TextColumn, field_name


def look_up(lookup: Lookup, names: Names, key_of: Callable[[Value], Node]) -> Node:
    table, positions = names.table(lookup), []
    given = list(lookup.keys.values()) if lookup.keys else []
    for i, key in enumerate(table.keys):
        value = given[i] if given else parse_formula(names.key_named(key.name) or "", lookup.place)
        name = value.expression if isinstance(value, Formula) else None
        text = names.text(name.name) if isinstance(name, formula.Name) else None
        if isinstance(text, TextColumn):
            positions.append(g.named(g.column(text.name, key.headings), Label(text.name)))
        elif text is not None:
            rule = Rule(f"{table.cells.name} has no row for {key.name} '{text[0]}'", "Add one.")
            found = [key.headings.index(word) for word in text if word in key.headings]
            positions.append(g.as_node(found[0]) if found else g.check(g.ZERO, g.ZERO, rule))
        else:
            positions.append(
                g.find(
                    key.axis(name.name if isinstance(name, formula.Name) else ""),
                    key_of(value),
                )
            )
    label = Label(field_name(lookup.place), lookup.place, f"from {table.cells.name}")
    return g.named(g.take(table.cells, *positions or [g.ZERO]), label)
