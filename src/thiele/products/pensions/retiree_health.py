"""Health cover for retired members. See Dickson, Hardy and Waters (3rd ed.), section 11.12."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.contract.policy import Policy
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.amounts import money
from thiele.products.pensions.scheme import Plan
from thiele.products.pensions.terms import RETIRED, Benefit, Income, Terms, growing
from thiele.products.phrases import HOW_OFTEN, Say, years
from thiele.spec.base import Value
from thiele.spec.frequency import Frequency


class RetireeHealth(Plan):
    """A retiree health plan pays for a member's cover from retirement until death."""

    kind: Literal["retiree_health"] = "retiree_health"
    cost: Value = Field(description="The cost of a year's cover, at the age and time of a payment.")
    frequency: Frequency = Field(1, description="Payments a year, in advance from retirement.")
    service: Value = Field(description="The member's years of service so far.")
    min_service: Value = Field(
        None, description="The years of service without which there is no cover."
    )
    accrual_age: Value = Field(
        None, description="The age by which cover is fully earned, if before retirement."
    )

    def lower(self) -> Terms:
        served = growing("years_served").changed(self._counted)

        def share(member: Policy) -> Node:
            return g.weigh(self._has_cover(member), 1 / served.closing(member))

        cover = Benefit("retirement", RETIRED, "income", served, factor=share)
        income = Income("health_costs", self.frequency, 1, self.place(), money(self.cost))
        return Terms((cover,), income, self.service)

    def _counted(self, member: Policy, served: Node) -> Node:
        """The service that counts. A member who joined after the accrual age earns it all at once."""
        if self.accrual_age is None:
            return served
        to_go = member.fixed(self.accrual_age) - member.clock.issue_age
        return g.minimum(served, g.maximum(member.fixed(self.service) + to_go, 1e-9))

    def _has_cover(self, member: Policy) -> Node:
        if self.min_service is None:
            return g.ONE
        return member["years_served"] > member.fixed(self.min_service) - 1e-9

    def terms(self, say: Say) -> list[tuple[str, str]]:
        until = "retirement" if self.accrual_age is None else f"age {say(self.accrual_age)}"
        least = self.min_service
        return [
            ("Cost a year", say(self.cost)),
            ("Paid", f"{HOW_OFTEN[self.frequency].capitalize()} in advance, from retirement"),
            *([("Needs", f"{years(say, least)} of service")] if least else []),
            ("Earned", f"Evenly over service until {until}"),
        ]
