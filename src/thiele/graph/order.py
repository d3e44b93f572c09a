"""The order of evaluation: within a step, and of the sweeps over all steps."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Sequence

from thiele.errors import NOWHERE, InputError, bad_input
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


def sweeps(nodes: Sequence[Node]) -> dict[Node, int]:
    """The first sweep in which each node can be had. Even sweeps run forward, odd ones backward.

    `nodes` comes from `walk`. Any node outside it is taken as known from the start.
    """
    sweep = dict.fromkeys(nodes, 0)
    dynamic: set[Node] = set()
    for node in nodes:
        if node.op in RECURRENCES or node.op is Op.SUM or not dynamic.isdisjoint(node.args):
            dynamic.add(node)
    moving = [node for node in nodes if node in dynamic]
    most = 2 * sum(node.op in RECURRENCES or node.op in REDUCTIONS for node in moving)
    changed = True
    while changed:
        changed = False
        for node in moving:
            earliest = max([sweep.get(arg, 0) for arg in reads(node)])
            if node.op in REDUCTIONS:
                earliest += 1
            elif node.op in RECURRENCES:
                earliest += (earliest + (node.op is Op.NEXT)) % 2
            if earliest > sweep[node]:
                if earliest > most:
                    raise _circular(moving)
                sweep[node] = earliest
                changed = True
    return sweep


def _circular(nodes: Sequence[Node]) -> InputError:
    """The error for a node that needs its own sum, or both its own past and its own future."""
    cycle: list[Node] = []
    for node in nodes:
        if node.op in REDUCTIONS:
            cycle = _path(node, {node}.__contains__)
        elif node.op is Op.NEXT:
            for other in walk([node]):
                if other.op is Op.PREVIOUS and (back := _path(other, {node}.__contains__)):
                    cycle = _path(node, {other}.__contains__) + back
                    break
        if cycle:
            break
    labels = [node.data for node in cycle if node.op is Op.NAMED]
    names = list(dict.fromkeys(label.name for label in labels))
    return bad_input(
        next((label.place for label in labels if label.place.is_known), NOWHERE),
        f"circular definition: {' -> '.join([*names, *names[:1]])}.",
        "Make one of these independent of the others, or make it a parameter and solve for it.",
    )


def _path(start: Node, arrived: Callable[[Node], bool]) -> list[Node]:
    """The shortest chain of reads from `start` to a node that has `arrived`, or nothing."""
    came_from: dict[Node, Node] = {}
    waiting = deque([start])
    while waiting:
        node = waiting.popleft()
        for arg in reads(node):
            if arrived(arg):
                path = [node]
                while path[-1] is not start:
                    path.append(came_from[path[-1]])
                return path[::-1]
            if arg not in came_from:
                came_from[arg] = node
                waiting.append(arg)
    return []
