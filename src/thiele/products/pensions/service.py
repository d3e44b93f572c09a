"""The service table: how members leave service, and what becomes of them (section 11.5)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from thiele.contract.moves import (
    DEAD,
    Moves,
    State,
    Way,
)
from thiele.contract.policy import Policy
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.products.pensions.terms import (
    ACTIVE,
    DEFERRED,
    DISABLED,
    MONTHS,
    RETIRED,
    SURVIVOR,
    WITHDRAWN,
    Terms,
)
from thiele.projection.projection import Projection
from thiele.spec.basis import Move, Spouses
from thiele.states.one_life import OneLife, named_chance, one_life, share_leaving

EXITS = (RETIRED, DISABLED, WITHDRAWN, DEAD)
_IN_SERVICE = {ACTIVE: State.of_one_life(ACTIVE, follows_mortality=False)}
_NOT_WHOLE = Rule(
    "exits at mid-year need whole ages, and this one is {value}",
    "Round the ages, or remove exit_timing.",
)
_NOT_YEARS = Rule("the spouse's age differs by {value} years", "Write a whole number of years.")
_ALREADY_OF_AGE = Rule(
    "retirement is {value} months away, which is not a whole number above 0",
    "Give ages in whole months, and a retirement_age above the member's.",
)


class ServiceTable:
    """Exits are at a step's end. `served` is a member's years of service by then."""

    def __init__(self, setting: Projection, terms: Terms, served: Callable[[], Node]) -> None:
        self.setting, self.basis, self.clock = setting, setting.basis, setting.clock
        self.places = (*setting.states, *setting.contract.moves.exits)
        self._terms, self._served, self._active = terms, served, setting.scope(ACTIVE)
        self._survival: dict[str, Node] = {}
        if self.basis.mortality is None:
            fix = "Add mortality: for members who have left service."
            raise bad_input(self.basis.place("mortality"), "this field is missing.", fix)
        if not terms.pot and (ACTIVE, RETIRED) not in self.basis.moves:
            fix = "Add transitions: with, say, active -> retired: {at_age: {65: 100%}}."
            raise bad_input(self.basis.place("transitions"), "no member ever retires.", fix)

    def lifetime(self, age: int) -> Node:
        own = self._active.steps_to(age)
        if self._terms.income.spouse_share is None:
            return own
        return g.maximum(own, self._spouse.steps_to(age))

    # In service.

    @cached_property
    def _table(self) -> tuple[dict[str, Node], dict[str, Node]]:
        """The chance of each exit during the step, and the share of the rest who take it at the end."""
        if pot := self._terms.pot:
            months = (self._active.fixed(pot.retirement_age) - self.clock.issue_age) * MONTHS
            is_sound = (months > 0.5) & (abs(months - g.rounded(months)) < 1e-3)
            label = Label("months to retirement", self.setting.model.run.product.place())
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
        step, note = self.clock.policy_year - 1, ", ".join(filter(None, [self.clock.note, "year"]))
        clock = replace(self.clock, per_year=1, issue_age=age, step=step, note=note)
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
        """The chance that an active member is still there to be paid at the step's end."""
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
                is_vested = self._served() > self._active.fixed(deferment.min_service) - 1e-9
            chances[DEFERRED] = g.weigh(is_vested, chances[WITHDRAWN])
            chances[WITHDRAWN] = g.weigh(~is_vested, chances[WITHDRAWN])
        is_last = self._active.steps_to(self.basis.max_age) - self.clock.step <= 1
        return {j: g.where(is_last, j == DEAD, chance) for j, chance in chances.items()}

    # Out of service.

    def survival(self, state: str) -> Node:
        """The chance that a member in this state lives through the step."""
        if state not in self._survival:
            self._survival[state] = _survival(self._active, state)
        return self._survival[state]

    @cached_property
    def spouse_survival(self) -> Node:
        return _survival(self._spouse, SURVIVOR)

    @property
    def spouses(self) -> Spouses:
        if self.basis.spouses is None:
            fix = "Add spouses: {married: 80%, age_difference: -3} to this basis."
            raise bad_input(self.basis.place("spouses"), "this field is missing.", fix)
        return self.basis.spouses

    @cached_property
    def _spouse(self) -> Policy:
        spouses, points = self.spouses, self.setting.model.points
        place, age = spouses.place("age_difference"), None
        if (spouses.age_difference is None) != ("issue_age_2" in points):
            message = "the spouse's age must be given once."
            fix = "Write age_difference: here, or give the members a column age_2."
            raise bad_input(place, message, fix)
        if spouses.age_difference is not None:
            years = self._active.fixed(spouses.age_difference, self._active.value)
            years = g.check(years, g.equal(g.mod(years, 1), 0), _NOT_YEARS)
            age = self.clock.issue_age + g.named(years, Label("", place))
        return self._active.life(1, age)

    def is_of_age(self, steps_on: int = 0) -> Node:
        """Whether a deferred income is in payment at the start of this step, or of a later one."""
        assert self._terms.deferment
        age = self._active.fixed(self._terms.deferment.until_age)
        return self.clock.exact_age + steps_on / MONTHS > age - 1e-9

    @cached_property
    def chances(self) -> dict[Move, Node]:
        chances = {(ACTIVE, end): chance for end, chance in self._from_active.items()}
        for state in self.setting.states[1:]:
            lives = self.survival(state)
            chances |= {(state, state): lives, (state, DEAD): 1 - lives}
            if state == DEFERRED:
                chances[state, RETIRED] = g.weigh(self.is_of_age(1), lives)
                chances[state, state] = g.weigh(~self.is_of_age(1), lives)
        policy = self.setting.scope()
        return {
            (i, j): named_chance(policy, (i, j), chances.get((i, j), g.ZERO))
            for i in self.setting.states
            for j in self.places
        }

    def ways(self, state: str) -> list[Way]:
        moves, chances = self.setting.contract.moves, self.chances
        return [
            moves.way(state, j, p) for j in self.places if (p := chances[state, j]) is not g.ZERO
        ]


def _survival(life: Policy, state: str) -> Node:
    scope, basis = life.at(state), life.course.basis
    is_last = life.steps_to(basis.max_age) - life.clock.step <= 1
    lives = g.where(is_last, 0, 1 - scope.death_rate(basis.mortality, 1 / MONTHS))
    return scope.named("chance of living", lives, "rate")
