"""The order of evaluation: within a step, and of the sweeps over all steps."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Container, Iterable, Sequence

from thiele.graph.cycles import circular
from thiele.graph.nodes import RECURRENCES, REDUCTIONS, Node, Op


def walk(
    roots: Iterable[Node], known: Callable[[Node], bool] | None = None, *, targets: bool = True
) -> list[Node]:
    """The nodes that the roots need, each after its arguments.

    `known` nodes are left out, with all that only they need. A recurrence's target comes after it,
    or not at all unless `targets`.
    """
    order: list[Node] = []
    seen: set[Node] = set()
    waiting = deque(roots)
    while waiting:
        root = waiting.popleft()
        if root in seen or (known and known(root)):
            continue
        seen.add(root)
        stack = [(root, iter(root.args))]
        while stack:
            node, args = stack[-1]
            for arg in args:
                if arg not in seen and not (known and known(arg)):
                    seen.add(arg)
                    stack.append((arg, iter(arg.args)))
                    break
            else:
                stack.pop()
                order.append(node)
                if targets and node.op in RECURRENCES:
                    waiting.append(node.target)
    return order


def reads(node: Node) -> tuple[Node, ...]:
    """Every node that this one reads, in any step."""
    return (*node.args, node.target) if node.op in RECURRENCES else node.args


def components(nodes: Sequence[Node]) -> list[list[Node]]:
    """The nodes in groups that all read one another, each group after those that it reads.

    `nodes` comes from `walk`, and a group keeps their order. A node on no cycle is a group by itself.
    The method is Tarjan's (1972).
    """
    position = {node: i for i, node in enumerate(nodes)}
    groups: list[list[Node]] = []
    lowest: dict[Node, int] = {}
    pending: list[Node] = []
    for root in nodes:
        if root in lowest:
            continue
        lowest[root] = 0
        pending.append(root)
        stack = [(root, iter(reads(root)), 0)]
        while stack:
            node, args, start = stack[-1]
            for arg in args:
                if arg in lowest:
                    lowest[node] = min(lowest[node], lowest[arg])
                elif arg in position:
                    lowest[arg] = len(pending)
                    stack.append((arg, iter(reads(arg)), len(pending)))
                    pending.append(arg)
                    break
            else:
                stack.pop()
                if lowest[node] < start:
                    reader = stack[-1][0]
                    lowest[reader] = min(lowest[reader], lowest[node])
                else:
                    groups.append(sorted(pending[start:], key=position.__getitem__))
                    lowest.update(dict.fromkeys(groups[-1], len(nodes)))
                    del pending[start:]
    return groups


def sweeps(nodes: Sequence[Node]) -> dict[Node, int]:
    """The first sweep in which each node can be had. Even sweeps run forward, odd ones backward.

    `nodes` comes from `walk`. Any node outside it is taken as known from the start.
    """
    sweep = dict.fromkeys(nodes, 0)
    dynamic: set[Node] = set()
    for node in nodes:
        if node.op in RECURRENCES or node.op is Op.SUM or not dynamic.isdisjoint(node.args):
            dynamic.add(node)
    for group in components([node for node in nodes if node in dynamic]):
        ops = {node.op for node in group}
        if len(group) > 1 and (ops & REDUCTIONS or ops >= RECURRENCES):
            raise circular(_cycle(group))
        earliest = max([sweep.get(arg, 0) for node in group for arg in reads(node)])
        if ops & REDUCTIONS:
            earliest += 1
        elif ops & RECURRENCES:
            earliest += (earliest + (Op.NEXT in ops)) % 2
        sweep.update(dict.fromkeys(group, earliest))
    return sweep


def _cycle(group: Sequence[Node]) -> list[Node]:
    """A short cycle by which a node needs its own sum, or both its own past and its own future."""
    for node in group:
        if node.op in REDUCTIONS:
            return _path(node, {node})[:-1]
    later = next(node for node in group if node.op is Op.NEXT)
    earlier = _path(later, {node for node in group if node.op is Op.PREVIOUS})[-1]
    back = _path(earlier, {node for node in group if node.op is Op.NEXT})
    return back[:-1] + _path(back[-1], {earlier})[:-1]


def _path(start: Node, ends: Container[Node]) -> list[Node]:
    """The shortest chain of reads from `start` to one of the `ends`, which it must reach."""
    came_from: dict[Node, Node] = {}
    waiting = deque([start])
    while True:
        node = waiting.popleft()
        for arg in reads(node):
            if arg in ends:
                path = [arg, node]
                while path[-1] is not start:
                    path.append(came_from[path[-1]])
                return path[::-1]
            if arg not in came_from:
                came_from[arg] = node
                waiting.append(arg)
