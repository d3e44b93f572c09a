"""Turns a choice among calculations into one calculation on chosen numbers.

Twelve mortality tables, each with its own improvement, differ only in their numbers. So the tables are
stacked into one that the choice indexes, and the calculation is done once, and not twelve times.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from thiele.graph.data import Cells, Floats
from thiele.graph.nodes import RECURRENCES, REDUCTIONS, Node, Op

_WHOLE = frozenset({Op.EVOLVE, Op.INDEX, Op.SHIFT, Op.FRONT, Op.TOTAL, *RECURRENCES, *REDUCTIONS})
"""These read more than one moment or position, and are not taken apart."""

Alike = tuple[Node, ...]
"""Nodes of one shape: the same operations on the same columns, with any constants and tables."""


class Shapes:
    """Numbers each node by its shape, and remembers it."""

    def __init__(self) -> None:
        self._shapes: dict[Node, int] = {}
        self._numbers: dict[Hashable, int] = {}

    def of(self, root: Node) -> int:
        shapes, waiting = self._shapes, [root]
        while waiting:
            node = waiting[-1]
            key: Hashable
            if node.op is Op.CONSTANT:
                key = Op.CONSTANT
            elif node.op in _WHOLE or not node.args:
                key = node
            elif unknown := [arg for arg in node.args if arg not in shapes]:
                waiting += unknown
                continue
            else:
                key = (node.op, _outline(node), *[shapes[arg] for arg in node.args])
            shapes[waiting.pop()] = self._numbers.setdefault(key, len(self._numbers))
        return shapes[root]


@dataclass(frozen=True)
class ChoiceMerger:
    make: Callable[[Op, tuple[Node, ...], Any], Node]
    """Gives the node for an operation, its arguments and its data."""
    shapes: Shapes

    def choose(self, position: Node, entries: Sequence[Node]) -> Node:
        """The entry at `position`. A choice that changes with time stays, as its entries may not."""
        by_shape: dict[int, list[Node]] = {}
        for entry in () if position.varies else dict.fromkeys(entries):
            by_shape.setdefault(self.shapes.of(entry), []).append(entry)
        if len(by_shape) == 1:
            is_listed = self._table([np.ones(())] * len(entries), position)
            return self.make(Op.CHECK, (self._merged(position, tuple(entries)), is_listed), None)
        merged: dict[Node, Node] = {}
        for alike in by_shape.values():
            if len(alike) > 1:
                ranks = {entry: rank for rank, entry in enumerate(alike)}
                rank = self._table([np.array(ranks.get(e, 0.0)) for e in entries], position)
                merged |= dict.fromkeys(alike, self._merged(rank, tuple(alike)))
        return self.make(Op.CHOOSE, (position, *(merged.get(e, e) for e in entries)), None)

    def _merged(self, position: Node, roots: Alike) -> Node:
        made: dict[Alike, Node] = {}
        waiting = [roots]
        while waiting:
            alike = waiting.pop()
            first = alike[0]
            if alike in made:
                continue
            if alike.count(first) == len(alike):
                made[alike] = first
            elif first.op is Op.CONSTANT:
                made[alike] = self._table([np.array(node.data) for node in alike], position)
            else:
                operands = list(zip(*[node.args for node in alike], strict=True))
                if unknown := [operand for operand in operands if operand not in made]:
                    waiting += [alike, *unknown]
                    continue
                args = tuple([made[operand] for operand in operands])
                if first.op is Op.TAKE and any(node.data is not first.data for node in alike):
                    made[alike] = self._table([node.data.values for node in alike], position, *args)
                else:
                    made[alike] = self.make(first.op, args, first.data)
        return made[roots]

    def _table(self, layers: Sequence[Floats], *positions: Node) -> Node:
        """A look-up in some tables stacked as one. Cells beyond a table's own are undefined."""
        sizes = map(max, zip(*(layer.shape for layer in layers), strict=True))
        stacked = np.full((len(layers), *sizes), np.nan)
        for index, layer in enumerate(layers):
            corner: tuple[slice, ...] = (slice(index, index + 1), *map(slice, layer.shape))
            stacked[corner] = layer
        return self.make(Op.TAKE, positions, Cells(stacked))


def _outline(node: Node) -> Hashable:
    """The part of a node's data that must agree. Tables must be of like size, to bound the padding."""
    if node.op is Op.TAKE:
        return tuple([size.bit_length() for size in node.data.values.shape])
    if node.op is Op.FIND:
        return node.data.lows, node.data.highs
    return None if node.op is Op.CHECK else node.data
