"""What the kinds of product share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

from pydantic import Field

from thiele.clock import Frequency
from thiele.contract.contract import (
    DEAD,
    IN_FORCE,
    LAPSED,
    Amount,
    Contract,
    Flow,
    InState,
    OnMove,
    Policy,
    Premiums,
)
from thiele.errors import Place, bad_input, listed, shown
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.checks import require_among
from thiele.products.phrases import HOW_OFTEN, Say, years
from thiele.products.riders.commission import Commission
from thiele.products.riders.extras import Account, CashFlow, with_extras
from thiele.products.riders.treaties import Reinsurance
from thiele.spec.base import Spec, Value, Words
from thiele.spec.product import ProductSpec

DEATH = ((IN_FORCE, DEAD),)
SURRENDER = OnMove(((IN_FORCE, LAPSED),))


class ProductKind(ProductSpec):
    """Fields that read like a term sheet, and what they mean as a contract."""

    def contract(self) -> Contract:
        raise NotImplementedError

    def terms(self, say: Say) -> list[tuple[str, str]]:
        """The product in plain words for the report's first page, as headings and sentences."""
        return [("Term", self.lasts(say))]

    def all_terms(self, say: Say) -> list[tuple[str, str]]:
        return self.terms(say)

    def lasts(self, say: Say) -> str:
        return "For life" if self.term is None else years(say, self.term)


class Product(ProductKind):
    """A kind of insurance, which is profit-tested."""

    commission: Commission | None = Field(None, description="What the seller is paid.")
    reinsurance: Reinsurance | None = Field(None, description="The treaty that covers each policy.")
    accounts: dict[str, Account] = Field(
        default_factory=dict, description="Further balances that roll forward, by name."
    )
    flows: dict[str, CashFlow] = Field(
        default_factory=dict, description="Further cash flows, by name."
    )

    def check(self) -> None:
        super().check()
        self.require_names("accounts", self.accounts)

    def contract(self) -> Contract:
        """The policy itself, with what is agreed with its seller and its reinsurer."""
        policy = with_extras(self.lower(), self.accounts, self.flows)
        sides = (side.flows(policy) for side in (self.commission, self.reinsurance) if side)
        others = [flow for flows in sides for flow in flows]
        for flow in policy.flows:
            if any(flow.name == other.name for other in others):
                raise bad_input(flow.place, f"{shown(flow.name)} names another flow.", "Rename it.")
        return replace(policy, flows=(*policy.flows, *others))

    def all_terms(self, say: Say) -> list[tuple[str, str]]:
        sides = (("Commission", self.commission), ("Reinsurance", self.reinsurance))
        own = [
            (heading, listed(names))
            for heading, names in (("Accounts", self.accounts), ("Flows", self.flows))
            if names
        ]
        return [
            *self.terms(say),
            *own,
            *((name, side.in_words(say)) for name, side in sides if side),
        ]

    def lower(self) -> Contract:
        fix = "Use one of its kinds, such as Term."
        raise bad_input(self.place("kind"), f"{shown(self.kind)} is not a kind of product.", fix)


class Premium(Spec):
    """What the policyholder pays."""

    annual: Value = Field(None, description="The premium a year, however often it is paid.")
    single: Value = Field(None, description="One premium, at issue.")
    frequency: Frequency = Field(1, description="Instalments a year, each in advance.")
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
        return f"Paid {HOW_OFTEN[self.frequency]} in advance{until}{while_in}. A year: {say(self.annual)}{rising}"

    def lower(
        self, states: Sequence[str] = (IN_FORCE,), default_term: Any = None, until: Any = None
    ) -> Premiums:
        """`until` is the years after which premiums stop early, if they do."""
        require_among(self.states or (), states, self.place("states"))
        term = default_term if self.term is None else self.term

        def payable(policy: Policy) -> Node:
            if self.single is not None:
                return g.equal(policy.clock.step, 0)
            limits = [
                policy.clock.step < policy.steps(end) for end in (term, until) if end is not None
            ]
            return reduce(Node.__and__, limits) if limits else g.ONE

        def yearly(policy: Policy) -> Node:
            amount = policy.money(self.single if self.annual is None else self.annual)
            return escalated(policy, amount, self.escalation)

        paying = tuple(self.states) if self.states else None
        return Premiums(yearly, self.frequency, payable, paying, self.place("frequency"))


def premium_flow(name: str = "premium") -> Flow:
    return Flow(name, "premium", InState(), by_name("premium"))


def money(raw: Any) -> Amount:
    """The amount that a field of the spec gives."""
    return lambda policy: policy.money(raw)


def escalated(policy: Policy, amount: Node, rate: Any, start: Node = g.ZERO) -> Node:
    """An amount that rises on each anniversary of the step `start`, at the rate of the year then starting."""
    if rate is None:
        return amount
    clock, growth = policy.clock, 1 + policy.rate(rate)
    if growth.varies:
        is_due = (clock.step > start) & g.equal(g.mod(clock.step - start, clock.per_year), 0)
        index: Node = g.previous(lambda: index, 1) * g.where(is_due, growth, 1)
    else:
        index = growth ** g.floor(g.maximum(clock.step - start, 0) / clock.per_year)
    return amount * policy.named("index", index, "rate")


def by_name(name: str) -> Amount:
    return lambda policy: policy[name]


def surrender(value: Any, lives: Contract) -> tuple[list[Flow], dict[str, Amount]]:
    """The flow and the `cash_value` of a surrender value, if there is one."""
    if value is None:
        return [], {}
    flow = Flow("surrender_value", "benefit", OnMove(lives.lapse_moves), by_name("cash_value"))
    return [flow], {"cash_value": money(value)}
