"""Folding constants and sharing common subexpressions."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from thiele.graph.data import Cells, Label
from thiele.graph.nodes import ONE, RECURRENCES, ZERO, Node, Op, node_of
from thiele.graph.order import walk


class Simplifier:
    """Remembers its work, so that several programs on one graph pay for each node once.

    Unless `keep_labels`, labels go and the identities that they held back are applied.
    """

    def __init__(self, *, keep_labels: bool = False) -> None:
        self._dropped = None if keep_labels else Op.NAMED
        self._new: dict[Node, Node] = {}
        self._shared: dict[Hashable, Node] = {}

    def simplify(self, roots: Sequence[Node]) -> list[Node]:
        """The same roots in a graph that holds each computation once."""
        new, recurrences = self._new, []
        for node in walk(roots, new.__contains__):
            if node.op is self._dropped:
                new[node] = self._unlabelled(node.data, new[node.args[0]])
            elif node.op in RECURRENCES:
                new[node] = Node(node.op, (new[node.args[0]],))
                recurrences.append(node)
            else:
                new[node] = self._once(node, tuple([new[arg] for arg in node.args]))
        for node in recurrences:
            new[node].data = new[node.target]
        return [new[root] for root in roots]

    def _unlabelled(self, label: Label, value: Node) -> Node:
        """Two inputs that happen to be equal stay apart, so that a graph keeps its shape as they move."""
        if label.is_input and value.is_number and value is not ZERO and value is not ONE:
            return self._shared.setdefault(
                (label.place, value.data), Node(value.op, (), value.data)
            )
        return value

    def _once(self, node: Node, args: tuple[Node, ...]) -> Node:
        op, data = node.op, node.data
        if op is Op.CHOOSE and all(arg.op is Op.CONSTANT for arg in args[1:]):
            op, args, data = Op.TAKE, args[:1], Cells(np.array([arg.data for arg in args[1:]]))
        is_nameless = isinstance(data, Cells) and not data.name
        key = (op, args, data.values.tobytes() if is_nameless else data)
        made = self._shared.get(key)
        if made is None:
            made = self._shared[key] = node_of(op, args, data) if args else node
        return made
