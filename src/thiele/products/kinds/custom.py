"""A product that is nothing but its own accounts and flows."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

from pydantic import Field

from thiele.contract.contract import Contract
from thiele.errors import bad_input
from thiele.products.phrases import Say
from thiele.products.product import Premium, Product, premium_flow
from thiele.products.riders.second_life import Lives, lives_in_words, on_lives


class Custom(Product):
    """This product is defined by its own accounts and cash flows."""

    kind: Literal["custom"] = "custom"
    lives: Lives = Field("single", description="One life or two, and whose death ends the policy.")
    premium: Premium | None = Field(None, description="What the policyholder pays.")

    def check(self) -> None:
        super().check()
        if not self.flows:
            fix = "Add flows: such as claims: {kind: benefit, death: 1000}."
            raise bad_input(self.place("flows"), "this field is missing.", fix)

    def lower(self) -> Contract:
        lives = on_lives(self.lives, Contract((premium_flow(),), None, self.term))
        return replace(lives, premiums=self.premium.lower(lives.states) if self.premium else None)

    def terms(self, say: Say) -> list[tuple[str, str]]:
        premium = [("Premium", self.premium.in_words(say))] if self.premium else []
        return [("Term", self.lasts(say)), *lives_in_words(self.lives), *premium]
