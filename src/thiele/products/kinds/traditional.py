"""Term, endowment and whole life insurance."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

from pydantic import Field

from thiele.contract.contract import AtMaturity, Contract, Flow, OnMove, Policy, Timing
from thiele.errors import bad_input
from thiele.graph.nodes import Node
from thiele.products.checks import require_term
from thiele.products.cover import Decreasing, PaidUp, ReturnOfPremiums, returned
from thiele.products.phrases import Say, given
from thiele.products.product import Premium, Product, escalated, premium_flow, surrender
from thiele.products.riders.participation import Bonus, dividend_flow
from thiele.products.riders.second_life import Lives, lives_in_words, on_lives
from thiele.spec.base import Value


class Traditional(Product):
    lives: Lives = Field("single", description="One life or two, and whose death is a claim.")
    premium: Premium = Field(description="What the policyholder pays.")
    death_benefit: Value = Field(description="Paid on death.")
    maturity_benefit: Value = Field(None, description="Paid on survival to the end of the term.")
    surrender_value: Value = Field(None, description="Paid on lapse, at the step's end.")
    claim_timing: Timing = Field("end", description="When in the step of death a claim is paid.")
    escalation: Value = Field(
        None, description="The rate at which the death benefit rises on each anniversary."
    )
    decreasing: Decreasing | None = Field(
        None, description="Makes the death benefit fall as a loan is repaid."
    )
    return_of_premiums: ReturnOfPremiums | None = Field(
        None, description="The share of premiums given back on death or at maturity."
    )
    paid_up: PaidUp | None = Field(
        None, description="When premiums stop early, and what is left of the benefits."
    )
    dividend: Value = Field(
        None, description="The share of each step's surplus that is paid in cash."
    )
    bonus: Bonus | None = Field(None, description="Reversionary and terminal bonuses.")

    def check(self) -> None:
        super().check()
        refund = self.return_of_premiums
        needing_term = {
            "maturity_benefit": self.maturity_benefit,
            "decreasing": self.decreasing,
            "return_of_premiums": refund and refund.at_maturity,
        }
        for name, value in needing_term.items():
            if value is not None:
                require_term(self.term, self.place(name))
        if self.decreasing and self.escalation is not None:
            raise bad_input(
                self.place("escalation"), "the cover is also decreasing.", "Keep one of them."
            )
        if refund and self.premium.states and self.lives == "last_survivor":
            message = "the premiums paid would depend on when the first life died."
            raise bad_input(
                self.place("return_of_premiums"), message, "Remove the premium's states."
            )
        if self.paid_up:
            self.premium.require_regular(self.place("paid_up"))
            self.paid_up.require_share(self._premium_term)

    @property
    def _premium_term(self) -> Any:
        return self.term if self.premium.term is None else self.premium.term

    def lower(self) -> Contract:
        lives = on_lives(self.lives, Contract((), None, self.term, claim_timing=self.claim_timing))
        on_surrender, cash_value = surrender(self.surrender_value, lives)
        death = OnMove(lives.death_moves, self.claim_timing)
        benefits = list(self._benefits(death, on_surrender))
        events: list[OnMove | AtMaturity] = (
            [death] if self.maturity_benefit is None else [death, AtMaturity()]
        )
        terminal = self.bonus.terminal_flows(benefits, events) if self.bonus else ()
        return replace(
            lives,
            flows=(premium_flow(), *benefits, *terminal),
            premiums=self.premium.lower(lives.states, until=self.paid_up and self.paid_up.after),
            values=cash_value,
            ledger={"bonus_added": self.bonus.added} if self.bonus else {},
        )

    def _benefits(self, death: OnMove, on_surrender: list[Flow]) -> Iterator[Flow]:
        maturity = AtMaturity()
        yield Flow("death_benefit", "benefit", death, self._on_death)
        yield from on_surrender
        if self.maturity_benefit is not None:
            yield Flow("maturity_benefit", "benefit", maturity, self._at_maturity)
        if refund := self.return_of_premiums:
            for event, share in ((death, refund.on_death), (maturity, refund.at_maturity)):
                if share is not None:
                    yield Flow("return_of_premiums", "benefit", event, returned(share))
        if self.dividend is not None:
            yield dividend_flow(self.dividend)

    def _on_death(self, policy: Policy) -> Node:
        cover = escalated(policy, self._basic(policy, self.death_benefit), self.escalation)
        if self.decreasing:
            cover *= self.decreasing.outstanding(policy, self.term)
        return cover * (1 + policy.carried("bonus_added")) if self.bonus else cover

    def _at_maturity(self, policy: Policy) -> Node:
        basic = self._basic(policy, self.maturity_benefit)
        return basic * (1 + policy["bonus_added"]) if self.bonus else basic

    def _basic(self, policy: Policy, benefit: Any) -> Node:
        amount = policy.money(benefit)
        return amount * self.paid_up.kept(policy, self._premium_term) if self.paid_up else amount

    def terms(self, say: Say) -> list[tuple[str, str]]:
        refund = self.return_of_premiums
        options = (("Cover", self.decreasing), ("Paid up", self.paid_up), ("Bonus", self.bonus))
        return [
            ("Term", self.lasts(say)),
            *lives_in_words(self.lives),
            ("Premium", self.premium.in_words(say)),
            *given(
                say,
                ("On death", self.death_benefit),
                ("Yearly rise in cover", self.escalation),
                ("At maturity", self.maturity_benefit),
                ("On surrender", self.surrender_value),
                ("Premiums returned on death", refund and refund.on_death),
                ("Premiums returned at maturity", refund and refund.at_maturity),
                ("Dividend, of surplus", self.dividend),
            ),
            *((heading, option.in_words(say)) for heading, option in options if option),
        ]


class Term(Traditional):
    """Term insurance pays on death within the term."""

    kind: Literal["term"] = "term"


class Endowment(Traditional):
    """An endowment pays on death within the term, or on survival to its end."""

    kind: Literal["endowment"] = "endowment"
    term: Value = Field(description="Years from issue to maturity.")
    death_benefit: Value = Field(0, description="Paid on death. Left out, it is a pure endowment.")
    maturity_benefit: Value = Field(description="Paid on survival to the end of the term.")


class WholeLife(Traditional):
    """Whole life insurance pays on death, whenever it comes."""

    kind: Literal["whole_life"] = "whole_life"
