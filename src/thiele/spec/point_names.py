"""What the names mean in a formula that makes a column of the model points."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from thiele.errors import Place, bad_input, listed, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Label
from thiele.graph.nodes import Node
from thiele.readers.sheet import Sheet
from thiele.spec.resolver import Resolver
from thiele.spec.table_cache import Tables
from thiele.values import formula
from thiele.values.evaluate import evaluate
from thiele.values.grammar import Value
from thiele.values.names import TextColumn
from thiele.values.texts import require_no_lines, results_of, with_results


@dataclass
class ColumnNames(Resolver):
    outside_a_run = "has no meaning in a derived column"

    sheet: Sheet
    columns: Mapping[str, str]
    """The column that each name stands for. One that the sheet lacks is yet to be counted from dates."""
    later: Collection[str]
    """The columns that are yet to be derived."""
    tables: Tables
    _coded: dict[str, Node] = field(default_factory=dict)

    @property
    def known(self) -> Collection[str]:
        return self.columns

    def number(self, name: str, place: Place) -> Node:
        if name in self._coded:
            return self._coded[name]
        if name in self.columns:
            return g.named(g.column(self.columns[name]), Label(name))
        if name in self.later:
            fix = "Put it higher in derive than the columns that use it."
            raise bad_input(place, f"{shown(name)} is not derived yet.", fix)
        fix = suggest(name, self.columns)
        if not fix.startswith("Did"):
            fix = f"Use {listed(self.columns, 30, 'or')}. For text, write \"'{name}'\"."
        raise bad_input(place, f"{shown(name)} is not a column of the model points.", fix)

    def text(self, name: str) -> TextColumn | None:
        own = self.columns.get(name, "")
        is_text = own in self.sheet.names and not self.sheet.is_numeric(own)
        return TextColumn(own) if is_text else None

    def column_of(self, value: Value) -> tuple[Node, list[str] | None]:
        """The value's node. If it gives text, that is a position among the words that come with it."""
        words = list(dict.fromkeys(w for result in results_of(value) for w in self._words(result)))
        if not words:
            return evaluate(value, self), None
        require_no_lines(value)

        def coded(result: formula.Expression | None, place: Place) -> formula.Expression:
            match result:
                case formula.Word(word):
                    return formula.Number(words.index(word), word, 0)
                case formula.Name(name) if text := self.text(name):
                    self._coded[key := f"{name} as a position"] = g.column(text.name, words)
                    return formula.Name(key)
                case formula.Name(name):
                    self.number(name, place)
            fix = "Give text in every case, in quotes, or a number in every case."
            raise bad_input(place, f"this may be a number, or text such as {shown(words[0])}.", fix)

        return evaluate(with_results(value, coded), self), words

    def _words(self, result: formula.Expression | None) -> list[str]:
        match result:
            case formula.Word(word):
                return [word]
            case formula.Name(name) if text := self.text(name):
                return self.sheet.categories(text.name)[0]
        return []
