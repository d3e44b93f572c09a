"""Copying a graph with changes."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Mapping, Sequence
from functools import partial
from itertools import chain

from thiele.graph.nodes import RECURRENCES, Node, node_of
from thiele.graph.order import components, reads, walk
from thiele.graph.verifier import verify

_MOST_ROUNDS = 12


def rewritten(
    roots: Sequence[Node], change: Callable[[Node, Node], Node] = lambda _, copy: copy
) -> list[Node]:
    """The roots in a copy of their graph that holds each computation once.

    `change` is given each node and its copy, and returns what is to stand for it.
    """
    new: dict[Node, Node] = {}
    shared: dict[Hashable, Node] = {}
    for node in walk(roots):
        args = tuple([new[arg] for arg in node.args])
        if node.op in RECURRENCES:
            copy = Node(node.op, args, partial(new.__getitem__, node.target))
        elif (key := (node.op, args, node.data)) in shared:
            copy = shared[key]
        else:
            copy = shared[key] = node_of(node.op, args, node.data) if args else node
        new[node] = change(node, copy)
    copies = [new[root] for root in roots]
    verify(copies, "rewriting")
    return copies


def with_one_of_each(roots: Sequence[Node], kinds: Mapping[Node, Hashable]) -> list[Node]:
    """The roots, with the first node of each kind standing for the rest of that kind."""
    firsts: dict[Hashable, Node] = {}
    return rewritten(
        roots, lambda node, copy: firsts.setdefault(kinds[node], copy) if node in kinds else copy
    )


def equal_recurrences(nodes: Sequence[Node]) -> dict[Node, int]:
    """A number for each recurrence, the same for those that always have the same value.

    All are taken to be equal until their first values or their targets tell them apart. That takes a
    round for each link of a chain, so where it runs on, those on no cycle are numbered in order instead.
    A long cycle is given up.
    """
    if not any(node.op in RECURRENCES for node in nodes):
        return {}
    if kinds := _told_apart(nodes, ()):
        return kinds
    groups = components(nodes)
    alone = [node for node, *rest in groups if not rest and node.op in RECURRENCES]
    links = {node for node in alone if node.target is not node}
    return _told_apart(list(chain.from_iterable(groups)), links)


def _told_apart(nodes: Sequence[Node], links: Container[Node]) -> dict[Node, int]:
    kinds = {node: 0 for node in nodes if node.op in RECURRENCES and node not in links}
    for _ in range(_MOST_ROUNDS):
        number = numbered(nodes, lambda n: None if n in links else kinds.get(n, n.data), links)
        found: dict[Hashable, int] = {}
        for node in kinds:
            kinds[node] = found.setdefault((number[node], number[node.target]), len(found))
        if len(found) == len({number[node] for node in kinds}):
            return {node: number[node] for node in nodes if node.op in RECURRENCES}
    return {}


def numbered(
    nodes: Sequence[Node], data: Callable[[Node], Hashable], links: Container[Node] = ()
) -> dict[Node, int]:
    """Numbers the nodes, alike where their operations, `data` and arguments' numbers are alike.

    `links` are recurrences that come after their targets, whose numbers must then be alike too.
    """
    number: dict[Node, int] = {}
    found: dict[Hashable, int] = {}
    for node in nodes:
        args = reads(node) if node in links else node.args
        key = (node.op, data(node), *[number[arg] for arg in args])
        number[node] = found.setdefault(key, len(found))
    return number
