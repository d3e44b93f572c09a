"""What a plan expects to pay for one member in each step."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.pensions.member import Member
from thiele.products.pensions.terms import ACTIVE, DEFERRED, RETIRED, SURVIVOR, Benefit, Form


class Payments:
    """`amount` is how much of a benefit to count: all of it, say, or what is earned so far."""

    def __init__(self, member: Member, amount: Callable[[Member, Benefit], Node]) -> None:
        self._member, self._amount, self._incomes = member, amount, member.incomes
        self._states = [state for state in member.states if state not in (ACTIVE, DEFERRED)]
        self._starting: dict[str, Node] = {}

    def _awarded(self, form: Form, move: str | None = None) -> Node:
        """At the step's end."""
        member = self._member
        return g.total(
            g.weigh(
                g.weigh(member.probability[ACTIVE], member.chance_of(b)), self._amount(member, b)
            )
            for b in member.terms.benefits
            if b.form == form and move in (None, b.move)
        )

    def _held(self, state: str) -> Node:
        return g.weigh(self._member.initial[state], self._member.current_income)

    def _next_step(self, amount: Node) -> Node:
        return amount if amount is g.ZERO else self._member.from_start(g.ZERO, lambda: amount)

    @cached_property
    def _deferred(self) -> tuple[Node, Node]:
        """The yearly amounts that come into payment at the step's start, and that lose their owner in it."""
        member = self._member
        if DEFERRED not in member.states:
            return g.ZERO, g.ZERO
        is_due, lives = member.table.is_of_age(), member.table.survival(DEFERRED)

        def closing(opening: Node) -> Node:
            kept = g.weigh(g.weigh(~is_due, opening), lives * member.revaluation)
            return kept + self._awarded("deferred")

        held = member.rolled("deferred incomes", self._held(DEFERRED), closing).opening
        return g.weigh(is_due, held), g.weigh(g.weigh(~is_due, held), 1 - lives)

    def _starts(self, state: str) -> Node:
        if state not in self._starting:
            starts = self._next_step(self._awarded("income", state))
            self._starting[state] = starts + (self._deferred[0] if state == RETIRED else g.ZERO)
        return self._starting[state]

    def _in_payment(self, state: str) -> Node:
        return g.weigh(g.equal(g.STEP, 0), self._held(state))

    def _to(self, state: str) -> Node:
        def starts(steps_ago: int) -> Node:
            member = self._member.shifted(-steps_ago)
            return (Payments(member, self._amount) if steps_ago else self)._starts(state)

        return self._incomes.to_members(state, self._in_payment(state), starts)

    @cached_property
    def to_members(self) -> Node:
        """At the step's start, as are those to spouses."""
        return g.total(self._to(state) for state in self._states if state != SURVIVOR)

    @cached_property
    def to_spouses(self) -> Node:
        if SURVIVOR not in self._states:
            return g.ZERO
        deaths = self._awarded("spouse")
        if self._member.terms.covers_spouse_early:
            deaths += g.weigh(self._deferred[1], self._member.revaluation)
        incomes = {state: self._in_payment(state) + self._starts(state) for state in self._states}
        return self._to(SURVIVOR) + self._incomes.to_spouses(incomes, self._next_step(deaths))

    @cached_property
    def on_death_in_deferment(self) -> Node:
        """In the middle of the step."""
        return g.weigh(self._deferred[1], self._member.deferred_lump_sum)

    @cached_property
    def on_death_in_service(self) -> Node:
        """At the step's end."""
        return self._awarded("lump_sum")

    @property
    def lump_sums(self) -> Node:
        return self.on_death_in_deferment + self.on_death_in_service

    @property
    def total(self) -> Node:
        return self.to_members + self.to_spouses + self.lump_sums
