"""Immediate and deferred life annuities."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field

from thiele.contract.contract import Contract
from thiele.contract.flows import (
    Flow,
    InState,
    OnMove,
)
from thiele.contract.moves import (
    DEATH,
    Timing,
)
from thiele.contract.policy import Policy
from thiele.contract.variables import Variable
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.amounts import escalated, money
from thiele.products.kind import Product
from thiele.products.kinds.changing_cover import PaidUp
from thiele.products.phrases import Say, given, how_often, years
from thiele.products.riders.certain_period import with_certain_period
from thiele.products.riders.premium import Premium
from thiele.products.riders.second_life import on_lives
from thiele.spec.base import Spec, Value
from thiele.spec.frequency import OwnFrequency
from thiele.states.couples import BOTH, FIRST_ONLY, SECOND_ONLY


class Payment(Spec):
    """The income that an annuity pays."""

    annual: Value = Field(description="The income a year, however often it is paid.")
    frequency: OwnFrequency = Field(1, description="Payments a year.")
    timing: Literal["start", "end"] = Field(
        "start", description="Whether the income is paid at the start of each period or its end."
    )
    escalation: Value = Field(
        None, description="The rate at which the income rises on each anniversary of its start."
    )
    guarantee: Value = Field(
        None, description="Years from its start for which the income is paid even after death."
    )
    survivor_share: Value = Field(
        None, description="For last_survivor: the share paid after the first death."
    )


class Annuity(Product):
    """An annuity pays an income while the annuitant lives."""

    kind: Literal["annuity"] = "annuity"
    premium: Premium = Field(description="The price. Annual premiums stop when the deferment does.")
    deferment: Value = Field(None, description="Years from issue until the income starts.")
    payment: Payment = Field(description="The income that the annuity pays.")
    death_benefit: Value = Field(None, description="Paid on death.")
    claim_timing: Timing = Field("end", description="When in the step of death a claim is paid.")
    cash_refund: bool = Field(
        False, description="Whether death pays the premiums, less the income so far."
    )
    paid_up: PaidUp | None = Field(
        None, description="When premiums stop early, and what is left of the benefits."
    )

    def check(self) -> None:
        super().check()
        payment, is_reversionary = self.payment, self.lives == "reversionary"
        if self.premium.annual is not None and self._premium_term is None and not is_reversionary:
            fix = "Write premium: {single: ...}, or add a deferment or a premium term."
            raise bad_input(self.place("premium"), "these annual premiums never stop.", fix)
        if payment.survivor_share is not None and self.lives != "last_survivor":
            place = payment.place("survivor_share")
            raise bad_input(place, "no survivor has a share here.", "Add lives: last_survivor.")
        if payment.guarantee is not None and is_reversionary:
            message = "a reversionary income has no fixed start to count a guarantee from."
            raise bad_input(payment.place("guarantee"), message, "Remove it.")
        varies = is_reversionary or payment.survivor_share is not None or self.premium.states
        if self.cash_refund and (varies or payment.guarantee is not None):
            message = (
                "the refund would depend on when the policy changed state."
                if varies
                else "there is also a guarantee."
            )
            raise bad_input(
                self.place("cash_refund"), message, "Write the refund as a death_benefit."
            )
        if is_reversionary and {*(self.premium.states or ())} & {SECOND_ONLY}:
            message = "the income is being paid in second_only, so no premium is due."
            raise bad_input(self.premium.place("states"), message, "Leave it out.")
        if self.paid_up:
            self.premium.require_regular(self.place("paid_up"))
            self.paid_up.require_share(self._premium_term)

    @property
    def _premium_term(self) -> Any:
        return self.deferment if self.premium.term is None else self.premium.term

    def on_lives(self, life: Contract, *, has_singles: bool) -> Contract:
        return on_lives(self.lives, life, has_singles=has_singles, is_income=True)

    def cover(self, contract: Contract) -> Contract:
        contract = contract.with_moves(claim_timing=self.claim_timing)
        if self.payment.guarantee is not None:
            contract = with_certain_period(contract, self._deferred, self._guarantee_end)
        is_reversionary, death = self.lives == "reversionary", OnMove((DEATH,), self.claim_timing)
        ends = (
            self.deferment if self.premium.term is None else None,
            self.paid_up and self.paid_up.after,
        )
        contract = self.premium.added_to(contract, *ends, states=(BOTH,) * is_reversionary)
        payday = InState(
            self._is_payday, (SECOND_ONLY,) * is_reversionary or None, self.payment.timing
        )
        flows = [Flow("payment", "benefit", payday, self._instalment, is_payment=True)]
        if self.death_benefit is not None:
            flows.append(Flow("death_benefit", "benefit", death, money(self.death_benefit)))
        if not self.cash_refund:
            return contract.adding(flows)
        flows.append(Flow("cash_refund", "benefit", death, self._refund))
        contract = self.with_surrender_value(contract.adding(flows))
        return contract.adding(variables=[Variable("income_paid", self._income_paid)])

    def terms(self, say: Say) -> list[tuple[str, str]]:
        payment = self.payment
        starts = "at once" if self.deferment is None else f"after {years(say, self.deferment)}"
        if self.lives == "reversionary":
            starts = "on the first life's death" + (
                "" if self.deferment is None else f", but only {starts}"
            )
        timing = f"{how_often(say, payment.frequency)} in {'advance' if payment.timing == 'start' else 'arrears'}"
        return [
            ("Term", self.lasts(say)),
            ("Premium", self.premium.in_words(say, self.deferment)),
            ("Income", f"Starts {starts}, paid {timing}. A year: {say(payment.annual)}"),
            *given(
                say,
                ("Yearly rise", payment.escalation),
                ("Years guaranteed", payment.guarantee),
                ("Survivor's share", payment.survivor_share),
                ("On death", self.death_benefit),
                ("On surrender", self.surrender_value),
            ),
            *([("Cash refund", "Premiums less the income so far")] if self.cash_refund else []),
            *([("Paid up", self.paid_up.in_words(say))] if self.paid_up else []),
        ]

    def _deferred(self, policy: Policy) -> Node:
        return g.ZERO if self.deferment is None else policy.steps(self.deferment)

    def _guarantee_end(self, policy: Policy) -> Node:
        return self._deferred(policy) + policy.steps(self.payment.guarantee)

    def _instalment(self, policy: Policy) -> Node:
        payment = self.payment
        yearly = escalated(
            policy, policy.money(payment.annual), payment.escalation, self._deferred(policy)
        )
        if self.paid_up:
            yearly *= self.paid_up.kept(policy, self._premium_term)
        if payment.survivor_share is not None and policy.standing.has_any(
            (FIRST_ONLY, SECOND_ONLY)
        ):
            share = policy.share(payment.survivor_share)
            if payment.guarantee is not None:
                share = g.where(policy.clock.step < self._guarantee_end(policy), 1, share)
            yearly *= share
        return yearly / policy.frequency(payment.frequency)

    def _income_paid(self, policy: Policy) -> Node:
        """By the step's end, to an annuitant who lives through it."""
        return policy.carried("income_paid") + g.weigh(
            self._is_payday(policy), self._instalment(policy)
        )

    def _refund(self, policy: Policy) -> Node:
        paid = (
            policy["income_paid"]
            if self.payment.timing == "start"
            else policy.carried("income_paid")
        )
        return g.maximum(policy["premiums_paid"] - paid, 0)

    def _is_payday(self, policy: Policy) -> Node:
        clock, payment = policy.clock, self.payment
        deferred = self._deferred(policy)
        on_date = clock.starts_period if payment.timing == "start" else clock.ends_period
        due = on_date(
            policy.frequency(payment.frequency),
            "the payment",
            payment.place("frequency"),
            after=deferred,
        )
        return policy.named("payment is due", (clock.step >= deferred) & due, "number")
