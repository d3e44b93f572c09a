"""A node as a tree of named formulas with their values, down to the inputs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from thiele.engine.interpreter import Interpreter
from thiele.graph import nodes as g
from thiele.graph.data import Label
from thiele.graph.nodes import Node, Op
from thiele.graph.spots import MOVES, Spot, position_in_words
from thiele.running.batch import Batch
from thiele.scenarios.paths import SCENARIO
from thiele.values.located import as_written


@dataclass(frozen=True)
class Explanation:
    """A figure, how it is worked out or where it was read, and the figures that it is made of."""

    name: str
    value: float | str | None
    formula: str = ""
    source: str = ""
    parts: list[Explanation] = field(default_factory=list)

    def lines(self, depth: int | None = None) -> Iterator[str]:
        value = self.value if isinstance(self.value, str) else _figure(self.value)
        formula = f"  = {self.formula}" if self.formula and self.formula != value else ""
        yield f"{self.name} = {value}{formula}{f'  [{self.source}]' if self.source else ''}"
        for i, part in enumerate(self.parts if depth != 0 else (), 1):
            first, rest = ("`- ", "   ") if i == len(self.parts) else ("|- ", "|  ")
            for j, line in enumerate(part.lines(None if depth is None else depth - 1)):
                yield (rest if j else first) + line

    def __str__(self) -> str:
        return "\n".join(self.lines())


def _figure(value: float | None) -> str:
    if value is None:
        return "undefined"
    return f"{value + 0:,.4f}".rstrip("0").rstrip(".") if abs(value) >= 100 else f"{value + 0:.8g}"


_INFIX = {
    Op.LESS: ("<", 1),
    Op.AT_MOST: ("<=", 1),
    Op.EQUAL: ("==", 1),
    Op.UNEQUAL: ("!=", 1),
    Op.ADD: ("+", 2),
    Op.SUBTRACT: ("-", 2),
    Op.MULTIPLY: ("*", 3),
    Op.WEIGH: ("*", 3),
    Op.DIVIDE: ("/", 3),
    Op.POWER: ("^", 4),
}
_ATOM = 5
_EACH_TERM = "each term"
Text = tuple[str, int]
"""Part of a formula, and how tightly it binds."""


class _Above(NamedTuple):
    """What a figure's name tells of it, and the names of its parts need not repeat."""

    context: str
    step: int | None
    position: int | None


class Tree:
    """Shows only the branches taken. A figure is worked through once, and other steps only named."""

    def __init__(self, values: Interpreter, batch: Batch, elapsed: int, step: int) -> None:
        self.values, self.batch, self.elapsed = values, batch, elapsed
        self.seen: set[tuple[Node, Spot]] = set()
        self.within = [_Above("", step, 0)]
        """The figures being explained, the innermost last."""

    def explain(self, node: Node, k: int, position: int = 0) -> Explanation:
        """A labelled node in step `k`, counted from issue, and at a position if it is open."""
        self.within[0] = self.within[0]._replace(position=position)
        return self._worked(node, Spot(k, position))

    def _value(self, node: Node, at: Spot) -> float | None:
        value = self.values.on(node, at)
        return value if math.isfinite(value) else None

    def _name(self, node: Node, at: Spot) -> str:
        label, above = node.data, self.within[-1]
        name: str = label.name if label.is_input or label.context == above.context else str(label)
        if node.varies and at.step != above.step:
            name += f" in step {at.step + 1 - self.elapsed}"
        if self.values.is_open(node) and at.position != above.position:
            name += f" {position_in_words(node, at.position)}"
        return name

    def _key(self, node: Node, at: Spot) -> tuple[Node, Spot]:
        """A key for a figure, which leaves out any step or position that it does not depend on."""
        return node, Spot(at.step * node.varies, at.position * self.values.is_open(node))

    def _worked(self, node: Node, at: Spot) -> Explanation:
        name, label, body = self._name(node, at), node.data, node.args[0]
        # Labels that wrap one another are one figure: the outer gives its name, the inner its source.
        while (
            not (label.text or label.is_input)
            and (inner := self._through_checks(body)).op is Op.NAMED
        ):
            if inner.data.is_input or (inner.data.name != node.data.name and not inner.data.text):
                break
            label, body = inner.data, inner.args[0]
        if body.op is Op.COLUMN:
            return self._cell(name, body)
        if label.is_input:
            text = label.text if label.text.endswith("%") else ""
            return Explanation(name, self._value(node, at), text, str(label.place))
        key = self._key(body, at)
        if key in self.seen:
            return Explanation(name, self._value(node, at), source="see above")
        self.seen.add(key)
        parts: dict[object, Explanation] = {}
        context = label.context or node.data.context or self.within[-1].context
        position = at.position if self.values.is_open(node) else None
        self.within.append(_Above(context, at.step, position))
        formula = self._text(body, at, parts)[0]
        self.within.pop()
        source = str(label.place) if label.place.line or label.text else ""
        return Explanation(
            name, self._value(node, at), label.text or formula, source, list(parts.values())
        )

    def _cell(self, name: str, column: Node) -> Explanation:
        heading, sheet = column.data.name, self.batch.points.sheet
        if column.data == SCENARIO:
            return Explanation(name, self._value(column, Spot(0)))
        if heading in self.batch.found:
            return Explanation(name, self._value(column, Spot(0)), source="solved for")
        value = (
            as_written(sheet.cell(0, heading))
            if column.data.labels
            else self._value(column, Spot(0))
        )
        return Explanation(name, value, source=str(sheet.place(0, heading)))

    def _part(self, node: Node, at: Spot, parts: dict[object, Explanation]) -> Text:
        if (key := self._key(node, at)) not in parts:
            parts[key] = self._worked(node, at)
        return parts[key].name, _ATOM

    def _text(self, node: Node, at: Spot, parts: dict[object, Explanation]) -> Text:
        def operand(arg: Node, binds: int = 0) -> str:
            text, own = self._text(arg, at, parts)
            return text if own >= binds else f"({text})"

        op, args = node.op, node.args
        if _is_bare(node):
            return f"{self.values.on(node, at) + 0:.8g}", _ATOM
        match op:
            case Op.NAMED if node.data.is_input and node.data.context:  # a number inside a formula
                return node.data.text, _ATOM
            case Op.NAMED if node.data.name:
                return self._part(node, at, parts)
            case Op.NAMED | Op.CHECK | Op.FIND:
                return self._text(args[0], at, parts)
            case Op.WHERE:
                if self._is_users(args[0]):
                    operand(args[0])
                return self._text(args[1 if self.values.on(args[0], at) else 2], at, parts)
            case Op.WEIGH if _is_plumbing(args[0]) and self.values.on(args[0], at) in (0, 1):
                return (
                    self._text(args[1], at, parts) if self.values.on(args[0], at) else ("0", _ATOM)
                )
            case Op.CHOOSE | Op.TAKE:
                keys = [operand(arg) for arg in (args[:1] if op is Op.CHOOSE else args)]
                return self._chosen(node, at, parts, keys)
            case Op.ENTRY:
                for rate in args[0].args:
                    operand(rate)
                return "the solution of Kolmogorov's forward equations for these intensities", 0
            case Op.PREVIOUS | Op.NEXT:
                return self._neighbour(node, at, parts)
            case Op.FIRST:
                return self._text(args[0], Spot(0), parts)
            case Op.SUM:
                return self._sum(args[0], parts)
            case Op.SHIFT | Op.FRONT:
                return self._text(args[0], at.moved(node, self.values.positions(args[0])), parts)
            case Op.TOTAL:
                return self._total(node, at.step, parts)
            case Op.ROUND:
                return (
                    f"round({operand(args[0])}, {math.log10(self.values.on(args[1], at)):g})",
                    _ATOM,
                )
        if op not in _INFIX:
            return f"{op.name.lower()}({', '.join(operand(arg) for arg in args)})", _ATOM
        sign, binds = _INFIX[op]
        left = operand(args[0], binds + (op is Op.POWER))
        right = operand(args[1], binds + (op not in (Op.ADD, Op.MULTIPLY, Op.WEIGH)))
        if right == "0" and op in (Op.ADD, Op.SUBTRACT):
            return left, binds
        return (f"-{right}" if (left, sign) == ("0", "-") else f"{left} {sign} {right}"), binds

    @staticmethod
    def _is_users(condition: Node) -> bool:
        """Whether a condition is one that a user wrote, going by the number or text in it."""
        return any(
            arg.op is Op.NAMED and (arg.data.is_input or arg.args[0].op is Op.COLUMN)
            for arg in map(_unmoved, _unmoved(condition).args)
        )

    def _chosen(
        self, node: Node, at: Spot, parts: dict[object, Explanation], keys: list[str]
    ) -> Text:
        positions = [self._value(arg, at) for arg in node.args[: len(keys)]]
        position = tuple(int(p) for p in positions if p is not None and p >= 0)
        if len(position) < len(keys):
            return f"no entry for {', '.join(keys)}", 0
        if node.op is Op.CHOOSE:
            return self._text(node.args[1 + position[0]], at, parts)
        if not node.data.keys:  # a choice among plain numbers
            return f"{self.values.on(node, at) + 0:.8g}", _ATOM
        name = f"{node.data.name} at {node.data.describe(position)}"
        parts[name] = Explanation(
            name, self._value(node, at), source=str(node.data.source(position))
        )
        return name, _ATOM

    def _neighbour(self, node: Node, at: Spot, parts: dict[object, Explanation]) -> Text:
        other = at.in_step(at.step + (-1 if node.op is Op.PREVIOUS else 1))
        if not 0 <= other.step < self.values.lengths[0]:
            return self._text(node.args[0], at, parts)
        target, there = self._through_checks(node.target), other
        while target.op in MOVES:
            there = there.moved(target, self.values.positions(target.args[0]))
            target = self._through_checks(target.args[0])
        if target.op is not Op.NAMED:
            target, there = g.named(node, Label("brought forward")), other
        name = self._name(target, there)
        parts[name] = Explanation(name, self._value(node, at), source="worked out in that step")
        return name, _ATOM

    def _sum(self, term: Node, parts: dict[object, Explanation]) -> Text:
        """The first term that is not zero stands for them all."""
        k = int(np.argmax(self.values[term][:, 0] != 0))
        above = self.within[-1]._replace(step=None)
        return f"sum over all steps of {self._term(term, Spot(k), above, parts)}", _ATOM

    def _total(self, node: Node, k: int, parts: dict[object, Explanation]) -> Text:
        """Of the positions that matter, the first term that is not zero stands for them all."""
        term, index = node.args
        count = max(int(self.values.matters(index)[:, k, 0].sum()), 1)
        spots = [Spot(k, position) for position in range(count)]
        at = next((spot for spot in spots if self.values.on(term, spot) != 0), spots[0])
        name = self._term(term, at, self.within[-1]._replace(position=None), parts)
        terms = f"{count:,} term{'s' * (count > 1)}"
        of = "" if name == _EACH_TERM else f" of {name}"
        return f"sum over {index.data.name} ({terms}){of}", _ATOM

    def _term(self, term: Node, at: Spot, above: _Above, parts: dict[object, Explanation]) -> str:
        """Adds one term of a sum to the parts, and gives the name that all its terms share."""
        if (inner := self._through_checks(term)).op is not Op.NAMED:
            inner = g.named(term, Label(_EACH_TERM))
        self.within.append(above)
        self._part(inner, at, parts)
        self.within.pop()
        return str(inner.data.name)

    def _through_checks(self, node: Node) -> Node:
        """The node under whatever leaves its value as it is, and has no name."""
        while (
            node.op is Op.CHECK
            or (node.op is Op.NAMED and not node.data.name)
            or (node.op in MOVES and not self.values.is_open(node.args[0]))
        ):
            node = node.args[0]
        return node


def _is_bare(node: Node) -> bool:
    """Whether a node is mere arithmetic on the step's number and the position."""
    if node.op in (Op.NAMED, Op.COLUMN, *g.RECURRENCES):
        return False
    return node.op is Op.INDEX or all(map(_is_bare, node.args))


def _unmoved(node: Node) -> Node:
    while node.op in MOVES:
        node = node.args[0]
    return node


def _is_plumbing(weight: Node) -> bool:
    """Whether a weight only switches something on or off."""
    node = weight
    while node.op is Op.NAMED or node.op in MOVES:
        node = node.args[0]
    return node.op in g.COMPARISONS or (node.op is Op.WEIGH and all(map(_is_plumbing, node.args)))
