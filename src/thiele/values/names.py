"""What a value needs to be told of the names in it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from thiele.errors import InputError, Place
from thiele.graph.nodes import Node
from thiele.readers.keyed import KeyedTable
from thiele.values import formula
from thiele.values.curves import YieldCurve
from thiele.values.grammar import Curve, Lookup


@dataclass(frozen=True)
class TextColumn:
    """A name that stands for text which differs from one model point to the next."""

    name: str


@dataclass(frozen=True)
class Invocation:
    """A call of a function that is more than arithmetic, with its arguments still as written."""

    function: str
    args: tuple[formula.Expression, ...]
    place: Place
    node: Callable[[formula.Expression], Node]
    """Works an argument out."""
    fail: Callable[[str, str], InputError]
    """Makes the error, given what is wrong and the fix."""
    node_in: Callable[[Names, formula.Expression], Node]
    """Works an argument out where its names have other meanings."""


class Names(Protocol):
    """What the names in a value mean."""

    def number(self, name: str, place: Place) -> Node: ...

    def text(self, name: str) -> tuple[str, ...] | TextColumn | None:
        """What a name stands for, if that is text: a column, or the words that fit, the best first."""

    def words(self, name: str) -> Sequence[str]:
        """All the texts that a name can be, where those are known."""

    def knows(self, name: str) -> bool: ...

    def key_named(self, heading: str) -> str | None:
        """The name that a table's column is a key for, where the look-up does not say."""

    @property
    def functions(self) -> Mapping[str, tuple[int, int]]:
        """The functions that `call` answers, each with the least and most arguments that it takes."""

    def call(self, call: Invocation) -> Node: ...

    def table(self, lookup: Lookup) -> KeyedTable: ...

    def curve(self, curve: Curve) -> YieldCurve: ...


def field_name(place: Place) -> str:
    """A short name for what is written at a place: `collection.amount`, not the whole path."""
    parts = place.field.split(".")
    while len(parts) > 1 and parts[0] in ("product", "basis", "expenses", "parameters", "define"):
        del parts[0]
    return ".".join(parts)
