"""One member of a plan: their service and pay, and what each way of leaving is worth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

from thiele.contract.contract import Contract
from thiele.contract.flows import (
    AtIssue,
    AtStepEnd,
    Flow,
    OnMove,
)
from thiele.contract.model import Model
from thiele.contract.moves import (
    Moves,
    Stage,
    State,
)
from thiele.contract.policy import Policy
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.products.account import given_account
from thiele.products.assumed import with_reserved_names
from thiele.products.pensions.incomes import Incomes
from thiele.products.pensions.salaries import Salaries
from thiele.products.pensions.service import EXITS, ServiceTable
from thiele.products.pensions.terms import (
    ACTIVE,
    DEFERRED,
    MONTHS,
    RETIRED,
    Balance,
    Benefit,
    Terms,
)
from thiele.projection.projection import Projection
from thiele.valuation.methods import METHODS
from thiele.valuation.valuation import Valuation

T = TypeVar("T")
CONTRIBUTIONS, INACTIVE = "contributions", "inactive"

_NO_INCOME = Rule(
    "the income of a member who is not active is not given",
    "Add current: to the product's pension, with the column that holds it.",
)


@dataclass(frozen=True, kw_only=True)
class PlanContract(Contract):
    terms: Terms


def plan_contract(terms: Terms) -> PlanContract:
    """Each benefit is a flow of its capital value, on the move that awards it."""

    def of(amount: Callable[[Member], Node], *, active: bool = True) -> Callable[[Policy], Node]:
        def in_state(policy: Policy) -> Node:
            assert isinstance(policy.course, Member)
            return amount(policy.course) if (policy.state == ACTIVE) == active else g.ZERO

        return in_state

    def held(policy: Policy) -> Node:
        return of(lambda member: member.held(policy.state), active=False)(policy)

    flows = [
        Flow(b.name, "benefit", OnMove(((ACTIVE, b.move),)), of(partial(Member.award, benefit=b)))
        for b in terms.benefits
    ]
    flows.append(Flow(INACTIVE, "benefit", AtIssue(), held))
    if terms.contribution is not None:
        paid = of(lambda member: g.weigh(member.table.works_the_month, member.contribution))
        flows.append(Flow(CONTRIBUTIONS, "income", AtStepEnd(), paid))
    exits = tuple(way for way in EXITS if way not in terms.states)

    def stage(policy: Policy, *_: object) -> Stage:
        assert isinstance(policy.course, Member)
        return Stage(policy.course.table.ways)

    def lifetime(policy: Policy, age: int) -> Node:
        """A guarantee may outlast the lives, and its valuation looks back as far again."""
        assert isinstance(policy.course, Member)
        return policy.course.table.lifetime(age) + 2 * MONTHS * terms.income.guarantee

    states = {name: State.of_one_life(name) for name in terms.states}
    contract = with_reserved_names(
        Contract(states, Moves(stage, lifetime, exits=exits), tuple(flows))
    )
    return PlanContract(states, contract.moves, contract.flows, contract.variables, terms=terms)


class Member(Projection):
    """Time starts at the valuation. The clock is `offset` steps ahead of that of `origin`."""

    def __init__(self, model: Model, origin: Member | None = None, offset: int = 0) -> None:
        clock = model.clock
        if offset:
            note = f"{abs(offset)} months {'later' if offset > 0 else 'earlier'}"
            clock = replace(clock, step=g.maximum(clock.step + offset, 0), note=note)
        assert isinstance(model.contract, PlanContract)
        self.terms = model.contract.terms
        super().__init__(
            model, model.run.basis, clock, partial(Valuation, model.run.reserves, METHODS["none"])
        )
        self.policy = self.scope(ACTIVE)
        self._offset = offset
        self._copies: dict[int, Member] = origin._copies if origin else {0: self}
        self._made: dict[object, Any] = {}
        self.incomes: Incomes = Incomes(
            self, self.table, self.terms.income, lambda steps: self.shifted(steps).incomes
        )

    @cached_property
    def table(self) -> ServiceTable:
        return ServiceTable(self, self.terms, lambda: self.service.closing)

    def shifted(self, steps: int) -> Member:
        """The same member so many steps later or earlier, since a node reads only its neighbours."""
        offset = self._offset + steps
        if offset not in self._copies:
            self._copies[offset] = Member(self.model, self, offset)
        return self._copies[offset]

    def once(self, make: Callable[[Member], T]) -> T:
        if make not in self._made:
            self._made[make] = make(self)
        made: T = self._made[make]
        return made

    # In service.

    @property
    def account(self) -> Node:
        return given_account(self.policy)

    def rolled(self, name: str, initial: Node, closing: Callable[[Node], Node]) -> Balance:
        opening = self.policy.named(f"opening {name}", self.from_start(initial, lambda: closed))
        closed: Node = self.policy.named(f"closing {name}", closing(opening))
        return Balance(opening, closed)

    @cached_property
    def service(self) -> Balance:
        past, step = self.policy.fixed(self.terms.service), self.clock.step
        return Balance(
            self.policy.named("service so far", past + step / MONTHS, "number"),
            self.policy.named("service on leaving", past + (step + 1) / MONTHS, "number"),
        )

    @cached_property
    def salaries(self) -> Salaries:
        assert self.terms.pay
        return Salaries(self, self.terms.pay)

    @property
    def month_pay(self) -> Node:
        return self.salaries.month_pay

    def final_pay(self, years: int) -> Balance:
        if years not in self._made:
            self._made[years] = self.salaries.final_pay(years)
        pay: Balance = self._made[years]
        return pay

    @cached_property
    def contribution(self) -> Node:
        share = self.policy.share(self.terms.contribution)
        return self.policy.named("month's contribution", share * self.month_pay)

    # On leaving, at the step's end.

    def chance_of(self, benefit: Benefit) -> Node:
        return self.table.chances[ACTIVE, benefit.move]

    def amount(self, benefit: Benefit) -> Node:
        """A lump sum, or the member's income a year."""
        earned = self.once(benefit.units).closing * self.once(benefit.pay).closing
        return self.policy.named(f"{benefit.name} benefit", earned * self.once(benefit.factor))

    def price(self, benefit: Benefit) -> Node:
        """The value of each 1 of it."""
        match benefit.form:
            case "income":
                return g.following(lambda: self.incomes.value(benefit.move))
            case "deferred":
                return g.following(lambda: self._deferred_value)
            case "spouse":
                return g.following(lambda: self.incomes.spouse_value)
            case "lump_sum":
                return g.ONE

    def award(self, benefit: Benefit) -> Node:
        value = g.weigh(self.amount(benefit), self.price(benefit))
        return self.policy.named(f"value of the {benefit.name} benefit", value)

    @cached_property
    def income_price(self) -> Node:
        return g.following(lambda: self.incomes.value(RETIRED))

    # Out of service.

    @cached_property
    def current_income(self) -> Node:
        income = self.terms.income
        if income.current is None:
            return g.named(g.check(g.ZERO, g.ZERO, _NO_INCOME), Label("", income.place))
        return self.policy.fixed(income.current)

    def held(self, state: str) -> Node:
        """The value of what a member in this state has at the valuation."""
        unit = self._deferred_value if state == DEFERRED else self.incomes.value_in_payment(state)
        return self.scope(state).named("value of the income", g.weigh(self.current_income, unit))

    @cached_property
    def revaluation(self) -> Node:
        """The growth of a deferred income over the step."""
        rate = self.terms.deferment and self.terms.deferment.revaluation
        return g.ONE if rate is None else (1 + self.scope(DEFERRED).rate(rate)) ** (1 / MONTHS)

    @cached_property
    def deferred_lump_sum(self) -> Node:
        """Paid in the middle of the step on a death in deferment, for each 1 a year at its start."""
        multiple = self.terms.deferment and self.terms.deferment.death_multiple
        if multiple is None:
            return g.ZERO
        return self.scope(DEFERRED).money(multiple) * g.sqrt(self.revaluation)

    @cached_property
    def _deferred_value(self) -> Node:
        """Section 11.6.3, for 1 a year at the step's start."""
        lives, growth = self.table.survival(DEFERRED), self.interest.growth
        on_death = self.deferred_lump_sum * g.sqrt(growth)
        if self.terms.covers_spouse_early:
            on_death += self.revaluation * g.following(lambda: self.incomes.spouse_value)
        later = self.revaluation * g.following(lambda: self._deferred_value)
        waiting = (g.weigh(lives, later) + g.weigh(1 - lives, on_death)) / growth
        value = g.where(self.table.is_of_age(), self.incomes.value(RETIRED), waiting)
        return self.scope(DEFERRED).named("deferred annuity", value, "rate")
