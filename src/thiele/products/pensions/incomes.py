"""What an income is worth on the day that it starts, and what incomes go on to pay (section 11.6).

Values are worked backward from the end of life, and payments forward from the awards. The present
value of the one is the other.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial

from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.pensions.service import ServiceTable
from thiele.products.pensions.terms import ACTIVE, MONTHS, SURVIVOR, Income
from thiele.projection.projection import Projection

Factor = Callable[["Incomes"], Node]
"""Something that applies in each step, such as the chance of living through it."""


class Stream:
    """`cost` for each 1 a year, paid every `period` steps for as much of it as `kept` leaves.

    Each phase is the part that is so many steps away from its next payment.
    """

    def __init__(self, incomes: Incomes, name: str, kept: Node, cost: Node) -> None:
        self._named, self._name, self._kept = incomes.named, name, kept
        self._period, self._growth = MONTHS // incomes.terms.frequency, incomes.growth
        self._instalment = cost / incomes.terms.frequency

    @cached_property
    def value(self) -> Node:
        """At the step's start, with a payment due."""
        value = g.following(lambda: self.value)
        for phase in range(1, self._period):
            waiting = self._named(f"{self._name}, due in {phase}", self._back(value), "rate")
            value = g.following(partial(_itself, waiting))
        return self._named(self._name, self._instalment + self._back(value), "rate")

    def _back(self, value: Node) -> Node:
        return g.weigh(self._kept, value) / self._growth

    def payments(self, starts: Node) -> Node:
        """At the step's start, given the yearly amounts that start at each."""
        if starts is g.ZERO:
            return g.ZERO
        waiting = g.previous(lambda: g.weigh(due, self._kept), 0)
        for _ in range(1, self._period):
            waiting = g.previous(partial(_itself, g.weigh(waiting, self._kept)), 0)
        due: Node = self._named(f"yearly amount due as {self._name}", starts + waiting, "money")
        return g.weigh(due, self._instalment)


def _itself(node: Node) -> Node:
    return node


class Incomes:
    """`shifted` gives the same on a clock that is so many steps ahead, which a guarantee needs."""

    def __init__(
        self,
        member: Projection,
        table: ServiceTable,
        terms: Income,
        shifted: Callable[[int], Incomes],
    ) -> None:
        self._member, self._table, self.terms, self._shifted = member, table, terms, shifted
        self._scope, self._guaranteed = member.scope(ACTIVE), MONTHS * terms.guarantee
        self.named, self.growth = member.scope().named, member.interest.growth
        self._streams: dict[str, Stream] = {}
        self._values: dict[str, Node] = {}

    # The streams.

    @cached_property
    def _rise(self) -> Node:
        """At the step's end. Incomes in payment rise on each anniversary of the valuation."""
        if self.terms.escalation is None:
            return g.ONE
        year_end = self._member.clock.ends_period(1, "", self.terms.place)
        return 1 + g.weigh(year_end, self._scope.rate(self.terms.escalation))

    @cached_property
    def _certain_rise(self) -> Node:
        """The same, but 0 once the last guarantee that there could be has run out."""
        end = self._table.lifetime(self._member.model.oldest_age) + self._guaranteed
        return g.weigh(self._member.clock.step < end, self._rise)

    def _stream(self, name: str, kept: Callable[[], Node], within: Node = g.ONE) -> Stream:
        if name not in self._streams:
            cost = g.weigh(within, self.terms.cost(self._scope))
            self._streams[name] = Stream(self, name, kept(), cost)
        return self._streams[name]

    def _lives(self, state: str) -> Node:
        return self._table.survival(state)

    def _life(self, state: str) -> Stream:
        return self._stream(f"life annuity, {state}", lambda: self._lives(state) * self._rise)

    @property
    def _certain(self) -> Stream:
        return self._stream("annuity certain", lambda: self._certain_rise)

    @property
    def _spouse(self) -> Stream:
        return self._stream("spouse's annuity", lambda: self._table.spouse_survival * self._rise)

    def _joint(self, state: str) -> Stream:
        def both() -> Node:
            return g.weigh(self._lives(state), self._table.spouse_survival) * self._rise

        return self._stream(f"joint annuity, {state}", both)

    def _rest_of_guarantee(self, state: str) -> tuple[Stream, Stream]:
        """Certain and for life, over what is left of the guarantee of an income in payment."""
        within = self._member.clock.step < self._scope.steps(self.terms.guarantee_left)
        return (
            self._stream("guarantee left", lambda: g.weigh(within, self._rise), within),
            self._stream(
                f"guarantee left, if alive, {state}",
                lambda: g.weigh(within, self._lives(state) * self._rise),
                within,
            ),
        )

    @cached_property
    def _spouse_share(self) -> Node:
        """Of the member's income, allowing for those who have no spouse."""
        if self.terms.spouse_share is None:
            return g.ZERO
        married = self._scope.share(self._table.spouses.married)
        return self.named(
            "spouse's share", g.weigh(married, self._scope.share(self.terms.spouse_share)), "rate"
        )

    def _reversion(self, state: str, of: Callable[[Stream, Node], Node], amount: Node) -> Node:
        """The spouse's whole life, less the part of it that is the member's too."""
        if self._spouse_share is g.ZERO or state == SURVIVOR:
            return g.ZERO
        share = g.weigh(amount, self._spouse_share)
        return g.maximum(of(self._spouse, share) - of(self._joint(state), share), 0)

    # Values, of 1 a year from the step's start.

    def value(self, state: str) -> Node:
        """Of an income that starts now, with its guarantee and the spouse's income that follows it."""
        if state not in self._values:
            own = self._life(state).value
            if self._guaranteed:
                later = self._shifted(self._guaranteed)
                lives = _over(self, later, lambda at: at._lives(state))
                worth = _over(self, later, lambda at: at._certain_rise / at.growth)
                lost = later._certain.value - g.weigh(lives, later._life(state).value)
                own = self._certain.value - worth * lost
            total = own + self._reversion(state, _worth, g.ONE)
            self._values[state] = self.named(f"annuity, {state}", total, "rate")
        return self._values[state]

    def value_in_payment(self, state: str) -> Node:
        own = self._life(state).value
        if self.terms.guarantee_left is not None and state != SURVIVOR:
            certain, alive = self._rest_of_guarantee(state)
            own += certain.value - alive.value
        return own + self._reversion(state, _worth, g.ONE)

    @cached_property
    def spouse_value(self) -> Node:
        """Of the spouse's share of it, if the member has just died."""
        return self.named("annuity, spouse", _worth(self._spouse, self._spouse_share), "rate")

    # Payments, at the step's start.

    def to_members(self, state: str, in_payment: Node, starts: Callable[[int], Node]) -> Node:
        """`starts` gives the yearly amounts that start in this step, or so many steps before it."""
        paid, life = g.ZERO, self._life(state)
        if self.terms.guarantee_left is not None and state != SURVIVOR:
            certain, alive = self._rest_of_guarantee(state)
            paid = certain.payments(in_payment) - alive.payments(in_payment)
        if not self._guaranteed or starts(0) is g.ZERO:
            return paid + life.payments(in_payment + starts(0))
        earlier = self._shifted(-self._guaranteed)
        ended = g.weigh(g.STEP >= self._guaranteed, starts(self._guaranteed))  # noqa: SIM300
        ended = g.weigh(ended, _over(earlier, self, lambda at: at._certain_rise))
        alive_then = g.weigh(ended, _over(earlier, self, lambda at: at._lives(state)))
        certain_part = g.maximum(self._certain.payments(starts(0) - ended), 0)
        return paid + certain_part + life.payments(in_payment + alive_then)

    def to_spouses(self, members: Mapping[str, Node], deaths: Node) -> Node:
        """Given the members' incomes that start, by state, and those of members who have just died."""
        paid = g.total(self._reversion(s, Stream.payments, x) for s, x in members.items())
        if deaths is g.ZERO:
            return paid
        return paid + self._spouse.payments(g.weigh(deaths, self._spouse_share))


def _worth(stream: Stream, amount: Node) -> Node:
    return g.weigh(amount, stream.value)


def _over(start: Incomes, end: Incomes, factor: Factor) -> Node:
    """The product of a factor over a guarantee period, from the step of one clock to that of another.

    It is the ratio of two products that run on until the factor is 0, and so needs no rate before it.
    """

    def until_zero(value: Node, term: Node) -> Node:
        total: Node = g.weigh(value > 0, term + g.following(lambda: total))
        return total

    first, last = factor(start), factor(end)
    logs = [until_zero(x, g.log(g.where(x > 0, x, 1))) for x in (first, last)]
    lasts = until_zero(first, g.ONE) > MONTHS * start.terms.guarantee - 0.5
    return start.named(
        "factor over the guarantee", g.weigh(lasts, g.exp(logs[0] - logs[1])), "rate"
    )
