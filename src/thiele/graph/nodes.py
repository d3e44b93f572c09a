"""Nodes, and the operators that build them.

A node stands for one number for each row and step. NaN means "undefined": a missed look-up or a
failed check. Every operation passes it on, except from the branch that `where` or `choose` does not
take and from a value that `weigh` gives no weight. So input is at fault exactly when an output is NaN.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum, auto
from typing import Any

from thiele.graph.data import Axis, Cells, Column, Label, Pattern, Rule


class Op(IntEnum):
    """The operations. `thiele.engine.operations` defines what each computes."""

    CONSTANT = auto()
    INPUT = auto()
    COLUMN = auto()
    STEP = auto()
    WITHIN = auto()
    NAMED = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    WEIGH = auto()
    POWER = auto()
    MIN = auto()
    MAX = auto()
    ABS = auto()
    EXP = auto()
    LOG = auto()
    SQRT = auto()
    NORMAL = auto()
    FLOOR = auto()
    ROUND = auto()
    LESS = auto()
    AT_MOST = auto()
    EQUAL = auto()
    UNEQUAL = auto()
    WHERE = auto()
    CHECK = auto()
    FIND = auto()
    OFFSET = auto()
    TAKE = auto()
    CHOOSE = auto()
    EVOLVE = auto()
    ENTRY = auto()
    PREVIOUS = auto()
    NEXT = auto()
    SUM = auto()
    FIRST = auto()
    ACROSS = auto()
    UP_TO = auto()
    INDEX = auto()
    SHIFT = auto()
    FRONT = auto()
    TOTAL = auto()


RECURRENCES = frozenset({Op.PREVIOUS, Op.NEXT})
REDUCTIONS = frozenset({Op.SUM, Op.FIRST})
COMPARISONS = frozenset({Op.LESS, Op.AT_MOST, Op.EQUAL, Op.UNEQUAL})
_VARYING = frozenset({Op.STEP, Op.WITHIN, Op.EVOLVE, *RECURRENCES})


class Node:
    """An operation on other nodes. `==` is identity; compare values with `equal`."""

    __slots__ = ("args", "data", "is_number", "op", "varies")

    def __init__(self, op: Op, args: tuple[Node, ...] = (), data: Any = None) -> None:
        self.op = op
        self.args = args
        self.data = data
        self.is_number: bool = not args and op is Op.CONSTANT and data == data
        """Whether it is a constant, and defined."""
        varies = op in _VARYING
        if not varies and op not in REDUCTIONS:
            for arg in args:
                if arg.varies:
                    varies = True
                    break
        self.varies: bool = varies
        """Whether the value can differ from step to step."""

    @property
    def target(self) -> Node:
        """The node that a recurrence reads at the neighbouring step, built on first use."""
        if not isinstance(self.data, Node):
            self.data = as_node(self.data())
        target: Node = self.data
        return target

    def is_constant(self, value: float) -> bool:
        return self.is_number and bool(self.data == value)

    def __repr__(self) -> str:
        return f"<{self.op.name} {'' if self.op in RECURRENCES else self.data}>"

    def __bool__(self) -> bool:
        raise TypeError("a node has no truth value until it is run; use where()")

    def __add__(self, other: Operand) -> Node:
        return apply(Op.ADD, self, other)

    def __radd__(self, other: float) -> Node:
        return apply(Op.ADD, other, self)

    def __sub__(self, other: Operand) -> Node:
        return apply(Op.SUBTRACT, self, other)

    def __rsub__(self, other: float) -> Node:
        return apply(Op.SUBTRACT, other, self)

    def __mul__(self, other: Operand) -> Node:
        return apply(Op.MULTIPLY, self, other)

    def __rmul__(self, other: float) -> Node:
        return apply(Op.MULTIPLY, other, self)

    def __truediv__(self, other: Operand) -> Node:
        return apply(Op.DIVIDE, self, other)

    def __rtruediv__(self, other: float) -> Node:
        return apply(Op.DIVIDE, other, self)

    def __pow__(self, other: Operand) -> Node:
        return apply(Op.POWER, self, other)

    def __rpow__(self, other: float) -> Node:
        return apply(Op.POWER, other, self)

    def __neg__(self) -> Node:
        return apply(Op.SUBTRACT, 0, self)

    def __abs__(self) -> Node:
        return apply(Op.ABS, self)

    def __lt__(self, other: Operand) -> Node:
        return apply(Op.LESS, self, other)

    def __le__(self, other: Operand) -> Node:
        return apply(Op.AT_MOST, self, other)

    def __gt__(self, other: Operand) -> Node:
        return apply(Op.LESS, other, self)

    def __ge__(self, other: Operand) -> Node:
        return apply(Op.AT_MOST, other, self)

    def __and__(self, other: Node) -> Node:
        """Both of two conditions, each 1 or 0. The second counts only where the first holds."""
        return weigh(self, other)

    def __or__(self, other: Node) -> Node:
        return where(self, 1, other)

    def __invert__(self) -> Node:
        return equal(self, 0)


Operand = Node | float

ZERO = Node(Op.CONSTANT, data=0.0)
ONE = Node(Op.CONSTANT, data=1.0)
UNDEFINED = Node(Op.CONSTANT, data=float("nan"))
STEP = Node(Op.STEP)
"""The step's number, counted from 0."""
WITHIN = Node(Op.WITHIN)
"""How far through the step we are, from 0 to 1. It runs only in the arguments of `evolve`."""

_FOLDS: dict[Op, Callable[[float, float], float]] = {
    Op.ADD: lambda a, b: a + b,
    Op.SUBTRACT: lambda a, b: a - b,
    Op.MULTIPLY: lambda a, b: a * b,
    Op.WEIGH: lambda a, b: a * b,
    Op.DIVIDE: lambda a, b: a / b if b else float("nan"),
    Op.MIN: min,
    Op.MAX: max,
    Op.LESS: lambda a, b: a < b,
    Op.AT_MOST: lambda a, b: a <= b,
    Op.EQUAL: lambda a, b: a == b,
    Op.UNEQUAL: lambda a, b: a != b,
}


def as_node(value: Operand) -> Node:
    if isinstance(value, Node):
        return value
    return ZERO if value == 0 else ONE if value == 1 else Node(Op.CONSTANT, data=float(value))


def apply(op: Op, *operands: Operand, data: Any = None) -> Node:
    return node_of(op, tuple([x if isinstance(x, Node) else as_node(x) for x in operands]), data)


def node_of(op: Op, args: tuple[Node, ...], data: Any = None) -> Node:
    """A new node, or an old one where an identity such as x + 0 = x makes that needless."""
    shortcut = _SHORTCUTS.get(op)
    found = shortcut(*args) if shortcut else None
    if found is None and op in _FOLDS and args[0].is_number and args[1].is_number:
        return as_node(_FOLDS[op](args[0].data, args[1].data))
    return Node(op, args, data) if found is None else found


def _product(a: Node, b: Node) -> Node | None:
    return ZERO if a is ZERO or b is ZERO else b if a is ONE else a if b is ONE else None


def _branch(condition: Node, then: Node, otherwise: Node) -> Node | None:
    if condition.is_number:
        return then if condition.data else otherwise
    return then if then is otherwise else None


_SHORTCUTS: dict[Op, Callable[..., Node | None]] = {
    Op.ADD: lambda a, b: a if b is ZERO else b if a is ZERO else None,
    Op.SUBTRACT: lambda a, b: a if b is ZERO else None,
    Op.MULTIPLY: _product,
    Op.WEIGH: _product,
    Op.DIVIDE: lambda a, b: a if b is ONE else None,
    Op.POWER: lambda a, b: a if a is ONE or b is ONE else None,
    Op.WHERE: _branch,
    Op.CHECK: lambda value, holds: value if holds is ONE else None,
    Op.UP_TO: lambda value, *_: value if value is ZERO else None,
    Op.SUM: lambda x: x if x is ZERO else None,
    Op.FIRST: lambda x: None if x.varies else x,
}


def column(name: str, labels: Sequence[str] = ()) -> Node:
    return Node(Op.COLUMN, data=Column(name, tuple(labels)))


def named(value: Operand, label: Label) -> Node:
    """`value` under a label. No identity is applied across a label, so each input stays in sight."""
    return Node(Op.NAMED, (as_node(value),), label)


def unlabelled(node: Node) -> Node:
    while node.op is Op.NAMED:
        node = node.args[0]
    return node


def weigh(weight: Operand, value: Operand) -> Node:
    """`weight * value`, but 0 where the weight is 0 even if the value is undefined there."""
    return apply(Op.WEIGH, weight, value)


def where(condition: Operand, then: Operand, otherwise: Operand) -> Node:
    return apply(Op.WHERE, condition, then, otherwise)


def equal(a: Operand, b: Operand) -> Node:
    return apply(Op.EQUAL, a, b)


def unequal(a: Operand, b: Operand) -> Node:
    return apply(Op.UNEQUAL, a, b)


def minimum(a: Operand, b: Operand) -> Node:
    return apply(Op.MIN, a, b)


def maximum(a: Operand, b: Operand) -> Node:
    return apply(Op.MAX, a, b)


def exp(x: Operand) -> Node:
    return apply(Op.EXP, x)


def log(x: Operand) -> Node:
    return apply(Op.LOG, x)


def sqrt(x: Operand) -> Node:
    return apply(Op.SQRT, x)


def normal(x: Operand) -> Node:
    """The standard normal distribution function."""
    return apply(Op.NORMAL, x)


def floor(x: Operand) -> Node:
    return apply(Op.FLOOR, x)


def mod(x: Node, divisor: Operand) -> Node:
    """The remainder, with the sign of the divisor."""
    return x - divisor * floor(x / divisor)


def rounded(x: Operand, digits: Operand = 0) -> Node:
    """`x` to so many decimal places, halves going away from zero."""
    return apply(Op.ROUND, x, Node(Op.POWER, (as_node(10), as_node(digits))))


def ratio(a: Node, b: Node, otherwise: Operand = 0) -> Node:
    """`a / b`, or `otherwise` where `b` is 0."""
    return where(equal(b, 0), otherwise, a / b)


def total(terms: Iterable[Node]) -> Node:
    return sum([term for term in terms if term is not ZERO], start=ZERO)


def check(value: Node, holds: Node, rule: Rule) -> Node:
    """`value` where `holds` is true, and undefined elsewhere."""
    return apply(Op.CHECK, value, holds, data=rule)


def find(axis: Axis, key: Node) -> Node:
    """The position, from 0, of the band that holds `key`."""
    return Node(Op.FIND, (key,), axis)


def take(cells: Cells, *positions: Node) -> Node:
    return Node(Op.TAKE, positions, cells)


def choose(position: Node, entries: Sequence[Node]) -> Node:
    return Node(Op.CHOOSE, (position, *entries))


def previous(target: Callable[[], Node], initial: Operand) -> Node:
    """The target's value one step earlier, and `initial` in the first step.

    The target is given as a function because it is usually built from the node returned here.
    """
    return Node(Op.PREVIOUS, (first(as_node(initial)),), target)


def following(target: Callable[[], Node]) -> Node:
    """The target's value one step later, and 0 in the last step."""
    return Node(Op.NEXT, (ZERO,), target)


def sum_over_steps(x: Node) -> Node:
    return apply(Op.SUM, x)


def first(x: Node) -> Node:
    """The value in the first step."""
    return apply(Op.FIRST, x)


def evolve(
    size: int, rates: Mapping[tuple[int, int], Node], label: Callable[[int, int], Label]
) -> Callable[[int, int], Node]:
    """The entries of P(1), where P(0) = I and dP/ds = P(s) A(s) as `WITHIN` runs from 0 to 1.

    `rates` holds the entries of A that are not zero.
    """
    pattern = Pattern(size, tuple(rates))
    solution, reach = Node(Op.EVOLVE, tuple(rates.values()), pattern), set(pattern.reach)

    def entry(i: int, j: int) -> Node:
        if (i, j) in reach:
            return named(Node(Op.ENTRY, (solution,), (i, j)), label(i, j))
        return named(ONE, label(i, j)) if i == j else ZERO

    return entry
