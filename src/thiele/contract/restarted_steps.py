"""`ago` and `at_issue` in a projection that starts afresh from each step. Its past is the actual one."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from thiele.contract.other_steps import MOST_STEPS, OtherStep, only_for
from thiele.contract.restarts import Actual, Restarts
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.graph.simplify import Simplifier
from thiele.values.names import Invocation

if TYPE_CHECKING:  # a scope asks for these
    from thiele.contract.scope import Scope


def looking_back(scope: Scope, restarts: Restarts, call: Invocation) -> Node:
    subject, actual = call.args[0], scope.on(restarts.actual)
    if names := scope.arguments_in(subject):
        message = f"{call.function}() cannot read the argument {min(names)} in a rolled value"
        raise call.fail(message, f"Call {call.function}() outside the function.")
    on_actual = replace(call, node=partial(call.node_in, actual))
    if call.function == "at_issue":
        held = actual.call(on_actual)
        return held if _is_alike(call, on_actual) else _at_issue(scope, restarts, call, held)
    (count,) = Simplifier().simplify([steps := call.node(call.args[1])])
    is_fixed = count.is_number and count.data in range(MOST_STEPS + 1)
    if is_fixed and scope.clock is scope.course.clock:
        chain = OtherStep(actual, scope.model, on_actual).chain(int(count.data), is_ahead=False)
        value = _ago(restarts, call, on_actual, chain) if count.data else call.node(subject)
        outside = call.node(call.args[2]) if len(call.args) > 2 else g.ZERO
        return g.where(scope.clock.step >= steps, only_for(steps, count, value), outside)
    if not all(_is_alike(call, on_actual, i) for i in range(len(call.args))):
        fix = f"Write a number up to {MOST_STEPS:,}, or choose among such calls by a column."
        raise call.fail("what is rolled again needs the same number of steps for every policy", fix)
    return actual.call(on_actual)


def _is_alike(call: Invocation, on_actual: Invocation, position: int = 0) -> bool:
    """Whether an argument is sure to be the same on both projections."""
    argument = call.args[position]
    rolled, real = Simplifier().simplify([call.node(argument), on_actual.node(argument)])
    return rolled is real


def _at_issue(scope: Scope, restarts: Restarts, call: Invocation, actual: Node) -> Node:
    later = restarts.link(Actual(actual, None), lambda: held)
    held: Node = g.where(g.equal(scope.clock.step, 0), call.node(call.args[0]), later)
    return held


def _ago(restarts: Restarts, call: Invocation, on_actual: Invocation, chain: list[Node]) -> Node:
    """Each step of the rolled chain starts from the same step of the actual `chain`."""
    closing, real = partial(call.node, call.args[0]), partial(on_actual.node, call.args[0])
    for opening in chain:
        link = restarts.link(Actual(opening, real), closing)
        closing, real = partial(g.as_node, link), partial(g.as_node, opening)
    return closing()
