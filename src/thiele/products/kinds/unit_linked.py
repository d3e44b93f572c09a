"""Unit-linked insurance. See Dickson, Hardy and Waters (3rd ed.), chapters 15 and 17.

The fund is the policyholder's and pays its own part of each benefit. The flows are the insurer's.
"""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field

from thiele.contract.contract import (
    Amount,
    AtMaturity,
    AtStepEnd,
    Contract,
    Flow,
    InState,
    OnMove,
    Policy,
)
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Rule
from thiele.graph.nodes import Node
from thiele.products.checks import require_term
from thiele.products.phrases import Say, given
from thiele.products.product import DEATH, SURRENDER, Premium, Product, by_name, premium_flow
from thiele.products.riders.hedging import Hedge, Hedging
from thiele.spec.base import Spec, Value
from thiele.valuation.methods import TO_FUND

_KEPT = Rule("a premium charge of {value} is not from -100% to 100%", "For 3%, write 3% or 0.03.")


class Guarantee(Spec):
    """The least that a benefit can be."""

    amount: Value = Field(None, description="What is guaranteed. Left out, the premiums paid.")
    roll_up: Value = Field(0, description="The yearly effective rate at which the guarantee grows.")

    def at_step_end(self, policy: Policy) -> Node:
        """An amount grows from issue, and each premium from its own date."""
        growth = (1 + policy.rate(self.roll_up)) ** (g.ONE / policy.clock.per_year)
        if self.amount is None:
            rolled: Node = policy.named(
                "premiums rolled up", (g.previous(lambda: rolled, 0) + policy["premium"]) * growth
            )
            return rolled
        index: Node = policy.named("roll-up", g.previous(lambda: index, 1) * growth, "rate")
        return policy.money(self.amount) * index

    def in_words(self, say: Say) -> str:
        amount = "the premiums paid" if self.amount is None else say(self.amount)
        return amount + (f", rolled up at {say(self.roll_up)}" if self.roll_up != 0 else "")


class UnitLinked(Product):
    """Unit-linked insurance invests premiums in a fund, and the insurer lives on the charges."""

    kind: Literal["unit_linked"] = "unit_linked"
    premium: Premium = Field(description="What the policyholder pays.")
    premium_charge: Value = Field(0, description="The share of each premium that buys no units.")
    bid_offer_spread: Value = Field(0, description="The share of their price that new units lose.")
    policy_fee: Value = Field(0, description="A flat charge a year, taken from units in advance.")
    management_charge: Value = Field(
        0, description="The share of the fund that is taken in a year."
    )
    charge_timing: Literal["start", "end"] = Field(
        "end", description="When in each step the management charge is taken."
    )
    death_benefit: Value = Field(None, description="All that death pays. Left out, the fund.")
    surrender_value: Value = Field(None, description="All that surrender pays. Left out, the fund.")
    maturity_benefit: Value = Field(None, description="All that maturity pays. Left out, the fund.")
    death_guarantee: Guarantee | None = Field(None, description="The least that death pays.")
    maturity_guarantee: Guarantee | None = Field(None, description="The least that maturity pays.")
    hedge: Hedge | None = Field(None, description="How the guarantees are valued and met.")

    def check(self) -> None:
        super().check()
        for name in ("maturity_benefit", "maturity_guarantee"):
            if getattr(self, name) is not None:
                require_term(self.term, self.place(name))
        if self.hedge is not None:
            self._require_puts()

    def _require_puts(self) -> None:
        if not self._guarantees:
            fix = "Add death_guarantee or maturity_guarantee, or remove hedge."
            raise bad_input(self.place("hedge"), "there is no guarantee to value.", fix)
        obstacles = {
            "premium": (self.premium.single is None, "regular premiums"),
            "policy_fee": (self.policy_fee != 0, "a flat fee"),
        }
        for when in self._guarantees:
            name = f"{when}_benefit"
            obstacles[name] = (getattr(self, name) not in (None, "account"), "this benefit")
        for name, (is_there, what) in obstacles.items():
            if is_there:
                message = f"with {what}, a guarantee is not a put on the fund."
                fix = "Remove hedge, and value the guarantee with scenarios."
                raise bad_input(self.place(name), message, fix)

    def lower(self) -> Contract:
        in_advance = self.charge_timing == "start"
        charged = InState() if in_advance else AtStepEnd()
        death = _beyond_fund(self.death_benefit, self.death_guarantee, "death")
        flows = [
            premium_flow(),
            Flow(TO_FUND, "benefit", InState(), by_name("allocation")),
            Flow("fund_charges", "income", InState(), by_name("policy_fee")),
            Flow("fund_charges", "income", charged, by_name("management_charge")),
            Flow("death_benefit", "benefit", OnMove(DEATH), death),
            Flow("surrender_value", "benefit", SURRENDER, lambda p: p["cash_value"] - p["account"]),
        ]
        if self.term is not None:
            maturity = _beyond_fund(self.maturity_benefit, self.maturity_guarantee, "maturity")
            flows.append(Flow("maturity_benefit", "benefit", AtMaturity(), maturity))
        values: dict[str, Amount] = {"cash_value": lambda p: _benefit(p, self.surrender_value)}
        values |= {f"guaranteed_at_{when}": x.at_step_end for when, x in self._guarantees.items()}
        ledger: dict[str, Amount] = {
            "allocation": self._allocation,
            "policy_fee": self._policy_fee,
            "management_charge": self._management_charge,
            "fund_growth": lambda p: _invested(p, in_advance) * _step_return(p),
            "account": self._account,
        }
        if self.hedge is not None:
            costs = {when: _beyond_fund(None, x, when) for when, x in self._guarantees.items()}
            hedging = Hedging(self.hedge, self.term, self._charge_rate, costs)
            flows += hedging.flows()
            values |= hedging.values()
            ledger |= hedging.ledger()
        return Contract(tuple(flows), self.premium.lower(), self.term, values=values, ledger=ledger)

    def terms(self, say: Say) -> list[tuple[str, str]]:
        def pays(benefit: Any, guarantee: Guarantee | None = None) -> str:
            least = f"; at least {guarantee.in_words(say)}" if guarantee else ""
            return ("The fund" if benefit is None else say(benefit)) + least

        when = "in advance" if self.charge_timing == "start" else "in arrears"
        terms = [
            ("Term", self.lasts(say)),
            ("Premium", self.premium.in_words(say)),
            *given(
                say,
                ("Premium charge", self.premium_charge),
                ("Bid-offer spread", self.bid_offer_spread),
                ("Yearly fee", self.policy_fee),
                (f"Yearly fund charge, {when}", self.management_charge),
            ),
            ("On death", pays(self.death_benefit, self.death_guarantee)),
            ("On surrender", pays(self.surrender_value)),
        ]
        if self.term is not None:
            terms.append(("At maturity", pays(self.maturity_benefit, self.maturity_guarantee)))
        if self.hedge is not None:
            terms.append(("Hedge", self.hedge.in_words(say)))
        return terms

    @property
    def _guarantees(self) -> dict[str, Guarantee]:
        both = {"death": self.death_guarantee, "maturity": self.maturity_guarantee}
        return {when: guarantee for when, guarantee in both.items() if guarantee is not None}

    def _allocation(self, policy: Policy) -> Node:
        """The bid value of the units that the premium buys."""
        kept = policy.checked(self.premium_charge, lambda x: abs(x) <= 1, _KEPT)
        return g.weigh(policy["premium"], (1 - kept) * (1 - policy.fraction(self.bid_offer_spread)))

    def _policy_fee(self, policy: Policy) -> Node:
        if self.policy_fee == 0:
            return g.ZERO
        fee = policy.money(self.policy_fee) / policy.clock.per_year
        return g.minimum(fee, policy["opening_account"] + policy["allocation"])

    def _charge_rate(self, policy: Policy) -> Node:
        return policy.fraction(self.management_charge) / policy.clock.per_year

    def _management_charge(self, policy: Policy) -> Node:
        fund = _invested(policy, in_advance=False)
        if self.charge_timing == "end":
            fund += policy["fund_growth"]
        return fund * self._charge_rate(policy)

    def _account(self, policy: Policy) -> Node:
        return _invested(policy, in_advance=True) + policy["fund_growth"]


def _step_return(policy: Policy) -> Node:
    return (1 + policy["fund_return"]) ** (g.ONE / policy.clock.per_year) - 1


def _invested(policy: Policy, in_advance: bool) -> Node:
    """The fund after the premium and the fee, and after the management charge if `in_advance`."""
    fund = policy["opening_account"] + policy["allocation"] - policy["policy_fee"]
    return fund - policy["management_charge"] if in_advance else fund


def _benefit(policy: Policy, raw: Any) -> Node:
    return policy["account"] if raw is None else policy.not_negative(raw)


def _beyond_fund(raw: Any, guarantee: Guarantee | None, when: str) -> Amount:
    """The insurer's part of a benefit."""

    def amount(policy: Policy) -> Node:
        benefit = _benefit(policy, raw)
        if guarantee is not None:
            benefit = g.maximum(benefit, policy[f"guaranteed_at_{when}"])
        return policy.named(f"benefit at {when}", benefit) - policy["account"]

    return amount
