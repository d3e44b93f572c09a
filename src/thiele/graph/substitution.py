"""Asking what a node would be, were some of what it reads otherwise."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from thiele.graph.nodes import Node, Op, node_of
from thiele.graph.order import walk


def substituted(root: Node, changes: Mapping[Node, Node], note: str = "") -> Node:
    """`root` with some nodes replaced in the same step. What it reads of other steps stays as it is.

    `note` is added to the labels of the nodes that change.
    """
    new = dict(changes)

    def is_settled(node: Node) -> bool:
        return node in changes or node.op in (Op.PREVIOUS, Op.NEXT, Op.SUM, Op.FIRST)

    for node in walk([root], is_settled, targets=False):
        if any(arg in new for arg in node.args):
            new[node] = rebuilt(node, new, note)
    return new.get(root, root)


def rebuilt(node: Node, new: Mapping[Node, Node], note: str) -> Node:
    """The same operation on the arguments that `new` gives, with `note` added to any label."""
    data = node.data
    if node.op is Op.NAMED and note:
        data = replace(data, context=", ".join(filter(None, [data.context, note])))
    return node_of(node.op, tuple(new.get(arg, arg) for arg in node.args), data)
