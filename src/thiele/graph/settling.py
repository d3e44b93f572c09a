"""Finds the value of a count beyond which nothing that reads it changes any more."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

from thiele.graph import nodes as g
from thiele.graph.dependence import downstream
from thiele.graph.nodes import COMPARISONS, RECURRENCES, REDUCTIONS, Node, Op
from thiele.graph.order import walk


@dataclass(frozen=True)
class _Rising:
    past: Callable[[Node], Node]
    """Gives a count from which the node is above a level."""


@dataclass(frozen=True)
class _Settled:
    after: tuple[Node, ...] = ()
    """It does not change once the count has reached all of these."""
    value: float | None = None
    """What it is then, if that is known."""


_Course = _Rising | _Settled | None
"""How a node goes as the count grows. None is for one that may never stop changing."""


def settles_at(roots: Sequence[Node], count: Node) -> Node | None:
    """A whole number that may differ by row, or None if none can be found."""
    nodes = walk(roots)
    unfixed = downstream(nodes, lambda node: node.op in REDUCTIONS or node is count)
    courses: dict[Node, _Course] = {}
    for node in nodes:
        fixed = [not arg.varies and arg not in unfixed for arg in node.args]
        courses[node] = (
            _Rising(lambda level: g.floor(level + 1e-6) + 1)
            if node is count
            else _course(node, [courses[arg] for arg in node.args], fixed)
        )
    ends = [*roots, *(node.target for node in nodes if node.op in RECURRENCES)]
    whole = _together([courses[node] for node in ends])
    return None if whole is None else reduce(g.maximum, whole.after, g.ZERO)


def _course(node: Node, args: list[_Course], fixed: list[bool]) -> _Course:
    match node.op, args:
        case Op.CONSTANT, _:
            return _Settled(value=node.data if node.is_number else None)
        case ((Op.NAMED | Op.CHECK), [own, *_]):
            return own
        case Op.FLOOR, [_Rising(past)]:
            return _Rising(lambda level: past(g.floor(level) + 1))
        case Op.FIND, [_Rising(past)] if node.data.highs[-1] == float("inf"):
            return _Settled((past(g.as_node(max(node.data.lows[-1], 0))),))
        case _, [_Rising() as own, _Settled(value=value)] if fixed[1]:
            return _beside_fixed(node.op, own, node.args[1], value, is_first=True)
        case _, [_Settled(value=value), _Rising() as own] if fixed[0]:
            return _beside_fixed(node.op, own, node.args[0], value, is_first=False)
        case ((Op.WHERE | Op.WEIGH | Op.CHOOSE), [_Settled(), *rest]) if fixed[0]:
            return _by_row(node, rest)
        case Op.WHERE, [_Settled(after, value), then, otherwise] if after and value is not None:
            taken = then if value else otherwise
            return _together([args[0], taken], taken.value if type(taken) is _Settled else None)
        case ((Op.WEIGH | Op.MULTIPLY), [_Settled(after, 0), _]) if after:
            return args[0]
        case ((Op.WEIGH | Op.MULTIPLY), [_, _Settled(after, 0)]) if after:
            return args[1]
        case op, [_Settled(after, float() as a), _Settled(_, float() as b)] if after:
            folded = g.apply(op, a, b)
            return _together(args, folded.data if folded.is_number else None)
    return _together(args)


def _by_row(choice: Node, entries: list[_Course]) -> _Course:
    """Each row takes one entry, and the others may be undefined for it."""
    whole = _together(entries)
    if whole is None or not whole.after:
        return whole
    each = [reduce(g.maximum, own.after, g.ZERO) for own in entries if type(own) is _Settled]
    if choice.op is Op.WEIGH:
        return _Settled((g.where(choice.args[0], each[0], 0),))
    return _Settled((g.node_of(choice.op, (choice.args[0], *each)),))


def _beside_fixed(
    op: Op, own: _Rising, other: Node, value: float | None, *, is_first: bool
) -> _Course:
    """An operation on a rising node and one that does not change, whose `value` may be known."""
    is_positive = value is not None and value > 0
    if op in COMPARISONS:
        folded = g.apply(op, 1, 0) if is_first else g.apply(op, 0, 1)
        return _Settled((own.past(other),), folded.data)
    match op:
        case Op.MIN:
            return _Settled((own.past(other),))
        case Op.MAX:
            return own
        case Op.ADD:
            return _Rising(lambda level: own.past(level - other))
        case Op.SUBTRACT if is_first:
            return _Rising(lambda level: own.past(level + other))
        case Op.MULTIPLY if is_positive:
            return _Rising(lambda level: own.past(level / other))
        case Op.DIVIDE if is_first and is_positive:
            return _Rising(lambda level: own.past(level * other))
    return None


def _together(courses: Sequence[_Course], value: float | None = None) -> _Settled | None:
    settled = [course for course in courses if type(course) is _Settled]
    if len(settled) < len(courses):
        return None
    return _Settled(tuple(dict.fromkeys(at for own in settled for at in own.after)), value)
