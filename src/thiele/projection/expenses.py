"""A basis's expenses, as flows of a contract."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from thiele.contract.contract import (
    AtIssue,
    AtMaturity,
    Contract,
    Event,
    Flow,
    InState,
    OnMove,
    Policy,
)
from thiele.errors import bad_input, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.spec.basis import Basis, Expense


def expense_flows(basis: Basis, contract: Contract, taken: Iterable[str]) -> Iterator[Flow]:
    """An expense whose name is `taken` by another column gets `_expense` after it."""
    taken = set(taken)
    for name, expense in basis.expenses.items():
        for state in expense.states or ():
            if state not in map(contract.known_as, contract.states):
                message = f"{shown(state)} is not a state of this product."
                raise bad_input(expense.place("states"), message, suggest(state, contract.states))
        column = name
        while column in taken or (column != name and column in basis.expenses):
            column += "_expense"

        def amount(policy: Policy, expense: Expense = expense) -> Node:
            applies = expense.states is None or contract.known_as(policy.state) in expense.states
            return policy.value(expense.amount) if applies else g.ZERO

        for event in _events(name, expense, contract):
            yield Flow(column, "expense", event, amount, expense.place())


def _events(name: str, expense: Expense, contract: Contract) -> list[Event]:
    def calendar(frequency: int) -> InState:
        what, place = f"the expense '{name}'", expense.place("when")
        return InState(lambda policy: policy.clock.starts_period(frequency, what, place))

    premium = InState(lambda policy: g.unequal(policy["premium"], 0))
    match expense.when:
        case "issue":
            return [AtIssue()]
        case "premium":
            return [premium]
        case "renewal_premium":
            return [replace(premium, due=lambda p: (p.clock.step > 0) & premium.due(p))]
        case "year":
            return [calendar(1)]
        case "month":
            return [calendar(12)]
        case "payment":
            return [*contract.payments] or [InState(lambda _: g.ZERO)]
        case "death":
            if not contract.deaths:
                fix = "Add deaths: [...] to the product, to say which of its exits are deaths."
                raise bad_input(expense.place("when"), "no exit of this product is a death.", fix)
            return [OnMove(contract.death_moves, contract.claim_timing)]
        case "surrender":
            return [OnMove(contract.lapse_moves)]
        case "maturity":
            return [AtMaturity()]
