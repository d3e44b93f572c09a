"""Immediate and deferred life annuities."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.product import (
    DEATH,
    HOW_OFTEN,
    Frequency,
    Premium,
    Product,
    Say,
    given,
    money,
    premium_flow,
    surrender,
    years,
)
from thiele.projection.contract import Contract, Flow, InState, OnMove, Policy, Timing
from thiele.spec.base import Spec, Value


class Payment(Spec):
    """The income that an annuity pays."""

    annual: Value = Field(description="The income a year, however often it is paid.")
    frequency: Frequency = Field(1, description="Payments a year.")
    timing: Literal["start", "end"] = Field("start", description="In advance, or in arrears.")


class Annuity(Product):
    """An annuity pays an income while the annuitant lives."""

    kind: Literal["annuity"] = "annuity"
    premium: Premium = Field(description="The price. Annual premiums stop when the deferment does.")
    deferment: Value = Field(None, description="Years from issue until the income starts.")
    payment: Payment = Field(description="The income.")
    death_benefit: Value = Field(None, description="Paid on death.")
    surrender_value: Value = Field(None, description="Paid on lapse, at the step's end.")
    claim_timing: Timing = Field("end", description="When in the step of death a claim is paid.")

    def check(self) -> None:
        super().check()
        if self.premium.annual is not None and self.premium.term is None and self.deferment is None:
            fix = "Write premium: {single: ...}, or add a deferment or a premium term."
            raise bad_input(self.place("premium"), "these annual premiums never stop.", fix)

    def lower(self) -> Contract:
        payday = InState(self._is_payday, timing=self.payment.timing)
        on_surrender, cash_value = surrender(self.surrender_value)
        flows = [premium_flow(), Flow("payment", "benefit", payday, self._instalment)]
        if self.death_benefit is not None:
            on_death = OnMove(DEATH, self.claim_timing)
            flows.append(Flow("death_benefit", "benefit", on_death, money(self.death_benefit)))
        return Contract(
            (*flows, *on_surrender),
            self.premium.lower(default_term=self.deferment),
            self.term,
            claim_timing=self.claim_timing,
            payments=(payday,),
            values=cash_value,
        )

    def terms(self, say: Say) -> list[tuple[str, str]]:
        payment = self.payment
        starts = "at once" if self.deferment is None else f"after {years(say, self.deferment)}"
        timing = f"{HOW_OFTEN[payment.frequency]} in {'advance' if payment.timing == 'start' else 'arrears'}"
        return [
            ("Term", self.lasts(say)),
            ("Premium", self.premium.in_words(say, self.deferment)),
            ("Income", f"Starts {starts}, paid {timing}. A year: {say(payment.annual)}"),
            *given(say, ("On death", self.death_benefit), ("On surrender", self.surrender_value)),
        ]

    def _instalment(self, policy: Policy) -> Node:
        return policy.money(self.payment.annual) / self.payment.frequency

    def _is_payday(self, policy: Policy) -> Node:
        clock, payment = policy.clock, self.payment
        deferred = g.ZERO if self.deferment is None else policy.steps(self.deferment)
        on_date = clock.starts_period if payment.timing == "start" else clock.ends_period
        due = on_date(payment.frequency, "the payment", payment.place("frequency"), after=deferred)
        return policy.named("payment is due", (clock.step >= deferred) & due, "number")
