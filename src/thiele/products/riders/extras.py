"""Accounts and flows that the user names, for whatever a kind of product cannot say."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal

from pydantic import Field

from thiele.contract.contract import (
    Amount,
    AtIssue,
    AtMaturity,
    Contract,
    Event,
    Flow,
    InState,
    OnMove,
    Opening,
    Timing,
)
from thiele.errors import bad_input, shown
from thiele.products.checks import require_term
from thiele.spec.base import Spec, Value

_OCCASIONS = ("issue", "step", "death", "surrender", "maturity")


class Account(Spec):
    """A balance that rolls forward. Formulas know it as NAME at a step's end, and opening_NAME."""

    closing: Value = Field(description="The balance at the step's end.")
    at_issue: Value = Field(0, description="The balance at issue.")
    in_force: Value = Field(
        None,
        description="For business in force, the balance now. Left out, it is rolled up from issue.",
    )


class CashFlow(Spec):
    """An amount, for one policy, on each of some occasions."""

    kind: Literal["premium", "income", "benefit", "expense"] = Field(
        description="The insurer receives a premium or income, and pays a benefit or expense."
    )
    issue: Value = Field(None, description="The amount at issue.")
    step: Value = Field(None, description="The amount at the start of each step.")
    death: Value = Field(None, description="The amount on death.")
    surrender: Value = Field(None, description="The amount on lapse.")
    maturity: Value = Field(None, description="The amount at the end of the term.")
    timing: Timing = Field("end", description="When in the step a death or a lapse is settled.")

    def check(self) -> None:
        if all(getattr(self, name) is None for name in _OCCASIONS):
            fix = "Give an amount for issue, step, death, surrender or maturity."
            raise bad_input(self.place(), "this flow has no amount.", fix)

    def lower(self, name: str, contract: Contract) -> Iterator[Flow]:
        if self.maturity is not None:
            require_term(contract.term, self.place("maturity"))
        events: tuple[Event, ...] = (
            AtIssue(),
            InState(),
            OnMove(contract.death_moves, self.timing),
            OnMove(contract.lapse_moves, self.timing),
            AtMaturity(),
        )
        for occasion, event in zip(_OCCASIONS, events, strict=True):
            if (raw := getattr(self, occasion)) is not None:
                yield Flow(name, self.kind, event, _amount(raw), self.place())


def with_extras(
    contract: Contract, accounts: Mapping[str, Account], flows: Mapping[str, CashFlow]
) -> Contract:
    ledger, openings = dict(contract.ledger), dict(contract.openings)
    for name, account in accounts.items():
        if {name, f"opening_{name}"} & {*ledger, *contract.values}:
            raise bad_input(
                account.place(), f"this product already has {shown(name)}.", "Rename it."
            )
        now = None if account.in_force is None else _amount(account.in_force)
        openings[f"opening_{name}"] = Opening(name, now)
        ledger |= {f"opening_{name}": _amount(account.at_issue), name: _amount(account.closing)}
    for name, flow in flows.items():
        if any(name == own.name for own in contract.flows):
            raise bad_input(flow.place(), f"this product already has {shown(name)}.", "Rename it.")
    added = (part for name, flow in flows.items() for part in flow.lower(name, contract))
    return replace(contract, flows=(*contract.flows, *added), ledger=ledger, openings=openings)


def _amount(raw: Any) -> Amount:
    return lambda policy: policy.value(raw)
