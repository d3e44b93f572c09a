"""Sharing profit with policyholders. See Dickson, Hardy and Waters (3rd ed.), section 13.8."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from pydantic import Field

from thiele.contract.contract import Contract
from thiele.contract.flows import (
    AtStepEnd,
    Event,
    Flow,
)
from thiele.contract.policy import Policy
from thiele.contract.variables import Variable
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.phrases import Say
from thiele.spec.base import Spec, Value


def with_dividend(share: Any, contract: Contract) -> Contract:
    """A share of each step's surplus, if there is one, to all who were in force at its start."""

    def amount(policy: Policy) -> Node:
        return policy.share(share) * g.maximum(policy.course.earnings.surplus(policy.state), 0)

    if share is None or any(f.name == "dividend" and not f.is_guaranteed for f in contract.flows):
        return contract
    return contract.beside([Flow("dividend", "benefit", AtStepEnd(), amount, is_guaranteed=False)])


class Bonus(Spec):
    """Bonuses that are added to the benefits on death and at maturity."""

    rate: Value = Field(
        0, description="The yearly rate of reversionary bonus on the basic benefit."
    )
    rate_on_bonus: Value = Field(
        None,
        description="The yearly rate on bonuses already added; 0 for simple. Left out, the same rate.",
    )
    terminal: Value = Field(
        None,
        description="The share of the asset share above the benefit that is paid as a terminal bonus.",
    )

    def in_words(self, say: Say) -> str:
        on_bonus = (
            "compound"
            if self.rate_on_bonus is None
            else f"and {say(self.rate_on_bonus)} on bonuses"
        )
        words = f"{say(self.rate)} a year, {on_bonus}"
        if self.terminal is None:
            return words
        return f"{words}. Terminal: {say(self.terminal)} of the asset share above the benefit"

    def _added(self, policy: Policy) -> Node:
        """The bonuses by the step's end, for each 1 of basic benefit. They vest on anniversaries."""
        so_far = policy.carried("bonus_added")
        rate = policy.fraction(self.rate)
        on_bonus = rate if self.rate_on_bonus is None else policy.fraction(self.rate_on_bonus)
        year_ends = policy.clock.ends_period(1, "", self.place())
        return so_far + g.weigh(year_ends, rate + on_bonus * so_far)

    def added_to(self, contract: Contract, events: Sequence[Event]) -> Contract:
        """A terminal bonus tops up the benefits that each of the events already brings."""

        def amount(event: Event, policy: Policy) -> Node:
            guaranteed = g.total(f.amount(policy) for f in contract.flows if f.event == event)
            excess = policy.course.earnings.asset_share_for(event) - guaranteed
            return policy.share(self.terminal) * g.maximum(excess, 0)

        terminal = [
            Flow("terminal_bonus", "benefit", event, partial(amount, event), is_guaranteed=False)
            for event in (() if self.terminal is None else events)
        ]
        return contract.adding(terminal, [Variable("bonus_added", self._added, "once")])
