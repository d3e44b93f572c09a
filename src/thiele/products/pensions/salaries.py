"""A member's pay, past and future, from what is known of it at the valuation (section 11.3)."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

from thiele.contract.policy import Policy
from thiele.contract.variables import Variable
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.products.pensions.terms import MONTHS, Growing, Pay, of_member, rolled

MOST_YEARS = 10
"""That final pay can be averaged over."""
_NOT_A_SCALE = Rule("the salary scale comes to {value}", "Write numbers above 0.")
_NO_PAST = Rule(
    "pay in a year before the valuation is needed, and a salary_growth that changes cannot give it",
    "Add last_year: to the salary, and earlier_years: for any other year that final pay averages.",
)


def pay_variables(pay: Pay) -> Iterator[Variable]:
    yield of_member("monthly_pay", lambda policy: _Salaries(policy, pay).monthly)
    yield of_member("pay in the coming year", lambda p: _Salaries(p, pay).in_year(g.ZERO))
    yield from rolled("index of pay", lambda _: g.ONE, _grown, "rate")
    for back in range(MOST_YEARS + 1):
        yield of_member(_index(back), partial(_at_anniversary, back), "rate")


def final_pay(pay: Pay, years: int) -> Growing:
    """The mean yearly pay over the last so many years."""

    def before(months: int, policy: Policy) -> Node:
        salaries, now = _Salaries(policy, pay, years), (policy.clock.step + months) / MONTHS
        return g.total(salaries.in_year(now - back) for back in range(1, years + 1)) / years

    return Growing(partial(before, 0), partial(before, 1))


def _grown(policy: Policy) -> Node:
    rate = policy.rate(policy.course.basis.salary_growth)
    return policy["opening_index of pay"] * (1 + rate) ** (1 / MONTHS)


def _index(back: int) -> str:
    return f"index of pay at the year's start, {back} years back"


def _at_anniversary(back: int, policy: Policy) -> Node:
    new = policy.carried(_index(back - 1), 1) if back else policy["opening_index of pay"]
    return g.where(g.equal(g.mod(policy.clock.step, MONTHS), 0), new, policy.carried(_index(back)))


class _Salaries:
    """Pay rises on each anniversary of the valuation; or all the time, if it is known as a rate.

    No year that starts more than `reach` years before the present one is asked for.
    """

    def __init__(self, member: Policy, pay: Pay, reach: int = 0) -> None:
        self._member, self._pay, self._reach = member, pay, reach
        self._basis, self._clock = member.course.basis, member.clock
        if self._basis.salary_growth is None and self._basis.salary_scale is None:
            fix = "Add salary_growth: or salary_scale: to this basis. Write salary_growth: 0 for none."
            raise bad_input(self._basis.place("salary_growth"), "this field is missing.", fix)

    @property
    def monthly(self) -> Node:
        if self._pay.rate is None:
            return self._in_whole_year(self._clock.policy_year - 1) / MONTHS
        # The rate at a moment is the pay of the year around it.
        return self._projected((self._clock.step + 1) / MONTHS - 0.5) / MONTHS

    def in_year(self, start: Node) -> Node:
        """What is earned in the year that starts so many years after the valuation."""
        if self._pay.rate is not None:
            return self._projected(start)
        return _interpolated(self._in_whole_year, start)

    def _in_whole_year(self, year: Node) -> Node:
        pay = self._projected(year)
        for known in sorted(self._pay.years)[:-1]:
            pay = g.where(g.equal(year, known), self._member.fixed(self._pay.years[known]), pay)
        return self._member.named("a whole year's pay", pay)

    @cached_property
    def _latest(self) -> tuple[float, Node]:
        """The start of the last year that is known, and its pay for each 1 of the scale."""
        start = -0.5 if self._pay.rate is not None else max(self._pay.years)
        raw = self._pay.rate if self._pay.rate is not None else self._pay.years[int(start)]
        return start, self._member.fixed(raw) / self._scale(g.as_node(start))

    def _projected(self, start: Node) -> Node:
        known, pay = self._latest
        if (growth := self._basis.salary_growth) is None:
            return pay * self._scale(start)
        rate = self._member.rate(growth)
        rise = self._indexed(start) if rate.varies else (1 + rate) ** (start - known)
        return pay * (rise * self._scale(start))

    def _indexed(self, year: Node) -> Node:
        """The growth of pay from the valuation to the start of a year, at a rate that changes."""
        if 0 not in self._pay.years:
            message = "a salary_growth that changes with time starts from the coming year's pay."
            fix = "Give the salary as {coming_year: ..., last_year: ...}."
            raise bad_input(self._pay.place, message, fix)
        back = g.minimum(g.maximum(self._clock.policy_year - 1 - year, 0), self._reach)
        index = g.choose(back, [self._member[_index(k)] for k in range(self._reach + 1)])
        return g.named(g.check(index, year >= 0, _NO_PAST), Label("", self._pay.place))

    def _scale(self, start: Node) -> Node:
        """The scale is read at whole ages, and is a straight line between them."""
        if self._basis.salary_scale is None:
            return g.ONE
        age = g.floor(self._clock.issue_age + 1e-9)

        def at(years: Node) -> Node:
            clock = replace(self._clock, issue_age=age, step=years * MONTHS, note="salary scale")
            scope = self._member.at(clock=clock)
            return scope.checked(self._basis.salary_scale, lambda x: x > 0, _NOT_A_SCALE)

        if self._member.points.whole_ages:
            return _interpolated(at, start) if self._pay.rate is not None else at(start)
        return _interpolated(at, self._clock.issue_age - age + start)


def _interpolated(at: Callable[[Node], Node], x: Node) -> Node:
    """At a whole number, the next is not looked at."""
    below = g.floor(x + 1e-9)
    part = g.weigh(x - below > 1e-9, x - below)
    return (1 - part) * at(below) + g.weigh(part, at(below + 1))
