"""Finds what need not be worked out in the steps before a row's projection starts.

Steps count from issue, so a policy in force has a past. Its recurrences start afresh at some later
step, and until then nearly everything has no weight. What is left, such as the value at issue behind
a net premium, is all that those early steps need.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from thiele.graph import nodes as g
from thiele.graph.nodes import COMPARISONS, RECURRENCES, REDUCTIONS, STEP, ZERO, Node, Op
from thiele.graph.order import walk

Known = dict[Node, float]
"""Nodes that have a known value, unless they are undefined."""


def start_of(nodes: Sequence[Node]) -> Node | None:
    """The step at which a recurrence starts afresh, if one does: `weigh(STEP > start, previous)`."""
    for node in nodes:
        if node.op is Op.WEIGH and node.args[1].op is Op.PREVIOUS and node.args[0].op is Op.LESS:
            start, step = node.args[0].args
            if step is STEP and not start.varies and not _reads_a_position(start):
                return start.args[0] if start.op is Op.MAX and start.args[1] is ZERO else start
    return None


def _reads_a_position(node: Node) -> bool:
    return any(read.op is Op.INDEX for read in walk([node]))


def needed_early(
    nodes: Sequence[Node],
    start: Node,
    once: Sequence[Node],
    added: Sequence[Node],
    kept: Sequence[Node],
) -> set[Node]:
    """The nodes whose values matter before step `start`, if that is a whole number above 0.

    The outputs are those wanted `once`, those `added` to a total in each step, and those `kept`.
    """
    ranks = {ZERO: 0, start: 2}
    ranks |= {n: 2 for n in nodes if n.op is Op.MAX and n.args == (start, ZERO)}
    before, at_start = _known(nodes, ranks | {STEP: 1}), _known(nodes, ranks | {STEP: 2})

    ever = _read([*once, *added, *kept], _known(nodes, ranks), across_steps=True)
    summed = [*added, *(node.args[0] for node in ever if node.op is Op.SUM)]
    targets = [node.target for node in ever if node.op in RECURRENCES]
    carried = _read([*summed, *kept, *targets], at_start, across_steps=False)
    roots = [
        *kept,
        *(node for node in summed if before.get(node) != 0),
        *(node.args[0] for node in ever if node.op is Op.FIRST),
        *(node for node in carried if node.op is Op.PREVIOUS),
    ]
    return _read(roots, before, across_steps=True, into_reductions=False)


def _known(nodes: Sequence[Node], ranks: Mapping[Node, int]) -> Known:
    """`ranks` puts some nodes in order of size, except that the step may be 0."""
    known: Known = {}
    for node in nodes:
        op, values = node.op, [known.get(arg) for arg in node.args]
        if op in COMPARISONS and {*node.args} <= ranks.keys() and {*node.args} != {ZERO, STEP}:
            values = [ranks[arg] for arg in node.args]
        if (value := node.data if node.is_number else _value(op, values)) is not None:
            known[node] = value
    return known


def _value(op: Op, values: Sequence[float | None]) -> float | None:
    match op, values:
        case ((Op.MULTIPLY | Op.WEIGH), ([0, _] | [_, 0])) | (
            (Op.DIVIDE | Op.CHECK | Op.ACROSS | Op.UP_TO | Op.SHIFT | Op.FRONT | Op.TOTAL),
            [0, *_],
        ):
            return 0
        case Op.WHERE, [None, then, otherwise]:
            return then if then == otherwise else None
        case Op.WHERE, [condition, then, otherwise]:
            return then if condition else otherwise
        case _, [float() | int() as a, float() | int() as b]:
            folded = g.apply(op, a, b)
            return folded.data if folded.is_number else None
    return None


def _read(
    roots: Iterable[Node], known: Known, *, across_steps: bool, into_reductions: bool = True
) -> set[Node]:
    """The roots and all that they read, less what has no weight and the branches not taken."""
    found, waiting = set[Node](), list(roots)
    while waiting:
        if (node := waiting.pop()) in found:
            continue
        found.add(node)
        first = known.get(node.args[0]) if node.args else None
        if node.op is Op.WEIGH and first == 0:
            waiting.append(node.args[0])
        elif node.op is Op.WHERE and first is not None:
            waiting += [node.args[0], node.args[1 if first else 2]]
        elif node.op in RECURRENCES:
            waiting += [*node.args, node.target] if across_steps else []
        elif node.op not in REDUCTIONS or (across_steps and into_reductions):
            waiting += node.args
    return found
