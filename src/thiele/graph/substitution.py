"""Asking what a node would be, were some of what it reads otherwise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from thiele.graph.nodes import RECURRENCES, REDUCTIONS, Node, Op, node_of
from thiele.graph.order import walk

ELSEWHERE = frozenset({*RECURRENCES, *REDUCTIONS, Op.INDEX, Op.SHIFT, Op.FRONT, Op.TOTAL})
"""These read other steps or positions, which a substitution leaves as they are."""


def substituted(root: Node, changes: Mapping[Node, Node], note: str = "") -> Node:
    """`root` with some nodes replaced in the same step, and at the same position of an inner axis.

    `note` is added to the labels of the nodes that change.
    """
    return all_substituted([root], changes, note)[0]


def all_substituted(
    roots: Sequence[Node], changes: Mapping[Node, Node], note: str = ""
) -> list[Node]:
    new = dict(changes)
    for node in walk(roots if new else (), lambda n: n in changes or n.op in ELSEWHERE):
        if any(arg in new for arg in node.args):
            new[node] = rebuilt(node, new, note)
    return [new.get(root, root) for root in roots]


def rebuilt(node: Node, new: Mapping[Node, Node], note: str) -> Node:
    """A node's operation on the arguments that `new` gives, with `note` added to any label."""
    data = node.data
    if node.op is Op.NAMED and note:
        data = replace(data, context=", ".join(filter(None, [data.context, note])))
    return node_of(node.op, tuple(new.get(arg, arg) for arg in node.args), data)
