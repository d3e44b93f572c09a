"""A product that is nothing but its own accounts and flows."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.contract.contract import Contract
from thiele.errors import bad_input
from thiele.products.kind import Product
from thiele.products.phrases import Say
from thiele.products.riders.premium import Premium, premium_flow


class Custom(Product):
    """This product is defined by its own accounts and cash flows."""

    kind: Literal["custom"] = "custom"
    premium: Premium | None = Field(None, description="What the policyholder pays.")

    def check(self) -> None:
        super().check()
        if not (self.flows or self.benefits):
            fix = "Add flows: such as claims: {kind: benefit, death: 1000}."
            raise bad_input(self.place("flows"), "this field is missing.", fix)

    def cover(self, contract: Contract) -> Contract:
        return (
            self.premium.added_to(contract) if self.premium else contract.adding([premium_flow()])
        )

    def terms(self, say: Say) -> list[tuple[str, str]]:
        premium = [("Premium", self.premium.in_words(say))] if self.premium else []
        return [("Term", self.lasts(say)), *premium]
