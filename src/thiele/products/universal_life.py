"""Universal life. See Dickson, Hardy and Waters (3rd ed.), section 14.3."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.graph import nodes as g
from thiele.graph.data import Rule
from thiele.graph.nodes import Node
from thiele.products.product import (
    DEATH,
    SURRENDER,
    Frequency,
    Premium,
    Product,
    Say,
    by_name,
    given,
    premium_flow,
)
from thiele.projection.contract import AtMaturity, Contract, Flow, OnMove, Policy
from thiele.spec.base import Mortality, Spec, Value

_CORRIDOR = Rule("a corridor factor of {value} is not from 1 to 50", "For 250%, write 2.5 or 250%.")
_SHARE = Rule("a premium charge of {value} is more than the premium", "For 3%, write 3% or 0.03.")


class CostOfInsurance(Spec):
    """The basis of the charge for cover."""

    mortality: Mortality = Field(description="The death rates that are charged for.")
    interest: Value = Field(0, description="The rate that discounts the amount at risk.")


class UniversalLife(Product):
    """Universal life is an account that takes premiums, pays for cover and earns a credited rate."""

    kind: Literal["universal_life"] = "universal_life"
    death_benefit_type: Literal["A", "B"] = Field(
        description="A pays the face amount on death. B pays it on top of the account."
    )
    face_amount: Value = Field(description="The level of cover.")
    corridor: Value = Field(None, description="The least ratio of death benefit to account.")
    premium: Premium = Field(description="What the policyholder pays.")
    deductions_per_year: Frequency | None = Field(
        None, description="How often the fee and cover are charged. Left out, in every step."
    )
    premium_charge: Value = Field(0, description="The share of each premium that is kept back.")
    policy_fee: Value = Field(0, description="A flat charge, a year.")
    cost_of_insurance: CostOfInsurance = Field(description="The basis of the charge for cover.")
    credited_rate: Value = Field(description="The yearly effective rate that the account earns.")
    surrender_charge: Value = Field(0, description="Kept back from the account on surrender.")

    def lower(self) -> Contract:
        flows = [
            premium_flow(),
            Flow("death_benefit", "benefit", OnMove(DEATH), self._death_benefit),
            Flow("surrender_value", "benefit", SURRENDER, by_name("cash_value")),
        ]
        if self.term is not None:
            flows.append(Flow("maturity_benefit", "benefit", AtMaturity(), by_name("account")))
        return Contract(
            tuple(flows),
            self.premium.lower(),
            self.term,
            values={"cash_value": self._cash_value},
            ledger={
                "expense_charge": self._expense_charge,
                "cost_of_insurance": self._cost_of_insurance,
                "credited_interest": self._credited_interest,
                "account": self._account,
            },
            charges={
                "interest": lambda policy: -policy["credited_interest"],
                "mortality": by_name("cost_of_insurance"),
                "expense": by_name("expense_charge"),
            },
            lapses_when=lambda policy: self._invested(policy) < 0,
        )

    def terms(self, say: Say) -> list[tuple[str, str]]:
        extra = (
            ", or the account if that is more"
            if self.death_benefit_type == "A"
            else ", plus the account"
        )
        corridor = (
            "" if self.corridor is None else "; at least the corridor's multiple of the account"
        )
        return [
            ("Term", self.lasts(say)),
            ("Premium", self.premium.in_words(say)),
            ("On death", f"{say(self.face_amount)}{extra}{corridor}"),
            *given(
                say,
                ("Credited rate", self.credited_rate),
                ("Premium charge", self.premium_charge),
                ("Yearly fee", self.policy_fee),
                ("Surrender charge", self.surrender_charge),
            ),
        ]

    def _periods(self, policy: Policy) -> int:
        return self.deductions_per_year or policy.clock.per_year

    def _is_deduction_date(self, policy: Policy) -> Node:
        place = self.place("deductions_per_year")
        return policy.clock.starts_period(self._periods(policy), "the deduction", place)

    def _expense_charge(self, policy: Policy) -> Node:
        fee = g.weigh(
            self._is_deduction_date(policy), policy.money(self.policy_fee) / self._periods(policy)
        )
        share = policy.checked(self.premium_charge, lambda x: x <= 1, _SHARE)
        return fee + g.weigh(policy["premium"], share)

    def _before_cover(self, policy: Policy) -> Node:
        return policy["opening_account"] + policy["premium"] - policy["expense_charge"]

    def _cost_of_insurance(self, policy: Policy) -> Node:
        """Charged at the period's start on the amount at risk at its end.

        That amount depends on the closing account, which depends on the charge. Equations 14.3 and
        14.4 solve the circle for the face amount and for the corridor; the larger amount applies.
        """
        basis, span = self.cost_of_insurance, 1 / self._periods(policy)
        rate = policy.death_rate(basis.mortality, span) / (1 + policy.rate(basis.interest)) ** span
        rate = policy.named("cost of insurance rate", rate, "rate")
        growth = (1 + policy.rate(self.credited_rate)) ** span
        uncharged = policy.named("account before cover, grown", self._before_cover(policy) * growth)
        at_risk = face = policy.money(self.face_amount)
        if self.death_benefit_type == "A":
            shortfall = (face - uncharged) * (1 / g.maximum(1 - rate * growth, 1e-12))
            at_risk = g.minimum(g.maximum(shortfall, 0), face)
        if self.corridor is not None:
            excess = self._corridor(policy) - 1
            at_risk = g.maximum(at_risk, uncharged * (excess / (1 + rate * growth * excess)))
        return g.weigh(
            g.weigh(self._is_deduction_date(policy), rate), policy.named("amount at risk", at_risk)
        )

    def _invested(self, policy: Policy) -> Node:
        """Below zero, the account has run out: cover lasts for this step, and the policy then lapses."""
        return self._before_cover(policy) - policy["cost_of_insurance"]

    def _credited_interest(self, policy: Policy) -> Node:
        rate = (1 + policy.rate(self.credited_rate)) ** (g.ONE / policy.clock.per_year) - 1
        return g.maximum(self._invested(policy), 0) * rate

    def _account(self, policy: Policy) -> Node:
        """Equation 14.1."""
        return g.maximum(self._invested(policy), 0) + policy["credited_interest"]

    def _corridor(self, policy: Policy) -> Node:
        if self.corridor is None:
            return g.ONE
        return policy.checked(self.corridor, lambda x: (x >= 1) & (x <= 50), _CORRIDOR)

    def _death_benefit(self, policy: Policy) -> Node:
        face, account = policy.money(self.face_amount), policy["account"]
        cover = face if self.death_benefit_type == "A" else face + account
        return policy.named("benefit on death", g.maximum(cover, self._corridor(policy) * account))

    def _cash_value(self, policy: Policy) -> Node:
        return g.maximum(policy["account"] - policy.money(self.surrender_charge), 0)
