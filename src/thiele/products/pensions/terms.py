"""What a plan promises, in the form that its valuation reads.

A member earns *benefits* while active. Each is awarded on one way of leaving service, and is then
paid as an *income*, a deferred income or a lump sum.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeVar

from thiele.contract.policy import Amount, Policy, always
from thiele.errors import NOWHERE, Place
from thiele.graph import nodes as g
from thiele.graph.nodes import Node

ACTIVE, DEFERRED, RETIRED, DISABLED, SURVIVOR = "active deferred retired disabled survivor".split()
WITHDRAWN = "withdrawn"
MONTHS = 12

T = TypeVar("T")
Form = Literal["income", "deferred", "spouse", "lump_sum"]


@dataclass(frozen=True)
class Balance:
    """Something that builds up, at the step's start and at its end."""

    opening: Node
    closing: Node

    def at_most(self, limit: Node) -> Balance:
        return Balance(g.minimum(self.opening, limit), g.minimum(self.closing, limit))

    def __mul__(self, other: Balance) -> Balance:
        return Balance(self.opening * other.opening, self.closing * other.closing)


def level(value: Node = g.ONE) -> Balance:
    return Balance(value, value)


class Career(Protocol):
    """A member who is still in service, as a product's benefits see them."""

    @property
    def policy(self) -> Policy: ...

    @property
    def service(self) -> Balance:
        """In years."""

    @property
    def month_pay(self) -> Node: ...

    @property
    def contribution(self) -> Node:
        """What is paid in at the step's end."""

    @property
    def account(self) -> Node:
        """At the valuation."""

    @property
    def income_price(self) -> Node:
        """The value of an income of 1 a year that starts at the step's end."""

    def final_pay(self, years: int) -> Balance:
        """The mean yearly pay over the last so many years."""

    def once(self, make: Callable[[Career], T]) -> T:
        """What a function gives for this member, built only the first time."""

    def rolled(self, name: str, initial: Node, closing: Callable[[Node], Node]) -> Balance:
        """A balance that starts at `initial`, given how each step's opening leads to its closing."""


Growing = Callable[[Career], Balance]


@dataclass(frozen=True)
class Benefit:
    """Its amount on leaving is units x pay x factor. The funding methods differ in when they count pay."""

    name: str
    move: str
    """Where the active member goes."""
    form: Form
    units: Growing
    """What service has earned."""
    pay: Growing = lambda _: level()
    """What a unit is worth."""
    factor: Callable[[Career], Node] = lambda _: g.ONE
    """What depends on the date of leaving, which is the step's end."""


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


@dataclass(frozen=True)
class Pot:
    """An account that buys the income. The member stays in service until a set age."""

    account: Growing
    retirement_age: Any
    final_pay: Growing


@dataclass(frozen=True)
class Terms:
    benefits: tuple[Benefit, ...]
    income: Income
    service: Any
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
