"""What a plan promises, in the form from which its contract is made and its valuation reads.

A member earns *benefits* while active. Each is awarded on one way of leaving service, and is then
paid as an *income*, a deferred income or a lump sum.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from thiele.contract.flows import OnMove
from thiele.contract.policy import Amount, Policy, always
from thiele.contract.variables import Balance, Variable, opening
from thiele.errors import NOWHERE, Place
from thiele.graph.data import Unit
from thiele.graph.nodes import Node

ACTIVE, DEFERRED, RETIRED, DISABLED, SURVIVOR = "active deferred retired disabled survivor".split()
WITHDRAWN = "withdrawn"
MONTHS = 12

Form = Literal["income", "deferred", "spouse", "lump_sum"]


def of_member(name: str, formula: Amount, unit: Unit | None = "money") -> Variable:
    """A variable that is the same in every state. Its formula reads the member as active."""
    return Variable(name, lambda policy: formula(policy.at(ACTIVE)), "once", unit, is_shown=False)


def of_state(name: str, formula: Amount, unit: Unit = "rate") -> Variable:
    """A variable that is worked out in each state that reads it."""
    return Variable(name, formula, "afresh", unit, is_shown=False)


@dataclass(frozen=True)
class Growing:
    """Something that builds up in service, at the step's start and at its end."""

    opening: Amount
    closing: Amount

    def __mul__(self, other: Growing) -> Growing:
        return Growing(
            lambda policy: self.opening(policy) * other.opening(policy),
            lambda policy: self.closing(policy) * other.closing(policy),
        )

    def changed(self, change: Callable[[Policy, Node], Node]) -> Growing:
        """With the same function applied at the step's start and at its end."""
        return Growing(
            lambda policy: change(policy, self.opening(policy)),
            lambda policy: change(policy, self.closing(policy)),
        )

    def variables(self, name: str, unit: Unit = "money") -> Iterator[Variable]:
        yield of_member(f"opening_{name}", self.opening, unit)
        yield of_member(name, self.closing, unit)


LEVEL = Growing(always, always)


def growing(name: str) -> Growing:
    """Reads the variables `opening_NAME` and `NAME`."""
    return Growing(lambda policy: policy[f"opening_{name}"], lambda policy: policy[name])


def rolled(name: str, now: Amount, closing: Amount, unit: Unit = "money") -> Iterator[Variable]:
    """The variables of a balance that is `now` at the valuation."""
    balance = Balance(name, lambda policy: now(policy.at(ACTIVE)), has_past=False)
    yield replace(opening(balance, "once", is_shown=False), unit=unit)
    yield of_member(name, closing, unit)


@dataclass(frozen=True)
class Benefit:
    """Its amount on leaving is units x pay x factor. The funding methods differ in when they count pay."""

    name: str
    move: str
    """Where the active member goes."""
    form: Form
    units: Growing
    """What service has earned."""
    pay: Growing = LEVEL
    """What a unit is worth."""
    factor: Amount = always
    """What depends on the date of leaving, which is the step's end."""

    @property
    def event(self) -> OnMove:
        return OnMove(((ACTIVE, self.move),))

    def amount(self, policy: Policy) -> Node:
        """A lump sum, or the member's income a year, on leaving at the step's end."""
        return policy[f"{self.name} benefit"]

    @property
    def variable(self) -> Variable:
        earned = (self.units * self.pay).closing
        return of_member(f"{self.name} benefit", lambda p: earned(p) * self.factor(p))


@dataclass(frozen=True)
class Income:
    """Paid in advance for life, from the day on which it starts. Fields of type `Any` are values."""

    name: str
    frequency: int
    current: Any
    """What a member who has left service has a year."""
    place: Place = NOWHERE
    cost: Amount = always
    """What 1 of it costs at the step's start."""
    escalation: Any = None
    guarantee: int = 0
    guarantee_left: Any = None
    spouse_share: Any = None


@dataclass(frozen=True)
class Deferment:
    until_age: Any
    min_service: Any = None
    revaluation: Any = None
    death_multiple: Any = None


@dataclass(frozen=True)
class Pay:
    """What is known of a member's pay at the valuation."""

    rate: Any
    years: dict[int, Any]
    """By the year that starts so many years after the valuation: 0, -1, -2 and so on."""
    place: Place = NOWHERE


@dataclass(frozen=True)
class Pot:
    """The variable `account` buys the income. The member stays in service until a set age."""

    retirement_age: Any
    place: Place


@dataclass(frozen=True)
class Terms:
    benefits: tuple[Benefit, ...]
    income: Income
    service: Any
    variables: tuple[Variable, ...] = ()
    """Those of this kind of plan, which its benefits read."""
    pay: Pay | None = None
    contribution: Any = None
    """The share of pay that is paid in at each month's end."""
    deferment: Deferment | None = None
    pot: Pot | None = None

    @property
    def covers_spouse_early(self) -> bool:
        """Whether a spouse has an income on a death before retirement."""
        return any(benefit.form == "spouse" for benefit in self.benefits)

    @property
    def states(self) -> tuple[str, ...]:
        """Those in which a member has, or will have, something from the plan."""
        paid = [b.move for b in self.benefits if b.form in ("income", "deferred")]
        survivors = [SURVIVOR] * (self.income.spouse_share is not None)
        return (ACTIVE, *(s for s in (DEFERRED, RETIRED, DISABLED) if s in paid), *survivors)
