"""Universal life. See Dickson, Hardy and Waters (3rd ed.), section 14.3."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.clock import Frequency
from thiele.contract.contract import Amount, AtMaturity, Contract, Flow, InState, OnMove, Policy
from thiele.graph import nodes as g
from thiele.graph.data import Rule
from thiele.graph.nodes import Node
from thiele.products.account_options import NoLapseGuarantee, Withdrawals
from thiele.products.corridor import STATUTORY, corridor_factor
from thiele.products.phrases import Say, given
from thiele.products.product import DEATH, SURRENDER, Premium, Product, by_name, premium_flow
from thiele.spec.base import Mortality, Spec, Value

_CHARGE = Rule("a premium charge of {value} is more than the premium", "For 3%, write 3% or 0.03.")


class CostOfInsurance(Spec):
    """The basis of the charge for cover."""

    mortality: Mortality = Field(description="The death rates that are charged for.")
    interest: Value = Field(0, description="The rate that discounts the amount at risk.")
    level: bool = Field(
        False, description="Whether to charge one level rate, of equal value, in all years."
    )


class UniversalLife(Product):
    """Universal life is an account that takes premiums, pays for cover and earns a credited rate."""

    kind: Literal["universal_life"] = "universal_life"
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

    def lower(self) -> Contract:
        flows = [
            premium_flow(),
            Flow("death_benefit", "benefit", OnMove(DEATH), self._death_benefit),
            Flow("surrender_value", "benefit", SURRENDER, by_name("cash_value")),
        ]
        if self.withdrawals is not None:
            flows.append(Flow("withdrawal", "benefit", InState(), by_name("withdrawn")))
        if self.term is not None:
            flows.append(Flow("maturity_benefit", "benefit", AtMaturity(), by_name("account")))
        return Contract(
            tuple(flows),
            self.premium.lower(),
            self.term,
            values={
                "cash_value": self._cash_value,
                **self._withdrawal_values(),
                **self._guarantee_values(),
            },
            ledger={
                "expense_charge": self._expense_charge,
                "cost_of_insurance": self._cost_of_insurance,
                "credited_interest": self._credited_interest,
                "account": self._account,
                **self._optional_ledger(),
            },
            charges={
                "interest": lambda policy: -policy["credited_interest"],
                "mortality": lambda policy: self._collected(policy)[0],
                "expense": lambda policy: self._collected(policy)[1],
            },
            lapses_when=self._lapses,
        )

    def terms(self, say: Say) -> list[tuple[str, str]]:
        extra = (
            ", or the account if that is more"
            if self.death_benefit_type == "A"
            else ", plus the account"
        )
        which = "US statutory corridor" if self.corridor == STATUTORY else "corridor"
        corridor = (
            "" if self.corridor is None else f"; at least the {which}'s multiple of the account"
        )
        terms = [
            ("Term", self.lasts(say)),
            ("Premium", self.premium.in_words(say)),
            ("On death", f"{say(self.face_amount)}{extra}{corridor}"),
            *given(
                say,
                ("Credited rate", self.credited_rate),
                ("Minimum credited rate", self.minimum_credited_rate),
                ("Premium charge", self.premium_charge),
                ("Yearly fee", self.policy_fee),
                ("Surrender charge", self.surrender_charge),
            ),
        ]
        if self.cost_of_insurance.level:
            terms.append(("Cost of insurance", "A level rate on the amount at risk"))
        if self.withdrawals is not None:
            effect = ". Each lowers the face amount" if self._face_falls else ""
            terms.append(("Withdrawals", self.withdrawals.in_words(say) + effect))
        if (guarantee := self.no_lapse_guarantee) is not None:
            terms.append(("No-lapse guarantee", guarantee.in_words(say, self.premium)))
        return terms

    def _periods(self, policy: Policy) -> int:
        return self.deductions_per_year or policy.clock.per_year

    def _is_deduction_date(self, policy: Policy) -> Node:
        place = self.place("deductions_per_year")
        return policy.clock.starts_period(self._periods(policy), "the deduction", place)

    def _expense_charge(self, policy: Policy) -> Node:
        fee = g.weigh(
            self._is_deduction_date(policy), policy.money(self.policy_fee) / self._periods(policy)
        )
        share = policy.checked(self.premium_charge, lambda x: x <= 1, _CHARGE)
        return fee + g.weigh(policy["premium"], share)

    def _after_expenses(self, policy: Policy) -> Node:
        return policy["opening_account"] + policy["premium"] - policy["expense_charge"]

    def _optional_ledger(self) -> dict[str, Amount]:
        """What the options take from the account, and what they spare it."""
        ledger: dict[str, Amount] = {}
        if (withdrawals := self.withdrawals) is not None:
            ledger["withdrawn"] = lambda p: withdrawals.amount(
                p, self._after_expenses(p) - p.money(self.surrender_charge)
            )
        if self.no_lapse_guarantee is not None:
            ledger["waived_charges"] = lambda p: g.weigh(
                p["guaranteed"], g.maximum(-self._invested(p), 0)
            )
        return ledger

    def _withdrawal_values(self) -> dict[str, Amount]:
        """Their total is kept only where something needs it."""
        guarantee = self.no_lapse_guarantee
        if self.withdrawals and (self._face_falls or (guarantee and guarantee.premium)):
            return {"withdrawn_to_date": self.withdrawals.total}
        return {}

    def _withdrawn(self, policy: Policy) -> Node:
        return g.ZERO if self.withdrawals is None else policy["withdrawn"]

    def _before_cover(self, policy: Policy) -> Node:
        return self._after_expenses(policy) - self._withdrawn(policy)

    @property
    def _face_falls(self) -> bool:
        """Under type B the death benefit already falls with the account."""
        withdrawals = self.withdrawals
        return self.death_benefit_type == "A" and bool(withdrawals and withdrawals.reduces_face)

    def _face(self, policy: Policy) -> Node:
        face = policy.money(self.face_amount)
        if not self._face_falls:
            return face
        return policy.named("face amount left", g.maximum(face - policy["withdrawn_to_date"], 0))

    def _credited_rate(self, policy: Policy) -> Node:
        rate = policy.rate(self.credited_rate)
        if self.minimum_credited_rate is None:
            return rate
        rate = g.maximum(rate, policy.rate(self.minimum_credited_rate))
        return policy.named("rate credited", rate, "rate")

    def _in_term(self, policy: Policy) -> Node:
        return g.ONE if self.term is None else policy.clock.step < policy.steps(self.term)

    def _cover_rate(self, policy: Policy) -> Node:
        """The charge for a period's cover of 1. A level one is the net premium of term insurance."""
        basis, span = self.cost_of_insurance, 1 / self._periods(policy)
        death = policy.death_rate(basis.mortality, span)
        growth = (1 + policy.rate(basis.interest)) ** span
        if not basis.level:
            return death / growth
        due = self._in_term(policy) & self._is_deduction_date(policy)
        endowment: Node = policy.named(
            "value at issue of 1 if alive",
            g.previous(lambda: g.weigh(endowment, g.where(due, (1 - death) / growth, 1)), 1),
            "rate",
        )
        weight = g.weigh(due, endowment)
        insurance = g.sum_over_steps(g.weigh(weight, death / growth))
        annuity = policy.named("value of 1 at each deduction", g.sum_over_steps(weight), "number")
        return policy.named("value of cover of 1", insurance, "rate") / annuity

    def _cost_of_insurance(self, policy: Policy) -> Node:
        """Charged at the period's start on the amount at risk at its end.

        That amount depends on the closing account, which depends on the charge. Equations 14.3 and
        14.4 solve the circle for the face amount and for the corridor; the larger amount applies.
        """
        rate = policy.named("cost of insurance rate", self._cover_rate(policy), "rate")
        growth = (1 + self._credited_rate(policy)) ** (1 / self._periods(policy))
        uncharged = policy.named("account before cover, grown", self._before_cover(policy) * growth)
        at_risk = face = self._face(policy)
        if self.death_benefit_type == "A":
            shortfall = (face - uncharged) * (1 / g.maximum(1 - rate * growth, 1e-12))
            at_risk = g.minimum(g.maximum(shortfall, 0), face)
        if self.corridor is not None:
            excess = corridor_factor(policy, self.corridor) - 1
            at_risk = g.maximum(at_risk, uncharged * (excess / (1 + rate * growth * excess)))
        return g.weigh(
            g.weigh(self._is_deduction_date(policy), rate), policy.named("amount at risk", at_risk)
        )

    def _invested(self, policy: Policy) -> Node:
        return self._before_cover(policy) - policy["cost_of_insurance"]

    def _lapses(self, policy: Policy) -> Node:
        """When the account runs out, cover lasts for that step and then ends, unless guaranteed."""
        runs_out = self._invested(policy) < 0
        return runs_out if self.no_lapse_guarantee is None else runs_out & ~policy["guaranteed"]

    def _guarantee_values(self) -> dict[str, Amount]:
        if (guarantee := self.no_lapse_guarantee) is None:
            return {}

        def required(policy: Policy) -> Node:
            return g.weigh(self._in_term(policy), guarantee.required(policy, self.premium))

        def withdrawn(policy: Policy) -> Node:
            return policy["withdrawn_to_date"] if self._withdrawal_values() else g.ZERO

        def funding(policy: Policy) -> Node:
            """The part of the premium that goes to make the guarantee paid up, less withdrawals."""
            needed = g.ZERO
            if guarantee.premium is not None:
                in_all = policy.named("required in all", g.sum_over_steps(required(policy)))
                before = policy["paid_to_date"] - policy["premium"] - withdrawn(policy)
                needed = g.minimum(policy["premium"], g.maximum(in_all - before, 0))
            return g.weigh(policy["guaranteed"], needed - self._withdrawn(policy))

        values: dict[str, Amount] = {}
        if guarantee.premium is not None:
            values["paid_to_date"] = guarantee.paid
            values["required_to_date"] = lambda p: p.carried("required_to_date") + required(p)
        values["guaranteed"] = lambda p: guarantee.holds(p, withdrawn(p))
        if self.death_benefit_type == "A":  # what the guarantee's reserve values
            values["guaranteed_cover"] = lambda p: g.weigh(p["guaranteed"], self._face(p))
            values["guarantee_funding"] = funding
        return values

    def _collected(self, policy: Policy) -> tuple[Node, Node]:
        """The cost of insurance and the expense charge, less what a guarantee waives of each."""
        cover, expense = policy["cost_of_insurance"], policy["expense_charge"]
        if self.no_lapse_guarantee is None:
            return cover, expense
        left = cover - policy["waived_charges"]
        return g.maximum(left, 0), expense + g.minimum(left, 0)

    def _credited_interest(self, policy: Policy) -> Node:
        rate = (1 + self._credited_rate(policy)) ** (g.ONE / policy.clock.per_year) - 1
        return g.maximum(self._invested(policy), 0) * rate

    def _account(self, policy: Policy) -> Node:
        """Equation 14.1."""
        return g.maximum(self._invested(policy), 0) + policy["credited_interest"]

    def _death_benefit(self, policy: Policy) -> Node:
        face, account = self._face(policy), policy["account"]
        cover = face if self.death_benefit_type == "A" else face + account
        least = corridor_factor(policy, self.corridor) * account
        return policy.named("benefit on death", g.maximum(cover, least))

    def _cash_value(self, policy: Policy) -> Node:
        return g.maximum(policy["account"] - policy.money(self.surrender_charge), 0)
