"""The reserved names that belong to some kinds of product, as they stand in any other."""

from __future__ import annotations

from functools import partial

from thiele.contract.built_in import unlabelled
from thiele.contract.contract import Contract
from thiele.contract.policy import Policy, nothing
from thiele.errors import bad_input
from thiele.graph.data import Rule
from thiele.graph.nodes import Node
from thiele.scenarios.paths import require_no_levels
from thiele.spec.product import PREMIUM_NAMES

_NOT_A_RETURN = Rule("a return of {value} loses more than all", "For a fall of 5%, write -5%.")


def _care_cost(policy: Policy) -> Node:
    return policy.money(policy.assumed("care_cost", "care_cost"))


def _fund_return(policy: Policy) -> Node:
    raw = policy.assumed("fund_return", "fund_return")
    earned = policy.checked(raw, lambda x: x >= -1, _NOT_A_RETURN)
    require_no_levels(earned, policy.course.basis.place("fund_return"))
    return earned


def _no_account(name: str, policy: Policy) -> Node:
    fix = "Only a product with an account, such as universal_life, can use it."
    raise bad_input(policy.place, f"{name} has no meaning for this product.", fix)


def with_reserved_names(contract: Contract) -> Contract:
    accounts = {name: partial(_no_account, name) for name in ("opening_account", "account")}
    defaults = unlabelled("inline", care_cost=_care_cost, fund_return=_fund_return)
    defaults |= unlabelled("afresh", **dict.fromkeys(PREMIUM_NAMES, nothing), **accounts)
    return contract.adding(
        variables=(v for n, v in defaults.items() if n not in contract.variables)
    )
