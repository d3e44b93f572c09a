"""Turns a value into a node of the graph, given the meaning of its names."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import TypeVar

from thiele.errors import InputError, bad_input, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Axis, Label, Rule
from thiele.graph.nodes import Node
from thiele.values import formula
from thiele.values.filling import require_numeric_keys
from thiele.values.grammar import Choice, Curve, Formula, Lookup, Value, parse_formula
from thiele.values.lookups import look_up
from thiele.values.names import Invocation, Names, TextColumn, field_name
from thiele.values.positions import position_on, value_at

T = TypeVar("T")


_GUARD = "Change the formula, or guard it with 'a if condition else b'."
_COMPARE: dict[str, Callable[[Node, Node], Node]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": g.equal,
    "!=": g.unequal,
}
_ARITY = {
    "min": (2, 100),
    "max": (2, 100),
    "abs": (1, 1),
    "exp": (1, 1),
    "log": (1, 1),
    "sqrt": (1, 1),
    "floor": (1, 1),
    "normal": (1, 1),
    "normal_density": (1, 1),
    "mod": (2, 2),
    "round": (1, 2),
}


def evaluate(value: Value, names: Names) -> Node:
    match value:
        case Formula():
            return _Evaluation(value, names).whole()
        case Choice():
            return select(value, names, lambda entry: evaluate(entry, names))
        case Lookup():
            return look_up(value, names, lambda key: _key(key, names))
        case Curve():
            curve = names.curve(value)
            spot = curve.spot(
                names.number("t", value.place), value.interpolation, value.extrapolation
            )
            return g.named(
                spot, Label(field_name(value.place), value.place, f"from {curve.spots.name}")
            )


def evaluate_with_base(value: Formula, names: Names, base: Node) -> Node:
    return _Evaluation(value, names, base).whole()


def select(choice: Choice[T], names: Names, node_of: Callable[[T], Node]) -> Node:
    """The node of whichever entry applies."""
    text, entries = names.text(choice.by), choice.entries
    keys = ([choice.by], []) if text is None else ([], [choice.by])
    require_numeric_keys(choice.fills, *keys)
    if isinstance(text, tuple):
        by_key = {entry.key: entry.value for entry in entries}
        for key in by_key.keys() - set(names.words(choice.by) or by_key):
            message = f"{shown(key)} is not a {choice.by} of this product."
            raise bad_input(choice.place, message, suggest(key, names.words(choice.by)))
        if found := [word for word in text if word in by_key]:
            return node_of(by_key[found[0]])
        message = f"there is no entry for {choice.by} '{text[0]}'"
        rule = Rule(message, f"Add {text[0]}: ... to values.")
        chosen = g.check(g.ZERO, g.ZERO, rule)
    elif text is not None or (not all(e.band for e in entries) and names.knows(choice.by)):
        if text is None:
            names.number(choice.by, choice.place)  # it may be text that has no meaning here
            word = next(entry.key for entry in entries if not entry.band)
            message = f"{choice.by} is a number, so it can never be {shown(word)}."
            raise bad_input(choice.place, message, "Write keys such as 1, 2-5 or 6+.")
        position = g.column(text.name, [entry.key for entry in entries])
        position = g.named(position, Label(choice.by))
        chosen = g.choose(position, [node_of(entry.value) for entry in entries])
    else:
        key_value = _key(parse_formula(choice.by, choice.place), names)
        meaning = "" if choice.is_linear else choice.by
        ranked = sorted((e.band.of(meaning), i) for i, e in enumerate(entries) if e.band)
        if len(ranked) < len(entries):
            raise bad_input(choice.place, f"{choice.by} is a number.", "Write keys such as 2-5.")
        axis = Axis(choice.by, tuple(b.low for b, _ in ranked), tuple(b.high for b, _ in ranked))
        words, nodes = (
            {f.word for f in choice.fills},
            [node_of(entries[i].value) for _, i in ranked],
        )
        at = position_on(axis, key_value, words, choice.by, choice.place)
        chosen = value_at([at], lambda row: g.choose(row, nodes))
    return g.named(chosen, Label(field_name(choice.place), choice.place, f"by {choice.by}"))


def _key(value: Value, names: Names) -> Node:
    """A key that is just a name needs no label of its own."""
    if isinstance(value, Formula) and isinstance(value.expression, formula.Name):
        return names.number(value.expression.name, value.place)
    return evaluate(value, names)


class _Evaluation:
    def __init__(self, value: Formula, names: Names, base: Node | None = None) -> None:
        self.value, self.names, self.place = value, names, value.place
        self.base = base if value.base is None else evaluate(value.base, names)

    def whole(self) -> Node:
        expression = self.value.expression
        if isinstance(expression, formula.Number):
            label = Label(field_name(self.place), self.place, self.value.text, is_input=True)
            return g.named(expression.value, label)
        label = Label(field_name(self.place), self.place, self.value.text)
        return g.named(self.node(expression), label)

    def fail(self, message: str, fix: str) -> InputError:
        return bad_input(self.place, f"in {shown(self.value.text)}, {message}.", fix)

    def node(self, expression: formula.Expression) -> Node:
        match expression:
            case formula.Number(value, text, position):
                name, within = field_name(self.place), f"{self.value.text} at {position + 1}"
                return g.named(value, Label(name, self.place, text, within, is_input=True))
            case formula.Name("base") if self.base is not None:
                return self.base
            case formula.Name(name):
                return self.names.number(name, self.place)
            case formula.Word(text):
                raise self.fail(f"{shown(text)} is text", "Text can only be compared: sex == 'M'.")
            case formula.Call(function, args):
                return self.call(function, args)
            case formula.Chain(head, rest) if rest[0][0] in formula.COMPARISONS:
                lefts = [head, *(right for _, right in rest)]
                tests = [
                    self.compare(lefts[i], sign, right) for i, (sign, right) in enumerate(rest)
                ]
                return reduce(operator.and_, tests)
            case formula.Chain(head, rest):
                result = self.node(head)
                for sign, operand in rest:
                    result = self.combine(result, sign, self.node(operand))
                return result

    def node_in(self, names: Names, expression: formula.Expression) -> Node:
        return _Evaluation(self.value, names, self.base).node(expression)

    def combine(self, left: Node, sign: str, right: Node) -> Node:
        match sign:
            case "+":
                return left + right
            case "-":
                return left - right
            case "*":
                return left * right
            case "/":
                return left / self.divisor(right)
            case "and":
                return _truth(left) & _truth(right)
            case _:
                return _truth(left) | _truth(right)

    def divisor(self, node: Node) -> Node:
        text = shown(self.value.text).replace("{value}", "")
        return g.check(node, g.unequal(node, 0), Rule(f"{text} divides by zero", _GUARD))

    def compare(self, left: formula.Expression, sign: str, right: formula.Expression) -> Node:
        if isinstance(left, formula.Word):
            left, right = right, left
        if not isinstance(right, formula.Word):
            return _COMPARE[sign](self.node(left), self.node(right))
        text = self.names.text(left.name) if isinstance(left, formula.Name) else None
        if not isinstance(left, formula.Name) or text is None or sign not in ("==", "!="):
            self.node(left)
            fix = "Compare a text column or state with == or !=, and numbers without quotes."
            raise self.fail(f"{shown(right.text)} cannot be compared so", fix)
        if isinstance(text, TextColumn):
            same = g.equal(g.named(g.column(text.name, [right.text]), Label(text.name)), 0)
        elif not (words := self.names.words(left.name)) or right.text in words:
            same = g.as_node(right.text in text)
        else:
            raise self.fail(f"{shown(right.text)} is not a {left.name}", suggest(right.text, words))
        return same if sign == "==" else ~same

    def call(self, function: str, args: tuple[formula.Expression, ...]) -> Node:
        if function not in ("if", "not", "negative", "**"):
            known = {**_ARITY, **self.names.functions}
            if function not in known:
                fix = "Write log()." if function == "ln" else suggest(function, known)
                raise self.fail(f"{function}() is not a function", fix)
            least, most = known[function]
            if not least <= len(args) <= most:
                wanted = f"{least}" if least == most else f"{least} to {most}"
                raise self.fail(f"{function}() has {len(args)} arguments", f"Give it {wanted}.")
        if function in self.names.functions:
            call = Invocation(function, args, self.place, self.node, self.fail, self.node_in)
            return self.names.call(call)
        x, *rest = (self.node(arg) for arg in args)
        match function:
            case "if":
                return g.where(x, *rest)
            case "min" | "max":
                return reduce(g.minimum if function == "min" else g.maximum, rest, x)
            case "log":
                return g.log(g.check(x, x > 0, Rule("log({value}) is undefined", _GUARD)))
            case "mod":
                return g.mod(x, self.divisor(rest[0]))
            case "round":
                return g.rounded(x, *rest)
            case "**":
                power = x ** rest[0]
                return g.check(power, abs(power) < 1e308, Rule("a power comes to {value}", _GUARD))
        return _UNARY[function](x)


_UNARY: dict[str, Callable[[Node], Node]] = {
    "not": operator.invert,
    "negative": operator.neg,
    "abs": abs,
    "exp": g.exp,
    "sqrt": g.sqrt,
    "floor": g.floor,
    "normal": g.normal,
    "normal_density": lambda x: g.exp(-x * x / 2) / math.sqrt(2 * math.pi),
}


def _truth(node: Node) -> Node:
    return node if node.op in g.COMPARISONS else g.unequal(node, 0)
