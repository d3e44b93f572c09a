"""Shares out the work on a set of nodes among sweeps over the steps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from thiele.engine.costs import instructions
from thiele.graph.inner_axis import Axes
from thiele.graph.nodes import RECURRENCES, Node, Op
from thiele.graph.order import reads, sweeps, walk

_WORTH_KEEPING = 5
"""The instructions that it costs to store a value in one sweep and load it in another."""

Outside = Callable[[Node], bool]
"""Whether a node is had from elsewhere."""


@dataclass
class Sweep:
    roots: list[Node]
    """What is evaluated in each step."""
    members: list[Node] = field(default_factory=list)
    """The recurrences and reductions that it carries from step to step."""
    backward: bool = False
    evolve: Node | None = None
    """Is solved once the sweep has stored its inputs, which are the roots."""
    loaded: set[Node] = field(default_factory=set)
    """What it takes from earlier sweeps."""
    kept: list[Node] = field(default_factory=list)
    """What it stores for later ones."""


def schedule(
    wanted: Sequence[Node], per_step: Sequence[Node], outside: Outside, axes: Axes
) -> list[Sweep]:
    """The sweeps that give the step-free nodes `wanted`. The last also evaluates those `per_step`."""
    nodes = walk([*wanted, *per_step], outside)
    runs_in, last = _latest(nodes, wanted, per_step, outside)
    found = [Sweep(list(node.args), evolve=node) for node in nodes if node.op is Op.EVOLVE]
    for number in sorted({*runs_in.values(), *([last] if per_step else [])}):
        members = [node for node in nodes if runs_in.get(node) == number]
        roots = [*map(fed_by, members), *(per_step if number == last else ())]
        found.append(Sweep(roots, members, backward=number % 2 == 1))
    _keep(found, nodes, outside, axes)
    return found


def fed_by(member: Node) -> Node:
    return member.target if member.op in RECURRENCES else member.args[0]


def in_step(roots: Iterable[Node], known: Outside) -> list[Node]:
    """The varying nodes that the roots need within one step, short of the entries of a solved matrix."""
    return walk(roots, lambda n: not n.varies or n.op is Op.ENTRY or known(n), targets=False)


def _latest(
    nodes: Sequence[Node], wanted: Sequence[Node], per_step: Sequence[Node], outside: Outside
) -> tuple[dict[Node, int], int]:
    """The number of each member's sweep, and of the last. Each runs as late as it can, so few are needed.

    A first step's value is a member only if it reads the future. Otherwise it needs no sweep at all.
    """
    earliest, ahead = sweeps(nodes), set[Node]()
    for node in nodes:
        if node.op is Op.NEXT or (node.varies and not ahead.isdisjoint(node.args)):
            ahead.add(node)
    reductions = {n for n in nodes if n.op is Op.SUM or (n.op is Op.FIRST and n.args[0] in ahead)}
    numbers = [earliest[n] - (n in reductions) for n in nodes if n in reductions or n.varies]
    last = max([0, *numbers, *(earliest.get(node, 0) for node in per_step)])

    due: dict[Node, int] = {}
    runs_in: dict[Node, int] = {}
    waiting = [*((node, last + 1) for node in wanted), *((node, last) for node in per_step)]
    while waiting:
        node, number = waiting.pop()
        if outside(node) or due.get(node, last + 2) <= number:
            continue
        due[node] = number
        if node in reductions:
            number = runs_in[node] = number - 1
        elif node.op in RECURRENCES:
            number = min(number, last)
            number = runs_in[node] = number - (number + (node.op is Op.NEXT)) % 2
        waiting += [(arg, number) for arg in reads(node)]
    return runs_in, last


def _keep(found: Sequence[Sweep], nodes: Sequence[Node], outside: Outside, axes: Axes) -> None:
    """What two sweeps need is stored by the first, unless it is quicker to work out again.

    Of the open nodes only recurrences are stored, since each takes room for every position.
    """
    first_in: dict[Node, Sweep] = {}
    kept: set[Node] = set()
    had: set[Node] = set()
    for sweep in found:
        new = in_step([*sweep.roots, *sweep.members], lambda n: outside(n) or n in first_in)
        read = {*sweep.roots, *(arg for node in new for arg in node.args)}
        had.clear()
        for node in (node for node in nodes if node in read and node in first_in):
            again = in_step([node], lambda n: outside(n) or n in had or n in kept)
            is_carried = any(other.op in RECURRENCES or other.op is Op.TOTAL for other in again)
            if is_carried or sum(map(instructions, again)) > _WORTH_KEEPING:
                kept.add(node)
                first_in[node].kept.append(node)
            else:
                had.update(again)
        sweep.loaded = set(kept)
        first_in.update({n: sweep for n in new if n not in axes or n.op in RECURRENCES})
