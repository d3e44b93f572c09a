"""What formulas read of a policy's own history: its premiums, and balances brought forward."""

from __future__ import annotations

from thiele.contract.contract import AtMaturity
from thiele.contract.scope import Scope
from thiele.graph import nodes as g
from thiele.graph.nodes import Node


def premium(name: str, scope: Scope) -> Node:
    """One of `PREMIUM_NAMES`."""
    contract = scope.model.contract
    if (premiums := contract.premiums) is None:
        return g.ZERO
    paying = premiums.states or contract.states
    if name == "premiums_paid":
        payer = scope.setting.scope(paying[0])
        return scope.carried(name) + scope["premium"] if scope is payer else payer[name]
    if scope.state not in paying:
        return g.ZERO
    if name == "annual_premium":
        return g.weigh(premiums.payable(scope), premiums.yearly(scope.defining_premium()))
    due = scope.clock.starts_period(premiums.frequency, "the premium", premiums.place)
    return g.weigh(due, scope["annual_premium"] / premiums.frequency)


def brought_forward(name: str, scope: Scope) -> Node:
    """One of the contract's `openings`."""
    model, clock = scope.model, scope.clock
    opening, at_issue = model.contract.openings[name], model.contract.ledger[name](scope)
    rolled = g.where(g.equal(clock.step, 0), at_issue, scope.carried(opening.of))
    if opening.now is None or clock.elapsed is g.ZERO or not model.points.in_force:
        return rolled
    is_now = ~model.is_new & g.equal(clock.step, clock.elapsed)
    return g.where(is_now, opening.now(scope), rolled)


def closing_reserve(held: Node, matures: Node, scope: Scope) -> Node:
    """In the term's last step it is the maturity benefit, which is about to be paid."""
    contract = scope.model.contract
    due = [
        flow.amount(scope)
        for flow in contract.flows
        if isinstance(flow.event, AtMaturity)
        and flow.is_guaranteed
        and scope.state in (flow.event.states or contract.states)
    ]
    return g.where(matures, g.total(due), held) if due else held
