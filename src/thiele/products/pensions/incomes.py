"""What an income is worth on the day that it starts, and what incomes go on to pay (section 11.6).

Values are worked backward from the end of life, and payments forward from the awards. The present
value of the one is the other. Each function is given the member in the state that the income is for.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from thiele.contract.policy import Amount, Policy, always
from thiele.contract.variables import Kept, Variable
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.graph.shifting import Shift
from thiele.products.pensions.lives import spouse_survival, spouses_of, survival
from thiele.products.pensions.terms import ACTIVE, MONTHS, SURVIVOR, Income, of_member, of_state

_NO_INCOME = Rule(
    "the income of a member who is not active is not given",
    "Add current: to the product's pension, with the column that holds it.",
)

growth = of_member("month's growth", lambda p: (1 + p["interest"]) ** (1 / MONTHS), "rate")


def annuity(policy: Policy) -> Node:
    """The value of 1 a year that starts now, with its guarantee and the spouse's income after it."""
    return policy["annuity value"]


def spouse_annuity(policy: Policy) -> Node:
    """The value of the spouse's share of 1 a year, if the member has just died."""
    return policy["annuity, spouse"]


@dataclass(frozen=True)
class Stream:
    """An income of 1 a year, of which each step leaves the share `kept`."""

    name: str
    terms: Income
    kept: Amount
    within: Amount = always
    """Whether anything is paid in the step."""
    where: Kept = "afresh"
    """`once` if it is the same in every state."""

    def value(self, policy: Policy) -> Node:
        """At the step's start, with a payment due."""
        return policy[self.name]

    @property
    def variable(self) -> Variable:
        return Variable(self.name, self._value, self.where, unit=None, is_shown=False)

    def _instalment(self, policy: Policy) -> Node:
        member = policy.at(ACTIVE)
        return g.weigh(self.within(member), self.terms.cost(member)) / self.terms.frequency

    def _value(self, policy: Policy) -> Node:
        """There is a value for each month in which a year's first payment can fall."""
        period, kept = MONTHS // self.terms.frequency, self.kept(policy)
        value = partial(policy.course.value_while, state=policy.state, staying=kept)
        paid, month = self._instalment(policy) * growth(policy), g.mod(policy.clock.step, period)
        if period == 1:
            return value(self.name, outgo=paid)
        values = [
            value(f"{self.name}, paid from month {k + 1}", outgo=g.weigh(g.equal(month, k), paid))
            for k in range(period)
        ]
        return policy.named(self.name, g.choose(month, values), "rate")

    def payments(self, policy: Policy, starts: Node) -> Node:
        """At the step's start, given the yearly amounts that start at each."""
        if starts is g.ZERO:
            return g.ZERO
        kept = self.kept(policy)
        waiting = g.previous(lambda: g.weigh(due, kept), 0)
        for _ in range(1, MONTHS // self.terms.frequency):
            waiting = g.previous(partial(g.as_node, g.weigh(waiting, kept)), 0)
        due: Node = policy.named(f"yearly amount due as {self.name}", starts + waiting)
        return g.weigh(due, self._instalment(policy))


class Incomes:
    """The streams that a plan's income is made of, and how they add up."""

    def __init__(self, terms: Income) -> None:
        self.terms, self._months = terms, MONTHS * terms.guarantee
        self._later = Shift(self._months, f"{self._months} months later")
        self._earlier = Shift(-self._months, f"{self._months} months earlier")

        def stream(
            name: str, *lasts: Amount, within: Amount = always, where: Kept = "afresh"
        ) -> Stream:
            def kept(policy: Policy) -> Node:
                share = self._rise(policy.at(ACTIVE))
                for chance in reversed(lasts):
                    share = g.weigh(chance(policy), share)
                return share

            return Stream(name, terms, kept, within, where)

        left = self._is_guarantee_left
        self._life = stream("life annuity", survival)
        self._joint = stream("joint annuity", survival, spouse_survival)
        self._spouse = stream("spouse's annuity", spouse_survival, where="once")
        self._certain = stream("annuity certain", self._can_be_guaranteed, where="once")
        self._left = stream("guarantee left", left, within=left, where="once")
        self._left_if_alive = stream("guarantee left, if alive", left, survival, within=left)

    def variables(self) -> Iterator[Variable]:
        streams = (self._life, self._joint, self._spouse, self._certain)
        yield from (own.variable for own in (*streams, self._left, self._left_if_alive))
        yield growth
        yield from self._guarantee_factors()
        yield of_state("annuity value", self._annuity)
        yield of_member(
            "annuity, spouse", lambda p: _worth(self._spouse, p, self._spouse_share(p)), "rate"
        )

    def current(self, policy: Policy) -> Node:
        """What a member who is out of service has a year at the valuation."""
        if self.terms.current is None:
            return g.named(g.check(g.ZERO, g.ZERO, _NO_INCOME), Label("", self.terms.place))
        return policy.at(ACTIVE).fixed(self.terms.current)

    def _rise(self, member: Policy) -> Node:
        """At the step's end. Incomes in payment rise on each anniversary of the valuation."""
        if self.terms.escalation is None:
            return g.ONE
        year_end = member.clock.ends_period(1, "", self.terms.place)
        return 1 + g.weigh(year_end, member.rate(self.terms.escalation))

    def _can_be_guaranteed(self, policy: Policy) -> Node:
        """0 once the last guarantee that there could be has run out."""
        return policy.clock.step < policy.course.length - self._months

    def _is_guarantee_left(self, policy: Policy) -> Node:
        return policy.clock.step < policy.at(ACTIVE).steps(self.terms.guarantee_left)

    def _has_guarantee_left(self, policy: Policy) -> bool:
        return self.terms.guarantee_left is not None and policy.state != SURVIVOR

    def _spouse_share(self, policy: Policy) -> Node:
        """Of the member's income, allowing for those who have no spouse."""
        member = policy.at(ACTIVE)
        married = member.share(spouses_of(member).married)
        share = g.weigh(married, member.share(self.terms.spouse_share))
        return policy.course.scope().named("spouse's share", share, "rate")

    def _reversion(
        self, policy: Policy, of: Callable[[Stream, Policy, Node], Node], amount: Node
    ) -> Node:
        """The spouse's whole life, less the part of it that is the member's too."""
        if self.terms.spouse_share is None or policy.state == SURVIVOR:
            return g.ZERO
        share = g.weigh(amount, self._spouse_share(policy))
        return g.maximum(of(self._spouse, policy, share) - of(self._joint, policy, share), 0)

    def _guarantee_factors(self) -> Iterator[Variable]:
        ahead = partial(self._over_guarantee, is_ahead=True)
        behind, rise = partial(self._over_guarantee, is_ahead=False), self._certain.kept
        yield of_state("chance of outliving a guarantee", lambda p: ahead(survival(p)))
        yield of_state("chance of having outlived a guarantee", lambda p: behind(survival(p)))
        yield of_member("discount over a guarantee", lambda p: ahead(rise(p) / growth(p)), "rate")
        yield of_member("rise over the guarantee that ends", lambda p: behind(rise(p)), "rate")

    def _over_guarantee(self, factor: Node, *, is_ahead: bool) -> Node:
        """The product of a factor over the guarantee that starts, or else ends, at the step's start.

        It is the ratio of two products that run on until the factor is 0, and so needs no rate before it.
        """

        def until_zero(term: Node) -> Node:
            total: Node = g.weigh(factor > 0, term + g.following(lambda: total))
            return total

        logs, steps = until_zero(g.log(g.where(factor > 0, factor, 1))), until_zero(g.ONE)
        if is_ahead:
            over = logs - self._later(logs)
        else:
            over, steps = self._earlier(logs) - logs, self._earlier(steps)
        return g.weigh(steps > self._months - 0.5, g.exp(over))

    # Values, of 1 a year from the step's start.

    def _annuity(self, policy: Policy) -> Node:
        own = self._life.value(policy)
        if self._months:
            certain, lives = self._certain.value(policy), policy["chance of outliving a guarantee"]
            lost = self._later(certain) - g.weigh(lives, self._later(own))
            own = certain - policy["discount over a guarantee"] * lost
        return own + self._reversion(policy, _worth, g.ONE)

    def value_in_payment(self, policy: Policy) -> Node:
        own = self._life.value(policy)
        if self._has_guarantee_left(policy):
            own += self._left.value(policy) - self._left_if_alive.value(policy)
        return own + self._reversion(policy, _worth, g.ONE)

    # Payments, at the step's start, of yearly amounts that are `held` at the valuation or that start later.

    def to_members(self, policy: Policy, held: Node, starts: Node) -> Node:
        paid = g.ZERO
        if self._has_guarantee_left(policy):
            paid = self._left.payments(policy, held) - self._left_if_alive.payments(policy, held)
        if not self._months or starts is g.ZERO:
            return paid + self._life.payments(policy, held + starts)
        ended = g.weigh(policy.clock.step >= self._months, self._earlier(starts))
        ended = g.weigh(ended, policy["rise over the guarantee that ends"])
        certain = g.maximum(self._certain.payments(policy, starts - ended), 0)
        alive_then = g.weigh(ended, policy["chance of having outlived a guarantee"])
        return paid + certain + self._life.payments(policy, held + alive_then)

    def after_members(self, policy: Policy, starts: Node) -> Node:
        """What spouses have of the members' incomes."""
        return self._reversion(policy, Stream.payments, starts)

    def after_deaths(self, policy: Policy, deaths: Node) -> Node:
        """What spouses have of the incomes earned by members who died before they were paid."""
        return self._spouse.payments(policy, g.weigh(deaths, self._spouse_share(policy)))


def _worth(stream: Stream, policy: Policy, amount: Node) -> Node:
    return g.weigh(amount, stream.value(policy))
