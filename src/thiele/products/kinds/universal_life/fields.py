"""The fields of universal life."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.contract.policy import Policy
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.account import WithAccount
from thiele.products.kind import Product
from thiele.products.kinds.universal_life.account_options import NoLapseGuarantee, Withdrawals
from thiele.products.riders.premium import Premium
from thiele.spec.base import Mortality, Spec, Value
from thiele.spec.frequency import Frequency


class CostOfInsurance(Spec):
    """The basis of the charge for cover."""

    mortality: Mortality = Field(description="The death rates that are charged for.")
    interest: Value = Field(0, description="The rate that discounts the amount at risk.")
    level: bool = Field(
        False, description="Whether to charge one level rate, of equal value, in all years."
    )
    of: Literal["policy", "life"] | None = Field(
        None,
        description="On two lives: whether the rates are the policy's, or each life's and to be joined.",
    )


class AccountTerms(WithAccount, Product):
    """What goes into the account, what comes out of it, and what it insures."""

    death_benefit_type: Literal["A", "B"] = Field(
        description="A pays the face amount on death. B pays it on top of the account."
    )
    face_amount: Value = Field(description="The amount of cover.")
    corridor: Value = Field(
        None, description="The least ratio of death benefit to account, or us_7702."
    )
    premium: Premium = Field(description="What the policyholder pays.")
    deductions_per_year: Frequency | None = Field(
        None, description="How often the fee and cover are charged. Left out, in every step."
    )
    premium_charge: Value = Field(0, description="The share of each premium that is kept back.")
    policy_fee: Value = Field(0, description="A flat charge a year, taken from the account.")
    cost_of_insurance: CostOfInsurance = Field(description="The basis of the charge for cover.")
    credited_rate: Value = Field(description="The yearly effective rate that the account earns.")
    minimum_credited_rate: Value = Field(
        None, description="The least yearly rate that the account earns."
    )
    surrender_charge: Value = Field(
        0, description="The amount kept back from the account on surrender."
    )
    withdrawals: Withdrawals | None = Field(
        None, description="What the policyholder takes out of the account."
    )
    no_lapse_guarantee: NoLapseGuarantee | None = Field(
        None, description="When cover goes on although the account is empty."
    )

    @property
    def face_falls(self) -> bool:
        """Whether withdrawals lower the face amount. Under type B the benefit falls with the account."""
        withdrawals = self.withdrawals
        return self.death_benefit_type == "A" and bool(withdrawals and withdrawals.reduces_face)

    def in_term(self, policy: Policy) -> Node:
        return g.ONE if self.term is None else policy.clock.step < policy.steps(self.term)
