"""A continuing care retirement community. See Dickson, Hardy and Waters (3rd ed.), section 8.9.4."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.errors import listed
from thiele.graph import nodes as g
from thiele.graph.data import Rule
from thiele.graph.nodes import Node
from thiele.products.product import (
    Product,
    Say,
    by_name,
    given,
    money,
    premium_flow,
    require_distinct,
)
from thiele.projection.contract import (
    DEAD,
    AtIssue,
    Contract,
    Flow,
    InState,
    OnMove,
    Policy,
    Premiums,
    always,
)
from thiele.spec.base import Value, Words

MOVED_OUT = "moved_out"
_SHARE = Rule("a refund of {value} is not a share of the entry fee", "For 70%, write 70% or 0.7.")


class CCRC(Product):
    """A retirement community houses and cares for a resident, for an entry fee and monthly fees."""

    kind: Literal["ccrc"] = "ccrc"
    levels: list[Words] = Field(
        description="The levels of care. Residents enter at the first.", min_length=1, max_length=40
    )
    entry_fee: Value = Field(0, description="Received in the time-0 row.")
    monthly_fee: Value = Field(description="Received at the start of each month.")
    refund: Value = Field(
        None, description="The share of the entry fee repaid at the end of the month of leaving."
    )

    def check(self) -> None:
        super().check()
        require_distinct([*self.levels, DEAD, MOVED_OUT], self.place("levels"))

    def lower(self) -> Contract:
        levels, exits = tuple(self.levels), (DEAD, MOVED_OUT)
        flows = [
            Flow("entry_fee", "premium", AtIssue(), money(self.entry_fee)),
            premium_flow("monthly_fee"),
            Flow("care_cost", "benefit", InState(), by_name("care_cost")),
        ]
        if self.refund is not None:
            leaving = OnMove(tuple((level, way) for level in levels for way in exits))
            flows.append(Flow("refund", "benefit", leaving, self._refund))
        fees = Premiums(
            lambda policy: 12 * policy.value(self.monthly_fee),
            12,
            always,
            None,
            self.place("monthly_fee"),
        )
        return Contract(
            tuple(flows), fees, self.term, levels, exits, lapse=MOVED_OUT, moves_by="transitions"
        )

    def terms(self, say: Say) -> list[tuple[str, str]]:
        return [
            ("Term", self.lasts(say)),
            ("Levels of care", listed(level.replace("_", " ") for level in self.levels)),
            *given(
                say,
                ("Entry fee", self.entry_fee),
                ("Monthly fee", self.monthly_fee),
                ("Share refunded", self.refund),
            ),
        ]

    def _refund(self, policy: Policy) -> Node:
        share = policy.checked(self.refund, lambda x: (x >= 0) & (x <= 10), _SHARE)
        return share * g.first(policy.at_entry.money(self.entry_fee))
