"""Commission, and its clawback when a policy lapses early."""

from __future__ import annotations

from collections.abc import Iterator

from pydantic import Field

from thiele.contract.contract import Contract
from thiele.contract.flows import (
    AtIssue,
    Flow,
    InState,
    OnMove,
)
from thiele.contract.moves import (
    LAPSE,
)
from thiele.contract.policy import Policy
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.phrases import Say
from thiele.spec.base import Spec, Value


class Commission(Spec):
    """What the seller is paid."""

    initial: Value = Field(
        0, description="The share of the first year's premium that is paid at issue."
    )
    renewal: Value = Field(0, description="The share of each premium after the first year.")
    clawback_years: Value = Field(
        None,
        description="On a lapse within these years, the unearned initial commission is repaid.",
    )

    def check(self) -> None:
        if self.clawback_years is not None and "initial" not in self.model_fields_set:
            message = "there is no initial commission to claw back."
            raise bad_input(self.place("clawback_years"), message, "Add initial: with its rate.")

    def in_words(self, say: Say) -> str:
        words = f"{say(self.initial)} of the first year's premium, then {say(self.renewal)}"
        if self.clawback_years is None:
            return words
        return f"{words}. Years of clawback: {say(self.clawback_years)}"

    def added_to(self, contract: Contract) -> Contract:
        return contract.beside(self._flows())

    def _flows(self) -> Iterator[Flow]:
        is_renewal = InState(lambda policy: policy.clock.policy_year > 1)
        yield Flow("commission", "expense", AtIssue(), self._initial, self.place())
        yield Flow("commission", "expense", is_renewal, self._renewal, self.place())
        if self.clawback_years is not None:
            yield Flow("clawback", "expense", OnMove((LAPSE,)), self._clawback, self.place())

    def _initial(self, policy: Policy) -> Node:
        entry = policy.at_entry
        return policy.named(
            "initial commission",
            g.first(entry.share(self.initial, most=3) * entry["annual_premium"]),
        )

    def _renewal(self, policy: Policy) -> Node:
        return g.weigh(policy["premium"], policy.share(self.renewal, most=3))

    def _clawback(self, policy: Policy) -> Node:
        """It is earned evenly over the period. What comes back is a negative expense."""
        period = policy.steps(self.clawback_years)
        unearned = g.ratio(g.maximum(period - policy.clock.step - 1, 0), period)
        return -policy.named("share not yet earned", unearned, "rate") * self._initial(policy)
