"""What each node depends on."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence

from thiele.graph.data import Column
from thiele.graph.nodes import RECURRENCES, Node, Op
from thiele.graph.order import components, reads

Columns = frozenset[Column]
_NEVER_SLOW = frozenset({Op.EVOLVE, Op.ACROSS, Op.TOTAL, *RECURRENCES})


def columns_of(nodes: Sequence[Node]) -> dict[Node, Columns]:
    """The columns that each node depends on. `nodes` comes from `walk`."""
    none: Columns = frozenset()
    found = {node: frozenset([node.data]) if node.op is Op.COLUMN else none for node in nodes}
    for group in components(nodes):
        own = found[group[0]]
        for node in group:
            for arg in reads(node):
                if not found[arg] <= own:
                    own = own | found[arg] if own else found[arg]
        found.update(dict.fromkeys(group, own))
    return found


def downstream(nodes: Sequence[Node], is_source: Callable[[Node], bool]) -> set[Node]:
    """The sources, and the nodes that read one, however indirectly."""
    waiting = [node for node in nodes if is_source(node)]
    readers: dict[Node, list[Node]] = {}
    for node in nodes if waiting else ():
        for arg in reads(node):
            readers.setdefault(arg, []).append(node)
    found: set[Node] = set()
    while waiting:
        found.add(node := waiting.pop())
        waiting += readers.pop(node, ())
    return found


def beats_of(
    nodes: Sequence[Node], can_beat: Callable[[Node], bool], never: Container[Node] = ()
) -> dict[Node, frozenset[Node]]:
    """The nodes that change only when some `floor` of the time does, and those floors: their beats.

    The policy year is such a beat, and a rate that is looked up by it changes once a year.
    Nodes that are `never` slow are left out, with all that read them.
    """
    found: dict[Node, frozenset[Node]] = {}
    for node in nodes:
        moving = [arg for arg in node.args if arg.varies]
        if not node.varies or not moving or node.op in _NEVER_SLOW or node in never:
            continue
        if all(arg in found for arg in moving):
            found[node] = frozenset().union(*(found[arg] for arg in moving))
        elif node.op is Op.FLOOR and can_beat(node):
            found[node] = frozenset([node])
    return found


def dynamic(nodes: Sequence[Node]) -> set[Node]:
    """The nodes that cannot be worked out one step at a time, in any order."""
    return downstream(nodes, lambda node: node.op in RECURRENCES or node.op is Op.SUM)
