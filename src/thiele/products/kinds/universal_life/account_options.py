"""What a universal life policy may add to its account: withdrawals and a no-lapse guarantee."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from thiele.contract.policy import Policy
from thiele.errors import Place, bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.graph.order import walk
from thiele.products.phrases import Say, how_often
from thiele.products.riders.premium import Premium, instalment
from thiele.spec.base import Spec, Value
from thiele.spec.frequency import OwnFrequency

_ALREADY_OVER = Rule(
    "the guarantee ends at age {value}, which is not above the issue age",
    "Write an age, and not a number of years.",
)
_UNKNOWN_PAST = Rule(
    "the policy is in force, and its past amounts depended on an account that is not known",
    "Give this field the total so far, usually as the name of a column.",
)
_ROUNDING = 1e-12


class Withdrawals(Spec):
    """Partial surrenders, at the start of each period."""

    annual: Value = Field(description="The amount asked for a year, however often it is paid.")
    frequency: OwnFrequency = Field(1, description="Instalments a year, each in advance.")
    reduces_face: bool = Field(
        True, description="Under type A, whether the face amount falls by each withdrawal."
    )
    taken_so_far: Value = Field(
        None, description="For business in force, the total withdrawn before the projection."
    )

    def in_words(self, say: Say) -> str:
        return f"Paid {how_often(say, self.frequency)}, up to the cash value. A year: {say(self.annual)}"

    def amount(self, policy: Policy, available: Node) -> Node:
        """Before the projection starts there is no account to go by, and all was taken."""
        clock, times = policy.clock, policy.frequency(self.frequency)
        due = clock.starts_period(times, "the withdrawal", self.place("frequency"))
        asked = policy.not_negative(self.annual) / times
        taken = g.minimum(asked, g.maximum(available, 0))
        if clock.elapsed is not g.ZERO:
            taken = g.where(clock.step < clock.elapsed, asked, taken)
        return g.weigh(due, taken)

    def total(self, policy: Policy) -> Node:
        place, asked = self.place("taken_so_far"), policy.not_negative(self.annual)
        before = _brought_forward(policy, "withdrawn_to_date", asked, self.taken_so_far, place)
        return before + policy["withdrawn"]


class NoLapseGuarantee(Spec):
    """Cover goes on when the account is empty, provided that enough has been paid."""

    premium: Premium | None = Field(
        None, description="What must have been paid, net of withdrawals. Left out, nothing."
    )
    to_age: Value = Field(
        None, description="The age at which the guarantee ends, if before the policy does."
    )
    paid_so_far: Value = Field(
        None, description="For business in force, the premiums paid before the projection."
    )

    def check(self) -> None:
        if self.premium is None and self.paid_so_far is not None:
            fix = "Add premium: with what the guarantee requires, or remove paid_so_far."
            raise bad_input(self.place("paid_so_far"), "this guarantee needs no premium.", fix)

    def in_words(self, say: Say, own: Premium) -> str:
        until = "Throughout" if self.to_age is None else f"To age {say(self.to_age)}"
        if (required := self._requirement(own)) is None:
            return f"{until}, whatever is paid"
        return f"{until}, while premiums less withdrawals keep up with: {required.in_words(say)}"

    def _requirement(self, own: Premium) -> Premium | None:
        """Unless it says otherwise, it falls due as often as the policy's `own` premium."""
        premium = self.premium
        if premium is None or premium.annual is None or "frequency" in premium.model_fields_set:
            return premium
        return premium.model_copy(update={"frequency": own.frequency})

    def runs(self, policy: Policy) -> Node:
        """Whether the step starts before the guarantee's end."""
        if self.to_age is None:
            return g.ONE
        age = policy.checked(self.to_age, lambda x: x > policy.clock.issue_age, _ALREADY_OVER)
        return policy["exact_age"] < g.first(age) - 1e-9

    def required(self, policy: Policy, own: Premium) -> Node:
        """The instalment that falls due in this step."""
        if (requirement := self._requirement(own)) is None:
            return g.ZERO
        due = instalment(
            policy,
            requirement.yearly(policy),
            requirement.frequency,
            requirement.place("frequency"),
        )
        return g.weigh(self.runs(policy), due)

    def paid(self, policy: Policy) -> Node:
        place, premium = self.place("paid_so_far"), policy["premium"]
        return _brought_forward(policy, "paid_to_date", premium, self.paid_so_far, place) + premium

    def holds(self, policy: Policy, withdrawn: Node) -> Node:
        if self.premium is None:
            return self.runs(policy)
        needed = (policy["required_to_date"] + withdrawn) * (1 - _ROUNDING)
        return self.runs(policy) & (policy["paid_to_date"] >= needed)


def _brought_forward(policy: Policy, name: str, each: Node, so_far: Any, place: Place) -> Node:
    """A running total at the step's start. Unless it is given, the past went by the schedule."""
    clock, carried = policy.clock, policy.carried(name)
    if clock.elapsed is g.ZERO:
        return carried
    if so_far is not None:
        starts_now = (clock.elapsed > 0) & g.equal(clock.step, clock.elapsed)
        return policy.course.with_no_past(g.where(starts_now, policy.money(so_far), carried))
    if policy["opening_account"] in walk([each], targets=False):
        return g.named(g.check(carried, clock.elapsed <= 0, _UNKNOWN_PAST), Label("", place))
    return carried
