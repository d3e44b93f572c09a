"""Term, endowment and whole life insurance."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.errors import bad_input
from thiele.products.product import (
    DEATH,
    Premium,
    Product,
    Say,
    given,
    money,
    premium_flow,
    surrender,
)
from thiele.projection.contract import AtMaturity, Contract, Flow, OnMove, Timing
from thiele.spec.base import Value


class Traditional(Product):
    premium: Premium = Field(description="What the policyholder pays.")
    death_benefit: Value = Field(description="Paid on death.")
    maturity_benefit: Value = Field(None, description="Paid on survival to the end of the term.")
    surrender_value: Value = Field(None, description="Paid on lapse, at the step's end.")
    claim_timing: Timing = Field("end", description="When in the step of death a claim is paid.")

    def check(self) -> None:
        super().check()
        if self.maturity_benefit is not None and self.term is None:
            message = "a policy with no term never matures."
            raise bad_input(self.place("maturity_benefit"), message, "Add term: with its years.")

    def lower(self) -> Contract:
        on_surrender, cash_value = surrender(self.surrender_value)
        flows = [
            premium_flow(),
            Flow(
                "death_benefit",
                "benefit",
                OnMove(DEATH, self.claim_timing),
                money(self.death_benefit),
            ),
            *on_surrender,
        ]
        if self.maturity_benefit is not None:
            flows.append(
                Flow("maturity_benefit", "benefit", AtMaturity(), money(self.maturity_benefit))
            )
        return Contract(
            tuple(flows),
            self.premium.lower(),
            self.term,
            claim_timing=self.claim_timing,
            values=cash_value,
        )

    def terms(self, say: Say) -> list[tuple[str, str]]:
        return [
            ("Term", self.lasts(say)),
            ("Premium", self.premium.in_words(say)),
            *given(
                say,
                ("On death", self.death_benefit),
                ("At maturity", self.maturity_benefit),
                ("On surrender", self.surrender_value),
            ),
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
