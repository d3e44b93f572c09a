"""What a plan expects to pay for one member in each step."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from thiele.contract.policy import Policy
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.pensions import deferment
from thiele.products.pensions.incomes import Incomes
from thiele.products.pensions.lives import survival
from thiele.products.pensions.terms import ACTIVE, DEFERRED, RETIRED, SURVIVOR, Benefit, Form, Terms
from thiele.projection.projection import Projection


class Payments:
    """`amount` is how much of a benefit to count: all of it, say, or what is earned so far."""

    def __init__(
        self,
        on: Projection,
        terms: Terms,
        incomes: Incomes,
        amount: Callable[[Benefit, Policy], Node],
    ) -> None:
        self._on, self._terms, self._amount = on, terms, amount
        self._member, self._incomes = on.scope(ACTIVE), incomes
        self._states = [state for state in on.states if state not in (ACTIVE, DEFERRED)]

    def _awarded(self, form: Form, move: str | None = None) -> Node:
        """At the step's end."""
        active, chance = self._on.probability[ACTIVE], self._on.chance
        return g.total(
            g.weigh(g.weigh(active, chance(b.event, ACTIVE)), self._amount(b, self._member))
            for b in self._terms.benefits
            if b.form == form and move in (None, b.move)
        )

    def _held(self, state: str) -> Node:
        return g.weigh(self._on.initial[state], self._incomes.current(self._member))

    def _next_step(self, amount: Node) -> Node:
        return amount if amount is g.ZERO else g.previous(lambda: amount, 0)

    @cached_property
    def _deferred(self) -> tuple[Node, Node]:
        """The yearly amounts that come into payment at the step's start, and that lose their owner in it."""
        if (terms := self._terms.deferment) is None:
            return g.ZERO, g.ZERO
        member, lives = self._member, survival(self._on.scope(DEFERRED))
        is_due = deferment.is_of_age(terms, member)
        held = member.named("deferred incomes", g.previous(lambda: closing, self._held(DEFERRED)))
        waiting = g.weigh(~is_due, held)
        kept = g.weigh(waiting, lives * deferment.revaluation(terms, member))
        closing: Node = kept + self._awarded("deferred")
        return g.weigh(is_due, held), g.weigh(waiting, 1 - lives)

    @cached_property
    def _starts(self) -> dict[str, Node]:
        starts = {state: self._next_step(self._awarded("income", state)) for state in self._states}
        return starts | {RETIRED: starts[RETIRED] + self._deferred[0]}

    def _in_payment(self, state: str) -> Node:
        return g.weigh(g.equal(g.STEP, 0), self._held(state))

    def _to(self, state: str) -> Node:
        policy = self._on.scope(state)
        return self._incomes.to_members(policy, self._in_payment(state), self._starts[state])

    @cached_property
    def to_members(self) -> Node:
        """At the step's start, as are those to spouses."""
        return g.total(self._to(state) for state in self._states if state != SURVIVOR)

    @cached_property
    def to_spouses(self) -> Node:
        if SURVIVOR not in self._states:
            return g.ZERO
        deaths, terms, incomes = self._awarded("spouse"), self._terms, self._incomes
        if terms.deferment and terms.covers_spouse_early:
            rise = deferment.revaluation(terms.deferment, self._member)
            deaths += g.weigh(self._deferred[1], rise)
        later = g.total(
            incomes.after_members(self._on.scope(state), self._in_payment(state) + starts)
            for state, starts in self._starts.items()
        )
        early = incomes.after_deaths(self._member, self._next_step(deaths))
        return self._to(SURVIVOR) + (later + early)

    @cached_property
    def on_death_in_deferment(self) -> Node:
        """In the middle of the step."""
        if (terms := self._terms.deferment) is None:
            return g.ZERO
        return g.weigh(self._deferred[1], deferment.lump_sum(terms, self._member))

    @cached_property
    def lump_sums(self) -> Node:
        """Those on death in service are at the step's end."""
        return self.on_death_in_deferment + self._awarded("lump_sum")

    @property
    def total(self) -> Node:
        return self.to_members + self.to_spouses + self.lump_sums
