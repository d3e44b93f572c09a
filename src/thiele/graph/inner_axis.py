"""The inner axis: a second, bounded index within a step, such as the months spent in a state.

A node that reads an `index` has a value at each of its positions, and is *open*. So is whatever reads
an open node, a recurrence included, which carries each position to the same position of the next step.
`shift` moves along the axis. `front` and `total_over` close it.

Whoever builds on an axis promises that only some positions matter: in step k, those below both `size`
and `first + growth * k`. Beyond them each term of a total is 0, and the target of a recurrence is 0 or
is given no weight. So a back end may skip those positions, or run a few more for the sake of other rows.
"""

from __future__ import annotations

from collections.abc import Sequence

from thiele.errors import NOWHERE, InputError, bad_input
from thiele.graph.data import Inner, Label
from thiele.graph.nodes import RECURRENCES, REDUCTIONS, ZERO, Node, Op, Operand, as_node
from thiele.graph.order import reads
from thiele.graph.rewriting import rewritten

CLOSING = frozenset({Op.FRONT, Op.TOTAL})
STORED = frozenset({Op.ENTRY, *RECURRENCES})
"""The open nodes that cannot be worked out from others at the same position and step."""

Axes = dict[Node, Node]
"""Each open node, with the index that it is open on."""


def index(name: str, size: Operand, first: Operand | None = None, growth: int = 0) -> Node:
    """The position, from 0. `size` and `first` may differ by row, but not by step."""
    size = as_node(size)
    return Node(Op.INDEX, (size, size if first is None else as_node(first)), Inner(name, growth))


def shift(x: Node, by: int) -> Node:
    """`x` at the position after this (`by` is 1) or before it (-1). Before 0 it is as at 0."""
    return x if x.op is Op.CONSTANT else Node(Op.SHIFT, (x,), by)


def front(x: Node) -> Node:
    """`x` at position 0."""
    return x if x.op is Op.CONSTANT else Node(Op.FRONT, (x,))


def total_over(x: Node, position: Node) -> Node:
    """The sum of `x` over the positions of an index."""
    return x if x is ZERO else Node(Op.TOTAL, (x, position))


def axes_of(nodes: Sequence[Node]) -> Axes:
    """`nodes` comes from `walk`. Like indexes must have been made one, as simplifying does."""
    axes = {node: node for node in nodes if node.op is Op.INDEX}
    readers: dict[Node, list[Node]] = {}
    for node in nodes if axes else ():
        for arg in reads(node):
            readers.setdefault(arg, []).append(node)
    waiting = list(axes)
    while waiting:
        own = axes[read := waiting.pop()]
        for node in readers.get(read, ()):
            if node.op in REDUCTIONS or node.op is Op.INDEX:
                message = f"a value that goes by {own.data.name} is needed once for the policy."
                raise _refusal(node, readers, message)
            other = node.args[1] if node.op is Op.TOTAL else axes.get(node, own)
            if other is not own:
                message = f"a value goes by both {own.data.name} and {other.data.name}."
                raise _refusal(node, readers, message)
            if node.op not in CLOSING and node not in axes:
                axes[node] = own
                waiting.append(node)
    return axes


def without_idle_moves(roots: Sequence[Node], nodes: Sequence[Node]) -> Sequence[Node]:
    """The roots with no shift or front of a closed node, which is that node. `nodes` is their `walk`."""
    moves = [node for node in nodes if node.op is Op.SHIFT or node.op is Op.FRONT]
    axes = axes_of(nodes) if moves else {}
    if not (idle := {node for node in moves if node.args[0] not in axes}):
        return roots
    return rewritten(roots, lambda node, copy: copy.args[0] if node in idle else copy)


def margin_of(nodes: Sequence[Node], axes: Axes) -> int:
    """How many positions may be read beyond those that mattered in the step that stored them."""
    ahead: dict[Node, int] = {}
    for node in (node for node in nodes if node in axes):
        ahead[node] = max(ahead.get(arg, 0) for arg in node.args)
        ahead[node] += max(node.data, 0) if node.op is Op.SHIFT else 0
    growth: int = max((abs(index.data.growth) for index in axes.values()), default=0)
    return max(ahead.values(), default=0) + growth


def _refusal(node: Node, readers: dict[Node, list[Node]], message: str) -> InputError:
    """It is blamed on the nearest formula that reads the node."""
    nearest, label = [node], Label("", NOWHERE)
    for near in nearest:
        if near.op is Op.NAMED and near.data.place.is_known:
            label = near.data
            break
        nearest += [reader for reader in readers.get(near, ()) if reader not in nearest]
    return bad_input(label.place, message, "Write it so that it does not.")
