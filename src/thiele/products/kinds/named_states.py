"""Any contract on states that the user names. See Dickson, Hardy and Waters (3rd ed.), chapter 8."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.contract.contract import Contract
from thiele.contract.moves import (
    DEATH,
)
from thiele.products.kind import Product
from thiele.products.phrases import Say
from thiele.products.riders.benefits import Benefit
from thiele.products.riders.further_states import deaths_among, on_one_life
from thiele.products.riders.premium import StatePremium, premium_flow
from thiele.spec.base import Words


class MultiState(Product):
    """Premiums and benefits depend on the state of the life, such as healthy or ill."""

    kind: Literal["multi_state"] = "multi_state"
    states: list[Words] = Field(
        description="The states in force. Policies start in the first.", min_length=1, max_length=40
    )
    exits: list[Words] = Field(
        default_factory=lambda: ["dead"],
        description="The states in which the policy has ended.",
        max_length=40,
    )
    premium: StatePremium | None = Field(
        None, description="What the policyholder pays, and in which states."
    )
    benefits: dict[str, Benefit] = Field(description="The benefits, by name.")

    def life(self) -> Contract:
        deaths, place = deaths_among(self.exits, self.deaths), self.place("states")
        return on_one_life(self.states, self.exits, deaths, place, follows_mortality=False)

    def cover(self, contract: Contract) -> Contract:
        """Claims are settled when the first benefit on death is."""
        deaths = contract.moves.deaths
        timings = [
            benefit.timing or "end"
            for benefit in self.benefits.values()
            if any(move == DEATH or move[1] in deaths for move in benefit.moves)
        ]
        contract = contract.with_moves(claim_timing=next(iter(timings), "end"))
        return (
            self.premium.added_to(contract) if self.premium else contract.adding([premium_flow()])
        )

    def terms(self, say: Say) -> list[tuple[str, str]]:
        premium = [("Premium", self.premium.in_words(say))] if self.premium else []
        return [("Term", self.lasts(say)), *premium]
