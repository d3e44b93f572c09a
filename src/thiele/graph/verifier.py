"""Checks that a pass has left a sound graph. It runs in the tests, and where THIELE_VERIFY is 1.

A fault here is Thiele's, and never the user's.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from enum import IntEnum, auto

from thiele.graph.data import Axis, Cells, Column, Inner, Label, Pattern, Rule, Slot
from thiele.graph.integrand import Integrand
from thiele.graph.nodes import COMPARISONS, RECURRENCES, REDUCTIONS, Node, Op
from thiele.graph.order import walk

is_on = os.environ.get("THIELE_VERIFY") == "1"


class Stage(IntEnum):
    """How far a graph has come, which decides the operations that it may hold."""

    LABELLED = auto()
    SIMPLIFIED = auto()
    BOUNDED = auto()
    """Rows of unlike lengths can share a vector."""
    FACTORED = auto()


class BrokenGraph(AssertionError):
    """A graph that breaks one of the rules on which the passes and back ends rely."""


_FIRST_STAGE = {Op.OFFSET: Stage.SIMPLIFIED, Op.UP_TO: Stage.BOUNDED, Op.ACROSS: Stage.FACTORED}
_ARITY = {
    **dict.fromkeys((Op.CONSTANT, Op.INPUT, Op.COLUMN, Op.STEP, Op.WITHIN), 0),
    **dict.fromkeys((Op.ABS, Op.EXP, Op.LOG, Op.SQRT, Op.NORMAL, Op.FLOOR), 1),
    **dict.fromkeys((Op.NAMED, Op.FIND, Op.ENTRY, Op.ACROSS, *RECURRENCES, *REDUCTIONS), 1),
    **dict.fromkeys((Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE, Op.WEIGH, Op.POWER), 2),
    **dict.fromkeys((Op.MIN, Op.MAX, Op.ROUND, Op.CHECK, *COMPARISONS), 2),
    **dict.fromkeys((Op.WHERE, Op.OFFSET, Op.UP_TO), 3),
    Op.SHIFT: 1,
    Op.FRONT: 1,
    Op.INDEX: 2,
    Op.TOTAL: 2,
}
_DATA: dict[Op, type | tuple[type, ...]] = {
    Op.CONSTANT: float,
    Op.INPUT: Slot,
    Op.COLUMN: Column,
    Op.NAMED: Label,
    Op.CHECK: (Rule, type(None)),
    Op.FIND: (Axis, Slot),
    Op.TAKE: (Cells, Slot),
    Op.EVOLVE: (Pattern, Integrand),
    Op.ENTRY: tuple,
    Op.INDEX: Inner,
    Op.SHIFT: int,
    Op.PREVIOUS: Node,
    Op.NEXT: Node,
}


def verify(roots: Sequence[Node], after: str, stage: Stage | None = None) -> None:
    """`after` names the pass that made the graph. With no `stage`, any operation may be in it."""
    if is_on:
        for node, fault in _faults(roots, stage):
            raise BrokenGraph(f"after {after}, {node!r} {fault}")


def _faults(roots: Sequence[Node], stage: Stage | None) -> Iterator[tuple[Node, str]]:
    earlier: set[Node] = set()
    running: set[Node] = set()
    across: set[Node] = set()
    outputs = list(roots)
    for node in walk(roots):
        op, args = node.op, node.args
        if not earlier.issuperset(args):
            yield node, "is on a cycle that passes through no recurrence"
        earlier.add(node)
        if fault := _own_fault(node) or (stage and _stage_fault(node, stage)):
            yield node, fault
        if op is Op.WITHIN or (op is not Op.EVOLVE and not running.isdisjoint(args)):
            running.add(node)
        if op is Op.ACROSS and args[0] in across:
            yield node, "sums across rows what is such a sum already"
        if op is Op.ACROSS or not across.isdisjoint(args):
            across.add(node)
        if op in RECURRENCES or op in REDUCTIONS:
            outputs.append(node.target if op in RECURRENCES else args[0])
    for node in outputs:
        if node in running:
            yield node, "reads WITHIN outside an EVOLVE"
        if node.op is Op.EVOLVE:
            yield node, "is a matrix, where a number is wanted"


def _own_fault(node: Node) -> str | None:
    op, args = node.op, node.args
    if not isinstance(node.data, _DATA.get(op, type(None))):
        return "has the wrong kind of data"
    if len(args) != _arity(node):
        return f"has {len(args)} arguments"
    moves = op in (Op.STEP, Op.WITHIN, Op.EVOLVE) or op in RECURRENCES
    if node.varies != (moves or (op not in REDUCTIONS and any(arg.varies for arg in args))):
        return "is wrong about whether it varies"
    if node.is_number != (op is Op.CONSTANT and node.data == node.data):
        return "is wrong about whether it is a number"
    if op in RECURRENCES and args[0].varies:
        return "has a first value that varies"
    if op is Op.INDEX and node.varies:
        return "has a size that varies"
    if op is Op.TOTAL and args[1].op is not Op.INDEX:
        return "is not over an index"
    if op is Op.ENTRY:
        is_held = args[0].op is Op.EVOLVE and node.data in _pattern(args[0]).reach
        return None if is_held else "is not an entry of a matrix"
    if any(arg.op is Op.EVOLVE for arg in args):
        return "reads a matrix as a number"
    if isinstance(node.data, Axis):
        lows, highs = node.data.bounds
        if not ((lows <= highs).all() and (lows[:-1] < lows[1:]).all()):
            return "has bands that do not rise"
    return None


def _stage_fault(node: Node, stage: Stage) -> str | None:
    if node.op is Op.NAMED and stage > Stage.LABELLED:
        return "is a label, which simplifying removes"
    if stage < _FIRST_STAGE.get(node.op, stage):
        return f"cannot be in a graph that is only {stage.name.lower()}"
    return None


def _arity(node: Node) -> int:
    data = node.data
    match node.op:
        case Op.TAKE:
            return len(data.shape if isinstance(data, Slot) else data.values.shape)
        case Op.EVOLVE:
            return len(data.inputs if isinstance(data, Integrand) else data.positions)
        case Op.CHOOSE:
            return max(len(node.args), 2)
    return _ARITY[node.op]


def _pattern(evolve: Node) -> Pattern:
    pattern: Pattern = evolve.data.pattern if isinstance(evolve.data, Integrand) else evolve.data
    return pattern
