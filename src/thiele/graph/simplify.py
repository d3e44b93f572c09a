"""Folding constants and sharing common subexpressions."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from thiele.graph.data import Cells
from thiele.graph.nodes import RECURRENCES, Node, Op, apply
from thiele.graph.order import walk


def simplify(roots: Sequence[Node], *, keep_labels: bool = False) -> list[Node]:
    """The same roots in a graph that holds each computation once.

    Unless `keep_labels`, labels go and the identities that they held back are applied.
    """
    new: dict[Node, Node] = {}
    shared: dict[Hashable, Node] = {}
    recurrences: list[Node] = []
    for node in walk(roots):
        op, data = node.op, node.data
        if op is Op.NAMED and not keep_labels:
            new[node] = new[node.args[0]]
            continue
        args = tuple([new[arg] for arg in node.args])
        if op in RECURRENCES:
            new[node] = Node(op, args)
            recurrences.append(node)
            continue
        if op is Op.CHOOSE and all(arg.op is Op.CONSTANT for arg in args[1:]):
            op, args, data = Op.TAKE, args[:1], Cells(np.array([arg.data for arg in args[1:]]))
        key = _identity(op, args, data)
        if key not in shared:
            made = apply(op, *args, data=data) if args else node
            if made.op is Op.CONSTANT:
                made = shared.setdefault(_identity(made.op, (), made.data), made)
            shared[key] = made
        new[node] = shared[key]
    for node in recurrences:
        new[node].data = new[node.target]
    return [new[root] for root in roots]


def _identity(op: Op, args: tuple[Node, ...], data: object) -> Hashable:
    if isinstance(data, Cells) and not data.name:
        return op, args, data.values.tobytes()
    return op, args, data
