"""What the policyholder pays, and the variables `premium`, `annual_premium` and `premiums_paid`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

from pydantic import Field, model_validator

from thiele.contract.contract import Contract
from thiele.contract.flows import Flow, InState, Throughout
from thiele.contract.policy import Amount, Policy
from thiele.contract.variables import Balance, Variable, opening
from thiele.errors import Place, bad_input, listed
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.amounts import by_name, escalated
from thiele.products.phrases import Say, how_often, years
from thiele.spec.base import Spec, Value, Words, tree_of
from thiele.spec.frequency import CONTINUOUS, OwnOrContinuous
from thiele.spec.product import PREMIUM_NAMES

RECEIVED, TOTAL = "premiums received", "sum of all premiums"


class Premium(Spec):
    """What the policyholder pays."""

    annual: Value = Field(None, description="The premium a year, however often it is paid.")
    single: Value = Field(None, description="One premium, at issue.")
    frequency: OwnOrContinuous = Field(
        1, description="Instalments a year, each in advance; or continuous."
    )
    term: Value = Field(
        None, description="Years for which the premium is paid. Left out, throughout."
    )
    escalation: Value = Field(
        None, description="The rate at which the premium rises on each anniversary."
    )
    states: list[Words] | None = Field(
        None, description="The states in which the premium is paid. Left out, all.", min_length=1
    )

    def check(self) -> None:
        self.one_of("annual", "single", example="{annual: 1500} or {single: 20000}")
        if self.frequency != 1 or self.term is not None or self.escalation is not None:
            self.require_regular(self.place("single"), "frequency, term and escalation")

    def require_regular(self, place: Place, what: str = "this") -> None:
        if self.single is not None:
            fix = f"Remove {what}, or write annual in place of single."
            raise bad_input(place, "a single premium is paid once.", fix)

    def in_words(self, say: Say, default_term: Any = None) -> str:
        if self.single is not None:
            return f"One payment at issue of {say(self.single)}"
        term = default_term if self.term is None else self.term
        until = "" if term is None else f", for {years(say, term)}"
        while_in = f", while {listed(self.states, last='or')}" if self.states else ""
        rising = "" if self.escalation is None else f", rising by {say(self.escalation)}"
        often = how_often(say, self.frequency) + " in advance" * (self.frequency != CONTINUOUS)
        return f"Paid {often}{until}{while_in}. A year: {say(self.annual)}{rising}"

    def yearly(self, policy: Policy, *ends: Any) -> Node:
        """The yearly rate, or the single premium, while it is payable. `ends` are further terms."""
        payable = g.equal(policy.clock.step, 0)
        if self.single is None:
            terms = [policy.steps(end) for end in (self.term, *ends) if end is not None]
            payable = reduce(Node.__and__, [policy.clock.step < end for end in terms], g.ONE)
        own = policy.defining(PREMIUM_NAMES)
        amount = own.money(self.single if self.annual is None else self.annual)
        return g.weigh(payable, escalated(own, amount, self.escalation))

    def added_to(self, contract: Contract, *ends: Any, states: Sequence[str] = ()) -> Contract:
        """`ends` are years after which it stops in any case. It is due in `states`, unless it has its own."""
        contract.require_states(self.states or (), self.place("states"))
        paying = tuple(self.states or states) or None

        def yearly(policy: Policy) -> Node:
            return self.yearly(policy, *ends) if policy.standing.has_all(paying) else g.ZERO

        flow = premium_flow()
        if self.frequency == CONTINUOUS:
            flow = Flow("premium", "premium", Throughout(paying), yearly, self.place("frequency"))
        own = premium_variables(contract, self.frequency, yearly, self.place("frequency"), paying)
        return contract.adding([flow], own)


class StatePremium(Premium):
    """What the policyholder pays, and in which states."""

    @model_validator(mode="before")
    @classmethod
    def _from_any_premium(cls, raw: Any) -> Any:
        return tree_of(raw) if type(raw) is Premium else raw


def premium_flow(name: str = "premium") -> Flow:
    return Flow(name, "premium", InState(), by_name("premium"))


def instalment(policy: Policy, yearly: Node, frequency: Any, place: Place) -> Node:
    """The part of a yearly premium that falls due at the step's start."""
    times = policy.frequency(frequency)
    return g.weigh(policy.clock.starts_period(times, "the premium", place), yearly / times)


def premium_variables(
    contract: Contract,
    frequency: Any,
    yearly: Amount,
    place: Place,
    paying: Sequence[str] | None = None,
) -> list[Variable]:
    """`premiums_paid` is the total of a policy that has always been in the first state that pays."""
    payer = next((name for name, state in contract.states.items() if state.has_all(paying)), None)

    def annual(policy: Policy) -> Node:
        if frequency == CONTINUOUS:
            message = "a continuous premium has no instalments for an expense or formula to use."
            raise bad_input(place, message, "Use frequency: 12.")
        if paying and policy.is_in_any_state:
            policy.note(
                f"{place}: a balance that is the same in every state reads the premium, and gets "
                "that of the first state. To follow what is really paid, keep it by state."
            )
        return yearly(policy)

    def due(policy: Policy) -> Node:
        return instalment(policy, policy["annual_premium"], frequency, place)

    def paid(policy: Policy) -> Node:
        if (own := policy.at(payer)) is not policy:
            return own["premiums_paid"]
        return policy.carried("premiums_paid") + policy["premium"]

    formulas = zip(PREMIUM_NAMES, (due, annual, paid), strict=True)
    variables = [Variable(name, formula, is_shown=False) for name, formula in formulas]
    variables.append(Variable("premiums_received", by_name(RECEIVED), unit=None, is_shown=False))
    if paying is None:
        return [*variables, Variable(RECEIVED, by_name("premiums_paid"), unit=None, is_shown=False)]
    so_far = Balance(RECEIVED, asks_for="premiums_so_far")

    def received(policy: Policy) -> Node:
        return policy[f"opening_{RECEIVED}"] + policy["premium"]

    return [
        *variables,
        opening(so_far, "by_state", is_shown=False),
        Variable(RECEIVED, received, "by_state", is_shown=False),
    ]


def with_total_premium(riders: Sequence[str], contract: Contract) -> Contract:
    """Adds the variable `total_premium`: the policy's own instalment, and those of these riders."""
    own = [contract.variables[name] for name in ("premium", *map(of_rider, riders))]
    total = Variable(TOTAL, lambda p: g.total(part(p) for part in own), is_shown=False)
    return contract.adding(
        variables=[
            total,
            *[replace(total, name="total_premium")] * ("total_premium" not in contract.variables),
        ]
    )


def of_rider(rider: str, name: str = "premium") -> str:
    return f"{rider}_{name}"
