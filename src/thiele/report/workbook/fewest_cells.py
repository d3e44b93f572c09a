"""Rewrites work on an inner axis into the form that takes the fewest cells."""

from __future__ import annotations

from collections.abc import Sequence

from thiele.graph import nodes as g
from thiele.graph.inner_axis import Axes, axes_of, total_over
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk
from thiele.graph.rewriting import rewritten
from thiele.graph.simplify import Simplifier
from thiele.graph.spots import MOVES


def for_a_spreadsheet(roots: Sequence[Node]) -> list[Node]:
    """A labelled copy of the roots, in which every `shift`, `front` and total reads something open.

    Where a total's term is a weighted value, both the weight and the value are open.
    """
    roots = _shared(roots)
    nodes = walk(roots)
    axes = axes_of(nodes)
    if not any(node.op in MOVES or node.op is Op.TOTAL for node in nodes):
        return roots
    copies: dict[Node, Node] = {}

    def change(node: Node, copy: Node) -> Node:
        if node.op in MOVES and node.args[0] not in axes:
            copy = copies[node.args[0]]
        elif node.op is Op.TOTAL:
            copy = _total(node, axes, copies)
        copies[node] = copy
        return copy

    return _shared(rewritten(roots, change))


def _shared(roots: Sequence[Node]) -> list[Node]:
    return Simplifier(keep_labels=True).simplify(roots)


def _total(node: Node, axes: Axes, copies: dict[Node, Node]) -> Node:
    """A copy of a total, with the factors before the first open one and after the last outside it.

    One between them stays, since it may be the weight that hides an undefined value.
    """
    factors, index = _factors(node.args[0]), copies[node.args[1]]
    are_open = [i for i, factor in enumerate(factors) if factor in axes]
    factors = [copies[factor] for factor in factors]
    if not are_open:
        return _weighted([*factors, g.maximum(-g.floor(-index.args[0]), 1)])
    first, end = are_open[0], are_open[-1] + 1
    total = total_over(_weighted(factors[first:end]), index)
    return _weighted([*factors[:first], total, *factors[end:]])


def _factors(term: Node) -> list[Node]:
    return [f for arg in term.args for f in _factors(arg)] if term.op is Op.WEIGH else [term]


def _weighted(factors: Sequence[Node]) -> Node:
    first, *rest = factors
    return g.weigh(first, _weighted(rest)) if rest else first
