"""A node as a tree of named formulas with their values, down to the inputs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from thiele.engine.interpreter import Interpreter
from thiele.graph import nodes as g
from thiele.graph.data import Label
from thiele.graph.nodes import Node, Op, unlabelled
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
Text = tuple[str, int]
"""Part of a formula, and how tightly it binds."""


class Tree:
    """Shows only the branches taken. A figure is worked through once, and other steps only named."""

    def __init__(self, values: Interpreter, batch: Batch, elapsed: int, step: int) -> None:
        self.values, self.batch, self.elapsed = values, batch, elapsed
        self.seen: set[tuple[Node, int]] = set()
        self.within = [("", step)]
        """The context and step of each figure being explained. Its parts need not repeat them."""

    def _value(self, node: Node, k: int) -> float | None:
        value = self.values.at(node, k)
        return value if math.isfinite(value) else None

    def _name(self, node: Node, k: int) -> str:
        label, (context, step) = node.data, self.within[-1]
        name = label.name if label.is_input or label.context == context else str(label)
        return f"{name} in step {k + 1 - self.elapsed}" if node.varies and k != step else str(name)

    def explain(self, node: Node, k: int) -> Explanation:
        name, label, body = self._name(node, k), node.data, node.args[0]
        # Labels that wrap one another are one figure: the outer gives its name, the inner its source.
        while (
            not (label.text or label.is_input) and (inner := _through_checks(body)).op is Op.NAMED
        ):
            if inner.data.is_input or (inner.data.name != node.data.name and not inner.data.text):
                break
            label, body = inner.data, inner.args[0]
        if body.op is Op.COLUMN:
            return self._cell(name, body)
        if label.is_input:
            text = label.text if label.text.endswith("%") else ""
            return Explanation(name, self._value(node, k), text, str(label.place))
        key = (body, k if node.varies else 0)
        if key in self.seen:
            return Explanation(name, self._value(node, k), source="see above")
        self.seen.add(key)
        parts: dict[object, Explanation] = {}
        self.within.append((label.context or node.data.context or self.within[-1][0], k))
        formula = self._text(body, k, parts)[0]
        self.within.pop()
        source = str(label.place) if label.place.line or label.text else ""
        return Explanation(
            name, self._value(node, k), label.text or formula, source, list(parts.values())
        )

    def _cell(self, name: str, column: Node) -> Explanation:
        heading, sheet = column.data.name, self.batch.points.sheet
        if column.data == SCENARIO:
            return Explanation(name, self._value(column, 0))
        if heading in self.batch.found:
            return Explanation(name, self._value(column, 0), source="solved for")
        value = as_written(sheet.cell(0, heading)) if column.data.labels else self._value(column, 0)
        return Explanation(name, value, source=str(sheet.place(0, heading)))

    def _part(self, node: Node, k: int, parts: dict[object, Explanation]) -> Text:
        if (key := (node, k if node.varies else 0)) not in parts:
            parts[key] = self.explain(node, k)
        return parts[key].name, _ATOM

    def _text(self, node: Node, k: int, parts: dict[object, Explanation]) -> Text:
        def operand(arg: Node, binds: int = 0) -> str:
            text, own = self._text(arg, k, parts)
            return text if own >= binds else f"({text})"

        op, args = node.op, node.args
        if _is_bare(node):
            return f"{self.values.at(node, k) + 0:.8g}", _ATOM
        match op:
            case Op.NAMED if node.data.is_input and node.data.context:  # a number inside a formula
                return node.data.text, _ATOM
            case Op.NAMED if node.data.name:
                return self._part(node, k, parts)
            case Op.NAMED | Op.CHECK | Op.FIND:
                return self._text(args[0], k, parts)
            case Op.WHERE:
                if self._is_users(args[0]):
                    operand(args[0])
                return self._text(args[1 if self.values.at(args[0], k) else 2], k, parts)
            case Op.WEIGH if _is_plumbing(args[0]) and self.values.at(args[0], k) in (0, 1):
                return self._text(args[1], k, parts) if self.values.at(args[0], k) else ("0", _ATOM)
            case Op.CHOOSE | Op.TAKE:
                keys = [operand(arg) for arg in (args[:1] if op is Op.CHOOSE else args)]
                return self._chosen(node, k, parts, keys)
            case Op.ENTRY:
                for rate in args[0].args:
                    operand(rate)
                return "the solution of Kolmogorov's forward equations for these intensities", 0
            case Op.PREVIOUS | Op.NEXT:
                return self._neighbour(node, k, parts)
            case Op.FIRST:
                return self._text(args[0], 0, parts)
            case Op.SUM:
                return self._sum(args[0], parts)
            case Op.ROUND:
                return (
                    f"round({operand(args[0])}, {math.log10(self.values.at(args[1], k)):g})",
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
            for arg in condition.args
        )

    def _chosen(
        self, node: Node, k: int, parts: dict[object, Explanation], keys: list[str]
    ) -> Text:
        positions = [self._value(arg, k) for arg in node.args[: len(keys)]]
        position = tuple(int(p) for p in positions if p is not None and p >= 0)
        if len(position) < len(keys):
            return f"no entry for {', '.join(keys)}", 0
        if node.op is Op.CHOOSE:
            return self._text(node.args[1 + position[0]], k, parts)
        name = f"{node.data.name} at {node.data.describe(position)}"
        parts[name] = Explanation(
            name, self._value(node, k), source=str(node.data.source(position))
        )
        return name, _ATOM

    def _neighbour(self, node: Node, k: int, parts: dict[object, Explanation]) -> Text:
        other = k - 1 if node.op is Op.PREVIOUS else k + 1
        if not 0 <= other < self.values.lengths[0]:
            return self._text(node.args[0], k, parts)
        target = _through_checks(node.target)
        name = self._name(
            target if target.op is Op.NAMED else g.named(node, Label("brought forward")), other
        )
        parts[name] = Explanation(name, self._value(node, k), source="worked out in that step")
        return name, _ATOM

    def _sum(self, term: Node, parts: dict[object, Explanation]) -> Text:
        """The first term that is not zero stands for them all."""
        k = int(np.argmax(self.values[term][:, 0] != 0))
        term = term if term.op is Op.NAMED else g.named(term, Label("each term"))
        self.within.append((self.within[-1][0], -1))
        self._part(term, k, parts)
        self.within.pop()
        return f"sum over all steps of {term.data.name}", _ATOM


def _is_bare(node: Node) -> bool:
    """Whether a node is mere arithmetic on the step's number."""
    return node.op not in (Op.NAMED, Op.COLUMN, *g.RECURRENCES) and all(map(_is_bare, node.args))


def _through_checks(node: Node) -> Node:
    while node.op is Op.CHECK or (node.op is Op.NAMED and not node.data.name):
        node = node.args[0]
    return node


def _is_plumbing(weight: Node) -> bool:
    """Whether a weight only switches something on or off."""
    node = unlabelled(weight)
    return node.op in g.COMPARISONS or (node.op is Op.WEIGH and all(map(_is_plumbing, node.args)))
