"""The service table: how members leave service, and what becomes of them (section 11.5)."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from thiele.contract.moves import DEAD, Moves, State, Way
from thiele.contract.policy import Policy
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.products.pensions.deferment import is_of_age
from thiele.products.pensions.lives import survival
from thiele.products.pensions.terms import (
    ACTIVE,
    DEFERRED,
    DISABLED,
    MONTHS,
    RETIRED,
    WITHDRAWN,
    Terms,
)
from thiele.states.one_life import OneLife, named_chance, one_life, share_leaving

EXITS = (RETIRED, DISABLED, WITHDRAWN, DEAD)
_IN_SERVICE = {ACTIVE: State.of_one_life(ACTIVE, follows_mortality=False)}
_NOT_WHOLE = Rule(
    "exits at mid-year need whole ages, and this one is {value}",
    "Round the ages, or remove exit_timing.",
)
_ALREADY_OF_AGE = Rule(
    "retirement is {value} months away, which is not a whole number above 0",
    "Give ages in whole months, and a retirement_age above the member's.",
)


def works_the_month(policy: Policy) -> Node:
    """The chance that an active member is still there to be paid at the step's end."""
    return policy["share who work the month"]


class ServiceTable:
    """The moves of a plan's members on one basis. Exits are at a step's end."""

    def __init__(self, terms: Terms, member: Policy) -> None:
        self.basis, self.clock = member.course.basis, member.clock
        self._terms, self._active = terms, member
        if self.basis.mortality is None:
            fix = "Add mortality: for members who have left service."
            raise bad_input(self.basis.place("mortality"), "this field is missing.", fix)
        if not terms.pot and (ACTIVE, RETIRED) not in self.basis.moves:
            fix = "Add transitions: with, say, active -> retired: {at_age: {65: 100%}}."
            raise bad_input(self.basis.place("transitions"), "no member ever retires.", fix)

    def ways(self, moves: Moves, state: str) -> list[Way]:
        chances = self._from_active if state == ACTIVE else self._out_of_service(state)
        policy = self._active.course.scope()
        return [
            moves.way(state, end, named_chance(policy, (state, end), chances[end]))
            for end in (*self._terms.states, *moves.exits)
            if chances.get(end, g.ZERO) is not g.ZERO
        ]

    def _out_of_service(self, state: str) -> dict[str, Node]:
        lives, terms = survival(self._active.at(state)), self._terms.deferment
        is_due = is_of_age(terms, self._active, 1) if terms and state == DEFERRED else g.ZERO
        return {RETIRED: g.weigh(is_due, lives), state: g.weigh(1 - is_due, lives), DEAD: 1 - lives}

    @cached_property
    def _table(self) -> tuple[dict[str, Node], dict[str, Node]]:
        """The chance of each exit during the step, and the share of the rest who take it at the end."""
        if pot := self._terms.pot:
            months = (self._active.fixed(pot.retirement_age) - self.clock.issue_age) * MONTHS
            is_sound = (months > 0.5) & (abs(months - g.rounded(months)) < 1e-3)
            label = Label("months to retirement", pot.place)
            months = g.named(g.rounded(g.check(months, is_sound, _ALREADY_OF_AGE)), label)
            return {}, {RETIRED: g.equal(self.clock.step + 1, months)}
        at_middle = at_end = g.ONE
        member: Policy = self._active
        if self.basis.exit_timing == "mid_year":
            member, month = self._by_year(), g.mod(self.clock.step, MONTHS) + 1
            at_middle, at_end = g.equal(month, MONTHS // 2), g.equal(month, MONTHS)
        moves = OneLife(member, _IN_SERVICE, Moves(one_life, exits=EXITS), self.basis.moves)
        during = {j: g.weigh(at_middle, p) for (_, j), p in moves.through_step.items()}
        during.pop(ACTIVE)
        on_dates = {j: g.weigh(at_end, share) for (_, j), share in moves.on_dates.items()}
        is_overdue, overdue = self._overdue()
        return (
            {j: g.weigh(~is_overdue, p) for j, p in during.items()},
            {j: g.where(is_overdue, overdue.get(j, g.ZERO), s) for j, s in on_dates.items()},
        )

    def _by_year(self) -> Policy:
        place, age = self.basis.place("exit_timing"), self.clock.issue_age
        for rate in self.basis.moves.values():
            if any(years % 1 for _, years, _ in rate.dates):
                message = "exits at mid-year cannot go with a move between birthdays."
                raise bad_input(place, message, "Use whole ages, or remove exit_timing.")
        age = g.named(g.check(age, g.equal(g.mod(age, 1), 0), _NOT_WHOLE), Label("", place))
        step = self.clock.policy_year - 1
        clock = replace(self.clock, per_year=1, issue_age=age, step=step, note="year")
        return self._active.at(clock=clock)

    def _overdue(self) -> tuple[Node, dict[str, Node]]:
        """A member who is past an age at which all leave does so after one month, in the same ways."""
        by_age: dict[float, dict[str, Node]] = {}
        for (_, end), rate in self.basis.moves.items():
            for age, share in (rate.at_age or {}).items():
                by_age.setdefault(age, {})[end] = g.first(self._active.value(share))
        is_overdue, ways = g.ZERO, dict[str, Node]()
        for age, shares in sorted(by_age.items(), key=lambda item: item[0]):
            is_past = ~is_overdue & (self.clock.issue_age > age - 1e-9)
            is_past &= g.total(shares.values()) > 1 - 1e-12
            ways |= {j: ways.get(j, g.ZERO) + g.weigh(is_past, s) for j, s in shares.items()}
            is_overdue += is_past
        return is_overdue, ways

    @cached_property
    def works_the_month(self) -> Node:
        return g.ONE if self.basis.exit_timing == "mid_year" else self._to_step_end

    @cached_property
    def _to_step_end(self) -> Node:
        return g.maximum(1 - g.total(self._table[0].values()), 0)

    @cached_property
    def _from_active(self) -> dict[str, Node]:
        during, on_dates = self._table
        chances = {
            j: during.get(j, g.ZERO) + g.weigh(self._to_step_end, on_dates.get(j, g.ZERO))
            for j in EXITS
        }
        leaving = share_leaving(self.basis, on_dates.values())
        chances[ACTIVE] = g.weigh(self._to_step_end, g.weigh(leaving < 1 - 1e-12, 1 - leaving))
        if deferment := self._terms.deferment:
            is_vested = g.ONE
            if deferment.min_service is not None:
                least = self._active.fixed(deferment.min_service)
                is_vested = self._active["years_served"] > least - 1e-9
            chances[DEFERRED] = g.weigh(is_vested, chances[WITHDRAWN])
            chances[WITHDRAWN] = g.weigh(~is_vested, chances[WITHDRAWN])
        is_last = self._active.steps_to(self.basis.max_age) - self.clock.step <= 1
        return {j: g.where(is_last, j == DEAD, chance) for j, chance in chances.items()}
