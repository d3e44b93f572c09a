"""`ago` and `at_issue` in a projection that starts afresh from each step. Its past is the actual one."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from thiele.contract.other_steps import MOST_STEPS
from thiele.contract.restarts import Actual, Restarts
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.graph.simplify import Simplifier
from thiele.values import formula
from thiele.values.names import Invocation

if TYPE_CHECKING:  # a scope asks for these
    from thiele.contract.scope import Scope


def looking_back(scope: Scope, restarts: Restarts, call: Invocation) -> Node:
    subject, actual = call.args[0], scope.on(restarts.actual)
    if names := scope.arguments_in(subject):
        message = (
            f"{call.function}() cannot read the argument {min(names)} where accounts are rolled"
        )
        raise call.fail(message, f"Call {call.function}() outside the function.")
    on_actual = replace(call, node=partial(call.node_in, actual))
    if call.function == "at_issue":
        return _at_issue(scope, restarts, call, actual.call(on_actual))
    (count,) = Simplifier().simplify([call.node(call.args[1])])
    is_fixed = count.is_number and count.data in range(MOST_STEPS + 1)
    if is_fixed and scope.clock is scope.course.clock:
        return _ago(scope, restarts, call, int(count.data))
    rolled, real = Simplifier().simplify([call.node(subject), on_actual.node(subject)])
    if rolled is not real:
        fix = f"Write a number up to {MOST_STEPS:,}, or choose among such calls by a column."
        raise call.fail("what is rolled again needs the same number of steps for every policy", fix)
    return actual.call(on_actual)


def _at_issue(scope: Scope, restarts: Restarts, call: Invocation, actual: Node) -> Node:
    value = call.node(call.args[0])
    rolled, real = Simplifier().simplify(
        [value, call.node_in(scope.on(restarts.actual), call.args[0])]
    )
    if rolled is real:
        return actual
    later = restarts.link(Actual(actual, None), lambda: held)
    held: Node = g.where(g.equal(scope.clock.step, 0), value, later)
    return held


def _ago(scope: Scope, restarts: Restarts, call: Invocation, steps: int) -> Node:
    """Each step of the chain starts from the same step of the actual chain."""
    subject, actual = call.args[0], scope.on(restarts.actual)
    if not steps:
        return call.node(subject)
    args = (subject, formula.Number(steps, str(steps), 0))
    whole = actual.call(replace(call, args=args, node=partial(call.node_in, actual)))
    chain = [whole.args[1]]
    while len(chain) < steps:
        chain.append(chain[-1].target)
    closing, real = partial(call.node, subject), partial(call.node_in, actual, subject)
    for opening in reversed(chain):
        link = restarts.link(Actual(opening, real), closing)
        closing, real = partial(g.as_node, link), partial(g.as_node, opening)
    outside = call.node(call.args[2]) if len(call.args) > 2 else g.ZERO
    return g.where(scope.clock.step >= steps, closing(), outside)
