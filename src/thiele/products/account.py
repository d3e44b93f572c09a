"""The policyholder's own account, which some kinds of product have and which may be the reserve."""

from __future__ import annotations

from pydantic import Field

from thiele.contract.policy import Policy
from thiele.contract.variables import Balance, Kept, Variable, opening
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Column, Rule
from thiele.graph.nodes import Node
from thiele.products.riders.premium import Premium
from thiele.spec.base import Spec
from thiele.valuation.valuation import PolicyValues, Valuation

_OVERDRAWN = Rule("an account of {value} is negative", "Write 0 or more.", Column("account"))


class WithAccount(Spec):
    """The field that kinds with an account share."""

    account_by_state: bool = Field(
        False,
        description="Whether the account differs by state, as it does where the premium does.",
    )

    def kept(self, premium: Premium) -> Kept:
        return "by_state" if self.account_by_state or premium.states else "once"


def given_account(policy: Policy) -> Node:
    """At the projection's start: the model point's column, if there is one."""
    account = policy.input("account") if "account" in policy.points else g.ZERO
    return g.check(account, account >= 0, _OVERDRAWN)


def opening_account(kept: Kept) -> Variable:
    return opening(Balance("account", now=given_account, has_past=False), kept, is_shown=False)


def account_as_reserve(valuation: Valuation) -> PolicyValues:
    if "account" not in valuation.projection.contract.shown:
        fix = "Use net_premium, gross_premium, full_preliminary_term, zeroized, given or none."
        message = "this product has no account to hold."
        raise bad_input(valuation.spec.place("method"), message, fix)
    scope = valuation.projection.scope
    if "account" in valuation.projection.means.balances:
        return PolicyValues(lambda s: scope(s)["opening_account"])
    return PolicyValues(lambda s: scope(s)["opening_account"], lambda s: scope(s)["account"])
