"""Follows an undefined value back to the input that caused it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from thiele.engine.interpreter import Interpreter
from thiele.errors import NOWHERE, Place, shown
from thiele.graph.data import Column, Label
from thiele.graph.nodes import Node, Op, unlabelled
from thiele.graph.spots import Spot, position_in_words


@dataclass(frozen=True)
class Fault:
    place: Place
    message: str
    fix: str
    step: int | None
    """The step in which it arose, if it belongs to one."""
    column: Column | None = None
    """The column whose cell is at fault, if one is."""
    position: str = ""
    """Where on an inner axis it arose, in words, if it belongs to one."""


def trace(values: Interpreter, node: Node, step: int) -> Fault:
    """Why `node` is not finite in this step, for the interpreter's only row."""
    label: Label | None = None
    spot = Spot(step)
    while True:
        if node.op is Op.NAMED and node.data.place.is_known:
            label = node.data
        cause = _cause(values, node, spot)
        if cause is None:
            fault = _describe(values, node, spot, label)
            return replace(fault, position=position_in_words(node, spot.position))
        node, spot = cause


def _cause(values: Interpreter, node: Node, spot: Spot) -> tuple[Node, Spot] | None:
    """The undefined operand that made this node undefined, if there is one."""
    candidates = [(arg, spot) for arg in node.args]
    match node.op:
        case Op.PREVIOUS if spot.step > 0:
            candidates = [(node.target, spot.in_step(spot.step - 1))]
        case Op.NEXT:
            candidates = [(node.target, spot.in_step(spot.step + 1))]
        case Op.FIRST:
            candidates = [(node.args[0], Spot(0))]
        case Op.SUM:
            candidates = [(node.args[0], Spot(k)) for k in range(int(values.lengths[0]))]
        case Op.SHIFT | Op.FRONT:
            candidates = [(node.args[0], spot.moved(node, values.positions(node.args[0])))]
        case Op.TOTAL:  # the positions that matter come first
            term, index = node.args
            candidates = [(term, Spot(spot.step, p)) for p in range(values.positions(index))]
        case Op.ENTRY:
            candidates = [(rate, spot) for rate in node.args[0].args]
        case Op.WHERE | Op.CHOOSE if math.isfinite(key := values.on(node.args[0], spot)):
            taken = 1 + (int(key) if node.op is Op.CHOOSE else key == 0)
            candidates = [candidates[taken]] if taken > 0 else []
    undefined = (pair for pair in candidates if not math.isfinite(values.on(*pair)))
    return next(undefined, None)


def _describe(values: Interpreter, node: Node, spot: Spot, label: Label | None) -> Fault:
    place = label.place if label else NOWHERE
    when = spot.step if node.varies else None
    if node.op is Op.COLUMN:
        return Fault(place, "the cell is empty", "Fill it in.", None, node.data)
    if node.op is Op.ENTRY:
        message = "the intensities cannot be integrated across the step"
        return Fault(place, message, "Keep each one finite, and below 10,000 a year.", when)
    args = [values.on(arg, spot) for arg in node.args]
    if node.op is Op.CHECK:
        rule = node.data
        message = rule.message.replace("{value}", shown(args[0]))
        return Fault(place, message, rule.fix, when, rule.column)
    if node.op is Op.FIND:
        message = f"there is no entry for {node.data.name} {shown(args[0])}"
        return Fault(place, message, f"The entries cover {node.data}. {node.data.fix}", when)
    if node.op in (Op.CHOOSE, Op.TAKE) and (column := _unmatched(node, args)):
        return Fault(place, "there is no entry for", "", None, column)
    if node.op is Op.TAKE:
        position = tuple(int(arg) for arg in args)
        message = f"{node.data.name} has no value for {node.data.describe(position)}"
        source = node.data.source(position)
        return Fault(place, message, f"Fill it in{f' ({source})' if source.line else ''}.", when)
    operands = " and ".join(shown(float(arg)) for arg in args)
    size = "is too large" if np.isinf(values.on(node, spot)) else "is undefined"
    text = f" in {shown(label.text)}" if label and label.text else ""
    message = f"the result of {node.op.name.lower()} on {operands} {size}{text}"
    return Fault(
        place, message, "Change the formula, or guard it with 'a if condition else b'.", when
    )


def _unmatched(node: Node, args: list[float]) -> Column | None:
    """The text column whose value is not among the keys of this choice or table."""
    for arg, value in zip(node.args, args, strict=True):
        key = unlabelled(arg)
        if key.op is Op.COLUMN and key.data.labels and value < 0:
            column: Column = key.data
            return column
    return None
