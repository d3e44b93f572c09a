"""Values that give text. A graph holds only numbers, so each word becomes its position in a list."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from thiele.errors import Place, bad_input
from thiele.values import formula
from thiele.values.grammar import Choice, Formula, Value

Change = Callable[[formula.Expression | None, Place], formula.Expression | None]
"""Gives what is to stand for one result of a value. The result of a table, a number, is None."""


def results_of(value: Value) -> list[formula.Expression | None]:
    """What a value may come to: each branch of each `if`, in each entry of each choice."""
    found: list[formula.Expression | None] = []

    def note(result: formula.Expression | None, _: Place) -> None:
        found.append(result)

    with_results(value, note)
    return found


def with_results(value: Value, change: Change) -> Value:
    """The value with its results changed. Where `change` gives None, a result stays."""

    def changed(expression: formula.Expression) -> formula.Expression:
        match expression:
            case formula.Call("if", (condition, then, otherwise)):
                return formula.Call("if", (condition, changed(then), changed(otherwise)))
        return change(expression, value.place) or expression

    match value:
        case Formula():
            return replace(value, expression=changed(value.expression))
        case Choice(entries=entries):
            own = tuple(replace(e, value=with_results(e.value, change)) for e in entries)
            return replace(value, entries=own)
    change(None, value.place)
    return value


def require_no_lines(value: Value) -> None:
    """There is no text between two words."""
    if isinstance(value, Choice):
        for fill in value.fills:
            if fill.word == "linear":
                raise bad_input(fill.place, "text cannot be interpolated.", "Write step.")
        for entry in value.entries:
            require_no_lines(entry.value)
