"""Expenses, as flows of a contract."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from thiele.contract.contract import Contract
from thiele.contract.flows import AtIssue, AtMaturity, Event, Flow, InState, OnMove, Throughout
from thiele.contract.moves import DEATH, LAPSE
from thiele.contract.policy import Policy, nothing
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.spec.basis import Expense


def expense_flows(
    expenses: Mapping[str, Expense], contract: Contract, taken: Iterable[str]
) -> Iterator[Flow]:
    """An expense whose name is `taken` by another column gets `_expense` after it."""
    taken = set(taken)
    for name, expense in expenses.items():
        contract.require_states(expense.states or (), expense.place("states"))
        column = name
        while column in taken or (column != name and column in expenses):
            column += "_expense"

        def amount(policy: Policy, expense: Expense = expense) -> Node:
            return (
                policy.value(expense.amount) if policy.standing.has_any(expense.states) else g.ZERO
            )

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
            incomes = [flow for flow in contract.flows if flow.is_payment]
            for flow in (flow for flow in incomes if isinstance(flow.event, Throughout)):
                message = f"'{flow.name}' is continuous, and has no dates of payment."
                raise bad_input(expense.place("when"), message, "Use when: month, with states.")
            return [flow.event for flow in incomes] or [InState(nothing)]
        case "death":
            if not contract.moves.deaths:
                fix = "Add deaths: [...] to the product, to say which of its exits are deaths."
                raise bad_input(expense.place("when"), "no exit of this product is a death.", fix)
            return [OnMove((DEATH,), contract.moves.claim_timing)]
        case "surrender":
            return [OnMove((LAPSE,))]
        case "maturity":
            return [AtMaturity()]
