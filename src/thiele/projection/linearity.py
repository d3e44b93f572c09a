"""Tells the user where the mean that a balance carries by state is not exact."""

from __future__ import annotations

from collections.abc import Sequence

from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk
from thiele.projection.projection import Projection

_LINEAR_IN = {Op.NAMED: [0], Op.CHECK: [0], Op.DIVIDE: [0], Op.WHERE: [1, 2]}
"""The arguments that an operation is linear in. A check's condition changes no value."""


def note_inexact_means(projection: Projection) -> None:
    means, states = projection.means, projection.states
    if not means.balances:
        return
    flows = [projection.expected(name, s).amount for name in projection.flows for s in states]
    ends = [turn for state in states for turn in projection.step.ends(state)]
    chances = [turn.chance for turn in ends]
    shifted = {*walk(list(projection.model.from_other_steps))}
    for name in means.balances:
        if any(means.opening(name, state) in shifted for state in states):
            projection.model.note(
                f"{projection.model.run.place('product')}: {name} is kept by state, so ago(), "
                "ahead() and at_issue() give the mean in the same state, and not the policy's own. "
                "For its own, keep the earlier value in another account by state."
            )
    for name in means.used_by(*flows, *chances):
        openings = {means.opening(name, state) for state in states}
        carried = [means.carried(name, turn, name) for turn in ends if turn.way.to in states]
        if _degree(chances, openings) or _degree([*flows, *carried], openings) > 1:
            projection.model.note(
                f"{projection.model.run.place('product')}: {name} is kept by state as a mean, and "
                "a flow or a move depends on it in a way that is not linear. The results are exact "
                "only if all the policies in each state have the same balance."
            )


def _degree(roots: Sequence[Node], sources: set[Node]) -> int:
    """0 if the roots do not depend on the sources within a step, 1 if they are linear in them, else 2."""
    degree = dict.fromkeys(sources, 1)
    for node in walk(roots, sources.__contains__, targets=False):
        own = [degree[arg] for arg in (node.args[:1] if node.op is Op.CHECK else node.args)]
        if node.op in (Op.MULTIPLY, Op.WEIGH):
            degree[node] = min(sum(own), 2)
        elif node.op in (Op.ADD, Op.SUBTRACT):
            degree[node] = max(own)
        else:
            linear = range(1, len(own)) if node.op is Op.CHOOSE else _LINEAR_IN.get(node.op, [])
            degree[node] = max(
                (d if i in linear else 2 * bool(d) for i, d in enumerate(own)), default=0
            )
    return max((degree[root] for root in roots), default=0)
