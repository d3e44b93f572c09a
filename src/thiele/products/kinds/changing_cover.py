"""Ways in which the benefits of a policy change over its life."""

from __future__ import annotations

from functools import partial
from typing import Any

from pydantic import Field

from thiele.contract.contract import Contract
from thiele.contract.flows import (
    AtMaturity,
    Event,
    Flow,
    OnMove,
)
from thiele.contract.moves import (
    DEATH,
)
from thiele.contract.policy import Policy
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.phrases import HOW_OFTEN, Say, years
from thiele.products.riders.premium import RECEIVED
from thiele.spec.base import Spec, Value
from thiele.spec.frequency import Frequency


class Decreasing(Spec):
    """Cover that falls as the balance of a loan does, which level payments repay over the term."""

    interest: Value = Field(
        0, description="The loan's yearly effective rate. At 0, cover falls evenly."
    )
    frequency: Frequency = Field(1, description="Repayments a year, in arrears.")

    def in_words(self, say: Say) -> str:
        return f"Falls {HOW_OFTEN[self.frequency]}, like a loan at {say(self.interest)}"

    def outstanding(self, policy: Policy, term: Any) -> Node:
        clock, steps = policy.clock, policy.steps(term)
        period = clock.steps_between(self.frequency, "a repayment", self.place("frequency"))
        left = steps - period * g.floor(clock.step / period)
        v = (1 + g.first(policy.rate(self.interest))) ** (-g.ONE / clock.per_year)
        share = g.where(abs(1 - v) > 1e-12, g.ratio(1 - v**left, 1 - v**steps), left / steps)
        return policy.named("share of the loan outstanding", share, "rate")


class ReturnOfPremiums(Spec):
    """Shares of the premiums paid so far that are given back, without interest."""

    on_death: Value = Field(None, description="The share returned on death.")
    at_maturity: Value = Field(None, description="The share returned at the end of the term.")

    def check(self) -> None:
        if self.on_death is None and self.at_maturity is None:
            raise bad_input(self.place(), "nothing is returned.", "Write {at_maturity: 100%}, say.")

    def added_to(self, contract: Contract) -> Contract:
        def returned(share: Any, policy: Policy) -> Node:
            return policy.share(share, most=3) * policy[RECEIVED]

        death = OnMove((DEATH,), contract.moves.claim_timing)
        shares: dict[Event, Any] = {death: self.on_death, AtMaturity(): self.at_maturity}
        return contract.adding(
            Flow("return_of_premiums", "benefit", event, partial(returned, share))
            for event, share in shares.items()
            if share is not None
        )


class PaidUp(Spec):
    """Premiums stop early, and benefits are cut. See Dickson, Hardy and Waters (3rd ed.), section 7.5."""

    after: Value = Field(description="Years from issue until premiums stop.")
    share: Value = Field(
        None,
        description="The share of each benefit that is kept. Left out, that of the premium term served.",
    )

    def in_words(self, say: Say) -> str:
        share = (
            "in proportion to the premiums paid" if self.share is None else f"of {say(self.share)}"
        )
        return f"After {years(say, self.after)}, with a share of the benefits {share}"

    def require_share(self, premium_term: Any) -> None:
        if self.share is None and premium_term is None:
            fix = "Add share: with the part of the benefits that is kept."
            raise bad_input(
                self.place(), "premiums for life have no term to take a proportion of.", fix
            )

    def kept(self, policy: Policy, premium_term: Any) -> Node:
        after = policy.steps(self.after)
        is_cut = policy.clock.step >= after
        if premium_term is not None:
            is_cut &= after < policy.steps(premium_term)
        if self.share is None:
            paying = policy.steps(premium_term)
            share = g.ratio(after, paying)
        else:
            share = policy.not_negative(self.share)
        return policy.named("share of benefits kept", g.where(is_cut, share, 1), "rate")
